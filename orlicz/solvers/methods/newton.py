"""Newton's method, for any Φ."""

import math
from collections.abc import Iterator

from orlicz.numerics.floats import FEW_EPS
from orlicz.solvers.engine.ascent import ascend
from orlicz.solvers.engine.dual import State
from orlicz.solvers.methods.interior_point import interior_point
from orlicz.solvers.methods.working_set import Iterate

# Steps within which the error must fall to a quarter. On more than _LARGE pairs the alternative costs more.
_WINDOW, _LARGE_WINDOW, _LARGE = 20, 60, 2**18


def newton(state: State, tol: float) -> Iterator[Iterate]:
    """Take damped semismooth Newton steps on the dual, and if they are slow on the primal–dual system."""
    yield state
    steps, errors = ascend(state, tol), [state.error]
    window = _WINDOW if math.prod(state.dual.pairs.shape) <= _LARGE else _LARGE_WINDOW
    for state in steps:
        yield state
        errors.append(min(state.error, errors[-1]))
        if len(errors) > window and errors[-1] > errors[-1 - window] / 4:
            break
    if errors[-1] < 10 * FEW_EPS:  # rounding in the sums, which no method gets below
        return
    yield from interior_point(state, tol)
    yield state
    yield from steps  # a Φ with kinks defeats the interior-point method, and these steps may yet arrive
