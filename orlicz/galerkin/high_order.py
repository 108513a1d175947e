"""Which method of high order a problem has, if any."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from orlicz.bounds.certify import certify
from orlicz.galerkin.continuous_solution import ContinuousSolution, Round
from orlicz.galerkin.finer_meshes import resolved_on_lines
from orlicz.galerkin.gauss_grids import grid_obstacle, grid_rounds, on_grids
from orlicz.galerkin.line.adaptation import adaptive_rounds, on_given_mesh
from orlicz.galerkin.line.line_problem import LineProblem
from orlicz.galerkin.line.translation_to_poles import poles_of, translated, translated_back
from orlicz.galerkin.rounds import Attempt, Goal
from orlicz.numerics import clock
from orlicz.solvers.solution import Solution
from orlicz.solvers.solve import solve_quietly
from orlicz.transport.problem import Problem
from orlicz.young.regularizers import degeneracy

HIGHEST_DEGREE = 8  # the residual of a higher one is not resolved by a span of the quadrature
_NEWTON_STEPS = 100  # unless the user says otherwise; ten are usual


def high_order_obstacle(problem: Problem) -> str | None:
    """Say why polynomials of a higher degree do not serve, or return None."""
    if not problem.gamma:
        return "γ is 0"
    if (cause := degeneracy(problem.phi)) is not None:
        return f"Φ{cause.removeprefix('it')}"
    return None if problem.cost.dims == (1, 1) else grid_obstacle(problem)


def high_order_rounds(start: Solution, goal: Goal) -> Iterator[Attempt]:
    """Yield narrower and narrower brackets."""
    assert start.problem is not None
    if start.problem.cost.dims != (1, 1):
        yield from grid_rounds(start, goal)
    elif any(poles := poles_of(setting := LineProblem(start.problem))):
        moved = translated(start.problem, poles)
        solution = resolved_on_lines(solve_quietly(moved, start.discrete.shape), goal)
        for attempt in adaptive_rounds(LineProblem(moved), solution, goal):
            yield replace(translated_back(attempt, poles), solution=start)
    else:
        yield from adaptive_rounds(setting, resolved_on_lines(start, goal), goal)


@np.errstate(all="ignore")
def raised_to(degree: int, solution: Solution, tol: float, max_iter: int | None) -> ContinuousSolution:
    """Solve again on the mesh of `solution`, with potentials of this degree on each cell."""
    problem, meshes, began = solution.problem, solution.discrete.meshes, clock.now()
    assert problem is not None
    assert meshes is not None
    edges = [list(mesh.edges or ()) for mesh in meshes]
    if problem.cost.dims == (1, 1):
        start, most = resolved_on_lines(solution, Goal(0)), _NEWTON_STEPS if max_iter is None else max_iter
        found = on_given_mesh(start, [axes[0] for axes in edges], degree, tol, most)
    else:
        found = on_grids(solution, edges, degree, tol, max_iter)
    # On coarse cells the residual may leave no room for a plan of high order.
    bounds = found.bounds.meet(certify(solution))
    reason = f"The error of the marginals on the polynomials is {found.residual:.1e}, and tol is {tol:g}."
    entry = Round(**vars(bounds), degree=degree, unknowns=found.unknowns, seconds=clock.now() - began)
    return ContinuousSolution(
        problem, bounds, found.value, found.residual <= tol, reason, (entry,), solution, found.potentials
    )
