"""Both bounds for entropy on two grids with a separable cost, through the product structure.

The arguments are those of `lower` and `upper`, but every sum over pairs is a product with a Gibbs kernel.
Unless the cost is the squared distance, each axis's cost is enclosed between two interpolants by hats. The
lower bound maximizes over the values at the corners, which takes little more than one evaluation does.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from orlicz.bounds.enclosed.pair_boxes import Halvings
from orlicz.bounds.lower import Corners, Trial, as_bound, mass_error
from orlicz.bounds.marginal import Bound, Marginal, NoBound, reference_volume
from orlicz.bounds.penalty import EntropyPenalty, penalty_of
from orlicz.bounds.squared_distance import SquaredCost
from orlicz.bounds.upper import PlanValue, allowed_for
from orlicz.numerics.arrays import CACHE_BLOCK, Array, blocks, dot, lattice
from orlicz.numerics.floats import EPS, FEW_EPS, TINY
from orlicz.numerics.intervals import Intervals
from orlicz.solvers.conjugate_sums import PairSums
from orlicz.solvers.gibbs.cooling import cooled_start
from orlicz.solvers.gibbs.kernel import OutOfRange
from orlicz.solvers.gibbs.product_plan import ProductPlan, entropy_of
from orlicz.solvers.gibbs.scaling import settled
from orlicz.solvers.solution import Solution
from orlicz.transport.costs import Cost
from orlicz.young.regularizers import finite_origin

_LEAST_PAIRS = 2**20  # of cells; up to here the general bounds are quick, and a little sharper
_ERROR = 1e-6  # of the marginals at the corners, whose square is what the lower bound loses


def product_plan(solution: Solution) -> ProductPlan | None:
    """Return the plan of `solution`, if the bounds of this file apply to it."""
    discrete = solution.discrete
    assert discrete.meshes is not None
    if math.prod(discrete.shape) <= _LEAST_PAIRS or any(mesh.edges is None for mesh in discrete.meshes):
        return None
    return ProductPlan.of(discrete, solution.alpha, solution.beta)


def product_lower(halvings: Halvings) -> Bound | None:
    """Return the lower bound, or None if floats do not hold the scalings at the corners."""
    problem, sides, form = halvings.problem, halvings.sides, entropy_of(halvings.discrete)
    assert form is not None
    (temperature, shift), squared = form, problem.cost.factor(2) is not None
    x, y = corners = [Corners.of(side, problem.reference) for side in sides]
    costs = [
        line.matrix(a[:, None], b[:, None]) if squared else _interpolants(line, tuple(a), tuple(b))[0]
        for line, a, b in _lines(halvings)
    ]
    if not all(np.isfinite(cost).all() for cost in costs):
        return None
    masses = [
        np.maximum(c.padded(c.masses), 0).reshape([cost.shape[k] for cost in costs])
        for k, c in enumerate(corners)
    ]
    try:
        state = settled(cooled_start(costs, masses, temperature), _ERROR)
    except OutOfRange:
        return None
    a, b = (
        state.kernel.absorbed(k).ravel()[c.used]
        + temperature * (np.log(np.maximum(scaling.ravel()[c.used], TINY) / c.weights) + shift * k)
        for k, (c, scaling) in enumerate(zip(corners, (state.u, state.v), strict=True))
    )
    # The conjugate is the density times T/γ, less Φ(0), and the rows have their masses.
    penalty, empty = (
        temperature * problem.mass,
        problem.gamma * finite_origin(problem.phi) * reference_volume(problem),
    )
    value = dot(a, x.masses) + dot(b, y.masses) - penalty + empty
    sums = PairSums(np.array([penalty, empty]) / problem.gamma, x.masses, y.masses)
    if squared:
        return as_bound(problem, Trial(sides, x, y, a, b, value, sums))
    return Bound(value, mass_error(problem, x, y, a, b, sums, sides[0].imbalance + sides[1].imbalance))


def product_upper(solution: Solution, plan: ProductPlan, halvings: Halvings) -> Bound:
    """Return the upper bound from `plan`, scaled down to the marginals and filled up with a product."""
    x, y = sides = halvings.sides
    plan = plan.scaled(np.fmin(x.masses / plan.sums(0), 1), 1)
    plan = plan.scaled(1, np.fmin(y.masses / plan.sums(1), 1))
    lacks = [np.maximum(side.masses - plan.sums(k), 0) for k, side in enumerate(sides)]

    def value_at(fill: bool) -> PlanValue:
        if not (fill and (lack := float(lacks[0].sum()))):
            return _objective(plan, halvings)
        # The objective is convex, so it is at most the mean over two plans of full mass. The second is flat.
        share, flat = min(lack / halvings.problem.mass, 1 - EPS), replace(plan.kernel, temperature=math.inf)
        rest = replace(plan, kernel=flat, scalings=(lacks[0] / lack, lacks[1] / share))
        first, second = (np.array(_objective(p, halvings)) for p in (plan.scaled(1 / (1 - share), 1), rest))
        return PlanValue(*((1 - share) * first + share * second))

    if (value := allowed_for(solution, sides, lacks, value_at)).bound == math.inf:
        raise NoBound("the cost could not be bounded from above on some pairs of cells")
    return Bound(value.transport + value.penalty, value.error)


def _objective(plan: ProductPlan, halvings: Halvings) -> PlanValue:
    problem, sides, (rows, cols) = halvings.problem, halvings.sides, (plan.sums(0), plan.sums(1))
    entropy = penalty_of(problem, sides)
    assert isinstance(entropy, EntropyPenalty)
    penalty = entropy.k * (plan.entropy() + dot(rows, entropy.logs[0]) + dot(cols, entropy.logs[1]))
    penalty += entropy.b * float(rows.sum()) + finite_origin(problem.phi) * reference_volume(problem)
    if (factor := problem.cost.factor(2)) is not None:
        whole: Any = plan  # it multiplies like a block of all rows
        transport, error, _ = SquaredCost(factor, sides).total(np.arange(len(rows)), whole)
        return PlanValue(transport, problem.gamma * penalty, error)
    transport = error = 0.0
    for axis, (line, a, b) in enumerate(_lines(halvings)):
        above, (left, right) = (
            _interpolants(line, tuple(a), tuple(b))[1],
            (_hat_shares(side, axis) for side in sides),
        )
        parts, (n, m) = len(left) - 1, plan.axes.costs[axis].shape
        for k, j in lattice(parts + 1, 2):
            transport += plan.scaled(left[k], right[j]).paired(axis, above[k::parts, j::parts][:n, :m])
        error += (
            2 * np.ptp(above) * sum(side.mass_errors.sum() for side in sides)
            + FEW_EPS * np.abs(above).max() * rows.sum()
        )
    return PlanValue(transport, problem.gamma * penalty, error)


def _lines(halvings: Halvings) -> Sequence[tuple[Cost, Array, Array]]:
    """Return the cost along each axis, with the edges of both sides' subcells."""
    x, y = (side.subcells.fine.edges or () for side in halvings.sides)
    return list(zip(halvings.problem.cost.by_axis or (), x, y, strict=True))


