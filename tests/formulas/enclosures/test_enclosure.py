"""Enclosures against Arb, against multiple precision, and against the theorems that they must satisfy."""

import math

import flint
import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from orlicz.formulas.enclosures.enclosure import enclosure_of
from orlicz.formulas.precise import evaluate
from orlicz.formulas.reader import read_formula
from orlicz.formulas.vocabulary import FUNCTIONS
from orlicz.numerics.intervals import Intervals

SECOND = [(0, 0), (0, 1), (1, 1)]
UNARY = sorted(name for name, (_, least, _) in FUNCTIONS.items() if least == 1 and name != "indicator")
FORMULAS = [
    *(f"{name}(x - y/3)" for name in UNARY if not name.startswith("ar")),
    "W(x*y/9, -1)",
    "atan2(y, x)",
    "x^3 - 2*x*y + y^2/7",
    "x^(-3) + y^(-2)",
    "x^(1/3)*|y|^2.5",
    "x^y + 2^x",
    "(-1)^floor(x)*y",
    "1/|x - y| - log(|x - y|)",
    "sqrt(x^2 + y^2)",
    "max(x, y^2, 1/3) - min(x*y, 1)",
    "min(mod(x - y, 1), 1 - mod(x - y, 1))^2",
    "(x - y)^2 if y >= x else oo",
    "(0 < x < 1 or not y > x)*log(x) + (y != 0)",
    "y if sqrt(x) < 1 else -y",
    "x*log(x/y) - x + y",
    "(x - y)^2*log(|x - y|)",
    "sin(2*(x - y))/(x - y)",
    "y*(1 - cos(x))/x^2",
    "(x - 1)/log(x)",
    "sin(sqrt(x^2 + y^2))/sqrt(x^2 + y^2)",
    "sin(|x - y|)/(x - y)",
    "acos(cos(x)*cos(y))^2",
    "exp(-(x/1e-2)^2)*exp(y^2)",
]
places = st.integers(-4000, 4000).map(lambda k: k / 997) | st.sampled_from([0.0, 1.0, -1.0, 0.5, 30.0])
widths = st.sampled_from([0.0, 1e-12, 1e-3, 0.1, 0.7, 3.0])


def expression(formula):
    return read_formula(formula, ["x", "y"], "f")


def enclosed(formula, *ends):
    boxes = [Intervals(np.array([float(lo)]), np.array([float(hi)])) for lo, hi in ends]
    found, _ = enclosure_of(expression(formula), ("x", "y")).expand(boxes, SECOND)
    return {
        axes: tuple(float(np.ravel(end)[0]) for end in (found[axes].lo, found[axes].hi))
        for axes in found.wanted
    }


def holds(ends, value):
    return ends[0] <= value <= ends[1]


@pytest.mark.parametrize("formula", FORMULAS)
@settings(max_examples=12)
@given(places, places, widths, widths, st.sampled_from([0, 0.3, 1]))
def test_values_and_difference_quotients_lie_in_the_enclosures(formula, x, y, width, height, offset):
    # A difference quotient is a mean of the derivative, across kinks and jumps too.
    ends = [(x - offset * width, x + width), (y - offset * height, y + height)]
    found, expr = enclosed(formula, *ends), expression(formula)
    with mpmath.workprec(700):
        xs, ys = (mpmath.linspace(mpmath.mpf(lo), mpmath.mpf(hi), 3) for lo, hi in ends)
        f = np.array([[mpmath.mpf(evaluate(expr, {"x": u, "y": v}, 700)) for v in ys] for u in xs])
        steps = xs[1] - xs[0], ys[1] - ys[0]
        for axes, bounds in found.items():
            quotients = f
            for axis in axes:
                quotients = np.diff(quotients, axis=axis) / (steps[axis] or mpmath.nan)
            slack = 1e-100 * len(axes) * max(filter(mpmath.isfinite, [1, *abs(f).flat]))
            for value in filter(mpmath.isfinite, quotients.flat):
                assert bounds[0] <= value + slack, axes
                assert value - slack <= bounds[1], axes


