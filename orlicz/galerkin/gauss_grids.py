"""Nyström's method between boxes, for a conjugate that is smooth on the whole line.

The problem is solved on a grid of Gauss nodes. Its potentials extend to all points: α(x) is the number at
which the section through x, summed over the nodes, has the density μ(x). The residual of these functions is
then an error of Gauss's rule, which falls spectrally, and a finer rule measures it.

If both marginals of their plan π are right up to the factor 1 ± η, then (1 − 3η) π lacks between 2η and 4η
of each. The product of what it lacks, over its mass, is 3η Z with Z ≤ (8/3) μ⊗ν/mass, and completes an exact
plan. By convexity the gap is at most 3η γ ∫ Φ(Z) + Φ̃*(s) − sZ.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from orlicz.bounds.bracket import Bounds, basis_of, no_bounds
from orlicz.densities.density import Density
from orlicz.galerkin.polynomials import CellPolynomials, composite_rule
from orlicz.galerkin.rounds import Attempt, Goal, Stopped
from orlicz.geometry.boxes import Box, box_of_pairs
from orlicz.geometry.points import join_coordinates
from orlicz.memory import require_memory
from orlicz.numerics import clock
from orlicz.numerics.arrays import Array, dot
from orlicz.numerics.floats import FEW_EPS, TINY
from orlicz.quadrature.extremes import bounding_boxes
from orlicz.quadrature.singularity_detection import may_flip
from orlicz.quadrature.switches import switches_of
from orlicz.solvers.conjugate_sums import pair_sums
from orlicz.solvers.gibbs.product_plan import ProductPlan, entropy_of
from orlicz.solvers.solution import Solution
from orlicz.solvers.solve import solve_quietly
from orlicz.transport.discrete import DiscreteProblem
from orlicz.transport.discretization import on_points
from orlicz.transport.problem import Problem
from orlicz.young.regularizers import finite_origin

_ORDER = 12  # nodes of a cell along an axis
_MOST_DIMENSIONS, _MOST_BREAKS = 3, 16  # beyond either, the coarsest grid is too large
_SECANT_STEPS = 5  # from the interpolated potentials, which have several digits already
_SAFETY = 2  # on the residual, for the points between the nodes and the error of the finer rule
_MASS_ERROR = 1e-8  # that `Density` may leave; a rule that differs by more has missed a feature
_BYTES = 200  # for a node


def grid_obstacle(problem: Problem) -> str | None:
    """Say why Gauss's rule would not converge spectrally, or return None."""
    densities, evaluator, cost = (problem.mu, problem.nu), problem.phi.evaluator, problem.cost
    if not all(isinstance(d.domain, Box) and d.domain.dim <= _MOST_DIMENSIONS for d in densities):
        return f"a domain is no box of up to {_MOST_DIMENSIONS} dimensions"
    joints = evaluator.joints()
    if evaluator.threshold > -math.inf or evaluator.origin == math.inf or (joints < evaluator.end).any():
        return "the problem is not between intervals, and Φ has no smooth conjugate like that of t log t"
    for features in (density.field.features for density in densities):
        if not replace(features, breaks=()).smooth or any(
            len(at) > _MOST_BREAKS for _, at in features.breaks
        ):
            return "a marginal is not smooth"
    pairs = box_of_pairs(problem.mu.domain, problem.nu.domain)
    switches = [] if cost.formula is None else switches_of(cost.formula, cost.variables)
    return "the cost is not smooth" if any(may_flip(s, cost.variables, pairs) for s in switches) else None


def grid_rounds(start: Solution, goal: Goal) -> Iterator[Attempt]:
    """Yield a bracket for each of a sequence of grids, each about √2 times as fine as the last."""
    assert start.problem is not None
    problem, narrowest, seconds = start.problem, [math.inf] * 3, 0.0
    for k in itertools.count(2 if max(problem.cost.dims) < _MOST_DIMENSIONS else 1):
        goal.require_time(seconds * 2 ** (sum(problem.cost.dims) / 2))
        began, count = clock.now(), round(2 ** (k / 2))
        edges = [
            [np.linspace(a, b, count + 1) for a, b in side.domain.bounds] for side in (problem.mu, problem.nu)
        ]
        yield (found := on_grids(start, edges, _ORDER - 1, 10 * FEW_EPS, None))
        seconds = clock.now() - began
        narrowest.append(min(found.bounds.gap, narrowest[-1]))
        if narrowest[-1] > narrowest[-3] / 2:
            raise Stopped("Finer Gauss rules no longer narrow the bracket.")


