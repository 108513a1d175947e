"""Rounding a plan to given marginals, one block of rows at a time."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np
from scipy import sparse

from orlicz.numerics.arrays import CACHE_BLOCK, Array, Indices, blocks

Block = tuple[Indices, sparse.csr_array]
Plan = Callable[[], Iterable[Block]]

_MOST_DENSE_PAIRS = 2**24


def scale_down(plan: Plan, a: Array, b: Array) -> tuple[Plan, Array, Array]:
    """Scale down rows and then columns until none exceeds its mass.

    Returns the new plan, and what its rows and columns lack. The lacks have equal totals.
    """
    row_factors, received = np.zeros(len(a)), np.zeros(len(b))
    for rows, block in plan():
        row_factors[rows] = _factors(a[rows], block @ np.ones(len(b)))
        received += row_factors[rows] @ block
    column_factors, sent = _factors(b, received), np.zeros(len(a))
    for rows, block in plan():
        sent[rows] = row_factors[rows] * (block @ column_factors)

    def scaled() -> Iterator[Block]:
        for rows, block in plan():
            data = block.data * column_factors[block.indices]
            data *= np.repeat(row_factors[rows], np.diff(block.indptr))
            yield rows, sparse.csr_array((data, block.indices, block.indptr), shape=block.shape)

    return scaled, np.maximum(a - sent, 0), np.maximum(b - received * column_factors, 0)


def fill_up(plan: Plan, a: Array, b: Array, row_lack: Array, column_lack: Array) -> Plan:
    """Add to a plan what its rows and columns lack."""
    dense = len(a) * len(b) <= _MOST_DENSE_PAIRS
    return lambda: (_spread if dense else _staircase)(
        _complete(plan(), len(a), len(b)), a, b, row_lack, column_lack
    )


def _factors(wanted: Array, sums: Array) -> Array:
    return np.divide(wanted, sums, out=np.ones_like(sums), where=sums > wanted)


def _complete(plan: Iterable[Block], height: int, width: int) -> Iterator[Block]:
    """Yield the blocks, and then an empty one for the rows that were in none of them."""
    missing = np.ones(height, dtype=bool)
    for rows, block in plan:
        missing[rows] = False
        yield rows, block
    if missing.any():
        yield np.flatnonzero(missing), sparse.csr_array((int(missing.sum()), width))


def _spread(plan: Iterable[Block], a: Array, b: Array, e: Array, f: Array) -> Iterator[Block]:
    """Form (m P + e⊗b + a⊗f)/(m + δ) for the mass m and the lack δ. The addition stays below 2 a⊗b/m."""
    mass, total = a.sum(), a.sum() + e.sum()
    for rows, block in plan:
        for some in blocks(len(rows), len(b), CACHE_BLOCK):
            part = rows[some]
            added = np.outer(e[part] / total, b) + np.outer(a[part] / total, f)
            yield part, sparse.csr_array(block[some].toarray() * (mass / total) + added)


def _staircase(plan: Iterable[Block], a: Array, b: Array, e: Array, f: Array) -> Iterator[Block]:
    """Add the monotone coupling of the lacks, which has fewer than N + M entries."""
    rows, columns, masses = monotone_coupling(e, f)
    added = sparse.csr_array((masses, (rows, columns)), shape=(len(a), len(b)))
    for rows, block in plan:
        yield rows, block + added[rows]


def monotone_coupling(a: Array, b: Array) -> tuple[Indices, Indices, Array]:
    """Return the rows, columns and masses of the north-west corner rule."""
    first, second = np.cumsum(a), np.cumsum(b)
    levels = np.unique(np.minimum(np.r_[0.0, first, second], min(first[-1], second[-1])))
    return np.searchsorted(first, levels[1:]), np.searchsorted(second, levels[1:]), np.diff(levels)
