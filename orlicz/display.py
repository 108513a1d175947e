"""How results show themselves, as text and in a notebook."""

import decimal
import html
import math
import numbers
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Summary:
    """What a result has to say: a title, labelled facts, a table and closing sentences."""

    title: str
    facts: Sequence[tuple[str, Any]] = ()
    columns: Sequence[str] = ()
    rows: Sequence[Sequence[Any]] = ()
    notes: Sequence[str] = ()

    def text(self) -> str:
        """Lay the summary out as plain text."""
        width = max((len(label) for label, _ in self.facts), default=0)
        lines = [self.title, *(f"  {label:<{width}}  {cell_text(value)}" for label, value in self.facts)]
        if self.columns:
            table = [list(self.columns), *([cell_text(value) for value in row] for row in self.rows)]
            widths = [max(map(len, column)) for column in zip(*table, strict=True)]
            for row in table:
                cells = (cell.ljust(size) for cell, size in zip(row, widths, strict=True))
                lines.append(("  " + "  ".join(cells)).rstrip())
        return "\n".join([*lines, *self.notes])

    def html(self) -> str:
        """Lay the summary out as HTML, with all text escaped."""
        parts = [f"<p><strong>{_escaped(self.title)}</strong></p>"]
        if self.facts:
            facts = (
                f"<tr>{_cells('th', [label])}{_cells('td', [value])}</tr>" for label, value in self.facts
            )
            parts.append(f"<table>{''.join(facts)}</table>")
        if self.columns:
            body = "".join(f"<tr>{_cells('td', row)}</tr>" for row in self.rows)
            parts.append(
                f"<table><thead><tr>{_cells('th', self.columns)}</tr></thead><tbody>{body}</tbody></table>"
            )
        parts += [f"<p>{_escaped(note)}</p>" for note in self.notes]
        # The classes keep MathJax from reading dollar signs in users' text as mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


class Displayed:
    """Base of results that print their `Summary`. Dataclasses need ``repr=False`` to inherit this."""

    def _summary(self) -> Summary:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self._summary().text()

    def _repr_html_(self) -> str:
        return self._summary().html()


def cell_text(value: Any) -> str:
    """Format one value: ten digits for a float, a dash for None."""
    if value is None:
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral):
        return f"{float(value):.10g}"
    return str(value)


def supported_digits(lower: float, upper: float) -> int:
    """Return the significant digits of a bracket: the last one's unit is at least the gap."""
    if not math.isfinite(upper - lower) or lower * upper <= 0:
        return 0
    size = abs(lower / 2 + upper / 2)
    return max(
        math.floor(math.log10(size)) + 1 - math.ceil(math.log10(max(upper - lower, math.ulp(size)))), 0
    )


def outward(end: str, value: float, digits: int) -> str:
    """Format the ``"lower"`` or ``"upper"`` end of a bracket, rounded so that it stays a bound."""
    rounding = decimal.ROUND_FLOOR if end == "lower" else decimal.ROUND_CEILING
    digits = min(digits, sys.float_info.dig)
    rounded = float(decimal.Context(digits, rounding).create_decimal_from_float(float(value)))
    return f"{rounded:#.{digits}g}".rstrip(".")


def _escaped(value: Any) -> str:
    return html.escape(cell_text(value))


def _cells(tag: str, values: Sequence[Any]) -> str:
    return "".join(f'<{tag} style="text-align:left">{_escaped(value)}</{tag}>' for value in values)
