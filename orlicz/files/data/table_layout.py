"""Finding the table among rows of cells, past titles, a header, units and empty rows."""

import re
from pathlib import Path

from orlicz.errors import InputError
from orlicz.files.data.data_table import COORDINATES
from orlicz.files.data.numerals import marks_a_gap, meant_as_number
from orlicz.files.data.text_table import Line, TextTable

_QUANTITY = re.compile(r"\W{0,2}\d")
_NO_UNIT = re.compile(r"[-–—1]?")  # how a row of units marks a pure number


def is_blank(cells: list[str]) -> bool:
    """Tell whether a row has nothing in it."""
    return not any(cell.strip(",;") for cell in cells)


def parted(rows: list[Line], delimiter: str, path: Path) -> tuple[list[Line], list[Line]]:
    """Return the rows above the data, and the rest."""
    start = next((k for k in range(len(rows)) if _starts_data(rows, k, delimiter)), None)
    if start is None:
        raise InputError(f"{path} holds no numbers. It should have one number per cell.")
    return [row for row in rows[:start] if any(row[1])], rows[start:]


def laid_out(
    path: Path,
    above: list[Line],
    rows: list[Line],
    blank: list[Line],
    delimiter: str,
    decimal: str | None,
    header: bool | None,
) -> TextTable:
    """Return the table of `rows`. Their header may be `above` them, and `blank` rows may lie among them."""
    width = _used(rows[0][1])
    names = _names(above, width, delimiter)
    if width == 1 and above and header is None:
        _refuse_botched_number(above[-1], path)
    if names is None and (header or (header is None and _numbered_header(rows, path))):
        names, rows = rows[0][1], rows[1:]
    if not rows:
        raise InputError(f"{path} holds a header, but no numbers below it.")
    others = [cells for _, cells in above if len(cells) == len(names or ())]
    width = max(len(cells) for _, cells in rows)
    rows = [(line, cells + [""] * (width - len(cells))) for line, cells in rows]
    headers = [] if names is None else [(cells + [""] * width)[:width] for cells in (names, *others)]
    numeric = _numeric_columns(headers[0] if headers else None, rows)
    # Dashes under the header may be units, or a first row of missing values.
    dashes = f"line {above[-1][0]}" if above[1:] and _are_dashes(above[-1][1]) else ""
    doubts = _skipped(rows, blank, numeric) or dashes, _unread(rows, numeric)
    return TextTable(path, headers, (len(rows), width), numeric, *doubts, rows, delimiter, decimal)


def _skipped(rows: list[Line], blank: list[Line], numeric: list[int]) -> str:
    """Name an empty row or column that may stand for missing values."""
    first, last, grid = rows[0][0], rows[-1][0], len(rows) > 1 and len(numeric) > 1
    for line, cells in blank:
        if first < line < last or (grid and len(cells) > 1 and line in (first - 1, last + 1)):
            return f"line {line}"
    for k in (numeric[0] - 1, numeric[-1] + 1) if grid else ():
        if 0 <= k < len(rows[0][1]) and not any(cells[k] for _, cells in rows):
            return f"column {k + 1}"
    return ""


def _unread(rows: list[Line], numeric: list[int]) -> str:
    """Name a column of dates or of numbers with units, or one whose last label announces a total."""
    for k in sorted(set(range(len(rows[0][1]))) - set(numeric)):
        texts = [cells[k] for _, cells in rows]
        quantities = all(map(_QUANTITY.match, texts)) and not all(map(meant_as_number, texts))
        if quantities or texts[-1].lower() in ("total", "sum"):
            return f"column {k + 1}, which ends in {texts[-1][:30]!r},"
    return ""


def _are_dashes(cells: list[str]) -> bool:
    return any(cells) and not "".join(cells).strip("-–—")


def _are_units(rows: list[Line], index: int) -> bool:
    """Tell whether a row under a header gives units, such as "m, 1" or "-, -"."""
    if not 0 < index < len(rows) - 1 or not any(map(str.isalpha, "".join(rows[index - 1][1]))):
        return False
    cells, below = rows[index][1], rows[index + 1][1]
    units = [cell for cell, data in zip(cells, below, strict=False) if meant_as_number(data)]
    words = [cell for cell in units if not _NO_UNIT.fullmatch(cell)]
    if any(marks_a_gap(word) or meant_as_number(word) or re.search(r"\d[.,]|[.,]\d", word) for word in words):
        return False
    return bool(words) or _are_dashes(units)


def _starts_data(rows: list[Line], index: int, delimiter: str) -> bool:
    """Tell the first row of data, which may have labels or faults, from a title such as "Run, 3"."""
    if _are_units(rows, index):
        return False
    cells = rows[index][1]
    numeric = list(map(meant_as_number, cells))
    words = len(cells) - sum(numeric) - sum(map(marks_a_gap, cells))
    if not (words and any(numeric)):
        return any(cells) and not words
    if index + 1 < len(rows) and not any(map(meant_as_number, rows[index + 1][1])):
        return False  # the header is still to come
    return delimiter != " " or sum(numeric) > words or numeric == list(map(meant_as_number, rows[-1][1]))


def _names(above: list[Line], width: int, delimiter: str) -> list[str] | None:
    """Return the header: the first row of text that is as wide as the data. Rows of units may follow it."""
    if width == 1 or delimiter == " ":
        # A title may be as wide as the data here. The header is the last row, or one with a coordinate.
        fitting = [cells for _, cells in above[-2:] if width == 1 or len(cells) == len(above[-1][1]) == width]
        named = [row for row in fitting if row[1:] and COORDINATES & {name.lower() for name in row[:width]}]
        return [None, *fitting, *named][-1]
    for _, cells in above:
        title = any(map(meant_as_number, cells)) or sum(map(bool, cells)) == 1
        if _used(cells) >= width and (not title or cells is above[-1][1]):
            return cells
    # R's write.table leaves out the cell above its row names.
    return ["", *above[-1][1]] if above and _used(above[-1][1]) == width - 1 > 1 else None


def _refuse_botched_number(row: Line, path: Path) -> None:
    line, cells = row
    if re.fullmatch(r"\D{0,8}\d+[.,]\d+\D{0,8}", cells[0]):
        raise InputError(
            f"{path}, line {line}: {cells[0]!r} can be a heading or a faulty number. "
            "Correct it, or set header = true to skip it."
        )


def _numbered_header(rows: list[Line], path: Path) -> bool:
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


def _used(cells: list[str]) -> int:
    return max((k + 1 for k, cell in enumerate(cells) if cell), default=1)


def _numeric_columns(names: list[str] | None, rows: list[Line]) -> list[int]:
    width = len(rows[0][1])
    numeric = [k for k in range(width) if any(meant_as_number(cells[k]) for _, cells in rows)]
    if not numeric:
        return list(range(width))
    if names is None:  # a gap inside a grid is missing data
        return list(range(numeric[0], numeric[-1] + 1))
    if len(numeric) > 1 and names[numeric[0]] in ("", "Unnamed: 0"):
        counts = [cells[numeric[0]] for _, cells in rows]
        if len(numeric) > 2 or any(
            counts == [str(k + first) for k in range(len(counts))] for first in (0, 1)
        ):
            return numeric[1:]
    return numeric
