"""The lower bound: (P*) at potentials that are built from hats.

Let α = Σ aₖ λₖ and β = Σ bₗ λₗ, and let the cost be nowhere below Σ λₖ λₗ cₖₗ. The conjugate Φ̃* is convex
and increasing, so Jensen's inequality bounds its integral by a sum over pairs of corners:

    (P*) at α, β  ≥  Σ aₖ μₖ + Σ bₗ νₗ - γ Σ vₖ wₗ Φ̃*((aₖ + bₗ - cₖₗ)/γ),    μₖ = ∫ λₖ μ,  vₖ = ∫ λₖ.

Unlike a quadrature rule, this sum cannot miss a thin support or a kink of Φ̃*.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from orlicz.bounds.enclosed.enclosed_lower import enclosed_penalty
from orlicz.bounds.enclosed.pair_boxes import Halvings
from orlicz.bounds.marginal import (
    Bound,
    Marginal,
    NoBound,
    highest_excess,
    integrate_marginals,
    reference_volume,
)
from orlicz.bounds.potentials import potential_functions
from orlicz.bounds.sampled.sampled_lower import objective_from_below
from orlicz.bounds.squared_distance import squared_interpolation_error
from orlicz.errors import InfeasibleError
from orlicz.numerics.arrays import Array, Mask
from orlicz.numerics.floats import EPS, HUGE
from orlicz.numerics.intervals import Intervals
from orlicz.solvers.conjugate_sums import PairSums, c_transform, pair_sums
from orlicz.solvers.engine.tabulation import ACCURACY
from orlicz.solvers.solution import Solution
from orlicz.solvers.solve import solve_quietly
from orlicz.transport.costs import Cost
from orlicz.transport.discretization import on_points
from orlicz.transport.problem import Problem
from orlicz.young.regularizers import degeneracy, finite_origin, normal_part

_MOST_PAIRS_TO_ASCEND = 1e7  # of corners; a few steps on them take about a second
_FEW_PAIRS = 1e5  # of corners, on which better potentials are always worth a look
_USUAL_ROOM = 1e-6  # of the value, in place of the distance to an upper bound that is missing
_PROXIMAL = 30  # times more work that proximal steps take


@dataclass(frozen=True, eq=False)
class Corners:
    """The corners of the subcells that hold mass. Elsewhere the potential is taken to be -∞."""

    used: Mask
    points: Array
    masses: Array
    errors: Array
    weights: Array
    hat_weights: Array

    @classmethod
    def of(cls, side: Marginal, reference: str) -> "Corners":
        """Return the corners of one side."""
        subcells, (masses, errors) = side.subcells, side.hats
        filled = masses.sum(axis=1, keepdims=True) > 0
        hat_weights = masses if reference == "product" else subcells.hat_volumes * filled
        used = subcells.to_points(masses) > 0
        sums = [subcells.to_points(values)[used] for values in (masses, errors, hat_weights)]
        return cls(used, subcells.points[used], sums[0], sums[1], sums[2], hat_weights)

    def padded(self, values: Array) -> Array:
        """Extend a potential to all corners."""
        whole = np.full(len(self.used), -np.inf)
        whole[self.used] = values
        return whole


class Trial(NamedTuple):
    """Values at the corners, and the sum that they give before the cost's error is allowed for."""

    sides: tuple[Marginal, Marginal]
    x: Corners
    y: Corners
    a: Array
    b: Array
    value: float
    sums: PairSums


def lower_bound(solution: Solution, halvings: Halvings, upper: float) -> Bound:
    """Return a lower bound from the potentials of `solution`, on the subcells of `halvings`."""
    problem, sides = halvings.problem, halvings.sides
    x, y = (Corners.of(side, problem.reference) for side in sides)
    alpha, beta = potential_functions(solution)
    a, b = alpha(x.points), beta(y.points)
    if not (np.isfinite(a).all() and np.isfinite(b).all()):
        raise NoBound("the potentials are not finite")
    room = abs(upper - solution.value) if math.isfinite(upper) else _USUAL_ROOM * abs(solution.value)
    if problem.cost.factor(2) is None and problem.cost.formula is not None:
        bounds = _enclosed_bounds(solution, halvings, (x, y, a, b), room)
    else:
        trials = [_trial(problem, sides, x, y, a, b)]
        trials += _repaired(problem, solution, trials[0], room, halvings.rtol)
        if problem.cost.formula is None:
            trials = [max(trials, key=lambda trial: trial.value)]
        bounds = [as_bound(problem, trial) for trial in trials]
    if not (finite := [bound for bound in bounds if math.isfinite(bound.value + bound.error)]):
        raise NoBound("the objective of (P*) overflows at these potentials")
    return max(finite, key=lambda bound: bound.value - bound.error)


def _repaired(problem: Problem, solution: Solution, first: Trial, room: float, rtol: float) -> list[Trial]:
    """Try other values if interpolation has spoiled potentials that are good on the mesh."""
    trials = []
    if first.value < solution.value - room / 2 and _good_on_mesh(solution, room):
        for trial in _repairs(problem, solution, first, rtol):
            trials.append(trial)
            if trial.value >= solution.value - room / 2:
                break
    return trials


