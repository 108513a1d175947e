"""The last term of (P*), bounded from above by enclosures of the cost.

On a pair of subcells the cost lies above its interpolant less an error e. With the extents h of a subcell,

    e ≤ Σ h²/8 · max ∂²c    if the cost is smooth or bends down,
    e ≤ Σ h/4 · (max ∂c − min ∂c)    across any kink,

and at a cusp, a jump or a pole it lies above its least value. Jensen's inequality then gives a sum over
corners. Pairs are walked down a tree. Those whose excess stays below a level are dropped, and count with that
level. Those on which e is uncertain are halved, the costliest first. Since the lowered cost moves the plan's
mass, α is finally shifted on each row of tiles.
"""

import itertools
import math
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from orlicz.bounds.enclosed.pair_boxes import HALVING_BUDGET, Halvings, boxes_of, place_of, worth_halving
from orlicz.bounds.enclosed.radial import radial_form
from orlicz.bounds.enclosed.row_shifts import best_shifts
from orlicz.bounds.enclosed.subcell_tree import CHILDREN, Leaves, Nodes
from orlicz.bounds.marginal import NoBound, axis_pairs, reference_volume
from orlicz.formulas.enclosures.expansion import Expansion
from orlicz.numerics.arrays import CACHE_BLOCK, Array, Indices, blocks
from orlicz.numerics.floats import EPS, TINY
from orlicz.numerics.intervals import Intervals
from orlicz.solvers.engine.ordering import spatial_order

_TERMS_AT_ONCE = 2**20  # of whole rows, which are shifted together
_MOST_TERMS = 2e9  # minutes of work
_SMALL_TILES = (2e4, 3e5)  # pairs of subcells up to which a tile holds 1 or 4 of them a side, and not 16
_HALVING_SHARE, _SHIFT_SHARE, _DROPPED_SHARE = 0.1, 0.01, 1e-3  # of the room, that each may leave


class EnclosedPenalty(NamedTuple):
    """The shifts of α on the subcells, the penalty with them, and what the enclosures may have lost."""

    shifts: Array
    penalty: float
    loss: float


class _Judged(NamedTuple):
    """Pairs of nodes with bounds on their excess, their cost and its interpolation error."""

    i: Indices
    j: Indices
    highest: Array
    floor: Array
    error: Array
    loss: Array  # what halving could gain, per unit of mass

    def take(self, which: Any) -> "_Judged":
        return _Judged(*(column[which] for column in self))


def enclosed_penalty(
    halvings: Halvings, potentials: Sequence[Array], weights: Sequence[Array], room: float
) -> EnclosedPenalty:
    """Bound γ ∫ Φ̃*((α⊕β − c)/γ) + Φ(0), for `potentials` at the corners and `weights` under the hats.

    Subcells without mass are left out. `room` is the part of the gap that no enclosure could remove.
    """
    leaves = []
    for side, values, own in zip(halvings.sides, potentials, weights, strict=True):
        subcells, masses = side.subcells, side.hats[0].sum(axis=1)
        order = np.flatnonzero(masses)
        order = order[spatial_order(np.add(*subcells.enclosing[:2])[order])]
        finite = np.maximum(values, values[values > -np.inf].min())[subcells.corners[order]]
        leaves.append(Leaves(subcells, order, finite, own[order], masses[order], np.arange(len(order))))
    return _Walk(halvings, leaves, room).run()


