"""Densities from values or samples, on a domain that may be left to them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from orlicz.arguments import finite_array
from orlicz.densities.density import Density
from orlicz.densities.steps import whole_steps
from orlicz.errors import InputError
from orlicz.files.data.columns import cell_edges
from orlicz.geometry.boxes import Box, Interval
from orlicz.geometry.domain import Domain
from orlicz.geometry.polygons import TriangleMesh
from orlicz.numerics.arrays import Array


def from_values(
    values: Any, domain: Domain | None, positions: list[Array] | None = None, **options: Any
) -> Density:
    """Return the density with the given values, on cells around `positions` or else on equal cells."""
    array = finite_array(values, "values")
    if array.ndim == 0 or array.size == 0:
        raise InputError("There is no array of values. Give one value for each cell.")
    array = _along_a_line(array, domain)
    if positions is None:
        return Density.from_array(array, domain or _unit_box(array), **options)
    if not isinstance(domain, Box | None):
        raise InputError(
            f"Values at positions need an interval or a box as their domain, not a {domain.label}."
        )
    if domain is not None and domain.dim != len(positions):
        raise InputError(
            f"The table has {len(positions)} column(s) of coordinates, and the domain has {domain.dim}. "
            "Change the domain, or set columns."
        )
    edges = [
        cell_edges(axis, None if domain is None else domain.bounds[k]) for k, axis in enumerate(positions)
    ]
    return Density.from_array(
        array, domain or _box([axis[[0, -1]] for axis in edges]), edges=edges, **options
    )


def from_pixels(levels: NDArray[Any], unit: float, domain: Domain | None, normalize: bool) -> Density:
    """Return the density ``levels / unit`` on equal cells."""
    return Density._from_steps(
        whole_steps(_along_a_line(levels, domain), unit, domain or _unit_box(levels)), normalize
    )


def from_samples(samples: Any, domain: Domain | None, **options: Any) -> Density:
    """Return the histogram of `samples`, by default on the smallest box that holds them."""
    points = finite_array(samples, "samples")
    if points.ndim not in (1, 2) or points.size == 0:
        raise InputError(f"samples must hold one row for each point, not have the shape {points.shape}.")
    points = points.reshape(len(points), -1)
    if len(points) == 1 and (domain is None or domain.dim == 1):
        points = points.T
    if domain is None:
        if not np.ptp(points, axis=0).all():
            raise InputError("The samples all share a coordinate, so they span no box. Give a domain.")
        domain = _box(np.column_stack([points.min(axis=0), points.max(axis=0)]))
    if points.shape[1] != domain.dim:
        raise InputError(
            f"The samples have {points.shape[1]} columns, and the domain has {domain.dim} coordinate(s). "
            "In a table, choose the coordinates with columns."
        )
    return Density.from_samples(points, domain, **options)


def axes_of(domain: Domain | None) -> int | None:
    """Return the number of axes of an array of values on `domain`."""
    return None if domain is None else 1 if isinstance(domain, TriangleMesh) else domain.dim


def _along_a_line(array: NDArray[Any], domain: Domain | None) -> NDArray[Any]:
    return array.ravel() if axes_of(domain) == 1 and array.size == max(array.shape) else array


def _unit_box(array: NDArray[Any]) -> Box:
    return _box([(0, cells / max(array.shape)) for cells in array.shape])


def _box(bounds: Any) -> Box:
    return Interval(*bounds[0]) if len(bounds) == 1 else Box(bounds)