def _enclosed_bounds(
    solution: Solution, halvings: Halvings, start: tuple[Corners, Corners, Array, Array], room: float
) -> list[Bound]:
    """Return the bound from the interpolated potentials, and if it is poor, one from repaired ones."""
    problem, (x, y, a, b) = halvings.problem, start
    bounds, pairs = [_enclosed(halvings, x, y, a, b, room)], len(a) * len(b)
    poor = bounds[0].value < solution.value - room / 2
    if pairs <= _FEW_PAIRS or (poor and (problem.cost.distance_power or pairs <= _MOST_PAIRS_TO_ASCEND)):
        # A corner may lie on a pole, or where the formula is 0·∞.
        at_corners = replace(problem.cost, function=partial(_least_cost, problem.cost))
        nominal = Problem(problem.mu, problem.nu, at_corners, problem.phi, problem.gamma, problem.reference)
        first = _trial(nominal, halvings.sides, x, y, a, b)
        if trials := _repaired(nominal, solution, first, room, halvings.rtol):
            best = max(trials, key=lambda trial: trial.value)
            bounds.append(_enclosed(halvings, x, y, best.a, best.b, room))
    return bounds


def _least_cost(cost: Cost, x: Array, y: Array) -> Array:
    least = cost.enclosure([Intervals(p[..., k]) for p in (x, y) for k in range(p.shape[-1])]).lo
    least = np.broadcast_to(least, np.broadcast_shapes(x.shape[:-1], y.shape[:-1]))
    return np.where(np.abs(least) < HUGE, least, np.inf)


def _enclosed(halvings: Halvings, x: Corners, y: Corners, a: Array, b: Array, room: float) -> Bound:
    problem, (first, second) = halvings.problem, halvings.sides
    found = enclosed_penalty(halvings, (x.padded(a), y.padded(b)), (x.hat_weights, y.hat_weights), room)
    masses, errors = (values.sum(axis=1) for values in first.hats)
    empty = problem.gamma * finite_origin(problem.phi) * reference_volume(problem)
    value = a @ x.masses + found.shifts @ masses + b @ y.masses - found.penalty + empty
    sums = PairSums(np.array([found.penalty, empty]) / problem.gamma, x.masses, y.masses)
    error = mass_error(problem, x, y, a, b, sums, first.imbalance + second.imbalance)
    error += np.abs(found.shifts) @ (errors + 16 * EPS * masses)
    return Bound(float(value), float(error), found.loss)


def _repairs(problem: Problem, solution: Solution, best: Trial, rtol: float) -> Iterator[Trial]:
    """Yield other values at the corners, as far as the problem's size allows. All values give a bound."""
    pairs = solution.support_size * len(best.a) * len(best.b) / math.prod(solution.discrete.shape)
    factor = problem.cost.factor(2)
    if factor is not None and not all(side.density.field.features.smooth for side in best.sides):
        yield _cell_by_cell(problem, solution, factor, rtol)
    hopeless = best.value < solution.value - abs(solution.value)
    # The first method is safe from any start.
    methods = [("auto", 40)] if problem.phi.evaluator.flats() else [("gauss-seidel", 2), ("auto", 40)]
    for method, steps in methods:
        most = _MOST_PAIRS_TO_ASCEND / (_PROXIMAL if method == "auto" and degeneracy(problem.phi) else 1)
        if pairs <= most or (hopeless and method == "gauss-seidel"):
            values = _ascended(problem, best.x, best.y, (best.a, best.b), method, steps)
            trial = _trial(problem, best.sides, best.x, best.y, *values)
            best = trial if trial.value > best.value else best
            yield trial


def _cell_by_cell(problem: Problem, solution: Solution, factor: float, rtol: float) -> Trial:
    """Let the potentials jump between cells, as they do between the pixels of a picture.

    Within a cell a potential has the slope of the cost towards the centre of the mass's destination.
    """
    discrete = solution.discrete
    assert discrete.points is not None
    padded = [np.column_stack([np.ones(len(points)), points]) for points in discrete.points]
    moved = [np.zeros_like(points) for points in padded]
    for rows, block in solution.plan_blocks():
        moved[0][rows] = block @ padded[1]
        moved[1] += block.T @ padded[0][rows]
    sides, corners, values = [], [], []
    for side, centers, sums, potential in zip(
        integrate_marginals(problem, discrete, 1, rtol),
        discrete.points,
        moved,
        (solution.alpha, solution.beta),
        strict=True,
    ):
        points = side.subcells.points[side.subcells.corners]
        targets = np.divide(sums[:, 1:], sums[:, :1], out=centers.copy(), where=sums[:, :1] > 0)
        rise = 2 * factor * np.einsum("nkd,nd->nk", points - centers[:, None], centers - targets)
        own = np.arange(rise.size).reshape(rise.shape)
        sides.append(
            replace(side, subcells=replace(side.subcells, points=points.reshape(rise.size, -1), corners=own))
        )
        corners.append(Corners.of(sides[-1], problem.reference))
        values.append((potential[:, None] + rise).ravel()[corners[-1].used])
    return _trial(problem, (sides[0], sides[1]), corners[0], corners[1], values[0], values[1])


