"""Moving a pole of each density to 0, the one point that floats let cells shrink toward without end.

Beside the pole of x^(−1/4), eight digits of the value take cells of width 1e-18. A formula is translated
exactly, so the moved problem has the same value.
"""

from dataclasses import replace

import numpy as np
import sympy

from orlicz.densities.density import Density
from orlicz.galerkin.line.line_problem import LineProblem
from orlicz.galerkin.polynomials import CellPolynomials
from orlicz.galerkin.rounds import Attempt
from orlicz.geometry.boxes import Interval
from orlicz.numerics.arrays import Array
from orlicz.numerics.floats import EPS, FEW_EPS
from orlicz.transport.problem import Problem

_NEAR = np.array([1e-10, 1e-7])  # two distances from a break, as shares of the domain
_RISING = 1.2  # ratio of the densities there that shows a pole, even a logarithmic one


def poles_of(setting: LineProblem) -> list[sympy.Expr]:
    """Return for each side the steepest pole of a formula, or 0."""
    found = []
    for side, breaks in enumerate(setting.breaks):
        density, place = setting.density(side), 0.0
        if density.expr is not None:
            beside = density(breaks[:, None, None] + np.outer([-1, 1], _NEAR) * np.ptp(breaks)).max(axis=1)
            rises = np.nan_to_num(beside[:, 0] / beside[:, 1], posinf=0)
            place = breaks[rises.argmax()] if rises.max() > _RISING else 0.0
        # Prefer the number that the formula holds, such as 3/10 or 1/π, to the float beside it.
        meant = sympy.nsimplify(place, [sympy.pi], tolerance=EPS)
        found.append(meant if abs(meant - place) <= FEW_EPS * abs(place) else sympy.Rational(place))
    return found


def translated(problem: Problem, origins: list[sympy.Expr]) -> Problem:
    """Return the problem in coordinates that start from `origins`."""
    x, sides = sympy.Symbol("x", real=True), []
    for density, origin in zip((problem.mu, problem.nu), origins, strict=True):
        if origin and density.expr is not None:
            ends = density.domain.bounds[0] - float(origin)
            ends[np.abs(ends) <= FEW_EPS * abs(float(origin))] = 0
            # Multiplied out, 1 − (x + 1)² no longer cancels.
            expr = density.expr.xreplace({x: x + origin})
            expr = expr.replace(
                lambda part: part.is_Add and not part.subs(x, 0) and part.is_polynomial(x), sympy.expand
            )
            density = Density(expr, Interval(*ends), normalize=density.mass == 1)
        sides.append(density)
    cost, (first, second) = problem.cost, map(float, origins)

    def moved(x: Array, y: Array) -> Array:
        return cost(np.add(x, first)[..., None], np.add(y, second)[..., None])

    symbols = sympy.symbols(cost.variables, real=True)
    shifts = {symbol: symbol + origin for symbol, origin in zip(symbols, origins, strict=True)}
    return problem.replace(
        mu=sides[0], nu=sides[1], cost=moved if cost.formula is None else cost.formula.xreplace(shifts)
    )


def translated_back(attempt: Attempt, origins: list[sympy.Expr]) -> Attempt:
    """Return the potentials in the user's coordinates, without the cells that floats cannot hold there."""
    assert attempt.potentials is not None
    found = []
    for potential, origin in zip(attempt.potentials, origins, strict=True):
        edges = potential.edges[0] + float(origin)
        found.append(CellPolynomials((np.unique(edges),), potential.coefficients[np.diff(edges) > 0]))
    return replace(attempt, potentials=(found[0], found[1]))
