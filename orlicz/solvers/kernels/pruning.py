"""Ruling out pairs whose excess α⊕β − c cannot exceed a level. Every test is a valid upper bound."""

import math

import numpy as np
from numpy.typing import NDArray

from orlicz.numerics.arrays import Array, Indices
from orlicz.numerics.floats import TINY
from orlicz.solvers.kernels.compiled import inlined, kernel, summing_kernel

LEAF = 16  # columns in the smallest group of the search tree
BRANCHING = 4
STRIP = 16  # tiles that are ruled out together


@summing_kernel
def envelopes(points: Array, potential: Array, size: int, squared: bool, out: Array) -> None:
    """Bound a potential from above on each group of `size` consecutive points.

    A row of `out` is a box's centre m, its half-widths, a slope p and a height a, such that on the group
    potential(x) ≤ a + p·(x − m), plus |x − m|² for the squared cost. Any slope gives a valid bound; a fitted
    one makes it tight to second order.
    """
    dim, count = points.shape
    rest = np.empty(size)
    for group in range(len(out)):
        start, stop = group * size, min((group + 1) * size, count)
        length, node, values = stop - start, out[group], potential[start:stop]
        for k in range(length):
            rest[k] = values[k] - values[0]
        for axis in range(dim):
            x = points[axis][start:stop]
            low = high = x[0]
            for k in range(length):
                low, high = min(low, x[k]), max(high, x[k])
            center = (low + high) / 2
            node[axis], node[dim + axis] = center, max(high - center, center - low)
            if squared:
                for k in range(length):
                    rest[k] -= (x[k] - center) * (x[k] - center)
        for axis in range(dim):
            x, center = points[axis][start:stop], node[axis]
            sx = sxx = sr = sxr = 0.0
            for k in range(length):
                sx, sxx = sx + (x[k] - center), sxx + (x[k] - center) * (x[k] - center)
                sr, sxr = sr + rest[k], sxr + (x[k] - center) * rest[k]
            spread = sxx - sx * sx / length
            slope = (sxr - sx * sr / length) / spread if spread > 0 else 0.0
            node[2 * dim + axis] = slope
            for k in range(length):
                rest[k] -= slope * (x[k] - center)
        top = rest[0]
        for k in range(length):
            top = max(top, rest[k])
        node[3 * dim] = top + values[0]


@inlined
def _tangent(squared: float, power: float) -> tuple[float, float]:
    """Return |g|^power from |g|², and the factor by which its gradient is a multiple of g."""
    if power == 2:
        return squared, 2.0
    cost = math.sqrt(squared) if power == 1 else squared ** (power / 2)
    return cost, power * cost / max(squared, TINY)


