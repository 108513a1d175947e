"""The increasing map S of the kept cells that takes the trial plan's marginal to the density μ.

Let qμ be that marginal, scaled to the mass of μ on the kept cells, and R(x) the integral of qμ − μ up to x.
The mass of μ between x and S(x) is |R(x)|, and S′(x) = q(x)·μ(x)/μ(S(x)).

Most points stay in their cell. Those that may leave it lie in its *margins*, two short intervals at its
ends, and only they feel the jumps of μ and α from cell to cell.
"""

from typing import NamedTuple

import numpy as np

from .arithmetic import Array, Range, around, enclose, running_sums, total, up
from .evaluation import derivative, range_of
from .expressions import Expression, parse
from .primitives import exp
from .stated_problem import Parts, StatedProblem


class Shift(NamedTuple):
    """Bounds for S(x), for |S(x) − x|, for |α(S(x)) − α(x)|, and for the Jacobian of S against λ."""

    image: Range
    distance: Array
    potential: Array
    jacobian: Range


class Rearrangement:
    """The map on side k, for a trial plan with these `masses` and `residuals`. It `exists` if q > 0."""

    def __init__(self, problem: StatedProblem, k: int, masses: Range, residuals: Array) -> None:
        self._side = side = problem.sides[k]
        self._is_product, kept = problem.is_product, side.kept  # all arrays run over the kept cells
        self._density, own_masses = side.range_on_cells(side.density)[kept], side.masses[kept]
        scale = total(own_masses) / total(masses[kept])
        self._q = around(1, (enclose(residuals[kept]) / self._density).size) * scale
        self.exists = (self._q.lo > 0).all() and (self._q.hi < np.inf).all() and (self._density.lo > 0).all()

        # R at the edges. It is 0 at both ends, so it can be summed from either.
        excess = masses[kept] * scale - own_masses
        at_edges = running_sums(excess).meet(-running_sums(excess[::-1])[::-1])
        at_left, at_right = enclose(at_edges.size[:-1]), enclose(at_edges.size[1:])
        # Inside a cell, |R| is at most the mean of its bounds from the two edges.
        self._displaced = (at_left + at_right + own_masses * (self._q - 1).size) / 2
        # A point passes an edge only if the mass of qμ between them is below |R| there.
        local_density = self._q * self._density * side.radii[kept]
        self._margins = at_left / local_density, at_right / local_density

        # Cell j has the running masses from ends[j] to ends[j + 1]. So S maps into cells `first` to `last`.
        ends, own = running_sums(own_masses), np.arange(len(kept))
        images = ends + at_edges
        first = np.searchsorted(np.maximum.accumulate(ends.hi[1:]), images.lo[:-1], "left")
        last = np.searchsorted(np.maximum.accumulate(ends.lo[1:-1]), images.hi[1:], "right")
        self._staying = self._shift(own, own)
        self._leaving = self._shift(np.minimum(first, own), np.maximum(last, own))

    def on(self, parts: Parts, in_margins: bool) -> tuple[Array, Shift]:
        """Bound the length and the shift of the points of `parts` that stay in their cell, or of the rest."""
        cells, length = np.searchsorted(self._side.kept, parts.cells), 2 * parts.half
        if in_margins:
            left = (self._margins[0][cells] - (1 + parts.middle - parts.half)).hi
            right = (self._margins[1][cells] - (1 - parts.middle - parts.half)).hi
            length = np.minimum(up(np.maximum(left, 0) + np.maximum(right, 0)), length)
        shift = Shift(*(field[cells] for field in (self._leaving if in_margins else self._staying)))
        return (self._side.radii[parts.cells] * length).hi, shift

    def _shift(self, first: Array, last: Array) -> Shift:
        """Return the bounds for points that each cell sends into the cells from `first` to `last`."""
        side, kept = self._side, self._side.kept

        def max_reached(values: Array, stop: Array = last + 1) -> Range:
            return enclose([values[i:j].max() if i < j else 0 for i, j in zip(first, stop, strict=True)])

        # The length of the kept cells between x and S(x).
        travel = self._displaced * max_reached((enclose(1) / self._density).hi)

        def on_the_way(f: Expression) -> Range:
            values = side.range_on_cells(f)[kept]
            return Range(-max_reached(-values.lo).hi, max_reached(values.hi).hi)

        def change(f: Expression) -> Array:
            """Bound |f(S(x)) − f(x)| by the slopes and the jumps of f on the way, and by its range."""
            slopes = (side.range_on_cells(derivative(f, side.local)) / side.radii).size[kept]
            left, right = (range_of(f, **side.at(kept, enclose(end))) for end in (-1, 1))
            # Jump j lies between the kept cells j and j + 1, so at most last − first are passed.
            jumps = max_reached((left[1:] - right[:-1]).size, last) * (last - first)
            return np.minimum((travel * max_reached(slopes) + jumps).hi, 2 * on_the_way(f).radius)

        # The Jacobian is q(x) against μ⊗ν, and q(x)·μ(x)/μ(S(x)) against dx dy.
        logarithm = 0 if self._is_product else change(parse("log(f)", f=side.density))
        jacobian = self._q * exp(around(0, logarithm))
        return Shift(on_the_way(side.position), change(side.position), change(side.potential), jacobian)
