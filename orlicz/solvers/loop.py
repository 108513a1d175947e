"""The iteration loop that all methods share: stopping rule, history, callback and detection of stalls."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from orlicz.numerics import clock
from orlicz.numerics.arrays import read_only
from orlicz.numerics.floats import FEW_EPS
from orlicz.solvers.history import History, Step
from orlicz.solvers.iterate import Iterate

_RECORD = 0.999  # an error must fall by this factor to count as progress, and not as rounding


@dataclass(frozen=True)
class Outcome:
    """How an iteration ended."""

    last: Iterate
    history: History
    converged: bool
    reason: str


def iterate(
    steps: Iterator[Iterate],
    tol: float,
    max_iter: int,
    patience: int,
    constant: float,
    began: float,
    observe: Callable[[Step, Iterate], bool],
) -> Outcome:
    """Follow a method, whose first item is its start, until one of the stopping rules applies.

    It has stalled if for `patience` steps, and for a third of all so far, neither the marginal error nor the
    dual value has set a record. `observe` sees every step and may stop the run. `constant` is added to
    dual values.
    """
    rows: list[tuple[float, float, float, float]] = []
    best_error, best_dual, last_record = math.inf, -math.inf, 0
    converged, ending = False, "stalled, as no step improves on the last within floating-point accuracy"
    for k, state in enumerate(steps):
        error, dual_value = state.error, state.dual_value
        rows.append((error, state.violation, dual_value + constant, clock.now() - began))
        interrupted = observe(Step(k, *rows[-1]), state)
        if error < _RECORD * best_error or dual_value - 10 * FEW_EPS * abs(dual_value) > best_dual:
            best_error, best_dual, last_record = min(error, best_error), max(dual_value, best_dual), k
        if error <= tol and state.misfit <= tol and math.isfinite(state.value + dual_value):
            converged = True
        elif interrupted:
            ending = "was stopped by the callback"
        elif k >= max_iter:
            ending = f"reached max_iter = {max_iter}"
        elif k - last_record >= max(patience, k // 3):
            ending = f"stalled, with no progress in the last {k - last_record} steps"
        else:
            continue
        break
    history = History(*read_only(np.array(rows).T.copy()))
    if converged:
        return Outcome(state, history, True, f"The marginal error {error:.2g} is within tol = {tol:g}.")
    if error == math.inf:
        flaw = "The plan overflows; rescale the masses or raise gamma"
    elif error <= tol:
        flaw = f"The marginals hold, but the plan misses optimality by {state.misfit:.2g}"
    else:
        flaw = f"The marginal error is {error:.2g}, above tol = {tol:g}"
    return Outcome(state, history, False, f"The iteration {ending}. {flaw}.")
