"""`prove` from problems with known values, and what it refuses."""

import json
import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import scipy.stats

import orlicz
from orlicz.proofs import checker_language, stages
from tests.checker.samples import checked
from tests.examples import SQUARE, UNIT, density, exact, two_bumps
from tests.galerkin.random_lines import random_line_problem

U = density("1")
slow = pytest.mark.slow


def proved(problem, value, rtol, uncertainty=0.0):
    proof = orlicz.prove(problem, rtol)
    assert proof.bounds.lower - uncertainty <= value <= proof.bounds.upper + uncertainty
    assert (proof.converged, proof.bounds.gap <= rtol * abs(value)) == (True, True)
    return proof


@pytest.mark.parametrize(
    ("name", "options", "rtol"),
    [
        ("E1", {}, 1e-12),
        ("E2", {}, 1e-12),
        ("E4", {}, 1e-5),
        ("E5", {}, 1e-5),
        pytest.param("E4", {"p": 3}, 1e-7, marks=slow),
        pytest.param("E4", {"p": 1.5, "gamma": 0.003}, 1e-7, marks=slow),
        pytest.param("E5", {}, 1e-8, marks=slow),
        pytest.param("E7", {}, 1e-8, marks=slow),
    ],
)
def test_exact_problems(name, options, rtol):
    proved(problem := exact(name, **options), problem.value, rtol)


@slow
def test_ten_and_twelve_digits_of_two_bumps():
    proved(two_bumps(), 0.07813016764001, 1e-10)
    proved(two_bumps(phi="t*log(t)", gamma=0.01), 0.092827640421112, 1e-12)


def with_full_support(f, points):
    """For γ = 2 and a uniform ν the plan is μ(x) + (x − ½)(y − ½), as long as μ ≥ ¼."""
    with mpmath.workdps(30):
        points = sorted({0, 1, *(p for p in points if 0 < p < 1)})
        mass = mpmath.quad(f, points)
        mean = mpmath.quad(
            lambda x: f(x) / mass * ((x - 0.5) ** 2 + mpmath.mpf(1) / 12 + f(x) / mass), points
        )
        return float(mean - mpmath.mpf(1) / 144)


def near(place, width):
    return [mpmath.mpf(place) + sign * width * 2**k for sign in (-1, 0, 1) for k in range(-2, 8)]


exp, C = mpmath.exp, mpmath.mpf("0.37")


