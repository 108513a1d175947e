"""Integrals over cells that hold many pixels, in memory that does not grow with their number.

Cut by both grids, the domain falls into boxes on which the pixels' value is constant. If the integrand is at
most cubic along each axis there, two Gauss points per axis are exact. Neighbours of one value and cell are
merged, so a drawing with few shades costs as much as its outlines.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from orlicz.geometry.grid import cell_of
from orlicz.numerics.arrays import CACHE_BLOCK, Array, Indices, blocks
from orlicz.numerics.floats import FEW_EPS
from orlicz.numerics.gauss import gauss_rule, product_rule

Edges = tuple[Array, ...]


def common_pieces(pixels: Array, cells: Array) -> tuple[Array, Indices, Indices]:
    """Return the union of two sets of edges on an axis, and the pixel and the cell of each piece."""
    cuts = np.union1d(pixels, cells)
    return cuts, cell_of(pixels, cuts[:-1]), cell_of(cells, cuts[:-1])


def integrate_cubics(
    values: NDArray[Any], pixels: Edges, cells: Edges, integrand: Callable[[Array, Array, Indices], Array]
) -> tuple[Array, Array]:
    """Return the integrals of ``integrand(points, values, cells)`` over the cells, and their errors."""
    cuts, pixel, cell = zip(*map(common_pieces, pixels, cells), strict=True)
    shape, pieces = [len(edges) - 1 for edges in cells], [len(index) for index in cell]
    (nodes, weights), size = product_rule(*gauss_rule(2), len(shape)), math.prod(shape)
    counts, (sums, magnitudes) = np.zeros(size), np.zeros((2, 0, size))
    for lines in blocks(math.prod(pieces[:-1]), pieces[-1] * len(weights), 4 * CACHE_BLOCK):
        leading = np.unravel_index(np.arange(lines.start, lines.stop), pieces[:-1])
        block = values[tuple(p[k] for p, k in zip(pixel, leading, strict=False))][:, pixel[-1]]
        opens = np.ones(block.shape, dtype=bool)
        opens[:, 1:] = (block[:, 1:] != block[:, :-1]) | (np.diff(cell[-1]) > 0)
        line, first = np.nonzero(opens)
        stop = np.where((following := np.roll(first, -1)) > 0, following, pieces[-1])
        starts = [*(k[line] for k in leading), first]
        lower = np.column_stack([edges[k] for edges, k in zip(cuts, starts, strict=True)])
        ends = [*(k + 1 for k in starts[:-1]), stop]
        sides = np.column_stack([edges[k] for edges, k in zip(cuts, ends, strict=True)]) - lower
        owner = np.ravel_multi_index([c[k] for c, k in zip(cell, starts, strict=True)], shape)
        terms = sides.prod(axis=1) * sum(
            weight * integrand(lower + sides * node, block[line, first], owner).reshape(len(owner), -1).T
            for node, weight in zip(nodes, weights, strict=True)
        )
        if not len(sums):
            sums, magnitudes = np.zeros((2, len(terms), size))
        for total, magnitude, term in zip(sums, magnitudes, terms, strict=True):
            np.add.at(total, owner, term)
            np.add.at(magnitude, owner, np.abs(term))
        np.add.at(counts, owner, 1)
    # Far from the origin, a rounded point has a coarse place in its cell.
    coarseness = max(np.abs(edges).max() / np.diff(edges).min() for edges in cells)
    return sums.T, (magnitudes * FEW_EPS * (counts + coarseness)).T
