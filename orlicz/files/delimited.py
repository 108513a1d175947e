"""Tables of numbers in CSV, TSV and similar text files."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from orlicz.arguments import Array, nearest
from orlicz.errors import InputError
from orlicz.files.disk import read_text
from orlicz.files.numerals import meant_as_number, read_numeral

Row = tuple[int, list[str]]  # the line number and the cells
_PADDING = " \t\u00a0\u200b\ufeff"
_ONE_COLUMN = "\0"
_SAY_DECIMAL = 'Set decimal = "," if the file has decimal commas, and decimal = "." if it has not.'


@dataclass(frozen=True)
class TextTable:
    """The cells of a text file below its header. They are read as numbers only on demand."""

    path: Path
    names: list[str] | None
    rows: list[Row]
    delimiter: str
    decimal: str | None

    @property
    def width(self) -> int:
        """The number of columns."""
        return len(self.rows[0][1])

    def position(self, column: str | int) -> int:
        """Return the index of the column with the given name, or the given number counted from 1."""
        names = [name.lower() for name in self.names or []]
        if isinstance(column, int):
            if column > self.width:
                raise InputError(f"{self.path} has {self.width} columns, so there is no column {column}.")
            return column - 1
        if not names:
            raise InputError(f"{self.path} has no header, so give the column's number, counted from 1.")
        count = names.count(column.strip().lower())
        if count == 0:
            raise InputError(f"{self.path} has no column {column!r}. {nearest(column, names)}")
        if count > 1:
            raise InputError(f"{self.path} has {count} columns named {column!r}. Give the column's number.")
        return names.index(column.strip().lower())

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
        readings = {mark: np.array([read_numeral(cell, mark) for cell in cells], float) for mark in marks}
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
                    + _SAY_DECIMAL
                )
            del whole["."]
        return next(iter(whole.values())).reshape(-1, len(columns))


def read_table(
    path: Path, decimal: str | None = None, header: bool | None = None, *, several_columns: bool = False
) -> TextTable:
    """Split a text file into cells, past its titles, header, comments and empty rows and columns."""
    lines = list(enumerate(read_text(path, "data file").split("\n"), start=1))
    declared = re.fullmatch(r'"?sep=(.)"?', lines[0][1], re.IGNORECASE)
    lines = [(k, line) for k, line in lines[bool(declared) :] if line.strip() and not _is_comment(line)]
    delimiter = declared[1] if declared else _delimiter([line for _, line in lines[-200:]])
    above, rows = _rows(lines, delimiter, path)
    if (
        delimiter == ","
        and not (declared or several_columns)
        and _decimal_commas(above, rows, decimal, header, path)
    ):
        delimiter, decimal = _ONE_COLUMN, ","
        above, rows = _rows(lines, delimiter, path)
    # A text row as wide as the first row with a number is the header already.
    has_names = bool(above) and len(_trimmed(above[-1][1])) >= len(_trimmed(rows[0][1]))
    if not has_names and (header or (header is None and _numbered_header(rows, path))):
        above, rows = [rows[0]], rows[1:]
    if not rows:
        raise InputError(f"{path} holds a header, but no numbers below it.")
    return _without_blank_columns(TextTable(path, above[-1][1] if above else None, rows, delimiter, decimal))


def _is_comment(line: str) -> bool:
    line = line.lstrip(_PADDING)
    return line.startswith(("#", "%", "//")) and not re.match(r"#[A-Z/0]+[!?]|#N/A", line)


def _delimiter(lines: list[str]) -> str:
    bare = [re.sub(r'"[^"]*"', "0", line).strip(_PADDING) for line in lines if re.search(r"\d", line)]
    for delimiter in "\t;|, ":
        found = [line for line in bare if delimiter in line]
        if 2 * len(found) <= len(bare):
            continue
        # In "0,5 1,5" the spaces part the numbers, and in "0.5, 1.5" the commas do.
        if delimiter == "," and all(re.fullmatch(r"[-+\d.,eE]*\d( +[-+\d.,eE]*\d)+", line) for line in found):
            return " "
        return delimiter
    return _ONE_COLUMN


def _rows(lines: list[tuple[int, str]], delimiter: str, path: Path) -> tuple[list[Row], list[Row]]:
    """Return the rows above the first number, and the rest."""
    rows: list[Row] = []
    texts = (line.replace("\t", " ").strip() if delimiter == " " else line for _, line in lines)
    reader = csv.reader((text + "\n" for text in texts), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            cells = [cell.strip(_PADDING + "\n") for cell in cells]
            if any(cell.strip(",;") for cell in cells):
                rows.append((lines[reader.line_num - 1][0], cells))
    except csv.Error:
        raise InputError(
            f"{path}, line {lines[reader.line_num - 1][0]}: a cell is too long, or a quote is not closed."
        ) from None
    # Between spaces, "Run 3" would pass for a row with a number.
    needed = all if delimiter == " " else any
    for start, (_, cells) in enumerate(rows):
        if needed(meant_as_number(cell) for cell in cells):
            return rows[:start], rows[start:]
    raise InputError(f"{path} holds no numbers. It should have one number per cell.")


def _decimal_commas(
    above: list[Row], rows: list[Row], decimal: str | None, header: bool | None, path: Path
) -> bool:
    """Tell one column with decimal commas from two columns of whole numbers."""
    texts = [",".join(cells) for _, cells in rows]
    if decimal == "." or not all(re.fullmatch(r"[-+−]?\d+(,\d+)?([eE][-+]?\d+)?", text) for text in texts):
        return False
    if decimal == ",":
        return True
    pairs = [cells for _, cells in rows if len(cells) == 2]
    named = len(above[-1][1]) if above else 0
    if named == 2 or (header and not above):
        return False
    if any(re.fullmatch(r"0\d.*", second) and len(second) != 3 for _, second in pairs):
        return True
    # A lone text above may be the name of one column, or the title of positions and counts.
    firsts = [read_numeral(cells[0], ".") or 0 for _, cells in rows]
    grouped = all(re.fullmatch(r"[1-9]\d{0,2},\d{3}", ",".join(cells)) for cells in pairs)
    if named == 1 and not grouped and np.any(np.diff(firsts) <= 0):
        return True
    line = next(k for k, cells in rows if len(cells) == 2) if pairs else rows[0][0]
    raise InputError(
        f"{path}, line {line}: {','.join(pairs[0]) if pairs else texts[0]!r} can be one number or two. "
        + _SAY_DECIMAL
    )


def _numbered_header(rows: list[Row], path: Path) -> bool:
    """Tell whether the first row only numbers the columns, as pandas does for a bare array."""
    line, cells = rows[0]
    indexed = cells[0] == ""
    names = cells[indexed:]
    if len(rows) < 2 or names != [str(k) for k in range(len(names))]:
        return False
    if indexed:
        return rows[1][1][0] != ""
    if len(names) > 1 and all(re.search(r"[.,e]", cell) for _, row in rows[1:] for cell in row):
        raise InputError(
            f"{path}, line {line} can hold data or the numbers of the columns. "
            "Set header = true to skip it, and header = false to keep it."
        )
    return False


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max((k + 1 for k, cell in enumerate(cells) if cell), default=0)]


def _without_blank_columns(table: TextTable) -> TextTable:
    """Pad the rows to one width. Drop empty columns, and a nameless one that only numbers the rows."""
    width = max(len(cells) for _, cells in table.rows)
    padded = [(line, cells + [""] * (width - len(cells))) for line, cells in table.rows]
    kept = [k for k in range(width) if any(cells[k] for _, cells in padded)]
    names = table.names
    if names is not None and table.delimiter == " " and len(names) != width:
        names = None
    if names is not None and len(names) == width - 1 and width > 2:  # R leaves out the corner cell
        names = ["", *names]
    names = None if names is None or len(names) <= kept[-1] or not names[kept[-1]] else names
    if names is not None and len(kept) > 1 and names[kept[0]] in ("", "Unnamed: 0"):
        counts = [cells[kept[0]] for _, cells in padded]
        if any(counts == [str(k + first) for k in range(len(counts))] for first in (0, 1)):
            kept = kept[1:]
    rows = [(line, [cells[k] for k in kept]) for line, cells in padded]
    names = None if names is None else [names[k] for k in kept]
    return TextTable(table.path, names, rows, table.delimiter, table.decimal)
