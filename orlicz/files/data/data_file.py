"""Densities from data files."""

import os
from collections.abc import Callable, Collection, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from orlicz.arguments import flag, one_of, whole_number
from orlicz.densities.density import Density
from orlicz.errors import InputError, located
from orlicz.files.data import array_files, domain_files, images, workbooks
from orlicz.files.data.columns import gridded_values
from orlicz.files.data.data_table import MatrixTable, Table
from orlicz.files.data.delimited import read_table
from orlicz.files.data.other_readings import warn_of_omissions, warn_of_other_reading, warn_of_sample_names
from orlicz.files.data.values import axes_of, from_pixels, from_samples, from_values
from orlicz.files.disk import PathLike, as_path
from orlicz.geometry.domain import Domain, require_domain
from orlicz.numerics.arrays import Array

_TEXT = (".csv", ".tsv", ".txt", ".dat", ".tab")
# The suffixes of each kind of file, and the options that apply to it.
_KINDS: dict[str, tuple[Collection[str], tuple[str, ...]]] = {
    "table": (_TEXT, ("columns", "header", "decimal", "samples", "domain")),
    "workbook": (workbooks.SUFFIXES, ("columns", "header", "decimal", "key", "samples", "domain")),
    "NumPy file": (array_files.NUMPY, ("columns", "key", "samples", "domain")),
    "MATLAB file": (array_files.MATLAB, ("columns", "key", "samples", "domain")),
    "picture": (images.SUFFIXES, ("shade", "domain")),
    "mesh file": (domain_files.MESHES, ("key",)),
    "file of polygons": (domain_files.SHAPES, ()),
}
SUFFIXES = tuple(suffix for suffixes, _ in _KINDS.values() for suffix in suffixes)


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
    r"""Read a piecewise constant density from a table, an array, a picture or a mesh.

    Axis k of an array is coordinate k, so the rows of a table run along x. A picture stands upright: x runs
    to the right and y upward. Its density is the darkness of each pixel, from 0 to 1, times the opacity. A
    mesh gives its field of values. A mesh without one, or a file of polygons, gives the density 1, whose
    ``domain`` can then carry any other.

    Parameters
    ----------
    path : str or path
        A ``.csv``, ``.xlsx``, ``.npy``, ``.mat``, ``.png``, ``.msh``, ``.vtu``, ``.geojson`` or ``.wkt``
        file, among others.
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
        For a table or matrix: the column of values, after the columns of coordinates if any. For samples: the
        coordinates, and then any weights. Numbers count from 1. In a file of arrays, names are theirs.
    header : bool, optional
        For a table: whether its first row of numbers only names the columns. Rows of text are always skipped.
    decimal : {".", ","}, optional
        For a table: the decimal mark, where the file leaves it in doubt.
    key : str, optional
        For a file with several arrays, sheets or fields: the name of one.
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
    for name, value in (given | {"samples": samples or None, "domain": domain}).items():
        if value is not None and name not in _KINDS[kind][1]:
            raise InputError(f"{name} does not apply to the {kind} {source}. Leave it out.")
    if bins is not None and not samples:
        raise InputError("bins applies to samples only. Leave it out, or read the file as samples.")
    key, chosen = None if key is None else str(key), None if columns is None else _columns(columns)

    make: Callable[..., Density]
    if kind == "file of polygons":
        make = partial(Density, 1, domain_files.read_domain_file(source))
    elif kind == "mesh file":
        make = partial(Density.from_array, *domain_files.read_mesh_values(source, key)[::-1])
    elif kind == "picture":
        shade = one_of("dark" if shade is None else shade, "shade", ("dark", "light"))
        make = partial(from_pixels, *images.read_image(source, shade), domain)
    else:
        decimal = None if decimal is None else one_of(decimal, "decimal", (".", ","))
        content = _content(source, key, chosen, decimal, None if header is None else flag(header, "header"))
        if samples:
            points, weights = _samples(content, chosen, domain)
            make = partial(from_samples, points, domain, bins=bins, weights=weights)
        else:
            values, positions = _values(source, content, chosen, axes_of(domain))
            make = partial(from_values, values, domain, positions)
    with located(str(source)):
        return make(normalize=normalize)._read_from([source.name])


def read_numbers(path: Path) -> Array:
    """Return all the numbers of a table or an array."""
    # Points and triangles come in two or three columns, so "0,1" is no decimal number here.
    binary = path.suffix.lower() in (*array_files.SUFFIXES, *workbooks.SUFFIXES)
    content = _content(path) if binary else read_table(path, several_columns=True)
    return content.numbers(content.numeric) if isinstance(content, Table) else content


def _content(
    path: Path,
    key: str | None = None,
    columns: list[str | int] | None = None,
    decimal: str | None = None,
    header: bool | None = None,
) -> Table | Array:
    if path.suffix.lower() in _TEXT:
        return read_table(path, decimal, header)
    if path.suffix.lower() in workbooks.SUFFIXES:
        return workbooks.read_sheet(path, key, decimal, header)
    if key is None and (names := [name for name in columns or () if isinstance(name, str)]):
        return MatrixTable.of(path, array_files.read_vectors(path, names), names)
    array = array_files.read_array(path, key)
    if columns is None:
        return array
    if array.ndim != 2:
        raise InputError(f"columns needs a matrix, and {path} holds the shape {array.shape}. Leave it out.")
    return MatrixTable.of(path, array)


def _samples(
    content: Table | Array, columns: list[str | int] | None, domain: Domain | None
) -> tuple[Array, Array | None]:
    """Return the points, and their weights if there are any."""
    if not isinstance(content, Table):
        return content, None
    if columns is None:
        warn_of_sample_names(content)
    values = content.numbers([content.position(column) for column in columns] if columns else content.numeric)
    weighted = columns and domain is not None and len(columns) == domain.dim + 1
    return (values[:, :-1], values[:, -1]) if weighted else (values, None)


def _values(
    path: Path, content: Table | Array, columns: list[str | int] | None, dim: int | None
) -> tuple[Array, list[Array] | None]:
    """Return the values on cells, and their positions if the file gives any."""
    if not isinstance(content, Table):
        if content.ndim != 2 or not content.size:
            return content, None
        # NumPy has vectors, so its matrices are plane. MATLAB has none, so its matrices are read like tables.
        if dim != 1 and not (dim is None and path.suffix.lower() in array_files.MATLAB):
            warn_of_other_reading(path, content, dim)
            return content, None
        content = MatrixTable.of(path, content)
    values, positions = gridded_values(content, columns, dim)
    if positions is None:
        warn_of_omissions(content, values, columns is None)
    return values, positions


def _kind(path: Path) -> str:
    for kind, (suffixes, _) in _KINDS.items():
        if path.suffix.lower() in suffixes:
            return kind
    raise InputError(
        f"Cannot tell from its name what {path} holds. Save a table as .csv or .xlsx, "
        "an array as .npy or .mat, a picture as .png, a mesh as .msh or .vtu, "
        "and polygons as .geojson or .wkt."
    )


def _columns(columns: Any) -> list[str | int]:
    listed = list(columns) if isinstance(columns, list | tuple) and columns else [columns]
    return [column if isinstance(column, str) else whole_number(column, "columns") for column in listed]
