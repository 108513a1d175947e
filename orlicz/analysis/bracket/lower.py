"""The lower bound: (P*) at potentials that are built from hats.

Let α = Σ aₖ λₖ and β = Σ bₗ λₗ, and let the cost be nowhere below Σ λₖ λₗ cₖₗ. The conjugate Φ̃* is convex and
increasing, so Jensen's inequality bounds its integral by a sum over pairs of corners:

    (P*) at α, β  ≥  Σ aₖ μₖ + Σ bₗ νₗ - γ Σ vₖ wₗ Φ̃*((aₖ + bₗ - cₖₗ)/γ),    μₖ = ∫ λₖ μ,  vₖ = ∫ λₖ.

Unlike a quadrature rule, this sum cannot miss a thin support or a kink of Φ̃*.
"""

import math
from dataclasses import dataclass

import numpy as np

from orlicz.analysis.bracket.marginal import Marginal, NoBound, reference_volume, squared_factor
from orlicz.analysis.bracket.sag import Patch, cost_from_below, probe_points, sample_cost, squared_sag
from orlicz.analysis.potentials import potential_functions
from orlicz.arguments import Array
from orlicz.errors import InfeasibleError
from orlicz.measures.domain import EPS
from orlicz.solvers.solution import Solution
from orlicz.solvers.solve import solve_quietly
from orlicz.solvers.sums import PairSums, pair_sums
from orlicz.transport.discrete import DiscreteProblem
from orlicz.transport.problem import Problem

_BLOCK = 2**17
_MOST_PAIRS_TO_ADAPT = 3e8


@dataclass(frozen=True, eq=False)
class _Corners:
    """The corners of the pieces that hold mass. Elsewhere the potential is taken to be -∞."""

    used: Array
    points: Array
    masses: Array
    errors: Array
    weights: Array
    hat_weights: Array

    @classmethod
    def of(cls, side: Marginal, reference: str) -> "_Corners":
        pieces, (masses, errors) = side.pieces, side.hats
        hat_weights = masses if reference == "product" else pieces.hat_volumes * masses.any(axis=1)[:, None]
        used = pieces.to_points(masses) > 0
        sums = (pieces.to_points(values)[used] for values in (masses, errors, hat_weights))
        return cls(used, pieces.points[used], *sums, hat_weights)


def lower_bound(
    problem: Problem, solution: Solution, sides: tuple[Marginal, Marginal], upper: float
) -> tuple[float, float]:
    """Return a lower bound from the potentials of `solution`, and the error still to be subtracted."""
    x, y = (_Corners.of(side, problem.reference) for side in sides)
    alpha, beta = potential_functions(solution)
    a, b = alpha(x.points), beta(y.points)
    if not (np.isfinite(a).all() and np.isfinite(b).all()):
        raise NoBound("the potentials are not finite")
    # Φ̃*(-∞) = -Φ(0) is what the pairs that were left out contribute.
    idle = (
        problem.gamma
        * float(problem.phi(0.0))
        * max(reference_volume(problem) - x.weights.sum() * y.weights.sum(), 0.0)
    )
    value, sums = _objective(problem, x, y, a, b)
    if _spoiled_by_interpolation(solution, value + idle, upper, len(a) * len(b)):
        for adapted in _adapted(problem, x, y, a, b, value):
            candidate = _objective(problem, x, y, *adapted)
            if candidate[0] > value:
                (a, b), (value, sums) = adapted, candidate
    error = _error(problem, x, y, a, b, sums)
    if (factor := squared_factor(problem)) is not None:
        sag, sag_error = factor * np.add(
            squared_sag(sides[0], sides[1].pieces), squared_sag(sides[1], sides[0].pieces)
        )
        value, error = value - sag, error + sag_error
    else:
        # The measured sag is an estimate, so all that it costs is reported as quadrature error.
        error += max(value - _objective_from_below(problem, sides, x, y, a, b), 0.0)
    if not math.isfinite(value - error):
        raise NoBound("the objective of (P*) overflows at these potentials")
    return float(value + idle), float(error)


def _objective(problem: Problem, x: _Corners, y: _Corners, a: Array, b: Array) -> tuple[float, PairSums]:
    sums = pair_sums(
        problem.cost, problem.phi, problem.gamma, (x.points, y.points), (x.weights, y.weights), (a, b)
    )
    with np.errstate(over="ignore"):
        value = float(a @ x.masses + b @ y.masses - problem.gamma * sums.conjugate.sum())
    return (-math.inf if math.isnan(value) else value), sums


