"""The fused pass over pairs: excesses α⊕β − c, the conjugate, and its row and column sums.

The data of a panel's columns are gathered once, so every inner loop runs over contiguous memory and
vectorizes.

Indices are unsigned, since a check for negative ones stops vectorization, and rows are not sliced out, since
a slice costs an atomic reference count.
"""

import math

import numpy as np
from numba import uint64

from orlicz.numerics.arrays import Array
from orlicz.numerics.floats import TINY
from orlicz.solvers.kernels.arcs import Arcs, from_arcs
from orlicz.solvers.kernels.compiled import inlined, kernel, summing_kernel
from orlicz.solvers.kernels.panel_types import (
    EXPONENTIAL,
    INFINITE_COST,
    LISTED,
    MATRIX,
    POWER,
    TABLE,
    Arguments,
    Centre,
    ConjugateForm,
    Costs,
    Panels,
    Sums,
)


@kernel
def excesses(panels: Panels, first: int, last: int, costs: Costs, at: Arguments, z: Array, c: Array) -> None:
    """Write the conjugate's arguments to `z` and the costs to `c`, for the panels from `first` to `last`."""
    kind, power, x, y, values, row_offsets, col_offsets = costs
    row_anchor, col_anchor, alpha, beta, slope, shift = at
    rows, height, starts, stops, _, cols = panels
    dim, position = len(y), uint64(0)
    listed = uint64(panels.offsets[first] - row_offsets[0] if kind == LISTED else 0)
    for b in range(first, last):
        start, width = uint64(starts[b]), uint64(stops[b] - starts[b])
        near, places = np.empty((dim + 2, stops[b] - starts[b])), np.empty(stops[b] - starts[b], np.uint64)
        for k in range(width):
            j = uint64(cols[start + k])
            near[0, k], near[1, k], places[k] = col_anchor[j], beta[j], j
        for axis in range(dim):
            for k in range(width):
                near[axis + 2, k] = y[axis, places[k]]
        contiguous = kind == MATRIX and width > 0
        for k in range(width if kind == MATRIX else uint64(0)):
            places[k] = col_offsets[places[k]]
            contiguous &= places[k] == places[0] + k

        for i in range(b * height, min((b + 1) * height, rows)):
            if contiguous:
                row = uint64(row_offsets[i]) + places[0]
                for k in range(width):
                    c[position + k] = min(values[row + k], INFINITE_COST)
            elif kind == MATRIX:
                row = uint64(row_offsets[i])
                for k in range(width):
                    c[position + k] = min(values[row + places[k]], INFINITE_COST)
            elif kind == LISTED:
                for k in range(width):
                    c[position + k] = min(values[listed + position + k], INFINITE_COST)
            else:
                own = x[0, i]
                for k in range(width):
                    c[position + k] = (own - near[2, k]) ** 2
                for axis in range(1, dim):
                    own = x[axis, i]
                    for k in range(width):
                        c[position + k] += (own - near[axis + 2, k]) ** 2
                if power == 1:
                    for k in range(width):
                        c[position + k] = math.sqrt(c[position + k])
                elif power != 2:
                    for k in range(width):
                        c[position + k] **= power / 2
            # The anchors cancel the cost first, so offsets far below its rounding error still count.
            anchor, offset = row_anchor[i], alpha[i]
            for k in range(width):
                excess = ((anchor - c[position + k]) + near[0, k]) + (offset + near[1, k])
                z[position + k] = excess * slope - shift
            position += width


@kernel
def add_centre(panels: Panels, first: int, last: int, centre: Centre, z: Array) -> None:
    """Add the weighted values of `centre` to `z`, on panels that hold all its pairs."""
    own, values, weight = centre
    for b in range(first, last):
        width, count = panels.stops[b] - panels.starts[b], uint64(own.stops[b] - own.starts[b])
        places, k = np.empty(own.stops[b] - own.starts[b], np.uint64), panels.starts[b]
        for m in range(len(places)):
            while panels.cols[k] < own.cols[own.starts[b] + m]:
                k += 1
            places[m] = k - panels.starts[b]
        target, source = uint64(panels.offsets[b] - panels.offsets[first]), uint64(own.offsets[b])
        for _ in range(min(panels.height, panels.rows - b * panels.height)):
            for u in range(count):
                z[target + places[u]] += weight * values[source + u]
            target, source = target + uint64(width), source + count


@kernel
def conjugate(form: ConjugateForm, z: Array, jets: Array) -> None:
    """Write the conjugate and its two derivatives at `z` to the rows of `jets`."""
    kind, exponent, cut, arcs, guide = form
    if kind == TABLE:
        from_arcs(Arcs(arcs, guide), cut, z, jets)
        return
    for k in range(len(z)):
        if not z[k] > cut:
            jets[0, k] = jets[1, k] = jets[2, k] = 0.0
        elif kind == EXPONENTIAL:
            jets[0, k] = jets[1, k] = jets[2, k] = math.exp(z[k])
        else:
            power = z[k] if exponent == 1 else math.sqrt(z[k]) if exponent == 0.5 else z[k] ** exponent
            jets[0, k], jets[1, k], jets[2, k] = power * z[k] / (exponent + 1), power, exponent * power / z[k]


