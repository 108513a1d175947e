"""Summing the integrals over shells that close in on a singular point.

Floats cannot come near enough to the point: a tenth of the integral of x^(-0.99) over (0, 1) lies below
1e-100. But shells that halve in width give a regular series, whose sum can be extrapolated, and whose
divergence can be recognized.
"""

import math

import numpy as np

from orlicz.numerics.acceleration import best_limit, levin_columns, wynn_columns
from orlicz.numerics.arrays import Array, Mask
from orlicz.numerics.floats import TINY

_MOST_TERMS = 44  # the shells that fit beside a point other than 0
_LEAST_TERMS = 4  # an estimate needs three steps before it to be judged
_MEANT = 16  # shells; infinity among the first is meant, and deeper it may be overflow or cancellation
_SLOW, _SETTLED = -0.3, 1e-4  # terms that fall by less than exp(-0.3) count only if their sum has 4 digits
_CLEAN = 1e-3  # relative noise up to which the ratio of two terms shows a trend


def sum_series(terms: Array, errors: Array) -> tuple[Array, Array]:
    """Return the sum of each row of `terms` continued for ever, and its error.

    A row ends at its first entry that is not finite. The sum is infinite where the series diverges, and
    the error is infinite where that is undecided.
    """
    usable = np.logical_and.accumulate(np.isfinite(terms) & np.isfinite(errors), axis=1)
    counts = usable.sum(axis=1)
    total, error = np.where(usable, terms, 0).sum(axis=1), np.full(len(terms), np.inf)
    for count in np.unique(counts[counts >= _LEAST_TERMS]):
        # Long series are taken in groups, which converge faster and so amplify rounding less.
        stride = math.ceil(count / _MOST_TERMS)
        alike = np.flatnonzero(counts == count)
        for rows in np.array_split(alike, math.ceil(len(alike) / 1024)):
            both = np.array([terms[rows], errors[rows]])[..., : count - count % stride]
            grouped = both.reshape(2, len(rows), -1, stride).sum(axis=3)
            with np.errstate(all="ignore"):
                total[rows], error[rows] = _sum(*grouped)
    stopper = terms[np.arange(len(terms)), np.minimum(counts, terms.shape[1] - 1)]
    meant = np.isinf(stopper) & (counts < _MEANT)
    return np.where(meant, stopper, total), np.where(meant, 0, error)


def _sum(terms: Array, errors: Array) -> tuple[Array, Array]:
    scale = np.maximum(np.abs(terms).max(axis=1, keepdims=True), TINY)
    terms, errors = terms / scale, errors / scale
    sums, spoiled = terms.cumsum(axis=1), errors.cumsum(axis=1)
    total, error = best_limit([*wynn_columns(sums), *levin_columns(sums, terms)], spoiled)
    slope, diverges = _trend(terms, errors)
    unsettled = (slope > 0) | ((slope > _SLOW) & ~(error < _SETTLED * np.abs(total)))
    total = np.where(diverges, np.copysign(np.inf, terms[:, -1]), np.where(unsettled, sums[:, -1], total))
    return total * scale[:, 0], np.where(diverges, 0, np.where(unsettled, np.inf, 2 * error)) * scale[:, 0]


def _trend(terms: Array, errors: Array) -> tuple[Array, Mask]:
    """Return the rate log|next term / term| deep down, and whether the series surely diverges."""
    slopes = np.diff(np.log(np.abs(terms)), axis=1)
    relative = errors / np.abs(terms)
    noise = relative[:, 1:] + relative[:, :-1] + 1e-12
    rows, index = np.arange(len(terms)), np.arange(slopes.shape[1])
    last = np.where(noise < _CLEAN, index, 0).max(axis=1)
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
    limit, doubt = best_limit(wynn_columns(terms), errors)
    steady = (doubt < 1e-6 * np.abs(limit)) & (np.abs(limit) > 0.1 * np.abs(terms[:, -1])) & (late > -0.1)
    # Noise can make up any trend, so the verdict needs clean shells far down.
    clean = last >= np.maximum(2, slopes.shape[1] // 3)
    return np.where(terms[:, -1] == 0, -np.inf, late), clean & (growing | slow | steady) & (terms[:, -1] != 0)
