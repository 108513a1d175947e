"""The least value of a formula on a product of domains, by branch and bound on its enclosures."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import sympy

from orlicz.formulas.enclosures.enclosure import enclosure_of
from orlicz.geometry.boxes import Box
from orlicz.geometry.domain import Domain, Mesh
from orlicz.numerics.arrays import Array, Indices
from orlicz.numerics.intervals import Intervals

_MOST_BOXES = 2048  # halved in one round; along a curve of minima no number would do
_MOST_ROUNDS = 50  # halvings of each axis, after which a box is a few floats wide
_STALLED = 4  # full rounds in a row that show such a curve

Enclosing = Callable[[Sequence[Intervals]], Intervals]


class Minimum(NamedTuple):
    """The function is nowhere below `bound`, and at most `value` at `point`, the lowest that was met."""

    bound: float
    value: float
    point: Array


def minimum_of(
    expr: sympy.Expr, variables: Sequence[str], domains: Sequence[Domain], enough: float
) -> Minimum:
    """Return the `minimum` of a formula, enclosed to second order in the boxes' width."""
    enclosure = enclosure_of(expr, tuple(variables))
    return minimum(lambda boxes: enclosure.expand(boxes)[0].value, domains, enough)


def bounding_boxes(domains: Sequence[Domain]) -> list[Intervals]:
    """Return the range of each coordinate."""
    return [Intervals(*ends[:, None]) for domain in domains for ends in domain.bounds]


@np.errstate(all="ignore")
def minimum(f: Enclosing, domains: Sequence[Domain], enough: float) -> Minimum:
    """Halve the boxes on which `f` may be below `enough`, until none is left or a point there is found."""
    meshes = [domain.mesh(1) for domain in domains]
    if math.prod(mesh.size for mesh in meshes) > 16 * _MOST_BOXES:
        meshes = [Box(domain.bounds).mesh(1) for domain in domains]
    cells = np.indices([mesh.size for mesh in meshes]).reshape(len(meshes), -1).T
    charts = [mesh.chart_boxes(column) for mesh, column in zip(meshes, cells.T, strict=True)]
    lower, upper = (np.hstack(corners) for corners in zip(*charts, strict=True))
    bound, value, point, full = math.inf, math.inf, np.hstack([mesh.centers[0] for mesh in meshes]), 0
    for step in range(last := _MOST_ROUNDS * lower.shape[1]):
        least = np.nan_to_num(_on(f, meshes, cells, lower, upper)[0].lo, nan=math.inf, neginf=-math.inf)
        middle = lower / 2 + upper / 2
        at_middle, points = _on(f, meshes, cells, middle, middle)
        if (met := np.fmin.reduce(at_middle.hi)) < value:
            value, point = float(met), points[np.nanargmin(at_middle.hi)]
        # Of equal lower ends, as at a pole, those beside the lowest values come first.
        worst = np.lexsort((at_middle.hi, least))[: min((least < enough).sum(), _MOST_BOXES)]
        full = full + 1 if len(worst) == _MOST_BOXES else 0
        if value < enough or step == last - 1 or full == _STALLED * lower.shape[1] or not len(worst):
            break
        bound = min(bound, np.delete(least, worst).min(initial=math.inf))
        axis, count = step % lower.shape[1], len(worst)
        cells, lower, upper = (np.tile(array[worst], (2, 1)) for array in (cells, lower, upper))
        upper[:count, axis] = lower[count:, axis] = middle[worst, axis]
    return Minimum(float(min(bound, least.min())), value, point)


def _on(
    f: Enclosing, meshes: list[Mesh], cells: Indices, lower: Array, upper: Array
) -> tuple[Intervals, Array]:
    """Enclose `f` on boxes in the charts of `cells`, and return a point of each."""
    cuts = np.cumsum([mesh.dim for mesh in meshes])[:-1]
    sides = zip(meshes, cells.T, np.hsplit(lower, cuts), np.hsplit(upper, cuts), strict=True)
    low, high = map(np.hstack, zip(*(mesh.enclose(k, a, b)[:2] for mesh, k, a, b in sides), strict=True))
    found = f(list(map(Intervals, low.T, high.T)))
    return Intervals(*np.broadcast_arrays(found.lo, found.hi, low[:, 0])[:2]), low / 2 + high / 2
