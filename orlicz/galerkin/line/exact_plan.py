"""The upper bound: a plan with the exact marginals, close to that of the potentials.

Let π be the plan of the potentials and D their objective. Any plan π + δ with the exact marginals has the
objective D + γ ∫ B, with B = Φ(π + δ) + Φ̃*(s) − s(π + δ) ≥ 0. Inside the support, B ≤ δ² max φ′/2. On each
rectangle, π stays some *room* away from 0 and from every kink of Φ, and there

    δ(x, y) = room × (r₁(x)/R + r₂(y)/C + flow).

r₁ and r₂ are the residuals less their means on a cell, and R and C the integrals of the room along a row and
a column, so these terms mend the residuals exactly. The flows mend the means. They solve the graph Laplacian
of the rectangles, and what is in doubt in the means is carried by a spanning tree. While the bracket is below
1, π + δ ≥ 0. So the gap is of second order in the residuals and in their quadrature errors.

A cell whose residual exceeds its room is *given up*, as happens beside a zero or a pole of a density. Its row
of π is dropped, and its mass goes through the *hub*: a plan of bounded density, taken out of the room. So do
imbalances between parts of the support that no rectangle links. That is of first order in the mass given up.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from orlicz.formulas.enclosures.enclosure import enclosure_of
from orlicz.galerkin.line.flows import carried
from orlicz.galerkin.line.objective import Objective
from orlicz.galerkin.line.rectangles import cost_range
from orlicz.numerics.arrays import Array, Indices, Mask
from orlicz.numerics.floats import FEW_EPS, TINY
from orlicz.numerics.intervals import Intervals
from orlicz.young.convex import ConvexFunction
from orlicz.young.regularizers import finite_origin

_BETWEEN = 1.2  # allowance for the largest residual, which lies between the nodes
_OWN, _ALL = 0.45, 0.95  # shares of the room that one side's residual may take, and all terms together
_TRIALS = 30  # of dropping rectangles that are overdrawn
_COARSE = 0.25  # a cell whose room holds less than this share of its mass is too wide for the support


class Excess(NamedTuple):
    """A bound on γ ∫ B, and for the cells of both sides in one array, who is to blame for it."""

    total: float
    shares: Array
    given_up: Mask


@dataclass(frozen=True, eq=False)
class ExactPlan:
    """The construction, with the cells of both sides numbered in one sequence."""

    objective: Objective

    def _both(self, name: str) -> Array:
        sources = self.objective.sums if hasattr(self.objective.sums[0], name) else self.objective.cells
        return np.concatenate([getattr(source, name) for source in sources], axis=-1)

    @cached_property
    def _rows(self) -> Mask:
        return np.repeat([True, False], [len(cells.masses) for cells in self.objective.cells])

    @cached_property
    def _ends(self) -> Indices:
        return self.objective.rectangles.cells + np.array([[0], [self._rows.sum()]])

    @cached_property
    def _range(self) -> Array:
        rectangles = self.objective.rectangles
        return np.fmin(self.objective.setting.jet(np.array([rectangles.low, rectangles.high]))[1], np.inf)

    @cached_property
    def _areas(self) -> Array:
        return self._both("volumes")[self._ends].prod(axis=0)

    @cached_property
    def _mass_errors(self) -> Array:
        errors = np.concatenate([cells.errors[:, 0] for cells in self.objective.cells])
        return errors + (FEW_EPS + self.objective.setting.mass_error) * self._both("masses")

    def _by_cell(self, values: Array) -> Array:
        """Add up a value of each rectangle, or one for each of its two cells."""
        return np.bincount(self._ends.ravel(), np.broadcast_to(values, self._ends.shape).ravel(), len(self._rows))

    def excess(self) -> Excess:
        """Build the plan, and bound its objective less that of the potentials."""
        problem, ends, areas = self.objective.setting.problem, self._ends, self._areas
        (low, high), volumes, masses = self._range, self._both("volumes"), self._both("masses")
        sent, doubt = self._both("sent")
        room = full = np.where(areas > 0, _room(problem.phi, low, high), 0)
        culprits = masses
        for _ in range(_TRIALS):
            gains = volumes / (self._by_cell(room * areas) + TINY)  # 1/R and 1/C
            swings = _BETWEEN * self._both("largest") * gains
            if (overdrawn := (usable := room > 0) & ~(swings[ends].max(axis=0) <= _OWN)).any():
                room = np.where(overdrawn, 0, room)
                continue
            if not usable.any():
                break
            links, capacities = ends[:, usable], (room * areas)[usable]
            graph = sparse.csr_array((capacities, tuple(links)), shape=(len(masses),) * 2)
            labels = csgraph.connected_components(graph, directed=False)[1]
            kept = self._by_cell(room) > 0
            leaks, imbalances = self._leaks(labels, kept)
            flows, hub = np.zeros(len(room)), np.minimum(room, np.average(room[usable], weights=capacities))
            flows[usable], roots = carried(links, capacities, labels, masses - sent, doubt + self._mass_errors, imbalances)
            rerouted = masses[~kept].sum() + leaks.sum() + imbalances.sum()
            # What leaks from a cell that was given up is its fault, and not that of its partner.
            culprits = masses * ~kept + self._by_cell(leaks * (kept[ends] <= kept[ends[::-1]]))
            swing = swings[ends].sum(axis=0) + flows + (taken := rerouted / (hub @ areas))
            curvature = np.zeros(len(room))
            curvature[usable] = _curvature(problem.phi, (low - swing * room)[usable], (high + swing * room)[usable])
            if taken > _OWN:
                break
            if (overdrawn := usable & ~((swing <= _ALL) & (curvature < np.inf))).any():
                room = np.where(overdrawn, 0, room)
                continue
            # The three terms of δ are orthogonal on a rectangle.
            squares = np.where(kept, self._both("squares") * gains**2 / (volumes + TINY), 0)[ends]
            stiffness = problem.gamma * curvature * room**2 * areas / 2
            shares = self._by_cell(stiffness * (squares + flows**2))
            dropped, routed = 0 * shares, 2 * taken**2 * stiffness.sum()
            if rerouted:
                stranded = (imbalances[labels] / volumes)[roots].max()
                dropped, price = self._hub_cost(kept, hub, leaks, stranded, (high + room)[usable].max())
                routed += 2 * price * (leaks.sum() + imbalances.sum())
            total, shares = shares.sum() + dropped.sum() + routed, shares + dropped
            if not total < np.inf:
                break
            shares += routed * culprits / (culprits.sum() + TINY)
            return Excess(float(total), self._blamed(shares, kept, full), ~kept & (masses > 0))
        kept = self._by_cell(room) > 0
        shares = np.maximum(masses * ~kept, culprits if usable.any() else 0)
        return Excess(np.inf, self._blamed(shares, kept, full), ~kept & (masses > 0))

    def _leaks(self, labels: Indices, kept: Mask) -> tuple[Array, Array]:
        """Bound the mass of π on each rectangle between two parts, and the imbalance of each part."""
        masses, ends = self._both("masses"), self._ends
        if len(set(labels[masses > 0])) == 1 and not self._both("sent")[0, masses == 0].any():
            return np.zeros(ends.shape[1]), np.zeros(labels.max() + 1)
        most = np.fmin(self._range[1] * self._areas, self._both("sent").sum(axis=0)[ends].min(axis=0))
        leaks, setting = most * (labels[ends[0]] != labels[ends[1]]), self.objective.setting
        faint = setting.jet(np.array([setting.faint]))[1] * setting.total_volume(0) * setting.total_volume(1)
        apart = np.abs(np.bincount(labels, np.where(self._rows, masses, -masses))) + faint
        bounds = apart + np.bincount(labels, self._mass_errors + self._by_cell(leaks))
        return leaks, bounds * (np.bincount(labels, kept) > 0)

    def _hub_cost(
        self, kept: Mask, hub: Array, leaks: Array, stranded: float, top: float
    ) -> tuple[Array, float]:
        """Bound γ ∫ B on each cell given up, and per unit of mass that is added to a density up to `top`.

        `stranded` is the largest density with which an imbalance stays on a cell.
        What a side still lacks, e(x), becomes the plan e(x) g(y), for the hub's marginal g of mass 1. On a
        cell that was given up that is all of the plan. Elsewhere Φ(t + d) − Φ(t) ≤ d φ(t + d).
        """
        setting, masses, volumes = self.objective.setting, self._both("masses"), self._both("volumes")
        problem, rows, ends = setting.problem, self._rows, self._ends
        spread = self._by_cell(hub * self._areas) / (hub @ self._areas) / (volumes + TINY)
        densest = float(spread[~rows].max()), float(spread[rows].max())
        lowest = np.concatenate([strips.values.lo for strips in self.objective.strips])
        floors = np.array([lowest[kept & ~rows].min(), lowest[kept & rows].min()])
        boxes = (cells.edges[np.linspace(0, len(cells.masses), 17).astype(int)] for cells in self.objective.cells)
        corners = zip(boxes, np.indices((16, 16)).reshape(2, -1), strict=True)
        dearest = np.max(cost_range(setting, [Intervals(edges[k], edges[k + 1]) for edges, k in corners])[0].hi)
        lacking = self._by_cell(np.where(leaks > 0, self._range[1], 0) * volumes[ends[::-1]] * ~kept[ends[::-1]])
        added = (lacking[kept].max() + stranded) * sum(densest)
        price = problem.gamma * float(problem.phi.derivative(top + added)) + dearest - floors.sum()
        dropped = problem.gamma * (self._both("conjugate").sum(axis=0) + self._alone(kept, densest))
        dropped += np.where(masses > 0, masses * (dearest - lowest - floors[1 - rows]), 0)
        return np.where(kept | (volumes == 0), 0, dropped), float(price)

    def _alone(self, kept: Mask, densest: tuple[float, float]) -> Array:
        """Bound ∫∫ Φ(μ(x) g(y)) − Φ(0) on the cells given up. By convexity the densest g is the worst."""
        setting, found = self.objective.setting, []
        phi = setting.problem.phi
        for side, (cells, good) in enumerate(zip(self.objective.cells, np.split(kept, [self._rows.sum()]), strict=True)):
            def penalty(points: Array, _: Array, cell: Indices, side: int = side, good: Mask = good) -> Array:
                values, x = np.zeros(len(cell)), points[~good[cell], 0]
                rise = phi(densest[side] * setting.relative(side, x)) - finite_origin(phi)
                values[~good[cell]] = np.maximum(rise, 0) * setting.reference(side, x) / densest[side]
                return values[:, None]

            if (good | (cells.volumes == 0)).all() or phi.evaluator.origin == np.inf:
                found.append(np.where(good, 0, np.inf))
            else:
                grid = setting.grid(side, cells.edges)
                found.append(np.add(*setting.density(side).integrate_cells(grid, penalty, 1e-3))[:, 0])
        return np.concatenate(found)

    def _blamed(self, shares: Array, kept: Mask, room: Array) -> Array:
        """Pass on the share of a cell that lacks room because its partners are too wide."""
        ends, reach = self._ends, self.objective.rectangles.reach
        narrow = ~kept & (self._by_cell(room * self._areas) < _COARSE * self._both("sent")[0])
        weights = np.nan_to_num(np.fmin(self._range[1] * self._areas, self._both("masses")[ends].max(axis=0)))
        weights = weights / (self._by_cell(weights) + TINY)[ends] * narrow[ends]
        passed = shares[ends] * weights
        # The side with the larger part in the width of the enclosure gets the blame, and at par both do.
        partner = np.clip(np.nan_to_num(2 * reach[::-1] / reach.sum(axis=0), nan=1) - 0.5, 0, 1)
        passed *= partner
        return np.maximum(shares + self._by_cell(passed[::-1] - passed), 0)


def _room(phi: ConvexFunction, low: Array, high: Array) -> Array:
    """Return the distance of each range of densities from 0, the kinks of Φ and the ends of its domain."""
    barriers = np.r_[phi.domain_start, sorted(phi.evaluator.kinks()), phi.domain_end]
    above = np.clip(np.searchsorted(barriers, low), 1, len(barriers) - 1)
    room = np.minimum(low - barriers[above - 1], barriers[above] - high)
    return np.where(room > 0, room, 0)


def _curvature(phi: ConvexFunction, low: Array, high: Array) -> Array:
    """Bound φ′ on each range. Where a formula's enclosure says nothing, or for a callable, it is sampled."""
    sampled = phi.second_derivative(np.linspace(low, high, 5)).max(axis=0)
    mean = (phi.derivative(high) - phi.derivative(low)) / (high - low + TINY)
    estimate = 2 * np.fmax(sampled, np.where(high - low > FEW_EPS**0.5 * high, mean, 0))
    if phi.recipe is None or phi.expr is None:
        return estimate
    found = enclosure_of(phi.expr, (phi.variable.name,)).expand([Intervals(low, high)], [(0, 0)])[0][0, 0].hi
    return np.where(found < np.inf, found, estimate)
