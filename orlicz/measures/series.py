"""Summing the integrals over shells that close in on a singular point.

Floats cannot come near enough to the point: a tenth of the integral of x^(-0.99) over (0, 1) lies below
1e-100. But shells that halve in width give a regular series, whose sum can be extrapolated, and whose
divergence can be recognized.
"""

import math

import numpy as np
from numpy.typing import NDArray

from orlicz.arguments import Array

_MOST_TERMS = 44


def sum_series(terms: Array, errors: Array) -> tuple[Array, Array]:
    """Return the sum of each row of `terms` continued for ever, and its error.

    A row ends at its first entry that is not finite. The sum is infinite where the series diverges, and
    the error is infinite where that is undecided.
    """
    usable = np.logical_and.accumulate(np.isfinite(terms) & np.isfinite(errors), axis=1)
    counts = usable.sum(axis=1)
    total, error = np.where(usable, terms, 0).sum(axis=1), np.full(len(terms), np.inf)
    for count in np.unique(counts[counts >= 4]):
        # Long series are taken in groups, which converge faster and so amplify rounding less.
        stride = math.ceil(count / _MOST_TERMS)
        alike = np.flatnonzero(counts == count)
        for rows in np.array_split(alike, math.ceil(len(alike) / 1024)):
            grouped = (
                a[rows, : count - count % stride].reshape(len(rows), -1, stride).sum(axis=2)
                for a in (terms, errors)
            )
            with np.errstate(all="ignore"):
                total[rows], error[rows] = _sum(*grouped)
    # Deep down, infinity may come from overflow or cancellation. In the first shells it is meant.
    stopper = terms[np.arange(len(terms)), np.minimum(counts, terms.shape[1] - 1)]
    meant = np.isinf(stopper) & (counts < 16)
    return np.where(meant, stopper, total), np.where(meant, 0, error)


def _sum(terms: Array, errors: Array) -> tuple[Array, Array]:
    scale = np.maximum(np.abs(terms).max(axis=1, keepdims=True), 1e-300)
    terms, errors = terms / scale, errors / scale
    sums, spoiled = terms.cumsum(axis=1), errors.cumsum(axis=1)
    total, error = _best_limit([*_wynn_columns(sums), *_levin_columns(sums, terms)], spoiled)
    slope, diverges = _trend(terms, errors)
    unsettled = (slope > 0) | ((slope > -0.3) & ~(error < 1e-4 * np.abs(total)))
    total = np.where(diverges, np.copysign(np.inf, terms[:, -1]), np.where(unsettled, sums[:, -1], total))
    return total * scale[:, 0], np.where(diverges, 0, np.where(unsettled, np.inf, 2 * error)) * scale[:, 0]


def _wynn_columns(values: Array) -> list[Array]:
    """Return the even columns of Wynn's table. Column 2j is exact for j geometric sequences."""
    columns, before, current = [values], np.zeros_like(values), values
    for step in range(1, min(13, values.shape[1] - 3)):
        before, current = current, before[:, 1 : current.shape[1]] + 1 / np.diff(current, axis=1)
        if step % 2 == 0:
            columns.append(current)
    return columns


def _levin_columns(sums: Array, terms: Array) -> list[Array]:
    """Return Levin's u-transforms, which also sum series that converge like a power of the index."""
    k = np.arange(1.0, sums.shape[1] + 1)
    columns = []
    for order in range(4, min(11, sums.shape[1] - 3), 2):
        weight = k ** (order - 2) / terms
        columns.append(np.diff(sums * weight, order, axis=1) / np.diff(weight, order, axis=1))
    return columns


def _best_limit(columns: list[Array], spoiled: Array) -> tuple[Array, Array]:
    """Pick the steadiest estimate that no estimate from deeper shells contradicts."""
    count = spoiled.shape[1]
    best, doubt = columns[0].copy(), np.full(spoiled.shape, np.inf)
    for column in columns:
        steps = np.abs(np.diff(column, axis=1))
        moved = np.maximum(np.maximum(steps[:, 2:], steps[:, 1:-1]), steps[:, :-2])
        depth = slice(count - moved.shape[1], count)
        # An estimate that drifts like a power of the depth has that many steps still to go.
        error = moved * np.arange(count)[depth] + spoiled[:, depth]
        better = error < doubt[:, depth]
        best[:, depth][better], doubt[:, depth][better] = column[:, 3:][better], error[better]
    conflict = np.abs(best[:, :, None] - best[:, None, :]) - 2 * doubt[:, None, :]
    doubt = doubt + np.triu(np.maximum(conflict, 0), 1).max(axis=2)
    rows, choice = np.arange(len(best)), doubt.argmin(axis=1)
    return best[rows, choice], doubt[rows, choice]


def _trend(terms: Array, errors: Array) -> tuple[Array, NDArray[np.bool_]]:
    """Return the rate log|next term / term| deep down, and whether the series surely diverges."""
    slopes = np.diff(np.log(np.abs(terms)), axis=1)
    relative = errors / np.abs(terms)
    noise = relative[:, 1:] + relative[:, :-1] + 1e-12
    rows, index = np.arange(len(terms)), np.arange(slopes.shape[1])
    last = np.where(noise < 1e-3, index, 0).max(axis=1)
    gap = np.maximum(last // 4, 1)
    early, middle, late = (slopes[rows, np.maximum(last - j * gap, 0)] for j in (2, 1, 0))
    # A factor log^b adds b/k to the slope at depth k, so a falling slope has further to fall.
    least = late - 2 * np.maximum(middle - late, 0) * (last + 10) / gap
    growing = least > 4 * noise[rows, last]
    # Terms that behave like k^b have slopes b/k, and diverge from b = -1 on.
    first_b, second_b = gap / (1 / middle - 1 / early), gap / (1 / late - 1 / middle)
    drift = np.abs(first_b - second_b)
    depth = second_b / late
    slow = (drift < 1e-3 * np.abs(second_b)) & (second_b > -1 - drift) & (depth > 0) & (depth < 4 * last + 20)
    limit, doubt = _best_limit(_wynn_columns(terms), errors)
    steady = (doubt < 1e-6 * np.abs(limit)) & (np.abs(limit) > 0.1 * np.abs(terms[:, -1])) & (late > -0.1)
    # Noise can make up any trend, so the verdict needs clean shells far down.
    clean = last >= np.maximum(2, slopes.shape[1] // 3)
    return np.where(terms[:, -1] == 0, -np.inf, late), clean & (growing | slow | steady) & (terms[:, -1] != 0)
