"""Repairing the digits that floats lose: cosh t − 1 near 0, (1 − cos x)/x², or log cosh t beyond 711.

There is one repair. The formula is evaluated again in multiple precision, and along a single variable those
values are tabulated. Where it is needed is found beforehand, by probes across all scales, for a function of
t > 0 that a solver calls often (`StableFormula`). In several variables no probes could, so a bound on the
error is carried along with each value (`accurate_formula`).
"""

import math
import warnings
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import sympy

from orlicz.errors import AccuracyWarning
from orlicz.formulas.callables import VectorizedCallable
from orlicz.formulas.precise import context, evaluate, limit_at
from orlicz.formulas.rounding_errors import ErrorBound
from orlicz.formulas.tracing import traced
from orlicz.formulas.vectorized import vectorize
from orlicz.formulas.writer import formula_text
from orlicz.numerics.arrays import Array
from orlicz.numerics.floats import LARGEST, LEAST_POSITIVE, LOG_LARGEST, LOG_LEAST_POSITIVE, SMALLEST, TINY
from orlicz.numerics.interpolation_table import InterpolationTable

_U = sympy.Symbol("u", positive=True)
_OUTWARD = np.concatenate([np.arange(0.37, 6, 0.7), np.geomspace(6.9, 705, 14)])
_PROBES = np.concatenate([-_OUTWARD[::-1], _OUTWARD])  # logarithms of t, off round numbers
_FAR = 10  # a logarithm from which errors only grow, so that a probe is right only by luck, as in 0 = 0
_PROBE_ACCURACY, _BOUND_ACCURACY = 1e-13, 1e-11  # conjugates are promised to 12 digits, integrals to 9
_FEW_BITS, _LARGE = 100, 1e2  # for large t, most errors are mild or come from overflow, and these bits do
_NEAR_ZERO = 0.05  # below it, shells around a zero ask for thousands of points, which a table serves
_MOST_POINTS = 5000  # about a second of multiple precision


class _Repair:
    """A formula in multiple precision. Given `edges`, it is tabulated against the log of its variable."""

    def __init__(self, expr: sympy.Expr, names: Sequence[str], edges: Any = None, mild: Any = ()) -> None:
        self._expr, self._names, self._edges, self._mild = expr, names, edges, mild
        self._decays = not expr.replace(sympy.log, lambda x: x).is_algebraic_expr()
        sizes = (abs(context().mag(float(n))) for n in expr.atoms(sympy.Number) if n != 0 and n.is_finite)
        self._spare_bits = 200 + 4 * min(max(sizes, default=0), 1100)
        self._table = InterpolationTable(self._logarithms, edges, lambda u: 10 * _PROBE_ACCURACY, most=16)

    def at(self, *point: float, extra: int = 0) -> Any:
        """Allow for cancellation of order eight near 0, of order two near ∞, and down to exp(-2t)."""
        lost = 0.0
        for t in map(abs, point):
            size = abs(math.frexp(t)[1])
            decay = 3 * min(t, 370) if self._decays else 0
            lost = max(lost, min(8 * size, 1100 + size if t < 1 else 200 + 2 * size) + decay)
        mild = any(self._mild) and self._mild[np.searchsorted(self._edges[1:-1], math.log(point[0]))]
        bits = 2 * _FEW_BITS if mild else self._spare_bits + int(lost) + extra
        return evaluate(self._expr, dict(zip(self._names, map(float, point), strict=True)), bits)

    def tabulated(self, t: Array) -> Array:
        logs, signs = self._table(np.log(t))[0]
        values, missing = np.exp(logs) * signs, np.isnan(logs)
        values[missing] = [float(self.at(x)) for x in t[missing].tolist()]
        return values

    def _logarithms(self, u: Array) -> Array:
        values = [self.at(t) for t in np.exp(np.clip(u, LOG_LEAST_POSITIVE, LOG_LARGEST)).tolist()]
        logs = np.array([float(context().log(abs(value))) for value in values])
        signs = np.array([-1.0 if value < 0 else 1.0 for value in values])
        return np.array([logs, np.where(logs < LOG_LEAST_POSITIVE, 1.0, signs)])


class StableFormula:
    """A smooth formula in one variable, to full relative accuracy, for flat arrays with start < t ≤ stop."""

    def __init__(self, expr: sympy.Expr, name: str, start: float, stop: float) -> None:
        self._plain, repair = vectorize(expr, [name], limits=False), _Repair(expr, [name])
        low, high = math.log(max(start, LEAST_POSITIVE)), math.log(min(stop, LARGEST))
        probes = _PROBES[(low < _PROBES) & (high > _PROBES)]
        t = np.exp(probes).tolist()
        precise = np.array([float(repair.at(x)) for x in t])
        with np.errstate(all="ignore"):
            # Rounding t alone moves the result by more when it is steep, as it is when huge or tiny.
            allowed = _PROBE_ACCURACY * (1 + np.abs(np.log(np.abs(precise) + TINY)) / 100)
            wrong = ~np.isclose(self._plain(t), precise, rtol=allowed, atol=SMALLEST, equal_nan=True)
        wrong |= np.logical_or.accumulate((wrong & (probes < -_FAR))[::-1])[::-1]
        wrong |= np.logical_or.accumulate(wrong & (probes > _FAR))
        rough = (float(evaluate(expr, {name: x}, _FEW_BITS)) if x > _LARGE else math.nan for x in t)
        mended = precise == list(rough)
        # From probes to the cells between them.
        bad, mild = np.r_[wrong, False] | np.r_[False, wrong], np.r_[mended, True] & np.r_[True, mended]
        edges, self._repairs = np.r_[low, probes, high], []
        for i, j in np.flatnonzero(np.diff(np.r_[False, bad, False])).reshape(-1, 2):
            ends = math.exp(edges[i]) if i else 0.0, math.exp(edges[j]) if j < len(bad) else math.inf
            self._repairs.append((*ends, _Repair(expr, [name], edges[i : j + 1], mild[i:j])))

    def __call__(self, t: Array) -> Array:
        """Evaluate at `t`."""
        values = self._plain(t)
        for first, last, repair in self._repairs:
            if (lost := np.flatnonzero((t >= first) & (t <= last))).size:
                values[lost] = repair.tabulated(t[lost])
        return values


