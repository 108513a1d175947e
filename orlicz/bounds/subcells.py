"""Cells cut into subcells, with a hat function for each corner of a subcell.

The hats are multilinear in the chart of the cell. On each subcell they are non-negative and sum to 1.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from orlicz.geometry.domain import Mesh
from orlicz.geometry.grid import Grid
from orlicz.numerics.arrays import Array, Indices, lattice
from orlicz.numerics.floats import SMALLEST
from orlicz.numerics.gauss import gauss_rule, product_rule

_SAME_CORNER = 2.0**-44  # of the domain's extent: well above the rounding of a chart


@dataclass(frozen=True, eq=False)
class Subcells:
    """The subcells of the mesh `cells`, which form the mesh `fine`.

    Subcell k lies in cell ``owner[k]``, and its corners are ``points[corners[k]]``.
    """

    cells: Mesh
    fine: Mesh
    owner: Indices
    points: Array
    corners: Indices

    @property
    def parts(self) -> int:
        """The number of subcells along each axis of a cell."""
        return self.fine.n // self.cells.n

    @cached_property
    def members(self) -> Indices:
        """The subcells of each cell, one row for a cell."""
        return np.argsort(self.owner, kind="stable").reshape(self.cells.size, -1)

    @cached_property
    def hat_volumes(self) -> Array:
        """The integral of each hat over each subcell."""
        nodes, weights = product_rule(*gauss_rule(2), self.fine.dim)
        if isinstance(self.fine, Grid):
            return np.outer(self.fine.volumes, weights)
        return self.fine.place_rule(nodes, weights, np.arange(self.fine.size))[1] @ hats(nodes)

    @cached_property
    def _boxes(self) -> tuple[Array, Array]:
        lower, upper = self.fine.chart_boxes(np.arange(self.fine.size))
        return lower, np.maximum(upper - lower, SMALLEST)

    @cached_property
    def enclosing(self) -> tuple[Array, Array, Array]:
        """The corners of a box round each subcell, and its bulge, as in `Mesh.enclose`."""
        everything = np.arange(self.fine.size)
        low, high, bulge = self.fine.enclose(everything, *self.fine.chart_boxes(everything))
        return low, high, bulge + (self.fine.edges is None) * _SAME_CORNER * np.ptp(self.points, axis=0).max()

    def children(self, finer: "Subcells") -> Indices:
        """Return for each subcell its halves among `finer` subcells of the same cells, in C order."""
        dim, parts = self.fine.dim, self.parts
        nested = finer.members.reshape(-1, *[parts, 2] * dim)
        nested = nested.transpose(0, *range(1, 2 * dim, 2), *range(2, 2 * dim + 1, 2))
        return nested.reshape(-1, 2**dim)[np.argsort(self.members.ravel())]

    def local(self, points: Array, subcells: Indices) -> Array:
        """Return the coordinates, from 0 to 1, of `points` within their `subcells`."""
        lower, sides = self._boxes
        chart = self.fine.to_chart(subcells, points)
        return np.clip((chart - lower.take(subcells, axis=0)) / sides.take(subcells, axis=0), 0, 1)

    def at(self, local: Array) -> Array:
        """Return the point with the given local coordinates in every subcell."""
        lower, sides = self._boxes
        return self.fine.to_space(np.arange(self.fine.size), list((lower + sides * local).T))[0]

    def to_cells(self, values: Array) -> Array:
        """Add up values of the subcells over each cell."""
        return values[self.members].sum(axis=1)

    def to_points(self, values: Array) -> Array:
        """Add up values of the corners of all subcells at each point."""
        return sums_at(self.corners, values, len(self.points))


def sums_at(index: Indices, values: Array, size: int) -> Array:
    """Add up the `values` that share an `index`."""
    return np.asarray(np.bincount(index.ravel(), values.ravel(), size), dtype=np.float64)


def hats(local: Array) -> Array:
    """Return the values ``(K, 2**d)`` of the hats at local coordinates ``(K, d)``."""
    columns = [np.ones(len(local))]
    for t in local.T:
        columns = [column * factor for column in columns for factor in (1 - t, t)]
    return np.array(columns).T


def subdivide(mesh: Mesh, parts: int) -> Subcells:
    """Cut each cell into `parts` equal parts along each axis of its chart."""
    steps = lattice(2, mesh.dim)
    if isinstance(mesh, Grid):
        share = np.arange(parts) / parts
        axes = tuple(np.r_[(e[:-1, None] + np.diff(e)[:, None] * share).ravel(), e[-1]] for e in mesh.edges)
        grid = Grid(mesh.domain, mesh.n * parts, axes)
        index = np.indices(grid.shape).reshape(mesh.dim, -1)
        shape = [len(edges) for edges in axes]
        corners = np.add.outer(
            np.ravel_multi_index(tuple(index), shape), np.ravel_multi_index(tuple(steps.T), shape)
        )
        points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, mesh.dim)
        return Subcells(
            mesh, grid, np.asarray(np.ravel_multi_index(tuple(index // parts), mesh.shape)), points, corners
        )
    fine = _CutMesh(mesh.domain, mesh.n * parts, mesh, parts) if parts > 1 else mesh
    subcells = np.arange(fine.size)
    lower, upper = fine.chart_boxes(subcells)
    chart = [np.where(steps[:, k], upper[:, k, None], lower[:, k, None]) for k in range(mesh.dim)]
    points = fine.to_space(subcells[:, None], chart)[0].reshape(-1, mesh.dim)
    # Neighbours find their common corners by different arithmetic. Sharing them only saves time.
    keys = np.round((points - points.min(axis=0)) / np.ptp(points, axis=0) / _SAME_CORNER)
    _, first, which = np.unique(keys[:, 0] + 1j * keys[:, 1], return_index=True, return_inverse=True)
    return Subcells(mesh, fine, subcells // parts**mesh.dim, points[first], which.reshape(fine.size, -1))


@dataclass(frozen=True, eq=False, repr=False)
class _CutMesh(Mesh):
    """The subcells of curved or triangular cells, with the charts of these cells."""

    parent: Mesh
    parts: int

    @property
    def size(self) -> int:
        return self.parent.size * self._count

    @property
    def h(self) -> float:
        return self.parent.h / self.parts

    @cached_property
    def volumes(self) -> Array:
        return self.gauss_nodes(2, np.arange(self.size))[1].sum(axis=1)

    @cached_property
    def centers(self) -> Array:
        points, weights = self.gauss_nodes(6, np.arange(self.size))
        return np.einsum("nq,nqd->nd", weights, points) / self.volumes[:, None]

    @property
    def _count(self) -> int:
        return self.parts**self.dim

    def chart_boxes(self, cells: Indices) -> tuple[Array, Array]:
        lower, upper = self.parent.chart_boxes(cells // self._count)
        start = lattice(self.parts, self.dim)[cells % self._count]
        first, last = start / self.parts, (start + 1) / self.parts
        return lower * (1 - first) + upper * first, lower * (1 - last) + upper * last

    def to_space(self, cells: Indices, coordinates: Sequence[Array]) -> tuple[Array, Array | float]:
        return self.parent.to_space(cells // self._count, coordinates)

    def to_chart(self, cells: Indices, points: Array) -> Array:
        return self.parent.to_chart(cells // self._count, points)

    def bulge(self, lower: Array, upper: Array) -> Array:
        return self.parent.bulge(lower, upper)

    def _locate(self, points: Array) -> Indices:
        cells = self.parent.locate(points)
        lower, upper = self.parent.chart_boxes(cells)
        slots = (self.parent.to_chart(cells, points) - lower) / (upper - lower) * self.parts
        index = np.clip(slots, 0, self.parts - 1).astype(np.int64)
        return cells * self._count + np.ravel_multi_index(tuple(index.T), (self.parts,) * self.dim)
