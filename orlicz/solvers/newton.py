"""Newton's method, for any Φ."""

import math
from collections.abc import Iterator

from orlicz.solvers.engine.ascent import ascend
from orlicz.solvers.engine.dual import State
from orlicz.solvers.interior_point import interior_point
from orlicz.solvers.loop import Iterate


def newton(state: State, tol: float) -> Iterator[Iterate]:
    """Take damped semismooth Newton steps on the dual, and if they are slow on the primal–dual system."""
    yield state
    steps, errors = ascend(state, tol), [state.error]
    # The error must fall to a quarter within this many steps. On a large problem the alternative costs more.
    window = 20 if math.prod(state.dual.pairs.shape) <= 2**18 else 60
    for state in steps:
        yield state
        errors.append(min(state.error, errors[-1]))
        if len(errors) > window and errors[-1] > errors[-1 - window] / 4:
            break
    if errors[-1] < 1e-14:  # rounding in the sums, which no method gets below
        return
    yield from interior_point(state, tol)
    yield state
    yield from steps  # a Φ with kinks defeats the interior-point method, and these steps may yet arrive
