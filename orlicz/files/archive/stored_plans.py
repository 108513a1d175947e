"""Whether a saved solution holds its plan, or only the potentials that the plan follows from."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from orlicz.numerics.arrays import Array, Indices
from orlicz.solvers.solution import PlanSource, Solution, StoredPlan, plan_from_potentials
from orlicz.transport.costs import Cost
from orlicz.transport.discrete import DiscreteProblem
from orlicz.young.regularizers import degeneracy

# About 50 MB. An entropic plan between two pictures would take gigabytes.
MOST_ENTRIES = 2**22
_SAME_ERROR = 1e-11


@dataclass(frozen=True, eq=False)
class _ImpliedPlan:
    """The plan of two potentials. It is set up on demand, so that loading compiles nothing."""

    discrete: DiscreteProblem
    alpha: Array
    beta: Array

    def blocks(self) -> Iterator[tuple[Indices, sparse.csr_array]]:
        return plan_from_potentials(self.discrete, self.alpha, self.beta).blocks()

    @property
    def product_form(self) -> Any:
        return getattr(plan_from_potentials(self.discrete, self.alpha, self.beta), "product_form", None)


def plan_fields(solution: Solution) -> dict[str, Any]:
    """Return the plan to store: None if it is large and a loaded solution can compute it again."""
    implied = solution.support_size > MOST_ENTRIES and _follows_from_potentials(solution)
    return {"plan": None if implied else solution.plan()}


def plan_source(
    plan: sparse.csr_array | None, discrete: DiscreteProblem, alpha: Array, beta: Array
) -> PlanSource:
    """Return the source of a loaded solution's plan."""
    return _ImpliedPlan(discrete, alpha, beta) if plan is None else StoredPlan(plan)


def _follows_from_potentials(solution: Solution) -> bool:
    from orlicz.solvers.conjugate_sums import pair_sums

    discrete = solution.discrete
    if discrete.phi.recipe is None or (isinstance(discrete.cost, Cost) and discrete.cost.recipe is None):
        return False
    if not discrete.gamma or degeneracy(discrete.phi):
        return False
    # For tiny γ the plan depends on more digits than the potentials hold, and its marginals show that.
    points = discrete.points if isinstance(discrete.cost, Cost) else None
    potentials = solution.alpha, solution.beta
    if (product := _ImpliedPlan(discrete, *potentials).product_form) is not None:
        rows, columns = product.sums(0), product.sums(1)
    else:
        sums = pair_sums(discrete.cost, discrete.phi, discrete.gamma, points, discrete.volumes, potentials)
        rows, columns = sums.rows, sums.columns
    error = (np.abs(rows - discrete.mu).sum() + np.abs(columns - discrete.nu).sum()) / discrete.mass

    return bool(abs(error - solution.marginal_error) <= _SAME_ERROR)
