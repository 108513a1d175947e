"""The fused pass over pairs: excesses α⊕β − c, the conjugate, and its row and column sums.

Pairs come in panels. Panel b is `height` consecutive rows and the columns ``cols[starts[b]:stops[b]]``.
Its columns' data are gathered once, so every inner loop runs over contiguous memory and vectorizes.
Values on pairs are stored flat, row after row, with panel b beginning at ``offsets[b]``.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from orlicz.arguments import Array, Indices
from orlicz.solvers.kernels.compiled import kernel, summing_kernel

SQUARED, DISTANCE, MATRIX, LISTED = range(4)
POWER, EXPONENTIAL, GIVEN = range(3)
_HUGE = 1e300  # stands in for a cost of +inf, which would give NaN when multiplied by a zero mass


class Panels(NamedTuple):
    """A set of pairs."""

    rows: int
    height: int
    starts: Indices
    stops: Indices
    offsets: Indices
    cols: NDArray[np.int32]


class Costs(NamedTuple):
    """Where costs come from: coordinates (d, N) and (d, M), a flat matrix, or a list in panel order."""

    kind: int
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


class Formula(NamedTuple):
    """A conjugate whose derivative is z^exponent or exp(z) above `cut`, and 0 below; or a given one."""

    kind: int
    exponent: float
    cut: float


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
def excesses(panels: Panels, first: int, last: int, costs: Costs, at: Arguments, z: Array, c: Array) -> None:
    """Write the conjugate's arguments to `z` and the costs to `c`, for the panels from `first` to `last`."""
    dim, position = len(costs.y), 0
    for b in range(first, last):
        cols = panels.cols[panels.starts[b] : panels.stops[b]]
        width = len(cols)
        near = np.empty((dim + 2, width))
        anchor, beta = near[dim], near[dim + 1]
        for k in range(width):
            anchor[k], beta[k] = at.col_anchor[cols[k]], at.beta[cols[k]]
        for axis in range(dim):
            for k in range(width):
                near[axis, k] = costs.y[axis, cols[k]]
        places = np.empty(width, np.uint64)
        if costs.kind == MATRIX:
            for k in range(width):
                places[k] = costs.col_offsets[cols[k]]

        for i in range(b * panels.height, min((b + 1) * panels.height, panels.rows)):
            cost, out = c[position : position + width], z[position : position + width]
            if costs.kind == MATRIX:
                source = costs.values[costs.row_offsets[i] :]
                for k in range(width):
                    cost[k] = min(source[places[k]], _HUGE)
            elif costs.kind == LISTED:
                source = costs.values[position : position + width]
                for k in range(width):
                    cost[k] = min(source[k], _HUGE)
            else:
                x, y = costs.x[0, i], near[0]
                for k in range(width):
                    cost[k] = (x - y[k]) * (x - y[k])
                for axis in range(1, dim):
                    x, y = costs.x[axis, i], near[axis]
                    for k in range(width):
                        cost[k] += (x - y[k]) * (x - y[k])
                if costs.kind == DISTANCE:
                    for k in range(width):
                        cost[k] = math.sqrt(cost[k])
            # The anchors cancel the cost first, so offsets far below its rounding error still count.
            own, alpha, slope, shift = at.row_anchor[i], at.alpha[i], at.slope, at.shift
            for k in range(width):
                out[k] = (((own - cost[k]) + anchor[k]) + (alpha + beta[k])) * slope - shift
            position += width


@kernel
def conjugate(formula: Formula, z: Array, value: Array, first: Array, second: Array) -> None:
    """Evaluate a power or exponential conjugate and its two derivatives at `z`."""
    size, cut, exponent = len(z), formula.cut, formula.exponent
    if formula.kind == EXPONENTIAL:
        for k in range(size):
            value[k] = first[k] = second[k] = math.exp(z[k]) if z[k] > cut else 0.0
        return
    # First z^(exponent - 1) on the support. Products and roots vectorize; a general power does not.
    if 2 * exponent != int(2 * exponent) or exponent > 24:
        for k in range(size):
            second[k] = z[k] ** (exponent - 1) if z[k] > cut else 0.0
    elif exponent == int(exponent):
        for k in range(size):
            second[k] = 1.0 if z[k] > cut else 0.0
    else:
        for k in range(size):
            root = 1.0 / math.sqrt(max(z[k], 1e-300))
            second[k] = root if z[k] > cut else 0.0
    if 2 * exponent == int(2 * exponent) and exponent <= 24:
        for _ in range(int(exponent - 0.5)):
            for k in range(size):
                second[k] *= max(z[k], 0.0)
    scale = 1 / (exponent + 1)
    for k in range(size):
        positive, power = max(z[k], 0.0), second[k]
        first[k] = power * positive
        value[k] = power * positive * positive * scale
        second[k] = power * exponent


