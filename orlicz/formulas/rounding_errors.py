"""A running bound on the error that cancellation leaves in a formula's values."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import sympy

from orlicz.formulas.vectorized import operation
from orlicz.numerics.arrays import Array
from orlicz.numerics.floats import EPS


class ErrorBound:
    """Maps one array for each variable to the values in floats, and the errors that cancellation leaves."""

    def __init__(self, expr: sympy.Expr, variables: Sequence[str]) -> None:
        self._expr, self._variables, self.sums = expr, variables, _rounded_sums(expr)
        self._operations: dict[sympy.Basic, tuple[Callable[..., Any], Sequence[sympy.Basic]]] = {}

    def __call__(self, arrays: Sequence[Array]) -> tuple[Array, Array]:
        """Evaluate at `arrays`."""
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
        value, errors = function(*arguments), list[Any]()
        if isinstance(node, sympy.Expr):
            if node in self.sums and function is not np.expm1:
                errors.append(EPS * sum(map(np.abs, arguments)))
            for k, (argument, error) in enumerate(results):
                if error is not None:
                    moved = function(*arguments[:k], argument + 2 * error, *arguments[k + 1 :])
                    # 0/0 and 1/0 may both be what is left of a finite value.
                    unknown = (error == math.inf) | (~np.isfinite(value) & ~np.isnan(moved))
                    errors.append(np.where(unknown, math.inf, np.fmax(np.abs(moved - value) / 2, 0)))
        known[node] = value, sum(errors) if errors else None
        return known[node]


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
