"""The rules of differentiation, on intervals.

Derivatives are meant as distributions. At a kink the first derivative holds both slopes, and the second is
unbounded on the side to which the function bends. Across a jump or a pole both are unbounded on both sides.
So the mean value theorem and Taylor's formula hold on every box, and at worst say nothing.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from orlicz.numerics.intervals import ENTIRE, ZERO, Intervals, where

Axes = tuple[int, ...]  # () for the value, (i,) for a first derivative, and (i, j) with i ≤ j for a second
Rule = Callable[[Intervals, int], list[Intervals]]  # f and its derivatives at u, up to an order
_BEND = Intervals(np.float64(0), np.float64(np.inf))


class Truth(NamedTuple):
    """Where a condition holds on all of a box, and where on part of it. It depends on `axes` alone."""

    surely: Any
    possibly: Any
    axes: frozenset[int]


class Expansion:
    """Enclosures of a function and of the derivatives `wanted`, by their axes. Those left out are 0."""

    def __init__(self, parts: dict[Axes, Intervals], wanted: frozenset[Axes]) -> None:
        self.parts, self.wanted = parts, wanted

    def __getitem__(self, axes: Axes) -> Intervals:
        return self.parts.get(axes, ZERO)

    @property
    def value(self) -> Intervals:
        """The enclosure of the function itself."""
        return self.parts[()]

    def __neg__(self) -> "Expansion":
        return Expansion({axes: -part for axes, part in self.parts.items()}, self.wanted)

    def __add__(self, other: "Expansion") -> "Expansion":
        return self._summed([*self.parts.items(), *other.parts.items()])

    def __mul__(self, other: "Expansion") -> "Expansion":
        return self._summed(
            [
                (axes, a * b * 2 if len(left) == 1 and left == right else a * b)
                for left, a in self.parts.items()
                for right, b in other.parts.items()
                if (axes := tuple(sorted(left + right))) in self.wanted
            ]
        )

    def composed(self, rule: Rule) -> "Expansion":
        """Apply a function of one variable, by the chain rule."""
        value, *slopes = rule(self.value, max(map(len, self.wanted)) if len(self.parts) > 1 else 0)
        if not slopes:
            return Expansion({(): value}, self.wanted)
        if not np.all(bounded := value.bounded):
            slopes = [where(bounded, slope, ENTIRE) for slope in slopes]
        terms = [(axes, slopes[0] * part) for axes, part in self.parts.items() if axes]
        return self._summed([((), value), *terms, *((axes, slopes[1] * g) for axes, g in self._squares())])

    def maximum(self, other: "Expansion", value: Intervals | None = None) -> "Expansion":
        """Return the larger of two functions. `value` is a tighter enclosure of it, if there is one."""
        a, b = self.value, other.value
        value = value or Intervals(np.maximum(a.lo, b.lo), np.maximum(a.hi, b.hi))
        parts: dict[Axes, Intervals] = {(): value}
        first, second = a.lo >= b.hi, b.lo >= a.hi
        bends = dict((self + -other)._squares()) if len(self.wanted) > 1 else {}
        for axes in {*self.parts, *other.parts, *bends} - {()}:
            both = self[axes].hull(other[axes])
            both = both + _BEND * bends[axes] if axes in bends else both
            parts[axes] = where(first, self[axes], where(second, other[axes], both))
        return Expansion(parts, self.wanted)

    def chosen(self, truth: Truth, other: "Expansion") -> "Expansion":
        """Return the function that is this one where a condition holds, and `other` elsewhere."""
        parts, jumps = {}, {axes for axes in self.wanted if truth.axes.intersection(axes)}
        for axes in {*self.parts, *other.parts, *jumps}:
            both = ENTIRE if axes in jumps else self[axes].hull(other[axes])
            parts[axes] = where(truth.surely, self[axes], where(truth.possibly, both, other[axes]))
        return Expansion(parts, self.wanted)

    def meet(self, other: "Expansion") -> "Expansion":
        """Narrow to `other`, a second enclosure of the same function."""
        return Expansion({axes: part.meet(other[axes]) for axes, part in self.parts.items()}, self.wanted)

    def _squares(self) -> list[tuple[Axes, Intervals]]:
        """Return the products of two first derivatives that belong to the second ones wanted."""
        pairs = (axes for axes in sorted(self.wanted) if len(axes) == 2)
        present = ((i, j) for i, j in pairs if (i,) in self.parts and (j,) in self.parts)
        return [((i, j), self[i,].power(2) if i == j else self[i,] * self[j,]) for i, j in present]

    def _summed(self, terms: list[tuple[Axes, Intervals]]) -> "Expansion":
        parts: dict[Axes, Intervals] = {}
        for axes, term in terms:
            parts[axes] = parts[axes] + term if axes in parts else term
        return Expansion(parts, self.wanted)
