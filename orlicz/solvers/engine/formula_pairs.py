"""Pairs whose cost is a formula. Enclosures prune them, and the costs that remain are computed once."""

import numpy as np
from numpy.typing import NDArray

from orlicz.numerics.arrays import CACHE_BLOCK, Array, Indices, blocks
from orlicz.solvers.engine.cost_models import CostModels
from orlicz.solvers.engine.pairs import Pairs, PointPairs, listed_costs
from orlicz.solvers.engine.tiles import FunctionPairs, MatrixPairs
from orlicz.solvers.kernels.models import columns_above, stored_costs
from orlicz.solvers.kernels.panel_types import Costs, Panels
from orlicz.solvers.kernels.pruning import LEAF
from orlicz.solvers.kernels.threads import in_parallel
from orlicz.transport.costs import Cost

_TABULATED = 2**22  # pairs; up to here all costs are computed once and kept
_ENCLOSED = 2**20  # pairs from which enclosures are quicker than that
_MOST_DIMENSIONS = 3  # in more, boxes round a few points are too large to rule much out
_MOST_STORED = 2**18  # tiles, which take 512 MiB; the costs of more are computed anew in each pass
_ROOM = 1.5  # of a new store, over the tiles in use


class FormulaPairs(FunctionPairs):
    """A formula on points (N, d₁) and (M, d₂)."""

    height, chunk, pruned = LEAF, 2 * CACHE_BLOCK, True

    def __init__(self, cost: Cost, x: Array, y: Array) -> None:
        super().__init__(cost, x, y, pairs_on_points)
        self._models, self._leaves = CostModels(cost, x.T.copy(), y.T.copy()), -(-len(y) // LEAF)
        self._tiles, self._slots, self._store = *np.empty((2, 0), np.int64), np.empty((0, LEAF, LEAF))

    def fresh(self) -> "FormulaPairs":
        """Return the pairs without their store."""
        return FormulaPairs(self.cost, *self.points)

    def costs(self, panels: Panels, first: int, last: int) -> Costs:
        """Look the costs of some panels up, or else compute them."""
        values = np.empty(panels.offsets[last] - panels.offsets[first])
        if stored_costs(panels, first, last, self._leaves, self._tiles, self._slots, self._store, values):
            return listed_costs(values, panels, first)
        return super().costs(panels, first, last)

    def _search(self, alpha: Array, beta: Array, level: float) -> tuple[NDArray[np.int32], Indices]:
        tiles = self._models.tiles_above(alpha, beta, level)
        if len(tiles) > _MOST_STORED:
            cols = (tiles[:, None] % self._leaves * LEAF + np.arange(LEAF)).astype(np.int32)
            cols, counts = cols[cols < len(beta)], (cols < len(beta)).sum(axis=1)
        else:
            slots = self._stored(tiles)
            a, b = (np.r_[p, np.full(-len(p) % LEAF, -np.inf)] for p in (alpha, beta))

            def task(first: int, last: int) -> tuple[NDArray[np.int32], Indices]:
                return columns_above(tiles[first:last], slots[first:last], self._store, a, b, level)

            found = in_parallel(task, np.arange(len(tiles) + 1) * LEAF**2, effort=0.3)
            cols, counts = map(np.concatenate, zip(*found, strict=True))
        return cols, np.bincount(tiles // self._leaves, counts, -(-len(alpha) // LEAF)).astype(np.int64)

    def _stored(self, tiles: Indices) -> Indices:
        """Return the slots of these tiles, after computing those that are new."""
        known = np.isin(tiles, self._tiles, assume_unique=True, kind="sort")
        slots, new = np.empty(len(tiles), np.int64), tiles[~known]
        slots[known] = self._slots[np.searchsorted(self._tiles, tiles[known])]
        if len(self._tiles) + len(new) > len(self._store):  # tiles that are out of use are left behind
            store, count = np.empty((int(_ROOM * len(tiles)), LEAF, LEAF)), len(tiles) - len(new)
            np.take(self._store, slots[known], axis=0, out=store[:count], mode="clip")
            slots[known] = np.arange(count)
            self._tiles, self._slots, self._store = tiles[known], slots[known], store
        used = len(self._tiles)
        slots[~known] = used + np.arange(len(new))
        self._compute(new, self._store[used : used + len(new)])
        order = np.argsort(joined := np.r_[self._tiles, new], kind="stable")
        self._tiles, self._slots = joined[order], np.r_[self._slots, slots[~known]][order]
        return slots

    def _compute(self, tiles: Indices, out: Array) -> None:
        def task(first: int, last: int) -> None:
            for some in blocks(last - first, LEAF**2, CACHE_BLOCK // 2):
                groups = np.divmod(tiles[first:last][some], self._leaves)
                x, y = (
                    np.moveaxis(
                        points.take(group[:, None] * LEAF + np.arange(LEAF), axis=1, mode="clip"), 0, -1
                    )
                    for points, group in zip(self._models.points, groups, strict=True)
                )
                out[first:last][some] = self.cost(x[:, :, None], y[:, None])

        in_parallel(task, np.arange(len(tiles) + 1) * LEAF**2, effort=3)


def pairs_on_points(cost: Cost, x: Array, y: Array) -> Pairs:
    """Choose the fastest representation of a cost function on points (N, d₁) and (M, d₂)."""
    factor, power = cost.distance_power or (0.0, 0.0)
    enclosed = not power and max(cost.dims) <= _MOST_DIMENSIONS and cost.formula is not None
    # Other powers than these two are slower to compute than to look up.
    if power not in (1, 2) and len(x) * len(y) <= min(_TABULATED, _ENCLOSED if enclosed else np.inf):
        return MatrixPairs(cost.matrix(x, y))
    if not power:
        return FormulaPairs(cost, x, y) if enclosed else FunctionPairs(cost, x, y, pairs_on_points)
    return PointPairs(factor ** (1 / power) * x.T, factor ** (1 / power) * y.T, power)
