import math

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.special import lambertw

import orlicz
from orlicz import luxemburg_norm, modular, orlicz_norm

LINE, HALF = orlicz.Interval(0, 1), orlicz.Interval(0, 0.5)
SQUARE, DISC = orlicz.Box([(0, 1), (0, 1)]), orlicz.Disc()
TRIANGLE = orlicz.Polygon([(0, 0), (1, 0), (0, 1)])
QUADRATIC, EXP, ZYGMUND, HUBER = orlicz.power(2), orlicz.exponential(), orlicz.zygmund(), orlicz.huber(1)
SUP = orlicz.YoungFunction("Piecewise((0, t <= 1), (oo, True))")
CAPPED = orlicz.YoungFunction("Piecewise((t^2/2, t <= 1), (oo, True))")
HINGE = orlicz.YoungFunction("max(0, t - 1)")
INF = math.inf


def close(value):
    return pytest.approx(value, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("f", "phi", "domain", "exact"),
    [
        ("1", ZYGMUND, LINE, lambertw(1).real),
        ("log(x)", EXP, LINE, 2),
        (np.log, EXP, LINE, 2),
        ("log(1 - x)", EXP, LINE, 2),
        ("sqrt(-log(x))", orlicz.exp_square(), LINE, 2**0.5),
        ("x^(-1/4)", QUADRATIC, LINE, 1),
        ("x^(-0.49)", QUADRATIC, LINE, 5),
        ("abs(x - 0.3)^(-0.49)", QUADRATIC, LINE, 5 * (0.3**0.02 + 0.7**0.02) ** 0.5),
        (lambda x: abs(x - 0.3) ** -0.49, QUADRATIC, LINE, 5 * (0.3**0.02 + 0.7**0.02) ** 0.5),
        ("log(x)", orlicz.power(100), LINE, (math.factorial(100) / 100) ** 0.01),
        ("1/(x*log(x)^2)", "t", HALF, 1 / math.log(2)),
        ("x", HINGE, LINE, 2 - 3**0.5),
        ("x", lambda t: t**3, LINE, 4 ** (-1 / 3)),
        ("sin(3*x)", SUP, LINE, 1),
        ("x*(x < 0.7)", SUP, LINE, 0.7),
        ("x*(x <= 0.5) + x/2*(0.5 <= x < 0.6)", SUP, LINE, 0.5),
        ("(abs(x - 0.5) + 1e-12)^(-1/2)", SUP, LINE, 1e6),
        ("x/(1 - exp(-x))", SUP, LINE, 1 / (1 - 1 / math.e)),
        ("x", CAPPED, LINE, 1),
        ("x/8", CAPPED, orlicz.Interval(0, 8), (4 / 3) ** 0.5),
        (lambda x: 0 * x, EXP, LINE, 0),
        ("log(x)", EXP, SQUARE, 2),
        ("log(x^2 + y^2)", EXP, DISC, 1 + math.pi),
        ("(x^2 + y^2)^(-0.49)", QUADRATIC, DISC, 5 * math.pi**0.5),
        ("x + 2*y", SUP, DISC, 5**0.5),
        ("(x + 2*y)*(x^2 + y^2 < 0.5)", SUP, SQUARE, 2.5**0.5),
        ("x", HINGE, TRIANGLE, brentq(lambda s: (1 - s) ** 3 - 6 * s, 0, 1, xtol=1e-15)),
        ("x*y*z", QUADRATIC, orlicz.Box([(0, 1)] * 3), 54**-0.5),
    ],
)
def test_luxemburg_norms(f, phi, domain, exact):
    assert luxemburg_norm(f, phi, domain) == close(exact)


@pytest.mark.parametrize(
    ("f", "phi", "domain"),
    [
        ("x^(-1/2)", QUADRATIC, LINE),
        (lambda x: abs(x - 0.3) ** -0.5, QUADRATIC, LINE),
        ("x^(-1/2)", orlicz.power_log(2), LINE),
        ("1/x", ZYGMUND, LINE),
        ("1/(x*log(x)^2)", QUADRATIC, HALF),
        ("x^(-0.001)", EXP, LINE),
        ("(1 - x)^(-0.01)", EXP, LINE),
        ("x + 1e-3*abs(x - 0.3)^(-0.01)", EXP, LINE),
        ("1 + 1e-3*abs(x - 0.3)^(-0.1)", orlicz.power(20), LINE),
        ("1 + 1e-9*x^(-1/4)", orlicz.power(4), LINE),
        ("(-log(x))^1.02", EXP, LINE),
        ("log(x)", orlicz.exp_square(), LINE),
        ("log(x)", CAPPED, LINE),
        ("(x^2 + y^2)^(-1/2)", QUADRATIC, DISC),
        ("((x - 0.3)^2 + (y - 0.4)^2)^(-0.01)", EXP, SQUARE),
    ],
)
def test_functions_outside_the_space(f, phi, domain):
    assert [norm(f, phi, domain) for norm in (luxemburg_norm, orlicz_norm, modular)] == [INF] * 3


