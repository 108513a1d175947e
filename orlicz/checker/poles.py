"""How fast an unbounded formula grows: for the poles of a density, and for Φ at ∞.

The result is a bound |f| ≤ C·wᵖ, in a function w ≥ 1. On the half-line t ≥ 1, w is t. On [−1, 1], w is 2/d,
where d is the distance to the nearest of n points of that interval. As d < δ on a set of measure at most
2nδ, the mean of wᵖ is at most (2n)ᵖ/(1 − p) for p < 1.
"""

from fractions import Fraction
from functools import cache
from typing import NamedTuple

import numpy as np

from .arithmetic import Range, enclose
from .evaluation import derivative, range_of
from .expressions import Expression, number, parse
from .primitives import power


class PowerBound(NamedTuple):
    """The bound |f| ≤ factor·w^order, with the number of `points` at which w is infinite."""

    factor: Range
    order: Fraction = Fraction(0)
    points: int = 0

    def mean(self, k: Fraction) -> float:
        """Bound the mean of |f|ᵏ over [−1, 1], for k ≥ 0."""
        p = k * self.order
        return (power(self.factor, k) * power(enclose(2 * self.points), p) / (1 - p)).hi if p < 1 else np.inf


def power_bound(formula: Expression, name: str, **variables: Range) -> PowerBound:
    """Bound a formula in the variable `name`, which ranges over [−1, 1] or over [1, ∞)."""

    @cache
    def of(node: Expression) -> PowerBound:
        if (size := range_of(node, **variables).size) < np.inf:
            return PowerBound(enclose(size))
        match node.operation, node.arguments:
            case "variable", _ if node.data == name:
                return PowerBound(enclose(1), Fraction(1))
            case "_negate" | "abs", (a,):
                return of(a)
            case "_add" | "max" | "_choose", (*_, a, b):
                f, g = of(a), of(b)
                return PowerBound(f.factor + g.factor, max(f.order, g.order), f.points + g.points)
            case "_multiply", (a, b):
                f, g = of(a), of(b)
                return PowerBound(f.factor * g.factor, f.order + g.order, f.points + g.points)
            case "log", (a,):  # |log a| ≤ (aᵟ + a⁻ᵟ)/(eδ); δ = 1/32 lets t log t admit poles up to 32/33
                return of(parse("12*(a^(1/32) + a^(-1/32))", a=a))
            case "xlogx", (a,):
                return of(parse("a*log(a)", a=a))
            case "power", (a,) if node.data > 0:
                return PowerBound(power(of(a).factor, node.data), of(a).order * node.data, of(a).points)
            case "power", (a,):
                return of_inverse(a, node.data)
        return PowerBound(enclose(np.inf))

    def of_inverse(a: Expression, k: Fraction) -> PowerBound:
        """Bound |a|ᵏ for k < 0."""
        match a.operation, a.arguments:
            case "abs", (u,):
                return of_inverse(u, k)
            case "power", (u,):
                return of(u ** number(a.data * k))
            case "_multiply", (u, v):
                return of(u ** number(k) * v ** number(k))
        # If |a′| ≥ m, then |a| ≥ m·d = 2m/w, for the distance d to the point where |a| is least.
        least_slope = abs(range_of(derivative(a, name), **variables)).lo if variables[name].hi == 1 else 0
        return PowerBound(power(enclose(least_slope) * 2, k), -k, 1)

    return of(formula)
