"""The best constant to add to α on each row of a sum of conjugates. Every constant gives a lower bound."""

from functools import partial

import numpy as np

from orlicz.bounds.marginal import highest_excess
from orlicz.numerics.arrays import Array, Indices
from orlicz.numerics.floats import FEW_EPS, TINY
from orlicz.transport.problem import Problem
from orlicz.young.regularizers import finite_origin

_MOST_STEPS = 30  # Newton's method needs two or three, and bisection the rest where the plan is thin


def best_shifts(
    problem: Problem, terms: tuple[Indices, Array, Array], masses: Array, tolerance: float
) -> tuple[Array, Array]:
    """Return θ near the maximum of θ·mass − γ Σ w (Φ̃*((s + θ)/γ) + Φ(0)) in each row, and that penalty.

    `terms` are the rows, the excesses s and the weights w. The maximum is missed by about `tolerance` in all.
    """
    (rows, excesses, weights), gamma, phi = terms, problem.gamma, problem.phi
    add_up, floor = partial(np.bincount, rows, minlength=len(masses)), finite_origin(phi)
    highest = np.full(len(masses), -np.inf)
    np.maximum.at(highest, rows, excesses)
    # Here no term exceeds the mean density, so the row has too little mass.
    low = gamma * phi.derivative(np.clip(masses / add_up(weights), TINY, phi.domain_end / 2)) - highest
    top = high = np.full(len(masses), np.inf)
    if phi.evaluator.max_slope < np.inf:
        top = highest_excess(problem, high) - highest - 4 * FEW_EPS * np.abs(highest)
    low, shift = np.minimum(low, top), np.minimum(top, 0)
    best, least = shift, high
    for _ in range(_MOST_STEPS):
        value, density, curvature = phi.conjugate().jet((excesses + shift[rows]) / gamma)
        penalty, mass = gamma * add_up(weights * (value + floor)), add_up(weights * density)
        better = penalty - shift * masses < least - best * masses
        best, least = np.where(better, shift, best), np.where(better, penalty, least)
        short = mass < masses
        low, high = np.where(short, np.maximum(low, shift), low), np.where(short, high, shift)
        # A step on the logarithm of the mass, which is exact for t log t.
        proposal = shift + gamma * mass / add_up(weights * curvature) * np.log(masses / mass)
        further = np.where(top < np.inf, top, 2 * shift + gamma)
        fallback = np.where(shift < low, low, np.where(high < np.inf, (low + high) / 2, further))
        proposal = np.where(
            (low <= proposal) & (proposal <= np.minimum(high, top)),
            proposal,
            np.where(mass < np.inf, fallback, low),
        )
        if np.abs((masses - mass) * (proposal - shift)).sum() <= 2 * tolerance:
            break
        shift = proposal
    return best, least