class GaussGrid(NamedTuple):
    """The nodes of a side, their masses and reference volumes, and the rule's own total `mass`."""

    edges: list[Array]
    order: int
    points: Array
    masses: Array
    volumes: Array
    mass: float

    @classmethod
    def of(cls, density: Density, edges: list[Array], order: int) -> "GaussGrid":
        """Place `order` nodes along each axis of each cell."""
        require_memory(_BYTES * math.prod(order * len(axis) for axis in edges), "A finer grid", "")
        nodes, weights = zip(*(map(np.ravel, composite_rule(axis, order)) for axis in edges), strict=True)
        points, volumes = join_coordinates(np.ix_(*nodes)).reshape(-1, len(edges)), reduce(np.kron, weights)
        masses = volumes * density.at(points)
        return cls(edges, order, points, masses, volumes, float(masses.sum()))

    def interpolant(self, values: Array) -> CellPolynomials:
        """Return the polynomials through values at the nodes."""
        return CellPolynomials.through(self.edges, values, self.order)

    def by_cell(self, values: Array) -> Array:
        """Add up values at the nodes."""
        shape = [count for axis in self.edges for count in (len(axis) - 1, self.order)]
        return np.asarray(values.reshape(shape).sum(axis=tuple(range(1, len(shape), 2))))


def on_grids(
    start: Solution, edges: list[list[Array]], degree: int, tol: float, max_iter: int | None
) -> Attempt:
    """Solve with `degree` + 1 nodes a cell, on cells that are also cut where a marginal is rough."""
    assert start.problem is not None
    problem, coarse, fine = start.problem, [], []
    for density, axes in zip((problem.mu, problem.nu), edges, strict=True):
        for axis, places in density.field.features.breaks:
            inside = places[(places > axes[axis][0]) & (places < axes[axis][-1])]
            axes = [np.union1d(own, inside) if k == axis else own for k, own in enumerate(axes)]
        coarse.append(GaussGrid.of(density, axes, degree + 1))
        fine.append(GaussGrid.of(density, axes, math.ceil(1.4 * degree) + 3))
    mass = 1.0 if problem.mass == 1 else fine[0].mass
    solution = solve_quietly(_posed(problem, coarse, mass), tol=tol, max_iter=max_iter)
    given, potentials = (solution.alpha, solution.beta), []
    for side in (0, 1):
        grids = [fine[k] if k == side else coarse[k] for k in (0, 1)]
        guess = coarse[side].interpolant(given[side]).at(fine[side].points)
        potentials.append(_extended(_posed(problem, grids, mass), side, guess, given[1 - side]))
    discrete = _posed(problem, fine, mass)
    sent, penalty = _sums(discrete, potentials)
    masses, old_masses = (discrete.mu, discrete.nu), (solution.discrete.mu, solution.discrete.nu)
    terms = [grid.by_cell(p * m) for grid, p, m in zip(fine, potentials, masses, strict=True)]
    old_terms = [grid.by_cell(p * m) for grid, p, m in zip(coarse, given, old_masses, strict=True)]
    constant = problem.gamma * finite_origin(problem.phi) * math.prod(v.sum() for v in discrete.volumes)
    value = float(sum(part.sum() for part in terms) - penalty + constant)
    size = sum(dot(np.abs(p), m) for p, m in zip(potentials, masses, strict=True)) + penalty + abs(constant)
    residual = _SAFETY * max(np.abs(s[m > 0] / m[m > 0] - 1).max() for s, m in zip(sent, masses, strict=True))
    residual += sum(abs(a.mass / b.mass - 1) for a, b in zip(coarse, fine, strict=True))
    error = sum(np.abs(a - b).sum() for a, b in zip(terms, old_terms, strict=True))
    error += abs(value - solution.dual_value) + residual * penalty + 4 * FEW_EPS * size
    missed = max(abs(grid.mass / problem.mass - 1) for grid in fine)
    bounds = no_bounds("the nodes do not resolve the problem", "")
    if residual < 0.1 and missed < _MASS_ERROR + residual / 100 and error < math.inf:
        excess = 3 * residual * (penalty + _completion(problem, discrete, potentials))
        bounds = Bounds(value - error, value + error + excess, 2 * error, "", basis_of(problem.cost))
    alpha, beta = (grid.interpolant(p) for grid, p in zip(fine, potentials, strict=True))
    return Attempt(bounds, solution.dual_value, start, (alpha, beta), solution.marginal_error, degree)


