"""Sweeps over γ, Φ and the mesh, on any executor."""

import itertools
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from orlicz.arguments import flag
from orlicz.bounds.bracket import ESTIMATED, Bounds
from orlicz.bounds.certify import certify
from orlicz.display import Summary
from orlicz.solvers.solution import Solution
from orlicz.solvers.solve import solve_quietly
from orlicz.studies.schedule import Schedule
from orlicz.studies.settings import listed, solver_options
from orlicz.studies.study import size_label
from orlicz.studies.tabulated import Entry, Row, Tabulated, attributes
from orlicz.transport.discretization import Size, mesh_size
from orlicz.transport.problem import Problem, checked_gamma, require_problem
from orlicz.young.regularizers import as_regularizer


@dataclass(frozen=True, repr=False)
class Case(Entry):
    """One combination of a `Sweep`.

    Attributes
    ----------
    gamma : float
    phi : str
        The regularizer's label.
    n : int or pair of int
    solution : Solution or None
        None if the solve raised an exception.
    bounds : Bounds or None
        None if the case failed or no bounds were asked for.
    error : str
        The exception, or why the solve did not converge. Empty if the case succeeded.
    """

    gamma: float
    phi: str
    n: int | tuple[int, int]
    solution: Solution | None = None
    bounds: Bounds | None = None
    error: str = ""

    _title = "Case of a sweep"

    def _row(self) -> Row:
        return {
            **attributes(self, "phi gamma"),
            "n": size_label(self.n),
            **attributes(self.solution, "value transport_cost"),
            **attributes(self.bounds, "lower upper gap"),
            **attributes(self.solution, "marginal_error support_size iterations"),
            "converged": bool(self.solution and self.solution.converged),
            **attributes(self.solution, "seconds"),
            "error": self.error,
        }


@dataclass(frozen=True, repr=False)
class Sweep(Tabulated):
    """One problem solved for every combination of Φ, γ and n. Made by `sweep`.

    Attributes
    ----------
    problem : Problem
    cases : tuple of Case
        In the order given, with n varying fastest and Φ slowest.
    """

    problem: Problem
    cases: tuple[Case, ...]

    @property
    def failures(self) -> tuple[Case, ...]:
        """The cases that raised an exception or did not converge."""
        return tuple(case for case in self.cases if case.error)

    @property
    def converged(self) -> bool:
        """Whether every case succeeded."""
        return not self.failures

    @property
    def reason(self) -> str:
        """What went wrong in the first failed case. Empty if none failed."""
        if self.converged:
            return ""
        case = self.failures[0]
        return f"Φ = {case.phi}, γ = {case.gamma:g}, n = {size_label(case.n)}: {case.error}"

    @property
    def verdict(self) -> str:
        """The outcome in a sentence."""
        note = f" {ESTIMATED}" if any(case.bounds for case in self.cases) else ""
        if self.converged:
            return f"{len(self.cases)} of {len(self.cases)} cases converged.{note}"
        return f"{len(self.failures)} of {len(self.cases)} cases failed, the first at {self.reason}{note}"

    def table(self) -> list[Row]:
        """Return one dict of plain values for each case."""
        return [case._row() for case in self.cases]

    @property
    def columns(self) -> list[str]:
        """The keys of the table that readers see.

        :meta private:
        """
        bounds = ["lower", "upper"] if any(case.bounds for case in self.cases) else []
        return ["phi", "gamma", "n", "value", *bounds, "converged", "seconds"]

    def _summary(self) -> Summary:
        return self._tabulate("Sweep", [])


def sweep(
    problem: Problem,
    *,
    n: Iterable[Size] | int,
    gamma: Iterable[float] | float | None = None,
    phi: Any = None,
    bounds: bool = True,
    method: str = "auto",
    tol: float = 1e-9,
    max_iter: int | None = None,
    quadrature: Any = None,
    executor: Executor | None = None,
    progress: bool = False,
    callback: Callable[[Sweep], Any] | None = None,
) -> Sweep:
    """Solve a problem for every combination of Φ, γ and n.

    A case that raises an exception or does not converge is recorded with its error, and the others go on.
    A `ProcessPoolExecutor` cannot outlive a worker that dies: all its unfinished cases then fail.

    Parameters
    ----------
    problem : Problem
    n : int, or list of int or of pairs of int
        Cells per axis.
    gamma : float or list of float, optional
        By default the problem's own.
    phi : regularizer or list of them, optional
        Function objects, formulas or callables. By default the problem's own.
    bounds : bool
        Whether to `certify` each solution.
    method, tol, max_iter, quadrature
        As in `solve`.
    executor : concurrent.futures.Executor, optional
        Runs the cases: threads, processes, or a Dask cluster through ``client.get_executor()``.
        Processes need a problem that can be pickled, so no lambdas. By default the cases run in turn.
    progress : bool
        Count the finished cases on standard error.
    callback : callable, optional
        Called with the `Sweep` of the finished cases after each one.

    Returns
    -------
    Sweep

    Examples
    --------
    >>> import orlicz
    >>> result = orlicz.sweep(orlicz.exact_problem("E1"), phi=["t^2/2", "t log t"], gamma=[1, 2], n=16)
    >>> [round(row["value"], 2) for row in result.table()]
    [0.65, 1.16, 0.15, 0.16]
    """
    schedule, options = (
        Schedule(executor, progress, callback),
        solver_options(method, tol, max_iter, quadrature),
    )
    return run_sweep(problem, n, schedule, options, gamma, phi, bounds)


def run_sweep(
    problem: Problem,
    n: Any,
    schedule: Schedule,
    options: dict[str, Any],
    gamma: Any = None,
    phi: Any = None,
    bounds: bool = True,
) -> Sweep:
    """Do the work of `sweep`."""
    problem = require_problem(problem)
    combinations = itertools.product(
        listed(problem.phi if phi is None else phi, "phi", as_regularizer),
        listed(problem.gamma if gamma is None else gamma, "gamma", checked_gamma),
        listed(n, "n", mesh_size),
    )
    work = partial(_solve_case, bounds=flag(bounds, "bounds"), **options)
    jobs = [(problem.replace(phi=f, gamma=g), size) for f, g, size in combinations]
    return schedule.run(work, jobs, lambda cases: Sweep(problem, tuple(cases)), lost=_lost_case)


def _solve_case(problem: Problem, n: Size, start: None, bounds: bool, **options: Any) -> Case:
    case = Case(problem.gamma, problem.phi.label, n)
    try:
        solution = solve_quietly(problem, n, start=start, **options)
        failure = "" if solution.converged else f"Not converged. {solution.reason}"
        case = replace(case, solution=solution, error=failure)
        return replace(case, bounds=certify(solution)) if bounds else case
    except Exception as error:
        return replace(case, error=_described(error))


def _lost_case(problem: Problem, n: Size, error: Exception) -> Case:
    return Case(problem.gamma, problem.phi.label, n, error=_described(error))


def _described(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}"