@kernel
def search(
    blocks: Array, nodes: Array, levels: Indices, y: Array, beta: Array, power: float, level: float
) -> tuple[NDArray[np.int32], Indices]:
    """List, for each block of rows, the columns whose excess may pass `level`; also return their numbers.

    `blocks` and `nodes` are `envelopes`. ``nodes[levels[t]:levels[t + 1]]`` is tier t of the tree of
    columns, from the leaves up to one root.
    """
    dim, columns = y.shape
    found, counts, total = np.empty(64 * len(blocks) + columns, np.int32), np.zeros(len(blocks), np.int64), 0
    stack = np.empty((BRANCHING * len(levels), 2), np.int64)
    bounds, pulls = np.empty(LEAF), np.ones(LEAF)
    for b in range(len(blocks)):
        if total + columns > len(found):
            grown = np.empty(2 * len(found), np.int32)
            for k in range(total):
                grown[k] = found[k]
            found = grown
        before, depth = total, 1
        stack[0, 0], stack[0, 1] = len(levels) - 2, 0
        while depth:
            depth -= 1
            tier, index = stack[depth, 0], stack[depth, 1]
            n = levels[tier] + index
            # The cost lies above its tangent at the two centres, whose gradient is `pull` times their gap.
            squared = 0.0
            for axis in range(dim):
                squared += (blocks[b, axis] - nodes[n, axis]) ** 2
            cost, pull = _tangent(squared, power)
            bound = blocks[b, 3 * dim] + nodes[n, 3 * dim] - cost
            for axis in range(dim):
                gradient = pull * (blocks[b, axis] - nodes[n, axis])
                across, along = blocks[b, dim + axis], nodes[n, dim + axis]
                bound += abs(blocks[b, 2 * dim + axis] - gradient) * across
                bound += abs(nodes[n, 2 * dim + axis] + gradient) * along
                bound += 2 * across * along if power == 2 else 0.0
            if bound < level:
                continue
            if tier:
                last = min(BRANCHING * (index + 1), levels[tier] - levels[tier - 1])
                for child in range(last - 1, BRANCHING * index - 1, -1):
                    stack[depth, 0], stack[depth, 1] = tier - 1, child
                    depth += 1
                continue
            # In a leaf, the same bound for each single column.
            start = np.uint64(index * LEAF)
            size = np.uint64(min(LEAF, columns - index * LEAF))
            for u in range(size):
                bounds[u] = 0.0
            for axis in range(dim):
                for u in range(size):
                    bounds[u] += (blocks[b, axis] - y[axis, start + u]) ** 2
            for u in range(size):
                cost, pulls[u] = _tangent(bounds[u], power)
                bounds[u] = blocks[b, 3 * dim] + beta[start + u] - cost
            for axis in range(dim):
                center, across, slope = blocks[b, axis], blocks[b, dim + axis], blocks[b, 2 * dim + axis]
                for u in range(size):
                    bounds[u] += abs(slope - pulls[u] * (center - y[axis, start + u])) * across
            for u in range(size):
                found[total] = start + u
                total += not bounds[u] < level
        counts[b] = total - before
    return found[:total], counts


@kernel
def block_maxima(
    matrix: Array, rows: Indices, cols: Indices, alpha: Array, beta: Array, height: int, out: Array
) -> None:
    """Write the largest αᵢ + βⱼ − matrix[rows[i], cols[j]] over each block of rows to ``out[block, j]``."""
    best = np.empty(matrix.shape[1])
    for b in range(len(out)):
        for j in range(len(best)):
            best[j] = -np.inf
        for i in range(b * height, min((b + 1) * height, len(rows))):
            costs, own = matrix[rows[i]], alpha[i]
            for j in range(len(best)):
                best[j] = max(best[j], own - costs[j])
        for j in range(len(cols)):
            out[b, j] = best[cols[j]] + beta[j]


@kernel
def select(
    tiles: Array, strips: Array, needed: Array, fresh: Array, rise: Array, span: int, columns: int
) -> tuple[NDArray[np.int32], Indices, int]:
    """List the columns of the tiles whose record, plus their columns' `rise`, reaches what their rows need.

    `strips` holds the largest record in each run of `STRIP` tiles. Returns the columns, their number for each
    block of rows, and how many would not have reached the higher level `fresh`.
    """
    blocks, count = tiles.shape
    strip_rise = np.full(strips.shape[1], -np.inf)
    for g in range(count):
        strip_rise[g // STRIP] = max(strip_rise[g // STRIP], rise[g])
    most = 1
    for b in range(blocks):
        for s in range(len(strip_rise)):
            most += STRIP * span * (strips[b, s] + strip_rise[s] >= needed[b])
    found, counts, total, stale = np.empty(most, np.int32), np.zeros(blocks, np.int64), 0, 0
    for b in range(blocks):
        before, low, high = total, needed[b], fresh[b]
        for s in range(len(strip_rise)):
            if strips[b, s] + strip_rise[s] >= low:
                for g in range(s * STRIP, min((s + 1) * STRIP, count)):
                    bound = tiles[b, g] + rise[g]
                    if bound >= low:
                        stale += bound < high
                        for j in range(g * span, min((g + 1) * span, columns)):
                            found[total] = j
                            total += 1
        counts[b] = total - before
    return found[:total], counts, stale * span
