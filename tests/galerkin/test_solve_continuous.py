import math
import pickle

import mpmath
import numpy as np
import pytest

import orlicz
from orlicz.galerkin import continuous, finer_meshes
from tests.benchmarks.cases import Case
from tests.examples import SQUARE, UNIT, density, exact, two_bumps


def assert_brackets(problem, value, rtol=1e-10, slack=0.0):
    result = orlicz.solve_continuous(problem, rtol)
    assert result.converged
    assert result.bounds.gap <= rtol * abs(value)
    assert all(entry.lower - slack <= value <= entry.upper + slack for entry in result.history)
    return result


def full_support_value(f, points):
    """From f on [0, 1] to the uniform density with t²/2 and γ = 2, where π = f(x) + (x − ½)(y − ½)."""
    mass = mpmath.quad(f, points)
    cost = mpmath.quad(lambda x: f(x) * (x * x - x + mpmath.mpf(1) / 3), points) / mass
    return float(cost + mpmath.quad(lambda x: f(x) ** 2, points) / mass**2 - mpmath.mpf(1) / 144)


@pytest.mark.parametrize(
    ("problem", "value", "rtol", "slack"),
    [
        (two_bumps, 0.07813016764001, 1e-12, 5e-15),
        (lambda: two_bumps(phi="t log t", gamma=0.01), 0.092827640421112, 1e-12, 5e-16),
        (Case(2, 0, 0.01, p=1).problem, 0.1489494995073, 1e-10, 5e-14),
    ],
)
def test_reference_values(problem, value, rtol, slack):
    assert_brackets(problem(), value, rtol, slack)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("E1", {}),
        ("E2", {}),
        *(("E4", {"p": p}) for p in (1.5, 2, 3)),
        ("E5", {}),
        ("E6", {}),
        ("E6", {"phi": "cosh(t) - 1"}),
    ],
)
def test_exact_problems_with_their_functions(name, options):
    problem = exact(name, **options)
    result = assert_brackets(problem, problem.value)
    x, y = (np.linspace(*side.domain.bounds[0], 23) for side in (problem.mu, problem.nu))
    assert result.alpha(x)[:, None] + result.beta(y) == pytest.approx(
        problem.alpha(x)[:, None] + problem.beta(y), abs=1e-6
    )
    assert result.plan(x[:, None], y) == pytest.approx(problem.plan(x[:, None], y), abs=1e-3)


@pytest.mark.parametrize(
    ("formula", "f", "points", "rtol"),
    [
        ("x^(-1/4)", lambda x: x**-0.25, [0, 1], 1e-8),
        ("|x - 0.3|^(-1/8)", lambda x: abs(x - mpmath.mpf("0.3")) ** -0.125, [0, "0.3", 1], 1e-11),
        ("1 + (x > 1/pi)", lambda x: 1 + (x > 1 / mpmath.pi), [0, 1 / mpmath.pi, 1], 1e-12),
    ],
)
def test_poles_and_jumps(formula, f, points, rtol):
    with mpmath.workdps(40):
        value = full_support_value(f, [mpmath.mpf(point) for point in points])
    assert_brackets(orlicz.Problem(density(formula), density("1"), gamma=2), value, rtol)


@pytest.mark.parametrize(
    ("formula", "entropy"), [("2*x", math.log(2) - 0.5), ("(x < 1/4) + (x > 3/4)", math.log(2))]
)
def test_zeros_of_a_density_with_both_references(formula, entropy):
    problem = orlicz.Problem(density(formula), density("1"), phi="t log t", gamma=0.1)
    product = orlicz.solve_continuous(problem.replace(reference="product"), 1e-12)
    assert_brackets(problem, product.value + 0.1 * entropy, slack=product.bounds.gap)


def test_a_support_in_two_parts_is_two_problems():
    both = orlicz.Density("(x < 1/4) + (x > 3/4)", UNIT)
    one = orlicz.Density("1", orlicz.Interval(0, 0.25))
    half = orlicz.solve_continuous(orlicz.Problem(one, one, gamma=0.01), 1e-11)
    assert_brackets(orlicz.Problem(both, both, gamma=0.01), 2 * half.value, slack=2 * half.bounds.gap)


