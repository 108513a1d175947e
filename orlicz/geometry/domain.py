"""What every domain and every mesh offers. Each refers to the other, so they share a file."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from orlicz.arguments import whole_number
from orlicz.display import Displayed, Summary
from orlicz.errors import InputError
from orlicz.geometry.points import as_points
from orlicz.memory import require_memory
from orlicz.numerics.arrays import CACHE_BLOCK, Array, Indices, Mask, blocks, lattice
from orlicz.numerics.floats import EPS, HUGE, TINY
from orlicz.numerics.gauss import gauss_rule, product_rule


class Domain(Displayed):
    """A compact set of positive volume that can be tiled by cells. Equal recipes make equal domains."""

    bounds: Array
    volume: float

    @property
    def dim(self) -> int:
        """The number of coordinates."""
        return len(self.bounds)

    @property
    def label(self) -> str:
        """A short description."""
        raise NotImplementedError

    @property
    def recipe(self) -> dict[str, Any]:
        """Plain values from which the domain can be rebuilt."""
        raise NotImplementedError

    def contains(self, points: ArrayLike) -> Mask:
        """Tell which `points`, of shape ``(..., dim)``, lie in the domain or on its boundary."""
        return self._contains(as_points(points, self.dim))

    def mesh(self, n: int) -> Mesh:
        """Tile the domain with about `n` cells across, so about ``n**dim`` in all."""
        n = whole_number(n, "n")
        size = min(n**self.dim, 10**200)
        require_memory(self._bytes_per_cell() * size, f"A mesh of {size:.3g} cells", "Choose a smaller n.")
        return self._mesh(n)

    def _contains(self, points: Array) -> Mask:
        raise NotImplementedError

    def _mesh(self, n: int) -> Mesh:
        raise NotImplementedError

    def _bytes_per_cell(self) -> int:
        return 32 * (self.dim + 1)

    def _summary(self) -> Summary:
        return Summary(self.label)

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Domain) and self.recipe == other.recipe)

    def __hash__(self) -> int:
        return hash(tuple(self.bounds.flat))


@dataclass(frozen=True, eq=False, repr=False)
class Mesh(Displayed):
    """Cells that tile a domain exactly.

    Each cell is the image of a box under a smooth map, its chart. All quadrature goes through the
    charts, so a new kind of mesh needs no integration code of its own.
    """

    domain: Domain
    n: int

    @property
    def dim(self) -> int:
        """The number of coordinates."""
        return self.domain.dim

    @property
    def size(self) -> int:
        """The number of cells."""
        return len(self.volumes)

    @property
    def h(self) -> float:
        """The longest side of any cell."""
        raise NotImplementedError

    @property
    def centers(self) -> Array:
        """The centroids of the cells, of shape ``(size, dim)``."""
        raise NotImplementedError

    @property
    def volumes(self) -> Array:
        """The volumes of the cells."""
        raise NotImplementedError

    @property
    def edges(self) -> tuple[Array, ...] | None:
        """The cell edges along each axis of a tensor grid, or None for another mesh."""
        return None

    @property
    def shape(self) -> tuple[int, ...] | None:
        """The cells per axis of a tensor grid, whose cells are in C order, or None for another mesh."""
        return None

    def refined(self) -> Mesh:
        """Return the mesh with cells half as wide."""
        return self.domain.mesh(2 * self.n)

    def nodes(self, order: int) -> tuple[Array, Array]:
        """Return points ``(size, Q, dim)`` and weights ``(size, Q)`` of a Gauss rule on every cell."""
        order = whole_number(order, "order")
        need = 16.0 * self.size * order**self.dim * (self.dim + 1)
        require_memory(need, f"A rule of order {order} on {self.size:,} cells", "Choose a lower order.")
        points, weights = self.gauss_nodes(order, np.arange(self.size))
        return np.ascontiguousarray(points), weights

    def locate(self, points: ArrayLike) -> Indices:
        """Return the cell of each point. A point outside the domain gets a cell near it."""
        array = as_points(points, self.dim)
        return self._locate(array.reshape(-1, self.dim)).reshape(array.shape[:-1])

    def interpolate(self, values: ArrayLike) -> Callable[[ArrayLike], Array]:
        """Return a continuous function that takes `values` at the centroids and is exact for affine data."""
        data = np.array(values, dtype=np.float64)
        if data.shape != (self.size,):
            raise InputError(f"values must hold one number for each of {self.size} cells, not {data.shape}.")
        return _Interpolant(self._interpolant(data), self.dim)

    def outlines(self) -> Array:
        """Return the cells of a plane mesh as polygons, of shape ``(size, K, 2)``."""
        if self.dim != 2:
            raise InputError(f"Only cells in the plane have outlines, and these have dimension {self.dim}.")
        return self._outlines()

    def gauss_nodes(self, order: int, cells: Indices) -> tuple[Array, Array]:
        """Return `nodes` for some of the cells."""
        if order == 1:
            return self.centers[cells, None], self.volumes[cells, None]
        return self.place_rule(*product_rule(*gauss_rule(order), self.dim), cells)

    def place_rule(self, nodes: Array, weights: Array, cells: Indices) -> tuple[Array, Array]:
        """Carry a rule on the unit cube to `cells` through their charts."""
        lower, upper = self.chart_boxes(cells)
        sides = upper - lower
        coordinates = [lower[:, k, None] + sides[:, k, None] * nodes[:, k] for k in range(self.dim)]
        points, jacobian = self.to_space(cells[:, None], coordinates)
        return points, sides.prod(axis=1)[:, None] * weights * jacobian

    def chart_boxes(self, cells: Indices) -> tuple[Array, Array]:
        """Return the lower and upper corners of `cells` in chart coordinates."""
        raise NotImplementedError

    def to_space(self, cells: Indices, coordinates: Sequence[Array]) -> tuple[Array, Array | float]:
        """Map chart coordinates, which broadcast with `cells`, to points and Jacobian determinants."""
        raise NotImplementedError

    def to_chart(self, cells: Indices, points: Array) -> Array:
        """Invert `to_space`, also for points a little outside their cells."""
        raise NotImplementedError

    def enclose(self, cells: Indices, lower: Array, upper: Array) -> tuple[Array, Array, Array]:
        """Return the corners of boxes that hold the images of boxes in the charts, and the bulges of these.

        An image is within its bulge of the multilinear map through its corners, rounding included.
        """
        steps, bounds = lattice(2, self.dim), self.domain.bounds
        chart = [np.where(steps[:, k], upper[:, k, None], lower[:, k, None]) for k in range(self.dim)]
        corners = self.to_space(cells[:, None], chart)[0]
        bulge = self.bulge(lower, upper) + 16 * EPS * np.abs(bounds).max()
        low, high = corners.min(axis=1) - bulge[:, None], corners.max(axis=1) + bulge[:, None]
        return np.maximum(low, bounds[:, 0]), np.minimum(high, bounds[:, 1]), bulge

    def bulge(self, lower: Array, upper: Array) -> Array:
        """Return how far the chart departs from a multilinear map on these boxes."""
        return np.zeros(len(lower))

    def grain(self, cells: Indices) -> Array:
        """Return the step in each chart coordinate of `cells` that rounding of the points can swallow."""
        lower, upper = self.chart_boxes(cells)
        widths = self.volumes[cells, None] ** (1 / self.dim)
        return EPS * np.abs(self.domain.bounds).max() * (upper - lower) / widths

    def _locate(self, points: Array) -> Indices:
        raise NotImplementedError

    def _interpolant(self, values: Array) -> Callable[[Array], Array]:
        raise NotImplementedError

    def _outlines(self) -> Array:
        raise NotImplementedError

    def _summary(self) -> Summary:
        return Summary(f"Mesh of {self.domain.label}", [("cells", self.size), ("h", self.h)])


@dataclass(frozen=True)
class _Interpolant:
    """Evaluates in blocks that fit the processor's cache."""

    evaluate: Callable[[Array], Array]
    dim: int

    def __call__(self, points: ArrayLike) -> Array:
        array = as_points(points, self.dim)
        flat = array.reshape(-1, self.dim)
        result = np.empty(len(flat))
        for block in blocks(len(flat), 8, CACHE_BLOCK):
            result[block] = self.evaluate(flat[block])
        return result.reshape(array.shape[:-1])


def require_domain(domain: Any, name: str = "domain") -> Domain:
    """Return `domain` if it is one."""
    if hasattr(domain, "__geo_interface__"):
        raise InputError(f"{name} is a geometry of another library. Write orlicz.Polygon({name}).")
    if not isinstance(domain, Domain):
        raise InputError(
            f"{name} must be an Interval, Box, Disc, Polygon or TriangleMesh, not {type(domain).__name__}. "
            "For the unit interval write orlicz.Interval(0, 1)."
        )
    return domain


def require_resolvable(bounds: Array, volume: float, name: str) -> None:
    """Refuse a domain that floating-point numbers cannot measure or divide into cells."""
    if not TINY < volume < HUGE:
        raise InputError(
            f"{name} gives a volume of {volume:g}, out of the range of floats. Change the units."
        )
    if np.any(np.ptp(bounds, axis=1) < 1e4 * EPS * np.abs(bounds).max(axis=1)):
        raise InputError(f"{name} gives a domain too small for its distance from 0. Shift the coordinates.")
