"""The range and the derivative of a formula."""

from collections.abc import Callable
from functools import cache, lru_cache
from typing import Any

import numpy as np

from .arithmetic import Range, enclose
from .expressions import ONE, ZERO, Expression, number, parse
from .primitives import PRIMITIVES, power

PI = Range(np.float64(np.pi), np.nextafter(np.pi, 4))


def on_ranges(node: Expression, *arguments: Range) -> Range:
    """Return the range of one operation."""
    if not arguments:
        return enclose(node.data) if node.operation == "number" else PI
    if node.operation == "power":
        return power(arguments[0], node.data)
    return PRIMITIVES[node.operation].on_ranges(*arguments)


def evaluate(formulas: list[Expression], variables: dict[str, Any], operate: Callable = on_ranges) -> list:
    """Carry out the operations of some formulas. A part that they share is computed once."""
    known: dict[Expression, Any] = {}
    return [_value(formula, variables, operate, known) for formula in formulas]


def _value(node: Expression, variables: dict[str, Any], operate: Callable, known: dict) -> Any:
    if node not in known:
        arguments = [_value(argument, variables, operate, known) for argument in node.arguments]
        known[node] = variables[node.data] if node.operation == "variable" else operate(node, *arguments)
    return known[node]


def range_of(formula: Expression, **variables: Range) -> Range:
    """Return a range that holds all values of a formula on a box, in the shape of the variables."""
    shape = np.broadcast_shapes(*(np.shape(value.lo) for value in variables.values()))
    return evaluate([formula], variables)[0].moved(lambda end: np.broadcast_to(end, shape))


@lru_cache(maxsize=32)
def derivative(formula: Expression, name: str) -> Expression:
    """Return the derivative by the variable `name`.

    Its range on a box holds all difference quotients in the box, also across kinks, jumps and poles. So if
    that range is bounded, it gives a Lipschitz constant, and if it is not negative, the formula increases.
    """

    @cache
    def of(node: Expression) -> Expression:
        slopes = {f"d{key}": of(argument) for key, argument in zip("uvw", node.arguments, strict=False)}
        if all(slope is ZERO for slope in slopes.values()):
            return ONE if node.data == name else ZERO
        parts = dict(zip("uvw", node.arguments, strict=False)) | slopes
        if node.operation != "power":
            return parse(PRIMITIVES[node.operation].derivative, **parts)
        # Across a pole the quotients have both signs. So has the range of uᵏ/u, but not always that of uᵏ⁻¹.
        return parse("k*u^k/u*du" if node.data < 0 else "k*u^(k - 1)*du", k=number(node.data), **parts)

    return of(formula)
