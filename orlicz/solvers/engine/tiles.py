"""Pairs whose costs have no known structure: a matrix, a callable, or a formula in many dimensions.

One scan records the largest excess of each tile of pairs. Later a tile is ruled out if its record, plus the
largest rise of its potentials since, stays below the level. That holds for any cost whatever.
"""

import abc
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from orlicz.memory import require_memory
from orlicz.numerics.arrays import CACHE_BLOCK, Array, Indices, group_sums, read_only
from orlicz.solvers.engine.pairs import NO_COSTS, ROUNDING_MARGIN, Pairs, listed_costs, sided
from orlicz.solvers.kernels import pruning
from orlicz.solvers.kernels.panel_types import MATRIX, Costs, Panels
from orlicz.solvers.kernels.threads import in_parallel
from orlicz.transport.costs import Cost


@dataclass
class _Record:
    tiles: Array
    alpha: Array
    beta: Array
    waste: float = 0.0

    def __post_init__(self) -> None:
        starts = np.arange(0, self.tiles.shape[1], pruning.STRIP)
        self.strips = np.maximum.reduceat(self.tiles, starts, axis=1)


class _TiledPairs(Pairs):
    """Pairs pruned by a record of tiles, each `height` rows by `span` columns."""

    span: int
    rescan_after: float  # the price of a scan, in visits of all pairs
    _record: _Record | None = None

    @abc.abstractmethod
    def _scan(self, alpha: Array, beta: Array) -> _Record:
        """Record the largest excess in each tile."""

    def _search(self, alpha: Array, beta: Array, level: float) -> tuple[NDArray[np.int32], Indices]:
        record = self._record = self._record or self._scan(alpha, beta)
        found = self._select(record, alpha, beta, level)
        # Scan again once the visits that a stale record has caused cost as much as a scan.
        if record.waste > self.rescan_after * self.shape[0] * self.shape[1]:
            record = self._record = self._scan(alpha, beta)
            found = self._select(record, alpha, beta, level)
        return found

    def _select(
        self, record: _Record, alpha: Array, beta: Array, level: float
    ) -> tuple[NDArray[np.int32], Indices]:
        rise, starts = alpha - record.alpha, np.arange(0, len(alpha), self.height)
        highest = np.maximum.reduceat(rise, starts)
        col_rise = np.maximum.reduceat(beta - record.beta, np.arange(0, len(beta), self.span))
        needed = level - ROUNDING_MARGIN * (np.abs(record.alpha).max() + np.abs(record.beta).max()) - highest
        # A fresh record would know each row's own rise, which the mean stands for here.
        fresh = level - group_sums(rise, self.height) / np.minimum(self.height, len(alpha) - starts)
        cols, counts, stale = pruning.select(
            record.tiles, record.strips, needed, fresh, col_rise, self.span, len(beta)
        )
        record.waste += stale * self.height
        return cols, counts


class MatrixPairs(_TiledPairs):
    """Some rows and columns of a cost matrix, which is not copied."""

    height, span, rescan_after = 8, 1, 0.15

    def __init__(self, matrix: Array, rows: Indices | None = None, cols: Indices | None = None) -> None:
        self.matrix = matrix
        self.rows = np.arange(matrix.shape[0]) if rows is None else rows
        self.cols = np.arange(matrix.shape[1]) if cols is None else cols
        self.shape = (len(self.rows), len(self.cols))

    def costs(self, panels: Panels, first: int, last: int) -> Costs:
        """Hand over the matrix."""
        flat = read_only(self.matrix.reshape(-1))
        return Costs(MATRIX, 0.0, NO_COSTS.x, NO_COSTS.y, flat, self.rows * self.matrix.shape[1], self.cols)

    def taken(self, side: int, cells: Indices) -> "MatrixPairs":
        """Keep some cells of one side. Scans read whole rows, so a small part of the matrix is copied out."""
        rows, cols = (self.rows, self.cols[cells]) if side else (self.rows[cells], self.cols)
        if side and 8 * len(rows) * len(cols) <= self.matrix.size:
            return MatrixPairs(self.matrix.take(rows[:, None] * self.matrix.shape[1] + cols))
        return MatrixPairs(self.matrix, rows, cols)

    def _scan(self, alpha: Array, beta: Array) -> _Record:
        tiles = np.empty((-(-len(alpha) // self.height), len(beta)))
        matrix = read_only(self.matrix.view())

        def task(first: int, last: int) -> None:
            rows = slice(first * self.height, last * self.height)
            pruning.block_maxima(
                matrix, self.rows[rows], self.cols, alpha[rows], beta, self.height, tiles[first:last]
            )

        in_parallel(task, np.arange(len(tiles) + 1) * (self.height * len(beta) // 2))
        return _Record(tiles, alpha, beta)


class FunctionPairs(_TiledPairs):
    """A formula or callable on points (N, d₁) and (M, d₂), in blocks. `chosen` makes its subsets."""

    height, span, rescan_after, chunk = 32, 16, 1.0, CACHE_BLOCK // 2

    def __init__(self, cost: Cost, x: Array, y: Array, chosen: Callable[[Cost, Array, Array], Pairs]) -> None:
        self.cost, self.points, self.shape, self._chosen = cost, (x, y), (len(x), len(y)), chosen

    def costs(self, panels: Panels, first: int, last: int) -> Costs:
        """Compute the costs of some panels."""
        x, y = self.points
        blocks = [np.empty(0)]
        for b in range(first, last):
            if len(cols := panels.cols[panels.starts[b] : panels.stops[b]]):
                blocks.append(self.cost.matrix(x[b * self.height : (b + 1) * self.height], y[cols]).ravel())
        return listed_costs(np.concatenate(blocks), panels, first)

    def taken(self, side: int, cells: Indices) -> Pairs:
        """Keep some points of one side."""
        return self._chosen(self.cost, *sided(side, self.points[side][cells], self.points[1 - side]))

    def _scan(self, alpha: Array, beta: Array) -> _Record:
        (x, y), starts = self.points, np.arange(0, len(beta), self.span)
        blocks = -(-len(alpha) // self.height)
        what = f"Pruning {len(x)} × {len(y)} pairs under a cost formula or callable"
        require_memory(8 * blocks * len(starts), what, "Use fewer cells, or a named cost.")
        tiles = np.empty((blocks, len(starts)))

        def task(first: int, last: int) -> None:
            for b in range(first, last):
                rows = slice(b * self.height, (b + 1) * self.height)
                best = (alpha[rows, None] - self.cost.matrix(x[rows], y)).max(axis=0)
                tiles[b] = np.maximum.reduceat(best + beta, starts)

        in_parallel(task, np.arange(blocks + 1) * (self.height * len(beta)))
        return _Record(tiles, alpha, beta)