def _posed(problem: Problem, grids: list[GaussGrid], mass: float) -> DiscreteProblem:
    masses = [grid.masses * (mass / grid.mass) for grid in grids]
    return on_points(problem, [grid.points for grid in grids], masses, [grid.volumes for grid in grids])


def _sums(discrete: DiscreteProblem, potentials: list[Array]) -> tuple[list[Array], float]:
    """Return the marginals of the potentials' plan, and γ ∫ Φ̃* + Φ(0), on the nodes with mass."""
    if (form := entropy_of(discrete)) is not None and (
        plan := ProductPlan.of(discrete, *potentials)
    ) is not None:
        return (sent := [plan.sums(0), plan.sums(1)]), form[0] * float(sent[0].sum())
    v, w = discrete.volumes[0] * (discrete.mu > 0), discrete.volumes[1] * (discrete.nu > 0)
    alpha, beta = potentials
    sums = pair_sums(discrete.cost, discrete.phi, discrete.gamma, discrete.points, (v, w), (alpha, beta))
    penalty = sums.conjugate.sum() + finite_origin(discrete.phi) * v.sum() * w.sum()
    return [sums.rows, sums.columns], discrete.gamma * float(penalty)


def _extended(discrete: DiscreteProblem, side: int, guess: Array, other: Array) -> Array:
    """Give each section its mass, by the secant method on the logarithm. For entropy one step is exact."""
    wanted, t = (discrete.mu, discrete.nu)[side], discrete.mass / math.prod(v.sum() for v in discrete.volumes)
    slope, step, before = 1 / (discrete.gamma * t * discrete.phi.second_derivative(t)), 0 * guess, 0 * guess
    for _ in range(1 if entropy_of(discrete) else _SECANT_STEPS):
        sent = _sums(discrete, [guess, other][:: 1 - 2 * side])[0][side]
        misfit = np.where(wanted > 0, np.log((sent + TINY) / (wanted + TINY)), 0)
        slope = np.where(
            (np.abs(before) > FEW_EPS**0.5) & (misfit != before), (misfit - before) / step, slope
        )
        guess, before = guess + (step := -misfit / slope), misfit
    return guess


def _completion(problem: Problem, discrete: DiscreteProblem, potentials: list[Array]) -> float:
    """Bound ∫ γ(Φ(Z) − Φ(0)) + (c − α⊕β) Z. The marginals of Z are at most 4/3 of μ and ν."""
    assert discrete.points is not None
    masses, mass = (discrete.mu, discrete.nu), discrete.mass
    if problem.cost.formula is None:
        x, y = (points[:: 1 + len(points) // 499] for points in discrete.points)
        dearest = float((costs := problem.cost.matrix(x, y)).max() + np.ptp(costs))
    else:
        whole = bounding_boxes([problem.mu.domain, problem.nu.domain])
        dearest = float(np.max(problem.cost.enclosure(whole).hi))
    means = [dot(p, m) / mass for p, m in zip(potentials, masses, strict=True)]
    below = sum(dot(np.maximum(mean - p, 0), m) for mean, p, m in zip(means, potentials, masses, strict=True))
    densest = (
        8
        / 3
        * _SAFETY
        * math.prod(np.nanmax(m / v) for m, v in zip(masses, discrete.volumes, strict=True))
        / mass
    )
    chord = max(float(problem.phi(densest)) - finite_origin(problem.phi), 0) / densest
    return 4 / 3 * (mass * (max(dearest - sum(means), 0) + problem.gamma * chord) + below)
