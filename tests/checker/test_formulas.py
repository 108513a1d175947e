"""Ranges, derivatives and variations of formulas, against Arb on the real line and on complex discs."""

import math
from fractions import Fraction

import numpy as np
import pytest
from flint import acb, arb, ctx, fmpq

from orlicz.checker import primitives
from orlicz.checker.arithmetic import Range, enclose
from orlicz.checker.certificate import Refused
from orlicz.checker.discs import DILATIONS, Analytic, on_discs, times
from orlicz.checker.evaluation import derivative, evaluate, range_of
from orlicz.checker.expressions import parse
from tests.checker.samples import floats, holds, ranges


def signed(z, m):
    """Continue |x| from the real point m."""
    return z if m > 0 else -z


def lambertw(z):
    return z.lambertw() if z.real > -arb(-1).exp() or z.imag != 0 else 0 * z - 1


# Each takes a complex or real point, and the real one at which its branch is chosen.
TRUTH = {
    "exp(x)": lambda z, m: z.exp(),
    "log(x)": lambda z, m: signed(z, m).log(),
    "xlogx(x)": lambda z, m: z * signed(z, m).log(),
    "sin(x)": lambda z, m: z.sin(),
    "cos(x)": lambda z, m: z.cos(),
    "tan(x)": lambda z, m: z.tan(),
    "atan(x)": lambda z, m: z.atan(),
    "tanh(x)": lambda z, m: z.tanh(),
    "sinh(x)": lambda z, m: z.sinh(),
    "cosh(x)": lambda z, m: z.cosh(),
    "erf(x)": lambda z, m: z.erf(),
    "lambertw(x)": lambda z, m: lambertw(z),
    "sqrt(x)": lambda z, m: signed(z, m).sqrt(),
    "x^2": lambda z, m: z * z,
    "x^7": lambda z, m: z**7,
    "1/x": lambda z, m: 1 / z,
    "x^-2": lambda z, m: 1 / (z * z),
    "x^2.3": lambda z, m: signed(z, m) ** arb(fmpq(23, 10)),
    "x^(-1/3)": lambda z, m: signed(z, m) ** arb(fmpq(-1, 3)),
    "abs(x)^pi": lambda z, m: signed(z, m) ** arb.pi(),
    "0.1 - x": lambda z, m: arb(fmpq(1, 10)) - z,
    "x*x + x": lambda z, m: z * z + z,
    "x*(x + 3)": lambda z, m: z * (z + 3),
    "abs(x)": signed,
    "max(x, 1 - 2*x)": lambda z, m: z if m > 1 - 2 * m else 1 - 2 * z,
    "min(x, 1/4)": lambda z, m: z if m < 0.25 else 0 * z + 0.25,
    "floor(x)": lambda z, m: 0 * z + m.floor(),
    "x*x if x > 1 else 2 - 3*x": lambda z, m: z * z if m > 1 else 2 - 3 * z,
    "(x < 1) + 2*(x <= 1) + 4*(x >= 1)": lambda z, m: 0 * z + (m < 1) + 2 * (m <= 1) + 4 * (m >= 1),
    "atan(1/x)": lambda z, m: (1 / z).atan(),
}
each_formula = pytest.mark.parametrize("text", TRUTH)


def real(text, x):
    return TRUTH[text](arb(x), arb(x))


def test_each_primitive_has_a_truth():
    assert all(any(f"{name}(" in text for text in TRUTH) for name in primitives.PRIMITIVES if name[0] != "_")


@each_formula
def test_ranges_on_all_floats(text):
    box, points = ranges(np.random.default_rng(6), 400)
    found = range_of(parse(text, "x"), x=box)
    assert all(holds(found[k], real(text, x[k])) for k in range(400) for x in points)


@each_formula
def test_ranges_of_points_are_narrow(text):
    found = range_of(parse(text, "x"), x=enclose(np.array([0.3, 0.7, 2.5])))
    assert (found.hi - found.lo <= 1e-13 * found.size + 1e-200).all()


@each_formula
def test_the_derivative_holds_all_difference_quotients(text):
    rng, ctx.prec = np.random.default_rng(7), 200
    middle, radius = rng.normal(size=300), 10 ** rng.uniform(-6, 0.5, 300)
    found = range_of(derivative(parse(text, "x"), "x"), x=Range(middle - radius, middle + radius))
    for k in range(300):
        for x, y in middle[k] + radius[k] * rng.uniform(-1, 1, (4, 2)):
            assert holds(found[k], (real(text, x) - real(text, y)) / (arb(x) - arb(y)))
    assert np.median(found.size) < np.inf


def test_the_second_derivative_knows_the_sign_of_a_kink_and_not_that_of_a_jump():
    def curvature(text):
        return range_of(derivative(derivative(parse(text, "x"), "x"), "x"), x=Range(-1.0, 1.0)).lo

    assert [curvature(text) for text in ("abs(x)", "max(x, 0)^2", "min(x, 0)", "x > 0")] == [
        0,
        0,
        -np.inf,
        -np.inf,
    ]