def _trial(
    problem: Problem, sides: tuple[Marginal, Marginal], x: Corners, y: Corners, a: Array, b: Array
) -> Trial:
    if problem.phi.evaluator.max_slope < math.inf:
        a, b = _feasible(problem, x, y, a, b)
    sums = pair_sums(
        problem.cost, problem.phi, problem.gamma, (x.points, y.points), (x.weights, y.weights), (a, b)
    )
    value = float(a @ x.masses + b @ y.masses - problem.gamma * sums.conjugate.sum()) + _idle(problem, x, y)
    return Trial(sides, x, y, a, b, -math.inf if math.isnan(value) else value, sums)


def _feasible(problem: Problem, x: Corners, y: Corners, a: Array, b: Array) -> tuple[Array, Array]:
    """Lower α to where the conjugate of a Φ of linear growth is finite. If Φ is affine, raise both to it."""
    affine, points = problem.phi.evaluator.threshold == problem.phi.evaluator.max_slope, (x.points, y.points)
    ceiling = highest_excess(problem, x.masses / x.weights / np.median(y.weights))
    top = c_transform(problem.cost, points, 0, b) + ceiling
    if not (affine and np.isfinite(top).all()):
        return np.minimum(a, top), b
    return top, np.minimum(c_transform(problem.cost, points, 1, top) + ceiling.min(), HUGE)


def _idle(problem: Problem, x: Corners, y: Corners) -> float:
    """Return what the pairs without mass contribute, each with Φ̃*(-∞) = -Φ(0)."""
    left_out = max(reference_volume(problem) - x.weights.sum() * y.weights.sum(), 0.0)
    return float(problem.gamma * finite_origin(problem.phi) * left_out)


def as_bound(problem: Problem, trial: Trial) -> Bound:
    """Return the bound that a trial gives for the squared distance or a callable."""
    (first, second), x, y, a, b, value, sums = trial
    error = mass_error(problem, x, y, a, b, sums, first.imbalance + second.imbalance)
    if (factor := problem.cost.factor(2)) is not None:
        overshoot, doubt = factor * np.add(
            squared_interpolation_error(first, second.subcells),
            squared_interpolation_error(second, first.subcells),
        )
        return Bound(value - overshoot, error + doubt)
    subcells, masses = (first.subcells, second.subcells), (first.hats[0], second.hats[0])
    below = objective_from_below(
        problem, subcells, masses, (x.hat_weights, y.hat_weights), (x.padded(a), y.padded(b))
    )
    # The measured error is an estimate, so all that it costs is reported as quadrature error.
    return Bound(value, error + max(value - below - _idle(problem, x, y), 0.0))


def mass_error(
    problem: Problem, x: Corners, y: Corners, a: Array, b: Array, sums: PairSums, imbalance: float
) -> float:
    """Return the effect of the errors in the masses, and of rounding."""
    penalty = problem.gamma * np.abs(sums.conjugate).sum()
    # The masses add up to the problem's, so a constant in a potential does not feel their errors.
    error = sum(np.abs(p - p @ c.masses / problem.mass) @ c.errors for p, c in ((a, x), (b, y)))
    if problem.reference == "product":
        error += 2 * penalty * (x.errors.sum() + y.errors.sum()) / problem.mass
    size = np.abs(a) @ (x.masses + sums.rows) + np.abs(b) @ (y.masses + sums.columns) + penalty
    size += problem.gamma * abs(finite_origin(problem.phi)) * reference_volume(problem)
    imbalance += 0 if normal_part(problem.phi) else ACCURACY + problem.phi.evaluator.noise
    return float(error + (imbalance + (64 + len(a) ** 0.5 + len(b) ** 0.5) * EPS) * size)


def _good_on_mesh(solution: Solution, room: float) -> bool:
    """Tell whether the potentials solve the discrete problem, to a small part of `room`."""
    discrete, potentials = solution.discrete, (solution.alpha, solution.beta)
    sums = pair_sums(
        discrete.cost, discrete.phi, discrete.gamma, discrete.points, discrete.volumes, potentials
    )
    linear = solution.alpha @ discrete.mu + solution.beta @ discrete.nu
    miss = abs(linear - discrete.gamma * sums.conjugate.sum() - solution.value)
    return bool(miss <= room / 4 + 10 * solution.tol * abs(solution.value) < math.inf)


def _ascended(
    problem: Problem, x: Corners, y: Corners, start: tuple[Array, Array], method: str, steps: int
) -> tuple[Array, Array]:
    """Return the values at the corners after a few steps of a solver on the bound."""
    lumped = on_points(problem, (x.points, y.points), (x.masses, y.masses), (x.weights, y.weights))
    try:
        found = solve_quietly(lumped, method=method, tol=1e-4, max_iter=steps, start=start)
    except InfeasibleError:
        return start
    return (found.alpha, found.beta) if np.isfinite(np.r_[found.alpha, found.beta]).all() else start
