"""Maximizing the dual over one side: for each cell, a monotone equation in one unknown."""

import numpy as np

from orlicz.numerics.arrays import Array
from orlicz.numerics.floats import EPS
from orlicz.solvers.engine.dual import State
from orlicz.solvers.engine.pairs import sided
from orlicz.solvers.kernels.panel_types import TABLE


@np.errstate(all="ignore")
def balance(
    state: State,
    side: int,
    tolerance: float,
    passes: int = 100,
    limit: float = np.inf,
    relative: bool = False,
) -> State:
    """Move the potentials of `side` until its marginal is right to `tolerance`, relative to each cell's mass.

    All cells take Newton steps together, one pass over the pairs per step, inside brackets that fall back to
    bisection. For t log t the step is taken on the logarithm of the mass, and is exact. Otherwise a cell
    rises by at most `limit` beyond its first pair in a step: with few `passes` an overshoot would stay.
    Unless `relative`, a mass below the rounding of the total counts as right.
    """
    dual, own, other = state.dual, state.offsets[side], state.offsets[1 - side]
    wanted = dual.masses[side]
    allowed = tolerance * wanted + EPS / 2 * (
        wanted if relative or dual.kernel.sensitive else dual.mass / len(wanted)
    )
    low, high = np.full(len(own), -np.inf), np.full(len(own), np.inf)
    floor: Array | None = None
    stride, last_step, earlier_step = np.full(len(own), dual.depth), high, high
    exponent = dual.kernel.form.exponent
    limit = np.inf if exponent == np.inf else limit
    for _ in range(passes):
        mass, curvature = state.totals.masses[side], state.totals.curvatures[side]
        short = mass < wanted
        low, high = np.where(short, own, low), np.where(short, high, own)
        unsettled = ~(np.abs(mass - wanted) <= allowed) & ~(high - low <= 2 * np.spacing(np.abs(own)))
        if not unsettled.any():
            break
        # The model is mass ∝ (α − α₀)^κ, with the conjugate's own κ, for which a step down cannot overshoot.
        logarithm = np.log(wanted / mass)
        modelled = logarithm if exponent == np.inf else exponent * np.expm1(logarithm / exponent)
        modelled = np.minimum(modelled, logarithm + 3) if dual.kernel.form.kind == TABLE else modelled
        proposal = own + mass / curvature * modelled
        bracketed = np.isfinite(high - low)
        slow = np.abs(proposal - own) > earlier_step / 2
        lost = unsettled & ~((low < proposal) & (proposal < high) & ~(slow & (bracketed | ~short)))
        if (lost & ~bracketed).any():
            floor = _floor(state, side) if floor is None else floor
            stride = np.where(lost, 2 * stride, stride)
            up = np.where(own < floor, floor, own + np.maximum(stride, own - floor))
            down = np.where(own > floor, floor, own - np.maximum(stride, 4 * np.spacing(np.abs(own))))
            proposal = np.where(lost, np.where(short, up, down), proposal)
            proposal = np.minimum(proposal, np.maximum(own, floor) + limit)
        else:
            proposal = np.minimum(proposal, own + limit)
        proposal = np.where(lost & bracketed, (low + high) / 2, proposal)
        proposal = np.where(unsettled & np.isfinite(proposal), proposal, own)
        earlier_step, last_step, own = last_step, np.abs(proposal - own), proposal
        state = dual.at(*sided(side, own, other))
    return state


def _floor(state: State, side: int) -> Array:
    """Return offsets at which no cell is empty and none has too much: its best pair has the mean density."""
    dual = state.dual
    touching = dual.pairs.transform(side, state.potentials[1 - side]) - dual.anchors[side]
    return touching + dual.gamma * dual.even_argument(side)
