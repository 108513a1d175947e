"""The mean of a cost over a pair of cells, against μ(x) ν(y), bounded from above by enclosures.

Taylor's formula about the centres of mass has no linear term in the mean. So the mean is the cost there, plus

    ½ Σ ∂ₖ∂ₗc · covₖₗ    if the cost is smooth,
    at most Σ ½ (max ∂ₖc − min ∂ₖc) · √varₖ    across any kink,

and in any case it lies within the cost's range. The derivatives are first enclosed on tiles of cells. Where
that is too coarse they are enclosed on the pair itself, then on its subcells, and then on their halves.
"""

import math
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
import sympy
from scipy import sparse

from orlicz.bounds.enclosed.pair_boxes import HALVING_BUDGET, Halvings, boxes_of, worth_halving
from orlicz.bounds.enclosed.radial import radial_form
from orlicz.bounds.enclosed.side_poles import Pole, signed_integrals, split_poles
from orlicz.bounds.marginal import Bound, Marginal, axis_pairs
from orlicz.bounds.subcells import Subcells
from orlicz.formulas.enclosures.enclosure import enclosure_of
from orlicz.formulas.enclosures.expansion import Expansion
from orlicz.numerics.arrays import CACHE_BLOCK, Array, Indices, blocks
from orlicz.numerics.floats import EPS, HUGE, TINY
from orlicz.numerics.intervals import Intervals, outward
from orlicz.solvers.engine.ordering import spatial_order

_TILE = 16  # cells on a side that share the enclosures of the derivatives
_SHARE = 0.1  # of what spreading the plan costs, that the enclosures may add


class _Moments(NamedTuple):
    """The marginal on boxes, with the coordinates or `axis_pairs` first, and bounds on the errors."""

    lo: Array
    hi: Array
    mass: Array
    mean: Array
    covariance: Array
    mass_error: Array  # relative
    mean_error: Array
    covariance_error: Array

    @classmethod
    def of(cls, side: Marginal) -> "_Moments":
        (lo, hi, _), mass = side.subcells.enclosing, side.hats[0].sum(axis=1)
        dim, widths, divisor = lo.shape[1], (hi - lo).T, np.maximum(mass, TINY)
        k, j = np.transpose(axis_pairs(dim))
        mass_error = np.minimum(side.hats[1].sum(axis=1) / divisor, 1)
        z, errors = (values.T / divisor for values in side.moments)
        errors += z * mass_error
        mean = np.clip(side.anchors.T + z[:dim], lo.T, hi.T)
        drift = np.minimum(errors[:dim] + 2 * EPS * np.abs(mean), widths)
        doubt = errors[dim:] + z[k] * drift[j] + z[j] * drift[k] + drift[k] * drift[j]
        covariance = np.clip(z[dim:] - z[k] * z[j], -widths[k] * widths[j], widths[k] * widths[j])
        doubt = np.minimum(doubt, 2 * widths[k] * widths[j])
        return cls(lo.T.copy(), hi.T.copy(), mass, mean, covariance, mass_error, drift, doubt)

    def centres(self, which: Indices) -> tuple[list[Intervals], Intervals]:
        """Enclose the centres of mass of some boxes, and the variances about them."""
        own = [n for n, (k, j) in enumerate(axis_pairs(len(self.lo))) if k == j]
        variance, doubt = (
            values[:, which][own].sum(axis=0) for values in (self.covariance, self.covariance_error)
        )
        mean, drift = self.mean[:, which], self.mean_error[:, which]
        return list(map(Intervals, mean - drift, mean + drift)), Intervals(
            np.maximum(variance - doubt, 0), variance + doubt
        )

    def merged(self, members: Indices) -> "_Moments":
        """Return the moments on unions of boxes."""
        lo, hi, mass = self.lo[:, members].min(axis=2), self.hi[:, members].max(axis=2), self.mass[members]
        shares, (k, j) = (
            mass / np.maximum(mass.sum(axis=1, keepdims=True), TINY),
            np.transpose(axis_pairs(len(lo))),
        )

        def average(values: Array) -> Array:
            return (values[..., members] * shares).sum(axis=-1)

        mean = lo + (shares * (self.mean[:, members] - lo[..., None])).sum(axis=2)
        apart, widths, mass_error = self.mean[:, members] - mean[..., None], hi - lo, average(self.mass_error)
        covariance = average(self.covariance) + (shares * apart[k] * apart[j]).sum(axis=2)
        drift = average(self.mean_error) + 2 * mass_error * widths + 2 * EPS * np.abs(mean)
        doubt = average(self.covariance_error) + widths[k] * drift[j] + widths[j] * drift[k]
        return _Moments(lo, hi, mass.sum(axis=1), mean, covariance, mass_error, drift, doubt)


