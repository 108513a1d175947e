"""The table of methods."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from orlicz.arguments import one_of
from orlicz.errors import InputError
from orlicz.solvers.engine.dual import State
from orlicz.solvers.methods.cyclic_projection import cyclic_projection
from orlicz.solvers.methods.fixed_point import fixed_point
from orlicz.solvers.methods.gauss_seidel import gauss_seidel
from orlicz.solvers.methods.gradient import gradient
from orlicz.solvers.methods.nesterov import nesterov
from orlicz.solvers.methods.newton import newton
from orlicz.solvers.methods.working_set import Iterate
from orlicz.young.functions import QuasiYoungFunction
from orlicz.young.regularizers import power_of, require_regularizer


@dataclass(frozen=True)
class Method:
    """A generator of states from a start and a tolerance, with its limits.

    `patience` is the number of steps without progress that count as a stall. `quadratic` methods take t²/2
    only, and like the paper they iterate on empty cells too. `multiscale` ones start coarse to fine.
    """

    steps: Callable[[State, float], Iterator[Iterate]]
    max_iter: int
    patience: int
    quadratic: bool = False
    multiscale: bool = False


METHODS = {
    "newton": Method(newton, 500, 200, multiscale=True),
    "gauss-seidel": Method(gauss_seidel, 20_000, 200),
    "cyclic-projection": Method(cyclic_projection, 200_000, 2000, quadratic=True),
    "gradient": Method(gradient, 200_000, 2000, quadratic=True),
    "fixed-point": Method(fixed_point, 200_000, 2000, quadratic=True),
    "nesterov": Method(nesterov, 200_000, 5000, quadratic=True),
}


def is_quadratic(phi: QuasiYoungFunction) -> bool:
    """Tell whether Φ is a multiple of t²."""
    return power_of(phi) == 2


def method_name(name: Any, phi: QuasiYoungFunction) -> str:
    """Resolve ``"auto"``, and refuse a Φ that the method cannot take."""
    name = "newton" if one_of(name, "method", ["auto", *METHODS]) == "auto" else name
    require_regularizer(phi)
    if METHODS[name].quadratic and not is_quadratic(phi):
        able = ", ".join(repr(other) for other, method in METHODS.items() if not method.quadratic)
        raise InputError(f"method {name!r} is for phi = t^2/2 only, not {phi.label}. Use {able} or 'auto'.")
    return name
