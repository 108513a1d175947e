"""Linear algebra on the Hessian [[D₁, K], [Kᵀ, D₂]], with K stored on panels."""

import numpy as np
from numba import uint64

from orlicz.numerics.arrays import Array, Indices
from orlicz.solvers.kernels.compiled import kernel, summing_kernel
from orlicz.solvers.kernels.panel_types import Panels

_NEGLIGIBLE = 1e-60  # share of a pivot; smaller links change nothing, and their products are slow denormals


@summing_kernel
def round_trip(
    panels: Panels, first: int, last: int, weights: Array, pivots: Array, load: Array, y: Array, x: Array
) -> Array:
    """Set x = (load − K y) / pivots on the panels' rows and return Kᵀx, reading K once."""
    rows, height, starts, stops, offsets, cols = panels
    out = np.zeros(len(y))
    for b in range(first, last):
        start, width, position = uint64(starts[b]), uint64(stops[b] - starts[b]), uint64(offsets[b])
        local = np.zeros((2, stops[b] - starts[b]))
        for k in range(width):
            local[0, k] = y[uint64(cols[start + k])]
        for i in range(b * height, min((b + 1) * height, rows)):
            product = 0.0
            for k in range(width):
                product += weights[position + k] * local[0, k]
            own = x[i] = (load[i] - product) / pivots[i]
            for k in range(width):
                local[1, k] += weights[position + k] * own
            position += width
        for k in range(width):
            out[uint64(cols[start + k])] += local[1, k]
    return out


@kernel
def merged_entries(
    panels: Panels, weights: Array, row_shift: int, col_shift: int
) -> tuple[Indices, Indices, Array]:
    """Return the non-zero entries of K after merging groups of 2^shift rows and columns, as triplets."""
    size = 1
    for b in range(len(panels.starts)):
        if panels.stops[b] > panels.starts[b]:
            first, last = panels.cols[panels.starts[b]], panels.cols[panels.stops[b] - 1]
            span = (last >> col_shift) - (first >> col_shift)
            size += panels.height * min(span + 1, panels.stops[b] - panels.starts[b])
    rows, cols, values = np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size)
    count = position = 0
    for i in range(panels.rows):
        b, current = i // panels.height, -1
        for j in panels.cols[panels.starts[b] : panels.stops[b]]:
            if weights[position] > 0:
                if j >> col_shift != current:
                    current = j >> col_shift
                    rows[count], cols[count], values[count] = i >> row_shift, current, 0.0
                    count += 1
                values[count - 1] += weights[position]
            position += 1
    return rows[:count], cols[:count], values[:count]


@kernel
def strongest_entries(
    panels: Panels, weights: Array, rank: int, row_rest: Array, col_rest: Array
) -> tuple[Indices, Indices, Array]:
    """Return the `rank` largest entries of each row and column of K, and add the others to the rests."""
    n, size = len(row_rest), rank * (len(row_rest) + len(col_rest))
    largest = np.zeros((n + len(col_rest), rank + 1))  # descending, for the rows and then the columns
    rows, cols, values, count = np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size), 0
    for collecting in range(2):
        position = 0
        for i in range(n):
            for j in panels.cols[panels.starts[i // panels.height] : panels.stops[i // panels.height]]:
                weight = weights[position]
                position += 1
                if not (weight > largest[i, rank] or weight > largest[n + j, rank]):
                    row_rest[i] += collecting * weight
                    col_rest[j] += collecting * weight
                elif collecting:
                    rows[count], cols[count], values[count] = i, j, weight
                    count += 1
                else:
                    for node in (i, n + j):
                        carried = weight
                        for k in range(rank + 1):
                            if carried > largest[node, k]:
                                carried, largest[node, k] = largest[node, k], carried
    return rows[:count], cols[:count], values[:count]


@summing_kernel
def eliminate(links: Array, row_damping: Array, col_damping: Array) -> tuple[Array, Array]:
    """Factor the Schur complement on the columns of a dense K as (I − U)ᵀ diag(pivots) (I − U).

    The diagonals are the sums of K plus the damping. Each pivot is formed as such a sum, never as a
    difference (Grassmann, Taksar and Heyman), so weights that span any number of decades lose no accuracy.
    """
    n, m = links.shape
    upper, pivots, damping = np.zeros((m, m)), np.empty(m), np.empty(m)
    row, where = np.empty(m), np.empty(m, np.uint64)
    for j in range(m):
        damping[j] = col_damping[j]
    for step in range(n + m):
        k, count = step - n, 0
        pivot = own_damping = row_damping[step] if k < 0 else damping[k]
        for j in range(uint64(max(k + 1, 0)), uint64(m)):
            row[j] = links[step, j] if k < 0 else upper[k, j]
            pivot += row[j]
        for j in range(uint64(max(k + 1, 0)), uint64(m)):
            where[count] = j
            count += row[j] > _NEGLIGIBLE * pivot
        for first in range(count):
            j = where[first]
            factor, span = row[j] / pivot, where[count - 1] - j
            damping[j] += factor * own_damping
            if span > 3 * (count - first):
                for other in range(first + 1, count):
                    upper[j, where[other]] += factor * row[where[other]]
            else:
                for u in range(span):
                    upper[j, j + uint64(1) + u] += factor * row[j + uint64(1) + u]
        if k >= 0:
            pivots[k] = pivot
            for j in range(uint64(k + 1), uint64(m)):
                upper[k, j] *= 1 / pivot
    return upper, pivots


@summing_kernel
def substitute(upper: Array, pivots: Array, load: Array) -> Array:
    """Solve with the factors from `eliminate`."""
    m = len(load)
    x = np.empty(m)
    for k in range(m):
        x[k] = load[k]
    for k in range(m):
        own = x[k]
        for j in range(uint64(k + 1), uint64(m)):
            x[j] += upper[k, j] * own
    for k in range(m - 1, -1, -1):
        own = x[k] / pivots[k]
        for j in range(uint64(k + 1), uint64(m)):
            own += upper[k, j] * x[j]
        x[k] = own
    return x