@pytest.mark.parametrize(
    ("formula", "f", "points"),
    [
        ("1+1e5*x*exp(-1e5*x)", lambda x: 1 + 1e5 * x * exp(-1e5 * x), near(0, 1e-5)),
        ("1+1e12*x*exp(-1e6*x)", lambda x: 1 + 1e12 * x * exp(-1e6 * x), near(0, 1e-6)),
        (
            "1+((x-0.37)/1e-4)^2*exp(-((x-0.37)/1e-4)^2)",
            lambda x: 1 + 1e8 * (x - C) ** 2 * exp(-1e8 * (x - C) ** 2),
            near(C, 1e-4),
        ),
        (
            "1+1e5*(x-0.37)*exp(-(1e5*(x-0.37))^2)",
            lambda x: 1 + 1e5 * (x - C) * exp(-1e10 * (x - C) ** 2),
            near(C, 1e-5),
        ),
        ("1+exp(-((x-0.37)/1e-4)^2)", lambda x: 1 + exp(-1e8 * (x - C) ** 2), near(C, 1e-4)),
        ("2+tanh((x-0.5)/1e-4)", lambda x: 2 + mpmath.tanh(1e4 * (x - 0.5)), near(0.5, 1e-4)),
        ("1+1/(1+exp(-1e4*(x-0.37)))", lambda x: 1 + 1 / (1 + exp(-1e4 * (x - C))), near(C, 1e-4)),
        ("1+2*(x<1/pi)", lambda x: 1 + 2 * (x < 1 / mpmath.pi), [1 / mpmath.pi]),
        ("1+floor(3x)+|x-0.37|", lambda x: 1 + mpmath.floor(3 * x) + abs(x - C), [C, 1 / 3, 2 / 3]),
        pytest.param("x^(-1/4)", lambda x: x**-0.25, near(0, 1e-9), marks=slow),
        pytest.param("1-log(x)", lambda x: 1 - mpmath.log(x), [], marks=slow),
        pytest.param("2+lambertw(-x/e)", lambda x: 2 + mpmath.lambertw(-x / mpmath.e).real, [], marks=slow),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_no_feature_of_a_density_hides(formula, f, points):
    proved(orlicz.Problem(density(formula), U, gamma=2), with_full_support(f, points), 1e-8)


def test_supports_that_are_a_thousandth_of_their_domain():
    mu, nu = (orlicz.Density(f"1000*(abs(x-{c})<0.0005)", UNIT) for c in ("1/4", "3/4"))
    proved(orlicz.Problem(mu, nu, phi="t*log(t)", gamma=1e-3), 0.2638156772107, 1e-9)


def test_a_mass_that_quadrature_has_missed_is_not_scaled_away():
    nu = orlicz.Density("2", UNIT)
    vars(nu)["mass"] = 1.0
    with pytest.raises(orlicz.InputError, match="nu has the mass 2, and not 1"):
        orlicz.prove(orlicz.Problem(U, nu, gamma=2))


def test_a_slip_in_the_translation_is_refused(monkeypatch):
    monkeypatch.setitem(checker_language._IDENTITIES, "erfc", "erf({0})")
    with pytest.raises(orlicz.InputError, match="misread the cost"):
        orlicz.prove(orlicz.Problem(U, U, "erfc(x - y)", gamma=2))


def test_uneven_pixels_and_a_mass_that_is_not_1():
    heights, edges = np.array([2.0, 0.7, 3.0]), np.array([0, 0.1, 0.55, 1])
    mu = orlicz.Density.from_array(heights, UNIT, edges=edges)
    cubes = np.diff((edges - 0.5) ** 3) / 3
    value = heights @ (cubes + np.diff(edges) * (1 / 12 + heights)) - 1 / 144
    proof = proved(orlicz.Problem(mu, orlicz.Density(mu.mass, UNIT), gamma=2), value, 1e-9)
    assert proof.certificate["problem"]["mu"]["edges"] == ["0", "0.1", "0.55", "1"]


@pytest.mark.parametrize(
    ("formula", "phi", "value"),
    [
        ("2*x", "t^3/3", 2 / 3),
        pytest.param("x^(-1/4)", "t^2 - log(t)", 9 / 8 - math.log(3 / 4) - 1 / 4, marks=slow),
        pytest.param("2*x", "t^sqrt(3)", 2**3**0.5 / (1 + 3**0.5), marks=slow),
        ("2*(x < 1/4 or x > 3/4)", "(t - 1)^2", 1),
        ("0.5 + x", "cosh(t) - 1", math.sinh(1.5) - math.sinh(0.5) - 1),
        pytest.param(
            "0.5 + x", "t^2 - log(t)", 13 / 12 + 1 - 1.5 * math.log(1.5) + 0.5 * math.log(0.5), marks=slow
        ),
        pytest.param("1/(pi*sqrt(x*(1 - x)))", "t*log(t)", math.log(4 / math.pi), marks=slow),
        pytest.param("12*(x - 1/2)^2", "t*log(t) + t^2", math.log(3) - 2 / 3 + 1.8, marks=slow),
        pytest.param("1", "t*log(t/4) + (4 - t)*log(1 - t/4)", 3 * math.log(3) - 4 * math.log(4), marks=slow),
    ],
)
def test_zeros_poles_and_other_regularizers_without_a_cost(formula, phi, value):
    # The optimal plan is then μ(x), whose penalty is an integral on a line.
    proved(orlicz.Problem(density(formula), U, "0", phi, 1.0), value, 2e-5)


@slow
@pytest.mark.filterwarnings("ignore::orlicz.errors.ConvergenceWarning")
@pytest.mark.parametrize("seed", range(12))
def test_random_problems_meet_the_bracket_of_certify(seed):
    problem = random_line_problem(seed)
    proof, bounds = orlicz.prove(problem, 1e-3), orlicz.certify(orlicz.solve(problem, 512))
    assert max(proof.bounds.lower, bounds.lower) <= min(proof.bounds.upper, bounds.upper)
    assert proof.converged or proof.bounds.upper == math.inf


@pytest.fixture(scope="module")
def ramp():
    return orlicz.Problem(density("1 + x"), U, gamma=0.01, title="<b>ramp</b>")


def test_the_certificate_alone_gives_the_bracket(ramp):
    proof = orlicz.prove(ramp, 1e-5)
    again = checked(json.loads(json.dumps(proof.certificate, allow_nan=False)))
    assert (again.lower, again.upper) == (proof.bounds.lower, proof.bounds.upper)
    assert any("exp" in assumption for assumption in proof.assumptions)
    lower, upper = map(
        float, proof.verdict.removeprefix("Proved: the value lies in [").rstrip("].").split(",")
    )
    assert lower <= proof.bounds.lower < proof.bounds.upper <= upper
    assert ("&lt;b&gt;ramp" in proof._repr_html_(), "estimated" in repr(proof) + repr(proof.bounds)) == (
        True,
        False,
    )


def test_a_result_of_solve_continuous_is_the_start(ramp, monkeypatch):
    result = orlicz.solve_continuous(ramp, 1e-10)
    monkeypatch.delattr(stages, "discrete_start")
    assert result.value in orlicz.prove(result, 1e-6).bounds


def test_all_other_brackets_say_that_they_are_estimates(ramp):
    results = orlicz.solve_continuous(ramp, 1e-3), orlicz.refine(ramp, [8, 16]), orlicz.sweep(ramp, n=8)
    for text in (*(result.verdict for result in results), repr(results[0].bounds)):
        assert ("estimated quadrature" in text, "prove" in text.lower()) == (True, False)


def test_decimals_stay_exact():
    mu = orlicz.Density("0.1 + x/0.3", orlicz.Interval(0.1, 0.7), normalize=True)
    nu = orlicz.Density.from_array([0.1, 0.2, 0.3], orlicz.Interval(0, 0.1), normalize=True)
    stated = orlicz.prove(orlicz.Problem(mu, nu, "0.7*|x - y|^1.1", "t^1.2345", 0.3), 0.1).certificate[
        "problem"
    ]
    assert [*map(Fraction, stated["nu"]["edges"])] == [Fraction(k, 30) for k in range(4)]
    assert (stated["mu"]["edges"], stated["nu"]["heights"]) == (["0.1", "0.7"], ["0.1", "0.2", "0.3"])
    assert (stated["gamma"], stated["phi"]["p"], stated["cost"]) == ("0.3", "1.2345", "0.7*abs(x - y)^1.1")


@pytest.mark.parametrize(
    ("changes", "says"),
    [
        ({"mu": density("x^(-3/4)")}, "the value is infinite"),
        ({"phi": orlicz.capacity(2)}, "the end of Φ's domain"),
        ({"mu": U, "cost": "0", "phi": "t*log(t)"}, "rounding"),
        pytest.param({"mu": density("x"), "phi": "t^2 - log(t)", "gamma": 1}, "Beside a zero", marks=slow),
    ],
)
def test_a_run_that_falls_short_says_why(ramp, changes, says):
    with pytest.warns(orlicz.ConvergenceWarning, match=says):
        proof = orlicz.prove(ramp.replace(**changes))
    assert (proof.converged, says in proof.verdict, proof.bounds.lower > -math.inf) == (False, True, True)


def test_the_time_limit_leaves_the_first_bracket():
    with pytest.warns(orlicz.ConvergenceWarning, match="max_seconds"):
        proof = orlicz.prove(exact("E4"), max_seconds=1e-9)
    assert (exact("E4").value in proof.bounds, proof.bounds.gap < 1, proof.converged) == (True, True, False)


def test_ctrl_c_leaves_the_bracket_so_far(monkeypatch, capsys):
    def check(certificate, *progress, calls=[], real=stages.check):  # noqa: B006
        calls.append(None)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return real(certificate, *progress)

    monkeypatch.setattr(stages, "check", check)
    with pytest.warns(orlicz.ConvergenceWarning, match="interrupted"):
        proof = orlicz.prove(exact("E4"), progress=True)
    assert (exact("E4").value in proof.bounds, proof.bounds.gap < 1e-4) == (True, True)
    assert "is proved; finding potentials" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("changes", "says"),
    [
        (lambda: {"mu": density("1", SQUARE), "nu": density("1", SQUARE)}, "two intervals"),
        (lambda: {"gamma": 0}, "γ is 0"),
        (lambda: {"mu": orlicz.Density(lambda x: 2 * x, UNIT)}, "mu is a callable"),
        (lambda: {"nu": orlicz.Density(scipy.stats.beta(2, 2), UNIT)}, "nu is a distribution"),
        (lambda: {"nu": orlicz.Density.from_array(np.ones(3000), UNIT)}, "2048 pixels"),
        (lambda: {"mu": density("gamma(1 + x)")}, "holds gamma"),
        (lambda: {"mu": density("sin(x)/x")}, "integrable near x = 0"),
        (lambda: {"cost": lambda x, y: x * y}, "cost is a callable"),
        (lambda: {"cost": "1/|x - y|"}, "bounded"),
        (lambda: {"cost": "y*(-1)^floor(2*x)"}, "whole power|bounded"),
        (lambda: {"cost": "(x - y)^2 if y > x - 0.5 else oo"}, "bounded"),
        (lambda: {"phi": lambda t: t**2}, "Φ has no formula"),
        (lambda: {"phi": "t*log+(t)"}, "not strictly convex"),
        (lambda: {"phi": "sqrt(1 + t^2)"}, "not superlinear"),
        (lambda: {"phi": "t^2 - log(t - 1/10)"}, "infinite below"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_anything_else_is_refused_with_advice(ramp, changes, says):
    with pytest.raises(orlicz.InputError, match=f"{says}.*solve_continuous"):
        orlicz.prove(ramp.replace(**changes()))


@pytest.mark.parametrize(
    "arguments", [{"rtol": 0}, {"rtol": "tight"}, {"max_seconds": -1}, {"progress": "no"}, {"problem": 3}]
)
def test_bad_arguments(ramp, arguments):
    with pytest.raises(orlicz.InputError, match=next(iter(arguments))):
        orlicz.prove(**{"problem": ramp} | arguments)
