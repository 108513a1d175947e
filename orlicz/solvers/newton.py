"""Newton's method, for any Φ."""

from collections.abc import Iterator

from orlicz.solvers.engine.ascent import ascend
from orlicz.solvers.engine.dual import State
from orlicz.solvers.interior_point import interior_point
from orlicz.solvers.loop import Iterate

_WINDOW = 20  # steps in which the marginal error must fall to a quarter


def newton(state: State, tol: float) -> Iterator[Iterate]:
    """Take damped semismooth Newton steps on the dual; if they are slow, go over to the primal–dual system."""
    yield state
    steps, errors = ascend(state, tol), [state.error]
    for state in steps:  # noqa: B020 - the last state is needed below
        yield state
        errors.append(min(state.error, errors[-1]))
        if len(errors) > _WINDOW and errors[-1] > errors[-1 - _WINDOW] / 4:
            break
    yield from interior_point(state, tol)
    yield state
    yield from steps  # a Φ with kinks defeats the interior-point method, and these steps may yet arrive
