"""A tree of quadratic models that lie below a cost formula, grown where the potentials call for it.

By Taylor's formula about the centre of a pair of boxes, with the Hessian enclosed in H ± R,

    c(m + d) ≥ c(m) + ∇c(m)·d + d·Hd/2 − |d|·R|d|/2.

The last term is of third order, so one enclosure of a large box serves all the tiles in it. Across a kink an
affine model takes its place, and across a jump or a pole the least value.
"""

import itertools

import numpy as np

from orlicz.numerics.arrays import CACHE_BLOCK, Array, Indices, blocks, lattice
from orlicz.numerics.floats import HUGE
from orlicz.numerics.intervals import Intervals, outward
from orlicz.solvers.engine.pairs import ROUNDING_MARGIN, tier_sizes
from orlicz.solvers.kernels.models import FINAL, UNDIVIDED, Tiers, descend
from orlicz.solvers.kernels.pruning import BRANCHING, envelopes
from orlicz.transport.costs import Cost

_LOWEST_TIER = 1  # that is enclosed; computing all costs of a single tile is cheaper


class CostModels:
    """The models on points (d₁, N) and (d₂, M)."""

    def __init__(self, cost: Cost, x: Array, y: Array) -> None:
        self.cost, self.points, self.sizes = cost, (x, y), tier_sizes(max(x.shape[1], y.shape[1]))
        dim = len(x) + len(y)
        self.nodes, self.models = np.empty((0, 4), np.int64), np.empty((0, (dim + 1) ** 2))

    def tiles_above(self, alpha: Array, beta: Array, level: float) -> Indices:
        """Return the tiles on which α⊕β − c may pass `level`, in rising order."""
        x, y = map(self._tiers, self.points, (alpha, beta))
        if not len(self.nodes):
            self._add(np.array([[len(self.sizes) - 1, 0, 0]]), x, y)
        found, roots = [], np.zeros(1, np.int64)
        while len(roots):
            tiles, roots = descend(self.nodes, self.models, roots, x, y, level)
            found.append(tiles)
            if len(roots):
                self._divide(roots, x, y)
        return np.sort(np.concatenate(found))

    def _tiers(self, points: Array, potential: Array) -> Tiers:
        starts = np.cumsum([0, *(-(-len(potential) // size) for size in self.sizes)])
        groups = np.empty((starts[-1], 3 * len(points) + 1))
        for size, start, stop in zip(self.sizes, starts, starts[1:], strict=False):
            envelopes(points, potential, size, False, groups[start:stop])
        return Tiers(groups, starts)

    def _divide(self, parents: Indices, x: Tiers, y: Tiers) -> None:
        tier = self.nodes[parents, :1] - 1
        i, j = np.moveaxis(BRANCHING * self.nodes[parents, None, 1:3] + lattice(BRANCHING, 2), -1, 0)
        real = (i < np.diff(x.starts)[tier]) & (j < np.diff(y.starts)[tier])
        self.nodes[parents, 3] = len(self.nodes) + np.cumsum(real.sum(axis=1)) - real.sum(axis=1)
        self._add(np.column_stack([np.broadcast_to(tier, real.shape)[real], i[real], j[real]]), x, y)

    def _add(self, nodes: Indices, x: Tiers, y: Tiers) -> None:
        tier = nodes[:, 0]
        boxes = [
            side.groups[side.starts[tier] + which, : 2 * dim].T.reshape(2, dim, -1)
            for side, which, dim in zip((x, y), nodes.T[1:], self.cost.dims, strict=True)
        ]
        m, h = np.concatenate(boxes, axis=1)

        parts = [self._modelled(m[:, some], h[:, some]) for some in blocks(len(tier), 16, CACHE_BLOCK)]
        models, error, curved = map(np.concatenate, zip(*parts, strict=True))
        # A model is good enough once its error is below what the curvature costs the bound on a single tile.
        final = (tier <= _LOWEST_TIER) | (
            error <= curved * float(BRANCHING) ** (-2 * tier / max(self.cost.dims))
        )
        self.nodes = np.vstack([self.nodes, np.column_stack([nodes, np.where(final, FINAL, UNDIVIDED)])])
        self.models = np.vstack([self.models, models])

    @np.errstate(all="ignore")
    def _modelled(self, m: Array, h: Array) -> tuple[Array, Array, Array]:
        """Return the best models on the boxes m ± h, their errors beyond rounding, and their curved parts."""
        dim, count = m.shape
        second = list(itertools.combinations_with_replacement(range(dim), 2))
        whole, value = self.cost.enclosure.expand(list(map(outward, m - h, m + h)), second)
        central, _ = self.cost.enclosure.expand(list(map(Intervals, m)))

        def middle_and_radius(parts: list[Intervals]) -> tuple[Array, Array]:
            lo, hi = (
                np.array([np.broadcast_to(getattr(p, end), count) for p in parts]) for end in ("lo", "hi")
            )
            return lo / 2 + hi / 2, hi / 2 - lo / 2

        slopes, slope_radii = middle_and_radius([whole[k,] for k in range(dim)])
        gradient, gradient_radii = middle_and_radius([central[k,] for k in range(dim)])
        hessian, radii = middle_and_radius([whole[min(pair), max(pair)] for pair in np.ndindex(dim, dim)])
        areas = (h[:, None] * h).reshape(dim * dim, -1) / 2
        errors = np.fmin(
            [
                np.broadcast_to(whole.value.hi - whole.value.lo, count) / 2,
                (slope_radii * h).sum(axis=0),
                (gradient_radii * h).sum(axis=0) + (radii * areas).sum(axis=0),
            ],
            np.inf,
        )
        order, error = errors.argmin(axis=0), errors.min(axis=0)
        gradient, hessian = np.choose(order, [0, slopes, gradient]), np.where(order == 2, hessian, 0)
        curved = (np.abs(hessian) * areas).sum(axis=0)
        # The solver's costs are rounded, by about the width of their enclosure at a point.
        lowest = np.where(order == 0, whole.value.lo, value.lo - error)
        rounding = 4 * np.nan_to_num(value.hi - value.lo, posinf=0)
        rounding = rounding + ROUNDING_MARGIN * (np.abs(lowest) + (np.abs(gradient) * h).sum(axis=0) + curved)
        lowest = np.fmax(np.minimum(lowest - rounding, HUGE), -np.inf)
        return (
            np.vstack([m, gradient, hessian, lowest]).T,
            np.where(error < np.inf, error - rounding, np.inf),
            curved,
        )
