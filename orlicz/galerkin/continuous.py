"""`solve_continuous`: from a problem and a tolerance to a bracket and functions."""

import math
import sys
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from orlicz.arguments import finite_number, flag, positive_number
from orlicz.errors import ConvergenceWarning, InputError, UndecidedError
from orlicz.galerkin.continuous_solution import ContinuousSolution, Round
from orlicz.galerkin.finer_meshes import first_attempt, mesh_rounds
from orlicz.galerkin.high_order import high_order_obstacle, high_order_rounds
from orlicz.galerkin.rounds import Attempt, Goal, OutOfTime, Stopped
from orlicz.numerics import clock
from orlicz.progress import progress_line
from orlicz.spaces.norms import luxemburg_norm
from orlicz.transport.problem import Problem, require_problem
from orlicz.young.regularizers import growth_of

INTERRUPTED = "It was interrupted."
_ROUNDING = 1e-12  # of γ times the mass; no mesh gives a narrower bracket
_BEYOND_MESHES = 1e-4  # of the first gap; piecewise constants would need a hundred times the cells per axis


def solve_continuous(
    problem: Problem,
    rtol: float = 1e-10,
    max_seconds: float | None = None,
    *,
    atol: float = 0.0,
    progress: bool | None = None,
    callback: Callable[[ContinuousSolution], Any] | None = None,
) -> ContinuousSolution:
    r"""Bracket the value of the continuous problem to a tolerance, and find its potentials as functions.

    .. math:: \text{upper} - \text{lower} \le \max(\text{rtol}\,|\text{value}|, \text{atol})

    The lower end is the objective of (P*) at the potentials, and the upper end that of (P) at a plan with the
    exact marginals. Both are widened by the errors of quadrature and rounding. Between intervals, for a
    strictly convex and superlinear Φ, the potentials are polynomials on cells that adapt to the gap. Between
    boxes they are for a Φ like t log t and smooth data. Any other problem gets `certify` on finer meshes.

    Parameters
    ----------
    problem : Problem
    rtol, atol : float
        The gap to reach. A value near 0 needs `atol`.
    max_seconds : float, optional
        When to stop. The first, coarse mesh is always finished. Without a limit the run ends soon after it
        shows that the tolerance is out of reach.
    progress : bool, optional
        Whether to show the gap on standard error. By default it is shown on a terminal.
    callback : callable, optional
        Called with the result so far after each mesh.

    Returns
    -------
    ContinuousSolution
        With the narrowest bracket. If that misses the tolerance, also after Ctrl-C, there is a
        `ConvergenceWarning`, ``converged`` is False, and ``reason`` says why.

    Examples
    --------
    >>> import orlicz
    >>> uniform = orlicz.Density("1", orlicz.Interval(0, 1))
    >>> result = orlicz.solve_continuous(orlicz.Problem(uniform, uniform, gamma=1.0), rtol=1e-12)
    >>> result.converged, 1 / 6 + 1 / 2 - 1 / 72 in result.bounds, round(result.plan(0.75, 0.75), 6)
    (True, True, 1.125)
    """
    began, problem = clock.now(), require_problem(problem)
    rtol, atol = finite_number(rtol, "rtol"), finite_number(atol, "atol")
    if min(rtol, atol) < 0 or not rtol + atol:
        raise InputError(f"rtol and atol must not be negative, nor both 0. They are {rtol:g} and {atol:g}.")
    if callback is not None and not callable(callback):
        raise InputError(f"callback must be a function of the result so far, not {type(callback).__name__}.")
    seconds = math.inf if max_seconds is None else positive_number(max_seconds, "max_seconds")
    shown = bool(sys.stderr and sys.stderr.isatty()) if progress is None else flag(progress, "progress")
    goal, result = Goal(rtol, atol, began + seconds), None
    try:
        with progress_line(shown) as show, np.errstate(all="ignore"):
            show("solving on a coarse mesh")
            for attempt in _attempts(problem, goal):
                result = _updated(result, attempt, goal, clock.now() - began)
                show(f"{attempt.unknowns:,} unknowns: gap {result.bounds.gap:.1e}")
                if callback is not None:
                    callback(result)
                if result.converged:
                    return result
                if result.bounds.lower < max(entry.lower for entry in (*result.history, attempt.bounds)):
                    raise Stopped("Two brackets contradict each other.")
    except (Stopped, KeyboardInterrupt) as stop:
        if result is None:
            raise
        cause = str(stop) if isinstance(stop, Stopped) else INTERRUPTED
        result = replace(result, reason=f"{cause} {result.bounds.reason}".strip())
    assert result is not None
    warnings.warn(f"solve_continuous missed its tolerance. {result.reason}", ConvergenceWarning, stacklevel=2)
    return result


