"""Adaptive integration over the cells of a mesh.

Each patch gets a product rule. One that fails is integrated line by line, which copes with jumps and
singularities, and one that fails again is halved.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from orlicz.errors import InputError
from orlicz.geometry.domain import Mesh
from orlicz.numerics.arrays import Array, Indices, Mask
from orlicz.numerics.floats import TINY
from orlicz.quadrature.features import Features
from orlicz.quadrature.iterated import Integrand, IteratedIntegral
from orlicz.quadrature.lines import Budget, settled_errors
from orlicz.quadrature.patches import Patches
from orlicz.quadrature.product_rules import Estimate, estimate, points_per_patch

_EVALUATIONS = 6e7  # a few seconds
# By dimension: Gauss points per axis that keep a patch within about half a million evaluations.
_HIGHEST_ORDER = {1: 16, 2: 12, 3: 14, 4: 12, 5: 9, 6: 7, 7: 5, 8: 4, 9: 4, 10: 3, 11: 3, 12: 3}
_MOST_DIMENSIONS = 18  # beyond it, even two points per axis are too many
_BATCH = {1: 16384, 2: 128, 3: 8}  # patches integrated line by line at once, by dimension
_FAIR = (1e-6, 1e-4)  # the range of tolerances to fall back on when the budget runs short
_FEW_PATCHES = 160  # a round on these costs mostly Python's overhead
_QUICK, _AFFORDABLE = 1e5, 3e7  # evaluations of a first pass that takes a millisecond, or a second
_TIP_DEPTH, _PEAK_DEPTH = 4, 10  # halvings spent on a possible tip in the plane, and on a peak in space


def integrate_cells(
    mesh: Mesh, f: Integrand, rtol: float = 1e-10, features: Features | None = None
) -> tuple[Array, Array]:
    """Return the integrals ``(size, m)`` of ``f(points (K, d), cells (K,)) -> (K, m)``, and their errors.

    The errors of a component add up to about `rtol` times the integral of its absolute value, unless
    the effort allowed runs out first: then they say so. An integral is infinite where it diverges, and
    its error is infinite where that is undecided. f is only evaluated inside the cells.
    """
    if mesh.dim > _MOST_DIMENSIONS:
        raise InputError(
            f"domain has {mesh.dim} dimensions, and quadrature ends at {_MOST_DIMENSIONS}. "
            "Use DiscreteProblem for point clouds, and weights= for norms of samples."
        )
    with np.errstate(all="ignore"):
        return _Cubature(mesh, f, rtol, features or Features(), Budget(_EVALUATIONS)).run()


@dataclass
class _Cubature:
    mesh: Mesh
    f: Integrand
    rtol: float
    features: Features
    budget: Budget
    iterated_cost: float = 0.0

    def run(self) -> tuple[Array, Array]:
        mesh, patches = self.mesh, self.features.patches(self.mesh)
        highest = _HIGHEST_ORDER.get(mesh.dim, 2)
        order = self._first_order(patches.size, highest)
        self.budget.left += 8 * patches.size * points_per_patch(order, mesh.dim)
        share = 1 / (mesh.size * np.bincount(patches.cells)[patches.cells, None])
        result = self._estimate(patches, order)
        total, error = np.zeros((2, mesh.size, result.value.shape[1]))
        self._settled = np.zeros(result.value.shape[1])
        for depth in itertools.count():
            crowded = self._improve(patches, result, share, order < highest, depth)
            self._settled += np.where(np.isinf(result.value), np.inf, 0).sum(axis=0)
            failing = self._failing(result, share) & (mesh.dim > 1)
            allowed = self.rtol * _finite(self._whole(result)) / 2 + TINY
            failing &= not np.all(result.error[failing].sum(axis=0) < allowed)
            if self.features.marks and mesh.dim == 2:
                # Only samples show the shape of a callable, and a tip can slip between those of a neighbour.
                tips = (failing & ~result.regular) | (crowded & (depth < _TIP_DEPTH))
                failing |= self._with_neighbours(patches, tips)
            along = np.ones(patches.lower.shape, dtype=bool)
            if mesh.dim > 3:
                along = np.arange(mesh.dim) == result.roughness.argmax(axis=1)[:, None]
            failing &= self._divisible(patches, along)
            failing = self._affordable(failing, result, 2 ** along.sum(axis=1), highest)
            np.add.at(total, patches.cells[~failing], result.value[~failing])
            np.add.at(error, patches.cells[~failing], result.error[~failing])
            if not failing.any():
                break
            self._settled += _finite(result.magnitude[~failing]).sum(axis=0)
            patches, parent = patches.take(failing).halved(along[failing])
            share, order = share[failing][parent] / 2, highest
            if mesh.dim == 2 and patches.size <= _FEW_PATCHES and not result.regular[failing].all():
                # Closing in on a few corners takes many rounds of little work, so go twice as far.
                patches, parent = patches.halved()
                share = share[parent] / 2
            result = self._estimate(patches, order)
        if self.features.marks and mesh.dim > 1:
            # The last bit of a tip is given up once it is within the tolerance, and no sample has seen it.
            error += self.rtol * np.abs(total) / 2
        return np.nan_to_num(total, posinf=np.inf, neginf=-np.inf), settled_errors(total, error)

    def _first_order(self, count: int, highest: int) -> int:
        """Small patches need few points, so the more there are, the lower the order tried first."""
        lowest = 2 if count * points_per_patch(4, self.mesh.dim) > _AFFORDABLE else min(4, highest)
        orders = range(highest, lowest, -2)
        return next((q for q in orders if count * points_per_patch(q, self.mesh.dim) < _QUICK), lowest)

    def _estimate(self, patches: Patches, order: int) -> Estimate:
        self.budget.left -= patches.size * points_per_patch(order, self.mesh.dim)
        return estimate(self.mesh, self.f, patches, order)

    def _improve(
        self, patches: Patches, result: Estimate, share: Array, raise_order: bool, depth: int
    ) -> Mask:
        """Improve `result` in place where it fails, and return the patches with crowded rough points."""
        mesh, near = self.mesh, self.features.near_switch(self.mesh, patches)
        if raise_order and mesh.dim > 1:
            again = (self._failing(result, share) | self.features.marked(mesh, patches)) & ~near.any(axis=1)
            order = _HIGHEST_ORDER[mesh.dim]
            if 0 < again.sum() * points_per_patch(order, mesh.dim) < self.budget.left:
                for old, new in zip(result, self._estimate(patches.take(again), order), strict=True):
                    old[again] = new
        rough = near.any(axis=1) | (self._failing(result, share) & (~result.regular | (mesh.dim == 1)))
        if mesh.dim == 3 and self.features.points and depth < _PEAK_DEPTH:
            # In space, halving resolves a peak far more cheaply than triple integrals do.
            postponed = rough & self.features.beside_point(mesh, patches)
            result.error[postponed] += result.magnitude[postponed]
            rough &= ~postponed
        crowded = np.zeros(patches.size, dtype=bool)
        waiting, tolerance = rough.sum(), self._tolerance(result, share) / self.rtol
        for axes, chosen in self._batches(patches, np.flatnonzero(rough), near, result.roughness):
            if (before := self.budget.left) <= 0:
                # What hides beside a switch has not been seen, so the product rule's error means nothing.
                hidden = chosen[near[chosen].any(axis=1)]
                result.error[hidden] += result.magnitude[hidden]
                continue
            switches = list(itertools.compress(self.features.switches, near[chosen].max(axis=0)))
            some = patches.take(chosen)
            integral = IteratedIntegral(mesh, self.f, some, axes, switches, self.rtol / 4, self.budget)
            value, error, unfinished, crowded[chosen] = integral.integrate(tolerance[chosen] * self.rtol / 4)
            result.value[chosen], result.error[chosen] = value, error
            result.magnitude[chosen] = np.maximum(result.magnitude[chosen], np.abs(value))
            # What is left of the error of a finished integral is due to rounding, and halving adds to it.
            result.noise[chosen] = np.where(unfinished[:, None], 0, error)
            waiting -= len(chosen)
            self.iterated_cost = (before - self.budget.left) / len(chosen)
            if self.iterated_cost * waiting > self.budget.left:
                # Fair accuracy everywhere is better than full accuracy in the first patches only.
                self.rtol = max(self.rtol, float(np.clip(1e2 * self.rtol, *_FAIR)))
        return crowded

    def _whole(self, result: Estimate) -> Array:
        """Return the integral of each component's absolute value, as far as it is known."""
        return self._settled + _finite(result.magnitude).sum(axis=0)

    def _tolerance(self, result: Estimate, share: Array) -> Array:
        """Allow each patch a part of its own integral or its share of the whole, whichever is more."""
        whole, own = self._whole(result), _finite(result.magnitude)
        # A component that diverges elsewhere is still wanted in this cell, but not at any price.
        return self.rtol * np.where(np.isinf(whole), 1e4 * own, np.maximum(own, share * whole)) + TINY

    def _failing(self, result: Estimate, share: Array) -> Mask:
        return ~np.all(result.error <= self._tolerance(result, share) + result.noise, axis=1)

    def _batches(
        self, patches: Patches, rough: Indices, near: Mask, roughness: Array
    ) -> Iterator[tuple[list[int], Indices]]:
        """Yield batches of `rough` patches with an order of axes whose innermost runs across the trouble."""
        ranking = self._ranking(patches.take(rough), near[rough], roughness[rough])
        orders, group = np.unique(np.argsort(ranking, axis=1), axis=0, return_inverse=True)
        for k, axes in enumerate(orders):
            alike, step = rough[group.ravel() == k], _BATCH[self.mesh.dim]
            # Small first batches show the cost before the budget is gone.
            starts = [step // 8, step // 4] if len(alike) > step else []
            for batch in np.split(alike, [*starts, *range(step, len(alike), step)]):
                yield axes.tolist(), batch

    def _ranking(self, patches: Patches, near: Mask, roughness: Array) -> Array:
        """Rank the axes by how steeply they cross the switches, where there are any."""
        some, dim = np.flatnonzero(near.any(axis=1)), self.mesh.dim
        if len(some):
            points = patches.take(some).lattice(self.mesh, 3).reshape(len(some), *[3] * dim, dim)
            roughness[some] *= 0.01
            for k, switch in enumerate(self.features.switches):
                values = np.nan_to_num(switch.at(points))
                inner = tuple(range(1, dim + 1))
                steps = [np.abs(np.diff(values, axis=j)).sum(axis=inner) for j in inner]
                roughness[some] += near[some, k, None] * (steps / (np.sum(steps, axis=0) + TINY)).T
        return np.nan_to_num(roughness)

    def _with_neighbours(self, patches: Patches, chosen: Mask) -> Mask:
        if not chosen.any():
            return chosen
        from scipy.spatial import KDTree

        corners = patches.lattice(self.mesh, 2) / np.ptp(self.mesh.domain.bounds, axis=1)
        centers, radii = corners.mean(axis=1), np.linalg.norm(np.ptp(corners, axis=1), axis=1) / 2
        distance, nearest = KDTree(centers[chosen]).query(centers)
        return distance < 1.1 * (radii + radii[chosen][nearest])

    def _divisible(self, patches: Patches, along: Mask) -> Mask:
        wide = patches.upper - patches.lower > 2.0**24 * self.mesh.grain(patches.cells)
        return np.all(wide | ~along, axis=1)

    def _affordable(self, failing: Mask, result: Estimate, pieces: Indices, order: int) -> Mask:
        """Keep the worst of the failing patches, as many as half of the budget can halve."""
        badness = (result.error / (result.magnitude.sum(axis=0) + TINY)).max(axis=1)
        worst = np.argsort(np.where(failing, -badness, np.inf))[: failing.sum()]
        cost = pieces[worst].cumsum() * (points_per_patch(order, self.mesh.dim) + self.iterated_cost / 2)
        kept = np.zeros_like(failing)
        kept[worst[cost < self.budget.left / 2]] = True
        return kept


def _finite(values: Array) -> Array:
    return np.where(values < np.inf, values, 0)
