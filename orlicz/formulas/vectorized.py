"""Expressions as functions of arrays.

An expression is carried out step by step on NumPy functions. No source code is generated, so nothing in
a formula or in a symbol's name can be run.
"""

import math
import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import sympy

from orlicz.formulas.enclosures.enclosure import enclosure_of
from orlicz.formulas.operations import NUMPY
from orlicz.formulas.precise import evaluate, limit_at
from orlicz.formulas.wide import Wide
from orlicz.numerics.arrays import Array
from orlicz.numerics.floats import FEW_EPS
from orlicz.numerics.intervals import outward

_Instruction = tuple[Callable[..., Any], list[int]]
_POWERS: dict[Any, Callable[[Any], Any]] = {
    2: np.square,
    -1: np.reciprocal,
    sympy.S.Half: np.sqrt,
    3: lambda x: x * x * x,
}
_FAILURES_TRIED = 8  # points without a limit that show a whole region where the formula is undefined


def on_rounded_points(expr: sympy.Expr, variables: Sequence[str]) -> Callable[..., Array]:
    """Vectorize `expr` for points that rounding may have taken out of its domain, as in acos(x·x)."""
    return _Forgiving(expr, tuple(variables), True)


def vectorize(expr: sympy.Expr, variables: Sequence[str], limits: bool = True) -> Callable[..., Array]:
    """Return `expr` as a picklable function of one array per variable.

    With `limits`, indeterminate forms such as 0·log 0, 0/0 and ∞/∞ from overflow are resolved. Where
    the expression is not real, the result is NaN.
    """
    return _Program(expr, tuple(variables), limits)


class _Program:
    def __init__(self, expr: sympy.Expr, variables: tuple[str, ...], limits: bool) -> None:
        self.expr, self.variables, self.limits = expr, variables, limits
        self.steps: list[_Instruction] = []
        self.slots: dict[sympy.Basic, int] = {}
        self.result = self._slot(expr)
        self.last_use = {slot: k for k, (_, slots) in enumerate(self.steps) for slot in slots}
        self.hides_overflow = any(log.has(sympy.exp, sympy.cosh, sympy.sinh) for log in expr.atoms(sympy.log))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.expr, self.variables, self.limits)

    def __call__(self, *arrays: Any) -> Array:
        given = [np.asarray(array, dtype=np.float64) for array in arrays]
        shape = np.broadcast_shapes(*(array.shape for array in given))
        with np.errstate(all="ignore"):
            values = np.asarray(self._run(given), dtype=np.float64)
            if values.shape != shape or self.result < len(given):
                values = np.array(np.broadcast_to(values, shape))
            doubtful = self._doubtful(values) if self.limits else np.False_
            if doubtful.any():
                points = [np.broadcast_to(array, shape)[doubtful] for array in given]
                values[doubtful] = self._resolved(points)
        return values

    def _doubtful(self, values: Array) -> Any:
        return ~np.isfinite(values) if self.hides_overflow else np.isnan(values)

    def _run(self, arrays: list[Any], outside: Any = None, snap: bool = False) -> Any:
        """Carry out the steps, and mark in `outside` the points where a function left its domain.

        With `snap`, its argument there moves to the nearest whole number, at which all domains end.
        """
        slots = list(arrays)
        for k, (function, used) in enumerate(self.steps):
            arguments = [slots[slot] for slot in used]
            slots.append(function(*arguments))
            if outside is not None and len(used) == 1:
                outside |= (left := np.isnan(slots[-1]) & np.isfinite(arguments[0]))
                slots[-1] = np.where(left, function(np.rint(arguments[0])), slots[-1]) if snap else slots[-1]
            for slot in used:
                if self.last_use[slot] == k:
                    slots[slot] = None
        return slots[self.result]

    def _resolved(self, points: list[Array]) -> Array:
        """Evaluate again, first with a wider range of exponents, then one point at a time."""
        if not points:
            return np.array(math.nan)
        outside = np.isnan(points).any(axis=0)
        self._run(points, outside)
        values = np.array(np.broadcast_to(np.asarray(self._run(list(map(Wide, points)))), outside.shape))
        left = self._doubtful(values) & ~outside
        distinct, which = np.unique(np.transpose(points)[left], axis=0, return_inverse=True)
        found, failures = np.full(len(distinct), math.nan), 0
        for k, point in enumerate(distinct.tolist()):
            found[k] = limit_at(self.expr, dict(zip(self.variables, point, strict=True)))
            failures += math.isnan(found[k])
            if failures == _FAILURES_TRIED:
                break
        values[left] = found[which.ravel()]
        return values

    def _slot(self, node: sympy.Basic) -> int:
        if node.is_Symbol:
            return self.variables.index(node.name)
        if node not in self.slots:
            function, parts = operation(node)
            self.steps.append((function, [self._slot(part) for part in parts]))
            self.slots[node] = len(self.variables) + len(self.steps) - 1
        return self.slots[node]


