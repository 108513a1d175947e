"""The result of a solve."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from scipy import sparse

from orlicz.densities.density import Density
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


class _Counted:
    """A field that may be given as a function, which is then called on first use."""

    def __get__(self, solution: Any, owner: Any = None) -> Any:
        if solution is None:
            return self
        if callable(size := vars(solution)["support_size"]):
            size = vars(solution)["support_size"] = size()
        return int(size)

    def __set__(self, solution: Any, size: Any) -> None:
        vars(solution)["support_size"] = size


@dataclass(frozen=True, repr=False, eq=False)
class Solution(Displayed):
    r"""Potentials and plan of a discrete problem.

    .. math:: P_{ij} = v_i w_j\, (\tilde\Phi^*)'\Big(\frac{\alpha_i + \beta_j - c_{ij}}{\gamma}\Big)

    For very small γ, or t^p/p with large p, the plan depends on more digits than `alpha` and `beta` hold. On
    a flat piece of Φ, and for γ = 0, they do not determine it at all. So take it from `plan`.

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

    def plan_times(self, values: Array) -> Array:
        """Return the plan times a matrix with a row for each cell of ν.

        :meta private:
        """
        if (product := self.product_form) is not None:
            return product @ values
        found = np.zeros((self.discrete.shape[0], values.shape[1]))
        for rows, block in self.plan_blocks():
            found[rows] = block @ values
        return found

    @property
    def product_form(self) -> Any:
        """The plan as a product of one matrix for each axis, or None.

        :meta private:
        """
        return getattr(self.plan_source, "product_form", None)

    def barycentric_map(self, points: Any = None) -> Array:
        r"""Return where the plan sends each cell, or any points, on average.

        .. math:: T(x_i) = \frac{\sum_j P_{ij}\, y_j}{\sum_j P_{ij}}

        A point gets the row of the plan that β assigns to it, with the density of the cell that it is in or
        nearest to. If the potentials do not determine the plan, the cells' destinations are interpolated.

        Parameters
        ----------
        points : array_like, optional
            Of shape (K, d₁), or (K,) on a line. By default the centres of the cells of μ.

        Returns
        -------
        ndarray
            A row of d₂ coordinates for each cell or point, or between lines the shape of `points`. A cell
            without mass has NaN.

        Examples
        --------
        >>> import orlicz
        >>> mu, nu = (orlicz.Density("1", orlicz.Interval(a, a + 1)) for a in (0, 2))
        >>> orlicz.solve(orlicz.Problem(mu, nu, gamma=1e-4), n=200).barycentric_map([0.3, 0.5]).round(3)
        array([2.3, 2.5])
        """
        from orlicz.solvers.maps import barycentric_map

        return barycentric_map(self, points)

    def displacement_interpolation(self, t: float) -> Density:
        r"""Return where the mass is at time t, if it moves along straight lines.

        .. math:: \mu_t = \big((x, y) \mapsto (1 - t)\,x + t\,y\big)_\# P

        Parameters
        ----------
        t : float
            From 0, which gives the cells of μ, to 1, which gives those of ν.

        Returns
        -------
        Density
            Constant on the pixels of a box, which moves from the bounding box of μ's domain to that of ν's.

        Examples
        --------
        >>> import orlicz
        >>> mu, nu = (orlicz.Density("1", orlicz.Interval(a, a + 1)) for a in (0, 2))
        >>> halfway = orlicz.solve(orlicz.Problem(mu, nu, gamma=0), n=50).displacement_interpolation(0.5)
        >>> halfway.domain.bounds.tolist(), round(halfway(1.3), 9)
        ([[1.0, 2.0]], 1.0)
        """
        from orlicz.solvers.maps import displacement_interpolation

        return displacement_interpolation(self, t)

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


# A product plan is found much sooner than its entries are counted.
Solution.support_size = _Counted()  # type: ignore[assignment]


def plan_from_potentials(discrete: DiscreteProblem, alpha: Array, beta: Array) -> PlanSource:
    """Return the plan that the optimality system assigns to any potentials."""
    from orlicz.solvers.engine.layout import Layout
    from orlicz.solvers.engine.plan import ImplicitPlan
    from orlicz.solvers.gibbs.product_plan import ProductPlan

    if (product := ProductPlan.of(discrete, alpha, beta)) is not None:
        return product
    layout = Layout.of(discrete, keep_empty=True)
    offsets = layout.inward(np.asarray(alpha, dtype=float), np.asarray(beta, dtype=float))
    return ImplicitPlan(layout.dual, offsets, layout.cells, discrete.shape[1])
