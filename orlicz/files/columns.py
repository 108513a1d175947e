"""What the columns of a table mean: values on cells, values at positions, or samples."""

from collections.abc import Sequence

import numpy as np

from orlicz.arguments import Array
from orlicz.errors import InputError
from orlicz.files.delimited import TextTable

_COORDINATES = {"x", "y", "z", "x1", "x2", "x3"}


def gridded_values(
    table: TextTable, columns: Sequence[str | int] | None, dim: int | None
) -> tuple[Array, list[Array] | None]:
    """Return a density's values with one axis per coordinate, and their positions if the table gives any.

    `dim` is the dimension of the domain, if one was given.
    """
    if columns is not None:
        chosen = [table.position(column) for column in columns]
        if dim is not None and len(chosen) not in (1, dim + 1):
            raise InputError(
                f"columns names {len(chosen)} columns. Name {dim} for the coordinates, then one for the values."
            )
        return _at_positions(table, chosen)
    everything = list(range(table.width))
    names = [name.lower() for name in table.names or []]
    named = [k for k, name in enumerate(names) if name in _COORDINATES]
    if named and len(named) == table.width - 1:
        return _at_positions(
            table, sorted(named, key=names.__getitem__) + [k for k in everything if k not in named]
        )
    if table.width == 1:
        return _at_positions(table, everything)
    if named or (dim == 1 and len(table.rows) > 1) or (dim is None and names):
        listed = f" ({', '.join(name[:20] for name in (table.names or [])[:8])})" if names else ""
        raise InputError(
            f"{table.path} has {table.width} columns{listed}. Set columns to the one with the values, as in "
            "columns = [2], or to the coordinates and then the values, as in columns = [1, 2]. "
            "If the rows are points drawn from the density, read them as samples."
        )
    values = table.numbers(everything)
    if len(values) == 1 and dim in (None, 1):
        return _not_negative(table, values, everything)[0], None
    if dim is None and table.width == 2 and np.all(np.diff(values[:, 0]) > 0):
        raise InputError(
            f"{table.path} can hold positions and values, or a grid two cells high. "
            "Set columns = [1, 2] for the first, or give a plane domain for the second."
        )
    if table.width == 3 and len(values) > 3 and _grid(values[:, :2]) is not None:
        raise InputError(
            f"{table.path} seems to list x, y and a value in each row. If so, set columns = [1, 2, 3]. "
            "If it is a grid three cells high, save it as .npy."
        )
    return _not_negative(table, values, everything), None


def cell_edges(positions: Array, bounds: Array | None) -> Array:
    """Return cells in which each point is nearest to its own position, out to `bounds` if given."""
    middles = (positions[1:] + positions[:-1]) / 2
    if bounds is None:
        if len(positions) < 2:
            raise InputError("A single position does not tell how wide its cell is. Give a domain.")
        return np.r_[2 * positions[0] - middles[0], middles, 2 * positions[-1] - middles[-1]]
    (a, b), steps = bounds, np.diff(positions) if len(positions) > 1 else [np.inf]
    slack = 1e-6 * (b - a)
    if not (
        -slack <= positions[0] - a <= steps[0] + slack and -slack <= b - positions[-1] <= steps[-1] + slack
    ):
        raise InputError(
            f"The positions run from {positions[0]:g} to {positions[-1]:g}, which does not fit the domain's "
            f"[{a:g}, {b:g}]. Change the domain, or leave it out to take it from the positions."
        )
    return np.r_[a, middles, b]


def _at_positions(table: TextTable, chosen: list[int]) -> tuple[Array, list[Array] | None]:
    if len(set(chosen)) < len(chosen):
        raise InputError("columns names a column twice. Name each once.")
    numbers = table.numbers(chosen)
    values = _not_negative(table, numbers[:, -1:], chosen[-1:])[:, 0]
    if len(chosen) == 1:
        return values, None
    grid = _grid(numbers[:, :-1])
    if grid is None:
        raise InputError(
            f"{table.path} must list each point of a rectangular grid once, and it repeats or lacks some. "
            "If the rows are points drawn from the density, read them as samples."
        )
    axes, order = grid
    return values[order].reshape([len(axis) for axis in axes]), axes


def _grid(points: Array) -> tuple[list[Array], Array] | None:
    """Return the positions along each axis and the order that sorts `points`, if they fill a grid."""
    axes = [np.unique(coordinate) for coordinate in points.T]
    if np.prod([float(len(axis)) for axis in axes]) != len(points) or len(np.unique(points, axis=0)) != len(
        points
    ):
        return None
    return axes, np.lexsort(points.T[::-1])


def _not_negative(table: TextTable, values: Array, columns: list[int]) -> Array:
    if values.min() < 0:
        row, column = np.argwhere(values < 0)[0]
        raise InputError(
            f"{table.place(row, columns[column])}: the density {values[row, column]:g} is negative. "
            "If the numbers are points drawn from the density, read them as samples."
        )
    return values
