"""The values that a density takes in each cell, summed up by a few levels.

Write f for the density over its mean in the cell. Sharing each value of f between the two levels next to it,
so that its mean is kept, can only raise the mean of a convex function of f (Edmundson and Madansky).
"""

import numpy as np
from scipy import sparse

from orlicz.bounds.marginal import Marginal, NoBound
from orlicz.formulas.enclosures.enclosure import enclosure_of
from orlicz.numerics.arrays import Array, Indices, Mask
from orlicz.numerics.floats import EPS, SQUARABLE, TINY
from orlicz.numerics.intervals import Intervals
from orlicz.quadrature.fields import variable_names
from orlicz.young.convex import ConvexFunction

# The samples of f miss its extremes by less than this share of their range.
_WIDENING = 0.1
_ON_EDGE = 8 * EPS  # of a coordinate; a jump this near to an edge was meant to lie on it
# Up to this multiple of its mean, two levels describe f well enough.
_TAME = 4.0
_MOST_RUNGS = 48
_VANISHING = 1e-3  # of the mean; this low, f may be on its way to a zero on the edge


class DensityLevels:
    """Levels of f, as the entries of a matrix with a row for each cell and a column for each level.

    `weights` are the volumes that go with the columns, and `volumes` those of the cells.
    """

    def __init__(self, volumes: Array, cells: Indices, levels: Array, shares: Array) -> None:
        kept = np.flatnonzero((levels > 0) & (shares > 0) & (volumes[cells] > 0))
        self.volumes, self.weights = volumes, shares[kept] * volumes[cells[kept]]
        entries = levels[kept], (cells[kept], np.arange(len(kept)))
        self.matrix = sparse.csr_array(entries, shape=(len(volumes), len(kept)))

    @classmethod
    def flat(cls, volumes: Array) -> "DensityLevels":
        """Return the levels of a density that is constant on each cell."""
        return cls(volumes, np.arange(len(volumes)), np.ones(len(volumes)), np.ones(len(volumes)))

    @classmethod
    def of(cls, side: Marginal, phi: ConvexFunction) -> "DensityLevels":
        """Return the two extremes for most cells, and a ladder of levels for those with a peak."""
        low, high, enclosed = _extremes(side)
        if not (grows_moderately(phi) or enclosed.all()):
            # Samples of a weak singularity stay modest, and hide that such a Φ is infinite near it.
            suspects = np.vstack([side.subcells.points, *side.density.field.features.points])
            if np.isinf(side.density.at(suspects[side.density.domain.contains(suspects)])).any():
                raise _unbounded(side)
        # Two levels overstate the variance of f, which matters where the density is high.
        dense = side.masses / side.subcells.cells.volumes > 2 * side.density.mass / side.density.domain.volume
        wild = ((high > _TAME) | (dense & ((high - 1) * (1 - low) > 0.25))) & np.isinf(phi.domain_end)
        if phi.evaluator.origin == np.inf:  # a ladder would start at 0
            wild[:] = False
            # A zero on a cell's edge is left out of `low`, which only a logarithmic pole of Φ forgives.
            logarithmic = phi(TINY) - phi(SQUARABLE**-1) < 2 * (phi(SQUARABLE**-1) - phi(EPS))
            if not (low.min() > (0 if logarithmic else _VANISHING) and side.masses.all()):
                raise NoBound(
                    f"Φ is infinite at 0, and the density {side.density.label} may vanish on a cell"
                )
        tame = np.flatnonzero(~wild)
        low, top = low[tame], high[tame]
        if np.isinf(top).any():
            raise _unbounded(side)
        share = np.divide(1 - low, top - low, out=np.ones_like(low), where=top > low)
        parts = [(tame, low, 1 - share), (tame, top, share)]
        parts += [_ladder(side, phi, wild, high, enclosed)] if wild.any() else []
        return cls(side.subcells.cells.volumes, *map(np.concatenate, zip(*parts, strict=True)))


def grows_moderately(phi: ConvexFunction) -> bool:
    """Tell whether Φ grows like a power, and not like an exponential or up to a capacity."""
    return bool(np.isfinite(phi(1e12)))


