"""Tensor grids on intervals and boxes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial, reduce

import numpy as np

from orlicz.geometry.domain import Mesh
from orlicz.geometry.points import join_coordinates
from orlicz.numerics.arrays import Array, Indices, read_only
from orlicz.numerics.floats import EPS


@dataclass(frozen=True, eq=False, repr=False)
class Grid(Mesh):
    """Boxes between given edges along each axis. The chart is the identity."""

    axes: tuple[Array, ...]

    @property
    def edges(self) -> tuple[Array, ...]:
        """The cell edges along each axis."""
        return self.axes

    @property
    def shape(self) -> tuple[int, ...]:
        """The cells per axis of a tensor grid, whose cells are in C order."""
        return tuple(len(edges) - 1 for edges in self.axes)

    @cached_property
    def h(self) -> float:
        """The longest side of any cell."""
        return float(max(np.diff(edges).max() for edges in self.axes))

    @cached_property
    def centers(self) -> Array:
        """The centroids of the cells."""
        middles = np.meshgrid(*self._middles, indexing="ij", copy=False)
        return read_only(np.stack(middles, axis=-1).reshape(-1, self.dim))

    @cached_property
    def volumes(self) -> Array:
        """The volumes of the cells."""
        return read_only(reduce(np.multiply.outer, map(np.diff, self.axes)).ravel())

    @cached_property
    def _middles(self) -> tuple[Array, ...]:
        return tuple((edges[:-1] + edges[1:]) / 2 for edges in self.axes)

    def chart_boxes(self, cells: Indices) -> tuple[Array, Array]:
        """Return the corners of `cells`."""
        pairs = list(zip(self.axes, np.unravel_index(cells, self.shape), strict=True))
        return np.stack([e[i] for e, i in pairs], axis=-1), np.stack([e[i + 1] for e, i in pairs], axis=-1)

    def to_space(self, cells: Indices, coordinates: Sequence[Array]) -> tuple[Array, float]:
        """Join the coordinates into points."""
        return join_coordinates(coordinates), 1.0

    def to_chart(self, cells: Indices, points: Array) -> Array:
        """Return the points themselves."""
        return points

    def enclose(self, cells: Indices, lower: Array, upper: Array) -> tuple[Array, Array, Array]:
        """Return the boxes themselves."""
        return lower, upper, np.zeros(len(cells))

    def grain(self, cells: Indices) -> Array:
        """Return the rounding step of each axis. On a line, points can come as close to 0 as floats do."""
        step = EPS * np.abs(self.domain.bounds).max(axis=1) * (self.dim > 1)
        return np.tile(step, (len(cells), 1))

    def _locate(self, points: Array) -> Indices:
        index = [cell_of(edges, points[:, k]) for k, edges in enumerate(self.axes)]
        return np.asarray(np.ravel_multi_index(index, self.shape))

    def _interpolant(self, values: Array) -> Callable[[Array], Array]:
        return partial(self._multilinear, values)

    def _multilinear(self, values: Array, points: Array) -> Array:
        """Interpolate between the centroids along each axis, and extrapolate in the outer half cells."""
        corner = np.zeros(len(points), dtype=np.int64)
        steps: list[tuple[int, Array]] = []
        for k, middles in enumerate(self._middles):
            if len(middles) > 1:
                stride = int(np.prod(self.shape[k + 1 :]))
                i = cell_of(middles, points[:, k])
                corner += stride * i
                steps.append((stride, (points[:, k] - middles[i]) / (middles[i + 1] - middles[i])))

        def blend(index: Indices, depth: int) -> Array:
            if depth == len(steps):
                return values[index]
            stride, share = steps[depth]
            low = blend(index, depth + 1)
            return low + share * (blend(index + stride, depth + 1) - low)

        return blend(corner, 0)

    def _outlines(self) -> Array:
        lower, upper = self.chart_boxes(np.arange(self.size))
        at_upper = np.array([[0, 0], [1, 0], [1, 1], [0, 1]], dtype=bool)
        return np.where(at_upper, upper[:, None], lower[:, None])


def cell_of(knots: Array, x: Array) -> Indices:
    """Return the interval between `knots` that holds each x, or the nearest one."""
    return np.searchsorted(knots[1:-1], x, side="right")
