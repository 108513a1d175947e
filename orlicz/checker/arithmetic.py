"""Interval arithmetic on arrays of floats, rounded outward.

A `Range` holds an unknown real number. An end may be infinite, but the number is not, so 0 times any range
is 0. Overflow is part of the method, and NumPy's warnings are to be turned off.
"""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

Array = Any  # a NumPy array, or a number in its place
ULP = 2.0**-52  # times |x|, this is at least the distance from a normal float x to its neighbours
TINY = 2.0**-960  # exceeds the error of any underflow, and keeps clear of the slow subnormal numbers
LARGEST = float(np.finfo(float).max)


def down(x: Array, ulps: int = 1) -> Array:
    """Return a lower bound on a number that x misses by at most `ulps` − ½ units in the last place."""
    x = np.minimum(x, LARGEST)
    return x - np.abs(x) * (ulps * ULP)


def up(x: Array, ulps: int = 1) -> Array:
    """Return an upper bound on it. Neither function allows for underflow, which TINY does."""
    x = np.maximum(x, -LARGEST)
    return x + np.abs(x) * (ulps * ULP)


@dataclass(frozen=True, eq=False)
class Range:
    """Arrays of lower and upper ends, of one shape. A float or a fraction may be the second operand."""

    lo: Array
    hi: Array

    def __add__(self, other: Any) -> "Range":
        other = enclose(other)
        return Range(down(self.lo + other.lo), up(self.hi + other.hi))  # a sum that underflows is exact

    def __neg__(self) -> "Range":
        return Range(-self.hi, -self.lo)

    def __sub__(self, other: Any) -> "Range":
        return self + -enclose(other)

    def __mul__(self, other: Any) -> "Range":
        a, b = self, enclose(other)
        p, q, r, s = a.lo * b.lo, a.lo * b.hi, a.hi * b.lo, a.hi * b.hi
        lo = down(np.fmin(np.fmin(p, q), np.fmin(r, s))) - TINY  # fmin passes over the NaN of 0·∞
        hi = up(np.fmax(np.fmax(p, q), np.fmax(r, s))) + TINY
        # The rule of signs holds exactly, so rounding need not carry an end across 0.
        may_be_negative = ((a.lo < 0) & (b.hi > 0)) | ((a.hi > 0) & (b.lo < 0))
        may_be_positive = ((a.hi > 0) & (b.hi > 0)) | ((a.lo < 0) & (b.lo < 0))
        lo = np.where(may_be_negative, lo, np.fmax(lo, 0))
        return Range(lo, np.where(may_be_positive, hi, np.fmin(hi, 0)))

    def __truediv__(self, other: Any) -> "Range":
        b = enclose(other)
        inverse = Range(np.maximum(down(1 / b.size) - TINY, 0), up(1 / np.abs(abs(b).lo)) + TINY)  # of |b|
        positive, negative = (b.lo >= 0) & (b.hi > 0), (b.hi <= 0) & (b.lo < 0)
        return self * where(positive, inverse, where(negative, -inverse, Range(-np.inf, np.inf)))

    def __abs__(self) -> "Range":
        return Range(np.maximum(np.maximum(self.lo, -self.hi), 0), self.size)

    def __matmul__(self, other: "Range") -> "Range":
        # A sum of n products, in any order, errs by less than n·ULP times the sum of their sizes (Higham,
        # Accuracy and Stability of Numerical Algorithms, section 3.1). That holds for the error's sums too.
        rounding, size = self.lo.shape[-1] * ULP, other.size
        own_error = up(up(self.size * rounding) + TINY + self.radius, 2)
        error = up(own_error @ size + self.size @ other.radius + TINY, 2)
        middle = self.middle @ other.middle  # after an overflow it may even have the wrong sign
        return around(middle, np.where(np.isfinite(middle + error), up(error / (1 - rounding)), np.inf))

    def __getitem__(self, index: Any) -> "Range":
        return Range(self.lo[index], self.hi[index])

    def moved(self, move: Callable[[Array], Array]) -> "Range":
        """Apply a function that only moves or repeats entries."""
        return Range(move(self.lo), move(self.hi))

    def meet(self, other: "Range") -> "Range":
        """Return the common part of two ranges of one number."""
        return Range(np.maximum(self.lo, other.lo), np.minimum(self.hi, other.hi))

    def hull(self, other: "Range") -> "Range":
        """Return the least range that holds both."""
        return Range(np.minimum(self.lo, other.lo), np.maximum(self.hi, other.hi))

    @property
    def size(self) -> Array:
        """The largest absolute value."""
        return np.maximum(-self.lo, self.hi)

    @property
    def middle(self) -> Array:
        """A float near the middle, if the range is bounded."""
        return self.lo / 2 + self.hi / 2

    @property
    def radius(self) -> Array:
        """A bound on the distance from `middle`. The fmin turns NaN into ∞."""
        return np.fmin(up(np.maximum(self.hi - self.middle, self.middle - self.lo)), np.inf)


def enclose(x: Any) -> Range:
    """Return a range that holds a fraction, or floats. ∞ stands for all beyond the floats, NaN for all."""
    if isinstance(x, Range):
        return x
    if isinstance(x, Fraction):
        nearest = np.float64(x if abs(x) < LARGEST else LARGEST if x > 0 else -LARGEST)  # the nearest float
        lo = nearest if Fraction(nearest) <= x else np.nextafter(nearest, -np.inf)
        return Range(lo, nearest if Fraction(nearest) >= x else np.nextafter(nearest, np.inf))
    return Range(np.fmax(np.minimum(x, LARGEST), -np.inf), np.fmin(np.maximum(x, -LARGEST), np.inf))


def around(middle: Any, radius: Array) -> Range:
    """Return the numbers within `radius` of `middle`."""
    return enclose(middle) + Range(-radius, radius)


def where(condition: Array, a: Range, b: Range) -> Range:
    """Return a where the condition holds, and b elsewhere."""
    return Range(np.where(condition, a.lo, b.lo), np.where(condition, a.hi, b.hi))


def joined(parts: Any) -> Range:
    """Return ranges, fractions and floats one after the other, along their last axis."""
    parts = [enclose(part) for part in parts]
    return Range(np.hstack([part.lo for part in parts]), np.hstack([part.hi for part in parts]))


def running_sums(terms: Range) -> Range:
    """Return the sums of the first 0, 1, 2, ... terms. Each step doubles the terms that an entry covers."""
    sums, covered = joined([0, terms]), 1
    while covered < len(sums.lo):
        sums, covered = joined([sums[:covered], sums[covered:] + sums[:-covered]]), 2 * covered
    return sums


def total(terms: Range) -> Range:
    """Return the sum of all terms."""
    return running_sums(terms)[-1]


def sums_by(group: Array, x: Range, count: int) -> Range:
    """Return the sums of x over the groups 0 to count − 1, into which `group` sorts its last axis."""
    lo, hi, size = np.apply_along_axis(lambda row: np.bincount(group, row, count), -1, [x.lo, x.hi, x.size])
    error = (enclose(size) * (np.bincount(group, minlength=count) * ULP)).hi  # as for a matrix product
    return Range(around(lo, error).lo, around(hi, error).hi)
