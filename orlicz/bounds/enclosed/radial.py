"""Sharper bounds for a cost c = G(r) = g(r²) that depends on the distance r = |x − y| alone.

Enclosures of partial derivatives forget that the direction of x − y is a unit vector. The Hessian in x − y
has the eigenvalues G″ and G′/r. So if x − y is spread about a point with the variance ρ, the mean of c
exceeds its value there by at most ρ/2 times the larger of them, and by at most √ρ max |G′|. If g is concave,
the mean of c is at most g at the mean of r².
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import sympy

from orlicz.formulas.enclosures.enclosure import Enclosure, enclosure_of
from orlicz.numerics.arrays import Array
from orlicz.numerics.intervals import ZERO, Intervals


class Radial(NamedTuple):
    """G and g."""

    of_distance: Enclosure
    of_square: Enclosure

    def excess(self, boxes: Sequence[Intervals], variance: Array) -> Array:
        """Bound what a spread within the `boxes` of x and y adds to the cost at its centre."""
        r = _squared_distance(boxes).power(0.5)
        cost, _ = self.of_distance.expand([r], [(0, 0)])
        # Even if G is linear, the cost is a cone at r = 0.
        bend = np.maximum(np.maximum(cost[0, 0].hi, (cost[0,] / r).hi), 0)
        return np.fmin(bend * variance / 2, cost[0,].magnitude * np.sqrt(variance))

    def mean(self, boxes: Sequence[Intervals], centres: Sequence[Intervals], variance: Intervals) -> Array:
        """Bound the mean from above where g is concave, and give ∞ elsewhere."""
        cost, _ = self.of_square.expand([_squared_distance(boxes)], [(0, 0)])
        return np.where(
            cost[0, 0].hi <= 0, self.of_square([_squared_distance(centres) + variance]).hi, np.inf
        )


@lru_cache(maxsize=32)
def radial_form(formula: sympy.Expr, variables: tuple[str, ...]) -> Radial | None:
    """Return G and g if the formula shows that it has them."""
    symbols, dim = sympy.symbols(variables, real=True), len(variables) // 2
    if sum(name.startswith("x") for name in variables) * 2 != len(variables):
        return None
    first, *others = steps = sympy.symbols(f"_d:{dim}", real=True)
    r, s = sympy.symbols("_r _s", nonnegative=True)
    shifted = formula.xreplace({x: y + d for x, y, d in zip(symbols, symbols[dim:], steps, strict=False)})
    if shifted.xreplace({first: -first}) != shifted:
        return None
    g = shifted.xreplace({first: sympy.sqrt(s - sum(d**2 for d in others))})
    if g.free_symbols != {s}:
        return None
    return Radial(enclosure_of(g.xreplace({s: r**2}), (r.name,)), enclosure_of(g, (s.name,)))


def _squared_distance(boxes: Sequence[Intervals]) -> Intervals:
    dim = len(boxes) // 2
    return sum(((x - y).power(2) for x, y in zip(boxes[:dim], boxes[dim:], strict=True)), ZERO)
