"""The elementary functions of one variable with their first two derivatives, on intervals."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import sympy

from orlicz.formulas.enclosures.expansion import Rule
from orlicz.formulas.operations import ANALYTIC
from orlicz.formulas.precise import evaluate
from orlicz.numerics.floats import EPS
from orlicz.numerics.intervals import ENTIRE, ZERO, Intervals, outward, where

_SPECIAL = 1e-12  # a relative error that covers SciPy's special functions, far out too
_ROUNDED_EXPONENT = 400 * EPS  # rounding p changes x^p by half an EPS times its logarithm, at most 745
_GAMMA_MINIMUM = (1.4616321449683622, 0.885603194410888)  # its place, and its value rounded down


def constant(node: sympy.Expr) -> Intervals:
    """Return the tightest enclosure of a constant."""
    precise = evaluate(node, {})
    value = np.float64(precise)
    exact = node.is_Number and precise == value and math.isfinite(value)
    return Intervals(value) if exact else outward(value, value, underflow=True)


def power(p: sympy.Expr) -> Rule:
    """Return the rule for a constant power."""
    factors = [constant(p), constant(p * (p - 1))]
    exponents = [constant(p - k) for k in range(3)]

    def raised(u: Intervals, q: Intervals) -> Intervals:
        if q.lo == q.hi:
            return u.power(float(q.lo))
        # The ends cannot both be whole numbers, for which negative bases would count.
        return u.power(float(q.lo if q.lo % 1 else q.hi), _ROUNDED_EXPONENT * 4)

    def rule(u: Intervals, order: int) -> list[Intervals]:
        slopes = (factors[k] * raised(u, exponents[k + 1]) for k in range(order))
        return [raised(u, exponents[0]), *slopes]

    return rule


def _rule(value: Callable[[Intervals], Intervals], *slopes: Callable[..., Intervals]) -> Rule:
    """Join a function and its derivatives, each given in terms of u and of those before it."""

    def rule(u: Intervals, order: int) -> list[Intervals]:
        found = [value(u)]
        for slope in slopes[:order]:
            found.append(slope(u, *found))
        return found

    return rule


def _monotone(name: str, domain: tuple[float, float] | None = None, **options: Any) -> Callable[..., Any]:
    return lambda u, *_: (u.within(*domain) if domain else u).increasing(ANALYTIC[name], **options)


def _step(f: Callable[[Any], Any]) -> Rule:
    def slope(u: Intervals, value: Intervals, *_: Intervals) -> Intervals:
        return where(value.lo == value.hi, ZERO, ENTIRE)

    return _rule(lambda u: Intervals(f(u.lo), f(u.hi)), slope, slope)


def _sin(u: Intervals, *_: Intervals) -> Intervals:
    return u.wave(np.sin, math.pi / 2)


def _cos(u: Intervals, *_: Intervals) -> Intervals:
    return u.wave(np.cos, 0)


def _cosh(u: Intervals, *_: Intervals) -> Intervals:
    return abs(u).increasing(np.cosh, least=1)


def _root(u: Intervals) -> Intervals:
    """Return 1/√u."""
    return u.power(-0.5)


def _arc_bend(u: Intervals, value: Intervals, slope: Intervals) -> Intervals:
    """Return the second derivative of asin or acos, and up to its sign that of asinh or acosh."""
    return u * slope.power(3)


def _bell(u: Intervals, sign: int) -> Intervals:
    return _exp(u.power(2) * sign) * constant(2 / sympy.sqrt(sympy.pi))


def _x_log_x(u: Intervals) -> Intervals:
    """Return u log |u|, whose extremes ∓1/e lie at ±1/e."""
    ends = [Intervals(x) * _log(abs(Intervals(x))) for x in (u.lo, u.hi)]
    result = ends[0].hull(ends[1])
    for sign in (1, -1):
        turn = constant(sign / sympy.E)
        result = where((u.lo <= turn.hi) & (u.hi >= turn.lo), result.hull(-turn), result)
    return result


def _gamma(u: Intervals) -> Intervals:
    """Return Γ, which is convex for u > 0, and is reflected there from u < 1."""

    def convex(u: Intervals) -> Intervals:
        ends = ANALYTIC["gamma"](np.maximum(u.lo, 0)), ANALYTIC["gamma"](np.maximum(u.hi, 0))
        least = np.where((u.lo < _GAMMA_MINIMUM[0]) & (u.hi > _GAMMA_MINIMUM[0]), _GAMMA_MINIMUM[1], np.inf)
        return outward(np.minimum(np.minimum(*ends), least), np.maximum(*ends), _SPECIAL)

    pi = constant(sympy.pi)
    return where(u.lo >= 0, convex(u), where(u.hi < 1, pi / (_sin(pi * u) * convex(1 - u)), ENTIRE))


def _polygamma(u: Intervals, order: int) -> Intervals:
    """Return ψ or ψ′, which are monotone for u > 0. ψ has a zero, so its error is absolute too."""
    from scipy.special import polygamma

    rising = u.increasing(lambda x: (-1) ** order * polygamma(order, np.abs(x)), error=_SPECIAL)
    return where(u.lo > 0, rising * (-1) ** order + Intervals(-_SPECIAL, _SPECIAL), ENTIRE)


def lambert(branch: int) -> Rule:
    """Return the rule for a real branch of W. Near −1/e it is so steep that its argument is widened."""

    def value(u: Intervals) -> Intervals:
        u, sign = outward(u.lo, u.hi, 8 * EPS).within(-1 / math.e, 0 if branch else math.inf), 1 + 2 * branch
        return u.increasing(lambda x: sign * ANALYTIC["LambertW"](x, branch), -sign, error=_SPECIAL) * sign

    return _rule(
        value, lambda u, w: _exp(-w) / (1 + w), lambda u, w, d: -d.power(2) * (1 + (1 + w).power(-1))
    )


_exp, _log, _sinh = _monotone("exp", least=0), _monotone("log", (0, math.inf)), _monotone("sinh")

# By the name of the SymPy class. Other functions are written in terms of these.
RULES: dict[str, Rule] = {
    "exp": _rule(_exp, lambda u, v: v, lambda u, v, d: v),
    "log": _rule(_log, lambda u, v: u.within(0, math.inf).power(-1), lambda u, v, d: -d.power(2)),
    "sin": _rule(_sin, _cos, lambda u, v, d: -v),
    "cos": _rule(_cos, lambda u, v: -_sin(u), lambda u, v, d: -v),
    "sinh": _rule(_sinh, _cosh, lambda u, v, d: v),
    "cosh": _rule(_cosh, _sinh, lambda u, v, d: v),
    "tanh": _rule(
        _monotone("tanh", least=-1, most=1), lambda u, v: _cosh(u).power(-2), lambda u, v, d: -2 * v * d
    ),
    "asin": _rule(_monotone("asin", (-1, 1)), lambda u, v: _root(1 - u.power(2)), _arc_bend),
    "acos": _rule(
        lambda u: (-u).within(-1, 1).increasing(lambda x: np.arccos(-x), least=0),
        lambda u, v: -_root(1 - u.power(2)),
        _arc_bend,
    ),
    "atan": _rule(
        _monotone("atan"), lambda u, v: (1 + u.power(2)).power(-1), lambda u, v, d: -2 * u * d.power(2)
    ),
    "asinh": _rule(
        _monotone("asinh"), lambda u, v: _root(1 + u.power(2)), lambda u, v, d: -_arc_bend(u, v, d)
    ),
    "acosh": _rule(
        _monotone("acosh", (1, math.inf), least=0),
        lambda u, v: _root(u.power(2) - 1),
        lambda u, v, d: -_arc_bend(u, v, d),
    ),
    "atanh": _rule(
        _monotone("atanh", (-1, 1)),
        lambda u, v: (1 - u.power(2)).power(-1),
        lambda u, v, d: 2 * u * d.power(2),
    ),
    "erf": _rule(
        _monotone("erf", least=-1, most=1, error=_SPECIAL),
        lambda u, v: _bell(u, -1),
        lambda u, v, d: -2 * u * d,
    ),
    "erfc": _rule(
        lambda u: (-u).increasing(lambda x: ANALYTIC["erfc"](-x), 0, 2, _SPECIAL),
        lambda u, v: -_bell(u, -1),
        lambda u, v, d: -2 * u * d,
    ),
    "erfi": _rule(_monotone("erfi", error=_SPECIAL), lambda u, v: _bell(u, 1), lambda u, v, d: 2 * u * d),
    "gamma": _rule(
        _gamma,
        lambda u, v: v * _polygamma(u, 0),
        lambda u, v, d: v * (_polygamma(u, 0).power(2) + _polygamma(u, 1)),
    ),
    "sign": _step(np.sign),
    "floor": _step(np.floor),
    "ceiling": _step(np.ceil),
}
X_LOG_X = _rule(_x_log_x, lambda u, v: _log(abs(u)) + 1, lambda u, v, d: u.power(-1))
