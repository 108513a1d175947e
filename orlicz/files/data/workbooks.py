"""The sheets of an Excel workbook, as tables."""

from dataclasses import replace
from pathlib import Path
from typing import IO, Any

from orlicz.errors import InputError
from orlicz.extras import optional
from orlicz.files.data.array_files import chosen
from orlicz.files.data.numerals import FULL_WIDTH, meant_as_number
from orlicz.files.data.table_layout import is_blank, laid_out, parted
from orlicz.files.data.text_table import TextTable
from orlicz.files.disk import reading

SUFFIXES = (".xlsx", ".xlsm")
_CELLS = "\t"  # as after copying a sheet: cells are never split at spaces or commas


def read_sheet(
    path: Path, key: str | None = None, decimal: str | None = None, header: bool | None = None
) -> TextTable:
    """Return the table on the sheet named `key`, or on the only sheet that has numbers."""
    with reading(path, "workbook") as stream:
        stored, typed = (_sheets(stream, path, results) for results in (True, False))
    texts = {name: [[_text(v, decimal) for v in row] for row in rows] for name, rows in stored.items()}
    filled = [name for name, rows in texts.items() if any(meant_as_number(c) for row in rows for c in row)]
    name = chosen(filled if key is None and filled else list(texts), key, path, "sheet")
    for line, rows in enumerate(zip(stored[name], typed[name], strict=True), 1):
        for column, (result, content) in enumerate(zip(*rows, strict=True), 1):
            if result is None and content is not None:
                raise InputError(
                    f"{path}, line {line}, column {column}: the formula has no stored result. "
                    "Open the workbook in a spreadsheet program, and save it."
                )
    # A sheet has no edges, so the empty cells round a table are no part of it.
    lines = [
        (k, row[: max((j + 1 for j, c in enumerate(row) if c), default=0)])
        for k, row in enumerate(texts[name], 1)
    ]
    above, data = parted([line for line in lines if not is_blank(line[1])], _CELLS, path)
    table = laid_out(
        path, above, data, [line for line in lines if is_blank(line[1])], _CELLS, decimal, header
    )
    return replace(table, skipped="") if table.skipped.startswith("column") else table


def _sheets(stream: IO[bytes], path: Path, results: bool) -> dict[str, list[list[Any]]]:
    """Return the cells of each sheet, with formulas replaced by their stored `results` if asked."""
    openpyxl = optional("openpyxl", "files", f"Reading {path}")
    try:
        book = openpyxl.load_workbook(stream, read_only=True, data_only=results, keep_links=False)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some programs state a wrong size, which would cut the table short
        # A formula whose result is empty text has no value either, but is marked as text.
        return {
            sheet.title: [
                ["" if c.value is None and c.data_type == "str" else c.value for c in row]
                for row in sheet.rows
            ]
            for sheet in book.worksheets
        }
    except MemoryError:
        raise
    except Exception:  # openpyxl passes on whatever its XML and ZIP readers raise
        raise InputError(
            f"{path} is damaged, has a password, or is no workbook. Save it again as .xlsx or .csv."
        ) from None


def _text(value: Any, decimal: str | None) -> str:
    """Spell a cell. A number gets a form with one reading, whatever decimal mark cells of text have."""
    if isinstance(value, float) and not value.is_integer():
        return f"{value:.17e}".replace(".", decimal or ".")
    return (
        ""
        if value is None
        else str(int(value) if isinstance(value, float) else value).translate(FULL_WIDTH).strip()
    )
