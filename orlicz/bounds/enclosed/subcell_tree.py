"""A tree of the subcells of one side, with what the lower bound needs to know of each node."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from orlicz.bounds.subcells import Subcells, hats
from orlicz.numerics.arrays import Array, Indices, group_sums, lattice
from orlicz.numerics.floats import EPS
from orlicz.solvers.engine.pairs import ROUNDING_MARGIN
from orlicz.solvers.kernels import pruning

CHILDREN = 4  # subcells or nodes in a node above them


class Nodes(NamedTuple):
    """One level of the tree. Node k has the children from k·`branching` on. Coordinates come first.

    On a node the potential is at most `top`, and at most `height` plus `slope` times the way from the middle.
    Its subcells have between `narrowest` and `widest` extents, and no weights on the corners of one have more
    than this `variance`. The corners are padded with the weight 0.
    """

    lo: Array
    hi: Array
    top: Array
    height: Array
    slope: Array
    narrowest: Array
    widest: Array
    bulge: Array
    variance: Array
    mass: Array
    weight: Array
    first: Indices  # the place of its first subcell among those at depth 0
    branching: int
    points: Array
    values: Array
    weights: Array


@dataclass(frozen=True, eq=False)
class Leaves:
    """Some `subcells` in an `order` that keeps neighbours together, with data at the corners of each."""

    subcells: Subcells
    order: Indices
    values: Array  # of the potential
    weights: Array  # the integrals of the hats against the reference measure
    masses: Array  # of whole subcells; below depth 0 only a guess
    first: Indices

    def halved(self, finer: Subcells, weights: Array) -> "Leaves":
        """Return the halves, on which the potential is the same function. `weights` are for all `finer`."""
        steps = lattice(2, finer.fine.dim)
        order, count = self.subcells.children(finer)[self.order].ravel(), len(steps)
        values = (self.values @ hats((steps[:, None] + steps).reshape(count**2, -1) / 2).T).reshape(-1, count)
        masses, first = np.repeat(self.masses / count, count), np.repeat(self.first, count)
        return Leaves(finer, order, values, weights[order], masses, first)

    def nodes(self, size: int, with_corners: bool) -> Nodes:
        """Return the level whose nodes hold `size` subcells."""
        low, high, bulge = (array[self.order] for array in self.subcells.enclosing)
        starts, dim, corners = np.arange(0, len(low), size), low.shape[1], self.subcells.corners[self.order]
        least, most = (partial(f.reduceat, indices=starts) for f in (np.minimum, np.maximum))
        lo, hi, bulge = least(low).T.copy(), most(high).T.copy(), most(bulge)
        envelopes, points = np.empty((len(starts), 3 * dim + 1)), self.subcells.points[corners.ravel()]
        pruning.envelopes(points.T.copy(), self.values.flatten(), size * 2**dim, False, envelopes)
        slope, off_centre = (
            envelopes[:, 2 * dim : -1].T.copy(),
            np.abs(lo / 2 + hi / 2 - envelopes[:, :dim].T),
        )
        margin = ROUNDING_MARGIN * most(np.abs(self.values).max(axis=1))
        height = envelopes[:, -1] + (np.abs(slope) * (off_centre + bulge + EPS * np.abs(hi))).sum(axis=0)
        z = points.reshape(*corners.shape, dim) - low[:, None]
        variance = ((z - z.mean(axis=1, keepdims=True)) ** 2).sum(axis=2).max(axis=1)
        return Nodes(
            *(lo, hi, most(self.values.max(axis=1)) + margin, height + margin, slope),
            *(least(high - low).T.copy(), most(high - low).T.copy(), bulge, most(variance)),
            *(group_sums(self.masses, size), group_sums(self.weights.sum(axis=1), size), self.first[starts]),
            CHILDREN if size > 1 else 2**dim,
            *(self._shared_corners(corners, size) if with_corners else [np.empty(0)] * 3),
        )

    def _shared_corners(self, corners: Indices, size: int) -> tuple[Array, Array, Array]:
        """Return the distinct corners of each node, as ``(d, n, K)``, with their values and weights."""
        points = self.subcells.points
        if size == 1:
            return np.moveaxis(points[corners], -1, 0).copy(), self.values, self.weights
        keys = (np.arange(len(corners)) // size)[:, None] * len(points) + corners
        distinct, example, which = np.unique(keys, return_index=True, return_inverse=True)
        counts = np.bincount(distinct // len(points))
        slots = np.arange(counts.max())
        table = (np.cumsum(counts) - counts)[:, None] + np.minimum(slots, counts[:, None] - 1)
        weights = np.bincount(which.ravel(), self.weights.ravel())[table] * (slots < counts[:, None])
        places = np.moveaxis(points[distinct % len(points)][table], -1, 0).copy()
        return places, self.values.ravel()[example][table], weights
