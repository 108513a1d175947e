"""The value of optimal transport without a penalty, and what a small penalty adds."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import sympy

from orlicz.formulas.enclosures.enclosure import enclosure_of
from orlicz.geometry.boxes import Interval
from orlicz.numerics.couplings import monotone_coupling
from orlicz.numerics.floats import FEW_EPS
from orlicz.numerics.intervals import ENTIRE, Intervals, outward, where
from orlicz.quadrature.extremes import minimum
from orlicz.solvers.solution import Solution
from orlicz.transport.costs import Cost
from orlicz.transport.discrete import DiscreteProblem
from orlicz.transport.problem import Problem
from orlicz.young.regularizers import power_of

_QUANTILE_CELLS = 2**16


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
    rows, columns, moved = rows[moved > 0], columns[moved > 0], moved[moved > 0]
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


def predicted_excess(
    discrete: DiscreteProblem, unregularized: Callable[[], Solution]
) -> tuple[float, float] | None:
    """Return C and a with value(γ) − value(0) ≈ C γᵃ as γ → 0, for the squared distance and t^p/p on meshes.

    Near the optimal map T the plan is a paraboloid to the power q − 1. With b = 1/(d(p − 1) + 2), a is 2b and

        C = (1 − 1/r) (Γ(r) / (π^(d/2) Γ(q)))^(1/(r − 1)) ∫ (μ · ν∘T)^(±(p − 1)b) dμ,    r = q + d/2,

    where the sign is + for Lebesgue measure and − for μ⊗ν. The integral is taken over the `unregularized`
    plan.
    """
    p, meshes = power_of(discrete.phi), discrete.meshes
    if not (p and meshes and isinstance(discrete.cost, Cost) and (k := discrete.cost.factor(2))):
        return None
    d, q = meshes[0].dim, p / (p - 1)
    b, r = 1 / (d * (p - 1) + 2), q + d / 2
    exponent = (p - 1) * b * (-1 if discrete.reference == "product" else 1)
    f, g = (
        np.where(masses > 0, masses / mesh.volumes, 1) ** exponent
        for masses, mesh in zip((discrete.mu, discrete.nu), meshes, strict=True)
    )
    shape = (1 - 1 / r) * math.exp((math.lgamma(r) - math.lgamma(q) - d / 2 * math.log(math.pi)) / (r - 1))
    integral = float(f @ unregularized().plan_times(g[:, None])[:, 0])
    return k * (discrete.phi.derivative(1.0) / k) ** (2 * b) * shape * integral, 2 * b
