"""Newton's method, for any convex Φ."""

from collections.abc import Iterator

from orlicz.numerics.floats import FEW_EPS
from orlicz.solvers.engine.ascent import ascend
from orlicz.solvers.engine.continuation import stiffened_start
from orlicz.solvers.engine.dual import State
from orlicz.solvers.iterate import Iterate
from orlicz.solvers.methods.proximal_steps import proximal_steps
from orlicz.young.regularizers import degeneracy

_WINDOW, _GAIN = 12, 10  # in so many steps the error must fall by this factor, or proximal steps are faster


def newton(state: State, tol: float) -> Iterator[Iterate]:
    """Take damped semismooth Newton steps on the dual, and if they are slow or stiffened, proximal steps."""
    if not state.dual.kernel.sigma:
        yield state
        problem, errors = state.dual, [max(state.error, state.misfit)]
        for state in () if degeneracy(problem.kernel.phi) else ascend(state, tol):  # noqa: B020
            yield state
            errors.append(min(max(state.error, state.misfit), errors[-1]))
            if len(errors) > _WINDOW and errors[-1] > errors[-1 - _WINDOW] / _GAIN:
                break
        if errors[-1] < 10 * FEW_EPS:  # rounding in the sums, which no method gets below
            return
        state = stiffened_start(problem)
    yield from proximal_steps(state, tol)
