"""What the columns of a table mean: values on cells, values at positions, or samples."""

from collections.abc import Sequence

import numpy as np

from orlicz.errors import InputError
from orlicz.files.data.data_table import COORDINATES, Table
from orlicz.files.data.other_readings import as_grid, in_even_steps, lists_a_grid, warn_of_other_reading
from orlicz.numerics.arrays import Array


def gridded_values(
    table: Table, columns: Sequence[str | int] | None, dim: int | None
) -> tuple[Array, list[Array] | None]:
    """Return a density's values with one axis per coordinate, and their positions if the table gives any.

    `dim` is the dimension of the domain, if one was given.
    """
    if columns is not None:
        chosen = [table.position(column) for column in columns]
        if dim is not None and len(chosen) not in (1, dim + 1):
            raise InputError(
                f"columns names {len(chosen)} columns. Name {dim} of coordinates, then one of values."
            )
        return _at_positions(table, chosen)
    everything = table.numeric
    names = {k: table.headers[0][k].lower() for k in everything} if table.headers else {}
    named = sorted((k for k in names if names[k] in COORDINATES), key=names.__getitem__)
    if len(named) == len(everything) - 1:
        return _at_positions(table, named + [k for k in everything if k not in named])
    if (
        not named
        and len(everything) == 2
        and dim in (None, 1)
        and in_even_steps(table.numbers(everything[:1]))[0]
    ):
        return _at_positions(table, everything)
    if named or (dim == 1 and table.shape[0] > 1) or (dim is None and names):
        listed = ", ".join(f"{k + 1} ({names[k][:20]})" if names else str(k + 1) for k in everything[:8])
        raise InputError(
            f"It is not clear which columns of {table.path} hold the density; there are numbers in {listed}. "
            "Set columns to the one with the values, as in columns = [2], or to the coordinates and then the "
            "values, as in columns = [1, 2]. If the rows are points drawn from it, read them as samples."
            + " If they are a grid, give a plane domain."
            * (dim is None)
        )
    values = table.numbers(everything)
    if len(values) == 1 and dim in (None, 1):
        return _not_negative(table, values, everything)[0], None
    if dim is None and len(everything) == 2 and np.all(np.diff(values[:, 0]) > 0):
        raise InputError(
            f"{table.path} can hold positions and values, or a grid two cells high. "
            "Set columns = [1, 2] for the first, or give a plane domain for the second."
        )
    rows, width = values.shape
    if (width in (2, 3) and rows > 4 * width) or lists_a_grid(values):
        raise InputError(
            f"{table.path} seems to list one point in each row. If these are x, y and a value, set "
            "columns = [1, 2, 3], and if they are samples, read them as such. "
            f"Save a grid that is just {width} cells high as .npy."
        )
    _not_negative(table, values, everything)
    warn_of_other_reading(table.path, values, dim)
    return values, None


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
            f"[{a:g}, {b:g}]. Change the domain, leave it out, or set columns to the values alone."
        )
    return np.r_[a, middles, b]


def _at_positions(table: Table, chosen: list[int]) -> tuple[Array, list[Array] | None]:
    if len(set(chosen)) < len(chosen):
        raise InputError("columns names a column twice. Name each once.")
    numbers = table.numbers(chosen)
    values = _not_negative(table, numbers[:, -1:], chosen[-1:])[:, 0]
    if len(chosen) == 1:
        return values, None
    grid = as_grid(numbers[:, :-1])
    if grid is None:
        raise InputError(
            f"{table.path} must list each point of a rectangular grid once, and it repeats or lacks some. "
            "If the rows are points drawn from the density, read them as samples."
        )
    axes, order = grid
    return values[order].reshape([len(axis) for axis in axes]), axes


def _not_negative(table: Table, values: Array, columns: list[int]) -> Array:
    if values.min() < 0:
        row, column = np.argwhere(values < 0)[0]
        raise InputError(
            f"{table.place(row, columns[column])}: the density {values[row, column]:g} is negative. "
            "If the numbers are points drawn from the density, read them as samples."
        )
    return values
