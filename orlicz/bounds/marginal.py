"""The integrals of one marginal that the bounds are made of, all from one pass."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from orlicz.bounds.subcells import Subcells, hats, subdivide
from orlicz.densities.density import Density
from orlicz.numerics.arrays import Array, Indices, Mask
from orlicz.numerics.floats import FEW_EPS, TINY, TINY_FACTOR
from orlicz.transport.discrete import DiscreteProblem
from orlicz.transport.problem import Problem
from orlicz.young.regularizers import normal_part

# On fewer subcells the adaptive quadrature is quick, and more accurate.
_LEAST_FOR_GAUSS = 2000
_MOST_EVALUATIONS = 4e8
_DENSEST = 1e10  # times the mean density; the slope of Φ there still differs from its limit in floats


class NoBound(Exception):
    """One end of the bracket cannot be established. The message says why."""


class Bound(NamedTuple):
    """One end, the error by which it is still to be widened, and how much the enclosures may have lost."""

    value: float
    error: float
    loss: float = 0.0


@dataclass(frozen=True, eq=False)
class Marginal:
    """A density integrated over subcells. Each pair holds integrals and their error estimates.

    `hats` are the masses under the hats. With z = x - anchor, `moments` belong to z and |z|² if the cost is
    the squared distance, and to z and the zₖzₗ with k ≤ l for another formula. For a callable they belong to
    4t(1 - t) for each local coordinate t.

    The rest describes f, the density divided by `scale`, on each cell: `penalty` is the integral of f^p or of
    f log f + 1 if Φ has such a form, and otherwise `extremes` are the least and greatest f that were seen.
    `imbalance` is the relative change that gave the integrals the mass of the problem.
    """

    density: Density
    subcells: Subcells
    hats: tuple[Array, Array]
    moments: tuple[Array, Array]
    anchors: Array
    scale: Array
    penalty: tuple[Array, Array] | None
    extremes: tuple[Array, Array] | None
    imbalance: float

    @cached_property
    def masses(self) -> Array:
        """The mass of each cell."""
        return self.subcells.to_cells(self.hats[0].sum(axis=1))

    @cached_property
    def mass_errors(self) -> Array:
        """The error estimates of `masses`."""
        return self.subcells.to_cells(self.hats[1].sum(axis=1))

    @cached_property
    def negligible(self) -> Mask:
        """The cells that are empty, or so near underflow that their shapes are lost and do not matter."""
        return self.masses < TINY_FACTOR * self.masses.max()

    @cached_property
    def to_unit_mean(self) -> Array:
        """The factors that give f the mean 1 on each cell."""
        return self.per_mass(self.scale * self.subcells.cells.volumes)

    def per_mass(self, values: Array) -> Array:
        """Divide values of the cells by the cells' masses, with 0 for an empty cell."""
        masses = self.masses.reshape(-1, *(1,) * (values.ndim - 1))
        return np.divide(values, masses, out=np.zeros_like(values), where=masses > 0)


def axis_pairs(dim: int) -> list[tuple[int, int]]:
    """Return the pairs of axes k ≤ l."""
    return list(itertools.combinations_with_replacement(range(dim), 2))


def reference_volume(problem: Problem) -> float:
    """Return the total mass of the measure that the penalty is integrated against."""
    volumes = problem.mu.domain.volume * problem.nu.domain.volume
    return problem.mass**2 if problem.reference == "product" else volumes


def integrate_marginals(
    problem: Problem, discrete: DiscreteProblem, parts: int, rtol: float, penalty: bool = True
) -> tuple[Marginal, Marginal]:
    """Integrate both densities over the cells of `discrete`, each cut into `parts` along every axis."""
    assert discrete.meshes is not None
    for mesh in discrete.meshes:
        # Each of the 2^d hats is integrated by a rule of about 4^d points.
        if mesh.dim > 3 and mesh.size * 8.0**mesh.dim > _MOST_EVALUATIONS:
            raise NoBound(f"integrals over {mesh.size:,} cells in {mesh.dim} dimensions would take too long")
    first, second = (subdivide(mesh, parts) for mesh in discrete.meshes)
    lebesgue = penalty and problem.reference == "lebesgue"
    mu = _integrate(problem, problem.mu, first, discrete.mu, rtol, lebesgue)
    return mu, _integrate(problem, problem.nu, second, discrete.nu, rtol, lebesgue)


