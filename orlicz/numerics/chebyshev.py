"""Piecewise polynomials, fitted at Chebyshev points on many intervals at once."""

import itertools
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from orlicz.numerics.arrays import Array, Mask


class PiecewisePolynomial(NamedTuple):
    """Polynomials in x ∈ [−1, 1] on adjoining intervals, each of which is open on the left."""

    left: Array
    right: Array
    coefficients: Array  # of 1, x, x², ... on the first axis; the intervals are on the last

    @classmethod
    def of(cls, left: Array, right: Array, series: Array) -> "PiecewisePolynomial":
        """Convert Chebyshev `series`, given as ``(intervals, ..., degree + 1)``."""
        return cls(left, right, np.ascontiguousarray((series @ _to_monomials(series.shape[-1] - 1)).T))

    def __call__(self, u: Array) -> tuple[Array, Array, Array]:
        """Return the values at `u`, the first function's derivative by x, and the half-widths there."""
        index = np.searchsorted(self.right[:-1], u)
        half = (self.right - self.left).take(index) / 2
        x = (u - self.left.take(index)) / half - 1
        values, slope = self.coefficients[-1].take(index, axis=-1), np.zeros_like(x)
        for coefficient in self.coefficients[-2::-1]:
            slope *= x
            slope += values[0]
            values *= x
            values += coefficient.take(index, axis=-1)
        return values, slope, half


def chebyshev_points(left: Array, right: Array, count: int) -> Array:
    """Return a row of Chebyshev points for each interval, ends included so that no kink hides there."""
    points = left[:, None] + (right - left)[:, None] * ((chebyshev.chebpts2(count) + 1) / 2)
    points[:, -1] = right
    return points


def chebyshev_series(values: Array, degree: int) -> tuple[Array, Array]:
    """Return the least-squares series of rows of values at `chebyshev_points`, and its largest misfit."""
    basis, inverse = _basis(values.shape[-1], degree)
    level = values[..., values.shape[-1] // 2, None]  # taken out, so that a constant is fitted exactly
    series = (values - level) @ inverse
    misfit = np.abs(series @ basis - (values - level)).max(axis=-1)
    series[..., :1] += level
    return series, misfit


def adaptive_fit(
    fit: Callable[[Array, Array], tuple[Any, ...]],
    left: Array,
    right: Array,
    parts: int,
    hopeless: Callable[[int, Array, Mask], Any],
) -> list[Any]:
    """Divide intervals into `parts` until each has a good fit, or is ``hopeless(depth, widths, good)``.

    ``fit(left, right)`` returns `good` and more arrays with a row for each interval. The result is `left`,
    `right`, `good` and those arrays for the final intervals.
    """
    done = []
    for depth in itertools.count():
        good, *found = fit(left, right)
        final = good | hopeless(depth, right - left, good)
        done.append([column[final] for column in (left, right, good, *found)])
        if final.all():
            break
        cuts = np.linspace(left[~final], right[~final], parts + 1, axis=1)
        left, right = cuts[:, :-1].ravel(), cuts[:, 1:].ravel()
    return left_to_right(done)


def left_to_right(groups: Iterable[Sequence[Any]]) -> list[Any]:
    """Join groups of arrays that have a row for each interval, and begin with the left ends."""
    columns = [np.concatenate(column) for column in zip(*groups, strict=True)]
    return [column[np.argsort(columns[0])] for column in columns]


@cache
def _basis(count: int, degree: int) -> tuple[Array, Any]:
    basis = np.asarray(chebyshev.chebvander(chebyshev.chebpts2(count), degree).T, dtype=np.float64)
    return basis, np.linalg.pinv(basis)


@cache
def _to_monomials(degree: int) -> Array:
    rows = (chebyshev.cheb2poly(row) for row in np.eye(degree + 1))
    return np.array([np.pad(row, (0, degree + 1 - len(row))) for row in rows])
