"""The upper bound: (P) at a plan with the exact continuous marginals.

On the pair of cells (i, j) the plan is Pᵢⱼ μ(x)/μᵢ ν(y)/νⱼ, for a matrix P with the marginals μᵢ and νⱼ.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from orlicz.bounds.enclosed.enclosed_mean import EnclosedCost
from orlicz.bounds.enclosed.pair_boxes import Halvings
from orlicz.bounds.enclosed.side_poles import unavoidable_pole
from orlicz.bounds.marginal import Bound, Marginal, NoBound, integrate_marginals, reference_volume
from orlicz.bounds.penalty import penalty_of
from orlicz.bounds.rounding import HEADROOM, Floor, Plan, fill_up, scale_down
from orlicz.bounds.sampled.sampled_mean import SampledCost
from orlicz.bounds.squared_distance import SquaredCost
from orlicz.errors import InfeasibleError
from orlicz.numerics.arrays import Array
from orlicz.numerics.floats import EPS
from orlicz.solvers.solution import Solution
from orlicz.solvers.solve import solve_quietly
from orlicz.transport.discrete import DiscreteProblem
from orlicz.transport.discretization import on_points
from orlicz.transport.problem import Problem
from orlicz.young.regularizers import finite_origin

# Marginals that are right to this share of the mass are treated like the error of their quadrature.
_SMALL_LACK = 1e-8
_COSTLY = 0.1  # of the penalty; if spreading adds more, a plan that allows for it is worth a second solve
_MOST_ENTRIES_KEPT = 2**23  # a hundred megabytes; a larger plan is computed anew for each pass
# Pairs of cells whose mean cost is tabulated: for any bound at all, and for a better one.
_MOST_DENSE_PAIRS, _MOST_PAIRS_REPRICED = 2**25, 2**21


class PlanValue(NamedTuple):
    """The two terms of (P), the error of their sum, and how much the enclosures may have lost."""

    transport: float
    penalty: float
    error: float
    loss: float = 0.0

    @property
    def bound(self) -> float:
        """The upper bound."""
        return total if math.isfinite(total := sum(self[:3])) else math.inf


def upper_bound(solution: Solution, halvings: Halvings) -> Bound:
    """Return an upper bound from the plan of `solution`."""
    objective = Objective(halvings)
    value = objective.rounded(solution)
    planned = solution.value - solution.transport_cost
    # Spreading costs much where a cell has a jump or a peak, or the cost a cusp, that the solver cannot see.
    spreading, much = (
        value.transport - solution.transport_cost,
        _COSTLY * (abs(planned) or _COSTLY * abs(solution.transport_cost)),
    )
    uneven = value.penalty - planned > max(much, spreading) and solution.converged
    small = math.prod(solution.discrete.shape) <= _MOST_PAIRS_REPRICED
    reprice = value.bound == math.inf or (spreading > much and small and solution.converged)
    if (uneven or reprice) and (better := objective.solved_again(solution, reprice)) is not None:
        value = min(value, objective.rounded(better), key=lambda candidate: candidate.bound)
    if value.bound == math.inf:
        raise NoBound(objective.obstacle(value))
    return Bound(value.transport + value.penalty, value.error, value.loss)


def product_objective(problem: Problem, discrete: DiscreteProblem) -> float:
    """Bound the objective of the plan μ⊗ν/mass from above, with the help of a coarse mesh."""
    with np.errstate(all="ignore"):
        x, y = integrate_marginals(problem, discrete, 1, rtol=1e-6)
        block = np.arange(len(x.masses)), sparse.csr_array(np.outer(x.masses, y.masses) / problem.mass)
        return Objective(Halvings(problem, discrete, (x, y), 1e-6)).at(lambda: [block]).bound


class Objective:
    """The objective of (P) at spread plans."""

    def __init__(self, halvings: Halvings) -> None:
        problem, sides = self.problem, self.sides = halvings.problem, halvings.sides
        self.penalty = penalty_of(problem, sides)
        self.cost: SquaredCost | EnclosedCost | SampledCost
        if (factor := problem.cost.factor(2)) is not None:
            self.cost = SquaredCost(factor, sides)
        else:
            self.cost = (
                SampledCost(problem.cost, sides) if problem.cost.formula is None else EnclosedCost(halvings)
            )
        self.headroom = HEADROOM if math.isfinite(problem.phi.domain_end) else 0.0

    def at(self, plan: Plan) -> PlanValue:
        """Evaluate it at a plan as it is."""
        transport = error = loss = 0.0
        penalty = finite_origin(self.problem.phi) * reference_volume(self.problem)
        for rows, block in plan():
            penalty += self.penalty.total(rows, block * (1 - self.headroom) if self.headroom else block)
            if not penalty < math.inf:
                break
            part = self.cost.total(rows, block)
            transport, error, loss = transport + part.value, error + part.error, loss + part.loss
        return PlanValue(transport, self.problem.gamma * penalty, error, loss)

    def obstacle(self, value: PlanValue) -> str:
        """Say why the objective at a plan is infinite."""
        if not value.penalty < math.inf:
            limit = (
                "stays under the capacity"
                if self.headroom and not self.problem.phi.domain_start
                else "has a finite penalty"
            )
            return f"on this mesh no plan was found that {limit}"
        if isinstance(self.cost, EnclosedCost) and (pole := unavoidable_pole(self.problem)):
            return f"every plan costs +∞, since {pole}"
        return (
            "plans are spread over whole pairs of cells, and none was found on this mesh that avoids the "
            "pairs on which the cost could not be bounded from above. The value may still be finite"
        )

    def rounded(self, solution: Solution) -> PlanValue:
        """Evaluate it at the plan of `solution`, rounded to the marginals."""
        x, y = self.sides
        plan: Plan = solution.plan_blocks
        if not math.isfinite(solution.marginal_error):
            plan = list
        elif solution.support_size <= _MOST_ENTRIES_KEPT:
            plan = list(solution.plan_blocks()).__iter__
        floor = Floor.of(solution.discrete, self.sides)
        masses = floor.left_of(x.masses, y.masses)
        plan, *lacks = scale_down(floor.taken_from(plan), *masses)
        return allowed_for(
            solution,
            self.sides,
            lacks,
            lambda fill: self.at(floor.added_to(fill_up(plan, *masses, *lacks) if fill else plan)),
            self.headroom,
        )

    def solved_again(self, solution: Solution, reprice: bool) -> Solution | None:
        """Solve a discrete problem whose plans spread better, if there is one and it is feasible.

        Its cells are smaller where the densities are uneven; for a capacity, just large enough for their
        masses at their greatest densities. With `reprice`, pairs cost their mean, which may forbid them.
        """
        problem, costs = self.problem, None
        crowding = self.penalty.crowding() if problem.reference == "lebesgue" else None
        small = math.prod(solution.discrete.shape) <= _MOST_DENSE_PAIRS
        if reprice and small and not isinstance(self.cost, SquaredCost):
            costs = self.cost.matrix()
        if crowding is None and costs is None and not self.headroom:
            return None
        volumes = [
            side.subcells.cells.volumes / (crowding[k] if crowding else 1)
            for k, side in enumerate(self.sides)
        ]
        tightened = on_points(
            problem, solution.discrete.points, [s.masses for s in self.sides], volumes, costs
        )
        try:
            return solve_quietly(tightened)
        except InfeasibleError:
            return None


def allowed_for(
    solution: Solution,
    sides: tuple[Marginal, Marginal],
    lacks: Sequence[Array],
    value_at: Callable[[bool], PlanValue],
    headroom: float = 0.0,
) -> PlanValue:
    """Evaluate a plan that `lacks` mass, filled up if that is much, and allow for the errors of masses."""
    doubts = [side.mass_errors + headroom * side.masses for side in sides]
    mass, (x, y) = solution.discrete.mass, sides
    tolerated = min(_SMALL_LACK * mass + 4 * sum(map(np.sum, doubts)), mass / 1000)
    small = solution.converged and lacks[0].sum() <= tolerated
    doubts = [doubt + lack * small for doubt, lack in zip(doubts, lacks, strict=True)]
    transport, penalty, error, loss = value = value_at(not small)
    rounding = x.imbalance + y.imbalance + (64 + len(x.masses) ** 0.5) * EPS
    size = abs(transport) + abs(penalty) + _cancelled(solution.discrete)
    error += _price(solution, doubts, value) + 2 * rounding * size
    # The mass that is missing costs what the rest does on average, give or take the error.
    present = 1 - small * lacks[0].sum() / mass
    return PlanValue(transport / present, penalty / present, error, loss)


def _cancelled(discrete: DiscreteProblem) -> float:
    """Return the size of the terms that may cancel in the penalty, as those of t log t do at t = 1."""
    phi, volume = discrete.phi, float(math.prod(map(np.sum, discrete.volumes)))
    t = discrete.mass / volume
    slopes = np.array([abs(phi.derivative(t)), t * phi.second_derivative(t)])
    return discrete.gamma * (abs(finite_origin(phi)) * volume + discrete.mass * slopes[slopes < np.inf].sum())


def _price(solution: Solution, doubts: list[Array], value: PlanValue) -> float:
    """Return twice the change of the value if masses move by `doubts`. The potentials are its slopes."""
    discrete = solution.discrete
    unit = (value.transport + value.penalty) / discrete.mass
    if not solution.converged:
        size = abs(value.transport) + abs(value.penalty)
        return 20 * size / discrete.mass * float(sum(map(np.sum, doubts)))
    means = solution.alpha @ discrete.mu / discrete.mass, solution.beta @ discrete.nu / discrete.mass
    slopes = solution.alpha - means[0], solution.beta - means[1]
    # Where the mass is below the solver's tolerance, a potential may be far too low.
    reach = slopes[0].max() + slopes[1].max() + abs(sum(means) - unit) + abs(value.penalty) / discrete.mass
    return 2 * float(doubts[0] @ (np.abs(slopes[0]) + reach) + doubts[1] @ (np.abs(slopes[1]) + reach))
