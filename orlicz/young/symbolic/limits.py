"""Limits of smooth formulas, symbolic where SymPy's answer agrees with the numbers."""

import math
from typing import Any

import sympy

from orlicz.formulas.effort import attempt
from orlicz.formulas.operations import unsupported
from orlicz.formulas.precise import context, evaluate
from orlicz.numerics.acceleration import aitken
from orlicz.numerics.floats import TINY
from orlicz.young.symbolic.pieces import T, position

_PERIODIC = (sympy.sin, sympy.cos, sympy.tan, sympy.cot, sympy.sec, sympy.csc)
_HYPERBOLIC = (sympy.sinh, sympy.cosh, sympy.tanh, sympy.coth, sympy.sech, sympy.csch)


def approach(expr: sympy.Expr, point: sympy.Expr, side: int) -> list[Any]:
    """Return `expr` at three points that close in on `point`, from the right if `side` is 1."""
    mp, values = context(), []
    for power in (300, 600, 1200):
        bits = 300 + 3 * power
        with mp.workprec(bits):
            step = mp.ldexp(1, -power)
            t = 1 / step if point is sympy.oo else evaluate(point, {}, bits) + side * step
        values.append(evaluate(expr, {T.name: t}, bits))
    return values


def numerical_limit(expr: sympy.Expr, point: sympy.Expr, side: int) -> float:
    """Return the one-sided limit of a monotone `expr`, extrapolated if it converges slowly."""
    far, near, nearest = approach(expr, point, side)
    if not math.isfinite(nearest) or abs(nearest - near) <= 1e-30 * abs(nearest):
        return float(nearest)
    if abs(nearest - near) >= 0.8 * abs(near - far):
        return math.copysign(math.inf, nearest - near)
    if abs(nearest) < 0.1 * abs(near):
        return 0.0
    if abs(nearest - near) < 0.1 * abs(near - far):
        return float(nearest)
    estimate = aitken(far, near, nearest)
    return 0.0 if abs(estimate) < 0.2 * abs(nearest) else float(estimate)


def symbolic_limit(expr: sympy.Expr, point: sympy.Expr, side: int) -> sympy.Expr | None:
    """Return the one-sided limit as SymPy finds it, or None. The caller checks it against numbers."""
    if not expr.has(T):
        return expr
    if point is not sympy.oo:
        if _explodes(expr, point):
            return None
        direct = attempt(20_000, lambda: _continuous_value(expr, point))
        if direct is not None:
            return direct
    # SymPy's algorithm is complete for exponentials and logarithms, and unreliable for oscillations.
    waves = (wave.args[0] for wave in expr.atoms(*_PERIODIC))
    if any(point is sympy.oo or not wave.is_polynomial(T) for wave in waves):
        return None
    tame = expr.replace(lambda node: isinstance(node, _HYPERBOLIC), lambda node: node.rewrite(sympy.exp))
    limit = attempt(1_000_000, lambda: sympy.limit(tame, T, point, "+" if side > 0 else "-"))
    return None if limit is None or unsupported(limit) is not None or limit.has(T) else limit


def checked_limit(expr: sympy.Expr, point: sympy.Expr, side: int) -> sympy.Expr | None:
    """Return `symbolic_limit` if the values of `expr` are seen to approach it."""
    limit = symbolic_limit(expr, point, side)
    return limit if limit is not None and is_approached(expr, point, side, limit) else None


def is_approached(expr: sympy.Expr, point: sympy.Expr, side: int, limit: sympy.Expr) -> bool:
    """Tell whether the values of `expr` close in on `limit`."""
    if not expr.has(T):
        return True
    far, near, nearest = approach(expr, point, side)
    if limit.is_infinite:
        sign = 1 if limit > 0 else -1
        # Values that rise towards a finite limit do so by steps that shrink faster than this.
        rising = sign * (nearest - near) > max(0, 0.7 * sign * (near - far))
        return bool(rising or sign * nearest == math.inf)
    target = position(limit)
    return bool(abs(nearest - target) <= 0.95 * abs(near - target) + 1e-14 * abs(target) + TINY)


def _explodes(expr: sympy.Expr, point: sympy.Expr) -> bool:
    """Tell whether putting `point` in would have SymPy work out a huge power, which nothing can interrupt."""
    at = {symbol.name: 1.5 for symbol in expr.free_symbols | point.free_symbols}
    at[T.name] = evaluate(point, at, 100)
    exponents = (
        evaluate(power.exp, at, 100) for power in expr.atoms(sympy.Pow, sympy.exp) if power.exp.has(T)
    )
    return any(1000 < abs(exponent) < context().inf for exponent in exponents)


def _continuous_value(expr: sympy.Expr, point: sympy.Expr) -> sympy.Expr | None:
    """Substitute, provided that every part is finite there and no power is 0^0."""
    for node in sympy.postorder_traversal(expr):
        value = node.xreplace({T: point})
        if value.has(sympy.oo, -sympy.oo, sympy.zoo, sympy.nan):
            return None
        if node.is_Pow and node.exp.has(T) and node.base.xreplace({T: point}) == 0:
            return None
    return value