@pytest.mark.parametrize(
    ("cost", "profile"),
    [
        ("min(|x - y|, 1 - |x - y|)", lambda d: min(d, 1 - d)),
        ("(mod(x - y, 1) > 0.3)/4", lambda d: (d > 0.3) / 4),
        ("-exp(-((mod(x - y, 1) - 0.3)/1e-4)^2)", lambda d: -mpmath.exp(-(((d - 0.3) / 1e-4) ** 2))),
        (lambda x, y: np.cos(2 * np.pi * (x - y)), lambda d: mpmath.cos(2 * mpmath.pi * d)),
    ],
    ids=["kink", "jump", "well", "callable"],
)
def test_rough_costs_on_the_circle(cost, profile):
    kernel = mpmath.quad(lambda d: mpmath.exp(-2 * profile(d)), [0, 0.299, 0.3, 0.301, 0.5, 1])
    problem = orlicz.Problem(density("1"), density("1"), cost, "t log t", 0.5)
    assert_brackets(problem, float(-mpmath.log(kernel) / 2), 1e-8)


@pytest.mark.parametrize("reference", ["lebesgue", "product"])
def test_a_product_in_the_plane_is_the_sum_of_two_lines(reference):
    settings = {"phi": "t log t - t + 1", "gamma": 0.1, "reference": reference}
    lines = [orlicz.Problem(density(f), density("1"), **settings) for f in ("1 + x", "1 + (x > 0.3)")]
    parts = [orlicz.solve_continuous(line, 1e-12) for line in lines]
    plane = orlicz.Problem(density("(1 + x)*(1 + (y > 0.3))", SQUARE), density("1", SQUARE), **settings)
    result = assert_brackets(plane, parts[0].value + parts[1].value, slack=2e-13)
    assert result.plan([0.2, 0.7], [0.4, 0.5]) == pytest.approx(
        parts[0].plan(0.2, 0.4) * parts[1].plan(0.7, 0.5), 1e-5
    )
    assert result.alpha(0.2, 0.7) == result.alpha([0.2, 0.7])


def test_a_smooth_conjugate_other_than_the_exponential_in_the_plane():
    # Without a cost between the second coordinates, the plan does not depend on them.
    line = orlicz.Problem(density("1 + x"), density("1"), phi="t log t + t^2/10", gamma=0.3)
    plane = line.replace(mu=density("1 + x", SQUARE), nu=density("1", SQUARE), cost="(x1 - y1)^2")
    assert_brackets(plane, orlicz.solve_continuous(line, 1e-12).value, 1e-9, slack=1e-13)


@pytest.mark.parametrize(
    ("problem", "value"),
    [
        (lambda: exact("E3"), exact("E3").value),
        (lambda: orlicz.Problem(density("2*x"), density("1"), gamma=0), 1 / 30),
    ],
)
def test_other_problems_get_finer_meshes(problem, value):
    result = assert_brackets(problem(), value, 2e-3 if value > 1 else 5e-4)
    assert len(result.history) > 1
    assert {entry.degree for entry in result.history} == {0}
    x, y = (points.squeeze() for points in result.discrete_solution.discrete.points)
    masses = result.plan(x[:, None], y) * np.outer(*result.discrete_solution.discrete.volumes)
    np.testing.assert_allclose(masses, result.discrete_solution.plan().toarray(), rtol=1e-12)


def stopped(problem, reason, **options):
    with pytest.warns(orlicz.ConvergenceWarning, match=reason):
        result = orlicz.solve_continuous(problem, **options)
    assert not result.converged
    assert reason in result.reason
    assert result.verdict.startswith("Not converged")
    return result


