"""What the existence theorems ask of the cost, and the poles that make the value infinite."""

import math

import numpy as np
import sympy

from orlicz.bounds.enclosed.side_poles import signed_integrals, unavoidable_pole
from orlicz.bounds.marginal import NoBound
from orlicz.bounds.subcells import subdivide
from orlicz.bounds.upper import product_objective
from orlicz.densities.density import Density
from orlicz.errors import InputError
from orlicz.geometry.domain import Mesh
from orlicz.geometry.points import pair_text
from orlicz.numerics.arrays import Array
from orlicz.numerics.floats import HUGE
from orlicz.quadrature.extremes import Minimum, minimum_of
from orlicz.transport.discretization import discretize
from orlicz.transport.problem import Problem
from orlicz.young.conditions.verdict import Verdict

_JUMPS = (sympy.Piecewise, sympy.sign, sympy.floor, sympy.ceiling, sympy.Heaviside, sympy.Mod, sympy.atan2)
_SLICES = 6  # points of one side at which the cost is integrated over the other


def mesh_of(density: Density, cells: int) -> Mesh:
    """Return a mesh of the density's domain with about so many cells."""
    return density.domain.mesh(max(1, round(cells ** (1 / density.domain.dim))))


def corners_and_centres(density: Density, cells: int) -> Array:
    """Return the corners and centroids of a mesh: what is extreme or singular often is so at a corner."""
    mesh = mesh_of(density, cells)
    return np.vstack([subdivide(mesh, 1).points, mesh.centers])


def cost_verdicts(problem: Problem) -> tuple[Verdict, Verdict]:
    """Return verdicts on whether the cost is bounded below, and whether it is finite and continuous."""
    cost = problem.cost
    if cost.distance_power:
        below = Verdict(True, True, "A distance is not negative.")
        return below, Verdict(True, True, "A distance is continuous.")
    try:
        values = cost.matrix(corners_and_centres(problem.mu, 256), corners_and_centres(problem.nu, 256))
        below = Verdict(True, False, f"The least sample of the cost is {values.min():.6g}.")
        continuous = Verdict(None, False, "The cost is finite on all samples, but may have jumps.")
        if np.isinf(values).any():
            continuous = Verdict(False, False, "The cost is infinite on some pairs.")
    except InputError as error:
        below = Verdict(None, False, f"The cost may be unbounded below: {str(error).split('. ')[0]}.")
        continuous = Verdict(False, False, below.reason)
    if cost.formula is None:
        return below, continuous
    if (least := _least(problem, cost.formula)).bound == -math.inf:
        below = Verdict(None, False, f"The cost may be unbounded below near {_place(problem, least)}.")
    else:
        below = Verdict(True, True, f"The cost is at least {least.bound:.6g}.")
    return below, continuous if continuous.holds is False else _continuity(problem, cost.formula)


def infinite_value(problem: Problem, below: Verdict) -> Verdict | None:
    """Return the verdict that there is no minimizer, if a pole of the cost makes the value infinite."""
    if problem.cost.formula is None or problem.cost.distance_power:
        return None
    if pole := unavoidable_pole(problem):
        return Verdict(False, False, f"Every plan costs +∞, since {pole}.")
    if below.holds or _least(problem, -problem.cost.formula).bound == -math.inf:
        return None
    if (
        any(_sinks(problem, problem.cost.formula, side) for side in (0, 1))
        and product_bound(problem.replace(cost="0")) < math.inf
    ):
        reason = "The value is −∞: the cost is not integrable against μ⊗ν, which has a finite penalty."
        return Verdict(False, False, reason)
    return None


def _least(problem: Problem, expr: sympy.Expr) -> Minimum:
    """Bound `expr` from below, no more closely than shows that it has a bound."""
    return minimum_of(expr, problem.cost.variables, [problem.mu.domain, problem.nu.domain], -HUGE)


def _place(problem: Problem, found: Minimum) -> str:
    return pair_text(*np.split(found.point, problem.cost.dims[:1]))


def _continuity(problem: Problem, formula: sympy.Expr) -> Verdict:
    """A bounded formula without branches can jump only where it divides by 0, as atan(1/x) does."""
    if formula.has(*_JUMPS):
        return Verdict(None, False, "The cost has branches, and may jump between them.")
    for part in (formula, *(power for power in formula.atoms(sympy.Pow) if power.exp.is_negative)):
        if (found := _least(problem, -sympy.Abs(part, evaluate=False))).bound == -math.inf:
            return Verdict(None, False, f"The cost may have a pole or a jump near {_place(problem, found)}.")
    # No proof, since a power such as x^y can still jump where it is 0^0.
    return Verdict(True, False, "The cost is built from continuous functions, and has no pole.")


def _sinks(problem: Problem, formula: sympy.Expr, side: int) -> bool:
    """Tell whether the cost has the integral −∞ over one side, at two typical points of the other."""
    (own, other), cost = (problem.mu, problem.nu)[:: 1 - 2 * side], problem.cost
    symbols = sympy.symbols(cost.variables, real=True)
    fixed = symbols[: cost.dims[0]] if side else symbols[cost.dims[0] :]
    # Gauss nodes are irrational, so they miss the single points at which a formula is special.
    points = mesh_of(other, 16).nodes(2)[0][:, 0]
    points, count = points[other.at(points) > 0], 0
    for point in points[:: 1 + len(points) // _SLICES]:
        at_point = formula.xreplace(dict(zip(fixed, map(sympy.Float, point), strict=True)))
        count += bool(np.isinf(signed_integrals(own, at_point, own.field.base_mesh())[0][:, 1]).any())
        if count == 2:
            return True
    return False


def product_bound(problem: Problem) -> float:
    """Bound the objective of the plan μ⊗ν/mass from above, by ∞ if nothing better is found."""
    try:
        return product_objective(problem, discretize(problem, coarse_size(problem)))
    except (NoBound, InputError):
        return math.inf


def coarse_size(problem: Problem) -> tuple[int, int]:
    """Return the mesh size on which a plan with a finite objective is sought first."""
    return mesh_of(problem.mu, 64).n, mesh_of(problem.nu, 64).n
