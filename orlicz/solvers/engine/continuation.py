"""A starting point for Newton's method: coarse to fine, and from much smoothing to little.

Newton's method is fast while the support is several cells wide and the start is close. So the smoothing is
lowered on the coarsest cells that still resolve the support, and the cells are refined when they no longer
do. The smoothing is γ, or for the start of proximal steps the weight γσ of the stiffening that is added to
γΦ.
"""

import math
from dataclasses import replace

import numpy as np

from orlicz.numerics.arrays import Array, dot
from orlicz.numerics.floats import FEW_EPS, HUGE_FACTOR
from orlicz.solvers.engine.ascent import damped_hessian, solved
from orlicz.solvers.engine.balance import balance
from orlicz.solvers.engine.dual import Dual, State
from orlicz.solvers.engine.pairs import GROUP, plain_arguments
from orlicz.solvers.engine.passes import require_room
from orlicz.solvers.kernels.panel_types import is_forbidden
from orlicz.solvers.linear.conjugate_gradients import LinearSolver

_COARSEST = 32  # cells on a side
_WIDE = 8.0  # pairs in a row; a narrower support calls for finer cells before less smoothing
_ROUGH = 0.1  # marginal error to which the stages are solved
_STAGE_STEPS = 12  # a stage that needs more has too little smoothing for Newton's method
_LOST, _UNBALANCED = 0.5, 1.5  # errors from which coarse potentials are no help, and Newton steps are none
_EASY, _HARD = 2, 6  # Newton steps of a stage after which the smoothing falls faster, or slower
_FACTORS = (4.0, 8.0, 16, 1e4)  # by which it falls: least, first, most on coarse cells, and most
_TIED = 0.85  # a support that keeps this share of its width over a stage is held open by ties
_IDLE = 0.75  # if it keeps this share of its pairs, less stiffening only makes the steps harder
_FIRST_DEPTH = 1 / 16  # of the cost's spread; the first support then fills a good part of each row
_LEAST_SMOOTHING = 1e-12  # of the first, where only the cells are to limit it
_FAR = 30  # with γ this far below the onset of ties, the plan jumps at the edge of their region
_CHEAP, _WALL = 0.02, 1e8  # a cost so many times above the cheapest share of them stands for +∞


class TooSteep(Exception):
    """Newton's method on the dual alone would be slow from here on."""


def cold_start(dual: Dual) -> State:
    """Return a state of `dual` close to its solution."""
    return continue_to(_start_on(dual), dual.gamma)


def stiffened_start(dual: Dual) -> State:
    """Roughly solve `dual` with Φ stiffened, for the least σ that the cells resolve."""
    typical = math.prod(dot(m, m / v) for m, v in zip(dual.masses, dual.volumes, strict=True)) / dual.mass**3
    resolving = 2 * _FIRST_DEPTH * _spread(dual)[2] / dual.kernel.mean / dual.gamma
    sigma = min(max(resolving, dual.kernel.stiffness(typical)) or 1 / typical, HUGE_FACTOR)
    return _sparingly_smoothed(replace(dual, kernel=dual.kernel.stiffened(sigma)))


def resolved_start(dual: Dual) -> State:
    """Roughly solve `dual` at the least γ that the cells resolve, whatever its own."""
    return _sparingly_smoothed(
        dual.with_gamma(2 * _FIRST_DEPTH * (_spread(dual)[2] or 1.0) / dual.kernel.mean)
    )


def warm_start(state: State, gamma: float) -> State:
    """Continue from potentials that were carried over from another mesh, unless they prove to be no help."""
    if state.error > _ROUGH:
        state, _ = _settle(state)
    if state.error <= _ROUGH:
        return continue_to(state, gamma)
    return cold_start(state.dual.with_gamma(gamma))


def continue_to(state: State, least: float, resolved: bool = False, sparing: bool = False) -> State:
    """Lower the smoothing in stages to `least`, whose stage is left unsolved.

    If `resolved`, stop where these cells no longer resolve the plan: its support is narrow, or no longer
    follows the smoothing. If `sparing` too, the smoothing is only lowered to save pairs.
    """
    (slowest, factor, most_coarse, most), width = _FACTORS, np.inf
    good = state
    while state.dual.smoothing > least * (1 + FEW_EPS) and state.error < np.inf:
        state, steps = _settle(state)
        if state.error > _ROUGH:
            if resolved:
                return good
            raise TooSteep
        before, width = width, _width(state)
        if sparing and before < np.inf and _IDLE * good.support_size < state.support_size:
            return good
        good = state
        tied = _TIED * before < width < min(state.dual.pairs.shape) / 2
        if resolved and tied and not sparing and width > _WIDE and state.dual.smoothing > _FAR * least:
            raise TooSteep
        if resolved and (width <= _WIDE or tied):
            break
        if steps <= _EASY:
            factor = min(factor * 2, most_coarse if resolved else most)
        elif steps > _HARD:
            factor = max(factor / 2, slowest)
        remaining = math.log(state.dual.smoothing) - math.log(least)
        stages = round(remaining / math.log(factor))
        state = _predict(state, least if stages <= 1 else state.dual.smoothing / math.exp(remaining / stages))
    return state


