"""What the kernels are told: a set of pairs, their costs, the conjugate and its argument.

Pairs come in panels. Panel b is `height` consecutive rows and the columns ``cols[starts[b]:stops[b]]``, which
rise. Values on pairs are stored flat, row after row, with panel b beginning at ``offsets[b]``.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from orlicz.numerics.arrays import Array, Indices, Mask
from orlicz.numerics.floats import HUGE
from orlicz.solvers.kernels.compiled import kernel

POINTS, MATRIX, LISTED = range(3)
POWER, EXPONENTIAL, TABLE = range(3)


INFINITE_COST = HUGE  # stands in for a cost of +inf, which would give NaN when multiplied by a zero mass


def is_forbidden(costs: Array) -> Mask:
    """Tell which costs are `INFINITE_COST`, also after potentials have been subtracted."""
    return costs > INFINITE_COST / 10


class Panels(NamedTuple):
    """A set of pairs."""

    rows: int
    height: int
    starts: Indices
    stops: Indices
    offsets: Indices
    cols: NDArray[np.int32]


class Costs(NamedTuple):
    """Where costs come from: |x − y|^power with points (d, N) and (d, M), a flat matrix, or a list.

    A list begins at the pair ``row_offsets[0]`` of the panels.
    """

    kind: int
    power: float
    x: Array
    y: Array
    values: Array
    row_offsets: Indices
    col_offsets: Indices


class Arguments(NamedTuple):
    """The conjugate's argument ``slope * (α⊕β − c) − shift``, with each potential as anchor plus offset."""

    row_anchor: Array
    col_anchor: Array
    alpha: Array
    beta: Array
    slope: float
    shift: float


class ConjugateForm(NamedTuple):
    """A conjugate whose derivative is z^exponent or exp(z) above `cut`, and 0 below; or one from `Arcs`."""

    kind: int
    exponent: float
    cut: float
    arcs: Array
    guide: NDArray[np.int32]


class Centre(NamedTuple):
    """Values on the support of an earlier plan. `weight` times them joins the conjugate's argument."""

    panels: Panels
    values: Array
    weight: float


class Sums(NamedTuple):
    """What a pass adds up. Empty `weights` or `lumped` arrays are left out.

    `by_row` holds, per row: mass, curvature, conjugate, transport cost, squared masses, support size.
    `weights` takes the curvature of each pair, and `lumped` its sum over each column of a panel.
    """

    by_row: Array
    col_mass: Array
    col_curvature: Array
    weights: Array
    lumped: Array


@kernel
def panel_offsets(rows: int, height: int, starts: Indices, stops: Indices) -> Indices:
    """Return where the values of each panel begin, and where the last one's end."""
    offsets = np.zeros(len(starts) + 1, np.int64)
    for b in range(len(starts)):
        offsets[b + 1] = offsets[b] + (stops[b] - starts[b]) * min(height, rows - b * height)
    return offsets


def make_panels(rows: int, height: int, starts: Indices, stops: Indices, cols: NDArray[np.int32]) -> Panels:
    """Complete a description of panels with the offsets of their values."""
    return Panels(rows, height, starts, stops, panel_offsets(rows, height, starts, stops), cols)
