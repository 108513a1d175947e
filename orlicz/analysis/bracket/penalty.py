"""The penalty of a plan that is spread over each pair of cells in proportion to μ(x) ν(y).

On the pair (i, j) its density is πᵢⱼ f(x) g(y), where f and g have the mean 1 on their cells. All the
totals here are of Φ - Φ(0), to which pairs without mass add nothing.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import sparse

from orlicz.analysis.bracket.marginal import Marginal, NoBound
from orlicz.arguments import Array, Indices
from orlicz.transport.problem import Problem
from orlicz.young.functions import QuasiYoungFunction

Penalty = Callable[[Indices, sparse.csr_array], float]

# The samples of f miss its extremes by less than this share of their range.
_WIDENING = 0.1
# Above this multiple of its mean, f is described by a ladder of values instead of two.
_TAME = 3.0
_MOST_RUNGS = 80
_BLOCK = 2**17


def penalty_of(problem: Problem, sides: tuple[Marginal, Marginal]) -> Penalty:
    """Return a function that bounds from above the integral of Φ - Φ(0) over some rows of a plan."""
    if problem.reference == "product":
        return partial(_by_levels, problem.phi, *(_Levels.flat(side.masses) for side in sides))
    if (form := problem.phi.normal_form) is None:
        return partial(_by_levels, problem.phi, *(_Levels.of(side, problem.phi) for side in sides))
    volumes = [side.pieces.cells.volumes for side in sides]
    if form[0] == "power":
        return partial(_power, form[1], form[2], *volumes, *(_power_mean(side, form[1]) for side in sides))
    return partial(_entropy, form[1], form[2], *(_log_mean(side) for side in sides))


def extremes(side: Marginal) -> tuple[Array, Array]:
    """Return bounds on f, the density over its mean, in each cell."""
    assert side.extremes is not None
    low, high = (values * _to_unit_mean(side) for values in side.extremes)
    low, high = np.fmin(low, 1), np.fmax(high, 1)
    return np.fmax(low - _WIDENING * (high - low), 0), high + _WIDENING * (high - low)


def _to_unit_mean(side: Marginal) -> Array:
    return side.per_mass(side.scale * side.pieces.cells.volumes)


def _integral(side: Marginal) -> Array:
    """Return the mean over each cell of the integrand that belongs to Φ, with its error added."""
    assert side.penalty is not None
    total = np.where(side.masses > 0, np.add(*side.penalty), 0)
    if not np.isfinite(total).all():
        raise NoBound(f"the integral of Φ of the density {side.density.label} is infinite or undecided")
    return total / side.pieces.cells.volumes


def _negligible(side: Marginal) -> Array:
    """Mark cells whose densities are so near underflow that their shapes are lost, and do not matter."""
    return side.masses < 1e-250 * side.masses.max()


def _power_mean(side: Marginal, p: float) -> Array:
    return np.where(_negligible(side), 1, _integral(side) ** (1 / p) * _to_unit_mean(side))


def _power(
    p: float, k: float, v: Array, w: Array, f: Array, g: Array, rows: Indices, block: sparse.csr_array
) -> float:
    # With f and g the Lᵖ means, a pair contributes v w (π f g)^p.
    density = block.data * (g / w)[block.indices] * np.repeat((f / v)[rows], np.diff(block.indptr))
    powers = sparse.csr_array((density**p, block.indices, block.indptr), shape=block.shape)
    return k / p * float(v[rows] @ (powers @ w))


def _log_mean(side: Marginal) -> Array:
    """Return for each cell the mean of f log f, less the logarithm of its volume."""
    factor = np.where(_negligible(side), 1, _to_unit_mean(side))
    mean = np.where(_negligible(side), 0, (_integral(side) - 1) * factor + np.log(factor))
    return mean - np.log(side.pieces.cells.volumes)


def _entropy(k: float, b: float, f: Array, g: Array, rows: Indices, block: sparse.csr_array) -> float:
    sent = block @ np.ones(len(g))
    own = block.data @ np.log(np.maximum(block.data, 1e-300))
    return float(k * (own + f[rows] @ sent + (block @ g).sum()) + b * sent.sum())


class _Levels:
    """For each cell a few values of f, with volumes, that give every convex function no less than f does.

    Each value of f is shared between the two levels next to it so that its mean is kept (Edmundson-Madansky).
    """

    def __init__(self, volumes: Array, cells: Indices, levels: Array, shares: Array) -> None:
        kept = np.flatnonzero((levels > 0) & (shares > 0) & (volumes[cells] > 0))
        cells = cells[kept]
        self.volumes, self.weights = volumes, shares[kept] * volumes[cells]
        self.matrix = sparse.csr_array(
            (levels[kept], (cells, np.arange(len(kept)))), shape=(len(volumes), len(kept))
        )

    @classmethod
    def flat(cls, volumes: Array) -> "_Levels":
        return cls(volumes, np.arange(len(volumes)), np.ones(len(volumes)), np.ones(len(volumes)))

    @classmethod
    def of(cls, side: Marginal, phi: QuasiYoungFunction) -> "_Levels":
        low, high = (np.where(_negligible(side), 1, values) for values in extremes(side))
        wild = (high > _TAME) & np.isinf(phi.domain_end)
        tame = np.flatnonzero(~wild)
        low, top = low[tame], high[tame]
        if np.isinf(top).any():
            raise NoBound(f"the density {side.density.label} is unbounded, and Φ has a capacity")
        share = np.divide(1 - low, top - low, out=np.ones_like(low), where=top > low)
        parts = [(tame, low, 1 - share), (tame, top, share)]
        if wild.any():
            parts.append(_ladder(side, phi, wild, high))
        return cls(side.pieces.cells.volumes, *map(np.concatenate, zip(*parts, strict=True)))


def _ladder(
    side: Marginal, phi: QuasiYoungFunction, wild: Array, high: Array
) -> tuple[Indices, Array, Array]:
    """Return cells, levels and shares for the `wild` cells, on levels that grow geometrically to the top."""
    mesh = side.pieces.cells
    mean = np.where(wild, side.masses / mesh.volumes, 1)
    top = np.minimum(np.where(wild, high, 2), 1e20)
    count = int(min(np.ceil(2 * np.log2(2 * top.max())), _MOST_RUNGS))
    # From 1/2 to the top, with the shortest steps at the bottom, where most of the volume is.
    steps = np.linspace(0, 1, count + 1) ** (1 if count < _MOST_RUNGS else 2)
    levels = np.column_stack([np.zeros(mesh.size), (2 * top[:, None]) ** steps / 2])

    def growth(f: Array) -> Array:
        return np.maximum(phi(f) - phi(1.0), 0) + f

    # Faster growth than a power's overflows, and then gives no measure of what lies beyond the top.
    moderate = bool(np.isfinite(phi(1e12)))

    def integrand(points: Array, values: Array, cells: Indices) -> Array:
        columns, chosen = np.zeros((len(values), count + 2)), np.flatnonzero(wild[cells])
        rungs, f = levels[cells[chosen]], values[chosen] / mean[cells[chosen]]
        columns[chosen, :-1] = np.clip((f[:, None] - rungs[:, :-1]) / np.diff(rungs), 0, 1)
        columns[chosen, -1] = growth(f) if moderate else f
        return columns

    sums, errors = side.density.integrate_cells(mesh, integrand, rtol=1e-4)
    means, levels = ((sums + errors) / mesh.volumes[:, None])[wild], levels[wild, 1:]
    if not np.isfinite(means).all() or (not moderate and means[:, -2].min() < 1e-9):
        raise NoBound(
            f"the density {side.density.label} is unbounded, and its penalty is infinite or undecided"
        )
    shares = np.maximum(-np.diff(means[:, :-1], append=0), 0)
    # An unbounded density goes on above the top, which gets the volume that makes up for the difference.
    reached = growth(levels) if moderate else levels
    shares[:, -1] += np.maximum(means[:, -1] - (shares * reached).sum(axis=1), 0) / reached[:, -1]
    return np.repeat(np.flatnonzero(wild), count + 1), levels.ravel(), shares.ravel()


def _by_levels(
    phi: QuasiYoungFunction, x: _Levels, y: _Levels, rows: Indices, block: sparse.csr_array
) -> float:
    total, zero = 0.0, float(phi(0.0))
    step = max(1, _BLOCK * len(rows) // max(block.nnz, 1))
    for start in range(0, len(rows), step):
        part, masses = rows[start : start + step], block[start : start + step]
        masses.eliminate_zeros()
        masses.data = (
            masses.data / y.volumes[masses.indices] / np.repeat(x.volumes[part], np.diff(masses.indptr))
        )
        left = x.matrix[part]
        lifted = masses @ y.matrix
        lifted = lifted[np.repeat(np.arange(len(part)), np.diff(left.indptr))]
        lifted.data = phi(lifted.data * np.repeat(left.data, np.diff(lifted.indptr))) - zero
        total += float(x.weights[left.indices] @ (lifted @ y.weights))
    return total