@pytest.mark.parametrize(
    ("f", "phi", "domain", "exact"),
    [
        ("1/(x*|log(x)|^1.5)", ZYGMUND, HALF, INF),
        ("log(x)", orlicz.power(100), LINE, float((mpmath.factorial(100) / 100) ** 0.01)),
        ("x^(-0.495)*log(x)", QUADRATIC, LINE, 1000),
        ("(1 - x)^(-0.3)*log(1 - x)", QUADRATIC, LINE, 0.4**-1.5),
    ],
)
def test_norms_close_to_the_border(f, phi, domain, exact):
    assert luxemburg_norm(f, phi, domain) == close(exact)


BEYOND_FLOATS = [
    ("1/(x*log(x)^2)", lambda x: 1 / (x * np.log(x) ** 2), ZYGMUND, HALF, math.inf),
    ("log(x)", np.log, orlicz.power(1000), LINE, math.exp(math.lgamma(1000) / 1000)),
    ("(1 - x)^(-0.495)*log(1 - x)", lambda x: (1 - x) ** -0.495 * np.log(1 - x), QUADRATIC, LINE, 1000),
    (
        "(sqrt(log(1/x)) - 3)_+",
        lambda x: np.maximum((-np.log(x)) ** 0.5 - 3, 0),
        orlicz.exp_square(),
        LINE,
        1,
    ),
]


@pytest.mark.parametrize(("formula", "function", "phi", "domain", "exact"), BEYOND_FLOATS)
def test_what_floats_cannot_reach_takes_a_formula(formula, function, phi, domain, exact):
    assert luxemburg_norm(formula, phi, domain) == close(exact)
    with pytest.raises(orlicz.UndecidedError):
        luxemburg_norm(function, phi, domain)


@pytest.mark.parametrize("scale", [1e-150, 1e150])
def test_extreme_scales(scale):
    assert luxemburg_norm(f"{scale}*log(x)", EXP, LINE) == close(2 * scale)
    assert luxemburg_norm(lambda x: scale * x**-0.49, QUADRATIC, LINE) == close(5 * scale)
    assert luxemburg_norm(f"{scale}*x^(-1/2)", QUADRATIC, LINE) == INF
    assert orlicz_norm([scale], ZYGMUND) == close(scale)
    assert luxemburg_norm([1], EXP, weights=scale) == close(1 / math.log1p(1 / scale))
    assert luxemburg_norm(f"x/{scale}", QUADRATIC, orlicz.Interval(0, scale)) == close((scale / 6) ** 0.5)


@pytest.mark.parametrize(
    ("f", "phi", "exact"),
    [
        ("log(x)", EXP, 4),
        ("x", lambda t: t**3 / 3, 4 ** (-1 / 3) * 1.5 ** (2 / 3)),
        ("x", "t", 0.5),
        ("x^(-1/2)", HUBER, 2),
        ("x", SUP, 1),
        ("x", CAPPED, 7 / 6),
        ("(x < 0.3)", "max(t/10, 10*t - 9.9)", 1.03),
    ],
)
def test_orlicz_norms(f, phi, exact):
    assert orlicz_norm(f, phi, LINE) == close(exact)


def test_the_orlicz_norm_is_the_dual_norm():
    cvxpy = pytest.importorskip("cvxpy")
    f, weights, g = np.array([0.3, 2, 5, 1]), np.array([0.5, 1, 0.1, 2]), cvxpy.Variable(4, nonneg=True)
    # The complementary function of e^t - 1 - t is (1 + s) log(1 + s) - s.
    problem = cvxpy.Problem(cvxpy.Maximize(weights * f @ g), [weights @ (-cvxpy.entr(1 + g) - g) <= 1])
    assert orlicz_norm(f, "exp(t) - 1 - t", weights=weights) == pytest.approx(problem.solve(), rel=1e-6)


