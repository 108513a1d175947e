"""The mean of a callable cost over a pair of cells, against μ(x) ν(y)."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy import sparse

from orlicz.bounds.marginal import Bound, Marginal
from orlicz.bounds.sampled.interpolation_error import SubcellGroup, probe_points, sample_cost
from orlicz.numerics.arrays import CACHE_BLOCK, Array, Indices, blocks
from orlicz.transport.costs import Cost


class SampledCost:
    """The mean of any cost: that of its interpolant by hats, less the measured error."""

    def __init__(self, cost: Cost, sides: tuple[Marginal, Marginal]) -> None:
        self.cost, self.sides = cost, sides

    @cached_property
    def _probes(self) -> list[tuple[Array, Array]]:
        return [probe_points(side.subcells) for side in self.sides]

    def total(self, rows: Indices, block: sparse.csr_array) -> Bound:
        """Return the cost of some rows of a plan, and its error."""
        cost = error = 0.0
        for part, columns in self._tiles(block):
            masses = block[part][:, columns].toarray()
            means, margins = (values[masses > 0] for values in self.means(rows[part], columns))
            cost += float(masses[masses > 0] @ means)
            error += float(masses[masses > 0] @ margins)
        return Bound(cost, error)

    def matrix(self) -> Array:
        """Return the mean on all pairs of cells, with its margin: ∞ if the cost is ∞ in part of a pair."""
        rows, columns = (np.arange(side.subcells.cells.size) for side in self.sides)
        runs = blocks(len(rows), len(columns), self._tile_pairs)
        return np.vstack([np.add(*self.means(rows[some], columns)) for some in runs])

    @property
    def _tile_pairs(self) -> int:
        return CACHE_BLOCK // math.prod(side.subcells.members.shape[1] for side in self.sides)

    def _tiles(self, block: sparse.csr_array) -> Iterator[tuple[slice, Indices]]:
        """Yield runs of rows with the columns that they use, halving runs until their tiles are small."""
        runs = [(0, block.shape[0])]
        while runs:
            start, end = runs.pop()
            used = np.zeros(block.shape[1], dtype=bool)
            used[block.indices[block.indptr[start] : block.indptr[end]]] = True
            if end - start > 1 and (end - start) * used.sum() > self._tile_pairs:
                runs += [(start, (start + end) // 2), ((start + end) // 2, end)]
            elif used.any():
                yield slice(start, end), np.flatnonzero(used)

    def means(self, rows: Indices, columns: Indices) -> tuple[Array, Array]:
        """Return the mean cost on each pair of the given cells, and a margin for its error."""
        x, y = (_Averages(*given) for given in zip(self.sides, self._probes, (rows, columns), strict=True))
        samples = sample_cost(self.cost, x.group, y.group)
        weights = [(bubble, y.plain) for bubble in x.bubbles] + [(x.plain, bubble) for bubble in y.bubbles]
        means = _sandwich(x.hats, samples.corners, y.hats)
        for (left, right), bend in zip(weights, samples.bends, strict=True):
            means -= _sandwich(left, bend, right)
        margins = _sandwich(x.plain, samples.margin, y.plain)
        finite = samples.corners[np.isfinite(samples.corners)]
        spread = np.ptp(finite) if finite.size else 0.0
        return means, margins + spread * (x.errors[:, None] + y.errors)


class _Averages:
    """Matrices that take the μ-average over some cells of values at the corners, or on the subcells."""

    def __init__(self, side: Marginal, probes: tuple[Array, Array], cells: Indices) -> None:
        members = side.subcells.members[cells]
        self.group = SubcellGroup.of(side.subcells, probes, members.ravel())
        owners, masses = np.repeat(np.arange(len(cells)), members.shape[1]), side.masses[cells]

        def shares(values: Array) -> Array:
            whole = masses[owners, None]
            return np.divide(values, whole, out=np.zeros_like(values), where=whole > 0)

        def averaging(weights: Array) -> sparse.csr_array:
            kept = np.flatnonzero(weights)
            return sparse.csr_array((weights[kept], (owners[kept], kept)), shape=(len(cells), members.size))

        hats = shares(side.hats[0][self.group.subcells])
        self.hats = averaging(np.ones(members.size)) @ self.group.gather(hats)
        self.plain = averaging(hats.sum(axis=1))
        self.bubbles = [averaging(column) for column in shares(side.moments[0][self.group.subcells]).T]
        self.errors = np.minimum(side.per_mass(side.mass_errors)[cells], 1)


def _sandwich(left: sparse.csr_array, values: Array, right: sparse.csr_array) -> Array:
    return (right @ (left @ values).T).T
