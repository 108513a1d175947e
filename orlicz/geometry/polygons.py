"""Plane domains with straight sides: polygons, and unions of given triangles."""

import math
import threading
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from orlicz.arguments import finite_array
from orlicz.errors import InputError
from orlicz.geometry.domain import Domain, require_resolvable
from orlicz.geometry.points import point_text
from orlicz.geometry.shapes import TOUCHING, Parts, is_shape, polygon_parts, shape_of, valid
from orlicz.geometry.triangles import Triangles
from orlicz.geometry.triangulation import quartered, signed_areas, triangulate
from orlicz.numerics.arrays import Array, Indices, Mask, read_only
from orlicz.numerics.floats import EPS

_RASTER = 64  # pixels across; about one in twenty then meets the boundary and needs Shapely
_OVERLAP = 1e-9  # share of the area; less is the rounding of a union of many triangles


class _Polygonal(Domain):
    """A domain that Shapely can hold and triangles can tile."""

    def _shape(self) -> Any:
        """Return a new geometry. Shapely indexes one on use, which is not safe while threads share it."""
        raise NotImplementedError

    @cached_property
    def _padded(self) -> bytes:
        """The shape as WKB, widened so that rounding cannot move a boundary point out of it."""
        shape = self._shape()
        return shape.buffer(TOUCHING * np.abs(self.bounds).max(), join_style="bevel").union(shape).wkb

    def _contains(self, points: Array) -> Mask:
        import shapely

        shape = _prepared(self._padded, threading.get_ident())
        if points.size < 2 * _RASTER**2:
            return np.asarray(shapely.intersects_xy(shape, points[..., 0], points[..., 1]))
        i, j = (
            np.fmax(np.fmin((points[..., k] - a) * (_RASTER / (b - a)), _RASTER + 1) + 1, 0).astype(np.int64)
            for k, (a, b) in enumerate(self.bounds)
        )
        state = self._raster.take(i * (_RASTER + 3) + j)
        inside, unsure = state == 2, state == 1
        inside[unsure] = shapely.intersects_xy(shape, points[..., 0][unsure], points[..., 1][unsure])
        return inside

    @cached_property
    def _raster(self) -> NDArray[np.int8]:
        """For pixels on and round the bounding box: 0 if outside, 2 if inside, 1 if Shapely must be asked."""
        import shapely

        x, y = (a + (b - a) / _RASTER * np.arange(-1, _RASTER + 3) for a, b in self.bounds)
        pixels = shapely.box(x[:-1, None], y[:-1], x[1:, None], y[1:]).ravel()
        shape = _prepared(self._padded, threading.get_ident())
        return shapely.intersects(shape, pixels).astype(np.int8) + shapely.covers(shape, pixels)

    def _bytes_per_cell(self) -> int:
        return 600

    def _quartered(self, n: int, points: Array, cells: Indices, times: int) -> Triangles:
        for _ in range(times):
            points, cells = quartered(points, cells)
        return Triangles(self, n, points, cells)


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Polygon(_Polygonal):
    """A polygon, convex or not, whose outline does not cross itself. It may have holes or several parts.

    Its mesh for `n` has about ``n**2`` well-shaped triangles, or more if the outline needs them. Once
    ``n**2`` is at least 16 and twice the number of vertices, doubling `n` cuts every triangle into four.

    Parameters
    ----------
    vertices : array of shape (V, 2), Shapely geometry, GeoJSON or WKT
        The corners in order, in either direction; the first may be repeated at the end. A geometry stands for
        the union of its polygons. The attribute of this name holds the outline of the first part.

    Examples
    --------
    >>> import orlicz
    >>> orlicz.Polygon([(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)]).volume
    3.0
    >>> orlicz.Polygon("POLYGON ((0 0, 3 0, 3 3, 0 3, 0 0), (1 1, 2 1, 2 2, 1 2, 1 1))").volume
    8.0
    """

    vertices: Array
    _parts: Parts
    bounds: Array
    volume: float

    def __init__(self, vertices: Any) -> None:
        given = polygon_parts(vertices) if is_shape(vertices) else [[vertices]]
        parts = [[_open_ring(ring) for ring in rings] for rings in given]
        bounds, area = _bounds(np.vstack([rings[0] for rings in parts])), float(valid(shape_of(parts)).area)
        vars(self).update(vertices=parts[0][0], _parts=parts, bounds=bounds, volume=area)
        require_resolvable(self.bounds, self.volume, "vertices")

    @property
    def label(self) -> str:
        """A short description."""
        parts, holes = len(self._parts), sum(len(rings) - 1 for rings in self._parts)
        label = f"polygon with {self._corners} vertices" + f" in {parts} parts" * (parts > 1)
        return label + f" and {holes} hole{'s' * (holes > 1)}" * (holes > 0)

    @property
    def recipe(self) -> dict[str, Any]:
        """Plain values from which the domain can be rebuilt."""
        if self._corners == len(self.vertices):
            return {"kind": "polygon", "vertices": self.vertices.tolist()}
        return {"kind": "polygon", "parts": [[ring.tolist() for ring in rings] for rings in self._parts]}

    @property
    def _corners(self) -> int:
        return sum(len(ring) for rings in self._parts for ring in rings)

    def _shape(self) -> Any:
        return shape_of(self._parts)

    @cached_property
    def _coarse(self) -> dict[int, tuple[Array, Indices]]:
        return {}

    def _mesh(self, n: int) -> Triangles:
        # Meshes made of the same few shapes have errors that fall regularly, which extrapolation needs.
        coarse, times = n, 0
        while coarse % 2 == 0 and (coarse // 2) ** 2 >= max(16, 2 * self._corners):
            coarse, times = coarse // 2, times + 1
        if coarse not in self._coarse:
            self._coarse[coarse] = triangulate(self._shape(), coarse**2)
        return self._quartered(n, *self._coarse[coarse], times)


@dataclass(frozen=True, eq=False, repr=False, init=False)
class TriangleMesh(_Polygonal):
    """The union of given triangles. It may have holes or several parts.

    Its mesh for `n` is the given one with every triangle cut into 1, 4, 16, ... like it, whichever comes
    nearest to ``n**2`` cells. So ``n = 1`` always gives the triangles as they are, in their order.

    Parameters
    ----------
    points : array of shape (V, 2)
        The vertices.
    cells : integer array of shape (T, 3)
        The corners of each triangle, as rows of `points` counted from 0, in either direction.

    Examples
    --------
    >>> import orlicz
    >>> square = orlicz.TriangleMesh([(0, 0), (1, 0), (1, 1), (0, 1)], [(0, 1, 2), (0, 2, 3)])
    >>> square.volume, square.mesh(1).size, square.mesh(1).refined().size
    (1.0, 2, 8)
    """

    points: Array
    cells: Indices
    bounds: Array
    volume: float

    def __init__(self, points: ArrayLike, cells: ArrayLike) -> None:
        vertices = _plane_points(points, "points")
        triples = _checked_cells(cells, len(vertices))
        corners = vertices[triples]
        areas = np.abs(signed_areas(corners))
        flat = areas <= 4 * EPS * np.ptp(corners, axis=1).max(axis=1) ** 2
        if flat.any():
            k = int(np.argmax(flat))
            raise InputError(f"cells[{k}], at {point_text(corners[k, 0])}, has no area. Remove it.")
        bounds = _bounds(corners.reshape(-1, 2))
        vars(self).update(points=vertices, cells=triples, bounds=bounds, volume=float(areas.sum()))
        require_resolvable(self.bounds, self.volume, "points")
        if self.volume - (covered := self._shape().area) > _OVERLAP * self.volume:
            raise InputError(
                f"cells overlap: their areas sum to {self.volume:.10g}, and cover {covered:.10g}. "
                "Look for a repeated triangle or a wrong index."
            )

    @property
    def label(self) -> str:
        """A short description."""
        return f"union of {len(self.cells)} triangles"

    @property
    def recipe(self) -> dict[str, Any]:
        """Plain values from which the domain can be rebuilt."""
        return {"kind": "triangles", "points": self.points.tolist(), "cells": self.cells.tolist()}

    def _shape(self) -> Any:
        import shapely

        return shapely.union_all(shapely.polygons(self.points[self.cells]))

    def _mesh(self, n: int) -> Triangles:
        times = max(0, math.ceil(math.log2(n * n / (2 * len(self.cells))) / 2))
        return self._quartered(n, self.points, self.cells, times)


@lru_cache(maxsize=64)
def _prepared(wkb: bytes, thread: int) -> Any:
    """Return an indexed geometry for the use of one thread."""
    import shapely

    shapely.prepare(shape := shapely.from_wkb(wkb))
    return shape


def _open_ring(vertices: ArrayLike) -> Array:
    import shapely

    ring = _plane_points(vertices, "vertices")
    # An outline computed from angles 0 to 2π closes only up to rounding.
    steps = np.abs(ring - np.roll(ring, -1, axis=0)).max(axis=1)
    ring = read_only(ring[steps > 1e-13 * np.ptp(ring, axis=0).max()])
    if len(ring) < 3 or not shapely.MultiPoint(ring).convex_hull.area:
        raise InputError("vertices must hold at least three points that are not on one line.")
    return ring


def _plane_points(values: ArrayLike, name: str) -> Array:
    points = finite_array(values, name)
    if points.ndim != 2 or points.shape[1] != 2 or len(points) < 3:
        raise InputError(f"{name} must hold three or more rows (x, y), not shape {points.shape}.")
    return points


def _bounds(points: Array) -> Array:
    return read_only(np.stack([points.min(axis=0), points.max(axis=0)], axis=-1))


def _checked_cells(cells: ArrayLike, count: int) -> Indices:
    triples = finite_array(cells, "cells")
    if triples.ndim != 2 or triples.shape[1] != 3 or not len(triples):
        raise InputError(
            f"cells must hold one row of three indices for each triangle, not shape {triples.shape}."
        )
    bad = (triples != np.round(triples)) | (triples < 0) | (triples >= count)
    if bad.any():
        k = int(np.argmax(bad.any(axis=1)))
        raise InputError(
            f"cells[{k}] holds {triples[bad][0]:g}, but indices are whole numbers from 0 to {count - 1}."
        )
    return read_only(triples.astype(np.int64))
