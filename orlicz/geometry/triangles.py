"""Meshes of triangles."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy import sparse

from orlicz.geometry.domain import Mesh
from orlicz.geometry.points import join_coordinates
from orlicz.geometry.triangle_search import TriangleSearch
from orlicz.geometry.triangulation import quartered, signed_areas
from orlicz.numerics.arrays import Array, Indices, read_only
from orlicz.numerics.gauss import gauss_rule


@dataclass(frozen=True, eq=False, repr=False)
class Triangles(Mesh):
    """Triangles ABC. The chart maps (s, t) in the unit square to A + t (B - A) + s t (C - B)."""

    points: Array
    cells: Indices

    @cached_property
    def corners(self) -> Array:
        """The corners of the cells, of shape ``(size, 3, 2)``."""
        return read_only(self.points[self.cells])

    @cached_property
    def h(self) -> float:
        """The longest side of any cell."""
        return float(np.linalg.norm(self.corners - np.roll(self.corners, 1, axis=1), axis=-1).max())

    @cached_property
    def centers(self) -> Array:
        """The centroids of the cells."""
        return read_only(self.corners.mean(axis=1))

    @cached_property
    def volumes(self) -> Array:
        """The areas of the cells."""
        return read_only(np.abs(signed_areas(self.corners)))

    def refined(self) -> Mesh:
        """Return the mesh with every triangle cut into four."""
        return Triangles(self.domain, 2 * self.n, *quartered(self.points, self.cells))

    def gauss_nodes(self, order: int, cells: Indices) -> tuple[Array, Array]:
        """Return the conical product rule, which is exact up to degree ``2 * order - 1``."""
        from scipy.special import roots_sh_jacobi

        (s, s_weights), (t, t_weights) = gauss_rule(order), roots_sh_jacobi(order, 2, 2)
        nodes = np.stack([np.repeat(s, order), np.tile(t, order)], axis=-1)
        return self.place_rule(nodes, np.outer(s_weights, t_weights / t).ravel(), cells)

    def chart_boxes(self, cells: Indices) -> tuple[Array, Array]:
        """Return the unit square for every cell."""
        return np.zeros((len(cells), 2)), np.ones((len(cells), 2))

    def to_space(self, cells: Indices, coordinates: Sequence[Array]) -> tuple[Array, Array]:
        """Map chart coordinates to points."""
        (s, t), corners = coordinates, self.corners[cells]
        axes = [(corners[..., 0, k], corners[..., 1, k], corners[..., 2, k]) for k in range(2)]
        points = join_coordinates([a + t * (b - a + s * (c - b)) for a, b, c in axes])
        return points, 2 * self.volumes[cells] * t

    def to_chart(self, cells: Indices, points: Array) -> Array:
        """Invert `to_space`."""
        _, b, c = self._search.barycentric(cells, points)
        t = b + c
        return np.stack([np.divide(c, t, out=np.zeros_like(t), where=np.abs(t) > 1e-14), t], axis=-1)

    @cached_property
    def _search(self) -> TriangleSearch:
        return TriangleSearch(self.corners)

    def _locate(self, points: Array) -> Indices:
        return self._search.nearest(points)

    def _interpolant(self, values: Array) -> Callable[[Array], Array]:
        at_corners = (self._to_vertices @ values)[self.cells]
        return partial(self._piecewise_affine, at_corners, 3 * values - at_corners.sum(axis=1))

    def _piecewise_affine(self, at_corners: Array, tent: Array, points: Array) -> Array:
        """Interpolate affinely on the three parts into which the centroid divides each triangle."""
        cells = self._locate(points)
        a, b, c = self._search.barycentric(cells, points)
        plane = a * at_corners[cells, 0] + b * at_corners[cells, 1] + c * at_corners[cells, 2]
        return plane + tent[cells] * np.minimum(np.minimum(a, b), c)

    @cached_property
    def _to_vertices(self) -> sparse.csr_array:
        """The matrix that fits a plane to the centroid values round each vertex, and evaluates it there."""
        count = len(self.points)
        pairs = (self.cells.ravel(), np.repeat(np.arange(self.size), 3))
        touching = sparse.csr_array((np.ones(3 * self.size), pairs), shape=(count, self.size))
        # A boundary vertex has its cells on one side, maybe in a row, so their neighbours join the fit.
        linked = touching @ touching.T
        on_boundary = np.diff(linked.indptr) - 1 != np.diff(touching.indptr)
        patches = (touching + sparse.diags_array(on_boundary * 1.0) @ linked @ touching).tocoo()
        rows, columns = patches.row, patches.col
        offsets = (self.centers[columns] - self.points[rows]) / self.h
        weights = 1 / (offsets**2).sum(axis=1)
        weights /= np.bincount(rows, weights, count)[rows]
        mean = np.stack([np.bincount(rows, weights * offset, count) for offset in offsets.T], axis=-1)
        spread = offsets - mean[rows]
        moments = [np.bincount(rows, weights * p * q, count) for p in spread.T for q in spread.T]
        inverse = np.linalg.pinv(np.stack(moments, axis=-1).reshape(-1, 2, 2), rcond=1e-12, hermitian=True)
        # One or two cells fix no plane, and what rounding leaves of the missing moments must not be inverted.
        inverse[np.bincount(rows, minlength=count) == 1] = 0
        tilt = np.einsum("vij,vj->vi", inverse, mean)
        entries = weights * (1 - (spread * tilt[rows]).sum(axis=1))
        return sparse.csr_array((entries, (rows, columns)), shape=(count, self.size))

    def _outlines(self) -> Array:
        return self.corners
