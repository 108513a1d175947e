"""The disc, tiled exactly by sectors of rings."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from orlicz.arguments import finite_array, positive_number
from orlicz.errors import InputError
from orlicz.geometry.domain import Domain, Mesh, require_resolvable
from orlicz.geometry.points import join_coordinates, point_text
from orlicz.numerics.arrays import Array, Indices, Mask, read_only
from orlicz.numerics.floats import EPS

TURN = 2 * math.pi


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Disc(Domain):
    r"""The disc :math:`\{x \in \mathbb{R}^2 : |x - c| \le r\}`.

    Its mesh for an even `n` has ``n**2`` curved cells of equal area, in ``n/2`` rings. An odd `n` is
    rounded up.

    Parameters
    ----------
    center : pair of floats
        The point c.
    radius : float
        The radius r.

    Examples
    --------
    >>> import orlicz
    >>> mesh = orlicz.Disc((0, 0), 1).mesh(16)
    >>> mesh.size, round(float(mesh.volumes.sum()), 12)
    (256, 3.14159265359)
    """

    center: Array
    radius: float
    bounds: Array
    volume: float

    def __init__(self, center: ArrayLike = (0, 0), radius: float = 1) -> None:
        middle, radius = finite_array(center, "center"), positive_number(radius, "radius")
        if middle.shape != (2,):
            raise InputError(
                f"center must be a point of the plane, such as (0, 0), not shape {middle.shape}."
            )
        bounds, volume = read_only(middle[:, None] + [-radius, radius]), math.pi * radius * radius
        require_resolvable(bounds, volume, "radius")
        vars(self).update(center=middle, radius=radius, bounds=bounds, volume=volume)

    @property
    def label(self) -> str:
        """A short description."""
        return f"disc of radius {self.radius:g} about {point_text(self.center)}"

    @property
    def recipe(self) -> dict[str, Any]:
        """Plain values from which the domain can be rebuilt."""
        return {"kind": "disc", "center": self.center.tolist(), "radius": self.radius}

    def _contains(self, points: Array) -> Mask:
        x, y = (points[..., 0] - self.center[0]), (points[..., 1] - self.center[1])
        return x * x + y * y <= (self.radius + 2 * EPS * np.abs(self.bounds).max()) ** 2

    def _mesh(self, n: int) -> "Rings":
        return Rings(self, n)


@dataclass(frozen=True, eq=False, repr=False)
class Rings(Mesh):
    """Rings of equal width. Ring k has 8k + 4 sectors, numbered from 4k². The chart is (angle, radius).

    Saved results hold only `n`, so this numbering is part of their format.
    """

    domain: Disc

    @property
    def _rings(self) -> int:
        return (self.n + 1) // 2

    @property
    def h(self) -> float:
        """The width of a ring."""
        return self.domain.radius / self._rings

    @cached_property
    def volumes(self) -> Array:
        """The areas of the cells, which are all equal."""
        size = 4 * self._rings**2
        return read_only(np.full(size, self.domain.volume / size))

    @cached_property
    def centers(self) -> Array:
        """The centroids of the cells."""
        cells = np.arange(self.size)
        lower, upper = self.chart_boxes(cells)
        polar = [(lower[:, 0] + upper[:, 0]) / 2, self._centroid_radii[_ring_of(cells)]]
        return read_only(np.ascontiguousarray(self.to_space(cells, polar)[0]))

    @cached_property
    def _centroid_radii(self) -> Array:
        k = np.arange(self._rings)
        return self.h * (k * k + k + 1 / 3) / (k + 0.5) * np.sinc(1 / (8 * k + 4))

    def refined(self) -> Mesh:
        """Return the mesh with twice as many rings."""
        return self.domain.mesh(4 * self._rings)

    def chart_boxes(self, cells: Indices) -> tuple[Array, Array]:
        """Return the angles and radii that bound `cells`."""
        ring = _ring_of(cells)
        sector, count = cells - 4 * ring**2, 8 * ring + 4
        lower, upper = (
            np.stack([TURN * ((sector + end) / count), self.domain.radius * ((ring + end) / self._rings)], -1)
            for end in (0, 1)
        )
        return lower, upper

    def to_space(self, cells: Indices, coordinates: Sequence[Array]) -> tuple[Array, Array]:
        """Map polar coordinates to points."""
        (angle, r), (x, y) = coordinates, self.domain.center
        return join_coordinates([x + r * np.cos(angle), y + r * np.sin(angle)]), r

    def to_chart(self, cells: Indices, points: Array) -> Array:
        """Return polar coordinates, with the angle on the branch nearest to the cell."""
        angle, r = self._polar(points)
        start = self.chart_boxes(cells)[0][:, 0]
        return np.stack([angle + TURN * np.round((start - angle) / TURN), r], axis=-1)

    def bulge(self, lower: Array, upper: Array) -> Array:
        """Return the distance of the outer arc from its chord, at most."""
        return upper[:, 1] * (upper[:, 0] - lower[:, 0]) ** 2 / 8

    def _polar(self, points: Array) -> tuple[Array, Array]:
        x, y = points[:, 0] - self.domain.center[0], points[:, 1] - self.domain.center[1]
        angle = np.arctan2(y, x)
        return angle + TURN * (angle < 0), np.sqrt(x * x + y * y)

    def _ring_at(self, r: Array) -> Indices:
        return np.minimum(r / self.h, self._rings - 1).astype(np.int64)

    def _locate(self, points: Array) -> Indices:
        angle, r = self._polar(points)
        ring = self._ring_at(r)
        return 4 * ring**2 + np.minimum(angle / TURN * (8 * ring + 4), 8 * ring + 3).astype(np.int64)

    def _interpolant(self, values: Array) -> Callable[[Array], Array]:
        return partial(self._along_ray, values)

    def _along_ray(self, values: Array, points: Array) -> Array:
        """Interpolate along the ray from the centre, between the polygons that join each ring's centroids.

        Straight chords keep affine functions exact; interpolating in the angle would lose an order at
        the centre.
        """
        angle, r = self._polar(points)
        ring = self._ring_at(r)
        here, value = self._on_chord(values, ring, angle)
        other = np.where((r < here) | (ring == self._rings - 1), ring - 1, ring + 1)
        there, other_value = self._on_chord(values, np.maximum(other, 0), angle)
        there[other < 0], other_value[other < 0] = 0, values[:4].mean()
        return value + (other_value - value) * (r - here) / (there - here)

    def _on_chord(self, values: Array, ring: Indices, angle: Array) -> tuple[Array, Array]:
        """Return the radius at which a ray meets the polygon of a ring, and the value there."""
        count, first = 8 * ring + 4, 4 * ring**2
        step = TURN / count
        after = np.floor(angle / step + 0.5).astype(np.int64)
        slope, half = np.tan(angle - after * step), np.tan(step / 2)
        low = values[first + np.where(after == 0, count, after) - 1]
        high = values[first + np.where(after == count, 0, after)]
        radius = self._centroid_radii[ring] * np.sqrt((1 + slope * slope) / (1 + half * half))
        return radius, low + (high - low) * (1 + slope / half) / 2

    def _outlines(self) -> Array:
        cells = np.arange(self.size)
        lower, upper = self.chart_boxes(cells)
        arc = np.linspace(0, 1, 9 if self.n <= 64 else 3)
        along, outward = np.r_[arc, arc[::-1]], np.repeat([1.0, 0.0], len(arc))
        polar = [lower[:, k, None] + (upper - lower)[:, k, None] * u for k, u in enumerate((along, outward))]
        return np.ascontiguousarray(self.to_space(cells, polar)[0])


def _ring_of(cells: Indices) -> Indices:
    return np.sqrt(cells // 4).astype(np.int64)
