"""Bounds on complex discs, from which Cauchy's estimate gives the error of a quadrature rule.

Round a real box with the middle m lie the polydiscs whose radii are DILATIONS times its half-widths. A
function f on the box is described by its range there, and for each polydisc by a *variation*: a number M
such that f extends analytically from the box to the polydisc, with |f(z) − f(m)| ≤ M. It is ∞ if no such
extension is known. The real range decides which branch of abs, max or a comparison is extended.
"""

from typing import NamedTuple

import numpy as np

from .arithmetic import TINY, Array, Range, around, up
from .evaluation import on_ranges, range_of
from .expressions import Expression, number, parse
from .primitives import PRIMITIVES

# A small disc fits beside a singularity, and a large one gives a small error. Each box takes its best.
DILATIONS = np.array([[3.0], [6.0], [12.0], [32.0]])


class Analytic(NamedTuple):
    """The real `values` of a function on boxes, and its `variation` with a row for each of the DILATIONS."""

    values: Range
    variation: Array = 0.0  # that of a constant


def times(a: Array, b: Array) -> Array:
    """Return a bound on the product of two bounds. Here 0·∞ is ∞, so that no singularity is forgotten."""
    return np.fmin(up(a * b) + TINY, np.inf)


def on_discs(node: Expression, *arguments: Analytic) -> Analytic:
    """Return the range and the variation of one operation."""
    values = on_ranges(node, *(argument.values for argument in arguments))
    match node.operation, arguments:
        case _, ():
            variation: Array = 0.0
        case "_add", (a, b):
            variation = up(a.variation + b.variation)
        case "_multiply", (a, b):
            # a(z)b(z) − a(m)b(m) = (a(z) − a(m))·b(z) + a(m)·(b(z) − b(m))
            largest_b = up(b.values.size + b.variation)
            variation = up(times(a.variation, largest_b) + times(a.values.size, b.variation))
        case "abs", (a,):
            variation = _branch(a.values.lo >= 0, a, a.values.hi <= 0, a)
        case "max", (a, b):
            variation = _branch(a.values.lo >= b.values.hi, a, b.values.lo >= a.values.hi, b)
        case "_choose", (test, a, b):
            variation = _branch(test.values.lo > 0, a, test.values.hi <= 0, b)
        case "floor" | "_jump", _:
            variation = np.where(values.lo == values.hi, 0.0, np.inf)
        case _:
            variation = times(arguments[0].variation, _complex_slope(node, arguments[0]))
    return Analytic(values, variation)


def _branch(is_first: Array, first: Analytic, is_second: Array, second: Analytic) -> Array:
    return np.where(is_first, first.variation, np.where(is_second, second.variation, np.inf))


def _complex_slope(node: Expression, argument: Analytic) -> Array:
    """Bound |f′(z)| for the node f, at all z within the argument's variation of one of its real values."""
    x, y = around(argument.values, argument.variation), around(0, argument.variation)
    r = abs(x)  # the points of such a disc that are nearest to 0 and farthest from it are real
    if node.operation != "power":
        return range_of(parse(PRIMITIVES[node.operation].complex_slope, *"xyr"), x=x, y=y, r=r).size
    slope = range_of(parse("k*r^(k - 1)", "r", k=number(node.data)), r=r).size
    return np.where((r.lo > 0) | (node.data.denominator == 1), slope, np.inf)  # 0 is a branch point of a root
