import ot
import pytest

import orlicz
from orlicz.theory.unregularized import quantile_value
from tests.examples import SQUARE, density, exact, two_bumps


@pytest.mark.parametrize(
    ("p", "gammas", "width"), [(2, [1e-4, 1e-5, 1e-6], 1 / 3), (3, [1e-6, 1e-7, 1e-8], 1 / 4)]
)
def test_the_exponents_on_a_line(p, gammas, width):
    study = orlicz.gamma_study(two_bumps(phi=orlicz.power(p)), gammas, n=512)
    assert study.unregularized_method == "quantiles"
    assert study.excess_exponent == pytest.approx(2 * width, abs=0.03)
    assert study.width_exponent == pytest.approx(width, abs=0.03)
    assert study.reason == ""


def test_excess_and_width_of_the_periodic_problem():
    study = orlicz.gamma_study(exact("E4"), [1e-3, 1e-2], n=200)
    assert study.unregularized_method == "linear program"
    for level in study.levels:
        # The profile r² - d² has the same mass and L² norm as a constant on 5r/3.
        radius = (0.75 * level.gamma) ** (1 / 3)
        assert level.excess == pytest.approx(0.6 * radius**2, rel=1e-3)
        assert level.width == pytest.approx(5 * radius / 3, rel=3e-3)


def test_levels_that_the_mesh_does_not_resolve_are_flagged_and_left_out():
    seen = []
    with pytest.warns(orlicz.AccuracyWarning, match="no longer resolves the support from γ = 1e-08"):
        study = orlicz.gamma_study(two_bumps(), [1e-4, 1e-5, 1e-8, 1e-10], n=256, callback=seen.append)
    assert [row["resolved"] for row in study.table()] == [True, True, False, False]
    assert study.excess_exponent == seen[1].excess_exponent == pytest.approx(2 / 3, abs=0.03)
    assert "no longer resolves" in repr(study)


def test_a_support_that_fills_the_domain_gives_no_exponents():
    study = orlicz.gamma_study(two_bumps(), [10, 100], n=32)
    assert (study.excess_exponent, study.width_exponent) == (None, None)
    assert study.verdict.startswith("No exponents")


def test_a_solve_cut_short_is_left_out():
    with pytest.warns(orlicz.ConvergenceWarning):
        study = orlicz.gamma_study(two_bumps(), [1e-3, 1e-4], n=64, method="gradient", max_iter=3)
    assert not study.converged
    assert study.excess_exponent is None


def test_quantiles():
    # The quantile of 2x is √t, so the value is ∫ (√t - t)² dt, or ∫ (√t - t) dt.
    problem = orlicz.Problem(density("2*x"), density("1"), gamma=1)
    assert quantile_value(problem) == pytest.approx(1 / 30, abs=1e-9)
    assert quantile_value(problem.replace(cost="euclidean")) == pytest.approx(1 / 6, abs=1e-9)
    assert quantile_value(problem.replace(cost="sqrt(abs(x - y))")) is None


@pytest.mark.parametrize(
    ("mu", "nu", "cost", "n"),
    [
        (("1 + 3*x", SQUARE), ("exp(-30*(x^2 + y^2))", SQUARE), "sqeuclidean", (9, 12)),
        (("(x < 0.4)",), ("1 + x",), "sqrt(abs(x - y)) + 3", 70),
    ],
)
def test_the_linear_program_agrees_with_pot(mu, nu, cost, n):
    discrete = orlicz.discretize(orlicz.Problem(density(*mu), density(*nu), cost, gamma=1), n)
    expected = ot.emd2(discrete.mu.copy(), discrete.nu.copy(), discrete.cost_matrix())
    assert orlicz.solve(discrete.replace(gamma=0)).value == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    ("gammas", "message"), [([], "empty"), ([1, 0], "positive"), ([1, 1], "more than once")]
)
def test_bad_gammas(gammas, message):
    with pytest.raises(orlicz.InputError, match=message):
        orlicz.gamma_study(two_bumps(), gammas, n=8)


@pytest.mark.parametrize(
    ("cost", "start", "value"),
    [
        ("x*y", 1e4, 10000.5**2 - 1 / 12),
        ("-x*y", 1e4, -(10000.5**2) - 1 / 12),
        ("-|x-y|^1.5", 0, -0.4),
        ("|x-y|^1.5 + cosh(x-y)", 0, 1),
        ("(x-y)^2 - exp(-((x - y - 0.3)/1e-6)^2)", 0, None),
        ("cos(3*(x-y))", 0, None),
        (lambda x, y: (x - y) ** 2, 0, None),
    ],
)
def test_the_formula_decides_which_plan_is_optimal(cost, start, value):
    uniform = orlicz.Density(1, orlicz.Interval(start, start + 1))
    found = quantile_value(orlicz.Problem(uniform, uniform, cost, gamma=1))
    assert found == (None if value is None else pytest.approx(value, rel=1e-14, abs=1e-8))


@pytest.mark.parametrize(("reference", "constant"), [("lebesgue", 0.49939), ("product", 0.49321)])
def test_the_predicted_constant_stands_beside_the_measured_one(reference, constant):
    study = orlicz.gamma_study(
        orlicz.Problem(density("1 + x"), density("1"), gamma=1, reference=reference), [1e-6], n=2000
    )
    assert study.predicted_constant == pytest.approx(constant, abs=1e-5)
    assert study.measured_constant == pytest.approx(constant, rel=0.01)
    assert "predicted" in repr(study)


def test_the_predicted_constant_in_the_plane_with_factors():
    problem = orlicz.Problem(
        density("2 + x", SQUARE), density("1", SQUARE), "3*|x - y|^2", "5*t^1.5", gamma=1
    )
    study = orlicz.gamma_study(problem, [1e-4], n=64)
    assert study.measured_constant == pytest.approx(study.predicted_constant, rel=0.08)


def test_arrays(tmp_path):
    discrete = orlicz.discretize(two_bumps(), 300)
    bare = orlicz.DiscreteProblem(
        discrete.mu, discrete.nu, discrete.cost_matrix(), 1, volumes=discrete.volumes
    )
    study = orlicz.gamma_study(bare, [1e-4, 1e-5])
    assert (study.excess_exponent, study.width_exponent) == pytest.approx((2 / 3, 1 / 3), abs=0.02)
    orlicz.save(study, tmp_path / "study.orlicz")
    assert repr(orlicz.load(tmp_path / "study.orlicz")) == repr(study)
    assert orlicz.plot_gamma_study(study).get_title() == "The limit γ → 0"
