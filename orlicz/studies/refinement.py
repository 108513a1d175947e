"""Refinement studies: one problem on finer and finer meshes."""

import warnings
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np
import sympy

from orlicz.arguments import finite_number, positive_number, whole_number
from orlicz.bounds.certify import certify
from orlicz.errors import ConvergenceWarning, InputError
from orlicz.formulas.callables import VectorizedCallable
from orlicz.formulas.reader import as_expression
from orlicz.formulas.vectorized import vectorize
from orlicz.galerkin.high_order import HIGHEST_DEGREE, high_order_obstacle, raised_to
from orlicz.numerics import clock
from orlicz.solvers.solution import Solution
from orlicz.solvers.solve import solve_quietly
from orlicz.studies.assessment import Assessor
from orlicz.studies.distances import potential_norms
from orlicz.studies.schedule import Schedule
from orlicz.studies.settings import listed, solver_options
from orlicz.studies.study import Level, Study, size_label
from orlicz.theory.exact_solution import ExactProblem
from orlicz.theory.unregularized import quantile_value
from orlicz.transport.discretization import Size, mesh_size, meshes_of
from orlicz.transport.problem import Problem, require_problem


def refine(
    problem: Problem,
    n: Iterable[Size] | int,
    *,
    method: str = "auto",
    tol: float = 1e-9,
    max_iter: int | None = None,
    quadrature: Any = None,
    gamma: Any = None,
    exact: float | Problem | None = None,
    degree: int = 0,
    executor: Executor | None = None,
    progress: bool = False,
    callback: Callable[[Study], Any] | None = None,
) -> Study:
    r"""Solve and certify a problem on a sequence of meshes, and extrapolate to the continuous value.

    The limit L and the order p come from fitting the last three discrete values to

    .. math:: \text{value}(h) = L + C h^p.

    Parameters
    ----------
    problem : Problem
    n : list of int, or of pairs of int
        Cells per axis on each level, in any order. Each level starts from the solution of the one before.
    method, tol, max_iter, quadrature
        As in `solve`.
    gamma : formula in h, or callable, optional
        A rule such as ``"h^2"`` that sets γ on each level from the mesh width, so that both go to zero.
    exact : float, or a result of `exact_problem` or `manufactured_problem`, optional
        What to measure errors against. By default the solution that `problem` carries, or the finest level.
    degree : int
        That of the potentials on each cell, up to 8. Above 0 the values are those of (P*), of order up to
        2 × degree + 2, and the problem must be one that `solve_continuous` solves to high order.
    executor : concurrent.futures.Executor, optional
        Runs the levels side by side, each from its own start.
    progress : bool
        Count the finished levels on standard error.
    callback : callable, optional
        Called with the `Study` so far after each level.

    Returns
    -------
    Study

    Warns
    -----
    ConvergenceWarning
        If a solve misses `tol`. The study is then not consistent, but its brackets hold.

    Examples
    --------
    >>> import orlicz
    >>> uniform = orlicz.Density("1", orlicz.Interval(0, 1))
    >>> study = orlicz.refine(orlicz.Problem(uniform, uniform, gamma=1.0), n=[16, 32, 64, 128])
    >>> study.consistent, round(study.limit, 7), round(study.order, 2)
    (True, 0.6527778, 2.0)
    """
    schedule, options = (
        Schedule(executor, progress, callback),
        solver_options(method, tol, max_iter, quadrature),
    )
    study = run_refinement(problem, n, schedule, options, gamma, exact, degree)
    if missed := [level for level in study.levels if not level.solution.converged]:
        where = ", ".join(str(size_label(level.n)) for level in missed)
        message = f"The solve did not converge at n = {where}. {missed[0].solution.reason}"
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    return study


def run_refinement(
    problem: Problem,
    n: Any,
    schedule: Schedule,
    options: dict[str, Any],
    gamma: Any = None,
    exact: Any = None,
    degree: int = 0,
) -> Study:
    """Do the work of `refine`."""
    if exact is None and gamma is None and isinstance(problem, ExactProblem):
        exact = problem
    problem = require_problem(problem)
    sizes = _sizes(problem, n)
    degree = whole_number(degree, "degree", least=0)
    if gamma is None:
        jobs = [(problem, size) for size, _ in sizes]
        assessor = Assessor(problem, *_reference(problem, exact), "", degree)
    else:
        rule, label = _rule(gamma)
        jobs = [(problem.replace(gamma=_gamma_at(rule, h)), size) for size, h in sizes]
        assessor = Assessor(problem, _value_at_zero(problem, exact, rule, sizes[-1][1]), None, label, degree)
    if degree:
        _check_degree(degree, jobs[0][0], options)
    work = partial(solve_level, degree=degree, **options)
    return assessor.with_errors(
        schedule.run(work, jobs, assessor.study, start_of=lambda level: level.on_cells)
    )


