"""`solve`: from a problem to a solution."""

import warnings
from collections.abc import Callable
from typing import Any

from orlicz.arguments import flag, positive_number, whole_number
from orlicz.errors import ConvergenceWarning, InputError
from orlicz.numerics import clock
from orlicz.solvers.history import Step
from orlicz.solvers.solution import Solution
from orlicz.transport.discrete import DiscreteProblem
from orlicz.transport.discretization import Size, discretize
from orlicz.transport.problem import Problem


def solve(
    problem: Problem | DiscreteProblem,
    n: int | tuple[int, int] | None = None,
    *,
    method: str = "auto",
    tol: float = 1e-9,
    max_iter: int | None = None,
    start: Any = None,
    progress: bool = False,
    callback: Callable[[Step], Any] | None = None,
    quadrature: Any = None,
) -> Solution:
    r"""Solve a regularized transport problem through its dual.

    .. math:: \max_{\alpha, \beta}\ \langle\alpha, \mu\rangle + \langle\beta, \nu\rangle
        - \gamma \sum_{ij} v_i w_j\, \tilde\Phi^*\Big(\frac{\alpha_i + \beta_j - c_{ij}}{\gamma}\Big)

    Parameters
    ----------
    problem : Problem or DiscreteProblem
        With any convex Φ and any γ ≥ 0.
    n : int or pair of int
        Cells per axis; for a `Problem` only.
    method : str
        ``"auto"`` is ``"newton"``, or ``"simplex"`` for γ = 0. ``"gauss-seidel"`` takes any strictly convex
        Φ. The paper's Algorithms 1 to 4, ``"cyclic-projection"``, ``"gradient"``, ``"fixed-point"`` and
        ``"nesterov"``, take t²/2.
    tol : float
        The marginal error (‖P1 − μ‖₁ + ‖Pᵀ1 − ν‖₁) / mass to reach.
    max_iter : int, optional
        The most steps to take: by default 20,000 for Gauss–Seidel, 200,000 for the paper's algorithms and
        500 for the rest.
    start : Solution or pair of array_like, optional
        Potentials (α, β), or a solution, which may have another mesh or γ. By default Newton's method starts
        coarse to fine, and the others from zero.
    progress : bool
        Whether to show the marginal error on standard error.
    callback : callable, optional
        Called at the start and after each step with an object that has ``iteration``, ``marginal_error``,
        ``max_violation``, ``dual_value``, ``time``, ``alpha`` and ``beta``. Returning True stops the solve.
    quadrature : optional
        The rule for the cell masses, as in `discretize`; for a `Problem` only.

    Returns
    -------
    Solution
        With ``converged=False``, and after a `ConvergenceWarning`, if `tol` was missed.

    Raises
    ------
    InfeasibleError
        If forbidden pairs or a capacity bound leave no plan.

    Examples
    --------
    >>> import orlicz
    >>> mu = orlicz.Density("2*x", orlicz.Interval(0, 1))
    >>> nu = orlicz.Density("1", orlicz.Interval(0, 1))
    >>> solution = orlicz.solve(orlicz.Problem(mu, nu, phi="t^3/3", gamma=1e-3), n=200)
    >>> solution.converged, abs(solution.value - solution.dual_value) < 1e-9
    (True, True)
    """
    solution = solve_quietly(problem, n, method, tol, max_iter, start, progress, callback, quadrature)
    if not solution.converged:
        message = f"{solution.method} did not converge. {solution.reason}"
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    return solution


def solve_quietly(
    problem: Problem | DiscreteProblem,
    n: Size | None = None,
    method: Any = "auto",
    tol: Any = 1e-9,
    max_iter: Any = None,
    start: Any = None,
    progress: bool = False,
    callback: Callable[[Step], Any] | None = None,
    quadrature: Any = None,
) -> Solution:
    """Do what `solve` does, without the warning, for callers that report a failure themselves."""
    with clock.paused():
        from orlicz.solvers.driver import run  # loads Numba

    began = clock.now()
    tol = positive_number(tol, "tol")
    max_iter = None if max_iter is None else whole_number(max_iter, "max_iter", least=0)
    if callback is not None and not callable(callback):
        raise InputError(f"callback must be a function of one argument, not {type(callback).__name__}.")
    discrete = as_discrete(problem, n, quadrature)
    return run(discrete, method, tol, max_iter, start, flag(progress, "progress"), callback, began)


def as_discrete(problem: Any, n: Any, quadrature: Any) -> DiscreteProblem:
    """Discretize `problem`, unless it is discrete already."""
    if isinstance(problem, DiscreteProblem):
        if n is not None or quadrature is not None:
            raise InputError(
                "n and quadrature do not apply to a DiscreteProblem, which has its cells already."
            )
        return problem
    if not isinstance(problem, Problem):
        raise InputError(f"problem must be a Problem or a DiscreteProblem, not {type(problem).__name__}.")
    if n is None:
        raise InputError("n is missing. Give the number of cells per axis, such as n=256.")
    return discretize(problem, n, quadrature)
