"""Warnings for tables and arrays that could have been read in another way."""

import warnings
from pathlib import Path

import numpy as np

from orlicz.files.data.data_table import COORDINATES, Table
from orlicz.numerics.arrays import Array, Indices, Mask

_EVEN = 0.9  # least ratio of the shortest step to the longest, which allows for positions with few digits


def warn_of_omissions(table: Table, values: Array, guessed: bool) -> None:
    """Warn of what values on equal cells were read without. The columns are `guessed` if none were named."""
    if table.skipped:
        _warn(
            f"{table.path}, {table.skipped} is empty and is skipped. If it stands for cells without mass, "
            "write 0 in them, or else the other values land in the wrong cells."
        )
    counting = table.numeric == [0] and table.shape[1] > 1 and in_even_steps(values.reshape(-1, 1))[0]
    if guessed and (table.unread or counting):
        _warn(
            f"{table.path}: {table.unread or 'column 2'} is not read, and column {table.numeric[0] + 1} "
            "gives values on equal cells. If that is meant, set columns. If not, write plain numbers."
        )


def warn_of_sample_names(table: Table) -> None:
    """Warn if the header says that the columns are not just the coordinates, in order."""
    names = [table.headers[0][k].lower() for k in table.numeric] if table.headers else []
    if (named := sorted(COORDINATES.intersection(names))) and named != names:
        _warn(
            f"The columns {', '.join(names)} of {table.path} are read as coordinates, in this order. "
            "Set columns to the coordinates, and then any weights."
        )


def warn_of_other_reading(path: Path, values: Array, dim: int | None) -> None:
    """Warn if a matrix that is read as a grid looks like a list, or like one with positions at its edge."""
    other = _other_reading(values) if dim is None or lists_a_grid(values) else ""
    if other:
        _warn(
            f"{path} is read as a grid of {values.shape[0]} × {values.shape[1]} values in the plane, "
            f"but it may hold {other}." + " Give a plane domain to confirm the grid." * (dim is None),
        )


def _other_reading(values: Array) -> str:
    if min(values.shape) == 1:
        return "values on an interval. For that, give an interval as the domain"
    if lists_a_grid(values):
        return "x, y and a value in each row. For that, set columns = [1, 2, 3]"
    for lines, advice in ((values, "set columns = [1, 2]"), (values.T, "save it transposed")):
        (count, width), even = lines.shape, in_even_steps(lines[1:] if len(lines) > 3 else lines)
        distinct = any(len(np.unique(line)) == count for line in lines.T[:2])
        # A plane such as x + y has even steps everywhere.
        if (width == 2 and distinct) or (even[0] and not even[1:].all()):
            return f"positions and values. For that, {advice}"
    return ""


def lists_a_grid(values: Array) -> bool:
    """Tell whether the rows are the points of a grid, each with a value."""
    return values.shape[1] == 3 < len(values) and as_grid(values[:, :2]) is not None


def in_even_steps(values: Array) -> Mask:
    """Tell for each column whether it rises or falls in at least two even steps."""
    if len(values) < 3:
        return np.zeros(values.shape[1], dtype=bool)
    steps = np.diff(values, axis=0) * np.sign(values[-1] - values[0])
    return _EVEN * steps.max(axis=0) < steps.min(axis=0)


def as_grid(points: Array) -> tuple[list[Array], Indices] | None:
    """Return the positions along each axis and the order that sorts `points`, if they fill a grid."""
    axes = [np.unique(coordinate) for coordinate in points.T]
    if np.prod([float(len(axis)) for axis in axes]) != len(points) or len(np.unique(points, axis=0)) != len(
        points
    ):
        return None
    return axes, np.lexsort(points.T[::-1])


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=3)
