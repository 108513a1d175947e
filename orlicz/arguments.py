"""Checks on the arguments that users pass, each with one clear message."""

import difflib
import math
import numbers
from collections.abc import Iterable
from typing import Any

import numpy as np

from orlicz.errors import InputError
from orlicz.numerics.arrays import Array, read_only


def finite_number(value: Any, name: str) -> float:
    """Return `value` as a finite float."""
    try:
        if isinstance(value, bool | np.bool_ | str | bytes) or np.iscomplexobj(value) or np.ndim(value):
            raise TypeError
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be a real number, not {_shown(value)}.") from None
    if not math.isfinite(number):
        raise InputError(f"{name} must be finite, not {number}.")
    return number


def positive_number(value: Any, name: str) -> float:
    """Return `value` as a finite float above zero."""
    number = finite_number(value, name)
    if number <= 0:
        raise InputError(f"{name} must be positive, not {number:g}.")
    return number


def whole_number(value: Any, name: str, least: int = 1) -> int:
    """Return `value` as an int of at least `least`. A float such as ``1e4`` is accepted."""
    whole = isinstance(value, numbers.Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole or value < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {_shown(value)}.")
    return int(value)


def flag(value: Any, name: str) -> bool:
    """Return `value` as a bool, refusing the likes of ``"false"``, which would count as true."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {_shown(value)}.")
    return bool(value)


def float_array(values: Any, name: str) -> Array:
    """Return a read-only, C-ordered float64 copy of `values`, which later changes to them cannot reach."""
    if np.ma.is_masked(values):
        raise InputError(f"{name} has masked entries. Say what they stand for with .filled(value).")
    try:
        given = np.asarray(values)
        if given.dtype.kind not in "biufO" or (given.dtype.kind == "O" and given.ndim == 0):
            raise TypeError
        array = np.array(given, dtype=np.float64, order="C")
    except (TypeError, ValueError):
        raise InputError(
            f"{name} must be a rectangular array of real numbers, not {_shown(values)}."
        ) from None
    return read_only(array)


def nearest(word: str, known: Iterable[str]) -> str:
    """Return a sentence that offers the known word nearest to `word`, or lists them all."""
    choices = list(known)
    close = difflib.get_close_matches(word.lower(), choices, n=1, cutoff=0.6)
    return f"Did you mean {close[0]!r}?" if close else f"Choose from {', '.join(map(repr, choices))}."


def one_of(value: Any, name: str, known: Iterable[str]) -> str:
    """Return `value` if it is one of the `known` words."""
    choices = list(known)
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"Unknown {name} {_shown(value)}. {nearest(str(value)[:80], choices)}")
    return value


def _shown(value: Any) -> str:
    text = " ".join(repr(value).split())
    return text if len(text) <= 60 else text[:57] + "..."


def finite_array(values: Any, name: str) -> Array:
    """Return `values` as a read-only float array, refusing NaN and infinity."""
    array = float_array(values, name)
    if not np.isfinite(array).all():
        index = np.argwhere(~np.isfinite(array))[0]
        place = f"{name}[{', '.join(map(str, index))}]" if array.ndim else "it"
        raise InputError(f"{name} must be finite, but {place} is {array[tuple(index)]}.")
    return array


def pair(value: Any, name: str, form: str) -> tuple[Any, Any]:
    """Unpack an argument that has one entry for each side."""
    try:
        if isinstance(value, str | dict | set):
            raise TypeError
        first, second = value
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a pair {form}, with one entry for each side.") from None
    return first, second


def require_all(values: Array, good: Any, name: str, rule: str) -> None:
    """Refuse `values` unless `good` holds everywhere, naming the first bad position."""
    if not good.all():
        where = np.argwhere(~good)[0]
        position = ", ".join(map(str, where))
        raise InputError(f"{name}[{position}] is {values[tuple(where)]:g}. Every entry must be {rule}.")