class _Forgiving(_Program):
    def _resolved(self, points: list[Array]) -> Array:
        """Take the value at the end of a domain, if the formula has it within rounding of the point."""
        values = super()._resolved(points)
        if points and np.isnan(values).any():
            snapped = self._run(points, np.zeros(len(values), dtype=bool), snap=True)
            near = enclosure_of(self.expr, self.variables)([outward(x, x, FEW_EPS) for x in points])
            values = np.where(np.isnan(values) & (near.lo <= snapped) & (snapped <= near.hi), snapped, values)
        return values


def operation(node: sympy.Basic) -> tuple[Callable[..., Any], Sequence[sympy.Basic]]:
    """Return the function that computes `node`, and its arguments."""
    if not node.free_symbols:
        constant = evaluate(node, {})
        value = np.float64(constant) if isinstance(node, sympy.Expr) else np.bool_(constant)
        return lambda: value, ()
    if isinstance(node, sympy.Piecewise):
        return _select, [part for pair in node.args for part in pair.args]
    if node.is_Pow and node.exp.is_number:
        exponent = float(node.exp)
        return _POWERS.get(node.exp, lambda x: x**exponent), [node.base]
    if node.is_Mul:
        return _product(node)
    if isinstance(node, sympy.log) and node.args[0].is_Add and node.args[0].as_coeff_Add()[0] == 1:
        return np.log1p, [node.args[0] - 1]
    if node.is_Add and len(node.args) == 2 and node.args[0] == -1 and isinstance(node.args[1], sympy.exp):
        return np.expm1, node.args[1].args
    return NUMPY[type(node).__name__], node.args


def _product(node: sympy.Mul) -> tuple[Callable[..., Any], Sequence[sympy.Basic]]:
    switches = [factor for factor in node.args if isinstance(factor, sympy.Piecewise)]
    if switches:
        # An indicator that is off silences its factor, which need not be defined there.
        rest = node.func(*(factor for factor in node.args if factor is not switches[0]))
        return lambda on, x: np.where(on == 0, 0.0, on * x), [switches[0], rest]
    for factor in node.args:
        if isinstance(factor, sympy.log) and factor.args[0] in node.args:
            rest = node.func(*(other for other in node.args if other not in (factor, factor.args[0])))
            if not any(power.exp.is_negative for power in rest.atoms(sympy.Pow)):
                return lambda x, log, c: c * np.where(x == 0, 0.0, x * log), [factor.args[0], factor, rest]
    below = [f for f in node.args if f.is_Pow and f.exp == -1 and f.free_symbols]
    if below:
        above = node.func(*(factor for factor in node.args if factor is not below[0]))
        return operator.truediv, [above, below[0].base]
    return NUMPY["Mul"], node.args


def _select(*parts: Any) -> Any:
    result: Any = math.nan
    for value, where in zip(parts[-2::-2], parts[::-2], strict=True):
        result = np.where(where, value, result)
    return result
