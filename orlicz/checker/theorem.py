"""The theorem: a lower and an upper bound on the value, from the potentials alone.

Let K be the pairs of kept cells, A the pairs with a cell that is set aside, and s = (α + β − c)/γ. Put
D = ∫ α dμ + ∫ β dν − γ ∫_K Φ*(s) dλ. A plan with the exact marginals and the density t has the objective

    D + γ ∫_K Φ(t) + Φ*(s) − st dλ + γ ∫_A Φ(t) − st dλ.

Always Φ(t) − st ≥ −Φ*(s), which gives the lower bound. The upper one is the objective of a plan that is made
by rearrangement on K, and is μ⊗ν/m on A.
"""

from collections.abc import Callable
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

from .arithmetic import total
from .certificate import Refused
from .gap import on_product_plan, rearranged_gap
from .primitives import LIBRARY_ULPS
from .stated_problem import StatedProblem
from .trial_plan import TrialPlan

ASSUMPTIONS = (
    "Floats are IEEE 754 doubles, rounded to nearest, and NumPy multiplies matrices by sums of products.",
    f"NumPy's exp, log, sin, cos, arctan and tanh and Python's erf err by at most {LIBRARY_ULPS} ulps.",
    "Where they would not be real, sqrt, log and powers take |u| in place of u, and lambertw is -1.",
    "xlogx(u) is u*log(u), 0 times anything is 0, and a density is the positive part of its formula.",
)


class ProvedBracket(NamedTuple):
    """The value lies from `lower` to `upper`. The rest says what the gap is due to, and proves nothing."""

    lower: float
    upper: float
    quadrature: float
    rearrangement: float
    set_aside: float
    boxes: int


def check(certificate: SimpleNamespace, progress: Callable[[int], None] = lambda _: None) -> ProvedBracket:
    """Prove a bracket. `progress` is called often with the number of boxes, and may raise an exception."""
    try:
        with np.errstate(all="ignore"):
            return _bracket(StatedProblem(certificate), progress)
    except (RecursionError, MemoryError):
        raise Refused("A formula is nested too deeply, or is too long for the memory.") from None


def _bracket(problem: StatedProblem, progress: Callable[[int], None]) -> ProvedBracket:
    (mu, nu), gamma = problem.sides, problem.gamma
    constant = gamma * problem.phi.offset * total(problem.volumes[0]) * total(problem.volumes[1])
    linear = mu.potential_integral + nu.potential_integral + constant
    plan = TrialPlan(problem, progress)
    d, boxes = linear - gamma * plan.conjugate, sum(len(entry[0]) for entry in plan.boxes)
    aside = ~np.outer(np.isin(mu.cells, mu.kept), np.isin(nu.cells, nu.kept))
    conjugate, penalty = on_product_plan(problem, aside, lambda: progress(boxes))
    gap = rearranged_gap(problem, plan, lambda: progress(boxes)) if boxes else 0.0
    lower, upper = (d - gamma * conjugate).lo, (d + gamma * gap + gamma * penalty).hi
    if upper == np.inf:  # the plan μ⊗ν/m on all pairs may still have a finite objective
        upper = (linear + gamma * on_product_plan(problem, aside | True, lambda: progress(boxes))[1]).hi
    shares = d.hi - d.lo, gamma.hi * gap, gamma.hi * (conjugate + penalty)
    return ProvedBracket._make([*map(float, (lower, upper, *shares)), boxes])
