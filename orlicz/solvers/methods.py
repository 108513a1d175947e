"""The table of methods."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from orlicz.solvers.cyclic_projection import cyclic_projection
from orlicz.solvers.engine.dual import State
from orlicz.solvers.fixed_point import fixed_point
from orlicz.solvers.gauss_seidel import gauss_seidel
from orlicz.solvers.gradient import gradient
from orlicz.solvers.loop import Iterate
from orlicz.solvers.nesterov import nesterov
from orlicz.solvers.newton import newton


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