def solve_level(
    problem: Problem, n: Size, start: Solution | None = None, degree: int = 0, **options: Any
) -> Level:
    """Solve and certify on one mesh."""
    began = clock.now()
    cells = solve_quietly(problem, n, start=start, **({} if degree else options))
    solution = raised_to(degree, cells, options["tol"], options["max_iter"]) if degree else cells
    bounds = certify(solution) if isinstance(solution, Solution) else solution.bounds
    h = max(mesh.h for mesh in cells.discrete.meshes or ())
    return Level(n, h, solution, bounds, clock.now() - began, potential_norms(solution))


def _check_degree(degree: int, problem: Problem, options: dict[str, Any]) -> None:
    if degree > HIGHEST_DEGREE:
        raise InputError(f"degree must be at most {HIGHEST_DEGREE}, not {degree}.")
    if (obstacle := high_order_obstacle(problem)) is not None:
        raise InputError(
            f"degree must be 0 for this problem. There is no method of high order, since {obstacle}."
        )
    if options["method"] not in ("auto", "newton") or options["quadrature"] is not None:
        raise InputError(
            "A degree above 0 has Newton's method and its own rules. Leave method and quadrature out."
        )


def _sizes(problem: Problem, n: Any) -> list[tuple[Size, float]]:
    """Return the sizes with their mesh widths, from coarse to fine."""
    sizes = listed(n, "n", mesh_size)
    pairs = [(size, size) if isinstance(size, int) else size for size in sizes]
    for size, both in zip(sizes, pairs, strict=True):
        if pairs.count(both) > 1:
            raise InputError(f"n lists {size_label(size)} more than once. Give each mesh once.")
    ordered = sorted(zip(pairs, sizes, strict=True), key=lambda entry: (entry[0][0] * entry[0][1], entry[0]))
    return [(size, max(mesh.h for mesh in meshes_of(problem, size))) for _, size in ordered]


def _reference(problem: Problem, exact: Any) -> tuple[float | None, ExactProblem | None]:
    if not isinstance(exact, ExactProblem):
        return (None if exact is None else finite_number(exact, "exact")), None
    if (exact.mu.domain.bounds.tolist(), exact.nu.domain.bounds.tolist(), exact.gamma) != (
        problem.mu.domain.bounds.tolist(),
        problem.nu.domain.bounds.tolist(),
        problem.gamma,
    ):
        raise InputError(
            "exact belongs to a problem with other domains or another gamma. Pass the matching one."
        )
    return exact.value, exact


def _rule(gamma: Any) -> tuple[Callable[[Any], Any], str]:
    """Return the rule h → γ as a function, and its label."""
    if callable(gamma) and not isinstance(gamma, sympy.Basic):
        return VectorizedCallable(gamma, "gamma"), getattr(gamma, "__name__", "callable")
    expr = as_expression(gamma, ["h"], "gamma")
    if not expr.free_symbols:
        raise InputError(
            "gamma must be a rule in the mesh width h, such as 'h^2'. "
            "For a fixed γ use problem.replace(gamma=...)."
        )
    return vectorize(expr, ["h"]), str(gamma).strip()


def _gamma_at(rule: Callable[[Any], Any], h: float) -> float:
    return positive_number(float(rule(np.float64(h))), f"gamma at h = {h:g}")


def _value_at_zero(problem: Problem, exact: Any, rule: Callable[[Any], Any], h: float) -> float | None:
    """Return the value that the levels should approach under the rule, if it is known."""
    if isinstance(exact, Problem):
        raise InputError(
            "exact must be a number if gamma is a rule: the value that the levels should approach."
        )
    if exact is not None:
        return finite_number(exact, "exact")
    try:
        vanishes = rule(np.float64(1e-30 * h)) <= 1e-6 * rule(np.float64(h))
    except InputError:
        # A table of values knows only the widths of the study.
        return None
    return quantile_value(problem) if vanishes else None
