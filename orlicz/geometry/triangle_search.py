"""Finding the triangle that holds a point, for millions of points."""

from functools import cached_property
from typing import Any

import numpy as np

from orlicz.geometry.triangulation import signed_areas
from orlicz.numerics.arrays import Array, Indices


class TriangleSearch:
    """A grid of buckets, each listing the triangles whose bounding boxes meet it, likeliest first."""

    def __init__(self, corners: Array) -> None:
        self._corners = corners
        a, b, c = corners[:, 0], corners[:, 1], corners[:, 2]
        twice = 2 * signed_areas(corners)[:, None]
        to_b, to_c = (c - a)[:, ::-1] * [1, -1] / twice, (b - a)[:, ::-1] * [-1, 1] / twice
        self._affine = np.hstack([a, to_b, to_c])
        self._origin, extent = corners.min(axis=(0, 1)), np.ptp(corners, axis=(0, 1))
        self._side = np.sqrt(extent.prod() / min(8 * len(corners) + 4096, max(len(corners), 2**18)))
        self._shape = np.ceil(extent / self._side).astype(np.int64)

    def barycentric(self, cells: Indices, points: Array) -> tuple[Array, Array, Array]:
        """Return the weights of the three corners of `cells` that give `points`."""
        x0, y0, bx, by, cx, cy = self._affine.take(cells, axis=0).T
        x, y = points[:, 0] - x0, points[:, 1] - y0
        b, c = bx * x + by * y, cx * x + cy * y
        return 1 - b - c, b, c

    def nearest(self, points: Array) -> Indices:
        """Return the triangle that holds each point, or one near it."""
        starts, listed = self._buckets
        bucket = self._slot(points[:, 0], 0) * self._shape[1] + self._slot(points[:, 1], 1)
        found, best = np.full(len(points), -1), np.full(len(points), -np.inf)
        position, stop = starts[bucket], starts[bucket + 1]
        active = np.flatnonzero(position < stop)
        while len(active):
            cells = listed[position[active]]
            depth = self._depth(cells, points.take(active, axis=0))
            better = depth > best[active]
            found[active[better]], best[active[better]] = cells[better], depth[better]
            position[active] += 1
            active = active[(depth < 0) & (position[active] < stop[active])]
        if np.any(found < 0):
            found[found < 0] = self._tree.query(points[found < 0])[1]
        return found

    def _depth(self, cells: Indices, points: Array) -> Array:
        a, b, c = self.barycentric(cells, points)
        return np.minimum(np.minimum(a, b), c)

    def _slot(self, x: Array, axis: int) -> Indices:
        return np.clip((x - self._origin[axis]) / self._side, 0, self._shape[axis] - 1).astype(np.int64)

    @cached_property
    def _buckets(self) -> tuple[Indices, Indices]:
        first = [self._slot(self._corners[..., k].min(axis=1), k) for k in range(2)]
        spans = [self._slot(self._corners[..., k].max(axis=1), k) - first[k] + 1 for k in range(2)]
        counts = spans[0] * spans[1]
        cells = np.repeat(np.arange(len(counts)), counts)
        i, j = np.divmod(np.arange(len(cells)) - (np.cumsum(counts) - counts)[cells], spans[1][cells])
        i, j = i + first[0][cells], j + first[1][cells]
        depth = self._depth(cells, self._origin + self._side * (np.stack([i, j], axis=-1) + 0.5))
        bucket = i * self._shape[1] + j
        order = np.argsort(bucket + 0.5 / (1 + np.exp(np.maximum(depth, -30))))
        return np.r_[0, np.cumsum(np.bincount(bucket, minlength=self._shape.prod()))], cells[order]

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(self._corners.mean(axis=1))