class _Tiles(NamedTuple):
    lo: Array
    hi: Array
    of_cell: Indices


class EnclosedCost:
    """The cost of spread plans."""

    def __init__(self, halvings: Halvings) -> None:
        self.halvings, self.problem = halvings, halvings.problem
        self.level, self.cost = cache(self._level), halvings.problem.cost
        first, second = self.cost.dims
        self.second = [*axis_pairs(first), *((k + first, j + first) for k, j in axis_pairs(second))]
        self.radial = radial_form(self.cost.formula, self.cost.variables)
        self.tiles = [_tiles(cells) for cells in self.level(0)]

    def total(self, rows: Indices, block: sparse.csr_array) -> Bound:
        """Return the cost of some rows of a plan, and its rounding error."""
        used = block.data > 0
        i, j, masses = np.repeat(rows, np.diff(block.indptr))[used], block.indices[used], block.data[used]
        means = self._means(i, j, masses) if len(i) else Intervals(masses)
        rounding = 16 * EPS * masses @ np.abs(means.hi)
        return Bound(float(masses @ means.hi), float(rounding), float(masses @ (means.hi - means.lo)))

    def matrix(self) -> Array:
        """Return a bound on the mean for all pairs of cells. It is ∞ where none is found."""
        x, y = self.level(0)
        means = np.empty((len(x.mass), len(y.mass)))
        for rows in blocks(*means.shape, CACHE_BLOCK):
            i, j = np.indices(means[rows].shape).reshape(2, -1)
            i += rows.start
            masses = x.mass[i] * y.mass[j] / self.problem.mass
            means[rows] = self._means(i, j, masses).hi.reshape(-1, len(y.mass))
        return np.where(means < HUGE, means, np.inf)

    def _means(self, i: Indices, j: Indices, masses: Array) -> Intervals:
        x, y = self.tiles
        keys, tile = np.unique(x.of_cell[i] * y.lo.shape[1] + y.of_cell[j], return_inverse=True)
        cost, _ = self.cost.enclosure.expand(boxes_of(x, y, *np.divmod(keys, y.lo.shape[1])), self.second)
        spread = {axes: _taken(part, tile) for axes, part in cost.parts.items()}
        means, central = self._estimate(0, i, j, Expansion(spread, cost.wanted))
        offset = -_finite_sum(masses, np.where(np.abs(central) < HUGE, central, means.lo))
        share = masses.sum() / self.problem.mass
        return self._refined(-1, i, j, masses, means, Intervals(offset), share * HALVING_BUDGET)

    def _refined(
        self,
        level: int,
        i: Indices,
        j: Indices,
        masses: Array,
        means: Intervals,
        rest: Intervals,
        budget: float,
    ) -> Intervals:
        """Improve `means` on the costliest pairs. With the `rest`, they sum to the cost of spreading."""
        low, high = rest.lo + _finite_sum(masses, means.lo), rest.hi + masses @ means.hi
        tolerance = _SHARE * max(low, -high, 0)
        losses = np.where(means.lo < HUGE, means.hi - means.lo, 0)
        if level > 0 and not self.halvings.reaches(level):
            return means
        count = 1 if level < 0 else math.prod(self._halves(level, side) for side in (0, 1))
        halved = worth_halving(masses, losses, tolerance, len(i) if level < 0 else max(budget / count, 1))
        if not halved.any():
            return means
        owner, rows, columns, shares, errors = self._parts(level, i[halved], j[halved])
        finer = self._estimates(level + 1, rows, columns)
        kept = masses * ~halved
        rest = Intervals(rest.lo + _finite_sum(kept, means.lo), rest.hi + kept[~halved] @ means.hi[~halved])
        finer = self._refined(level + 1, rows, columns, masses[halved][owner] * shares, finer, rest, budget)
        lo, hi = (np.bincount(owner, shares * ends, halved.sum()) for ends in (finer.lo, finer.hi))
        hi += np.bincount(owner, 2 * shares * errors * np.abs(finer.hi - hi[owner]), len(hi))
        result = Intervals(means.lo.copy(), means.hi.copy())
        result.lo[halved], result.hi[halved] = np.fmax(means.lo[halved], lo), np.fmin(means.hi[halved], hi)
        return result

    def _halves(self, level: int, side: int) -> int:
        subcells = self.halvings.sides[side].subcells
        return 2**subcells.fine.dim if level else subcells.members.shape[1]

    def _parts(self, level: int, i: Indices, j: Indices) -> tuple[Indices, Indices, Indices, Array, Array]:
        """Return the pairs on the next level that have mass: their owners, indices, shares and errors."""
        if level < 0:
            return np.arange(len(i)), i, j, np.ones(len(i)), np.zeros(len(i))
        finer, sides = self.halvings.marginals(level), []
        for side, which, moments in zip((0, 1), (i, j), self.level(level + 1), strict=True):
            parts = self._children(level, side, finer[side].subcells)[which]
            masses = moments.mass[parts]
            # A box whose halves all underflow is spread evenly.
            masses[~masses.any(axis=1)] = 1
            sides.append((parts, masses / masses.sum(axis=1, keepdims=True), moments.mass_error[parts]))
        (rows, a, a_error), (columns, b, b_error) = sides
        owner, k, m = np.nonzero(shares := a[:, :, None] * b[:, None, :])
        errors = a_error[owner, k] + b_error[owner, m]
        return owner, rows[owner, k], columns[owner, m], shares[owner, k, m], errors

    def _children(self, level: int, side: int, finer: Subcells) -> Indices:
        return self.halvings.marginals(level - 1)[side].subcells.children(finer) if level else finer.members

    def _level(self, level: int) -> tuple[_Moments, _Moments]:
        """Level 0 holds the cells, level 1 their subcells, and each further one the halves."""
        x, y = self.halvings.marginals(max(level - 1, 0))
        if level:
            return _Moments.of(x), _Moments.of(y)
        return self.level(1)[0].merged(x.subcells.members), self.level(1)[1].merged(y.subcells.members)

    def _estimates(self, level: int, i: Indices, j: Indices) -> Intervals:
        (lo, hi), (x, y) = np.empty((2, len(i))), self.level(level)
        for some in blocks(len(i), 8, CACHE_BLOCK):
            boxes = boxes_of(x, y, i[some], j[some])
            means, _ = self._estimate(
                level, i[some], j[some], self.cost.enclosure.expand(boxes, self.second)[0]
            )
            lo[some], hi[some] = means.lo, means.hi
            if self.radial:
                (a, p), (b, q) = x.centres(i[some]), y.centres(j[some])
                hi[some] = np.fmin(means.hi, self.radial.mean(boxes, a + b, p + q))
        if level <= 1 and (unbounded := ~(hi < np.inf) & (lo < HUGE)).any():
            hi[unbounded] = self._beside_poles(level, i[unbounded], j[unbounded])
        return Intervals(lo, hi)

    def _estimate(self, level: int, i: Indices, j: Indices, cost: Expansion) -> tuple[Intervals, Array]:
        """Enclose the means by the best of the three orders, and return the cost at the centres too."""
        x, y = self.level(level)
        central = self.cost.enclosure(list(map(Intervals, [*x.mean[:, i], *y.mean[:, j]])))
        (x_low, x_high), (y_low, y_high) = _spread(cost, x, i, 0), _spread(cost, y, j, len(x.lo))
        lo = np.fmax(np.fmax(central.lo + x_low + y_low, cost.value.lo), -np.inf)
        hi = np.fmin(np.fmin(central.hi + x_high + y_high, cost.value.hi), np.inf)
        return Intervals(lo, hi), np.broadcast_to(central.lo, i.shape)

    def _beside_poles(self, level: int, i: Indices, j: Indices) -> Array:
        """Bound the means on pairs of cells or subcells by way of `side_poles`."""
        (rest, poles), boxes = self._poles, boxes_of(*self.level(level), i, j)
        total = enclosure_of(rest, self.cost.variables)(boxes)
        for pole, integrals in poles:
            weight, which = enclosure_of(pole.weight, self.cost.variables)(boxes), (i, j)[pole.side]
            subcells, mass = self.halvings.sides[pole.side].subcells, self.level(level)[pole.side].mass[which]
            sums, errors = (
                (v if level else subcells.to_cells(v))[which].T / np.maximum(mass, TINY) for v in integrals
            )
            above, below = map(outward, np.maximum(sums - errors, 0), sums + errors)
            total = total + weight * above - weight * below
        return np.fmin(total.hi, np.inf)

    @cached_property
    def _poles(self) -> tuple[sympy.Expr, list[tuple[Pole, tuple[Array, Array]]]]:
        rest, poles = split_poles(self.problem)
        sides = ((pole, self.halvings.sides[pole.side]) for pole in poles)
        return rest, [(pole, signed_integrals(s.density, pole.f, s.subcells.fine)) for pole, s in sides]


