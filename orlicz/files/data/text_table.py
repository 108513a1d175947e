"""The cells of a table of text, and the numbers in them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from orlicz.errors import InputError
from orlicz.files.data.data_table import Table
from orlicz.files.data.numerals import read_numeral, read_numerals
from orlicz.numerics.arrays import Array

Line = tuple[int, list[str]]  # the line number and the cells
SAY_DECIMAL = 'Set decimal = "," if the file has decimal commas, and decimal = "." if it has not.'


@dataclass(frozen=True)
class TextTable(Table):
    """A table whose cells are text. They are read as numbers only on demand."""

    rows: list[Line]
    delimiter: str
    decimal: str | None

    def place(self, row: int, column: int) -> str:
        """Say where a cell is, for a message."""
        return f"{self.path}, line {self.rows[row][0]}, column {column + 1}"

    def numbers(self, columns: Sequence[int]) -> Array:
        """Return the given columns as an array with one row per line."""
        cells = [row[k] for _, row in self.rows for k in columns]
        marked = "," if any("," in cell for cell in cells) else "."
        # Points are decimal points, unless commas or semicolons give cause for doubt.
        doubt = marked == "," or self.delimiter == ";"
        marks = [self.decimal] if self.decimal else [".", ","] if doubt else ["."]
        readings = {mark: read_numerals(cells, mark) for mark in marks}
        whole = {mark: values for mark, values in readings.items() if np.isfinite(values).all()}

        def place(index: int) -> str:
            return self.place(index // len(columns), columns[index % len(columns)])

        if not whole:
            best = max(readings.values(), key=lambda values: np.isfinite(values).sum())
            bad = int(np.argmin(np.isfinite(best)))
            cause = f"{cells[bad][:40]!r} is not a finite number" if cells[bad] else "a number is missing"
            if any(read_numeral(cells[bad], mark) is not None for mark in ".,") and np.isnan(best[bad]):
                cause = f"{cells[bad]!r} has another decimal mark than the rest"
            raise InputError(f"{place(bad)}: {cause}. Correct it, or choose other columns.")
        if len(whole) == 2 and (differ := np.flatnonzero(whole["."] != whole[","])).size:
            if not (self.delimiter == ";" and marked == ","):
                k = int(differ[0])
                raise InputError(
                    f"{place(k)}: {cells[k]!r} can mean {whole['.'][k]:.12g} or {whole[','][k]:.12g}. "
                    + SAY_DECIMAL
                )
            del whole["."]
        return next(iter(whole.values())).reshape(-1, len(columns))
