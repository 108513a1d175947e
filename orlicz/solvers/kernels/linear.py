"""Linear algebra on the Hessian [[D₁, K], [Kᵀ, D₂]], with K stored on panels."""

import numpy as np

from orlicz.arguments import Array, Indices
from orlicz.solvers.kernels.compiled import kernel, summing_kernel
from orlicz.solvers.kernels.panels import Panels


@summing_kernel
def round_trip(
    panels: Panels, first: int, last: int, weights: Array, pivots: Array, load: Array, y: Array, x: Array
) -> Array:
    """Set x = (load − K y) / pivots on the panels' rows and return Kᵀx, reading K once."""
    out = np.zeros(len(y))
    for b in range(first, last):
        cols = panels.cols[panels.starts[b] : panels.stops[b]]
        width, position = len(cols), panels.offsets[b]
        local = np.zeros((2, width))
        near, back = local[0], local[1]
        for k in range(width):
            near[k] = y[cols[k]]
        for i in range(b * panels.height, min((b + 1) * panels.height, panels.rows)):
            row, product = weights[position : position + width], 0.0
            for k in range(width):
                product += row[k] * near[k]
            own = x[i] = (load[i] - product) / pivots[i]
            for k in range(width):
                back[k] += row[k] * own
            position += width
        for k in range(width):
            out[cols[k]] += back[k]
    return out


@kernel
def merged_entries(
    panels: Panels, weights: Array, row_shift: int, col_shift: int
) -> tuple[Indices, Indices, Array]:
    """Return the non-zero entries of K after merging groups of 2^shift rows and columns, as triplets."""
    size = 1
    for b in range(len(panels.starts)):
        if panels.stops[b] > panels.starts[b]:
            span = (panels.cols[panels.stops[b] - 1] >> col_shift) - (
                panels.cols[panels.starts[b]] >> col_shift
            )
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


@summing_kernel
def eliminate(links: Array, row_leak: Array, col_leak: Array) -> tuple[Array, Array]:
    """Factor the Schur complement on the columns of a dense K as (I − U)ᵀ diag(pivots) (I − U).

    The diagonals are the sums of K plus the leaks. Each pivot is formed as such a sum, never as a difference
    (Grassmann, Taksar and Heyman), so weights that span any number of decades lose no accuracy.
    """
    n, m = links.shape
    upper, pivots, leak = np.zeros((m, m)), np.empty(m), col_leak.copy()
    for step in range(n + m):
        k = step - n
        row, own_leak = (links[step], row_leak[step]) if k < 0 else (upper[k], leak[k])
        pivot, stop = own_leak, m
        while stop and row[stop - 1] == 0:
            stop -= 1
        for j in range(stop):
            pivot += row[j]
        for j in range(max(k + 1, 0), stop):
            if row[j] > 1e-60 * pivot:  # smaller ones change nothing, and their products are slow denormals
                factor = row[j] / pivot
                leak[j] += factor * own_leak
                target, source = upper[j][j + 1 : stop], row[j + 1 : stop]
                for u in range(len(source)):
                    target[u] += factor * source[u]
        if k >= 0:
            pivots[k] = pivot
            for j in range(k + 1, stop):
                row[j] /= pivot
    return upper, pivots


@summing_kernel
def substitute(upper: Array, pivots: Array, load: Array) -> Array:
    """Solve with the factors from `eliminate`."""
    x = load.copy()
    for k in range(len(x)):
        row, rest, own = upper[k][k + 1 :], x[k + 1 :], x[k]
        for u in range(len(row)):
            rest[u] += row[u] * own
    for k in range(len(x) - 1, -1, -1):
        row, rest, own = upper[k][k + 1 :], x[k + 1 :], x[k] / pivots[k]
        for u in range(len(row)):
            own += row[u] * rest[u]
        x[k] = own
    return x
