"""Limits of formulas: exact from their series, or else estimated in multiple precision."""

import math
from functools import lru_cache
from typing import Any

import sympy

from orlicz.formulas.germs.germ import Germs, at_infinity, near
from orlicz.formulas.operations import unsupported
from orlicz.formulas.precise import context, evaluate
from orlicz.numerics.acceleration import aitken
from orlicz.young.symbolic.pieces import Sample, T


def _approach(expr: sympy.Expr, point: sympy.Expr, side: int) -> list[Any]:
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
    far, near, nearest = _approach(expr, point, side)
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


@lru_cache(maxsize=1024)
def _series_limit(
    expr: sympy.Expr, point: sympy.Expr, side: int, sample: tuple[Any, ...]
) -> sympy.Expr | None:
    def limit(germs: Germs) -> sympy.Expr:
        branch = germs.branch(near(expr, T, point, side))
        return branch if branch.is_infinite else germs.limit(germs(branch))

    found = at_infinity(limit, T, {symbol: (float(value),) * 2 for symbol, value in sample})
    return None if found is None or unsupported(found) is not None else found


def exact_limit(
    expr: sympy.Expr, point: sympy.Expr, side: int, sample: Sample | None = None
) -> sympy.Expr | None:
    """Return the one-sided limit from the formula's series, or None. `sample` settles parameters' signs."""
    return _series_limit(expr, point, side, tuple((sample or {}).items())) if expr.has(T) else expr
