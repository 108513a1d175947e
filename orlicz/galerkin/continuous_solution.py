"""The result of `solve_continuous`."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from orlicz.arguments import float_array
from orlicz.bounds.bracket import ESTIMATED, Bounds
from orlicz.bounds.potentials import PointFunction, potential_functions
from orlicz.display import Displayed, Summary, outward, supported_digits
from orlicz.errors import InputError
from orlicz.galerkin.polynomials import CellPolynomials
from orlicz.geometry.points import as_points, join_coordinates
from orlicz.numerics.arrays import Array, Mask
from orlicz.solvers.solution import Solution
from orlicz.transport.problem import Problem


@dataclass(frozen=True, repr=False, kw_only=True)
class Round(Bounds):
    """The narrowest bracket after one mesh of `solve_continuous`.

    Attributes
    ----------
    degree, unknowns : int
        The degree of the potentials on that mesh, and the number of their coefficients.
    seconds : float
        The time since the start.
    """

    degree: int
    unknowns: int
    seconds: float


@dataclass(frozen=True, repr=False, eq=False)
class ContinuousSolution(Displayed):
    """The value of a continuous problem between two bounds, with its potentials and plan as functions.

    Only the value is bounded. The errors of the functions are about the square root of the gap.

    Attributes
    ----------
    problem : Problem
    bounds : Bounds
    value : float
        The middle of the bracket, if that is finite. On a level of a study, the objective of (P*).
    converged : bool
        Whether the gap is within the tolerance. On a level of a study, whether its solve converged.
    reason : str
        What ended the run.
    history : tuple of Round
        The bracket after each mesh.
    discrete_solution : Solution
        A solution on piecewise constant cells: the first, or the best one if no higher degree did better.
    """

    problem: Problem
    bounds: Bounds
    value: float
    converged: bool
    reason: str
    history: tuple[Round, ...]
    discrete_solution: Solution
    polynomials: tuple[CellPolynomials, CellPolynomials] | None

    @cached_property
    def functions(self) -> tuple[PointFunction, PointFunction]:
        """The potentials, at points ``(..., d)`` of their domains.

        :meta private:
        """
        if self.polynomials is None:
            return potential_functions(self.discrete_solution)
        return self.polynomials[0].at, self.polynomials[1].at

    def alpha(self, *x: ArrayLike) -> Any:
        """Return α at points, or like a density at one array for each coordinate. Outside it is NaN."""
        return self._potential(0, x)

    def beta(self, *y: ArrayLike) -> Any:
        """Return β, as `alpha` does. The two are normalized to ∫ α dμ = ∫ β dν."""
        return self._potential(1, y)

    def plan(self, x: ArrayLike, y: ArrayLike) -> Any:
        r"""Return the plan's density relative to the reference measure, which is 0 outside the domains.

        .. math:: \pi(x, y) = (\tilde\Phi^*)'\Big(\frac{\alpha(x) + \beta(y) - c(x, y)}{\gamma}\Big)

        Like a cost, this broadcasts, and in more than one dimension takes the coordinates on the last axis.
        Without potentials of a higher degree it is the piecewise constant plan of `discrete_solution`.
        """
        first, second = self._points(0, [x]), self._points(1, [y])
        try:
            shape = np.broadcast_shapes(first.shape[:-1], second.shape[:-1])
        except ValueError:
            raise InputError("x and y do not broadcast. For all pairs, pass x[:, None] and y.") from None
        inside, found = self._inside(0, first) & self._inside(1, second), np.zeros(shape)

        def chosen(values: Array, *more: int) -> Array:
            return np.broadcast_to(values, (*shape, *more))[inside]

        pairs = [chosen(points, points.shape[-1]) for points in (first, second)]
        if inside.any() and self.polynomials is None:
            found[inside] = self._on_cells(*pairs)
        elif inside.any():
            slack = chosen(self._at(0, first) + self._at(1, second)) - self.problem.cost(*pairs)
            found[inside] = self.problem.phi.conjugate().derivative(slack / self.problem.gamma)
        return found if shape else float(found)

    @property
    def verdict(self) -> str:
        """The outcome in a sentence, with only those digits of the value that the bracket supports."""
        digits, ends = supported_digits(self.bounds.lower, self.bounds.upper), self._ends(self.bounds)
        found = "the value lies in [{}, {}]".format(*ends)
        if digits:
            unit = 10.0 ** (math.floor(math.log10(abs(self.value))) + 1 - digits)
            found = f"the value is {self.value:#.{digits}g} ± {unit:.0e}".replace(". ±", " ±")
        if self.converged:
            return f"Converged: {found}. {ESTIMATED}"
        return f"Not converged: {found}. {ESTIMATED} {self.reason}"

    def table(self) -> list[dict[str, Any]]:
        """Return one dict of plain values for each round."""
        keys = ("degree", "unknowns", "lower", "upper", "gap", "quadrature_error", "seconds")
        return [{key: getattr(entry, key) for key in keys} for entry in self.history]

    def _points(self, side: int, given: Any) -> Array:
        dim, name = self.problem.cost.dims[side], "xy"[side]
        if len(given) == dim:
            return join_coordinates([float_array(values, name) for values in given])
        if len(given) != 1:
            raise InputError(
                f"{name} must be one array of points, or one array for each of {dim} coordinates."
            )
        return as_points(given[0], dim, name)

    def _inside(self, side: int, points: Array) -> Mask:
        domain = (self.problem.mu, self.problem.nu)[side].domain
        return domain.contains(points.reshape(-1, domain.dim)).reshape(points.shape[:-1])

    def _at(self, side: int, points: Array) -> Array:
        values = np.full(points.shape[:-1], np.nan)
        if (inside := self._inside(side, points)).any():
            values[inside] = self.functions[side](points[inside])
        return values

    def _potential(self, side: int, given: Any) -> Any:
        values = self._at(side, self._points(side, given))
        return values if values.ndim else float(values)

    def _on_cells(self, x: Array, y: Array) -> Array:
        discrete, found = self.discrete_solution.discrete, np.zeros(len(x))
        assert discrete.meshes is not None
        i, j = discrete.meshes[0].locate(x), discrete.meshes[1].locate(y)
        for rows, block in self.discrete_solution.plan_blocks():
            place = np.full(discrete.shape[0], -1)
            place[rows] = np.arange(len(rows))
            if (here := place[i] >= 0).any():
                found[here] = block[place[i[here]], j[here]]
        return np.divide(found, discrete.volumes[0][i] * discrete.volumes[1][j], out=found, where=found > 0)

    @staticmethod
    def _ends(bounds: Bounds) -> tuple[str, str]:
        digits = supported_digits(bounds.lower, bounds.upper) + 2
        return outward("lower", bounds.lower, digits), outward("upper", bounds.upper, digits)

    def _summary(self) -> Summary:
        rows = [
            [r.degree, r.unknowns, *self._ends(r), f"{r.gap:.1e}", f"{r.seconds:.2f}"] for r in self.history
        ]
        columns = ["degree", "unknowns", "lower", "upper", "gap", "seconds"]
        return Summary(self.problem.title or "The continuous value", (), columns, rows, [self.verdict])


def on_cells(solution: Solution | ContinuousSolution) -> Solution:
    """Return the solution on piecewise constant cells that is, or goes with, `solution`."""
    return solution.discrete_solution if isinstance(solution, ContinuousSolution) else solution
