"""Numbers as spreadsheets write them, with a decimal point or comma and with grouped thousands."""

import contextlib
import re

import numpy as np

from orlicz.numerics.arrays import Array

_SPACES = "\u00a0\u202f\u2009 '’"
FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}  # as East Asian keyboards type ASCII
_SIGNS = str.maketrans({"−": "-", "–": "-", "d": "e", "D": "e"})
_MISSING = re.compile(r"[-+]?(nan|inf|infinity|∞)|n/?a|null|none|-+|\?|#[a-z/0]+[!?]?", re.IGNORECASE)
_DIGITS_ONLY = re.compile(rf"[-+−–(]?[.,]?\d[\d.,{_SPACES}]*([ed][-+−–]?\d+)?\s?[%)]?", re.IGNORECASE)


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{group}{_SPACES}]\d{{3}})+)"
    return re.compile(rf"[-+]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?")


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_TO_PYTHON = {".": str.maketrans("", "", "," + _SPACES), ",": str.maketrans(",", ".", "." + _SPACES)}


def read_numeral(text: str, decimal: str) -> float | None:
    """Return the number that `text` spells with the `decimal` mark, or None if it spells none."""
    text = text.translate(_SIGNS)
    return float(text.translate(_TO_PYTHON[decimal])) if _PATTERNS[decimal].fullmatch(text) else None


def read_numerals(texts: list[str], decimal: str) -> Array:
    """Return the numbers that `texts` spell, with NaN for each text that spells none."""
    if decimal == "." and re.fullmatch(r"[-+.0-9eE]*", "".join(texts)):  # Python's own spelling: much faster
        with contextlib.suppress(ValueError):
            return np.array([float(text) for text in texts])
    return np.array([read_numeral(text, decimal) for text in texts], dtype=float)


def meant_as_number(text: str) -> bool:
    """Tell whether `text` is a number or a botched one, and so no name of a column."""
    return bool(_DIGITS_ONLY.fullmatch(text))


def marks_a_gap(text: str) -> bool:
    """Tell whether `text` is one of the usual marks for a missing or infinite number."""
    return not text or bool(_MISSING.fullmatch(text))