@pytest.mark.parametrize("p", [1.5, 2, 7])
def test_powers_give_the_lebesgue_norms(p):
    values, q = np.array([3, -1, 0.5]), p / (p - 1)
    norm = luxemburg_norm(values, orlicz.power(p))
    assert norm == close(p ** (-1 / p) * np.linalg.norm(values, p))
    assert orlicz_norm(values, orlicz.power(p)) / norm == close(p ** (1 / p) * q ** (1 / q))


def test_modulars():
    assert modular("log(x)/2", EXP, LINE) == close(1)
    assert modular("log(x)", EXP, LINE) == INF
    assert modular("x", orlicz.entropy(), LINE) == close(-0.25)
    assert modular("x", CAPPED, LINE) == close(1 / 6)
    assert modular("1.0001*x", CAPPED, LINE) == INF
    assert modular([1, -2, INF], QUADRATIC, weights=[2, 1, 0]) == close(3)


def test_a_quasi_young_function_breaks_the_triangle_inequality():
    f, g, both = (luxemburg_norm(v, orlicz.entropy(), LINE) for v in ([4, 1], [4, -1], [8, 0]))
    assert (round(both, 3), round(f + g, 3)) == (3.410, 3.198)


def test_densities_bring_their_domain():
    assert luxemburg_norm(orlicz.Density("x^(-1/4)", LINE, normalize=True), QUADRATIC) == close(0.75)
    assert luxemburg_norm(orlicz.Density("x^(-3/4)", LINE), QUADRATIC) == INF
    assert luxemburg_norm(orlicz.Density.from_array([[1, 3]], SQUARE), QUADRATIC) == close(2.5**0.5)


def test_missed_accuracy_is_reported():
    with pytest.warns(orlicz.AccuracyWarning, match="relative error"):
        luxemburg_norm("1 + x^0.3*sin(1/x)", QUADRATIC, LINE)


numbers = st.floats(-100, 100).map(lambda x: round(x, 6))
vectors = st.lists(numbers, min_size=3, max_size=3).map(np.array)


@pytest.mark.parametrize("norm", [luxemburg_norm, orlicz_norm])
@given(vectors, vectors, numbers, st.sampled_from([QUADRATIC, EXP, ZYGMUND, HUBER, CAPPED, HINGE]))
def test_norm_axioms(norm, f, g, factor, phi):
    def size(values):
        return norm(values, phi, weights=[0.2, 1, 3])

    assert (size(f) > 0) == f.any()
    assert size(factor * f) == close(abs(factor) * size(f))
    assert size(f + g) <= (size(f) + size(g)) * (1 + 1e-9)
    assert size(np.minimum(np.abs(f), np.abs(g))) <= size(f) * (1 + 1e-9)


@pytest.mark.parametrize(
    ("f", "options", "message"),
    [
        ("x", {}, "needs a domain"),
        ("x", {"domain": LINE, "weights": [1]}, "weights goes with"),
        ([1, 2], {"weights": [1, -1]}, "negative"),
        ([1, 2], {"weights": [1, 1, 1]}, "shape"),
        ([1, 2], {"points": [0.5]}, "points goes with"),
        ([1, math.nan], {}, r"f\[1\] is NaN"),
        ("log(x - 0.5)", {"domain": LINE}, "undefined"),
        (orlicz.Density(1, LINE), {"domain": HALF}, "lives on"),
    ],
)
def test_bad_arguments_are_refused(f, options, message):
    with pytest.raises(orlicz.InputError, match=message):
        luxemburg_norm(f, QUADRATIC, **options)


def test_supremum_of_a_formula_that_cancels():
    bound = orlicz.YoungFunction("0 if t <= 1 else oo")
    assert orlicz.luxemburg_norm("(1 - cos x)/x^2", bound, orlicz.Interval(0, 1)) == pytest.approx(
        0.5, rel=1e-10
    )


def test_amemiyas_minimum_is_found_beyond_a_plateau_of_linear_growth():
    # The best g is 1 on the large value, and takes what is left of the modular on the small one.
    assert orlicz_norm([78, 0.25], HUBER, weights=[1, 3]) == close(78 + 0.75 / 3**0.5)
