"""Polynomial fits on many intervals at once."""

from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from orlicz.arguments import Array


@cache
def nodes(count: int) -> Array:
    """Return the Chebyshev points of [−1, 1], ends included so that no kink hides there."""
    return chebyshev.chebpts2(count)


def points(left: Array, right: Array, count: int) -> Array:
    """Return the nodes of each interval, one row for each."""
    spread = left[:, None] + (right - left)[:, None] * ((nodes(count) + 1) / 2)
    spread[:, -1] = right
    return spread


@cache
def basis(count: int, degree: int) -> Array:
    """Return the matrix that takes rows of Chebyshev coefficients to rows of values at the nodes."""
    return np.asarray(chebyshev.chebvander(nodes(count), degree).T, dtype=np.float64)


@cache
def fitter(count: int, degree: int) -> Array:
    """Return the matrix that takes rows of values at the nodes to the coefficients of their best fit."""
    return np.asarray(np.linalg.pinv(basis(count, degree)), dtype=np.float64)


@cache
def to_monomials(degree: int) -> Array:
    """Return the matrix that takes rows of Chebyshev coefficients to those of 1, x, x², ..."""
    rows = (chebyshev.cheb2poly(row) for row in np.eye(degree + 1))
    return np.array([np.pad(row, (0, degree + 1 - len(row))) for row in rows])
