"""Proximal steps around Newton's method, which is the method of multipliers on the dual.

Dual Newton fails where the plan rises steeply with the excess, or jumps: for large powers, on flat pieces of
Φ, and near a linear program. Each step here adds to Φ σ times a distance from the last plan, and solves that
roughly. This converges for every σ > 0. A smaller σ needs fewer steps and more Newton steps for each, so σ is
lowered only while the plans approach each other slowly and the Newton steps are few.
"""

import math
from collections.abc import Iterator

from orlicz.solvers.engine.ascent import solved
from orlicz.solvers.engine.dual import State
from orlicz.solvers.engine.proximal import ProximalStep
from orlicz.solvers.linear.conjugate_gradients import LinearSolver

# The marginal error that a step may leave: a share of the last move, and a limit. Mending an error along a
# thin support moves many times its mass.
_SHARE, _ROUGHEST = 3e-3, 1e-3
_CONTRACTION = 5  # of the moves, at which σ is small enough
_MOST = 20  # Newton steps; if they do not suffice, σ is tripled
_FALLS = ((2, 30), (4, 10), (10, 3), (_MOST, 1))  # after up to so many Newton steps, σ falls by this factor
_RADIUS = 10  # of the first Newton step, in units of the excess that the last move stood for


def proximal_steps(state: State, tol: float) -> Iterator[ProximalStep]:
    """Yield the plan of `state`, whose Φ is stiffened, and then that of each proximal step."""
    problem, linear, sigma = state.dual.plain(), LinearSolver(), state.dual.kernel.sigma
    unit, steps, before, aim = state.dual.smoothing * problem.kernel.mean, 0, math.inf, math.inf
    yield (step := ProximalStep(state, problem, tol, unit))
    while step.error < math.inf:
        if max(state.error, state.misfit) > aim:
            sigma *= 3
        elif step.misfit > tol and _CONTRACTION * step.moved > before:
            sigma /= next(factor for most, factor in _FALLS if steps <= most)
        before, linear.level = step.moved, max(linear.level - 1, 0)
        radius = (
            _RADIUS * problem.gamma * sigma * problem.kernel.mean * math.sqrt(min(step.moved + step.error, 1))
        )
        aim = max(min(_SHARE * step.moved, _ROUGHEST) if step.misfit > tol else 0, tol / 2)
        state, steps = solved(step.following(sigma), aim, _MOST, linear, radius)
        yield (step := ProximalStep(state, problem, tol, unit))
