"""Points as arrays with the coordinates on the last axis."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from orlicz.arguments import float_array
from orlicz.errors import InputError
from orlicz.numerics.arrays import Array


def as_points(points: ArrayLike, dim: int, name: str = "points") -> Array:
    """Return `points` with shape ``(..., dim)``. On a line, the last axis may be left out."""
    native = isinstance(points, np.ndarray) and points.dtype == np.float64
    array = np.asarray(points) if native else float_array(points, name)
    if dim == 1 and (array.ndim < 2 or array.shape[-1] != 1):
        return array[..., None]
    if array.ndim == 0 or array.shape[-1] != dim:
        raise InputError(f"{name} must have {dim} coordinates on the last axis, not shape {array.shape}.")
    return array


def point_text(point: ArrayLike) -> str:
    """Format a point for a message."""
    numbers = [f"{value:.6g}" for value in np.ravel(point)]
    return f"x = {numbers[0]}" if len(numbers) == 1 else f"({', '.join(numbers)})"


def join_coordinates(coordinates: Sequence[Array]) -> Array:
    """Broadcast coordinates into points ``(..., d)``, laid out so that each coordinate stays contiguous."""
    points = np.empty((len(coordinates), *np.broadcast_shapes(*(c.shape for c in coordinates))))
    for k, coordinate in enumerate(coordinates):
        points[k] = coordinate
    return points.transpose(*range(1, points.ndim), 0)


def pair_text(x: ArrayLike, y: ArrayLike) -> str:
    """Format a point of each side for a message."""
    first, second = (point_text(point).removeprefix("x = ") for point in (x, y))
    return f"x = {first}, y = {second}"
