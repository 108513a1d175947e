"""The table of methods."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from orlicz.arguments import one_of
from orlicz.errors import InputError
from orlicz.solvers.engine.dual import State
from orlicz.solvers.engine.layout import Layout
from orlicz.solvers.iterate import Iterate
from orlicz.solvers.methods.cyclic_projection import cyclic_projection
from orlicz.solvers.methods.fixed_point import fixed_point
from orlicz.solvers.methods.gauss_seidel import gauss_seidel
from orlicz.solvers.methods.gradient import gradient
from orlicz.solvers.methods.nesterov import nesterov
from orlicz.solvers.methods.newton import newton
from orlicz.solvers.methods.simplex import simplex
from orlicz.solvers.starts import given_start, newton_start, zero_start
from orlicz.transport.discrete import DiscreteProblem
from orlicz.young.regularizers import power_of

Steps = Callable[[Layout, Any, float], Iterator[Iterate]]


@dataclass(frozen=True)
class Method:
    """A generator of iterates from a problem, the user's start and a tolerance, with its limits.

    `patience` is the number of steps without progress that count as a stall. `quadratic` methods take t²/2
    only, and like the paper they iterate on empty cells too.
    """

    steps: Steps
    max_iter: int
    patience: int
    quadratic: bool = False


def _from_zero(method: Callable[[State, float], Iterator[Iterate]]) -> Steps:
    return lambda layout, start, tol: method(
        zero_start(layout) if start is None else given_start(layout, start), tol
    )


METHODS = {
    "newton": Method(lambda layout, start, tol: newton(newton_start(layout, start), tol), 500, 50),
    "gauss-seidel": Method(_from_zero(gauss_seidel), 20_000, 200),
    "cyclic-projection": Method(_from_zero(cyclic_projection), 200_000, 2000, quadratic=True),
    "gradient": Method(_from_zero(gradient), 200_000, 2000, quadratic=True),
    "fixed-point": Method(_from_zero(fixed_point), 200_000, 2000, quadratic=True),
    "nesterov": Method(_from_zero(nesterov), 200_000, 5000, quadratic=True),
    "simplex": Method(lambda layout, start, tol: simplex(layout, tol), 500, 50),
}


def is_quadratic(discrete: DiscreteProblem) -> bool:
    """Tell whether the penalty is a positive multiple of t²."""
    return discrete.gamma > 0 and power_of(discrete.phi) == 2


def method_name(name: Any, discrete: DiscreteProblem) -> str:
    """Resolve ``"auto"``, and refuse a problem that the method cannot take."""
    if one_of(name, "method", ["auto", *METHODS]) == "auto":
        return "newton" if discrete.gamma else "simplex"
    if (cause := obstacle(name, discrete)) is not None:
        able = ", ".join(repr(other) for other in METHODS if obstacle(other, discrete) is None)
        raise InputError(f"method {name!r} {cause}. Use {able} or 'auto'.")
    return str(name)


def obstacle(name: str, discrete: DiscreteProblem) -> str | None:
    """Say why a method cannot take a problem, or return None if it can."""
    if name == "simplex" or not discrete.gamma:
        return "is for gamma = 0 only" if discrete.gamma else None if name == "simplex" else "needs gamma > 0"
    if METHODS[name].quadratic and not is_quadratic(discrete):
        return f"is for phi = t^2/2 only, not {discrete.phi.label}"
    if name == "gauss-seidel" and (flats := discrete.phi.evaluator.flats()):
        return "needs a strictly convex phi, and {} is affine from t = {:g} to {:g}".format(
            discrete.phi.label, *flats[0]
        )
    return None
