"""The upper bound: a plan with the exact marginals, close to that of the potentials.

Let π be the plan of the potentials and D their objective. Any plan π + δ with the exact marginals has the
objective D + γ ∫ B, with B = Φ(π + δ) + Φ̃*(s) − s(π + δ) ≥ 0. Inside the support, B ≤ δ² max φ′/2. On each
rectangle, π stays some *room* away from 0 and from every kink of Φ, and there

    δ(x, y) = room × (r₁(x)/R + r₂(y)/C + flow).

r₁ and r₂ are the residuals less their means on a cell, and R and C the integrals of the room along a row and
a column, so these terms mend the residuals exactly. The flows mend the means. They solve the graph Laplacian
of the rectangles, and what is in doubt in the means is carried by a spanning tree. While the sum in brackets
is below 1, π + δ ≥ 0. So the gap is of second order in the residuals and in their quadrature errors.

A cell whose residual exceeds its room is *given up*, as happens beside a zero or a pole of a density. Its row
of π is dropped, and `hub` places its mass, as it does imbalances between parts of the support that no
rectangle links. That is of first order in the mass given up.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from orlicz.formulas.enclosures.enclosure import enclosure_of
from orlicz.galerkin.line.cell_graph import CellGraph
from orlicz.galerkin.line.flows import carried
from orlicz.galerkin.line.hub import Hub
from orlicz.galerkin.line.objective import Predual
from orlicz.numerics.arrays import Array, Mask
from orlicz.numerics.floats import FEW_EPS, TINY
from orlicz.numerics.intervals import Intervals
from orlicz.young.convex import ConvexFunction

_BETWEEN = 1.2  # allowance for the largest residual, which lies between the nodes
_OWN, _ALL = 0.45, 0.95  # shares of the room that one side's residual may take, and all terms together
_TRIALS = 30  # of dropping rectangles that are overdrawn
_COARSE = 0.25  # a cell whose room holds less than this share of its mass is too wide for the support


class Excess(NamedTuple):
    """A bound on γ ∫ B, and for the cells of both sides in one array, who is to blame for it."""

    total: float
    shares: Array
    given_up: Mask


def excess_of(objective: Predual) -> Excess:
    """Build the plan, and bound its objective less that of the potentials."""
    graph, problem = CellGraph.of(objective), objective.setting.problem
    ends, areas, count = graph.ends, graph.areas, len(graph.masses)
    largest, squares = np.hstack([[sums.largest, sums.squares] for sums in objective.sums])
    needs, doubts, culprits = (
        graph.masses - graph.sent[0],
        graph.sent[1] + graph.mass_errors,
        0 * graph.masses,
    )
    room = full = np.where(areas > 0, _room(problem.phi, graph.low, graph.high), 0)
    for _ in range(_TRIALS):
        gains = graph.volumes / (graph.by_cell(room * areas) + TINY)  # 1/R and 1/C
        swings, usable = (_BETWEEN * largest * gains)[ends], room > 0
        if not usable.any():
            break
        if (overdrawn := usable & ~(swings.max(axis=0) <= _OWN)).any():
            room = np.where(overdrawn, 0, room)
            continue
        links, capacities = ends[:, usable], (room * areas)[usable]
        linked = sparse.csr_array((capacities, tuple(links)), shape=(count, count))
        hub = Hub(graph, room, csgraph.connected_components(linked, directed=False)[1])
        culprits, flows, curvature = hub.culprits, 0 * room, 0 * room
        if not hub.taken <= _OWN:
            break
        flows[usable], roots = carried(links, capacities, hub.labels, needs, doubts, hub.imbalances)
        swing = (swings.sum(axis=0) + flows + hub.taken) * room
        curvature[usable] = _curvature(problem.phi, (graph.low - swing)[usable], (graph.high + swing)[usable])
        if (overdrawn := usable & ~((swing <= _ALL * room) & (curvature < np.inf))).any():
            room = np.where(overdrawn, 0, room)
            continue
        # The three terms of δ are orthogonal on a rectangle, and (flow + taken)² ≤ 2 flow² + 2 taken².
        means = np.where(hub.kept, squares * gains**2 / (graph.volumes + TINY), 0)
        stiffness = np.where(usable, problem.gamma * curvature * room**2 * areas / 2, 0)
        dropped, routed = hub.cost(roots)
        shares, routed = (
            graph.by_cell(stiffness * (means[ends] + flows**2)) + dropped,
            routed + 2 * hub.taken**2 * stiffness.sum(),
        )
        if not (total := float(shares.sum() + routed)) < np.inf:
            break
        return _blamed(graph, total, shares + routed * culprits / (culprits.sum() + TINY), hub.kept, full)
    kept = graph.by_cell(room) > 0
    shares = np.maximum(graph.masses * ~kept, culprits)
    return _blamed(graph, np.inf, shares if shares.any() else graph.masses, kept, full)


def _blamed(graph: CellGraph, total: float, shares: Array, kept: Mask, room: Array) -> Excess:
    """Pass on the share of a cell that lacks room because its partners are too wide."""
    ends, reach = graph.ends, graph.objective.rectangles.reach
    narrow = ~kept & (graph.by_cell(room * graph.areas) < _COARSE * graph.sent[0])
    weights = np.nan_to_num(np.fmin(graph.high * graph.areas, graph.masses[ends].max(axis=0)))
    # The side with the larger part in the width of the enclosure gets the blame, and at par both do.
    partner = np.clip(np.nan_to_num(2 * reach[::-1] / reach.sum(axis=0), nan=1) - 0.5, 0, 1)
    passed = (shares * narrow / (graph.by_cell(weights) + TINY))[ends] * weights * partner
    return Excess(
        total, np.maximum(shares + graph.by_cell(passed[::-1] - passed), 0), ~kept & (graph.masses > 0)
    )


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
