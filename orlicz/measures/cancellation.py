"""Evaluating a formula whose terms cancel, as those of (1 − cos x)/x² do near 0.

A bound on the rounding error is carried along with the values. Where it is too large, the formula is
evaluated again in multiple precision.
"""

import math
import warnings
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import sympy

from orlicz.arguments import Array
from orlicz.errors import AccuracyWarning
from orlicz.formulas.precise import evaluate, limit_at
from orlicz.formulas.vectorized import operation, vectorize
from orlicz.formulas.writer import formula_text
from orlicz.young.pieces import T
from orlicz.young.stable import StableFormula

_EPS = float(np.finfo(float).eps)
_ACCURACY = 1e-11
_NEAR_ZERO = 0.05
_U = sympy.Symbol("u", real=True)
_MOST_POINTS = 5000  # about a second of multiple precision


def may_cancel(expr: sympy.Expr, variables: Sequence[str], probes: Sequence[Array]) -> bool:
    """Tell whether `expr` loses digits at `probes`, or has a quotient that may magnify a loss elsewhere."""
    sums = _rounded_sums(expr)
    if not sums:
        return False
    if any(not power.exp.is_nonnegative and not power.base.is_positive for power in expr.atoms(sympy.Pow)):
        return True
    values, errors = _ErrorBound(expr, variables)(probes)
    return bool((errors > _ACCURACY * np.nanmax(np.abs(values), initial=0)).any())


class CarefulFormula:
    """A formula on arrays, accurate relative to the larger of its value and its size at `probes`."""

    def __init__(self, expr: sympy.Expr, variables: Sequence[str], probes: Sequence[Array]) -> None:
        self._expr, self._variables, self._probes = expr, tuple(variables), probes
        self._plain, self._bound = vectorize(expr, variables), _ErrorBound(expr, variables)
        values, errors = self._bound(probes)
        self._size = float(np.median(np.where(np.abs(values) > errors, np.abs(values), 0)))
        # Factors that depend on one polynomial alone, such as x − y, can be tabulated together.
        factors: dict[sympy.Expr | None, sympy.Expr] = {}
        for factor in sympy.Mul.make_args(expr):
            argument = _argument(factor)
            factors[argument] = factors.get(argument, 1) * factor
        self._factors = [(u, factor, _ErrorBound(factor, variables)) for u, factor in factors.items()]

    def __reduce__(self) -> tuple[Any, ...]:
        return CarefulFormula, (self._expr, self._variables, self._probes)

    def __call__(self, *arrays: Any) -> Array:
        """Evaluate at one array for each variable."""
        given = np.broadcast_arrays(*(np.asarray(array, dtype=np.float64) for array in arrays))
        values, errors = self._bound(given)
        lost = (errors > _ACCURACY * np.maximum(np.abs(values), self._size)) | (errors == math.inf)
        if lost.any():
            with np.errstate(all="ignore"):
                points = [array[lost] for array in given]
                values[lost] = math.prod(self._precise(*factor, points) for factor in self._factors)
        if (indeterminate := ~np.isfinite(values)).any():
            values[indeterminate] = self._plain(*(array[indeterminate] for array in given))
        return values

    def _precise(
        self, argument: sympy.Expr | None, factor: sympy.Expr, bound: "_ErrorBound", points: list[Array]
    ) -> Array:
        values, errors = bound(points)
        lost = ~(errors <= 0.1 * _ACCURACY * np.abs(values)) | (errors == math.inf)
        names = self._variables
        if argument is not None and lost.any():
            points = [vectorize(argument, names)(*points)]
            for side in (1, -1):
                # Shells around a zero ask for thousands of points, each needing thousands of bits.
                if (near := lost & (side * points[0] > 0) & (side * points[0] < _NEAR_ZERO)).any():
                    values[near] = _near_zero(factor, argument, side)(side * points[0][near])
                    lost[near] = False
            factor, names = factor.xreplace({argument: _U}), (_U.name,)
        distinct, which = np.unique(np.transpose(points)[lost], axis=0, return_inverse=True)
        if len(distinct) > _MOST_POINTS:
            message = (
                f"{formula_text(self._expr)[:70]} loses digits to cancellation. Rewrite its differences."
            )
            warnings.warn(message, AccuracyWarning, stacklevel=2)
        else:
            found = [_settled(factor, names, tuple(point)) for point in distinct.tolist()]
            values[lost] = np.array(found)[which.ravel()]
        return values


