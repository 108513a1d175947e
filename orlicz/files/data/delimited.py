"""Splitting a CSV, TSV or similar text file into cells."""

import csv
import re
from pathlib import Path

import numpy as np

from orlicz.errors import InputError
from orlicz.files.data.numerals import FULL_WIDTH, read_numeral
from orlicz.files.data.table_layout import is_blank, laid_out, parted
from orlicz.files.data.text_table import SAY_DECIMAL, Line, TextTable
from orlicz.files.disk import read_text

_PADDING = " \t\u00a0\u200b\ufeff"
_ONE_COLUMN = "\0"


def read_table(
    path: Path, decimal: str | None = None, header: bool | None = None, *, several_columns: bool = False
) -> TextTable:
    """Split a text file into cells, past its titles, header, comments and empty rows."""
    lines = list(enumerate(read_text(path, "data file").translate(FULL_WIDTH).split("\n"), start=1))
    declared = re.fullmatch(r'"?sep=(.)"?', lines[0][1], re.IGNORECASE)
    blank: list[Line] = [(k, []) for k, line in lines if not line.strip()]
    lines = [(k, line) for k, line in lines[bool(declared) :] if line.strip() and not _is_comment(line)]
    delimiter = declared[1] if declared else _delimiter([line for _, line in lines[-200:]])
    above, rows, empty = _rows(lines, delimiter, path)
    if (
        delimiter == ","
        and not (declared or several_columns)
        and _decimal_commas(above, rows, decimal, header, path)
    ):
        delimiter, decimal = _ONE_COLUMN, ","
        above, rows, empty = _rows(lines, delimiter, path)
    return laid_out(path, above, rows, blank + empty, delimiter, decimal, header)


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


def _rows(
    lines: list[tuple[int, str]], delimiter: str, path: Path
) -> tuple[list[Line], list[Line], list[Line]]:
    """Return the rows above the data, those of the data, and those whose cells are all empty."""
    rows: list[Line] = []
    empty: list[Line] = []
    texts = (line.replace("\t", " ").strip() if delimiter == " " else line for _, line in lines)
    reader = csv.reader((text + "\n" for text in texts), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            line, text = lines[reader.line_num - 1]
            cells = [cell.strip(_PADDING + "\n") for cell in cells]
            # In a single column, pandas writes a missing number as "".
            (empty if is_blank(cells) and text != '""' else rows).append((line, cells))
    except csv.Error:
        raise InputError(
            f"{path}, line {lines[reader.line_num - 1][0]}: a cell is too long, or a quote is not closed."
        ) from None
    while rows and rows[-1][1] == [""]:
        rows.pop()
    return *parted(rows, delimiter, path), empty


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
