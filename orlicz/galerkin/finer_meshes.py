"""Piecewise constant cells on finer and finer meshes, which serve any problem."""

import math
from collections.abc import Iterator

from orlicz.bounds.certify import certify
from orlicz.errors import InputError
from orlicz.galerkin.rounds import Attempt, Goal, Stopped
from orlicz.memory import require_memory
from orlicz.numerics import clock
from orlicz.solvers.solution import Solution
from orlicz.solvers.solve import solve_quietly
from orlicz.transport.problem import Problem

_FIRST = {1: 64, 2: 8, 3: 3}  # cells per axis, by dimension
_TOL = 1e-11  # marginal error, of which the upper bound feels the first power
_ACROSS, _FINEST = 8, 2**16  # cells across the support of a start on a line, and the most cells for that
_PATIENCE = 4  # meshes without a narrower bracket
_WORTHWHILE = 3.0  # seconds for a mesh, beyond which a tolerance that is out of reach is not pursued
_BYTES = 15  # for a pair in the support


def first_attempt(problem: Problem) -> Attempt:
    """Return the bracket of a coarse mesh."""
    return _certified(solve_quietly(problem, _FIRST.get(max(problem.cost.dims), 2), tol=_TOL))


def resolved_on_lines(solution: Solution, goal: Goal) -> Solution:
    """Return a solution between intervals whose cells resolve its support, if they can."""
    least = 4 * _FIRST[1]
    while (n := max(solution.discrete.shape)) < least or (
        solution.support_size < _ACROSS * n and n < _FINEST
    ):
        solution = _solved(solution, 4 * n if n < least else 2 * n, goal)
    return solution


def mesh_rounds(last: Attempt, goal: Goal) -> Iterator[Attempt]:
    """Yield the brackets of meshes with two to four times the cells of the one before."""
    narrowest, idle, seconds, growth = last.bounds.gap, 0, 0.0, 0.0
    assert last.solution.discrete.meshes is not None
    n, dim = last.solution.discrete.meshes[0].n, max(mesh.dim for mesh in last.solution.discrete.meshes)
    while True:
        goal.require_time(seconds * growth)
        began, n = clock.now(), math.ceil(n * (2 if dim == 1 else 2**0.5))
        yield (found := _certified(_solved(last.solution, n, goal)))
        seconds, gap = clock.now() - began, found.bounds.gap
        growth = max(found.solution.support_size / last.solution.support_size, found.unknowns / last.unknowns)
        narrowest, idle = (gap, 0) if gap < narrowest else (narrowest, idle + 1)
        if idle == _PATIENCE or (idle and seconds > _WORTHWHILE and gap == math.inf):
            raise Stopped("Finer meshes no longer narrow the bracket.")
        if seconds > _WORTHWHILE and goal.deadline == math.inf:
            _require_reach(found, growth, 4 if dim == 1 else 2, goal)
        last = found


def _require_reach(found: Attempt, growth: float, gain: float, goal: Goal) -> None:
    """Stop if the tolerance is beyond the memory even at order 2, at which each mesh has this `gain`."""
    meshes = math.log(found.bounds.gap / (goal.gap(found.value) + math.ulp(found.value)), gain)
    try:
        require_memory(_BYTES * found.solution.support_size * growth ** min(meshes, 100), "", "")
    except InputError:
        raise Stopped(
            "The tolerance would take more memory than is free. With max_seconds it goes on regardless."
        ) from None


def _solved(start: Solution, n: int, goal: Goal) -> Solution:
    assert start.problem is not None
    given = start if start.converged else None
    solution = solve_quietly(start.problem, n, tol=_TOL, start=given, callback=lambda _: goal.is_late())
    goal.require_time()
    return solution


def _certified(solution: Solution) -> Attempt:
    return Attempt(certify(solution), solution.value, solution)