def _argument(expr: sympy.Expr) -> sympy.Expr | None:
    """Return the outermost polynomial through which alone `expr` depends on the variables."""
    for node in sympy.preorder_traversal(expr):
        exact = node.is_Symbol or (node is not expr and node.is_Add and node.is_polynomial())
        if exact and expr.xreplace({node: _U}).free_symbols == {_U}:
            return node
    return None


@lru_cache(maxsize=32)
def _near_zero(expr: sympy.Expr, argument: sympy.Expr, side: int) -> StableFormula:
    return StableFormula(expr.xreplace({argument: side * T}), 0, _NEAR_ZERO)


@lru_cache(maxsize=4 * _MOST_POINTS)
def _settled(expr: sympy.Expr, names: tuple[str, ...], point: tuple[float, ...]) -> float:
    """Evaluate with enough bits for a cancellation of order eight, at 0 or within rounding of any place."""
    at, size = dict(zip(names, point, strict=True)), max(64, *(abs(math.frexp(x)[1]) for x in point))
    value = float(evaluate(expr, at, 64 + 8 * size))
    return limit_at(expr, at) if math.isnan(value) else value


def _rounded_sums(expr: sympy.Expr) -> set[sympy.Basic]:
    """Return the sums that can cancel the rounding errors of their terms.

    Polynomials inside other functions are left out: their errors move a zero by no more than rounding x does.
    """
    factors = {expr, *(factor for product in expr.atoms(sympy.Mul) for factor in product.args)}
    return {
        node
        for node in expr.atoms(sympy.Add)
        if node.free_symbols
        and not all(term.is_nonnegative for term in node.args)
        and (not node.is_polynomial() or (node in factors and node.has(sympy.Pow)))
    }


class _ErrorBound:
    """Maps one array for each variable to the values in floats, and the errors that cancellation leaves."""

    def __init__(self, expr: sympy.Expr, variables: Sequence[str]) -> None:
        self._expr, self._variables, self._sums = expr, variables, _rounded_sums(expr)
        self._operations: dict[sympy.Basic, tuple[Callable[..., Any], Sequence[sympy.Basic]]] = {}

    def __call__(self, arrays: Sequence[Array]) -> tuple[Array, Array]:
        known = {sympy.Symbol(v, real=True): (x, None) for v, x in zip(self._variables, arrays, strict=True)}
        with np.errstate(all="ignore"):
            values, errors = self._at(self._expr, known)
        zero = np.zeros_like(arrays[0])
        return np.array(values + zero), zero if errors is None else np.array(errors + zero)

    def _at(self, node: sympy.Basic, known: dict[sympy.Basic, Any]) -> Any:
        if node in known:
            return known[node]
        if node not in self._operations:
            self._operations[node] = operation(node)
        function, parts = self._operations[node]
        results = [self._at(part, known) for part in parts]
        arguments = [value for value, _ in results]
        value, errors = function(*arguments), []
        if isinstance(node, sympy.Expr):
            if node in self._sums and function is not np.expm1:
                errors.append(_EPS * sum(map(np.abs, arguments)))
            for k, (argument, error) in enumerate(results):
                if error is not None:
                    moved = function(*arguments[:k], argument + 2 * error, *arguments[k + 1 :])
                    # 0/0 and 1/0 may both be what is left of a finite value.
                    unknown = (error == math.inf) | (~np.isfinite(value) & ~np.isnan(moved))
                    errors.append(np.where(unknown, math.inf, np.fmax(np.abs(moved - value) / 2, 0)))
        known[node] = value, sum(errors) if errors else None
        return known[node]
