"""Interval arithmetic on arrays, rounded outward.

An interval holds every value that an operation takes where it is defined. Where it is defined nowhere, both
ends are NaN. A lower end is never +∞ nor an upper end −∞, so overflow loses nothing and ∞ − ∞ cannot arise.
As in integration, 0·∞ is 0. Callers turn NumPy's warnings off.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from orlicz.numerics.floats import EPS, LARGEST, SMALLEST

_LIBRARY = 8 * EPS  # NumPy's elementary functions are within 4 units in the last place


class Intervals:
    """The intervals from `lo` to `hi`, which broadcast. Numbers and arrays stand for single points."""

    __slots__ = ("hi", "lo")
    __array_ufunc__ = None  # NumPy then leaves `array * intervals` to this class

    def __init__(self, lo: Any, hi: Any = None) -> None:
        self.lo, self.hi = lo, lo if hi is None else hi

    def __repr__(self) -> str:
        return f"Intervals({self.lo!r}, {self.hi!r})"

    def __neg__(self) -> "Intervals":
        return Intervals(-self.hi, -self.lo)

    def __abs__(self) -> "Intervals":
        return Intervals(np.maximum(np.maximum(self.lo, -self.hi), 0), self.magnitude)

    def __add__(self, other: Any) -> "Intervals":
        other = _intervals(other)
        lo, hi = np.minimum(self.lo + other.lo, LARGEST), np.maximum(self.hi + other.hi, -LARGEST)
        return Intervals(lo - _doubt(lo, self.lo, other.lo), hi + _doubt(hi, self.hi, other.hi))

    def __sub__(self, other: Any) -> "Intervals":
        return self + -_intervals(other)

    def __rsub__(self, other: Any) -> "Intervals":
        return -self + other

    def __mul__(self, other: Any) -> "Intervals":
        a, b = (_intervals(other), self) if np.ndim(self.lo) == 0 else (self, _intervals(other))
        if np.ndim(b.lo) == 0 and b.lo == b.hi and 1 <= abs(b.lo) < math.inf:  # this cannot underflow
            a = a if b.lo > 0 else -a
            return a if abs(b.lo) == 1 else outward(a.lo * abs(b.lo), a.hi * abs(b.lo))
        p, q, r, s = a.lo * b.lo, a.lo * b.hi, a.hi * b.lo, a.hi * b.hi
        lo, hi = np.fmin(np.fmin(p, q), np.fmin(r, s)), np.fmax(np.fmax(p, q), np.fmax(r, s))
        lost = ~(np.abs(lo) >= SMALLEST), ~(np.abs(hi) >= SMALLEST)
        if lost[0].any() or lost[1].any():
            # An end that underflowed, or is 0·∞, keeps the sign that the factors allow.
            defined = 0 * (np.sign(a.lo) + np.sign(b.lo))
            falls = ((a.lo < 0) & (b.hi > 0)) | ((a.hi > 0) & (b.lo < 0))
            rises = ((a.hi > 0) & (b.hi > 0)) | ((a.lo < 0) & (b.lo < 0))
            lo = np.where(lost[0], defined - SMALLEST * falls, lo)
            hi = np.where(lost[1], defined + SMALLEST * rises, hi)
        return outward(lo, hi)

    __radd__, __rmul__ = __add__, __mul__

    def __truediv__(self, other: Any) -> "Intervals":
        return self * _intervals(other).power(-1)

    @property
    def magnitude(self) -> Any:
        """The largest absolute value."""
        return np.maximum(-self.lo, self.hi)

    @property
    def bounded(self) -> Any:
        """Where both ends are finite."""
        return self.magnitude < math.inf

    def power(self, p: float, error: float = _LIBRARY) -> "Intervals":
        """Raise to a constant power. Unless `p` is whole, that is defined for the part above 0 alone."""
        if p in (0, 1):
            return self if p else Intervals(np.float64(1))
        if p % 2 == 1:
            a, b = _signed_power(self.lo, p, 1), _signed_power(self.hi, p, -1)
            result = outward(a if p > 0 else b, b if p > 0 else a, error, underflow=True)
            result = result.meet(
                Intervals(np.where(self.lo >= 0, 0, -np.inf), np.where(self.hi <= 0, 0, np.inf))
            )
            pole = (self.lo < 0) & (self.hi > 0) | (self.lo == 0) & (self.hi == 0)
            return where(pole, ENTIRE, result) if p < 0 else result
        base = abs(self) if p % 2 == 0 else self.within(0, math.inf)
        a, b = (
            1 / np.sqrt(end) if p == -0.5 else end**p for end in (base.lo, base.hi)
        )  # NumPy knows 2 and ½
        result = outward(a if p > 0 else b, b if p > 0 else a, EPS if p == 2 else error, underflow=True)
        return Intervals(np.maximum(result.lo, 0), result.hi)

    def within(self, low: float, high: float) -> "Intervals":
        """Return the part between `low` and `high`, or NaN if there is none."""
        lo, hi = np.maximum(self.lo, low), np.minimum(self.hi, high)
        return where(lo <= hi, Intervals(lo + 0.0, hi + 0.0), UNDEFINED)

    def hull(self, other: "Intervals") -> "Intervals":
        """Return the least intervals that hold both."""
        return Intervals(np.fmin(self.lo, other.lo), np.fmax(self.hi, other.hi))

    def meet(self, other: "Intervals") -> "Intervals":
        """Narrow to `other`, a second enclosure of the same values, unless that is undefined."""
        lo, hi = (
            np.where(other.lo > self.lo, other.lo, self.lo),
            np.where(other.hi < self.hi, other.hi, self.hi),
        )
        return Intervals(lo, hi)

    def increasing(
        self,
        f: Callable[[Any], Any],
        least: float = -math.inf,
        most: float = math.inf,
        error: float = _LIBRARY,
    ) -> "Intervals":
        """Apply an increasing function with values from `least` to `most`, and a relative `error`."""
        result = outward(f(self.lo), f(self.hi), error, underflow=True)
        return Intervals(np.maximum(result.lo, least), np.minimum(result.hi, most))

    def wave(self, f: Callable[[Any], Any], crest: float) -> "Intervals":
        """Apply the sine or the cosine, which is 1 at `crest`."""
        ends = f(self.lo), f(self.hi)
        result = outward(np.minimum(*ends), np.maximum(*ends), _LIBRARY, underflow=True)
        turns = outward((self.lo - crest) / math.tau, (self.hi - crest) / math.tau, _LIBRARY)
        first, last = turns.lo - _LIBRARY, turns.hi + _LIBRARY
        lo = np.where(np.floor(last - 0.5) >= first - 0.5, -1.0, np.maximum(result.lo, -1))
        return Intervals(lo, np.where(np.floor(last) >= first, 1.0, np.minimum(result.hi, 1)))


ZERO, ENTIRE = Intervals(np.float64(0)), Intervals(np.float64(-math.inf), np.float64(math.inf))
UNDEFINED = Intervals(np.float64(math.nan))


def outward(lo: Any, hi: Any, error: float = EPS, underflow: bool = False) -> Intervals:
    """Widen computed ends by their relative `error`, and if they may have underflowed, by that too."""
    lo, hi = np.minimum(lo, LARGEST), np.maximum(hi, -LARGEST)
    lo, hi = lo - np.abs(lo) * error, hi + np.abs(hi) * error
    return Intervals(lo - SMALLEST, hi + SMALLEST) if underflow else Intervals(lo, hi)


def where(chosen: Any, first: Intervals, second: Intervals) -> Intervals:
    """Take `first` where `chosen`, and `second` elsewhere."""
    return Intervals(np.where(chosen, first.lo, second.lo), np.where(chosen, first.hi, second.hi))


def _intervals(value: Any) -> Intervals:
    return value if isinstance(value, Intervals) else Intervals(np.asarray(value, dtype=np.float64))


def _doubt(total: Any, a: Any, b: Any) -> Any:
    """Bound the rounding of a sum. An exact one has none, so that 1 − [0, 1] stays clear of a pole at 0."""
    return np.abs(total) * EPS * ((total - a != b) | (total - b != a))


def _signed_power(x: Any, p: float, side: int) -> Any:
    """Return an odd power, where a zero counts as approached from `side`."""
    return np.where(x == 0, side, np.sign(x)) * np.abs(x) ** p
