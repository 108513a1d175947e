"""Newton's method on the optimality system, with the plan as an unknown of its own.

It takes over where steps on the dual alone make no headway: when γ is so small that the problem is nearly a
linear program, and for t^p/p with large p, whose plan jumps at the edge of its support by more than the
potentials can resolve. This is Mehrotra's interior-point method for

    c + γφ(π) − α⊕β − z + y = 0,    πz = τρ,    (K − π)y = τρ,    P1 = μ,    Pᵀ1 = ν,    τ → 0,

where y and its equation exist only if Φ is infinite above K, and ρ are fixed weights.
"""

import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from orlicz.numerics.arrays import Array, dot
from orlicz.numerics.floats import TINY_FACTOR
from orlicz.solvers.engine.dual import State
from orlicz.solvers.linear.conjugate_gradients import LinearSolver
from orlicz.solvers.methods.working_set import PlanState, WorkingSet

_STEPS = 150  # on one working set, about three times the usual number
_TO_BOUNDARY = 0.995  # share of the longest step, as is usual for Mehrotra's method
_SHORTEST = 1e-8  # a step that has to be shorter meets a kink of Φ, and will not recover
_FASTEST = 1e-3  # τ falls by at most this factor a step, which keeps the point near the central path


class _Point(NamedTuple):
    """The unknowns, or a step in them. Row 0 of `slacks` is π and of `prices` z; row 1 is K − π and y."""

    alpha: Array
    beta: Array
    slacks: Array
    prices: Array

    def moved(self, step: "_Point", length: float) -> "_Point":
        return _Point(*(own + length * change for own, change in zip(self, step, strict=True)))

    def room(self, step: "_Point") -> float:
        """Return the longest step, up to 2, that keeps slacks and prices positive."""
        return 1 / max(0.5, -(step.slacks / self.slacks).min(), -(step.prices / self.prices).min())


def interior_point(state: State, tol: float) -> Iterator[PlanState]:
    """Solve on the pairs near the support of `state`, and on more of them for as long as that fails."""
    for pairs in WorkingSet.growing(state):
        yield from itertools.islice(_follow_path(pairs, tol), _STEPS)


def _follow_path(pairs: WorkingSet, tol: float) -> Iterator[PlanState]:
    linear, rho = LinearSolver(), pairs.barrier_weights()
    point = _first_point(pairs, rho)
    total_weight = len(point.slacks) * dot(pairs.area, rho)

    def centrality(point: _Point) -> float:
        return dot(pairs.area, (point.slacks * point.prices).sum(axis=0)) / total_weight

    finished = 0
    while finished < 8:
        tau, pi = centrality(point), point.slacks[0]
        marginal, stiffness = pairs.marginal_cost(pi), pairs.stiffness(pi)
        newton_step = _linearize(pairs, point, marginal, stiffness, linear, tol)
        probe = newton_step(np.zeros_like(pi))
        sigma = min((centrality(point.moved(probe, min(point.room(probe), 1))) / tau) ** 3, 1)
        # τ must not fall faster than the error that the curvature of φ leaves in the first equation.
        defect = pairs.outer_sum(point.alpha, point.beta) - pairs.cost - marginal + point.prices[0]
        lag = dot(pairs.area * pi, np.abs(defect - point.prices[1:].sum(axis=0))) / pairs.dual.mass
        target = max(max(sigma, _FASTEST) * tau, min(0.01 * lag, 0.5 * tau))
        step = newton_step(target * rho - min(point.room(probe), 1) * probe.slacks * probe.prices)
        length = min(_TO_BOUNDARY * point.room(step), 1)
        # Shorten the step until φ's departure from its tangent is no larger than the forces on each pair.
        allowed = point.prices.sum(axis=0) + stiffness * pi + 1e-9 * np.abs(marginal)
        while length > _SHORTEST:
            change = length * step.slacks[0]
            if (np.abs(pairs.marginal_cost(pi + change) - marginal - stiffness * change) <= allowed).all():
                break
            length *= 0.7
        point = point.moved(step, length)
        point = _Point(*pairs.dual.normalized(point.alpha, point.beta), point.slacks, point.prices)
        if not (length > _SHORTEST and all(np.isfinite(part).all() for part in point)):
            return
        state = pairs.state(point.alpha, point.beta, point.slacks[0], point.prices, tol)
        finished += centrality(point) * pairs.dual.mass < 1e-3 * state.allowed_gap
        yield state


def _first_point(pairs: WorkingSet, rho: Array) -> _Point:
    """Return a centred point with roughly the right marginals, at a τ that outweighs cost and penalty."""
    cap, dual = pairs.dual.kernel.phi.domain_end, pairs.dual
    sums = pairs.sums(pairs.area * rho)
    rows, cols = sums[0] / pairs.masses[0] / 2, sums[1] / pairs.masses[1] / 2
    dilution = pairs.outer_sum(rows, cols)
    pi = np.minimum(rho / dilution, 0.9 * cap)
    tau = max(
        pairs.typical_cost, dot(pairs.area * pi, np.abs(pairs.marginal_cost(pi))) / dual.mass, TINY_FACTOR
    )
    pi = pi / (1 + np.maximum(pairs.cost, 0) / (tau * dilution))
    slacks = np.array([pi, cap - pi] if cap < np.inf else [pi])
    return _Point(-tau * rows, -tau * cols, slacks, tau * rho / slacks)


def _linearize(
    pairs: WorkingSet, point: _Point, marginal: Array, stiffness: Array, linear: LinearSolver, tol: float
) -> Callable[[Array], _Point]:
    """Return the Newton step as a function of the products slack × price that it aims for."""
    signs = np.array([[1.0], [-1.0]])[: len(point.slacks)]
    ratios = point.prices / point.slacks
    compliance = 1 / (stiffness + ratios.sum(axis=0))
    excess = pairs.outer_sum(point.alpha, point.beta) - pairs.cost - marginal
    solve = linear.prepare(pairs.hessian(compliance))
    error = sum(np.abs(r).sum() for r in pairs.residuals(point.slacks[0]))
    accuracy = max(1e-3 * error, 0.01 * tol * pairs.dual.mass)

    def step(target: Array) -> _Point:
        aimed = target / point.slacks
        change = compliance * (excess + (signs * aimed).sum(axis=0))
        alpha, beta = np.zeros(len(point.alpha)), np.zeros(len(point.beta))
        for _ in range(3):  # refinement: the compliances span many decades, and cancel in `change`
            load = pairs.residuals(point.slacks[0] + change)
            if sum(np.abs(r).sum() for r in load) <= 2 * accuracy:
                break
            rows, cols = solve(load, accuracy)
            alpha, beta, change = alpha + rows, beta + cols, change + compliance * pairs.outer_sum(rows, cols)
        return _Point(alpha, beta, signs * change, aimed - point.prices - ratios * signs * change)

    return step
