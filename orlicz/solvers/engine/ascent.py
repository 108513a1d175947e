"""Damped semismooth Newton steps on the dual, with a line search."""

from collections.abc import Iterator

import numpy as np

from orlicz.numerics.arrays import Array
from orlicz.numerics.floats import EPS, FEW_EPS, TINY
from orlicz.solvers.engine.balance import balance
from orlicz.solvers.engine.dual import State, inner, magnitude
from orlicz.solvers.linear.conjugate_gradients import LinearSolver
from orlicz.solvers.linear.hessian import Hessian

_STARVED = 0.75  # share of its mass that a cell lacks
_FLOODED = 4  # multiple of its mass that a cell has in excess
_OUTLYING = 0.3  # share of the error in such cells from which balancing beats a Newton step
_FIRST_RADIUS = 30  # in reaches: wide, since damping slows every step and the line search only a bad one
_FORCING, _FORCING_POWER = 0.05, 0.75  # the linear residual over the error; convergence has order 1.75
_CLOSE, _GOOD_STEP = 0.2, 8  # below this error, a step that gains this factor hardly changes the Hessian
_ARMIJO = 0.1  # share of the predicted rise that a step must achieve
_BACKTRACK = (0.2, 0.6)  # limits on the parabola's shortening, so that it neither stalls nor creeps
_LAGGING = 10  # misfit over error from which light cells lag behind, unseen by the Newton step


def ascend(
    state: State, tol: float, linear: LinearSolver | None = None, radius: float = 0.0
) -> Iterator[State]:
    """Yield the states after `state`, until no step helps. `radius` bounds the first step."""
    linear, similar = linear or LinearSolver(), False
    while state.error < np.inf:
        state = _ready(_without_outliers(state), tol)
        dual = state.dual
        radius = radius or _FIRST_RADIUS * state.reach
        # The linear residual follows the error, and aims below `tol` once that is within reach.
        aim = state.error * min(_FORCING, state.error**_FORCING_POWER)
        tolerance = (min(0.1 * tol, 0.3 * state.error) if aim < 3 * tol else aim) * dual.mass
        step = linear.solve(damped_hessian(state, radius), state.residuals, tolerance, similar)
        found = _line_search(state, step)
        if found is None:
            return
        similar = state.error < _CLOSE and found[0].error < state.error / _GOOD_STEP
        state, length = found
        radius = 4 * radius if length == 1 else 3 * length * min(radius, np.abs(np.concatenate(step)).max())
        yield state


def solved(
    state: State, tol: float, most: int, linear: LinearSolver | None = None, radius: float = 0.0
) -> tuple[State, int]:
    """Take steps until the error is within `tol`, but at least one and at `most` so many. Count them too."""
    steps = 0
    for steps, later in enumerate(ascend(state, tol, linear, radius), 1):
        if max((state := later).error, state.misfit) <= tol or steps == most:
            break
    return state, steps


def damped_hessian(state: State, radius: float) -> Hessian:
    """Return the Hessian with |residual| / radius added to its diagonal.

    The Hessian is singular, once for each piece of the support. With this damping no potential moves further
    than `radius`, by the maximum principle, and near the solution the damping vanishes. A cell that is nearly
    empty would go that far by itself, and is held closer.
    """
    totals, masses, dampings = state.totals, state.dual.masses, []
    for residual, wanted, curvature in zip(state.residuals, masses, totals.curvatures, strict=True):
        damping = (np.abs(residual) + FEW_EPS * wanted) / radius + FEW_EPS * curvature + TINY
        if (starved := residual > _STARVED * wanted).any():
            near = np.where(curvature > 0, 2, np.minimum(wanted / wanted.mean(), 1)) * state.reach
            damping = np.where(starved, np.maximum(damping, residual / near - curvature), damping)
        dampings.append(damping)
    return Hessian(totals.panels, totals.weights, totals.lumped, totals.curvatures, dampings, state.width)


def _without_outliers(state: State) -> State:
    """Balance a side if much of the error is in cells with far too little mass or far too much."""
    for side in (0, 1):
        if state.misfit > _LAGGING * state.error:
            state = balance(state, side, min(state.error, _FORCING))
        residual, wanted = state.residuals[side], state.dual.masses[side]
        outliers = (residual > _STARVED * wanted) | (residual < -_FLOODED * wanted)
        if np.abs(residual[outliers]).sum() > _OUTLYING * state.error * state.dual.mass:
            state = balance(state, side, 0.5, passes=1, limit=state.reach)
    return state


def _ready(state: State, tol: float) -> State:
    """Make sure of the Hessian's entries, and move the anchors once the offsets' rounding matters."""
    noise = EPS * max(np.abs(offset).max() for offset in state.offsets) / state.reach
    if noise > 0.01 * tol and state.error < 1000 * noise:
        return state.dual.start(*state.potentials, hessian=True)
    return state if state.has_hessian else state.dual.at(*state.offsets, hessian=True)


def _line_search(state: State, step: tuple[Array, Array]) -> tuple[State, float] | None:
    """Backtrack until the dual objective rises. Where rounding hides that, the slope decides."""
    (alpha, beta), slope, length = state.offsets, inner(state.residuals, step), 1.0
    if not 0 < slope < np.inf:
        return None
    noise = 10 * FEW_EPS * (abs(state.penalty) + magnitude(state.offsets, state.dual.masses))
    trial = state
    for _ in range(30):
        trial = state.dual.at(alpha + length * step[0], beta + length * step[1], hessian=True, recycle=trial)
        rise, shrink = trial.gain - state.gain, 0.1
        if trial.error < np.inf:
            final_slope = inner(trial.residuals, step)
            if length * slope <= 10 * noise:
                rise = length * (slope + final_slope) / 2
            if rise >= _ARMIJO * length * slope or final_slope >= 0:
                return trial, length
            shrink = min(max(0.5 / (1 - rise / (length * slope)), _BACKTRACK[0]), _BACKTRACK[1])
        length *= shrink
    return None
