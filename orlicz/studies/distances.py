"""Distances of potentials and plans from an exact solution or from a finer mesh."""

from collections.abc import Callable, Sequence

import numpy as np

from orlicz.bounds.potentials import PointFunction
from orlicz.bounds.subcells import subdivide
from orlicz.geometry.domain import Mesh
from orlicz.numerics.arrays import Array, Indices
from orlicz.solvers.solution import Solution
from orlicz.young.regularizers import power_of

PlanDensity = Callable[[Array, Array], Array]

_MOST_PAIRS = 2**21
_GOLDEN = (5**0.5 - 1) / 2


def potential_distance(solution: Solution, alpha: PointFunction, beta: PointFunction) -> float:
    """Return the distance in L²(μ) × L²(ν), per unit of mass, from the nearest pair (α + k, β - k)."""
    discrete = solution.discrete
    assert discrete.points is not None
    a, b = discrete.mu / discrete.mass, discrete.nu / discrete.mass
    first, second = solution.alpha - alpha(discrete.points[0]), solution.beta - beta(discrete.points[1])
    shift = (a @ first - b @ second) / 2
    return float(np.sqrt(a @ (first - shift) ** 2 + b @ (second + shift) ** 2))


def plan_distances(solutions: Sequence[Solution], fine: Solution, exact: PlanDensity | None) -> list[float]:
    """Return the L¹ distance, per unit of mass, of each plan from the `exact` density, or else from `fine`.

    Each plan is constant on its pairs of cells. The integrals are taken on the meshes of `fine`, and over a
    sample of the rows if these are large.
    """
    finest = fine.discrete
    assert finest.meshes is not None
    first, second = (subdivide(mesh, (4 if mesh.dim == 1 else 2) if exact else 1) for mesh in finest.meshes)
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


def _density(solution: Solution, x: Array, y: Array) -> Array:
    """Return the plan's density with respect to Lebesgue measure on all pairs of `x` and `y`."""
    assert solution.discrete.meshes is not None
    first, second = solution.discrete.meshes
    wanted, which = np.unique(first.locate(x), return_inverse=True)
    product = solution.product_form
    masses = product.rows(wanted) if product else np.zeros((len(wanted), second.size))
    for rows, block in () if product else solution.plan_blocks():
        _, here, there = np.intersect1d(rows, wanted, assume_unique=True, return_indices=True)
        masses[there] = block[here].toarray()
    return (masses / first.volumes[wanted, None] / second.volumes)[which][:, second.locate(y)]


def potential_norms(solution: Solution) -> tuple[float, float]:
    """Return the L^q norms of α and β where there is mass, with q dual to p for a power and 2 otherwise."""
    discrete = solution.discrete
    assert discrete.meshes is not None
    q = p / (p - 1) if (p := power_of(discrete.phi)) else 2.0

    def norm(values: Array, masses: Array, mesh: Mesh) -> float:
        sizes = np.abs(values[masses > 0])
        peak = float(sizes.max())
        scaled = mesh.volumes[masses > 0] @ (sizes / peak) ** q if 0 < peak < np.inf else 1.0
        return peak * float(scaled) ** (1 / q)

    first, second = discrete.meshes
    return norm(solution.alpha, discrete.mu, first), norm(solution.beta, discrete.nu, second)
