"""The pairs of cells with their costs, and the search for those that can carry mass."""

import abc
import functools
import itertools
from collections.abc import Iterable
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from orlicz.numerics.arrays import Array, Indices, group_sums, read_only
from orlicz.numerics.floats import HUGE
from orlicz.solvers.kernels import pruning
from orlicz.solvers.kernels.panel_types import LISTED, POINTS, Arguments, Costs, Panels, make_panels
from orlicz.solvers.kernels.panels import excesses, maxima
from orlicz.solvers.kernels.threads import in_parallel

Item = TypeVar("Item")

GROUP = 4  # cells merged into one by coarsening
NO_COSTS = Costs(
    POINTS, 0.0, np.empty((0, 0)), np.empty((0, 0)), read_only(np.empty(0)), *np.empty((2, 0), np.int64)
)
_FEW = 2**14  # pairs; searching costs more than visiting them all
_CHUNK = 2**16  # pairs held at once outside the fused pass
ROUNDING_MARGIN = 1e-13  # relative; pruning sums in another order than a pass, and must keep what it would
_SUBSAMPLE = 16


class Pairs(abc.ABC):
    """All N × M pairs. A *side* is 0 for the rows and 1 for the columns."""

    shape: tuple[int, int]
    height: int
    pruned = False  # whether a search is cheaper than a scan from the first
    chunk = 2**25  # pairs in one call of a kernel; few enough that Ctrl-C is seen soon

    @abc.abstractmethod
    def costs(self, panels: Panels, first: int, last: int) -> Costs:
        """Tell the kernels where to get the costs of some panels."""

    @abc.abstractmethod
    def taken(self, side: int, cells: Indices) -> "Pairs":
        """Keep some cells of one side."""

    @abc.abstractmethod
    def _search(self, alpha: Array, beta: Array, level: float) -> tuple[NDArray[np.int32], Indices]:
        """List the columns of each panel that may have an excess above `level`, and count them."""

    def merged(self, side: int, volumes: Array) -> "Pairs":
        """Replace each group of cells on one side by a single cell."""
        return self.taken(side, _representatives(self.shape[side]))

    def restricted(self, values: Array, volumes: Array) -> Array:
        """Return a smooth function's values at the merged cells, from those at one side's cells."""
        return values[_representatives(len(values))]

    def above(self, alpha: Array, beta: Array, level: float) -> Panels:
        """Return panels that hold every pair with αᵢ + βⱼ − cᵢⱼ > `level`, and some others."""
        if self.shape[0] * self.shape[1] <= _FEW:
            return self._few
        size = np.abs(alpha).max() + np.abs(beta).max() + abs(level)
        if not size < HUGE:
            return self.all()
        cols, counts = self._search(alpha, beta, level - ROUNDING_MARGIN * size)
        stops = np.cumsum(counts)
        return make_panels(self.shape[0], self.height, stops - counts, stops, cols)

    @functools.cached_property
    def _few(self) -> Panels:
        return self.all()

    def all(self, shared: bool = False) -> Panels:
        """Return panels that hold every pair. If `shared`, they use one list of columns."""
        (rows, columns), blocks = self.shape, -(-self.shape[0] // self.height)
        cols = np.arange(columns, dtype=np.int32)
        starts = np.arange(blocks) * (0 if shared else columns)
        cols = cols if shared else np.tile(cols, blocks)
        return make_panels(rows, self.height, starts, starts + columns, cols)

    def excesses(self, panels: Panels, first: int, last: int, at: Arguments) -> Array:
        """Return the conjugate's arguments on some panels, flat."""
        z, c = np.empty((2, panels.offsets[last] - panels.offsets[first]))
        excesses(panels, first, last, self.costs(panels, first, last), at, z, c)
        return z

    def transform(self, side: int, other: Array) -> Array:
        """Return the c-transform on `side` of the other side's potential, such as minⱼ (cᵢⱼ − βⱼ).

        A cell whose costs are all +inf gets about `INFINITE_COST`.
        """
        if not self.pruned or len(other) <= 4 * _SUBSAMPLE or self.shape[0] * self.shape[1] <= _CHUNK:
            return self._lowest(side, other, self.all(shared=True))
        # The transform over a subsample lies above the whole one, and prunes the search.
        sample = np.arange(0, len(other), _SUBSAMPLE)
        estimate = self.taken(1 - side, sample).transform(side, other[sample])
        return self._lowest(side, other, self.above(*sided(side, estimate, other), 0.0))

    def fresh(self) -> "Pairs":
        """Return the same pairs, without the memory that a solve has filled."""
        return self

    def _lowest(self, side: int, other: Array, panels: Panels) -> Array:
        at = plain_arguments(*sided(side, np.zeros(self.shape[side]), other))

        def task(start: int, stop: int) -> Array:
            best = np.full(self.shape[side], -np.inf)
            for first, last in chunks(panels, start, stop):
                maxima(panels, first, last, self.excesses(panels, first, last, at), side, best)
            return best

        return -np.maximum.reduce(in_parallel(task, panels.offsets))


class PointPairs(Pairs):
    """A power p ≥ 1 of the distance between points (d, N) and (d, M), computed inside the kernels."""

    height, pruned = 16, True

    def __init__(self, x: Array, y: Array, power: float) -> None:
        self.points, self.power = (np.array(x, order="C"), np.array(y, order="C")), power
        self.shape = (x.shape[1], y.shape[1])

    @functools.cached_property
    def _tree(self) -> tuple[list[int], Indices]:
        """The sizes of the groups of columns in each tier, and where each tier's nodes begin."""
        sizes = tier_sizes(self.shape[1])
        return sizes, np.cumsum([0, *(-(-self.shape[1] // size) for size in sizes)])

    @functools.cached_property
    def _largest_cost(self) -> float:
        return float(np.ptp(np.hstack(self.points), axis=1).sum()) ** self.power

    def costs(self, panels: Panels, first: int, last: int) -> Costs:
        """Hand over the coordinates."""
        return NO_COSTS._replace(power=self.power, x=self.points[0], y=self.points[1])

    def taken(self, side: int, cells: Indices) -> "PointPairs":
        """Keep some points of one side."""
        return PointPairs(*sided(side, self.points[side][:, cells], self.points[1 - side]), self.power)

    def merged(self, side: int, volumes: Array) -> "PointPairs":
        """Replace each group of points on one side by its centroid."""
        centroids = self.restricted(self.points[side], volumes)
        return PointPairs(*sided(side, centroids, self.points[1 - side]), self.power)

    def restricted(self, values: Array, volumes: Array) -> Array:
        """Return the mean over each group."""
        return group_sums(values * volumes, GROUP) / group_sums(volumes, GROUP)

    def _search(self, alpha: Array, beta: Array, level: float) -> tuple[NDArray[np.int32], Indices]:
        (x, y), (sizes, levels), fields = self.points, self._tree, 3 * len(self.points[0]) + 1
        blocks, nodes = np.empty((-(-len(alpha) // self.height), fields)), np.empty((levels[-1], fields))
        pruning.envelopes(x, alpha, self.height, self.power == 2, blocks)
        for size, start, stop in zip(sizes, levels, levels[1:], strict=False):
            pruning.envelopes(y, beta, size, self.power == 2, nodes[start:stop])
        level -= ROUNDING_MARGIN / 10 * self._largest_cost

        def task(first: int, last: int) -> tuple[NDArray[np.int32], Indices]:
            return pruning.search(blocks[first:last], nodes, levels, y, beta, self.power, level)

        cols, counts = zip(*in_parallel(task, np.arange(len(blocks) + 1) * 1000), strict=True)
        return np.concatenate(cols), np.concatenate(counts)


def tier_sizes(count: int) -> list[int]:
    """Return the size of the groups in each tier of a tree on `count` cells, from the leaves to the root."""
    sizes = [pruning.LEAF]
    while sizes[-1] < count:
        sizes.append(sizes[-1] * pruning.BRANCHING)
    return sizes


def _representatives(count: int) -> Indices:
    return np.minimum(np.arange(0, count, GROUP) + 1, count - 1)


def chunks(panels: Panels, first: int, last: int, size: int = _CHUNK) -> Iterable[tuple[int, int]]:
    """Cut a range of panels into ranges of about `size` pairs."""
    if panels.offsets[last] - panels.offsets[first] <= size:
        return [(first, last)]
    cuts = first + 1 + np.flatnonzero(np.diff(panels.offsets[first:last] // size))
    return itertools.pairwise([first, *cuts.tolist(), last])


def plain_arguments(alpha: Array, beta: Array) -> Arguments:
    """Return the arguments for which the kernels compute α⊕β − c itself."""
    return Arguments(np.array(alpha), np.array(beta), np.zeros(len(alpha)), np.zeros(len(beta)), 1.0, 0.0)


def sided(side: int, own: Item, other: Item) -> tuple[Item, Item]:
    """Put the arrays of `side` and of the other side in the order rows, columns."""
    return (other, own) if side else (own, other)


def listed_costs(values: Array, panels: Panels, first: int) -> Costs:
    """Describe costs that are listed for the panels from `first` on."""
    return NO_COSTS._replace(kind=LISTED, values=read_only(values), row_offsets=panels.offsets[first:])
