"""The value of optimal transport without a penalty."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import sympy
from scipy import sparse

from orlicz.bounds.rounding import monotone_coupling
from orlicz.errors import InfeasibleError, UndecidedError
from orlicz.formulas.enclosures.enclosure import enclosure_of
from orlicz.geometry.boxes import Interval
from orlicz.numerics.arrays import Indices
from orlicz.numerics.floats import FEW_EPS
from orlicz.numerics.intervals import ENTIRE, Intervals, outward, where
from orlicz.quadrature.extremes import minimum
from orlicz.solvers.solve import solve_quietly
from orlicz.transport.costs import Cost
from orlicz.transport.discrete import DiscreteProblem, cost_blocks
from orlicz.transport.discretization import on_meshes
from orlicz.transport.problem import Problem
from orlicz.young.catalogue import power

_QUANTILE_CELLS = 2**16
_TOLERANCE = 1e-10  # the least that HiGHS takes
_OPTIONS = {"dual_feasibility_tolerance": _TOLERANCE, "primal_feasibility_tolerance": 10 * _TOLERANCE}
_OPTIONS["presolve"] = False  # it takes masses below its tolerance for a contradiction


def quantile_value(problem: Problem) -> float | None:
    """Return ∫ c(F⁻¹(t), G⁻¹(t)) dt for the distribution functions F and G, or None if it is not the value.

    It is the value on a line if ∂²c/∂x∂y is nowhere positive, as for convex h(x - y). If that derivative is
    nowhere negative, G⁻¹(1 - t) takes the place of G⁻¹(t).
    """
    if problem.cost.dims != (1, 1) or problem.cost.formula is None:
        return None
    lines = [Interval(*density.domain.bounds[0]) for density in (problem.mu, problem.nu)]
    if (direction := _direction(problem.cost, problem.cost.formula, lines)) is None:
        return None
    meshes = [line.mesh(_QUANTILE_CELLS) for line in lines]
    masses = [
        density.cell_masses(mesh) for density, mesh in zip((problem.mu, problem.nu), meshes, strict=True)
    ]
    masses[1] = masses[1][::direction]
    rows, columns, moved = monotone_coupling(*(m / m.sum() for m in masses))
    # The quantiles in the middle of each step, for densities that are constant on the cells.
    middles, quantiles = np.cumsum(moved) - moved / 2, []
    for mesh, m, cells, way in zip(meshes, masses, (rows, columns), (1, direction), strict=True):
        above = np.clip((np.cumsum(m)[cells] - middles * m.sum()) / m[cells], 0, 1)
        quantiles.append(
            mesh.centers[::way][cells] + (way * (0.5 - above) * mesh.volumes[::way][cells])[:, None]
        )
    return problem.mass * float(moved @ problem.cost(*quantiles))


def _direction(cost: Cost, formula: sympy.Expr, lines: list[Interval]) -> int | None:
    """Return 1 if the enclosures show that the increasing plan is optimal, and -1 for the decreasing one."""
    if cost.distance_power:
        return 1
    x, y = sympy.symbols(cost.variables, real=True)
    enclosure, axes, factor = cost.enclosure, (0, 1), -1
    # Along a cusp of h(x - y) the slopes in x and y have unknown signs, but h″ has a square in their place.
    if not (h := formula.xreplace({x: x + y})).has(y):
        (a, b), (c, d) = (line.bounds[0] for line in lines)
        enclosure, axes, factor, lines = enclosure_of(h, (x.name,)), (0, 0), 1, [Interval(a - d, b - c)]

    def twist(direction: int, boxes: Sequence[Intervals]) -> Intervals:
        # The boxes must overlap, or a kink between two of them goes unseen.
        found, _ = enclosure.expand([outward(box.lo, box.hi, FEW_EPS, True) for box in boxes], [axes])
        return where(found.value.bounded, found[axes] * (factor * direction), ENTIRE)

    return next((way for way in (1, -1) if minimum(partial(twist, way), lines, 0).bound >= 0), None)


def linear_program_value(discrete: DiscreteProblem) -> float:
    """Return min Σ cᵢⱼ Pᵢⱼ over all plans, by solving on a few pairs and adding those that would lower it."""
    from scipy.optimize import linprog

    n, m = discrete.shape
    masses = np.r_[discrete.mu, discrete.nu] * (max(n, m) / discrete.mass)
    least, spread = _cost_range(discrete)
    pairs = _likely_pairs(discrete, spread)
    while True:
        rows, columns = np.divmod(pairs, m)
        entries = np.r_[rows, n + columns], np.tile(np.arange(len(pairs)), 2)
        matrix = sparse.csc_array((np.ones(2 * len(pairs)), entries), shape=(n + m, len(pairs)))
        costs = (discrete.cost_at(rows, columns) - least) / spread
        result = linprog(costs, A_eq=matrix, b_eq=masses, options=_OPTIONS)
        if result.status == 2:
            raise InfeasibleError("cost is infinite on so many pairs that no plan has these marginals.")
        if not result.success:
            raise UndecidedError(f"The linear program for the unregularized value failed: {result.message}")
        prices, cheaper = result.eqlin.marginals, []
        for block, costs in cost_blocks(discrete):
            reduced = (costs - least) / spread - prices[block, None] - prices[n:]
            best = reduced.argmin(axis=1)
            cheaper.append((block * m + best)[reduced.min(axis=1) < -10 * _TOLERANCE])
        wider = np.union1d(pairs, np.concatenate(cheaper))
        if len(wider) == len(pairs):
            return float((result.fun / max(n, m) * spread + least) * discrete.mass)
        pairs = wider


def _cost_range(discrete: DiscreteProblem) -> tuple[float, float]:
    """Return the least cost, and the typical distance from it."""
    least, middles = np.inf, []
    for _, costs in cost_blocks(discrete):
        finite = costs[np.isfinite(costs)]
        if finite.size:
            least = min(least, finite.min())
            middles.append(np.median(finite[:: 1 + finite.size // 1000]))
    if not middles:
        raise InfeasibleError("cost is infinite on every pair of cells, so no plan has a finite cost.")
    return float(least), float(np.median(middles) - least) or 1.0


def _likely_pairs(discrete: DiscreteProblem, spread: float) -> Indices:
    """Return the support of a plan with a slight penalty, and pairs that keep the program feasible."""
    assert discrete.problem is not None
    assert discrete.meshes is not None
    first, second = discrete.meshes
    # The slack on the support is then that of a few cells, if the cost is like the squared distance.
    depth = 20 * spread / second.size ** (2 / second.dim)
    gamma = depth * second.volumes.mean() * first.domain.volume / discrete.mass
    quadratic = discrete.problem.replace(phi=power(2), gamma=gamma, reference="lebesgue")
    near = solve_quietly(on_meshes(quadratic, discrete.meshes, (discrete.mu, discrete.nu)), tol=1e-12)
    support, (rows, columns, _) = near.plan().tocoo(), monotone_coupling(discrete.mu, discrete.nu)
    rows, columns = np.r_[support.row, rows], np.r_[support.col, columns]
    return np.unique((rows * second.size + columns)[np.isfinite(discrete.cost_at(rows, columns))])
