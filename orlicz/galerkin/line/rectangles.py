"""The pairs of cells that can carry mass, with enclosures of s = (α⊕β − c)/γ on them.

Near the support the slopes of α⊕β and of c almost cancel. So s is enclosed by the mean value theorem, with
the slopes subtracted first, which overstates its range by the square of the cells' width only.
"""

from typing import NamedTuple

import numpy as np

from orlicz.galerkin.line.line_problem import LineProblem
from orlicz.galerkin.polynomials import CellPolynomials
from orlicz.memory import require_memory
from orlicz.numerics.arrays import CACHE_BLOCK, Array, Indices, blocks
from orlicz.numerics.floats import FEW_EPS
from orlicz.numerics.intervals import Intervals

_GROUP = 8  # cells of a side that are ruled out together
_FEW = 2**13  # pairs, for which grouping costs more than it saves
_SAMPLES = 5  # along each side of a rectangle, if the cost is a callable
_BYTES = 6000  # that the quadrature takes for a pair


class Strips(NamedTuple):
    """Intervals on which a potential is within `rest` of a line, which has `mean` at their middle."""

    edges: Array
    mean: Array
    slope: Array
    rest: Array

    @classmethod
    def of(cls, potential: CellPolynomials) -> "Strips":
        """Return the cells. No Legendre polynomial exceeds 1."""
        (edges,), terms = potential.edges, potential.coefficients
        rest = np.abs(terms[:, 2:]).sum(axis=1) + FEW_EPS * np.abs(terms).sum(axis=1)
        return cls(edges, terms[:, 0], 2 * terms[:, 1] / np.diff(edges), rest)

    @property
    def values(self) -> Intervals:
        """The range of the potential on each strip."""
        reach = np.abs(self.slope) * np.diff(self.edges) / 2 + self.rest
        return Intervals(self.mean - reach, self.mean + reach)

    def grouped(self) -> "Strips":
        """Join every few strips."""
        first, rise = np.arange(0, len(self.mean), _GROUP), self.slope * np.diff(self.edges) / 2
        last, group = np.r_[first[1:], len(rise)] - 1, np.arange(len(rise)) // _GROUP
        edges, left, right = self.edges[np.r_[first, -1]], self.mean - rise, self.mean + rise
        slope = (right[last] - left[first]) / np.diff(edges)
        ends = np.array([self.edges[:-1], self.edges[1:]]) - edges[group]
        away = np.abs([left, right] - left[first][group] - slope[group] * ends).max(axis=0) + self.rest
        return Strips(edges, (left[first] + right[last]) / 2, slope, np.maximum.reduceat(away, first))


class Rectangles(NamedTuple):
    """Pairs of `cells`, the range of s on each, and the part of that range which is due to each side."""

    cells: Indices
    low: Array
    high: Array
    reach: Array


def active_rectangles(setting: LineProblem, first: Strips, second: Strips) -> Rectangles:
    """Return the pairs of strips on which s may exceed the faint level."""
    shape = len(first.mean), len(second.mean)
    if shape[0] * shape[1] <= _FEW:
        cells = np.indices(shape).reshape(2, -1)
    else:
        groups = active_rectangles(setting, first.grouped(), second.grouped()).cells
        require_memory(_BYTES * _GROUP**2 * groups.shape[1], "A finer mesh", "")
        cells = (_GROUP * groups[..., None] + np.indices((_GROUP, _GROUP)).reshape(2, 1, -1)).reshape(2, -1)
        cells = cells[:, (cells[0] < shape[0]) & (cells[1] < shape[1])]
    parts = [
        _enclosed(setting, (first, second), cells[:, some]) for some in blocks(cells.shape[1], 4, CACHE_BLOCK)
    ]
    found = np.hstack([np.empty((4, 0)), *parts])
    kept = found[1] > setting.faint
    return Rectangles(cells[:, kept], found[0, kept], found[1, kept], found[2:, kept])


def cost_range(setting: LineProblem, boxes: list[Intervals]) -> tuple[Intervals, Intervals, list[Intervals]]:
    """Enclose the cost on boxes and at their middles, and its two slopes. A callable is sampled."""
    if (cost := setting.problem.cost).formula is not None:
        found, central = cost.enclosure.expand(boxes)
        return found.value, central, [found[0,], found[1,]]
    x, y = (np.linspace(box.lo, box.hi, _SAMPLES, axis=-1) for box in boxes)
    values = setting.cost(0, x[:, :, None], y[:, None])

    def widened(samples: Array) -> Intervals:
        low, high = samples.min(axis=(1, 2)), samples.max(axis=(1, 2))
        return Intervals(low - (high - low) / 2, high + (high - low) / 2)

    steps = np.diff(x)[:, :, None], np.diff(y)[:, None]
    slopes = [widened(np.diff(values, axis=k + 1) / steps[k]) for k in (0, 1)]
    return widened(values), Intervals(values[:, _SAMPLES // 2, _SAMPLES // 2]), slopes


def _enclosed(setting: LineProblem, strips: tuple[Strips, Strips], cells: Indices) -> Array:
    sides = list(zip(strips, cells, strict=True))
    boxes = [Intervals(side.edges[k], side.edges[k + 1]) for side, k in sides]
    cost, central, slopes = cost_range(setting, boxes)
    reach = [
        (side.slope[k] - slope).magnitude * (box.hi - box.lo) / 2 + side.rest[k]
        for (side, k), box, slope in zip(sides, boxes, slopes, strict=True)
    ]
    (alpha, beta), (i, j), total = (side.values for side in strips), cells, reach[0] + reach[1]
    centred = strips[0].mean[i] + strips[1].mean[j] - central + Intervals(-total, total)
    found = (Intervals(alpha.lo[i] + beta.lo[j], alpha.hi[i] + beta.hi[j]) - cost).meet(centred)
    ends = np.fmax(found.lo, -np.inf), np.fmin(found.hi, np.inf)
    return np.array([*ends, *reach]) / setting.problem.gamma