@each_formula
def test_variations_on_complex_discs(text):
    rng, ctx.prec = np.random.default_rng(8), 200
    middle = np.r_[rng.normal(size=120) * 10 ** rng.uniform(-1, 1, 120), floats(rng, 30) / 64]
    half = np.abs(middle) * 10 ** rng.uniform(-4, 0, 150)
    box = Analytic(Range(middle - half, middle + half), DILATIONS * half)
    variation = evaluate([parse(text, "x")], {"x": box}, on_discs)[0].variation + 0 * box.variation
    # A singularity inside a disc would show as a mean over its circle that is not the value at its centre.
    circle = [acb(fmpq(k, 8)).exp_pi_i() for k in range(16)]
    for row, k in zip(*np.nonzero((variation < np.inf) & (half > 0)), strict=True):
        m, radius, bound = arb(middle[k]), arb(box.variation[row, k]), arb(variation[row, k])
        changes = [TRUTH[text](m + radius * turn, m) - TRUTH[text](acb(m), m) for turn in circle]
        assert not any(abs(change) > bound for change in changes), (middle[k], half[k], row)
        for x in (m - arb(half[k]), m + arb(half[k])):  # the real box lies on one branch
            assert not abs(TRUTH[text](x, x) - TRUTH[text](x, m)) > 1e-9 * (1 + abs(TRUTH[text](x, x)))
    assert (variation[0, :120] < np.inf).mean() > 0.5


@pytest.mark.parametrize(
    ("text", "middle", "distance"),
    [
        ("log(x)", 1, 1),
        ("xlogx(x)", -1, 1),
        ("x^2.5", 1, 1),
        ("1/x", -2, 2),
        ("atan(x)", 1, 2**0.5),
        ("tanh(x)", 0, np.pi / 2),
        ("tanh(x)", 3, np.hypot(3, np.pi / 2)),
        ("lambertw(x)", 1, 1 + 1 / np.e),
    ],
)
def test_a_disc_that_holds_a_singularity_has_no_variation(text, middle, distance):
    disc = Analytic(enclose(np.array([middle], float)), np.array([[distance / 3], [distance * 1.001]]))
    near, far = evaluate([parse(text, "x")], {"x": disc}, on_discs)[0].variation[:, 0]
    assert near < far == np.inf


def test_bounds_are_rounded_up():
    rng = np.random.default_rng(9)
    a, b = np.abs(floats(rng, 500)), np.abs(floats(rng, 500))
    variables = {"x": Analytic(enclose(0), a), "y": Analytic(enclose(0), b)}
    sums = evaluate([parse("x + y", "x", "y")], variables, on_discs)[0].variation
    for x, y, product, both in zip(a, b, times(a, b), sums, strict=True):
        assert not arb(x) * arb(y) > arb(product)
        assert not arb(x) + arb(y) > arb(both)
    assert times(0.0, np.inf) == np.inf


LIBRARY = {"exp": np.exp, "log": np.log, "sin": np.sin, "cos": np.cos, "atan": np.arctan, "tanh": np.tanh}


@pytest.mark.parametrize("name", [*LIBRARY, "erf"])
def test_this_machine_meets_the_assumption_on_its_library(name):
    rng = np.random.default_rng(10)
    x = np.r_[floats(rng, 1000), rng.uniform(-20, 20, 1000), np.pi / 2 * rng.integers(1, 10**6, 100)]
    for point, value in zip(x, LIBRARY.get(name, np.vectorize(math.erf))(x), strict=True):
        if np.isfinite(value):
            error = abs(getattr(arb(point), name)() - arb(value))
            assert error <= primitives.LIBRARY_ULPS * arb(np.spacing(abs(value)))


@pytest.mark.parametrize("sign", [-1, 1])
def test_a_library_that_is_as_bad_as_assumed_does_no_harm(sign):
    def worst(x):
        return x + sign * primitives.LIBRARY_ULPS * np.spacing(x)

    x = 2.0 ** np.random.default_rng(11).uniform(-1074, 1000, 500)
    found = primitives._increasing(worst)(enclose(x))
    assert ((found.lo <= x) & (x <= found.hi)).all()


def test_decimals_and_pi_are_exact():
    assert parse("0.1 + 1e-30/3").data == Fraction(1, 10) + Fraction(1, 3 * 10**30)
    assert holds(range_of(parse("pi")), arb.pi())
    assert (parse("-2^-1 - -1").data, range_of(parse("-2^2")).hi < -3.9) == (Fraction(1, 2), True)


@pytest.mark.parametrize(
    "text",
    [
        "y",
        "x.real",
        "exp",
        "exp(x, x)",
        "max(x)",
        "min(x)",
        "gamma(x)",
        "0 < x < 1",
        "x // 2",
        "0x10",
        "1j",
        "x^1e9",
        "(-1)^floor(x)",
        "(x - 2)^(2^2 - 1)",
        "x +",
        "lambda",
        "(x, x)",
        "exp(x=1)",
        "exp(*x)",
    ],
)
def test_anything_else_is_refused(text):
    with pytest.raises(Refused):
        parse(text, "x")