def _integrate(
    problem: Problem, density: Density, subcells: Subcells, masses: Array, rtol: float, lebesgue: bool
) -> Marginal:
    """Integrate `density`, whose cells have roughly the given `masses`."""
    mesh, corners = subcells.cells, subcells.points[subcells.corners]
    # The integrator's tolerance is relative, so every integrand is kept from cancelling to zero.
    anchors = corners.min(axis=1) - np.ptp(corners, axis=1).max(axis=1, keepdims=True) / 2
    scale = np.where(masses > 0, np.maximum(masses / mesh.volumes, TINY), density.mass / mesh.domain.volume)
    squared, sampled = problem.cost.factor(2) is not None, problem.cost.formula is None
    form = _penalty_integrand(problem) if lebesgue else None
    extremes = (np.full(mesh.size, np.inf), np.zeros(mesh.size)) if lebesgue and not form else None

    # Far from the origin a rounded point has a coarse place in its subcell. So the hats see only what the
    # density has beyond a constant, whose share of each hat is known.
    base = np.fmin(density.at(subcells.fine.centers), scale[subcells.owner])
    shares = (subcells.hat_volumes * (base / np.maximum(subcells.hat_volumes.sum(axis=1), TINY))[:, None]).T

    def integrand(points: Array, values: Array, where: Indices) -> Array:
        local = subcells.local(points, where)
        z = (points - anchors.take(where, axis=0)).T
        second = [(z * z).sum(axis=0)] if squared else [z[k] * z[j] for k, j in axis_pairs(mesh.dim)]
        moments = 4 * local.T * (1 - local.T) if sampled else [*z, *second]
        under_hats = hats(local).T * (values - base[where]) + shares.take(where, axis=1)
        columns = [*under_hats, *(column * values for column in moments)]
        cells = subcells.owner[where]
        if form:
            columns.append(form(values / scale[cells]))
        elif extremes:
            np.fmin.at(extremes[0], cells, values / scale[cells])
            np.fmax.at(extremes[1], cells, values / scale[cells])
        return np.array(columns).T

    count, end = 2**mesh.dim, -1 if form else None
    found = None if extremes else _by_gauss(density, subcells, integrand, masses, rtol)
    sums, errors = found or density.integrate_cells(subcells.fine, integrand, rtol, cubic=True)
    total = sums[:, :count].sum()
    if not (total > 0 and np.isfinite(sums[:, :end]).all() and np.isfinite(errors[:, :end]).all()):
        raise NoBound(f"the density {density.label} could not be integrated over the cells")
    # Both sides must carry the same mass, and the change that this takes counts as error.
    factor = problem.mass / total
    sums[:, :end] = np.maximum(sums[:, :end], 0) * factor
    errors[:, :end] += abs(1 - 1 / factor) * sums[:, :end]
    penalty = (subcells.to_cells(sums[:, -1]), subcells.to_cells(errors[:, -1])) if form else None
    under_hats, moments = ((sums[:, part], errors[:, part]) for part in (slice(count), slice(count, end)))
    scale, imbalance = scale * factor, abs(factor - 1)
    return Marginal(density, subcells, under_hats, moments, anchors, scale, penalty, extremes, imbalance)


def _by_gauss(
    density: Density,
    subcells: Subcells,
    integrand: Callable[[Array, Array, Indices], Array],
    masses: Array,
    rtol: float,
) -> tuple[Array, Array] | None:
    """Try two small Gauss rules on a smooth density. They must agree with each other and with `masses`."""
    fine, count = subcells.fine, 2**subcells.fine.dim
    if fine.size < _LEAST_FOR_GAUSS or fine.dim > 3 or not density.field.features.smooth:
        return None

    def rule(order: int, some: Indices) -> Array:
        points, weights = fine.gauss_nodes(order, some)
        flat = points.reshape(-1, fine.dim)
        values = integrand(flat, density.at(flat), np.repeat(some, weights.shape[1]))
        return np.einsum("mnq,nq->nm", values.T.reshape(-1, *weights.shape), weights)

    blocks = np.array_split(np.arange(fine.size), 1 + fine.size * 3**fine.dim // 2**14)
    rough, sums = (np.vstack([rule(order, some) for some in blocks]) for order in (2, 3))
    errors = np.abs(sums - rough)
    unseen = np.abs(subcells.to_cells(sums[:, :count].sum(axis=1)) - masses).sum()
    # The moments are multiplied by h² or are of that size, so they need fewer digits.
    moments_agree = np.all(errors.sum(axis=0) <= 1e-4 * sums.sum(axis=0))
    masses_agree = errors[:, :count].sum() + unseen <= rtol * density.mass
    return (sums, errors) if moments_agree and masses_agree else None


def _penalty_integrand(problem: Problem) -> Callable[[Array], Array] | None:
    match normal_part(problem.phi):
        case ("power", p, _), _:
            return lambda f: f**p
        case ("entropy", _, _), _:
            return lambda f: f * np.log(np.maximum(f, TINY)) + 1
    return None


def highest_excess(problem: Problem, density: Array) -> Array:
    """Return an excess above which the plan would exceed `density`, for a Φ of linear growth.

    It stays clear of γ times the slope of Φ at infinity, beyond which the conjugate is infinite.
    """
    phi, mean = problem.phi, max(problem.mass / reference_volume(problem), problem.phi.domain_start)
    slope = phi.derivative(np.fmin(np.fmax(density, 2 * mean), _DENSEST * mean))
    return problem.gamma * (slope - 4 * FEW_EPS * (np.abs(slope) + abs(phi.evaluator.base_slope)))
