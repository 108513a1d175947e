"""Pruning with quadratic models that lie below a cost, and a store of the costs on tiles of pairs.

Rows and columns each form a tree of `pruning.envelopes`. A *node* is a group of rows with a group of columns
of the same tier, and a *tile* is a node of the lowest tier, numbered row group × `leaves` + column group.
"""

from typing import NamedTuple

import numpy as np
from numba import uint64
from numpy.typing import NDArray

from orlicz.numerics.arrays import Array, Indices
from orlicz.solvers.kernels.compiled import kernel
from orlicz.solvers.kernels.panel_types import Panels
from orlicz.solvers.kernels.pruning import BRANCHING, LEAF

UNDIVIDED, FINAL = -1, -2  # in place of a first child: none is made yet, or the model serves all below it


class Tiers(NamedTuple):
    """The envelopes of one side. Tier t is ``groups[starts[t]:starts[t + 1]]``."""

    groups: Array
    starts: Indices


@kernel
def descend(
    nodes: Indices, models: Array, roots: Indices, x: Tiers, y: Tiers, level: float
) -> tuple[Indices, Indices]:
    """Return the tiles under `roots` whose excess may pass `level`, and the undivided nodes in the way.

    A row of `nodes` is the tier, the two groups and the first child. A row of `models` is the centre m, the
    gradient g, the matrix H and the value a, with c(m + d) ≥ a + g·d + d·Hd/2 on the node.
    """
    split, dim = x.groups.shape[1] // 3, x.groups.shape[1] // 3 + y.groups.shape[1] // 3
    tiles, waiting = [np.int64(0) for _ in range(0)], [np.int64(0) for _ in range(0)]
    stack, box = np.empty((BRANCHING**2 * len(x.starts), 4), np.int64), np.empty((3, dim))
    for root in roots:
        stack[0, 0], stack[0, 1], stack[0, 2], stack[0, 3] = (
            root,
            nodes[root, 0],
            nodes[root, 1],
            nodes[root, 2],
        )
        depth = 1
        while depth:
            depth -= 1
            n, tier, i, j = stack[depth, 0], stack[depth, 1], stack[depth, 2], stack[depth, 3]
            row, col = x.starts[tier] + i, y.starts[tier] + j
            for field in range(3):  # the centre, the half-widths, and the slope of the potentials
                for k in range(split):
                    box[field, k] = x.groups[row, field * split + k]
                for k in range(dim - split):
                    box[field, split + k] = y.groups[col, field * (dim - split) + k]
            for k in range(dim):
                box[0, k] -= models[n, k]
            bound = x.groups[row, 3 * split] + y.groups[col, 3 * (dim - split)] - models[n, dim * (dim + 2)]
            for k in range(dim):
                bend = reach = 0.0
                for m in range(dim):
                    curvature = models[n, dim * (2 + k) + m]
                    bend += curvature * box[0, m]
                    reach += (max(-curvature, 0.0) if k == m else abs(curvature)) * box[1, m]
                slope = models[n, dim + k]
                bound += (abs(box[2, k] - slope - bend) + reach / 2) * box[1, k] - (slope + bend / 2) * box[
                    0, k
                ]
            if bound < level:
                continue
            child = nodes[n, 3]
            if tier == 0:
                tiles.append(i * y.starts[1] + j)
            elif child == UNDIVIDED:
                waiting.append(n)
            else:
                for a in range(BRANCHING * i, min(BRANCHING * (i + 1), x.starts[tier] - x.starts[tier - 1])):
                    for b in range(
                        BRANCHING * j, min(BRANCHING * (j + 1), y.starts[tier] - y.starts[tier - 1])
                    ):
                        stack[depth, 0], stack[depth, 1] = n if child == FINAL else child, tier - 1
                        stack[depth, 2], stack[depth, 3] = a, b
                        depth, child = depth + 1, child + (child != FINAL)
    return np.array(tiles), np.array(waiting)


@kernel
def columns_above(
    tiles: Indices, slots: Indices, store: Array, alpha: Array, beta: Array, level: float
) -> tuple[NDArray[np.int32], Indices]:
    """List the columns of these rising tiles in which an excess passes `level`, and count them by tile.

    The costs of a tile are ``store[slot]``. Both potentials are padded with −∞ to whole tiles.
    """
    found, counts, total = np.empty(LEAF * len(tiles) + 1, np.int32), np.empty(len(tiles), np.int64), 0
    best = np.empty(LEAF)
    for n in range(len(tiles)):
        block, leaf = divmod(tiles[n], len(beta) // LEAF)
        slot, before = uint64(slots[n]), total
        for k in range(LEAF):
            best[k] = -np.inf
        for r in range(uint64(store.shape[1])):
            own = alpha[uint64(block * LEAF) + r]
            for k in range(uint64(store.shape[2])):
                best[k] = max(best[k], own - store[slot, r, k])
        for k in range(LEAF):
            found[total] = leaf * LEAF + k
            total += best[k] + beta[leaf * LEAF + k] >= level
        counts[n] = total - before
    return found[:total], counts


@kernel
def stored_costs(
    panels: Panels,
    first: int,
    last: int,
    leaves: int,
    tiles: Indices,
    slots: Indices,
    store: Array,
    out: Array,
) -> bool:
    """Copy the costs of some panels from the stored `tiles`, which rise. Tell whether all were there."""
    position, flat = uint64(0), store.reshape(-1)
    for b in range(first, last):
        places, n = (
            np.empty(panels.stops[b] - panels.starts[b], np.uint64),
            np.searchsorted(tiles, b * leaves),
        )
        for k in range(len(places)):
            leaf, column = divmod(panels.cols[panels.starts[b] + k], LEAF)
            while n < len(tiles) and tiles[n] < b * leaves + leaf:
                n += 1
            if n == len(tiles) or tiles[n] != b * leaves + leaf:
                return False
            places[k] = slots[n] * LEAF * LEAF + column
        for r in range(min(LEAF, panels.rows - b * LEAF)):
            for u in range(uint64(len(places))):
                out[position + u] = flat[places[u] + uint64(r * LEAF)]
            position += uint64(len(places))
    return True
