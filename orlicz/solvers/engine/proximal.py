"""The problem of one proximal step, and how far its solution is from optimal for the problem itself.

A step adds to Φ the Bregman distance σ(h(π) − h(πₖ) − h′(πₖ)(π − πₖ)) from the last plan, for the stiffening
h. Then the plan depends continuously on the excess, for every convex Φ, and satisfies

    s − σ(h′(π) − h′(πₖ)) ∈ ∂Φ(π),    s = (α⊕β − c)/γ.

Lower the potentials until no pair's s exceeds that subgradient. By convexity the duality gap is then at most
the *misfit*: the sum, over the plan's masses, of how far γs lies below it. The misfit is of first order in
the plan's error, and so a sharper test than the gap.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from orlicz.numerics.arrays import Array
from orlicz.numerics.floats import EPS, FEW_EPS, TINY
from orlicz.solvers.engine.constraint import Constraint, excess_limit
from orlicz.solvers.engine.dual import Dual, State, inner
from orlicz.solvers.engine.pairs import chunks
from orlicz.solvers.engine.passes import require_room
from orlicz.solvers.engine.tabulation import lift
from orlicz.solvers.kernels.panel_types import Centre
from orlicz.solvers.kernels.panels import add_centre
from orlicz.solvers.kernels.plans import drift, trimmed
from orlicz.solvers.kernels.threads import in_parallel

_COST_SHARE = 1e-4  # of the spread of the potentials, which stands for the penalty if Φ is flat or γ tiny
_LOST_DIGITS = 1e-4  # of the rounding of the potentials, which counts once they dwarf the costs


class ProximalStep:
    """The plan of `state`, which solves a proximal step roughly, as an iterate of `problem`.

    `unit` is a size of the cost, for when none is paid and Φ is flat. `moved` is the L¹
    distance from the last plan over the mass, to first order.
    """

    def __init__(self, state: State, problem: Dual, tol: float, unit: float) -> None:
        dual, panels = state.dual, state.totals.panels
        self.state, self.problem, mean = state, problem, dual.kernel.mean
        self.error, self.violation, self.transport_cost = state.error, state.violation, state.transport_cost
        density, lifted = _densities(state)
        change, rises = lifted.copy(), np.zeros(sum(dual.pairs.shape))
        if dual.centre.weight:
            add_centre(panels, 0, len(panels.starts), dual.centre._replace(weight=-1.0), change)
        sums = drift(panels, density, lifted, change, *dual.volumes, *dual.masses, rises)
        moved, weighted, paired, squared, total = sums
        del density, change
        self._support = trimmed(panels, lifted)
        self.moved, self._typical = (moved + weighted / mean) / dual.mass, squared / dual.mass + TINY
        rows, cols = np.split(dual.smoothing * rises, dual.pairs.shape[:1])
        self._offsets = state.offsets[0] - rows, state.offsets[1] - cols
        misfit = inner((rows, cols), state.totals.masses) - dual.smoothing * paired
        self.misfit = max(self._relative(misfit, tol, unit), state.misfit)
        self._last = self.misfit <= tol and self.error <= tol
        # h(t) − t h′(t) = m (h′(t) − t), so this takes the Bregman distance out of the objective.
        legendre = dual.smoothing * mean * (total - float(state.totals.masses[0].sum()))
        self.value = state.value - legendre - dual.smoothing * paired
        self._below = state.dual_value - legendre - inner((rows, cols), dual.masses)

    def _relative(self, misfit: float, tol: float, unit: float) -> float:
        """Scale the misfit, for a plan as exact as its marginals unless rounding hides the difference."""
        state, problem, kernel = self.state, self.problem, self.problem.kernel
        spread, paid = inner(state.spreads, problem.masses), float(np.abs(state.totals.transport).sum())
        # Potentials can be far larger than any cost that is paid, if a huge one stands for +∞.
        costs = min(spread, paid) if paid else EPS * (spread + unit * problem.mass)
        size = problem.gamma * kernel.stiffness(self._typical) * self._typical * problem.mass
        size += max(FEW_EPS / tol, _COST_SHARE) * costs
        size += FEW_EPS / tol * problem.gamma * abs(float(kernel.argument_for(self._typical))) * problem.mass
        return (misfit + _LOST_DIGITS * EPS * spread * bool(paid)) / (size + TINY)

    def following(self, sigma: float) -> State:
        """Return the start of the next step, which measures from this plan."""
        dual, centre = self.state.dual, Centre(*self._support, sigma)
        kernel = dual.kernel if sigma == dual.kernel.sigma else dual.kernel.stiffened(sigma)
        return replace(dual, kernel=kernel, centre=centre).at(
            *self.state.offsets, hessian=True, recycle=self.state
        )

    @cached_property
    def potentials(self) -> tuple[Array, Array]:
        """The lowered potentials, less their rounding, which the conjugate may be too steep to forgive."""
        level = self.problem.gamma * abs(float(self.problem.kernel.argument_for(self._typical)))
        alpha, beta = self.problem.normalized(*map(np.add, self.state.dual.anchors, self._offsets))
        return alpha - FEW_EPS * (np.abs(alpha) + level), beta - FEW_EPS * np.abs(beta)

    @cached_property
    def dual_value(self) -> float:
        """The dual objective of the problem. Before the last step, a lower bound on it that takes no pass."""
        if not self._last:
            return self._below
        problem, potentials = self.problem, self.potentials
        if (limit := excess_limit(problem.kernel.phi, problem.gamma)) < np.inf:
            # The kernels subtract their shift from the excess over γ, which rounds like a cost's constant.
            shift = problem.gamma * abs(problem.kernel.shift)
            constraint = Constraint(problem.pairs, problem.masses, limit, cancelled=shift)
            potentials = constraint.enforced(*potentials)
        return problem.start(*potentials).dual_value


def _densities(state: State) -> Array:
    """Return π and h′(π) on the panels of a state."""
    dual, panels = state.dual, state.totals.panels
    require_room(4 * panels.offsets[-1])
    found = np.empty((2, panels.offsets[-1]))

    def task(start: int, stop: int) -> None:
        for first, last in chunks(panels, start, stop):
            density = dual.densities(panels, first, last, *state.offsets)
            found[:, panels.offsets[first] : panels.offsets[last]] = density, lift(density, dual.kernel.mean)

    in_parallel(task, panels.offsets)
    return found