def accurate_formula(
    expr: sympy.Expr, variables: Sequence[str], probes: Callable[[], Sequence[Array]]
) -> Callable[..., Array] | None:
    """Return a slower evaluation if `expr` cancels at the `probes`, or has a quotient to magnify a loss."""
    if not (bound := ErrorBound(expr, variables)).sums:
        return None
    values, errors = bound(probes())
    quotient = any(not p.exp.is_nonnegative and not p.base.is_positive for p in expr.atoms(sympy.Pow))
    if not (quotient or (errors > _BOUND_ACCURACY * np.nanmax(np.abs(values), initial=0)).any()):
        return None
    size = float(np.median(np.where(np.abs(values) > errors, np.abs(values), 0)))
    return _Watched(expr, tuple(variables), size)


def accurate_callable(
    f: Callable[..., Any], name: str, variables: Sequence[str], probes: Callable[[], Sequence[Array]]
) -> Callable[..., Array]:
    """Return a callable as a function of arrays, by way of its formula if it has one whose terms cancel."""
    function, expr = VectorizedCallable(f, name), traced(f, variables)
    if expr is None or (accurate := accurate_formula(expr, variables, probes)) is None:
        return function
    given, found = function(*probes()), vectorize(expr, variables)(*probes())
    return accurate if np.allclose(given, found, rtol=1e-6, atol=0, equal_nan=True) else function


class _Watched:
    """A formula on arrays, accurate relative to the larger of its value and `size`."""

    def __init__(self, expr: sympy.Expr, variables: tuple[str, ...], size: float) -> None:
        self._expr, self._variables, self._size = expr, variables, size
        self._plain, self._bound = vectorize(expr, variables), ErrorBound(expr, variables)
        # Factors that depend on one polynomial alone, such as x − y, can be tabulated together.
        factors: dict[sympy.Expr | None, sympy.Expr] = {}
        for factor in sympy.Mul.make_args(expr):
            argument = _argument(factor)
            factors[argument] = factors.get(argument, 1) * factor
        self._factors = [(u, factor, ErrorBound(factor, variables)) for u, factor in factors.items()]

    def __reduce__(self) -> tuple[Any, ...]:
        return _Watched, (self._expr, self._variables, self._size)

    def __call__(self, *arrays: Any) -> Array:
        given = np.broadcast_arrays(*(np.asarray(array, dtype=np.float64) for array in arrays))
        values, errors = self._bound(given)
        lost = (errors > _BOUND_ACCURACY * np.maximum(np.abs(values), self._size)) | (errors == math.inf)
        if lost.any():
            with np.errstate(all="ignore"):
                points = [array[lost] for array in given]
                values[lost] = math.prod(self._repaired(*factor, points) for factor in self._factors)
        if (indeterminate := ~np.isfinite(values)).any():
            values[indeterminate] = self._plain(*(array[indeterminate] for array in given))
        return values

    def _repaired(self, argument: Any, factor: sympy.Expr, bound: ErrorBound, points: list[Array]) -> Array:
        (values, errors), names = bound(points), self._variables
        lost = ~(errors <= _BOUND_ACCURACY / 10 * np.abs(values)) | (errors == math.inf)
        if argument is not None and lost.any():
            points = [vectorize(argument, names)(*points)]
            for side in (1, -1):
                if (near := lost & (side * points[0] > 0) & (side * points[0] < _NEAR_ZERO)).any():
                    repair = _repair(factor.xreplace({argument: side * _U}), (_U.name,))
                    values[near], lost[near] = repair.tabulated(side * points[0][near]), False
            factor, names = factor.xreplace({argument: sympy.Symbol(_U.name, real=True)}), (_U.name,)
        distinct, which = np.unique(np.transpose(points)[lost], axis=0, return_inverse=True)
        if len(distinct) > _MOST_POINTS:
            message = "loses digits to cancellation. Rewrite its differences."
            warnings.warn(f"{formula_text(self._expr)[:70]} {message}", AccuracyWarning, stacklevel=2)
        else:
            values[lost] = np.array([_value(factor, names, *at) for at in distinct.tolist()])[which.ravel()]
        return values


def _argument(expr: sympy.Expr) -> sympy.Expr | None:
    """Return the outermost polynomial through which alone `expr` depends on the variables."""
    for node in sympy.preorder_traversal(expr):
        exact = node.is_Symbol or (node is not expr and node.is_Add and node.is_polynomial())
        if exact and expr.xreplace({node: _U}).free_symbols == {_U}:
            return node
    return None


@lru_cache(maxsize=32)
def _repair(expr: sympy.Expr, names: tuple[str, ...]) -> _Repair:
    top = math.log(_NEAR_ZERO)
    return _Repair(expr, names, np.r_[math.log(LEAST_POSITIVE), _PROBES[top > _PROBES], top])


@lru_cache(maxsize=4 * _MOST_POINTS)
def _value(expr: sympy.Expr, names: tuple[str, ...], *point: float) -> float:
    """Evaluate with bits for a cancellation of order eight within rounding of any place."""
    value = float(_repair(expr, names).at(*point, extra=8 * 53))
    return limit_at(expr, dict(zip(names, point, strict=True))) if math.isnan(value) else value