def _hat_shares(side: Marginal, axis: int) -> Array:
    """Return the share of each cell's mass under the hats at each place along an axis, by rows."""
    subcells, dim, parts = side.subcells, side.subcells.fine.dim, side.subcells.parts
    places = lattice(parts, dim)[:, axis, None] + lattice(2, dim)[:, axis]
    return side.per_mass(
        side.hats[0][subcells.members].reshape(-1, places.size) @ np.eye(parts + 1)[places.ravel()]
    ).T


@lru_cache(maxsize=4)
def _interpolants(line: Cost, x: tuple[float, ...], y: tuple[float, ...]) -> tuple[Array, Array]:
    """Return values at the pairs of edges whose interpolants lie below the cost, and above it.

    On each pair of intervals the cost's own values move by the error of `enclosed_lower`, or give way to a
    constant. An edge then takes the furthest value of the pairs that meet there.
    """
    a, b, found = np.array(x)[:, None], np.array(y), np.full((2, len(x), len(y)), np.inf)
    exact = line.enclosure([Intervals(a), Intervals(b)])
    for rows in blocks(len(a) - 1, 8 * len(b), CACHE_BLOCK):
        boxes = [Intervals(a[:-1][rows], a[1:][rows]), Intervals(b[:-1], b[1:])]
        whole, _ = line.enclosure.expand(boxes, [(0, 0), (1, 1)])
        places = [(slice(rows.start + i, rows.stop + i), slice(j, len(b) - 1 + j)) for i, j in lattice(2, 2)]
        for lowest, cost, points in zip(found, (whole, -whole), (exact, -exact), strict=True):
            error = sum(
                np.fmin(np.maximum(cost[k, k].hi, 0) * (box.hi - box.lo) / 2, cost[k,].hi - cost[k,].lo)
                * (box.hi - box.lo)
                / 4
                for k, box in enumerate(boxes)
            )
            lowered = np.array([np.broadcast_to(points.lo, lowest.shape)[place] - error for place in places])
            lowered = np.where(lowered.mean(axis=0) >= cost.value.lo, lowered, cost.value.lo)
            for place, values in zip(places, lowered, strict=True):
                lowest[place] = np.minimum(lowest[place], values)
    return found[0], -found[1]
