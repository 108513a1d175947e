"""The interpolation error Σ λₖ(x) λₗ(y) c(xₖ, yₗ) - c(x, y) of a cost, measured on each pair of subcells.

A parabola is fitted along each axis, and three more probes show how much the parabolas miss, as at a kink.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy import sparse

from orlicz.bounds.subcells import Subcells, hats, sums_at
from orlicz.numerics.arrays import Array, Indices
from orlicz.transport.costs import Cost

# A kink along a diagonal of a pair of subcells errs by at most this many times the misfit at the probes.
_SAFETY = 3.0


def probe_points(subcells: Subcells) -> tuple[Array, Array]:
    """Return the local coordinates of the probes, and the probes of all subcells, ``(probes, subcells, d)``.

    They are the first corner, two inner points, and the middles of the edges that leave the first corner.
    """
    dim = subcells.fine.dim
    # Counting from the far corner keeps clear of the edge that the charts of triangles and discs collapse.
    local = 1 - np.vstack([np.zeros(dim), np.full(dim, 0.25), np.full(dim, 0.75), np.eye(dim) / 2])
    return local, np.array([subcells.at(t) for t in local])


@dataclass(frozen=True, eq=False)
class SubcellGroup:
    """Some of the subcells of one side, with their corners numbered afresh."""

    subcells: Indices
    vertices: Indices
    points: Array
    corners: Indices
    local: Array
    probes: Array

    @classmethod
    def of(cls, whole: Subcells, probes: tuple[Array, Array], subcells: Indices) -> "SubcellGroup":
        """Select `subcells`, given the `probe_points` of the whole side."""
        vertices, corners = np.unique(whole.corners[subcells], return_inverse=True)
        points = whole.points[vertices]
        return cls(
            subcells, vertices, points, corners.reshape(len(subcells), -1), probes[0], probes[1][:, subcells]
        )

    @cached_property
    def interpolation(self) -> list[sparse.csr_array]:
        """For each probe, the matrix that takes values at the corners to values at the probes."""
        return [self.gather(np.broadcast_to(w, self.corners.shape)) for w in hats(self.local)]

    @cached_property
    def around(self) -> Indices:
        """The subcells around each corner, one column for a corner, padded by repetition."""
        touching = self.gather(np.ones(self.corners.shape)).tocsc()
        counts = np.diff(touching.indptr)
        return touching.indices[
            touching.indptr[:-1] + np.minimum(np.arange(counts.max())[:, None], counts - 1)
        ]

    def gather(self, weights: Array) -> sparse.csr_array:
        """Return the matrix that forms a weighted sum over the corners of each subcell."""
        kept = weights != 0
        entries = weights[kept], self.corners[kept], np.r_[0, np.cumsum(kept.sum(axis=1))]
        return sparse.csr_array(entries, shape=(len(self.subcells), len(self.points)))

    def to_points(self, values: Array) -> Array:
        """Add up, at each corner, values given for the corners of all the side's subcells."""
        return sums_at(self.corners, values[self.subcells], len(self.points))


@dataclass(frozen=True, eq=False)
class CostSamples:
    """A cost on two groups: at the `corners`, at the `probes` of each pair of subcells, and its error there.

    The error is Σ 4t(1 - t)·bend over the axes of x and then of y, give or take the `margin`. Where the cost
    is infinite in part of a pair, the margin is infinite and the bends are 0.
    """

    corners: Array
    probes: list[Array]
    bends: list[Array]
    margin: Array


def sample_cost(cost: Cost, x: SubcellGroup, y: SubcellGroup) -> CostSamples:
    """Measure the error of `cost` on all pairs of subcells of two groups."""
    corners, probes = cost.matrix(x.points, y.points), []

    @cache
    def along_y(j: int) -> Array:
        return np.ascontiguousarray((y.interpolation[j] @ corners.T).T)

    def overshoot(i: int, j: int) -> Array:
        probes.append(cost.matrix(x.probes[i], y.probes[j]))
        return x.interpolation[i] @ along_y(j) - probes[-1]

    bends = [overshoot(i, 0) for i in range(3, len(x.local))] + [
        overshoot(0, j) for j in range(3, len(y.local))
    ]
    fitted = 0.75 * sum(bends)
    # A kink can agree with the parabola at one of the two inner points of an axis, but not at both.
    margin = _SAFETY * np.maximum.reduce(
        [np.abs(overshoot(i, j) - fitted) for i, j in ((1, 1), (2, 1), (2, 2))]
    )
    if not np.isfinite(margin.max()):
        wall = ~np.isfinite(margin)
        margin[wall] = np.inf
        for bend in bends:
            bend[wall] = 0
    return CostSamples(corners, probes, bends, margin)


def cost_from_below(samples: CostSamples, x: SubcellGroup, y: SubcellGroup) -> Array:
    """Return corner values whose interpolant lies nowhere above the cost."""
    overshoot = sum(np.maximum(bend, 0) for bend in samples.bends) + samples.margin
    if (floor := _floor_at_jumps(samples, x, y)) is None:
        return samples.corners - _greatest_around(overshoot, x, y)
    overshoot[np.isinf(overshoot) | np.isfinite(floor)] = 0
    return np.minimum(samples.corners - _greatest_around(overshoot, x, y), -_greatest_around(-floor, x, y))


def _floor_at_jumps(samples: CostSamples, x: SubcellGroup, y: SubcellGroup) -> Array | None:
    """Return a constant below the cost on each pair of subcells where it jumps, and ∞ on the others.

    A margin as large as a jump would not shrink with the mesh.
    """

    def values(i: Indices, j: Indices) -> Array:
        corners = samples.corners[x.corners[i].T[:, None], y.corners[j].T]
        return np.vstack([corners.reshape(-1, len(i)), *(probe[i, j] for probe in samples.probes)])

    # Between its samples the cost may dip by about as much as it varies across ordinary pairs.
    some = np.linspace(0, samples.margin.size - 1, 509).astype(np.int64)
    spreads = np.ptp(values(*np.divmod(some, samples.margin.shape[1])), axis=0)
    dip = 2 * np.median(spreads[np.isfinite(spreads)]) if np.isfinite(spreads).any() else 0.0
    i, j = np.nonzero(samples.margin > 4 * dip)
    if not len(i):
        return None
    seen = values(i, j)
    least, greatest = seen.min(axis=0), seen.max(axis=0)
    # At a cusp, which may go far deeper than its samples, they do not fall into two tight groups.
    grouped = np.all((seen <= least + dip) | (seen >= greatest - dip), axis=0) & (greatest - least > 4 * dip)
    floor = np.full(samples.margin.shape, np.inf)
    floor[i, j] = np.where(grouped | np.isinf(greatest), least - dip, np.inf)
    return floor


def _greatest_around(values: Array, x: SubcellGroup, y: SubcellGroup) -> Array:
    for axis, around in enumerate((x.around, y.around)):
        greatest = values.take(around[0], axis=axis)
        for subcells in around[1:]:
            np.maximum(greatest, values.take(subcells, axis=axis), out=greatest)
        values = greatest
    return values
