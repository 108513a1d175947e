"""A starting point for Newton's method: coarse to fine, and from large γ to small.

Newton's method is fast while the support is several cells wide and the start is close. So γ is lowered on the
coarsest cells that still resolve the support, and the cells are refined when they no longer do.
"""

import itertools
import math

import numpy as np

from orlicz.numerics.floats import HUGE_FACTOR
from orlicz.solvers.engine.ascent import ascend, damped_hessian
from orlicz.solvers.engine.balance import balance
from orlicz.solvers.engine.dual import Dual, State
from orlicz.solvers.engine.pairs import GROUP, plain_arguments
from orlicz.solvers.engine.passes import require_room
from orlicz.solvers.kernels.panels import is_forbidden
from orlicz.solvers.linear.conjugate_gradients import LinearSolver

_COARSEST = 32  # cells on a side
_WIDE = 8.0  # pairs in a row; a narrower support calls for finer cells before a smaller γ
_ROUGH = 0.1  # marginal error to which the stages are solved
_STAGE_STEPS = 25  # a stage that needs more has too small a γ for its start
_LOST, _UNBALANCED = 0.5, 1.5  # errors from which coarse potentials are no help, and Newton steps are none
_EASY, _HARD = 2, 6  # Newton steps of a stage after which γ falls faster, or slower
_FACTORS = (4.0, 8.0, 16, 1e4)  # by which γ falls: least, first, most on coarse cells, and most
_TIED = 0.85  # a support that keeps this share of its width over a stage is held open by ties


def cold_start(dual: Dual, coarsen: bool) -> State:
    """Return a state of `dual` close to its solution. Unless `coarsen`, only γ is varied."""
    if not coarsen or max(dual.pairs.shape) <= _COARSEST:
        return continue_to(_first_state(dual), dual.gamma)
    return continue_to(_from_coarser(dual, math.prod(dual.pairs.shape)), dual.gamma)


def warm_start(state: State, gamma: float, coarsen: bool) -> State:
    """Continue from potentials that were carried over from another mesh, unless they prove to be no help."""
    if state.error > _ROUGH:
        state, _ = _settle(state)
    if state.error <= _ROUGH:
        return continue_to(state, gamma)
    return cold_start(state.dual.with_gamma(gamma), coarsen)


def continue_to(state: State, gamma: float, resolved: bool = False) -> State:
    """Lower γ in stages to `gamma`, whose stage is left unsolved.

    If `resolved`, stop where these cells no longer resolve the plan: its support is narrow, or is held open
    by ties in the cost alone.
    """
    (least, factor, most_coarse, most), failures, width = _FACTORS, 0, np.inf
    while state.dual.gamma > gamma and state.error < np.inf:
        state, steps = _settle(state)
        before, width = width, _width(state)
        if resolved and (width <= _WIDE or _TIED * before < width < min(state.dual.pairs.shape) / 2):
            break
        failures = failures + 1 if state.error > _ROUGH else 0
        if steps <= _EASY:
            factor = min(factor * 2, most_coarse if resolved else most)
        elif steps > _HARD:
            factor = max(factor / 2, least)
        remaining = math.log(state.dual.gamma) - math.log(gamma)
        stages = 1 if failures >= 3 else round(remaining / math.log(factor))
        state = _predict(state, gamma if stages <= 1 else state.dual.gamma / math.exp(remaining / stages))
    return state