def _error(problem: Problem, x: _Corners, y: _Corners, a: Array, b: Array, sums: PairSums) -> float:
    """Return the effect of the errors in the masses, and of rounding."""
    with np.errstate(over="ignore", invalid="ignore"):
        penalty = problem.gamma * np.abs(sums.conjugate).sum()
        error = np.abs(a) @ x.errors + np.abs(b) @ y.errors
        if problem.reference == "product":
            error += 2 * penalty * (x.errors.sum() + y.errors.sum()) / problem.mass
        size = np.abs(a) @ (x.masses + sums.rows) + np.abs(b) @ (y.masses + sums.columns) + penalty
    return float(error + (64 + len(a) ** 0.5 + len(b) ** 0.5) * EPS * size)


def _spoiled_by_interpolation(solution: Solution, value: float, upper: float, pairs: int) -> bool:
    """Tell whether the potentials are good on the mesh, and lose a large part of the gap between its points.

    This happens where the mesh resolves neither the support nor the density.
    """
    discrete = solution.discrete
    room = abs(upper - solution.value) if math.isfinite(upper) else 1e-6 * abs(solution.value)
    if value >= solution.value - room / 2:
        return False
    if solution.support_size * pairs / math.prod(discrete.shape) > _MOST_PAIRS_TO_ADAPT:
        return False
    potentials = solution.alpha, solution.beta
    sums = pair_sums(
        discrete.cost, discrete.phi, discrete.gamma, discrete.points, discrete.volumes, potentials
    )
    with np.errstate(over="ignore", invalid="ignore"):
        on_mesh = (
            solution.alpha @ discrete.mu + solution.beta @ discrete.nu - discrete.gamma * sums.conjugate.sum()
        )
    return bool(abs(on_mesh - solution.value) <= room / 4 + 10 * solution.tol * abs(solution.value))


def _adapted(
    problem: Problem, x: _Corners, y: _Corners, a: Array, b: Array, value: float
) -> list[tuple[Array, Array]]:
    """Return better values at the corners, if a short ascent on the bound finds any. All values are valid."""
    volumes = None if problem.reference == "product" else (x.weights, y.weights)
    lumped = DiscreteProblem(
        x.masses,
        y.masses,
        problem.cost,
        problem.gamma,
        problem.phi,
        volumes=volumes,
        reference=problem.reference,
        points=(x.points, y.points),
    )
    try:
        found = solve_quietly(lumped, tol=1e-5, max_iter=100, start=(a, b) if math.isfinite(value) else None)
    except InfeasibleError:
        return []
    return [(found.alpha, found.beta)]


def _objective_from_below(
    problem: Problem, sides: tuple[Marginal, Marginal], x: _Corners, y: _Corners, a: Array, b: Array
) -> float:
    """Return the bound for a cost whose sag must be measured."""
    first, second = (side.pieces for side in sides)
    rows, columns = (np.flatnonzero(side.hats[0].any(axis=1)) for side in sides)
    probes, right = probe_points(first), Patch.of(second, probe_points(second), columns)
    all_a, in_y = np.zeros(len(first.points)), y.used[right.vertices]
    all_a[x.used] = a
    value = float(b @ y.masses)
    step = max(8, _BLOCK // len(columns))
    for start in range(0, len(rows), step):
        left = Patch.of(first, probes, rows[start : start + step])
        in_x = x.used[left.vertices]
        samples = sample_cost(problem.cost, left, right)
        exact, below = (
            costs[in_x][:, in_y] for costs in (samples.corners, cost_from_below(samples, left, right))
        )
        masses, weights = (left.to_points(values)[in_x] for values in (sides[0].hats[0], x.hat_weights))
        given = all_a[left.vertices][in_x]
        # Given b, each aₖ is free. For a small γ it pays to lower it by the sag at the peak of its row.
        peak, raised = (b - exact).max(axis=1), (b - below).max(axis=1)
        drop = np.subtract(raised, peak, out=np.zeros_like(peak), where=np.isfinite(peak))
        best = np.full(len(given), -np.inf)
        for trial in (given, given - drop):
            sums = pair_sums(below, problem.phi, problem.gamma, None, (weights, y.weights), (trial, b))
            with np.errstate(over="ignore"):
                best = np.fmax(best, trial * masses - problem.gamma * sums.conjugate)
        value += float(best.sum())
    return value
