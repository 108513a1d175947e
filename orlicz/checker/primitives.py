"""The operations of a formula: their ranges, their derivatives, and how fast they change on complex discs."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from .arithmetic import TINY, ULP, Array, Range, around, down, enclose, up, where

LIBRARY_ULPS = 7  # the assumed error of exp and its kin, in units of the last place


def _increasing(f: Callable[[Array], Array]) -> Callable[[Range], Range]:
    return lambda x: Range(down(f(x.lo), LIBRARY_ULPS + 1) - TINY, up(f(x.hi), LIBRARY_ULPS + 1) + TINY)


def exp(x: Range) -> Range:
    """Return eˣ."""
    return _increasing(np.exp)(x).meet(Range(0, np.inf))


def log(x: Range) -> Range:
    """Return log |x|."""
    return _increasing(np.log)(abs(x))


def power(x: Range, k: Fraction) -> Range:
    """Return xᵏ for a whole number k, and |x|ᵏ for any other."""
    if k.denominator > 1:
        return exp(log(x) * k)
    if k < 0:
        return enclose(1) / power(x, -k)
    if k <= 1:
        return x if k else x * 0 + 1
    if k % 2:
        return x * power(x, k - 1)
    root = abs(power(x, k / 2))
    return root * root


def _sin(x: Range) -> Range:
    """Within r of m, the slope of the sine is at most |cos m| + r."""
    middle = enclose(np.nan_to_num(x.middle))  # one float, so any function is increasing on it
    slope = abs(_increasing(np.cos)(middle)) + x.radius
    return around(_increasing(np.sin)(middle), (slope * x.radius).hi).meet(Range(-1, 1))


def _xlogx(x: Range) -> Range:
    """x·log |x| is 0 at 0, and monotone but for its extremes ∓1/e at ±1/e."""
    ends, turn = (log(enclose(x.lo)) * x.lo).hull(log(enclose(x.hi)) * x.hi), exp(enclose(-1))
    ends = where((x.lo <= turn.hi) & (turn.lo <= x.hi), ends.hull(-turn), ends)
    return where((x.lo <= -turn.lo) & (-turn.hi <= x.hi), ends.hull(turn), ends)


def _lambertw(x: Range) -> Range:
    """Find the w ≥ −1 with w·eʷ = x by bisection, or −1 if there is none."""
    lo, hi = np.array(-1.0), np.array(1023.0)
    for step in 2.0 ** np.arange(9, -53, -1):
        lo = np.where((exp(enclose(lo + step)) * (lo + step)).hi <= x.lo, lo + step, lo)
        hi = np.where((exp(enclose(hi - step)) * (hi - step)).lo >= x.hi, hi - step, hi)
    # At the branch point lo − ULP < −1 < hi, so that 1 + W has both signs and the derivative is unknown.
    return Range(lo - ULP, np.where(x.hi < np.inf, hi, np.inf))


def _choose(test: Range, a: Range, b: Range) -> Range:
    """Return a where the test is positive, and b elsewhere."""
    return where(test.lo > 0, a, where(test.hi <= 0, b, a.hull(b)))


def _jump(step: Range) -> Range:
    """Enclose the difference quotients of an increasing step function that takes these values."""
    return where(step.lo < step.hi, Range(0, np.inf), enclose(0))


class Primitive(NamedTuple):
    """An operation f on the arguments u, v and w, whose derivatives are du, dv and dw.

    `complex_slope` is a formula whose size bounds |f′(z)|, for z = x + iy with |z| = r, on a disc with a real
    centre. It is unbounded if f is not analytic on the disc.
    """

    arity: int
    on_ranges: Callable[..., Range]
    derivative: str
    complex_slope: str = ""


_erf = np.vectorize(math.erf, [float])
_COSH_SQUARED = "max(1, exp(2*abs(x))/4) - sin(y)^2"  # below |cosh z|² = cosh² x − sin² y
_LAMBERTW_SLOPE = "exp(-lambertw({0}))/(1 + lambertw({0}))"
PRIMITIVES = {
    "_add": Primitive(2, Range.__add__, "du + dv"),
    "_negate": Primitive(1, Range.__neg__, "-du", "1"),
    "_multiply": Primitive(2, Range.__mul__, "du*v + u*dv"),
    "_choose": Primitive(3, _choose, "_choose(u, dv, dw) + _jump(u > 0)*du*(v - w)"),
    "_jump": Primitive(1, _jump, "_jump(u) - _jump(u)"),  # 0 away from a jump, and unknown at it
    "abs": Primitive(1, abs, "_choose(u, du, -du)"),
    "max": Primitive(2, lambda u, v: Range(u.meet(v).lo, u.hull(v).hi), "_choose(u - v, du, dv)"),
    "floor": Primitive(1, lambda u: Range(np.floor(u.lo), np.floor(u.hi)), "_jump(floor(u))*du"),
    "exp": Primitive(1, exp, "exp(u)*du", "exp(x)"),
    "log": Primitive(1, log, "du/u", "1/r"),
    "xlogx": Primitive(1, _xlogx, "(log(u) + 1)*du", "abs(log(r)) + 3"),  # the argument of ±z is below π/2
    "sin": Primitive(1, _sin, "cos(u)*du", "exp(y)"),  # |cos z| ≤ cosh y
    "atan": Primitive(1, _increasing(np.arctan), "du/(1 + u^2)", "1/max(1 + x^2 - y^2, 0)"),
    "erf": Primitive(1, _increasing(_erf), "2*exp(-u^2)*du/sqrt(pi)", "2*exp(y^2 - x^2)"),
    "tanh": Primitive(1, _increasing(np.tanh), "(1 - tanh(u)^2)*du", f"1/max({_COSH_SQUARED}, 0)"),
    # W is a Bernstein function (Kalugin, Jeffrey, Corless and Borwein, 2012), so |W′(z)| ≤ W′(x).
    "lambertw": Primitive(1, _lambertw, f"du*{_LAMBERTW_SLOPE.format('u')}", _LAMBERTW_SLOPE.format("x")),
}
