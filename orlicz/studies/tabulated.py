"""What the results of all studies share: a table with one row per case, and a verdict."""

import sys
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from orlicz.display import Displayed, Summary, outward, supported_digits

Row = dict[str, Any]

_LEAST_DIGITS = 10
# Errors and times are read for their size alone.
_THREE_DIGITS = {"gamma", "gap", "marginal_error", "seconds", "width", "width_cells"}


class Entry(Displayed):
    """Base of the levels and cases of a study, each of which is a row of its table."""

    _title: ClassVar[str]

    def _row(self) -> Row:
        raise NotImplementedError

    def _summary(self) -> Summary:
        known = [(key, value) for key, value in self._row().items() if value is not None and value != ""]
        return Summary(self._title, [(key.replace("_", " "), value) for key, value in known])


class Tabulated(Displayed):
    """Base of results that have a table and a verdict."""

    def table(self) -> list[Row]:
        """Return one dict of plain values for each row."""
        raise NotImplementedError

    @property
    def verdict(self) -> str:
        """The outcome in a sentence."""
        raise NotImplementedError

    @property
    def columns(self) -> list[str]:
        """The keys of the table that readers see.

        :meta private:
        """
        raise NotImplementedError

    def _tabulate(self, title: str, facts: Sequence[tuple[str, Any]]) -> Summary:
        keys = self.columns
        rows = [
            [_cell(key, row[key], table_digits([row], _LEAST_DIGITS)) for key in keys] for row in self.table()
        ]
        known = [(label, value) for label, value in facts if value is not None]
        return Summary(title, known, [key.replace("_", " ") for key in keys], rows, [self.verdict])


def rounded(value: float | None, digits: int = 3) -> str | None:
    """Format a number that is known to few digits."""
    return None if value is None else f"{value:.{digits}g}"


def table_digits(rows: Sequence[Row], least: int) -> int:
    """Return the digits that tell the ends of the narrowest bracket in `rows` apart."""
    brackets = [(row["lower"], row["upper"]) for row in rows if row.get("lower") is not None]
    return min(max([least, *(supported_digits(*ends) + 2 for ends in brackets)]), sys.float_info.dig)


def _cell(key: str, value: Any, digits: int) -> Any:
    if key in ("lower", "upper") and value is not None:
        return outward(key, value, digits)
    if key == "value" and value is not None:
        return f"{value:.{digits}g}"
    return rounded(value) if key in _THREE_DIGITS else value


def attributes(result: Any, names: str) -> Row:
    """Return some attributes of `result` as plain values. They are None if it is."""
    values = {name: getattr(result, name, None) for name in names.split()}
    return {name: value.item() if isinstance(value, np.generic) else value for name, value in values.items()}
