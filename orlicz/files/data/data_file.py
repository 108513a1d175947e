"""Densities from data files."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from orlicz.arguments import finite_array, flag, one_of, whole_number
from orlicz.densities.density import Density
from orlicz.errors import InputError, located
from orlicz.files.data import images, numpy_files
from orlicz.files.data.columns import cell_edges, gridded_values
from orlicz.files.data.delimited import read_table
from orlicz.files.disk import PathLike, as_path
from orlicz.geometry.boxes import Box, Interval
from orlicz.geometry.domain import Domain, require_domain
from orlicz.geometry.polygons import TriangleMesh
from orlicz.numerics.arrays import Array

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".tab")
SUFFIXES = (*TABLE_SUFFIXES, *numpy_files.SUFFIXES, *images.SUFFIXES)
_OPTIONS = {"table": ("columns", "header", "decimal"), "NumPy file": ("key",), "picture": ("shade",)}


def load_density(
    path: PathLike,
    domain: Domain | None = None,
    *,
    normalize: bool | None = None,
    samples: bool = False,
    bins: Any = None,
    columns: Sequence[str | int] | str | int | None = None,
    header: bool | None = None,
    decimal: str | None = None,
    key: str | None = None,
    shade: str | None = None,
) -> Density:
    r"""Read a piecewise constant density from a table, a NumPy file or a picture.

    Axis k of an array is coordinate k, so the rows of a table run along x. A picture stands upright: x runs
    to the right and y upward. Its density is the darkness of each pixel, from 0 to 1, times the opacity.

    Parameters
    ----------
    path : str or path
        A ``.csv``, ``.tsv``, ``.txt``, ``.npy``, ``.npz``, ``.png`` or ``.jpg`` file, among others.
    domain : Interval, Box or TriangleMesh, optional
        By default the range of the positions or samples in the file. Without any, a box that starts at the
        origin, has square cells and a longest side of 1.
    normalize : bool, optional
        Whether to scale the mass to 1. By default only samples are scaled.
    samples : bool
        Whether each row is a point drawn from the density, which is then their histogram.
    bins : int or sequence, optional
        For samples, as in `Density.from_samples`.
    columns : name or number, or a list of them, optional
        For a table: the column of values, after the columns of coordinates if any. For samples: the
        coordinates, and then any weights. Numbers count from 1.
    header : bool, optional
        For a table: whether its first row of numbers only names the columns. Rows of text are always skipped.
    decimal : {".", ","}, optional
        For a table: the decimal mark, where the file leaves it in doubt.
    key : str, optional
        For a ``.npz`` file with several arrays: the name of one.
    shade : {"dark", "light"}, optional
        For a picture: which pixels carry the mass. The default is ``"dark"``.

    Returns
    -------
    Density

    Examples
    --------
    >>> import orlicz, pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "rain.csv")
    ...     _ = path.write_text("x;rain\n0,5;1,0\n1,5;3,0\n")
    ...     mu = orlicz.load_density(path)
    >>> mu.domain.label, mu.mass
    ('[0, 2]', 4.0)
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(
            f"path must be the name of a file, not a {type(path).__name__}. For data in memory use "
            "Density.from_array or Density.from_samples, and Density itself for a distribution."
        )
    source, samples = as_path(path), flag(samples, "samples")
    domain = None if domain is None else require_domain(domain)
    normalize = samples if normalize is None else flag(normalize, "normalize")
    kind = _kind(source)
    given = {"columns": columns, "header": header, "decimal": decimal, "key": key, "shade": shade}
    for name, value in given.items():
        if value is not None and name not in _OPTIONS[kind]:
            raise InputError(f"{name} does not apply to the {kind} {source}. Leave it out.")
    if bins is not None and not samples:
        raise InputError("bins applies to samples only. Leave it out, or read the file as samples.")
    if samples and kind == "picture":
        raise InputError(f"The picture {source} holds no samples. Read it as a density.")

    positions, weights = None, None
    if kind == "picture":
        values = images.read_image(
            source, one_of("dark" if shade is None else shade, "shade", ("dark", "light"))
        )
    elif kind == "NumPy file":
        values = numpy_files.read_array(source, None if key is None else str(key))
    else:
        decimal = None if decimal is None else one_of(decimal, "decimal", (".", ","))
        table = read_table(source, decimal, None if header is None else flag(header, "header"))
        chosen = None if columns is None else _columns(columns)
        if samples:
            values = table.numbers([table.position(column) for column in chosen] if chosen else table.numeric)
            if chosen and domain is not None and len(chosen) == domain.dim + 1:
                values, weights = values[:, :-1], values[:, -1]
        else:
            values, positions = gridded_values(table, chosen, _axes(domain))
    with located(str(source)):
        if samples:
            return from_samples(values, domain, bins=bins, weights=weights, normalize=normalize)
        return from_values(values, domain, positions, normalize=normalize)


def read_numbers(path: Path) -> Array:
    """Return all the numbers of a table or a NumPy file."""
    if path.suffix.lower() in numpy_files.SUFFIXES:
        return numpy_files.read_array(path, None)
    # Points and triangles come in two or three columns, so "0,1" is no decimal number here.
    table = read_table(path, several_columns=True)
    return table.numbers(table.numeric)


def from_values(
    values: Any, domain: Domain | None, positions: list[Array] | None = None, **options: Any
) -> Density:
    """Return the density with the given values, on cells around `positions` or else on equal cells."""
    array = finite_array(values, "values")
    if array.ndim == 0 or array.size == 0:
        raise InputError("There is no array of values. Give one value for each cell.")
    if _axes(domain) == 1 and array.size == max(array.shape):
        array = array.ravel()
    if positions is None:
        box = domain or _box([(0, cells / max(array.shape)) for cells in array.shape])
        return Density.from_array(array, box, **options)
    if not isinstance(domain, Box | None):
        raise InputError(
            f"Values at positions need an interval or a box as their domain, not a {domain.label}."
        )
    edges = [
        cell_edges(axis, None if domain is None else domain.bounds[k]) for k, axis in enumerate(positions)
    ]
    return Density.from_array(
        array, domain or _box([axis[[0, -1]] for axis in edges]), edges=edges, **options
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


def _kind(path: Path) -> str:
    suffix = path.suffix.lower()
    if suffix not in SUFFIXES:
        raise InputError(
            f"Cannot tell from its name what {path} holds. Save it as .csv, .tsv, .npy, .npz, .png or .jpg."
        )
    return "table" if suffix in TABLE_SUFFIXES else "picture" if suffix in images.SUFFIXES else "NumPy file"


def _axes(domain: Domain | None) -> int | None:
    """Return the number of axes of an array of values on `domain`."""
    return None if domain is None else 1 if isinstance(domain, TriangleMesh) else domain.dim


def _columns(columns: Any) -> list[str | int]:
    listed = list(columns) if isinstance(columns, list | tuple) and columns else [columns]
    return [column if isinstance(column, str) else whole_number(column, "columns") for column in listed]


def _box(bounds: Any) -> Box:
    return Interval(*bounds[0]) if len(bounds) == 1 else Box(bounds)
