"""Loops over the entries of a plan."""

import numpy as np
from numba import uint64
from numpy.typing import NDArray

from orlicz.numerics.arrays import Array, Indices
from orlicz.solvers.kernels.compiled import kernel, summing_kernel
from orlicz.solvers.kernels.panel_types import Panels, panel_offsets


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


@kernel
def united(first: Panels, second: Panels) -> Panels:
    """Return the panels that hold the pairs of both."""
    cols, stops = (
        np.empty(len(first.cols) + len(second.cols), np.int32),
        np.empty(len(first.starts), np.int64),
    )
    starts, count, beyond = np.empty(len(stops), np.int64), 0, np.iinfo(np.int32).max
    for b in range(len(stops)):
        starts[b], k, m = count, first.starts[b], second.starts[b]
        while k < first.stops[b] or m < second.stops[b]:
            own = first.cols[k] if k < first.stops[b] else beyond
            other = second.cols[m] if m < second.stops[b] else beyond
            cols[count] = min(own, other)
            count, k, m = count + 1, k + (own <= other), m + (other <= own)
        stops[b] = count
    offsets = panel_offsets(first.rows, first.height, starts, stops)
    return Panels(first.rows, first.height, starts, stops, offsets, cols[:count])


@kernel
def trimmed(panels: Panels, density: Array) -> tuple[Panels, Array]:
    """Drop the columns of each panel that have no mass, and return the densities that remain."""
    cols, kept = np.empty(len(panels.cols) + 1, np.int32), np.empty(len(density) + 1)
    starts, stops = np.empty(len(panels.starts), np.int64), np.empty(len(panels.starts), np.int64)
    count = position = 0
    for b in range(len(starts)):
        width = panels.stops[b] - panels.starts[b]
        used = np.zeros(width, np.bool_)
        for row in range(panels.offsets[b], panels.offsets[b + 1], max(width, 1)):
            for k in range(width):
                used[k] |= density[row + k] > 0
        starts[b] = count
        for k in range(width):
            cols[count] = panels.cols[panels.starts[b] + k]
            count += used[k]
        stops[b] = count
        for row in range(panels.offsets[b], panels.offsets[b + 1], max(width, 1)):
            for k in range(width):
                kept[position] = density[row + k]
                position += used[k]
    offsets = panel_offsets(panels.rows, panels.height, starts, stops)
    return Panels(panels.rows, panels.height, starts, stops, offsets, cols[:count]), kept[:position]


@summing_kernel
def drift(
    panels: Panels, density: Array, lifted: Array, change: Array, v: Array, w: Array, mu: Array, nu: Array,
    rises: Array,
) -> tuple[float, float, float, float, float]:  # fmt: skip
    """Return the integrals of |change|, π|change|, π·change, π² and `lifted`, for the density π.

    `rises` has an entry for each row and then each column. That of the lighter cell of a pair is raised to
    the pair's `change`.
    """
    moved, weighted, paired, squared, total, position = 0.0, 0.0, 0.0, 0.0, 0.0, uint64(0)
    for b in range(len(panels.starts)):
        cols = panels.cols[panels.starts[b] : panels.stops[b]]
        local, width = np.zeros((3, len(cols))), uint64(len(cols))  # volumes, masses and rises
        for k in range(width):
            local[0, k], local[1, k] = w[cols[k]], nu[cols[k]]
        for i in range(b * panels.height, min((b + 1) * panels.height, panels.rows)):
            volume, mass, top = v[i], mu[i], 0.0
            for k in range(width):
                step, t, area = change[position + k], density[position + k], volume * local[0, k]
                moved, weighted = moved + area * abs(step), weighted + area * t * abs(step)
                paired, squared = paired + area * t * step, squared + area * t * t
                total += area * lifted[position + k]
                local[2, k] = max(local[2, k], step if mass > local[1, k] else 0.0)
            for k in range(width):
                top = max(top, 0.0 if mass > local[1, k] else change[position + k])
            rises[i], position = top, position + width
        for k in range(width):
            rises[panels.rows + cols[k]] = max(rises[panels.rows + cols[k]], local[2, k])
    return moved, weighted, paired, squared, total


@kernel
def count_above(lines: Array, levels: Array, offsets: Array) -> int:
    """Count the triples with ``lines[a, k] + offsets[a, b] > levels[b]``. Each line rises."""
    count, size = 0, lines.shape[1]
    for a in range(len(lines)):
        k = 0  # neighbouring levels differ little, so the last place is a good start
        for b in range(len(levels)):
            level = levels[b] - offsets[a, b]
            while k > 0 and lines[a, k - 1] > level:
                k -= 1
            while k < size and not lines[a, k] > level:
                k += 1
            count += size - k
    return count


@kernel
def deposit(first: Array, second: Array, pointers: Indices, cols: Indices, masses: Array, out: Array) -> None:
    """Spread each mass of a CSR matrix evenly over the sum of its row's box and its column's.

    A box is three pairs of ends, in units of the pixels of `out`.
    """
    shares, starts, stops = np.empty((3, max(out.shape))), np.empty(3, np.int64), np.empty(3, np.int64)
    for i in range(len(first)):
        for entry in range(pointers[i], pointers[i + 1]):
            for axis in range(3):
                low = first[i, axis, 0] + second[cols[entry], axis, 0]
                high = first[i, axis, 1] + second[cols[entry], axis, 1]
                starts[axis] = min(max(int(low), 0), out.shape[axis] - 1)
                stops[axis] = min(int(high) + 1, out.shape[axis])
                for k in range(starts[axis], stops[axis]):
                    shares[axis, k] = max(min(high, k + 1) - max(low, k), 0.0) / (high - low)
            for a in range(starts[0], stops[0]):
                for b in range(starts[1], stops[1]):
                    part = masses[entry] * shares[0, a] * shares[1, b]
                    for c in range(starts[2], stops[2]):
                        out[a, b, c] += part * shares[2, c]
