"""Rounding a plan to given marginals, one block of rows at a time."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from orlicz.bounds.marginal import Marginal
from orlicz.numerics.arrays import CACHE_BLOCK, Array, Indices, blocks
from orlicz.numerics.couplings import monotone_coupling
from orlicz.transport.discrete import DiscreteProblem

Block = tuple[Indices, sparse.csr_array]
Plan = Callable[[], Iterable[Block]]

_MOST_DENSE_PAIRS = 2**24
# A plan is kept this far inside the domain of Φ, so that rounding cannot take it out.
HEADROOM = 1e-12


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


@dataclass(frozen=True)
class Floor:
    """The plan with the least density at which Φ is finite, which must be kept out of any scaling down.

    It is `height` times the product of the volumes: the solver's `old` ones, or the bound's `new` ones.
    """

    height: float
    old: Sequence[Array]
    new: Sequence[Array]

    @classmethod
    def of(cls, discrete: DiscreteProblem, sides: tuple[Marginal, Marginal]) -> "Floor":
        """Return the floor of a problem, a little raised so that rounding cannot take a plan below it."""
        volumes = [side.masses for side in sides] if discrete.reference == "product" else discrete.volumes
        return cls(discrete.phi.domain_start * (1 + 3 * HEADROOM), discrete.volumes, volumes)

    def left_of(self, a: Array, b: Array) -> tuple[Array, Array]:
        """Return the masses that remain above it."""
        v, w = self.new
        return np.maximum(a - self.height * v * w.sum(), 0), np.maximum(b - self.height * w * v.sum(), 0)

    def taken_from(self, plan: Plan) -> Plan:
        """Return what lies above it."""
        return self._shifted(plan, -self.height, *self.old)

    def added_to(self, plan: Plan) -> Plan:
        """Put it under a plan."""
        return self._shifted(plan, self.height, *self.new)

    @staticmethod
    def _shifted(plan: Plan, height: float, v: Array, w: Array) -> Plan:
        def shifted() -> Iterator[Block]:
            for rows, block in plan():
                yield rows, sparse.csr_array(np.maximum(block.toarray() + height * np.outer(v[rows], w), 0))

        return shifted if height else plan
