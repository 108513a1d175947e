"""Gauss's rule with 8 nodes on [−1, 1], and interpolation at its nodes, with their errors.

Let f have the variation M on the polydisc of dilation k. On each complex line through the middle, Cauchy's
estimate bounds the term of degree j in its Taylor series by M/kʲ on the box. So there f lies within
E(n) = M·k¹⁻ⁿ/(k − 1) of a polynomial of degree below n. The rule is exact below the degree 16 and has
positive weights, so its mean errs by at most 2·E(16). Interpolation is exact below the degree 8, and its
Lebesgue constant is at most 8, so it errs by at most 9·E(8).
"""

import math
from fractions import Fraction

import numpy as np

from .arithmetic import Array, Range, around, enclose, joined, up
from .discs import DILATIONS, Analytic, times

ORDER = 8
# The positive zeros of the Legendre polynomial P₈, and their weights, to 20 places.
_ZEROS = "0.18343464249564980494 0.52553240991632898582 0.79666647741362673959 0.96028985649753623168"
_WEIGHTS = "0.36268378337836198297 0.31370664587788728734 0.22238103445337447054 0.10122853629037625915"
_zeros, _weights = (around(joined(map(Fraction, row.split())), 1e-20) for row in (_ZEROS, _WEIGHTS))
NODES = joined([-_zeros[::-1], _zeros])
WEIGHTS = joined([_weights[::-1], _weights]) * 0.5  # they add up to 1, so WEIGHTS @ values is a mean
# Deal [−1, 1] out to the nodes by their weights. On average a point is then less than this far from its node.
MEAN_DISTANCE = 0.073  # so the rule's mean of f errs by at most this times a Lipschitz constant of f


def _lagrange_polynomial(j: int) -> Range:
    """Return the coefficients of 1, u, u², ... in the polynomial that is 1 at node j and 0 at the others."""
    terms = joined([1])
    for k in {*range(ORDER)} - {j}:
        terms = (joined([0, terms]) - joined([terms, 0]) * NODES[k]) / (NODES[j] - NODES[k])
    return terms[:, None]


_TO_COEFFICIENTS = joined(map(_lagrange_polynomial, range(ORDER)))
# The matrices that take the coefficients of p(u) to those of p((u − 1)/2) and p((u + 1)/2), in exact floats.
_RIGHT_HALF = np.array([[math.comb(k, j) / 2**k for k in range(ORDER)] for j in range(ORDER)])
ON_HALVES = enclose(_RIGHT_HALF * (-1) ** np.indices((ORDER, ORDER)).sum(axis=0)), enclose(_RIGHT_HALF)


def errors_of(f: Analytic) -> list[Array]:
    """Bound the errors of the rule's mean of f on a box, and of interpolating its means along one axis."""
    discs, errors = [*map(Fraction, DILATIONS[:, 0])], []
    for factor, n in ((2, 2 * ORDER), (1 + ORDER, ORDER)):
        errors.append(times(f.variation, joined(factor * k ** (1 - n) / (k - 1) for k in discs).hi[:, None]))
    return [for_each_disc.min(axis=0) for for_each_disc in errors]


def interpolant(values: Range, error: Array) -> Range:
    """Return coefficients of polynomials through columns of values. The constant one takes up `error`."""
    error = up(error + ORDER * values.radius.max(axis=0))  # by the Lebesgue constant, for inexact values
    return around(_TO_COEFFICIENTS @ enclose(values.middle), np.where(np.arange(ORDER)[:, None], 0, error))
