"""The lower bound: (P*) at potentials that are built from hats.

Let α = Σ aₖ λₖ and β = Σ bₗ λₗ, and let the cost be nowhere below Σ λₖ λₗ cₖₗ. The conjugate Φ̃* is convex and
increasing, so Jensen's inequality bounds its integral by a sum over pairs of corners:

    (P*) at α, β  ≥  Σ aₖ μₖ + Σ bₗ νₗ - γ Σ vₖ wₗ Φ̃*((aₖ + bₗ - cₖₗ)/γ),    μₖ = ∫ λₖ μ,  vₖ = ∫ λₖ.

Unlike a quadrature rule, this sum cannot miss a thin support or a kink of Φ̃*.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from orlicz.analysis.bracket.marginal import Marginal, NoBound, reference_volume, squared_factor
from orlicz.analysis.bracket.sag import squared_sag
from orlicz.analysis.bracket.sampled_lower import objective_from_below
from orlicz.analysis.potentials import potential_functions
from orlicz.arguments import Array
from orlicz.errors import InfeasibleError
from orlicz.measures.domain import EPS
from orlicz.solvers.solution import Solution
from orlicz.solvers.solve import solve_quietly
from orlicz.solvers.sums import PairSums, pair_sums
from orlicz.transport.discrete import DiscreteProblem
from orlicz.transport.problem import Problem

_MOST_PAIRS_FOR_NEWTON = 3e7


@dataclass(frozen=True, eq=False)
class _Corners:
    """The corners of the pieces that hold mass. Elsewhere the potential is taken to be -∞."""

    used: NDArray[np.bool_]
    points: Array
    masses: Array
    errors: Array
    weights: Array
    hat_weights: Array

    @classmethod
    def of(cls, side: Marginal, reference: str) -> "_Corners":
        pieces, (masses, errors) = side.pieces, side.hats
        hat_weights = (
            masses if reference == "product" else pieces.hat_volumes * (masses.sum(axis=1, keepdims=True) > 0)
        )
        used = pieces.to_points(masses) > 0
        sums = [pieces.to_points(values)[used] for values in (masses, errors, hat_weights)]
        return cls(used, pieces.points[used], sums[0], sums[1], sums[2], hat_weights)

    def padded(self, values: Array) -> Array:
        """Extend a potential to all corners."""
        whole = np.full(len(self.used), -np.inf)
        whole[self.used] = values
        return whole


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
    room = abs(upper - solution.value) if math.isfinite(upper) else 1e-6 * abs(solution.value)
    if value + idle < solution.value - room / 2 and _good_on_mesh(solution, room):
        # The loss is the interpolation's: the mesh does not resolve the support or the density. All values at
        # the corners give a bound, so ascend on it, first by steps that are safe from any start.
        pairs = solution.support_size * len(a) * len(b) / math.prod(solution.discrete.shape)
        for method, steps in (("gauss-seidel", 2), ("newton", 40))[
            : 2 if pairs <= _MOST_PAIRS_FOR_NEWTON else 1
        ]:
            adapted = _ascended(problem, x, y, (a, b), method, steps)
            if (candidate := _objective(problem, x, y, *adapted))[0] > value:
                (a, b), (value, sums) = adapted, candidate
            if value + idle >= solution.value - room / 2:
                break
    error = _error(problem, x, y, a, b, sums, sides[0].imbalance + sides[1].imbalance)
    if (factor := squared_factor(problem)) is not None:
        sag, sag_error = factor * np.add(
            squared_sag(sides[0], sides[1].pieces), squared_sag(sides[1], sides[0].pieces)
        )
        value, error = value - sag, error + sag_error
    else:
        pieces, masses = (sides[0].pieces, sides[1].pieces), (sides[0].hats[0], sides[1].hats[0])
        below = objective_from_below(
            problem, pieces, masses, (x.hat_weights, y.hat_weights), (x.padded(a), y.padded(b))
        )
        # The measured sag is an estimate, so all that it costs is reported as quadrature error.
        error += max(value - below, 0.0)
    if not math.isfinite(value - error):
        raise NoBound("the objective of (P*) overflows at these potentials")
    return float(value + idle), float(error)


def _objective(problem: Problem, x: _Corners, y: _Corners, a: Array, b: Array) -> tuple[float, PairSums]:
    sums = pair_sums(
        problem.cost, problem.phi, problem.gamma, (x.points, y.points), (x.weights, y.weights), (a, b)
    )
    value = float(a @ x.masses + b @ y.masses - problem.gamma * sums.conjugate.sum())
    return (-math.inf if math.isnan(value) else value), sums


def _error(
    problem: Problem, x: _Corners, y: _Corners, a: Array, b: Array, sums: PairSums, imbalance: float
) -> float:
    """Return the effect of the errors in the masses, and of rounding."""
    penalty = problem.gamma * np.abs(sums.conjugate).sum()
    # The masses add up to the problem's, so a constant in a potential does not feel their errors.
    error = sum(np.abs(p - p @ c.masses / problem.mass) @ c.errors for p, c in ((a, x), (b, y)))
    if problem.reference == "product":
        error += 2 * penalty * (x.errors.sum() + y.errors.sum()) / problem.mass
    size = np.abs(a) @ (x.masses + sums.rows) + np.abs(b) @ (y.masses + sums.columns) + penalty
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
    problem: Problem, x: _Corners, y: _Corners, start: tuple[Array, Array], method: str, steps: int
) -> tuple[Array, Array]:
    """Return the values at the corners after a few steps of a solver on the bound."""
    lumped = DiscreteProblem(
        x.masses,
        y.masses,
        problem.cost,
        problem.gamma,
        problem.phi,
        volumes=None if problem.reference == "product" else (x.weights, y.weights),
        reference=problem.reference,
        points=(x.points, y.points),
    )
    try:
        found = solve_quietly(lumped, method=method, tol=1e-4, max_iter=steps, start=start)
    except InfeasibleError:
        return start
    return (found.alpha, found.beta) if np.isfinite(np.r_[found.alpha, found.beta]).all() else start