def test_what_stops_a_run_is_named_and_the_best_bracket_kept(monkeypatch):
    e1, e3 = exact("E1"), exact("E3")
    assert e1.value in stopped(e1, "max_seconds", max_seconds=1e-9).bounds
    assert 0 < stopped(e1, "Rounding", rtol=1e-17).bounds.gap < 1e-12
    assert stopped(e1.replace(mu=density("x^(-3/4)")), "not in L").bounds.upper == math.inf

    def interrupt(result):
        if len(result.history) == 2:
            raise KeyboardInterrupt

    kept = stopped(e3, "interrupted", callback=interrupt)
    assert (e3.value in kept.bounds, kept.bounds.gap < kept.history[0].gap) == (True, True)
    monkeypatch.setattr(finer_meshes, "_WORTHWHILE", 0)
    assert e3.value in stopped(e3, "more memory").bounds


def test_brackets_that_contradict_each_other_are_withdrawn(monkeypatch):
    other = finer_meshes.first_attempt(exact("E2"))
    monkeypatch.setattr(continuous, "high_order_rounds", lambda *_: iter([other]))
    assert stopped(exact("E1"), "contradict").bounds.gap == math.inf


def test_a_value_of_zero_needs_an_absolute_tolerance():
    problem = orlicz.Problem(density("1"), density("1"), "0", "t log t", 1)
    assert 0 in orlicz.solve_continuous(problem, atol=1e-11).bounds


@pytest.mark.parametrize(
    "options",
    [{"rtol": -1}, {"rtol": 0}, {"atol": "1"}, {"max_seconds": 0}, {"progress": "yes"}, {"callback": 3}],
)
def test_bad_arguments_are_named(options):
    with pytest.raises(orlicz.InputError, match=next(iter(options))):
        orlicz.solve_continuous(exact("E1"), **options)


def test_results_show_save_and_report(tmp_path, capsys):
    problem = orlicz.Problem(
        density("1 + x"), density("1"), lambda x, y: (x - y) ** 2, gamma=0.1, title="<b>$1$"
    )
    result = orlicz.solve_continuous(problem, 1e-7, progress=True)
    assert "coarse mesh" in capsys.readouterr().err
    shown, unit = map(float, result.verdict.split(" is ")[1].split(". ")[0].split(" ± "))
    assert shown - unit <= result.bounds.lower <= result.bounds.upper <= shown + unit
    assert unit < 10 * result.bounds.gap
    assert "&lt;b&gt;" in result._repr_html_()
    assert np.isnan(result.alpha(2)) and result.plan(2, 0.5) == 0  # noqa: PT018
    assert len(orlicz.plot_plan(result).collections) > len(
        orlicz.plot_plan(result.discrete_solution).collections
    )
    orlicz.save(result, tmp_path / "value.orlicz")
    loaded = pickle.loads(pickle.dumps(orlicz.load(tmp_path / "value.orlicz")))
    assert (repr(loaded), loaded.beta(0.3)) == (repr(result), result.beta(0.3))
    orlicz.write_report(loaded, tmp_path / "report.html")
    assert (tmp_path / "report.html").read_text("utf-8").count("<figure") == 4


@pytest.mark.parametrize(("degree", "phi"), [(1, "t^2/2"), (2, "t log t")])
def test_orders_on_equal_cells(degree, phi, tmp_path):
    study = orlicz.refine(exact("E6", phi=phi), n=[4, 8, 16], degree=degree)
    assert study.consistent
    assert study.order == pytest.approx(2 * degree + 2, abs=0.2)
    assert study.potential_order == pytest.approx(degree + 1, abs=0.2)
    assert abs(study.limit - study.exact_value) <= study.limit_error
    orlicz.save(study, tmp_path / "study.orlicz")
    assert repr(orlicz.load(tmp_path / "study.orlicz")) == repr(study)


@pytest.mark.parametrize(
    ("changes", "options"),
    [
        ({}, {"degree": 9}),
        ({}, {"degree": -1}),
        ({"gamma": 0}, {"degree": 1}),
        ({}, {"degree": 1, "method": "gradient"}),
    ],
)
def test_a_degree_is_honoured_or_refused(changes, options):
    with pytest.raises(orlicz.InputError, match="degree"):
        orlicz.refine(exact("E1").replace(**changes), n=[4, 8], **options)
