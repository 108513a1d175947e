"""The monotone coupling of two vectors of weights."""

import numpy as np

from orlicz.numerics.arrays import Array, Indices


def monotone_coupling(a: Array, b: Array) -> tuple[Indices, Indices, Array]:
    """Return the rows, columns and weights of the north-west corner rule, some of which may be zero.

    They form a staircase of len(a) + len(b) − 1 steps, each one row down or one column to the right.
    """
    first, second = np.cumsum(a), np.cumsum(b)
    total = min(first[-1], second[-1])
    levels = np.minimum(np.r_[first[:-1], second[:-1]], total)
    down = (order := np.argsort(levels, kind="stable")) < len(a) - 1
    return np.r_[0, np.cumsum(down)], np.r_[0, np.cumsum(~down)], np.diff(np.r_[0.0, levels[order], total])
