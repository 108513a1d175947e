"""What every domain offers."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from orlicz.arguments import Array, float_array, require_memory, whole_number
from orlicz.display import Displayed, Summary
from orlicz.errors import InputError

if TYPE_CHECKING:
    from orlicz.measures.mesh import Mesh

EPS = float(np.finfo(np.float64).eps)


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

    def contains(self, points: ArrayLike) -> NDArray[np.bool_]:
        """Tell which `points`, of shape ``(..., dim)``, lie in the domain or on its boundary."""
        return self._contains(as_points(points, self.dim))

    def mesh(self, n: int) -> Mesh:
        """Tile the domain with about `n` cells across, so about ``n**dim`` in all."""
        n = whole_number(n, "n")
        size = min(n**self.dim, 10**200)
        require_memory(self._bytes_per_cell() * size, f"A mesh of {size:.3g} cells", "Choose a smaller n.")
        return self._mesh(n)

    def _contains(self, points: Array) -> NDArray[np.bool_]:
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


def require_domain(domain: Any, name: str = "domain") -> Domain:
    """Return `domain` if it is one."""
    if not isinstance(domain, Domain):
        raise InputError(
            f"{name} must be an Interval, Box, Disc, Polygon or TriangleMesh, not {type(domain).__name__}. "
            "For the unit interval write orlicz.Interval(0, 1)."
        )
    return domain


def finite_array(values: Any, name: str) -> Array:
    """Return `values` as a read-only float array, refusing NaN and infinity."""
    array = float_array(values, name)
    if not np.isfinite(array).all():
        index = np.argwhere(~np.isfinite(array))[0]
        place = f"{name}[{', '.join(map(str, index))}]" if array.ndim else "it"
        raise InputError(f"{name} must be finite, but {place} is {array[tuple(index)]}.")
    return array


def as_points(points: ArrayLike, dim: int, name: str = "points") -> Array:
    """Return `points` with shape ``(..., dim)``. On a line, the last axis may be left out."""
    native = isinstance(points, np.ndarray) and points.dtype == np.float64
    array = np.asarray(points) if native else float_array(points, name)
    if dim == 1 and (array.ndim < 2 or array.shape[-1] != 1):
        return array[..., None]
    if array.ndim == 0 or array.shape[-1] != dim:
        raise InputError(f"{name} must have {dim} coordinates on the last axis, not shape {array.shape}.")
    return array


def require_resolvable(bounds: Array, volume: float, name: str) -> None:
    """Refuse a domain that floating-point numbers cannot measure or divide into cells."""
    if not 1e-300 < volume < 1e300:
        raise InputError(
            f"{name} gives a volume of {volume:g}, out of the range of floats. Change the units."
        )
    if np.any(np.ptp(bounds, axis=1) < 1e4 * EPS * np.abs(bounds).max(axis=1)):
        raise InputError(f"{name} gives a domain too small for its distance from 0. Shift the coordinates.")


def point_text(point: ArrayLike) -> str:
    """Format a point for a message."""
    numbers = [f"{value:.6g}" for value in np.ravel(point)]
    return f"x = {numbers[0]}" if len(numbers) == 1 else f"({', '.join(numbers)})"