def _from_coarser(dual: Dual, final_pairs: int) -> State:
    """Solve on merged cells with the smallest γ that they resolve, and carry the potentials over."""
    shape = dual.pairs.shape
    sides = [side for side in (0, 1) if 2 * shape[side] > max(shape)]
    halves = {side: dual.merged(side) for side in sides}  # only that side is merged
    coarse = halves[0].merged(1) if len(sides) == 2 else halves[sides[0]]
    coarsest = max(coarse.pairs.shape) <= _COARSEST
    state = _first_state(coarse) if coarsest else _from_coarser(coarse, final_pairs)
    state, _ = _settle(continue_to(state, dual.gamma, resolved=True))
    if state.error > _LOST:
        return _first_state(dual)
    if state.dual.gamma == dual.gamma and _width(state) > _WIDE:  # the support has its final shape
        require_room(state.support_size / math.prod(coarse.pairs.shape) * final_pairs)
    gamma, potentials = state.dual.gamma, list(state.potentials)
    for side in sides:
        # Each cell lies as far above the c-transform of the other side as its group does.
        touching = halves.get(1 - side, dual).pairs.transform(side, state.potentials[1 - side])
        depth = state.potentials[side] - dual.pairs.restricted(touching, dual.volumes[side])
        potentials[side] = touching + np.repeat(depth, GROUP)[: shape[side]]
    return _roughly_balanced(dual.with_gamma(gamma).start(potentials[0], potentials[1], hessian=True))


def _roughly_balanced(state: State) -> State:
    """Remove the error that varies from cell to cell, if it is too large for Newton's method."""
    for side in (0, 1):
        if state.error > _UNBALANCED:
            state = balance(state, side, 0.4, passes=2, limit=state.reach)
    return state


def _first_state(dual: Dual) -> State:
    """Balance both sides once, at a γ so large that the cost hardly shapes the plan."""
    alpha = dual.pairs.transform(0, np.zeros(dual.pairs.shape[1]))
    beta = dual.pairs.transform(1, alpha)
    rows = np.arange(0, len(alpha), -(-len(alpha) // _COARSEST))
    sample = dual.pairs.taken(0, rows)
    panels = sample.all()
    reduced = -sample.excesses(panels, 0, len(panels.starts), plain_arguments(alpha[rows], beta))[0]
    reduced = reduced[(reduced > 0) & ~is_forbidden(reduced)]
    spread = float(np.median(reduced)) if len(reduced) else 0.0
    dual = dual.with_gamma(max(dual.gamma, min(dual.gamma * spread / dual.depth / 16, HUGE_FACTOR)))
    mean = dual.masses[0] / dual.volumes[0] / dual.volumes[1].sum()
    state = dual.start(alpha + dual.gamma * dual.kernel.argument_for(mean), beta)
    return balance(balance(state, 0, 0.7), 1, 0.7)


def _settle(state: State) -> tuple[State, int]:
    """Solve a stage roughly, and count the steps. Large plans get more care, as later steps cost more."""
    tol = min(max(3000 / (1 + state.totals.panels.offsets[-1]), 2e-3), _ROUGH)
    steps, later = 0, itertools.islice(ascend(state, tol), _STAGE_STEPS)
    while state.error > tol and (following := next(later, None)):
        state, steps = following, steps + 1
    return state, steps


def _predict(state: State, gamma: float) -> State:
    """Follow the tangent of the path of solutions to another γ."""
    dual, nudge = state.dual, 1e-5
    if not state.has_hessian:
        state = dual.at(*state.offsets, hessian=True)
    nudged = dual.with_gamma(dual.gamma * (1 - nudge)).at(*state.offsets)
    scale = (1 - gamma / dual.gamma) / nudge
    rows, cols = ((new - old) * scale for new, old in zip(nudged.residuals, state.residuals, strict=True))
    solve = LinearSolver().prepare(damped_hessian(state, 100 * dual.depth))
    step = solve((rows, cols), 0.01 * gamma / dual.gamma * np.abs(cols).sum())
    alpha, beta = (potential + change for potential, change in zip(state.potentials, step, strict=True))
    return _roughly_balanced(dual.with_gamma(gamma).start(alpha, beta, hessian=True))


def _width(state: State) -> float:
    """Return the width of the support along the side with fewer cells."""
    n, m = state.dual.pairs.shape
    return state.width * max(1.0, n / m)