floats = st.floats(allow_nan=False, allow_infinity=False)


@pytest.mark.parametrize(
    ("formula", "exact"),
    [
        ("x + y", lambda x, y: x + y),
        ("x*y", lambda x, y: x * y),
        ("x/y", lambda x, y: x / y),
        ("x^2 - y^3/3", lambda x, y: x**2 - y**3 / 3),
        ("|x|^(1/3)", lambda x, y: abs(x).root(3)),
        ("sqrt(|x|)", lambda x, y: abs(x).sqrt()),
        *(
            (f"{f}(x)", lambda x, y, f=f: getattr(x, f)())
            for f in ("exp", "log", "sin", "cos", "atan", "erfc")
        ),
        *((f"{f}(x)", lambda x, y, f=f: getattr(x, f)()) for f in ("tanh", "cosh", "asinh", "gamma", "erf")),
    ],
)
@settings(max_examples=40)
@given(floats | st.floats(-30, 30), floats)
def test_rounding_is_outward_over_the_whole_range_of_floats(formula, exact, x, y):
    lo, hi = enclosed(formula, (x, x), (y, y))[()]
    with flint.ctx.workprec(2400):
        ball = exact(flint.arb(x), flint.arb(y))
        assert not ball < lo
        assert not ball > hi
        if ball.is_finite() and 1e-290 < abs(ball) < 1e290 and "y" not in formula:
            assert hi - lo < 1e-11 * abs(ball) + 1e-14 * min(abs(x), 1e300) + 1e-14


@pytest.mark.parametrize(
    ("formula", "value", "curvature"),
    [
        ("sin(x - y)/(x - y)", 1, -1 / 3),
        ("(1 - cos(x))/x^2", 1 / 2, -1 / 12),
        ("x/(exp(x) - 1)", 1, 1 / 6),
        ("acos(cos(x - y))^2", 0, 2),
        ("(x + 1)*log(x + 1) - x", 0, 1),
    ],
)
def test_a_removable_singularity_is_enclosed_tightly(formula, value, curvature):
    found = enclosed(formula, (-1e-3, 1e-3), (0, 1e-3))
    assert holds(found[()], value)
    assert found[()] == pytest.approx((value, value), abs=2e-3)
    assert holds(found[0, 0], curvature)
    assert found[0, 0] == pytest.approx((curvature, curvature), abs=2e-2)


def test_an_unbounded_derivative_leaves_the_lower_orders():
    kink, cusp, pole = (enclosed(f, (0, 1), (0.25, 0.25)) for f in ("|x - y|", "sqrt(|x - y|)", "1/|x - y|"))
    assert (kink[0,], kink[0, 0]) == ((-1, 1), (0, math.inf))
    assert (cusp[()], cusp[0,]) == ((0, pytest.approx(0.75**0.5)), (-math.inf, math.inf))
    assert pole[()] == (pytest.approx(4 / 3), math.inf)
    assert enclosed("x*log(x)", (0, 1), (0, 0))[()] == pytest.approx((-1 / math.e, 0))


def test_the_overestimate_is_of_second_order():
    excess = [np.diff(enclosed("x*exp(-x) + y", (1 - r, 1 + r), (0, 0))[()])[0] for r in (1e-2, 1e-3)]
    assert excess[0] / excess[1] == pytest.approx(100, rel=0.05)


def test_a_periodic_distance_is_continuous_across_its_seam():
    assert enclosed("(mod(x - y + 1/2, 1) - 1/2)^2", (0.49, 0.51), (0, 0))[()] == pytest.approx(
        (0.2401, 0.25), abs=1e-12
    )


def test_symbolic_functions_outside_the_typed_language():
    x = sympy.Symbol("x", real=True)
    found = enclosure_of(sympy.Heaviside(x, 1) * sympy.EulerGamma, ("x",))([Intervals(np.array([0.0, -1]))])
    assert found.hi == pytest.approx([np.euler_gamma, 0])
