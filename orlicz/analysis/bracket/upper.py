"""The upper bound: (P) at a plan with the exact continuous marginals.

On the pair of cells (i, j) the plan is Pᵢⱼ μ(x)/μᵢ ν(y)/νⱼ, for a matrix P with the marginals μᵢ and νⱼ.
"""

import math

import numpy as np
from scipy import sparse

from orlicz.analysis.bracket.marginal import (
    Marginal,
    NoBound,
    integrate_marginals,
    reference_volume,
    squared_factor,
)
from orlicz.analysis.bracket.mean_cost import SampledCost, SquaredCost
from orlicz.analysis.bracket.penalty import Penalty, extremes, penalty_of
from orlicz.analysis.bracket.rounding import Plan, fill_up, scale_down
from orlicz.arguments import Array
from orlicz.errors import InfeasibleError
from orlicz.measures.domain import EPS
from orlicz.solvers.solution import Solution
from orlicz.solvers.solve import solve_quietly
from orlicz.transport.discrete import DiscreteProblem
from orlicz.transport.problem import Problem

# Marginals that are right to this share of the mass are treated like the error of their quadrature.
_SMALL_LACK = 1e-8
# A plan at its capacity is kept this far below it, so that rounding cannot lift it over.
_HEADROOM = 1e-12
_MOST_ENTRIES_KEPT = 2**23
_MOST_DENSE_PAIRS = 2**25


def upper_bound(
    problem: Problem, solution: Solution, sides: tuple[Marginal, Marginal]
) -> tuple[float, float]:
    """Return an upper bound from the plan of `solution`, and the error that is still to be added."""
    cost, penalty = _cost_of(problem, sides), penalty_of(problem, sides)
    value, error = _objective(problem, solution, sides, cost, penalty)
    if not math.isfinite(value + error):
        value, error = _objective(problem, _safer(problem, solution, sides, cost), sides, cost, penalty)
    if not math.isfinite(value + error):
        raise NoBound("the penalty or the cost of the plan is infinite")
    return value, error


@np.errstate(all="ignore")
def product_objective(problem: Problem, discrete: DiscreteProblem) -> float:
    """Bound the objective of the plan μ⊗ν/mass from above, with the help of a coarse mesh."""
    sides = integrate_marginals(problem, discrete, 1, rtol=1e-6)
    rows, block = (
        np.arange(discrete.shape[0]),
        sparse.csr_array(np.outer(sides[0].masses, sides[1].masses) / problem.mass),
    )
    penalty = penalty_of(problem, sides)(rows, block) + float(problem.phi(0.0)) * reference_volume(problem)
    return sum(_cost_of(problem, sides).total(rows, block)) + problem.gamma * penalty


def _cost_of(problem: Problem, sides: tuple[Marginal, Marginal]) -> SquaredCost | SampledCost:
    factor = squared_factor(problem)
    return SampledCost(problem.cost, sides) if factor is None else SquaredCost(factor, sides)


def _objective(
    problem: Problem,
    solution: Solution,
    sides: tuple[Marginal, Marginal],
    cost: SquaredCost | SampledCost,
    penalty: Penalty,
) -> tuple[float, float]:
    x, y = sides
    kept = list(solution.plan_blocks()) if solution.support_size <= _MOST_ENTRIES_KEPT else None
    plan: Plan = solution.plan_blocks if kept is None else kept.__iter__
    if not all(np.isfinite(block.data).all() for _, block in kept or ()) or math.isnan(
        solution.marginal_error
    ):
        plan = list
    plan, row_lack, column_lack = scale_down(plan, x.masses, y.masses)
    doubts = [x.mass_errors, y.mass_errors]
    if row_lack.sum() > _SMALL_LACK * problem.mass + 4 * sum(map(np.sum, doubts)) or not solution.converged:
        plan = fill_up(plan, x.masses, y.masses, row_lack, column_lack)
    else:
        doubts = [doubts[0] + row_lack, doubts[1] + column_lack]
    headroom = _HEADROOM if math.isfinite(problem.phi.domain_end) else 0.0
    transport = regularization = error = 0.0
    for rows, block in plan():
        if headroom:
            block = block * (1 - headroom)
        regularization += problem.gamma * penalty(rows, block)
        if not regularization < math.inf:
            return math.inf, 0.0
        part, part_error = cost.total(rows, block)
        transport, error = transport + part, error + part_error
    idle = problem.gamma * float(problem.phi(0.0)) * reference_volume(problem)
    size = abs(transport) + abs(regularization) + abs(idle)
    doubts = [doubt + (headroom + 64 * EPS) * side.masses for doubt, side in zip(doubts, sides, strict=True)]
    return transport + regularization + idle, error + _price(solution, doubts, size / problem.mass)


def _price(solution: Solution, doubts: list[Array], unit_value: float) -> float:
    """Return twice the change of the value if the masses change by `doubts`. The potentials are slopes."""
    if not solution.converged:
        return 20 * unit_value * float(sum(map(np.sum, doubts)))
    pairs = list(zip((solution.alpha, solution.beta), doubts, strict=True))
    # Where the mass is below the solver's tolerance, a potential may be far too low.
    reach = unit_value + sum(abs(potential.max()) for potential, _ in pairs)
    return 2 * float(sum(doubt @ (np.abs(potential) + reach) for potential, doubt in pairs))


def _safer(
    problem: Problem, solution: Solution, sides: tuple[Marginal, Marginal], cost: SquaredCost | SampledCost
) -> Solution:
    """Solve again, without the pairs that touch an infinite cost, and with room for the densities' peaks.

    A cell gets the volume that its mass would fill at its greatest density. Then the plan stays under the
    capacity after it is spread.
    """
    discrete, capacity = solution.discrete, math.isfinite(problem.phi.domain_end)
    costs: object = problem.cost
    if (
        isinstance(cost, SampledCost)
        and not problem.cost.multiple
        and math.prod(discrete.shape) <= _MOST_DENSE_PAIRS
    ):
        costs = cost.matrix()
    if not capacity and not (isinstance(costs, np.ndarray) and np.isinf(costs).any()):
        raise NoBound("the penalty or the cost of the plan is infinite")
    volumes = None
    if problem.reference == "lebesgue":
        volumes = [side.pieces.cells.volumes / (extremes(side)[1] if capacity else 1) for side in sides]
    tightened = DiscreteProblem(
        sides[0].masses,
        sides[1].masses,
        costs,
        problem.gamma,
        problem.phi,
        volumes=volumes,
        reference=problem.reference,
        points=discrete.points,
    )
    try:
        return solve_quietly(tightened, start=(solution.alpha, solution.beta) if solution.converged else None)
    except InfeasibleError:
        limit = "stays under the capacity" if capacity else "avoids the infinite costs"
        raise NoBound(f"on this mesh no plan was found that {limit}") from None
