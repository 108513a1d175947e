"""The result of a solve."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import sparse

from orlicz.display import Displayed, Summary
from orlicz.memory import require_memory
from orlicz.numerics.arrays import CACHE_BLOCK, Array, Indices, blocks
from orlicz.solvers.history import History
from orlicz.transport.discrete import DiscreteProblem
from orlicz.transport.problem import Problem


class PlanSource(Protocol):
    """Anything that can produce a plan piece by piece."""

    def blocks(self) -> Iterator[tuple[Indices, sparse.csr_array]]:
        """Yield indices of rows, and those rows of the plan. Rows that never appear are zero."""


@dataclass(frozen=True, eq=False)
class StoredPlan:
    """A plan held as a matrix."""

    matrix: sparse.csr_array

    def blocks(self) -> Iterator[tuple[Indices, sparse.csr_array]]:
        """Yield indices of rows, and copies of those rows."""
        count = self.matrix.shape[0]
        for rows in blocks(count, -(-self.matrix.nnz // count), 2 * CACHE_BLOCK):
            yield np.arange(rows.start, rows.stop), self.matrix[rows].copy()


@dataclass(frozen=True, repr=False, eq=False)
class Solution(Displayed):
    r"""Potentials and plan of a discrete problem.

    .. math:: P_{ij} = v_i w_j\, (\tilde\Phi^*)'\Big(\frac{\alpha_i + \beta_j - c_{ij}}{\gamma}\Big)

    For very small γ, or t^p/p with large p, the plan depends on more digits than `alpha` and `beta` hold, so
    take it from `plan`.

    Attributes
    ----------
    discrete : DiscreteProblem
        The problem that was solved.
    alpha, beta : ndarray
        The potentials, in the cost's units, normalized to ⟨α, μ⟩ = ⟨β, ν⟩. A cell without mass has the
        largest potential at which its row or column of the plan is zero.
    value, transport_cost, dual_value : float
        The plan's objective with the penalty and without it, and the dual objective.
    marginal_error : float
        (‖P1 − μ‖₁ + ‖Pᵀ1 − ν‖₁) / mass.
    support_size : int
        The number of pairs with mass.
    converged : bool
        Whether all values are finite and the marginal error is within `tol`.
    reason : str
        Why the iteration ended.
    method : str
        The method that ran.
    tol, seconds : float
        The tolerance asked for, and the time taken.
    history : History
        Errors, dual value and time after each step.

    Examples
    --------
    >>> import orlicz
    >>> uniform = orlicz.Density("1", orlicz.Interval(0, 1))
    >>> solution = orlicz.solve(orlicz.Problem(uniform, uniform, gamma=1.0), n=100)
    >>> solution.converged, round(solution.value, 4), solution.plan().shape
    (True, 0.6528, (100, 100))
    """

    discrete: DiscreteProblem
    alpha: Array
    beta: Array
    value: float
    transport_cost: float
    dual_value: float
    marginal_error: float
    support_size: int
    converged: bool
    reason: str
    method: str
    tol: float
    seconds: float
    history: History
    plan_source: PlanSource

    @property
    def problem(self) -> Problem | None:
        """The continuous problem, if there is one."""
        return self.discrete.problem

    @property
    def iterations(self) -> int:
        """The number of steps on this mesh and at this γ."""
        return len(self.history) - 1

    def plan(self) -> sparse.csr_array:
        """Build the N × M matrix of masses."""
        what = f"A plan with {self.support_size:,} entries"
        require_memory(26 * self.support_size, what, "Go through it in pieces with plan_blocks().")
        rows, blocks = zip(*self.plan_blocks(), strict=True)
        stacked = sparse.vstack([*blocks, sparse.csr_array((1, self.discrete.shape[1]))], format="csr")
        del blocks
        source = np.full(self.discrete.shape[0], stacked.shape[0] - 1)
        source[np.concatenate(rows)] = np.arange(stacked.shape[0] - 1)
        plan = sparse.csr_array(stacked[source])
        plan.sort_indices()
        return plan

    def plan_blocks(self) -> Iterator[tuple[Indices, sparse.csr_array]]:
        """Yield indices of rows and those rows of the plan, in bounded memory. Zero rows may be skipped."""
        return self.plan_source.blocks()

    def _summary(self) -> Summary:
        facts = [
            ("cells", "{} × {}".format(*self.discrete.shape)),
            ("value", self.value),
            ("transport cost", self.transport_cost),
            ("dual value", self.dual_value),
            ("marginal error", f"{self.marginal_error:.2e}"),
            ("support size", self.support_size),
            ("method", f"{self.method}, {self.iterations} steps, {self.seconds:.3g} s"),
        ]
        title = "Solution, converged" if self.converged else "Solution, NOT converged"
        return Summary(title, facts, notes=() if self.converged else [self.reason])


def plan_from_potentials(discrete: DiscreteProblem, alpha: Array, beta: Array) -> PlanSource:
    """Return the plan that the optimality system assigns to any potentials."""
    from orlicz.solvers.engine.layout import Layout
    from orlicz.solvers.engine.plan import ImplicitPlan

    layout = Layout.of(discrete, keep_empty=True)
    offsets = layout.inward(np.asarray(alpha, dtype=float), np.asarray(beta, dtype=float))
    return ImplicitPlan(layout.dual, offsets, layout.cells, discrete.shape[1])