def _attempts(problem: Problem, goal: Goal) -> Iterator[Attempt]:
    """Yield the brackets of all methods in turn. It ends by raising `Stopped`."""
    yield (first := first_attempt(problem))
    if first.bounds.upper == math.inf and problem.gamma and outside_the_space(problem):
        raise Stopped("A marginal is not in L^Φ, so the value is infinite.")
    narrowest = math.inf
    enough = max(_BEYOND_MESHES * first.bounds.gap, _ROUNDING * problem.gamma * problem.mass)
    if (obstacle := high_order_obstacle(problem)) is not None:
        prelude = f"There is no method of high order, since {obstacle}."
    else:
        try:
            for attempt in _within_memory(high_order_rounds(first.solution, goal)):
                yield attempt
                narrowest = min(narrowest, attempt.bounds.gap)
        except Stopped as stop:
            if isinstance(stop, OutOfTime) or narrowest < enough:
                raise
            prelude = f"The method of high order gave up. {stop}"
    try:
        yield from _within_memory(mesh_rounds(first, goal))
    except Stopped as stop:
        raise Stopped(f"{stop} {prelude}") from None


def _within_memory(rounds: Iterator[Attempt]) -> Iterator[Attempt]:
    """Turn the refusal of a finer mesh into an end of the rounds, which keeps the brackets so far."""
    try:
        yield from rounds
    except MemoryError:
        raise Stopped("The memory ran out.") from None
    except InputError as error:
        raise Stopped(str(error).strip()) from None


def outside_the_space(problem: Problem) -> bool:
    """Tell whether a marginal is known to lie outside L^Φ, so that no plan has a finite objective."""
    try:
        norms = (luxemburg_norm(density, growth_of(problem.phi)) for density in (problem.mu, problem.nu))
        return problem.reference == "lebesgue" and math.inf in norms
    except UndecidedError:
        return False


def _updated(
    old: ContinuousSolution | None, attempt: Attempt, goal: Goal, seconds: float
) -> ContinuousSolution:
    """Narrow the bracket, and keep the potentials that score best."""
    assert attempt.solution.problem is not None
    bounds = attempt.bounds if old is None else attempt.bounds.meet(old.bounds)
    entry = Round(**vars(bounds), degree=attempt.degree, unknowns=attempt.unknowns, seconds=seconds)
    solution, potentials = attempt.solution, attempt.potentials
    if old is not None:
        # Of two scores that differ by less than their errors, the later one counts as the better.
        better = attempt.bounds.lower + attempt.bounds.quadrature_error >= old.bounds.lower
        better = better or old.bounds.lower == -math.inf
        solution = solution if better and potentials is None else old.discrete_solution
        potentials = potentials if better else old.polynomials
    middle = bounds.lower / 2 + bounds.upper / 2 if bounds.gap < math.inf else solution.value
    value = min(max(middle, bounds.lower), bounds.upper)
    converged, history = bounds.gap <= goal.gap(value), (*(old.history if old else ()), entry)
    reason = "The gap is within the tolerance." if converged else "The run is not finished."
    return ContinuousSolution(
        attempt.solution.problem, bounds, value, converged, reason, history, solution, potentials
    )
