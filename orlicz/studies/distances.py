"""Distances of potentials and plans from an exact solution or from a finer mesh."""

from collections.abc import Callable, Sequence

import numpy as np

from orlicz.bounds.potentials import PointFunction, potential_functions
from orlicz.bounds.subcells import subdivide
from orlicz.galerkin.continuous_solution import ContinuousSolution, on_cells
from orlicz.numerics.arrays import Array, Indices
from orlicz.solvers.solution import Solution
from orlicz.young.regularizers import power_of

AnySolution = Solution | ContinuousSolution
PlanDensity = Callable[[Array, Array], Array]

_MOST_PAIRS = 2**21
_GOLDEN = (5**0.5 - 1) / 2


def functions_of(solution: AnySolution) -> tuple[PointFunction, PointFunction]:
    """Return the potentials as functions."""
    return potential_functions(solution) if isinstance(solution, Solution) else solution.functions


def _samples(solution: AnySolution, side: int) -> tuple[Array, Array, Array, Array]:
    """Return points of a side, their masses and volumes, and the potential there."""
    discrete = on_cells(solution).discrete
    assert discrete.meshes is not None
    mesh, masses = discrete.meshes[side], (discrete.mu, discrete.nu)[side]
    if isinstance(solution, Solution):
        return mesh.centers, masses, mesh.volumes, (solution.alpha, solution.beta)[side]
    points, volumes = mesh.nodes(solution.history[-1].degree + 2)
    points, masses = points.reshape(-1, mesh.dim), volumes * (masses / mesh.volumes)[:, None]
    return points, masses.ravel(), volumes.ravel(), solution.functions[side](points)


def potential_distance(solution: AnySolution, alpha: PointFunction, beta: PointFunction) -> float:
    """Return the distance in L²(μ) × L²(ν), per unit of mass, from the nearest pair (α + k, β - k)."""
    (x, a, _, first), (y, b, _, second) = _samples(solution, 0), _samples(solution, 1)
    a, b, first, second = a / a.sum(), b / b.sum(), first - alpha(x), second - beta(y)
    shift = (a @ first - b @ second) / 2
    return float(np.sqrt(a @ (first - shift) ** 2 + b @ (second + shift) ** 2))


def plan_distances(
    solutions: Sequence[AnySolution], fine: AnySolution, exact: PlanDensity | None
) -> list[float]:
    """Return the L¹ distance, per unit of mass, of each plan from the `exact` density, or else from `fine`.

    The integrals are taken on the meshes of `fine`, and over a
    sample of the rows if these are large.
    """
    finest = on_cells(fine).discrete
    assert finest.meshes is not None
    first, second = (
        subdivide(mesh, (4 if mesh.dim == 1 else 2) if exact or fine is not on_cells(fine) else 1)
        for mesh in finest.meshes
    )
    y, y_weights = second.fine.centers, second.fine.volumes
    cells, repeats = _sample(finest.mu, max(16, _MOST_PAIRS // (len(y) * first.members.shape[1])))
    subcells = first.members[cells]
    x, x_weights = (
        first.fine.centers[subcells.ravel()],
        (first.fine.volumes[subcells] * repeats[:, None]).ravel(),
    )
    reference = exact(x[:, None], y[None]) if exact else _density(fine, x, y)
    return [
        float(x_weights @ np.abs(_density(s, x, y) - reference) @ y_weights) / finest.mass for s in solutions
    ]


def _sample(masses: Array, count: int) -> tuple[Indices, Array]:
    """Pick about `count` cells in proportion to their masses, and say for how many cells each stands."""
    if len(masses) <= count:
        return np.arange(len(masses)), np.ones(len(masses))
    # Equal steps would hit the same place within every coarser cell.
    levels = (np.arange(count) + (np.arange(count) * _GOLDEN + 0.5) % 1) / count * masses.sum()
    cells, hits = np.unique(np.searchsorted(np.cumsum(masses), levels), return_counts=True)
    return cells, hits * masses.sum() / (count * masses[cells])


def _density(solution: AnySolution, x: Array, y: Array) -> Array:
    """Return the plan's density with respect to Lebesgue measure on all pairs of `x` and `y`."""
    if not isinstance(solution, Solution):
        problem, density = (
            solution.problem,
            solution.plan(*(p[..., 0] if p.shape[-1] == 1 else p for p in (x[:, None], y[None]))),
        )
        return density * (
            np.outer(problem.mu.at(x), problem.nu.at(y)) if problem.reference == "product" else 1
        )
    assert solution.discrete.meshes is not None
    first, second = solution.discrete.meshes
    wanted, which = np.unique(first.locate(x), return_inverse=True)
    product = solution.product_form
    masses = product.rows(wanted) if product else np.zeros((len(wanted), second.size))
    for rows, block in () if product else solution.plan_blocks():
        _, here, there = np.intersect1d(rows, wanted, assume_unique=True, return_indices=True)
        masses[there] = block[here].toarray()
    return (masses / first.volumes[wanted, None] / second.volumes)[which][:, second.locate(y)]


def potential_norms(solution: AnySolution) -> tuple[float, float]:
    """Return the L^q norms of α and β where there is mass, with q dual to p for a power and 2 otherwise."""
    q = p / (p - 1) if (p := power_of(on_cells(solution).discrete.phi)) else 2.0

    def norm(side: int) -> float:
        _, masses, volumes, values = _samples(solution, side)
        sizes = np.abs(values[masses > 0])
        peak = float(sizes.max())
        scaled = volumes[masses > 0] @ (sizes / peak) ** q if 0 < peak < np.inf else 1.0
        return peak * float(scaled) ** (1 / q)

    return norm(0), norm(1)
