"""Finding the table in a CSV, TSV or similar text file."""

import csv
import re
from pathlib import Path

import numpy as np

from orlicz.errors import InputError
from orlicz.files.data.numerals import marks_a_gap, meant_as_number, read_numeral
from orlicz.files.data.text_table import SAY_DECIMAL, Line, TextTable
from orlicz.files.disk import read_text

_PADDING = " \t\u00a0\u200b\ufeff"
_ONE_COLUMN = "\0"
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}  # as East Asian keyboards type ASCII


def read_table(
    path: Path, decimal: str | None = None, header: bool | None = None, *, several_columns: bool = False
) -> TextTable:
    """Split a text file into cells, past its titles, header, comments and empty rows."""
    lines = list(enumerate(read_text(path, "data file").translate(_FULL_WIDTH).split("\n"), start=1))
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
    width = _used(rows[0][1])
    names = _names(above, width, delimiter)
    if width == 1 and above and header is None:
        _refuse_botched_number(above[-1], path)
    if names is None and (header or (header is None and _numbered_header(rows, path))):
        names, rows = rows[0][1], rows[1:]
    if not rows:
        raise InputError(f"{path} holds a header, but no numbers below it.")
    width = max(len(cells) for _, cells in rows)
    rows = [(line, cells + [""] * (width - len(cells))) for line, cells in rows]
    names = None if names is None else (names + [""] * width)[:width]
    return TextTable(path, names, rows, _numeric_columns(names, rows), delimiter, decimal)


def _is_comment(line: str) -> bool:
    line = line.lstrip(_PADDING)
    return line.startswith(("#", "%", "//", "```")) and not re.match(r"#[A-Z/0]+[!?]|#N/A", line)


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


def _rows(lines: list[tuple[int, str]], delimiter: str, path: Path) -> tuple[list[Line], list[Line]]:
    """Return the rows above the first number, and the rest."""
    rows: list[Line] = []
    texts = (line.replace("\t", " ").strip() if delimiter == " " else line for _, line in lines)
    reader = csv.reader((text + "\n" for text in texts), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            line, text = lines[reader.line_num - 1]
            cells = [cell.strip(_PADDING + "\n") for cell in cells]
            # In a single column, pandas writes a missing number as "".
            if any(cell.strip(",;") for cell in cells) or text == '""':
                rows.append((line, cells))
    except csv.Error:
        raise InputError(
            f"{path}, line {lines[reader.line_num - 1][0]}: a cell is too long, or a quote is not closed."
        ) from None
    while rows and rows[-1][1] == [""]:
        rows.pop()
    start = next((k for k in range(len(rows)) if _starts_data(rows, k, delimiter)), None)
    if start is None:
        raise InputError(f"{path} holds no numbers. It should have one number per cell.")
    return [row for row in rows[:start] if any(row[1])], rows[start:]


def _starts_data(rows: list[Line], index: int, delimiter: str) -> bool:
    """Tell the first row of data, which may have labels or faults, from a title such as "Run, 3"."""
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
    if width == 1:
        return above[-1][1] if above else None
    if delimiter == " ":  # a title may happen to have as many words
        return above[-1][1] if above and len(above[-1][1]) == width else None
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


def _decimal_commas(
    above: list[Line], rows: list[Line], decimal: str | None, header: bool | None, path: Path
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
        + SAY_DECIMAL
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
