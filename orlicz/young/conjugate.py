"""The convex conjugate of a function that is ∞ on the negative axis."""

import math
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy

from orlicz.arguments import float_array
from orlicz.errors import AccuracyWarning
from orlicz.numerics.arrays import Array
from orlicz.young.definitions import Definition
from orlicz.young.evaluators.evaluator import Jet
from orlicz.young.families import condition_text
from orlicz.young.symbolic.pieces import S


def points(values: Any, name: str) -> Array:
    """Return the argument of a function as a float array, without copying one that already is."""
    plain = type(values) is np.ndarray and values.dtype == np.float64
    return values if plain else float_array(values, name)


def scalar_or_array(values: Array) -> Any:
    """Return a float for a single point."""
    return values if values.ndim else float(values)


class Conjugate:
    r"""The function :math:`\tilde\Phi^*(s) = \sup_{t \ge 0} st - \Phi(t)` on the whole real line.

    It takes scalars and arrays. Its values never depend on whether a closed form exists or was asked
    for. Where they exceed the largest float, they are ∞.

    Examples
    --------
    >>> import orlicz
    >>> conjugate = orlicz.power(2).conjugate()
    >>> conjugate([-1, 3]), conjugate.derivative(3), conjugate.expr
    (array([0. , 4.5]), 3.0, Piecewise((0, s <= 0), (s**2/2, True)))
    """

    def __init__(self, definition: Definition, symbols: Mapping[sympy.Symbol, sympy.Symbol]) -> None:
        self._definition, self._symbols = definition, symbols

    def __call__(self, s: Any) -> Any:
        """Return the conjugate at `s`."""
        return scalar_or_array(self.jet(s)[0])

    def derivative(self, s: Any) -> Any:
        """Return the least t at which the supremum is attained, the generalized inverse of φ at `s`."""
        return scalar_or_array(self.jet(s)[1])

    def jet(self, s: Any) -> Jet:
        """Return the value, the derivative and the second derivative at `s`, as three arrays."""
        s = points(s, "s")
        evaluator = self._definition.evaluator
        if evaluator.last_known_slope < math.inf and (s > evaluator.last_known_slope).any():
            warnings.warn(
                f"The callable overflows beyond t = {evaluator.trusted[1]:.4g}, so its conjugate beyond s = "
                f"{evaluator.last_known_slope:.4g} is extrapolated. Give a formula, or avoid the overflow.",
                AccuracyWarning,
                stacklevel=3,
            )
        value, first, second = evaluator.jet(s.ravel())
        return value.reshape(s.shape), first.reshape(s.shape), second.reshape(s.shape)

    @property
    def threshold(self) -> float:
        """φ(0+), up to which the derivative is 0. It is −∞ for t log t."""
        return self._definition.evaluator.threshold

    @property
    def variable(self) -> sympy.Symbol:
        """The symbol in which `expr` is written."""
        return self._symbols[S]

    @property
    def expr(self) -> sympy.Expr | None:
        """The closed form, or None if none is found. The first use starts the search, which is bounded."""
        expr = self._definition.conjugate_expr
        return None if expr is None else expr.xreplace(self._symbols)

    def __repr__(self) -> str:
        condition = self._definition.conjugate_condition
        proviso = "" if condition is None else f", for {condition_text(condition)}"
        return f"<conjugate of {self._definition.label}{proviso}>"

    def _repr_latex_(self) -> str | None:
        if (expr := self.expr) is None:
            return None
        condition = self._definition.conjugate_condition
        proviso = "" if condition is None else rf"\quad \text{{for }} {sympy.latex(condition)}"
        return rf"$\tilde\Phi^*({sympy.latex(self.variable)}) = {sympy.latex(expr)}{proviso}$"