@summing_kernel
def accumulate(
    panels: Panels, first: int, last: int, formula: Formula, z: Array, c: Array, jets: Array,
    v: Array, w: Array, slope: float, sums: Sums,
) -> None:  # fmt: skip
    """Add the panels from `first` to `last` to `sums`. For a given conjugate, `jets` holds its values."""
    position = 0
    for b in range(first, last):
        cols = panels.cols[panels.starts[b] : panels.stops[b]]
        width = len(cols)
        local = np.zeros((6, width))
        volume, col_mass, col_curvature = local[0], local[1], local[2]
        value, density, second = local[3], local[4], local[5]
        for k in range(width):
            volume[k] = w[cols[k]]
        for i in range(b * panels.height, min((b + 1) * panels.height, panels.rows)):
            end = position + width
            if formula.kind == GIVEN:
                value, density, second = jets[0][position:end], jets[1][position:end], jets[2][position:end]
            else:
                conjugate(formula, z[position:end], value, density, second)
            own, cost = v[i], c[position:end]
            mass = total = transport = squares = count = 0.0
            for k in range(width):
                share = density[k] * volume[k] * own
                col_mass[k] += share
                mass += share
                total += value[k] * volume[k]
                transport += share * cost[k]
                squares += share * share
                count += 1.0 if share > 0 else 0.0
            stored = panels.offsets[first] + position
            weights = sums.weights[stored : stored + width] if len(sums.weights) else local[3]
            curvature, factor = 0.0, own * slope
            for k in range(width):
                weight = second[k] * volume[k] * factor
                weights[k] = weight
                col_curvature[k] += weight
                curvature += weight
            out = sums.by_row
            out[0, i], out[1, i], out[2, i] = mass, curvature, total * own
            out[3, i], out[4, i], out[5, i] = transport, squares, count
            position = end
        for k in range(width):
            sums.col_mass[cols[k]] += col_mass[k]
            sums.col_curvature[cols[k]] += col_curvature[k]
        if len(sums.lumped):
            for k in range(width):
                sums.lumped[panels.starts[b] + k] = col_curvature[k]


@kernel
def sweep(
    panels: Panels, first: int, last: int, costs: Costs, at: Arguments, formula: Formula,
    v: Array, w: Array, sums: Sums,
) -> None:  # fmt: skip
    """Run `excesses` and `accumulate` panel by panel, so that nothing leaves the cache between them."""
    largest = 0
    for b in range(first, last):
        largest = max(largest, panels.offsets[b + 1] - panels.offsets[b])
    z, c, no_jets = np.empty(largest), np.empty(largest), np.empty((3, 0))
    for b in range(first, last):
        excesses(panels, b, b + 1, costs, at, z, c)
        accumulate(panels, b, b + 1, formula, z, c, no_jets, v, w, at.slope, sums)


@kernel
def maxima(panels: Panels, first: int, last: int, z: Array, by_row: Array, by_col: Array) -> None:
    """Raise `by_row` and `by_col` to the largest `z` in each row and column."""
    position = 0
    for b in range(first, last):
        cols = panels.cols[panels.starts[b] : panels.stops[b]]
        for i in range(b * panels.height, min((b + 1) * panels.height, panels.rows)):
            row, best = z[position : position + len(cols)], by_row[i]
            for k in range(len(cols)):
                j = np.uint32(cols[k])
                best, by_col[j] = max(best, row[k]), max(by_col[j], row[k])
            by_row[i] = best
            position += len(cols)


@kernel
def compress(
    panels: Panels, first: int, last: int, density: Array, v: Array, w: Array, names: Indices
) -> tuple[Array, NDArray[np.int32], Indices]:
    """Return the positive masses v·w·density as CSR arrays, with column j called ``names[j]``."""
    top, bottom = first * panels.height, min(last * panels.height, panels.rows)
    data, indices = np.empty(len(density) + 1), np.empty(len(density) + 1, np.int32)
    pointers = np.zeros(bottom - top + 1, np.int64)
    position = count = 0
    for i in range(top, bottom):
        b = i // panels.height
        for j in panels.cols[panels.starts[b] : panels.stops[b]]:
            data[count], indices[count] = density[position] * w[j] * v[i], names[j]
            count += data[count] > 0
            position += 1
        pointers[i - top + 1] = count
    return data[:count], indices[:count], pointers
