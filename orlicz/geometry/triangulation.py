"""Cutting a polygon into well-shaped triangles, and triangles into smaller ones."""

import math
from typing import Any

import numpy as np

from orlicz.geometry.shapes import shape_of
from orlicz.numerics.arrays import Array, Indices, Mask, read_only
from orlicz.numerics.floats import TINY


def signed_areas(corners: Array) -> Array:
    """Return the areas of triangles ``(N, 3, 2)``, negative where the corners run clockwise."""
    u, v = corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]
    return (u[:, 0] * v[:, 1] - u[:, 1] * v[:, 0]) / 2


def quartered(points: Array, cells: Indices) -> tuple[Array, Indices]:
    """Cut each triangle into four like it, at the midpoints of its sides."""
    keys, side = np.unique(_side_keys(cells, len(points)), return_inverse=True)
    first, second = np.divmod(keys, len(points))
    (a, b, c), (ab, bc, ca) = cells.T, len(points) + side.reshape(-1, 3).T
    children = np.stack([a, ab, ca, ab, b, bc, ca, bc, c, bc, ca, ab], axis=-1).reshape(-1, 3)
    return read_only(np.vstack([points, (points[first] + points[second]) / 2])), read_only(children)


def triangulate(shape: Any, count: int) -> tuple[Array, Indices]:
    """Tile a Shapely (multi)polygon with about `count` triangles, or as many more as its outline needs."""
    import shapely

    # Equilateral triangles of this side fill the area, and each boundary point brings one more.
    side = math.sqrt(4 * shape.area / (math.sqrt(3) * count))
    parts = shapely.get_parts(shape)
    divided = [
        [_divided_outline(np.array(ring.coords), side) for ring in shapely.get_rings(part)] for part in parts
    ]
    inner = np.vstack([_lattice(part, side) for part in parts])
    result = _conforming(shape, [ring for rings in divided for ring in rings], inner)
    if result is None:
        # Very sharp corners can defeat the Delaunay property. Shapely needs none, but adds no inner points.
        pieces = shapely.constrained_delaunay_triangles(shape_of(divided))
        corners = shapely.get_coordinates(pieces).reshape(-1, 4, 2)[:, :3].reshape(-1, 2)
        points, index = np.unique(corners, axis=0, return_inverse=True)
        result = points, index.reshape(-1, 3)
    return read_only(result[0]), read_only(result[1])


def _side_keys(cells: Indices, count: int) -> Indices:
    """Number the sides AB, BC, CA of each cell so that neighbours agree."""
    following = np.roll(cells, -1, axis=-1)
    return (np.minimum(cells, following) * count + np.maximum(cells, following)).ravel()


def _divided_outline(ring: Array, side: float) -> Array:
    lengths = np.linalg.norm(np.diff(ring, axis=0), axis=1)
    parts = np.maximum(np.round(lengths / side), 1).astype(int)
    pieces = zip(ring[:-1], ring[1:], parts, strict=True)
    return np.vstack([np.linspace(a, b, k, endpoint=False) for a, b, k in pieces])


def _lattice(shape: Any, side: float) -> Array:
    """Return the points of a triangular lattice that lie well inside the polygon."""
    import shapely

    core = shape.buffer(-0.5 * side)
    if core.is_empty:
        return np.empty((0, 2))
    left, bottom, right, top = core.bounds
    x, y = (
        (low + high) / 2 + step * np.arange(-(k := math.ceil((high - low) / (2 * step))), k + 1)
        for low, high, step in ((left, right, side), (bottom, top, side * math.sqrt(3) / 2))
    )
    xs, ys = np.meshgrid(x, y)
    xs[(len(y) // 2 + 1) % 2 :: 2] += side / 2
    inside = shapely.contains_xy(core, xs, ys)
    return np.stack([xs[inside], ys[inside]], axis=-1)


def _conforming(shape: Any, rings: list[Array], inner: Array) -> tuple[Array, Indices] | None:
    """Halve boundary segments until the Delaunay triangulation has them all, and smooth it on the way."""
    import shapely
    from scipy.spatial import Delaunay

    outline = np.vstack(rings)
    middle, reach = outline.mean(axis=0), np.ptp(outline, axis=0).max()
    # Far points keep the straight runs of the outline off the convex hull, where they would give slivers.
    frame = 3.0 * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
    smoothings, most = 3, 20 * (len(outline) + len(inner))
    for _ in range(30):
        points, count = np.vstack([outline, inner]), len(outline) + len(inner)
        cells = Delaunay(np.vstack([(points - middle) / reach, frame])).simplices.astype(np.int64)
        cells = cells[cells.max(axis=1) < count]
        # Where rings touch, a point is listed twice. Its first number stands for both.
        _, first, which = np.unique(points, axis=0, return_index=True, return_inverse=True)
        same, ends = first[which.ravel()], np.cumsum([len(ring) for ring in rings])
        cells, sides = same[cells], _side_keys(same[cells], count)
        segments = np.concatenate([_side_keys(ring, count) for ring in np.split(same, ends)[:-1]])
        if (missing := ~np.isin(segments, sides)).any():
            if count > most:
                return None
            rings = list(map(_halved, rings, np.split(missing, ends)))
            outline = np.vstack(rings)
            continue
        cells = cells[shapely.contains_xy(shape, *points[cells].mean(axis=1).T)]
        if not smoothings or not len(inner):
            areas = np.abs(signed_areas(points[cells]))
            tiles = abs(areas.sum() - shape.area) < 1e-10 * shape.area and areas.min() > 1e-14 * shape.area
            return (points, cells) if tiles else None
        smoothings -= 1
        moved = _patch_centroids(points, cells)[len(outline) :]
        inner = np.where(shapely.contains_xy(shape, *moved.T)[:, None], moved, inner)
    return None


def _halved(ring: Array, segments: Mask) -> Array:
    middles = (ring + np.roll(ring, -1, axis=0)) / 2
    return np.insert(ring, np.flatnonzero(segments) + 1, middles[segments], axis=0)


def _patch_centroids(points: Array, cells: Indices) -> Array:
    """Return for each point the centroid of the triangles round it."""
    areas, centers = np.abs(signed_areas(points[cells])), points[cells].mean(axis=1)
    sums = [np.bincount(cells.ravel(), np.repeat(areas * f, 3), len(points)) for f in (1, *centers.T)]
    return np.stack(sums[1:], axis=-1) / np.maximum(sums[0], TINY)[:, None]
