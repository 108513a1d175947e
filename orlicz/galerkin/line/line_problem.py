"""A problem between two intervals, with what Galerkin's method must know of it beforehand."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre

from orlicz.densities.density import Density
from orlicz.galerkin.polynomials import local
from orlicz.geometry.boxes import box_of_pairs
from orlicz.geometry.grid import Grid
from orlicz.numerics.arrays import Array, Indices
from orlicz.numerics.floats import EPS, FEW_EPS
from orlicz.quadrature.features import Features
from orlicz.quadrature.singularity_detection import formula_features
from orlicz.transport.problem import Problem
from orlicz.young.regularizers import finite_origin

_FAINT = 1e-24  # of the mean density; pairs below it are left out, and what they could add counts as error
_FEW_POINTS, _ROUND = 8, 0.01  # peaks of the cost that all become breaks; least ratio of a peak's slopes
_CHECKS = 200  # of the conjugate's accuracy
THINNEST = 4096 * EPS  # of its distance from 0; in a thinner cell Gauss nodes would round onto each other


@dataclass(frozen=True, eq=False)
class LineProblem:
    """Side 0 is that of μ and x, and side 1 that of ν and y."""

    problem: Problem

    def density(self, side: int) -> Density:
        """Return the marginal of a side."""
        return (self.problem.mu, self.problem.nu)[side]

    def cost(self, side: int, own: Array, other: Array) -> Array:
        """Return the cost between points of `side` and of the other side, which broadcast."""
        x, y = (other, own) if side else (own, other)
        return self.problem.cost.function(x[..., None], y[..., None])

    @property
    def product(self) -> bool:
        """Whether the reference measure is μ⊗ν."""
        return self.problem.reference == "product"

    def reference(self, side: int, x: Array) -> Array | float:
        """Return the density of the reference measure on a side."""
        return self.marginal(side, x) if self.product else 1.0

    def marginal(self, side: int, x: Array) -> Array:
        """Return a marginal's density, scaled to the common mass."""
        return self.density(side).at(x[..., None]) * (self.mass / self._masses[side][0])

    def relative(self, side: int, x: Array) -> Array:
        """Return a marginal's density relative to the reference measure."""
        return np.ones(x.shape) if self.product else self.marginal(side, x)

    def total_volume(self, side: int) -> float:
        """Return the reference measure of a side."""
        return self.mass if self.product else self.density(side).domain.volume

    @property
    def mass(self) -> float:
        """That of μ, to more digits than its `Density` knows. A mass of 1 is meant exactly."""
        return 1.0 if self.problem.mu.mass == 1 else self._masses[0][0]

    @property
    def mass_error(self) -> float:
        """The relative doubt in the scaling of the marginals."""
        return sum(error / mass for mass, error in self._masses)

    @cached_property
    def _masses(self) -> list[tuple[float, float]]:
        grids = (self.grid(side, self.breaks[side]) for side in (0, 1))
        found = (
            self.density(side).integrate_cells(grid, lambda _, values, __: values[:, None], FEW_EPS)
            for side, grid in enumerate(grids)
        )
        return [(float(sums.sum()), float(errors.sum())) for sums, errors in found]

    def moments(self, side: int, edges: Array, degree: int) -> tuple[Array, Array]:
        """Return a marginal's integrals against the Legendre polynomials of each cell, and their errors."""

        def integrand(points: Array, values: Array, cells: Indices) -> Array:
            # Positive integrands have their errors judged against the cell's mass.
            terms = legendre.legvander(local(edges, cells, points[:, 0]), degree)
            terms[:, 1:] += 1
            return terms * values[:, None]

        sums, errors = self.density(side).integrate_cells(self.grid(side, edges), integrand, 10 * FEW_EPS)
        sums[:, 1:] -= sums[:, :1]
        errors[:, 1:] += errors[:, :1]
        scale = self.mass / self._masses[side][0]
        return scale * sums, scale * errors

    def grid(self, side: int, edges: Array) -> Grid:
        """Return the mesh of a side with these edges."""
        return Grid(self.density(side).domain, len(edges) - 1, (edges,))

    @cached_property
    def cost_features(self) -> Features:
        """Where the cost's formula is rough or peaks, on the rectangle of all pairs."""
        cost = self.problem.cost
        if cost.formula is None:
            return Features()
        rectangle = box_of_pairs(self.problem.mu.domain, self.problem.nu.domain)
        features = formula_features(cost.formula, cost.variables, rectangle)
        if len(features.points) <= _FEW_POINTS:
            return features
        # So many lie along a ridge, which every section finds by itself. Round a peak the switch only rises.
        angles, radii = np.linspace(0, math.tau, 720), np.ptp(rectangle.bounds, axis=1) * EPS**0.25
        circle, points = (
            radii * np.column_stack([np.cos(angles), np.sin(angles)]),
            np.array(features.points)[:, None],
        )
        rises = np.array(
            [np.abs(switch.at(points + circle) - switch.at(points)) for switch in features.switches]
        )
        return replace(
            features, points=tuple(points[(rises.min(axis=2) > _ROUND * rises.max(axis=2)).any(axis=0), 0])
        )

    @cached_property
    def breaks(self) -> list[Array]:
        """For each side, its two ends and the points at which its marginal or the cost is rough or peaks."""
        found = []
        for side in (0, 1):
            own, cost = self.density(side).field.features, self.cost_features
            places = [at for _, at in own.breaks] + [at for axis, at in cost.breaks if axis == side]
            places += [*own.points, *(point[side : side + 1] for point in cost.points)]
            found.append(with_points(self.density(side).domain.bounds[0], np.concatenate([[], *places])))
        return found

    @cached_property
    def faint(self) -> float:
        """The argument of the conjugate up to which the plan is zero or negligible."""
        evaluator = self.problem.phi.evaluator
        if evaluator.threshold > -np.inf or evaluator.origin == np.inf:
            return evaluator.threshold
        return float(
            self.problem.phi.derivative(_FAINT * self.mass / self.total_volume(0) / self.total_volume(1))
        )

    @cached_property
    def levels(self) -> Array:
        """The arguments at which the conjugate is not smooth."""
        phi = self.problem.phi
        joints = np.r_[phi.evaluator.joints(), phi.domain_end]
        slopes = np.r_[phi.evaluator.threshold, phi.derivative(np.r_[joints, joints * (1 + FEW_EPS)])]
        return np.unique(slopes[np.isfinite(slopes)])

    def jet(self, s: Array) -> tuple[Array, Array, Array]:
        """Return Φ̃* + Φ(0), which is 0 outside the support, and its first two derivatives."""
        value, first, second = self.problem.phi.conjugate().jet(s)
        return value + origin if (origin := finite_origin(self.problem.phi)) else value, first, second

    def conjugate_error(self, s: Array) -> float:
        """Return the relative error of `jet` near `s`, by Φ̃*(s) = st − Φ(t), which forgives errors in t."""
        phi, s = self.problem.phi, s[:: 1 + len(s) // _CHECKS]
        value, t, _ = self.jet(s)
        terms = np.array([s * t, -phi(t), 0 * t + finite_origin(phi), -value])
        misfit = np.abs(terms.sum(axis=0)) - FEW_EPS * np.abs(terms).sum(axis=0)
        usable = np.isfinite(misfit) & (value != 0)
        return phi.evaluator.noise + float(np.max(misfit / np.abs(value), where=usable, initial=0))


def with_points(edges: Array, points: Array) -> Array:
    """Return `edges` and those of `points` between them that leave no cell too thin."""
    points = np.unique(points[(points > edges[0]) & (points < edges[-1])])
    after, least = np.searchsorted(edges, points), THINNEST * np.abs(points)
    points = points[np.minimum(edges[after] - points, points - edges[after - 1]) > least]
    return np.union1d(edges, points[np.diff(points, prepend=-np.inf) > THINNEST * np.abs(points)])