def _sparingly_smoothed(dual: Dual) -> State:
    """Lower the smoothing of `dual` for as long as that narrows the support, and the cells resolve it."""
    least = dual.with_smoothing(_LEAST_SMOOTHING * dual.smoothing)
    return _settle(
        continue_to(_start_on(least, dual.smoothing), least.smoothing, resolved=True, sparing=True)
    )[0]


def _start_on(dual: Dual, first: float | None = None, final_pairs: int = 0) -> State:
    """Solve on merged cells with the least smoothing that they resolve, and carry the potentials over."""
    shape, final_pairs = dual.pairs.shape, final_pairs or math.prod(dual.pairs.shape)
    if not dual.mergeable or max(shape) <= _COARSEST:
        return _first_state(dual, first)
    sides = [side for side in (0, 1) if 2 * shape[side] > max(shape)]
    halves = {side: dual.merged(side) for side in sides}  # only that side is merged
    coarse = halves[0].merged(1) if len(sides) == 2 else halves[sides[0]]
    state = _start_on(coarse, first, final_pairs)
    state, _ = _settle(continue_to(state, dual.smoothing, resolved=True, sparing=first is not None))
    if state.error > _LOST:
        return _first_state(dual, first)
    if state.dual.smoothing == dual.smoothing and _width(state) > _WIDE:  # the support has its final shape
        require_room(state.support_size / math.prod(coarse.pairs.shape) * final_pairs)
    potentials = list(state.potentials)
    for side in sides:
        # Each cell lies as far above the c-transform of the other side as its group does.
        touching = halves.get(1 - side, dual).pairs.transform(side, state.potentials[1 - side])
        depth = state.potentials[side] - dual.pairs.restricted(touching, dual.volumes[side])
        potentials[side] = touching + np.repeat(depth, GROUP)[: shape[side]]
    fine = replace(dual, gamma=state.dual.gamma, kernel=state.dual.kernel)
    return _roughly_balanced(fine.start(potentials[0], potentials[1], hessian=True))


def _roughly_balanced(state: State) -> State:
    """Remove the error that varies from cell to cell, if it is too large for Newton's method."""
    for side in (0, 1):
        if state.error > _UNBALANCED:
            state = balance(state, side, 0.4, passes=2, limit=state.reach)
    return state


def _spread(dual: Dual) -> tuple[Array, Array, float]:
    """Return potentials that touch the cost in every row and column, and its typical height above them."""
    rows = np.arange(0, dual.pairs.shape[0], -(-dual.pairs.shape[0] // _COARSEST))
    alpha = dual.pairs.transform(0, np.zeros(dual.pairs.shape[1]))
    beta = dual.pairs.transform(1, alpha)
    sample = dual.pairs.taken(0, rows)
    panels = sample.all()
    reduced = -sample.excesses(panels, 0, len(panels.starts), plain_arguments(alpha[rows], beta))
    reduced = reduced[(reduced > 0) & ~is_forbidden(reduced)]
    if not len(reduced):
        return alpha, beta, 0.0
    return (
        alpha,
        beta,
        float(np.median(reduced[reduced <= _WALL * np.quantile(reduced, _CHEAP, method="lower")])),
    )


def _first_state(dual: Dual, smoothing: float | None) -> State:
    """Balance both sides once, by default at a γ so large that the cost hardly shapes the plan."""
    alpha, beta, spread = _spread(dual)
    large = min(dual.gamma * _FIRST_DEPTH * spread / dual.depth, HUGE_FACTOR)
    dual = dual.with_smoothing(smoothing or max(dual.gamma, large))
    state = dual.start(alpha + dual.gamma * dual.even_argument(0), beta)
    return balance(balance(state, 0, 0.7), 1, 0.7)


def _settle(state: State) -> tuple[State, int]:
    """Solve a stage roughly, and count the steps. Large plans get more care, as later steps cost more."""
    tol = min(max(3000 / (1 + state.totals.panels.offsets[-1]), 2e-3), _ROUGH)
    return solved(state, tol, _STAGE_STEPS) if state.error > tol else (state, 0)


def _predict(state: State, smoothing: float) -> State:
    """Follow the tangent of the path of solutions to another smoothing."""
    dual, nudge, ratio = state.dual, 1e-5, smoothing / state.dual.smoothing
    if not state.has_hessian:
        state = dual.at(*state.offsets, hessian=True)
    nudged = dual.with_smoothing(dual.smoothing * (1 - nudge)).at(*state.offsets)
    scale = (1 - ratio) / nudge
    rows, cols = ((new - old) * scale for new, old in zip(nudged.residuals, state.residuals, strict=True))
    hessian = damped_hessian(state, 100 * dual.depth)
    step = LinearSolver().solve(hessian, (rows, cols), 0.01 * ratio * np.abs(cols).sum())
    alpha, beta = (potential + change for potential, change in zip(state.potentials, step, strict=True))
    return _roughly_balanced(dual.with_smoothing(smoothing).start(alpha, beta, hessian=True))


def _width(state: State) -> float:
    """Return the width of the support along the side with fewer cells."""
    n, m = state.dual.pairs.shape
    return state.width * max(1.0, n / m)