def _tiles(cells: _Moments) -> _Tiles:
    order = spatial_order((cells.lo + cells.hi).T)
    starts = np.arange(0, len(order), _TILE)
    lo, hi = (
        np.minimum.reduceat(cells.lo[:, order], starts, 1),
        np.maximum.reduceat(cells.hi[:, order], starts, 1),
    )
    return _Tiles(lo, hi, np.argsort(order) // _TILE)


def _finite_sum(masses: Array, means: Array) -> float:
    """Add up the cost of the pairs that are not forbidden, and have a bound."""
    return float(masses @ np.where(np.abs(means) < HUGE, means, 0))


def _taken(part: Intervals, which: Indices) -> Intervals:
    return Intervals(*(end[which] if np.ndim(end) else end for end in (part.lo, part.hi)))


def _spread(cost: Expansion, side: _Moments, which: Indices, start: int) -> tuple[Array, Array]:
    """Bound what the spread of one side about its centre of mass adds to the mean, from below and above."""
    pairs, (low, high, kinked, drift) = axis_pairs(len(side.lo)), np.zeros((4, len(which)))
    covariance, doubt = side.covariance[:, which], side.covariance_error[:, which]
    most = {k: covariance[n] + doubt[n] for n, (k, j) in enumerate(pairs) if k == j}
    for n, (k, j) in enumerate(pairs):
        bend, slope = cost[k + start, j + start], cost[k + start,]
        if k == j:
            least = np.maximum(covariance[n] - doubt[n], 0)
            low += bend.lo * np.where(bend.lo < 0, most[k], least) / 2
            high += bend.hi * np.where(bend.hi > 0, most[k], least) / 2
            kinked += (slope.hi - slope.lo) / 2 * np.sqrt(most[k])
            drift += slope.magnitude * side.mean_error[k, which]
        elif (k + start, j + start) in cost.parts:
            middle = (bend.lo + bend.hi) / 2 * covariance[n]
            radius = (bend.hi - bend.lo) / 2 * np.sqrt(most[k] * most[j]) + bend.magnitude * doubt[n]
            low, high = low + middle - radius, high + middle + radius
    return np.fmax(low, -kinked) - drift, np.fmin(high, kinked) + drift
