"""Columns of numbers, with or without names."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from orlicz.arguments import nearest
from orlicz.errors import InputError
from orlicz.numerics.arrays import Array

COORDINATES = {"x", "y", "z", "x1", "x2", "x3"}


@dataclass(frozen=True)
class Table:
    """The part of a file below its header.

    `headers` are the rows that may name the columns, the likeliest first. `numeric` lists the columns that
    hold data: not those of labels, remarks or row numbers, nor empty ones. `skipped` names an empty row or
    column that may stand for missing values, and `unread` a column of text that may be data.
    """

    path: Path
    headers: list[list[str]]
    shape: tuple[int, int]
    numeric: list[int]
    skipped: str
    unread: str

    def numbers(self, columns: Sequence[int]) -> Array:
        """Return the given columns as an array."""
        raise NotImplementedError

    def place(self, row: int, column: int) -> str:
        """Say where a cell is, for a message."""
        return f"{self.path}, row {row + 1}, column {column + 1}"

    def position(self, column: str | int) -> int:
        """Return the index of the column with the given name, or the given number counted from 1."""
        if isinstance(column, int):
            if column > self.shape[1]:
                raise InputError(f"{self.path} has {self.shape[1]} columns, so there is no column {column}.")
            return column - 1
        if not self.headers:
            raise InputError(f"{self.path} has no header, so give the column's number, counted from 1.")
        wanted, headers = column.strip().lower(), [[name.lower() for name in row] for row in self.headers]
        names = next((row for row in headers if wanted in row), headers[0])
        if wanted not in names:
            raise InputError(f"{self.path} has no column {column!r}. {nearest(column, names)}")
        if (count := names.count(wanted)) > 1:
            raise InputError(f"{self.path} has {count} columns named {column!r}. Give the column's number.")
        return names.index(wanted)


@dataclass(frozen=True)
class MatrixTable(Table):
    """A matrix, or several vectors side by side."""

    values: Array

    @classmethod
    def of(cls, path: Path, values: Array, names: list[str] | None = None) -> "MatrixTable":
        """Return the table of a matrix."""
        rows, width = values.shape
        return cls(path, [names] if names else [], (rows, width), list(range(width)), "", "", values)

    def numbers(self, columns: Sequence[int]) -> Array:
        """Return the given columns as an array."""
        values = self.values[:, columns]
        if not np.isfinite(values).all():
            row, column = np.argwhere(~np.isfinite(values))[0]
            raise InputError(
                f"{self.place(row, columns[column])}: {values[row, column]} is not a finite number. "
                "Correct it, or choose other columns."
            )
        return values