@inlined
def _add_row(
    exponent: float, position: int, width: int, z: Array, c: Array, jets: Array,
    own: float, slope: float, local: Array, weights: Array, stored: int,
) -> tuple[float, float, float, float, float, float]:  # fmt: skip
    """Add up one row. `exponent` is a constant where this is inlined; 0 means that `jets` has the values."""
    mass = curvature = total = transport = squares = count = 0.0
    for k in range(width):
        area = local[0, k] * own
        if exponent == 0:
            value, density, second = jets[0, position + k], jets[1, position + k], jets[2, position + k]
        else:
            s = max(z[position + k], 0.0)
            density = s if exponent == 1 else s * s if exponent == 2 else math.sqrt(s)
            second = 2 * s if exponent == 2 else (1.0 if s > 0 else 0.0)
            if exponent == 0.5:
                second /= 2 * density + TINY
            value = density * s * (1 / (exponent + 1))
        share, weight = density * area, second * area * slope
        local[1, k] += share
        local[2, k] += weight
        weights[stored + k] = weight
        mass, curvature, total = mass + share, curvature + weight, total + value * area
        transport, squares = transport + share * c[position + k], squares + share * share
        count += 1.0 if share > 0 else 0.0
    return mass, curvature, total, transport, squares, count


@summing_kernel
def accumulate(
    panels: Panels, first: int, last: int, form: ConjugateForm, z: Array, c: Array, jets: Array,
    v: Array, w: Array, slope: float, sums: Sums,
) -> None:  # fmt: skip
    """Add the panels from `first` to `last` to `sums`. `jets` has the conjugate, unless `is_inline`."""
    rows, height, starts, stops, offsets, cols = panels
    by_row, col_mass, col_curvature, weights, lumped = sums
    exponent, position, keep = form.exponent if is_inline(form) else 0.0, uint64(0), len(weights) > 0
    for b in range(first, last):
        start, width = uint64(starts[b]), uint64(stops[b] - starts[b])
        local = np.zeros((3, stops[b] - starts[b]))  # volumes, masses and curvatures of the columns
        out = weights if keep else np.empty(stops[b] - starts[b])
        for k in range(width):
            local[0, k] = w[uint64(cols[start + k])]
        for i in range(b * height, min((b + 1) * height, rows)):
            stored = uint64(offsets[first]) + position if keep else uint64(0)
            if exponent == 1:
                row = _add_row(1.0, position, width, z, c, jets, v[i], slope, local, out, stored)
            elif exponent == 2:
                row = _add_row(2.0, position, width, z, c, jets, v[i], slope, local, out, stored)
            elif exponent == 0.5:
                row = _add_row(0.5, position, width, z, c, jets, v[i], slope, local, out, stored)
            else:
                row = _add_row(0.0, position, width, z, c, jets, v[i], slope, local, out, stored)
            for field in range(6):
                by_row[field, i] = row[field]
            position += width
        for k in range(width):
            j = uint64(cols[start + k])
            col_mass[j] += local[1, k]
            col_curvature[j] += local[2, k]
            if keep:
                lumped[start + k] = local[2, k]


@kernel
def is_inline(form: ConjugateForm) -> bool:
    """Tell whether the conjugate needs only products and square roots, which vectorize inside the sums."""
    return form.kind == POWER and (form.exponent == 1 or form.exponent == 2 or form.exponent == 0.5)


@kernel
def sweep(
    panels: Panels, first: int, last: int, costs: Costs, at: Arguments, form: ConjugateForm,
    centre: Centre, v: Array, w: Array, sums: Sums,
) -> None:  # fmt: skip
    """Run `excesses` and `accumulate` panel by panel, so that nothing leaves the cache between them."""
    largest = 0
    for b in range(first, last):
        largest = max(largest, panels.offsets[b + 1] - panels.offsets[b])
    z, c, jets = np.empty(largest), np.empty(largest), np.empty((3, 0 if is_inline(form) else largest))
    for b in range(first, last):
        excesses(panels, b, b + 1, costs, at, z, c)
        if centre.weight:
            add_centre(panels, b, b + 1, centre, z)
        if not is_inline(form):
            conjugate(form, z[: panels.offsets[b + 1] - panels.offsets[b]], jets)
        accumulate(panels, b, b + 1, form, z, c, jets, v, w, at.slope, sums)


@kernel
def maxima(panels: Panels, first: int, last: int, z: Array, side: int, best: Array) -> None:
    """Raise `best` to the largest `z` in each row, or for `side` 1 in each column."""
    rows, height, starts, stops, _, cols = panels
    position = uint64(0)
    for b in range(first, last):
        start, width = uint64(starts[b]), uint64(stops[b] - starts[b])
        for i in range(b * height, min((b + 1) * height, rows)):
            if side == 0:
                top = best[i]
                for k in range(width):
                    top = max(top, z[position + k])
                best[i] = top
            else:
                for k in range(width):
                    j = uint64(cols[start + k])
                    best[j] = max(best[j], z[position + k])
            position += width
