"""What both bounds share: finer and finer subcells, and the choice of the pairs that are worth halving."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from orlicz.bounds.marginal import Marginal, integrate_marginals
from orlicz.bounds.subcells import Subcells, subdivide
from orlicz.geometry.points import pair_text
from orlicz.numerics.arrays import Array, Indices, Mask
from orlicz.numerics.floats import SQUARABLE
from orlicz.numerics.intervals import Intervals
from orlicz.transport.discrete import DiscreteProblem
from orlicz.transport.problem import Problem

_MOST_SUBCELLS = 2**15  # on a side; integrating a density over them takes about a tenth of a second
# Pairs of halves that one level of a whole bound may enclose, at about a microsecond each.
HALVING_BUDGET = 2**16


@dataclass(frozen=True, eq=False)
class Halvings:
    """The subcells of `sides` at depth 0, and their halves at each further depth, made on demand."""

    problem: Problem
    discrete: DiscreteProblem
    sides: tuple[Marginal, Marginal]
    rtol: float
    _made: dict[Any, Any] = field(default_factory=dict)

    def reaches(self, depth: int) -> bool:
        """Tell whether there are subcells at this depth."""
        meshes = [side.subcells.fine for side in self.sides]
        return not depth or max(mesh.size * 2 ** (depth * mesh.dim) for mesh in meshes) <= _MOST_SUBCELLS

    def subcells(self, depth: int) -> list[Subcells]:
        """Return the subcells of both sides."""
        return [subdivide(side.subcells.cells, self._parts(depth)) for side in self.sides]

    def marginals(self, depth: int) -> tuple[Marginal, Marginal]:
        """Return the integrals over the subcells of both sides."""
        if depth and depth not in self._made:
            arguments = self.problem, self.discrete, self._parts(depth), self.rtol
            self._made[depth] = integrate_marginals(*arguments, penalty=False)
        return self._made[depth] if depth else self.sides

    def _parts(self, depth: int) -> int:
        return self.sides[0].subcells.parts * 2**depth


def boxes_of(x: Any, y: Any, i: Indices, j: Indices) -> list[Intervals]:
    """Return the boxes of the pairs (i, j), for two sides with corners `lo` and `hi` of shape ``(d, n)``."""
    return [
        Intervals(lo[k], hi[k])
        for side, k in ((x, i), (y, j))
        for lo, hi in zip(side.lo, side.hi, strict=True)
    ]


def worth_halving(masses: Array, losses: Array, tolerance: float, most: float) -> Mask:
    """Choose at `most` so many pairs that lose the most, until the rest lose no more than `tolerance`."""
    scores = masses * np.fmin(losses, SQUARABLE)
    chosen = np.zeros(len(scores), dtype=bool)
    if scores.sum() > tolerance:
        order = np.argsort(scores)
        harmless = int(np.searchsorted(np.cumsum(scores[order]), tolerance, side="right"))
        chosen[order[max(harmless, len(scores) - int(most)) :]] = True
    return chosen


def place_of(boxes: Sequence[Intervals], k: Any, dim: int) -> str:
    """Say where the pair `k` lies, if x has `dim` coordinates."""
    middle = [box.lo[k] / 2 + box.hi[k] / 2 for box in boxes]
    return pair_text(middle[:dim], middle[dim:])