class _Walk:
    """Level 0 holds the tiles. Coarser levels, which only prune, are negative."""

    def __init__(self, halvings: Halvings, leaves: list[Leaves], room: float) -> None:
        self.halvings, self.leaves, self.room = halvings, [leaves], room
        self.problem = problem = halvings.problem
        pairs = math.prod(len(side.order) for side in leaves)
        self.leaf_level = sum(pairs > most for most in _SMALL_TILES)
        self.nodes, self.radial = (
            cache(self._nodes),
            radial_form(problem.cost.formula, problem.cost.variables),
        )
        axes = [(axis_pairs(s.subcells.fine.dim), s.subcells.fine.edges is None) for s in leaves]
        self.second = [
            (k + start, j + start)
            for (pairs_of_axes, skew), start in zip(axes, (0, problem.cost.dims[0]), strict=True)
            for k, j in pairs_of_axes
            if skew or k == j
        ]
        # Far enough below the support for the shifts, which cannot gain more than the gap.
        mean = problem.mass / reference_volume(problem)
        faint = _DROPPED_SHARE * mean * min(room / problem.mass / problem.gamma, 1)
        threshold, evaluator = problem.phi.conjugate().threshold, problem.phi.evaluator
        if threshold == -math.inf and evaluator.origin < math.inf:
            # Both the density and the conjugate, less its limit, must be faint.
            trials = np.maximum(faint ** np.linspace(1, 8, 15) / mean ** np.linspace(0, 7, 15), TINY)
            small = evaluator.at("gap", trials) <= 2 * faint * max(1, float(evaluator.at("gap", mean)) / mean)
            threshold = problem.phi.derivative(trials[small.argmax() if small.any() else -1])
        self.level = problem.gamma * threshold - 2 * room / problem.mass

    def run(self) -> EnclosedPenalty:
        """Find the tiles that can carry mass, and bound them a few rows at a time."""
        top = self.leaf_level - math.ceil(math.log(max(len(s.order) for s in self.leaves[0]), CHILDREN))
        i, j = np.indices([len(side.top) for side in self.nodes(min(top, 0))]).reshape(2, -1)
        x, y = self.nodes(0)
        per_tile = x.values.shape[1] * y.values.shape[1]
        for level in range(top, 0):
            i, j = self._children(level, self._judged(level, i, j))
            if len(i) * per_tile > _MOST_TERMS:
                raise NoBound("these potentials leave too many pairs of cells to enclose the cost on")
        i, j = i[order := np.argsort(i, kind="stable")], j[order]
        before = np.searchsorted(i, np.arange(len(x.top) + 1))
        cuts = np.flatnonzero(np.diff(before[:-1] * per_tile // _TERMS_AT_ONCE, prepend=-1, append=-1))
        found = [
            self._rows(slice(first, last), i[before[first] : before[last]], j[before[first] : before[last]])
            for first, last in itertools.pairwise(cuts)
        ]
        shifts, own = np.zeros(self.leaves[0][0].subcells.fine.size), self.leaves[0][0]
        shifts[own.order] = np.concatenate([f.shifts for f in found])[own.first // CHILDREN**self.leaf_level]
        return EnclosedPenalty(shifts, sum(f.penalty for f in found), sum(f.loss for f in found))

    def _rows(self, rows: slice, i: Indices, j: Indices) -> EnclosedPenalty:
        """Bound some whole rows of tiles."""
        problem, (tiles, others) = self.problem, self.nodes(0)
        share, count = tiles.mass[rows].sum() / problem.mass, rows.stop - rows.start
        terms = [(np.arange(count), np.full(count, self.level), tiles.weight[rows] * others.weight.sum())]
        terms = terms if self.level > -math.inf else []  # if Φ(0) = ∞, no pair is dropped
        level, loss = 0, 0.0
        while len(i):
            pairs, (x, y) = self._judged(level, i, j), self.nodes(level)
            density = problem.phi.conjugate().derivative(pairs.highest / problem.gamma)
            masses = np.fmin(density * x.weight[pairs.i] * y.weight[pairs.j], x.mass[pairs.i])
            most = share * HALVING_BUDGET * (1 + 4 * (level < self.leaf_level)) / (x.branching * y.branching)
            most *= self.halvings.reaches(max(level + 1 - self.leaf_level, 0))
            halved = worth_halving(masses, pairs.loss, _HALVING_SHARE * self.room * share, most)
            kept, loss = pairs.take(~halved), loss + float(masses[~halved] @ pairs.loss[~halved])
            for some in blocks(len(kept.i), x.values.shape[1] * y.values.shape[1], CACHE_BLOCK // 4):
                terms.append(self._terms(level, kept.take(some), rows.start))
            i, j = self._children(level, pairs.take(halved)) if halved.any() else (i[:0], j[:0])
            level += 1
        joined: Any = tuple(map(np.concatenate, zip(*terms, strict=True)))
        shifts, penalties = best_shifts(problem, joined, tiles.mass[rows], _SHIFT_SHARE * self.room * share)
        return EnclosedPenalty(shifts, float(penalties.sum()), loss)

    def _nodes(self, level: int) -> list[Nodes]:
        while len(self.leaves) <= (depth := max(level - self.leaf_level, 0)):
            if self.problem.reference == "product":
                finer = [(side.subcells, side.hats[0]) for side in self.halvings.marginals(len(self.leaves))]
            else:
                finer = [(side, side.hat_volumes) for side in self.halvings.subcells(len(self.leaves))]
            self.leaves.append(
                [side.halved(*more) for side, more in zip(self.leaves[-1], finer, strict=True)]
            )
        size = CHILDREN ** max(self.leaf_level - level, 0)
        return [side.nodes(size, with_corners=level >= 0) for side in self.leaves[depth]]

    def _children(self, level: int, pairs: _Judged) -> tuple[Indices, Indices]:
        (x, y), counts = self.nodes(level), [len(side.top) for side in self.nodes(level + 1)]
        i = pairs.i[:, None, None] * x.branching + np.arange(x.branching)[:, None]
        i, j = np.broadcast_arrays(i, pairs.j[:, None, None] * y.branching + np.arange(y.branching))
        real = (i < counts[0]) & (j < counts[1])
        return i[real], j[real]

    def _judged(self, level: int, i: Indices, j: Indices) -> _Judged:
        """Enclose the cost on pairs of nodes, and keep those whose excess may pass the level."""
        parts = (self._judged_block(level, i[some], j[some]) for some in blocks(len(i), 8, CACHE_BLOCK))
        return _Judged(*map(np.concatenate, zip([i[:0], j[:0], *np.empty((4, 0))], *parts, strict=True)))

    def _judged_block(self, level: int, i: Indices, j: Indices) -> _Judged:
        x, y = self.nodes(level)
        boxes = boxes_of(x, y, i, j)
        cost, central = self.problem.cost.enclosure.expand(boxes, self.second if level >= 0 else ())
        floor = np.broadcast_to(cost.value.lo, i.shape)
        if np.isnan(floor).any():
            raise NoBound(
                f"the cost is undefined near {place_of(boxes, np.isnan(floor).argmax(), len(x.lo))}"
            )
        tilted = x.height[i] + y.height[j] - central.lo
        for k, (slope, box) in enumerate(zip([*x.slope[:, i], *y.slope[:, j]], boxes, strict=True)):
            tilted += np.maximum(cost[k,].hi - slope, slope - cost[k,].lo) * (box.hi - box.lo) / 2
        highest, error, loss = np.fmin(x.top[i] + y.top[j] - floor, tilted), 0 * tilted, 0 * tilted
        if level >= 0:
            sides = _interpolation_error(cost, x, i, 0), _interpolation_error(cost, y, j, len(x.lo))
            error, bent, below, usual = np.add(*sides)
            if self.radial:
                error = np.fmin(error, self.radial.excess(boxes, x.variance[i] + y.variance[j]))
            error += bent
            # Halving a tile leaves its subcells as they are, and the error that their curvature must cause.
            loss = np.maximum(error + below - usual * (level < self.leaf_level), 0)
        loss = np.fmin(np.fmin(loss, cost.value.hi - floor), highest - self.level)
        return _Judged(i, j, highest, floor, error, loss).take(highest > self.level)

    def _terms(self, level: int, pairs: _Judged, first_row: int) -> tuple[Indices, Array, Array]:
        """Return the rows, excesses and weights of the pairs of corners that lie above the level."""
        (x, y), (i, j, _, floor, error, _) = self.nodes(level), pairs
        if floor.min() == -math.inf:
            place = place_of(boxes_of(x, y, i, j), floor.argmin(), len(x.lo))
            raise NoBound(f"the enclosure of the cost is unbounded below near {place}")
        corners = [*(p[i, :, None] for p in x.points), *(p[j, None, :] for p in y.points)]
        a, b = (
            (values + 8 * EPS * np.abs(values)) for values in (x.values[i, :, None], y.values[j, None, :])
        )
        excess = a + b
        costs = np.broadcast_to(self.problem.cost.enclosure(list(map(Intervals, corners))).lo, excess.shape)
        flat = ~(costs.mean(axis=(1, 2)) - error >= floor)
        excess -= costs - error[:, None, None]
        excess[flat] = a[flat] + b[flat] - floor[flat, None, None]
        weights = x.weights[i, :, None] * y.weights[j, None, :]
        above = (excess > self.level) & (weights > 0)
        rows = x.first[i] // CHILDREN**self.leaf_level - first_row
        return np.repeat(rows, above.sum(axis=(1, 2))), excess[above], weights[above]


def _interpolation_error(cost: Expansion, nodes: Nodes, which: Indices, start: int) -> Array:
    """Bound how far interpolation along one side lies above the cost, and what curved sides add to that.

    Also return how far it may lie below, and the part of the two that is certain. Gershgorin's circles bound
    the curvature along the sides of a triangle or a sector.
    """
    axes, bulge = range(start, start + len(nodes.lo)), nodes.bulge[which]
    above = below = sloped = steepest = sharpest = usual = np.zeros(len(which))
    for k, narrow, wide in zip(axes, nodes.narrowest[:, which], nodes.widest[:, which], strict=True):
        across = sum(cost[min(k, j), max(k, j)].magnitude for j in axes if j != k)
        bend = np.maximum(cost[k, k].hi + across, 0)
        above, sharpest = above + bend * wide**2 / 8, np.maximum(sharpest, bend)
        below = below + np.maximum(-cost[k, k].lo, 0) * wide**2 / 8
        sloped = sloped + (cost[k,].hi - cost[k,].lo) * wide / 4
        usual = usual + abs(cost[k, k]).lo * narrow**2 / 8
        steepest = np.hypot(steepest, cost[k,].magnitude)
    above = np.fmin(np.fmin(above, sharpest * nodes.variance[which] / 2), np.fmin(sloped, np.inf))
    return np.array([above, np.where(bulge > 0, steepest * bulge, 0), np.fmin(below, sloped), usual])