def _extremes(side: Marginal) -> tuple[Array, Array, Mask]:
    """Return the least and greatest f in each cell, and where these come from enclosures and not samples."""
    assert side.extremes is not None
    low, high = (values * side.to_unit_mean for values in side.extremes)
    low, high, enclosed = np.fmin(low, 1), np.fmax(high, 1), np.zeros(len(low), dtype=bool)
    low, high = low - _WIDENING * (high - low), high + _WIDENING * (high - low)
    if (expr := side.density.expr) is not None:
        (lo, hi, _), members = side.subcells.enclosing, side.subcells.members
        enclosure = enclosure_of(expr, tuple(variable_names(lo.shape[1])))
        # A pole on a cell's edge counts for the cell, but the value beyond a jump there does not.
        inward = np.minimum(_ON_EDGE * np.maximum(np.abs(lo), np.abs(hi)), (hi - lo) / 4)
        inside = enclosure.expand(list(map(Intervals, (lo + inward).T, (hi - inward).T)))[0].value
        bounded = enclosure(list(map(Intervals, lo.T, hi.T))).bounded & inside.bounded
        least, most, bounded = np.broadcast_arrays(inside.lo, inside.hi, bounded, lo[:, 0])[:3]
        enclosed, unit = bounded[members].min(axis=1), side.per_mass(side.subcells.cells.volumes)
        low = np.where(enclosed, least[members].min(axis=1) * unit, low)
        high = np.where(enclosed, most[members].max(axis=1) * unit, high)
    return (
        np.where(side.negligible, 1, np.clip(low, 0, 1)),
        np.where(side.negligible, 1, np.fmax(high, 1)),
        enclosed,
    )


def _unbounded(side: Marginal) -> NoBound:
    return NoBound(f"the density {side.density.label} is unbounded, and its penalty is infinite or undecided")


def _ladder(
    side: Marginal, phi: ConvexFunction, wild: Mask, high: Array, enclosed: Mask
) -> tuple[Indices, Array, Array]:
    """Return cells, levels and shares for the `wild` cells, on levels that grow geometrically to the top."""
    mesh, moderate = side.subcells.cells, grows_moderately(phi)
    mean, top = side.masses / mesh.volumes, np.minimum(np.where(wild, high, 2), 1e20)
    count = int(np.clip(np.ceil(1.5 * np.log2(2 * top.max())), 8, _MOST_RUNGS))
    # From 1/2 to the top, with the shortest steps at the bottom, where most of the volume is.
    steps = np.linspace(0, 1, count + 1) ** (1 if count < _MOST_RUNGS else 2)
    levels = np.column_stack([np.zeros(mesh.size), (2 * top[:, None]) ** steps / 2])

    def growth(f: Array) -> Array:
        return f + np.maximum(phi(f) - phi(1.0), 0) if moderate else f

    def integrand(points: Array, values: Array, cells: Indices) -> Array:
        columns, chosen = np.zeros((len(values), count + 2)), np.flatnonzero(wild[cells])
        rungs, f = levels[cells[chosen]], values[chosen] / mean[cells[chosen]]
        columns[chosen, :-1] = np.clip((f[:, None] - rungs[:, :-1]) / np.diff(rungs), 0, 1)
        columns[chosen, -1] = growth(f)
        return columns

    sums, errors = side.density.integrate_cells(mesh, integrand, rtol=2e-2, cubic=True)
    means, levels = ((sums + errors) / mesh.volumes[:, None])[wild], levels[wild, 1:]
    # Next to no volume near the top marks a singularity, beyond which an exponential cannot be estimated.
    near_top = np.where(levels <= 0.8 * levels[:, -1:], means[:, :-1], 1)[~enclosed[wild]].min(initial=1)
    if not np.isfinite(means).all() or (not moderate and near_top < 1e-9):
        raise _unbounded(side)
    shares = np.maximum(-np.diff(means[:, :-1], append=0), 0)
    # An unbounded density goes on above the top, which gets the volume that makes up for the difference.
    reached = growth(levels)
    shares[:, -1] += np.maximum(means[:, -1] - (shares * reached).sum(axis=1), 0) / reached[:, -1]
    # The errors have raised the mean above 1. Taking the excess from the lowest levels keeps the bound.
    masses = shares * levels
    masses = np.clip(1 - (masses.sum(axis=1, keepdims=True) - masses.cumsum(axis=1)), 0, masses)
    return np.repeat(np.flatnonzero(wild), count + 1), levels.ravel(), (masses / levels).ravel()
