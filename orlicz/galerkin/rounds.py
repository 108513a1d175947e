"""What the methods of `solve_continuous` are asked for, and what each of their rounds returns."""

import math
from dataclasses import dataclass

from orlicz.bounds.bracket import Bounds
from orlicz.galerkin.polynomials import CellPolynomials
from orlicz.numerics import clock
from orlicz.solvers.solution import Solution


class Stopped(Exception):
    """A method can go no further. The message says why, as a sentence."""


class OutOfTime(Stopped):
    """The time is up, for all methods."""


@dataclass(frozen=True)
class Goal:
    """The tolerances on the gap, and the reading of the clock at which to stop."""

    rtol: float
    atol: float = 0.0
    deadline: float = math.inf

    def gap(self, value: float) -> float:
        """Return the gap that is asked for round `value`."""
        return max(self.rtol * abs(value), self.atol)

    def is_late(self, seconds: float = 0.0) -> bool:
        """Tell whether less than so much time is left."""
        return clock.now() + seconds > self.deadline

    def require_time(self, seconds: float = 0.0) -> None:
        """Stop unless so much time is left."""
        if self.is_late(seconds):
            raise OutOfTime("The time allowed by max_seconds is up, or too short for a finer mesh.")


@dataclass(frozen=True)
class Attempt:
    """A bracket, and what it comes from: piecewise polynomial `potentials`, or else the `solution` itself.

    `value` is the objective of the discretization, and `residual` the marginal error of its solve.
    """

    bounds: Bounds
    value: float
    solution: Solution
    potentials: tuple[CellPolynomials, CellPolynomials] | None = None
    residual: float = 0.0
    degree: int = 0

    @property
    def unknowns(self) -> int:
        """The number of coefficients of both potentials."""
        if self.potentials is None:
            return sum(self.solution.discrete.shape)
        return sum(potential.coefficients.size for potential in self.potentials)
