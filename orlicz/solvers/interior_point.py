"""Newton's method on the optimality system, with the plan as an unknown of its own.

It takes over where steps on the dual alone make no headway: when γ is so small that the problem is nearly a
linear program, and for t^p/p with large p, whose plan jumps at the edge of its support by more than the
potentials can resolve. This is Mehrotra's interior-point method for

    c + γφ(π) − α⊕β − z + y = 0,    πz = τρ,    (K − π)y = τρ,    P1 = μ,    Pᵀ1 = ν,    τ → 0,

where y and its equation exist only if Φ is infinite above K, and the weights ρ are a spread-out plan.
"""

import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from orlicz.arguments import Array
from orlicz.solvers.engine.dual import State, dot
from orlicz.solvers.engine.hessian import LinearSolver
from orlicz.solvers.engine.working_set import PlanState, WorkingSet

_STEPS = 120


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
    linear, rho = LinearSolver(), pairs.spread_plan()
    point = _first_point(pairs, rho)
    total_weight = len(point.slacks) * dot(pairs.area, rho)

    def centrality(point: _Point) -> float:
        return dot(pairs.area, (point.slacks * point.prices).sum(axis=0)) / total_weight

    finished = 0
    while finished < 4:
        tau, pi = centrality(point), point.slacks[0]
        marginal, stiffness = pairs.marginal_cost(pi), pairs.stiffness(pi)
        newton_step = _linearize(pairs, point, marginal, stiffness, linear, tol)
        probe = newton_step(np.zeros_like(pi))
        sigma = min((centrality(point.moved(probe, min(point.room(probe), 1))) / tau) ** 3, 1)
        step = newton_step(
            max(sigma, 1e-3) * tau * rho - min(point.room(probe), 1) * probe.slacks * probe.prices
        )
        length = min(0.995 * point.room(step), 1)
        # Shorten the step until φ's departure from its tangent is no larger than the forces on each pair.
        allowed = point.prices.sum(axis=0) + stiffness * pi + 1e-9 * np.abs(marginal)
        while length > 1e-8:
            change = length * step.slacks[0]
            if (np.abs(pairs.marginal_cost(pi + change) - marginal - stiffness * change) <= allowed).all():
                break
            length *= 0.7
        point = point.moved(step, length)
        if not (length > 1e-8 and all(np.isfinite(part).all() for part in point)):
            return
        state = pairs.state(point.alpha, point.beta, point.slacks[0], point.prices, tol)
        finished += centrality(point) * pairs.dual.mass < 1e-3 * state.allowed_gap
        yield state


def _first_point(pairs: WorkingSet, rho: Array) -> _Point:
    cap = pairs.dual.law.phi.domain_end
    pi = np.minimum(rho, 0.9 * cap)
    reduced = pairs.marginal_cost(pi) + pairs.cost
    tau = max(
        pairs.typical_cost, dot(pairs.area * rho, np.abs(reduced - pairs.cost)) / pairs.dual.mass, 1e-300
    )
    pi = pi * tau / np.maximum(pairs.cost, tau)
    slacks = np.array([pi, cap - pi] if cap < np.inf else [pi])
    return _Point(*(np.zeros(count) for count in pairs.dual.pairs.shape), slacks, tau * rho / slacks)


def _linearize(
    pairs: WorkingSet, point: _Point, marginal: Array, stiffness: Array, linear: LinearSolver, tol: float
) -> Callable[[Array], _Point]:
    """Return the Newton step as a function of the products slack × price that it aims for."""
    signs = np.array([[1.0], [-1.0]])[: len(point.slacks)]
    ratios = point.prices / point.slacks
    compliance = 1 / (stiffness + ratios.sum(axis=0))
    excess = pairs.outer_sum(point.alpha, point.beta) - pairs.cost - marginal
    solve = linear.prepare(*pairs.hessian(compliance))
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
