"""A fixed set of pairs with a plan given on it entry by entry, for the interior-point method."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from orlicz.errors import InputError
from orlicz.memory import require_memory
from orlicz.numerics.arrays import Array, Indices, dot
from orlicz.numerics.floats import FEW_EPS, HUGE_FACTOR, TINY, TINY_FACTOR
from orlicz.solvers.engine.dual import Dual, State, inner, magnitude
from orlicz.solvers.engine.pairs import plain_arguments
from orlicz.solvers.kernels.panels import Panels, is_forbidden
from orlicz.solvers.linear.hessian import Hessian

_SMALL = 2**17  # pairs; up to here all of them are taken at once
_BYTES_PER_PAIR = 300  # some 35 arrays are alive during a step


@dataclass(frozen=True)
class PlanState:
    """A plan and potentials that are optimal together if their duality gap is at most `allowed_gap`."""

    entries: tuple[Array, Indices, Indices]
    potentials: tuple[Array, Array]
    error: float
    violation: float
    value: float
    transport_cost: float
    dual_value: float
    allowed_gap: float
    optimal: bool

    @property
    def support_size(self) -> int:
        """The number of pairs with mass."""
        return len(self.entries[0])

    def matrix(self, cells: tuple[Indices, Indices], shape: tuple[int, int]) -> sparse.csr_array:
        """Return the plan on the user's cells."""
        masses, rows, cols = self.entries
        return sparse.csr_array((masses, (cells[0][rows], cells[1][cols])), shape=shape)


class WorkingSet:
    """The pairs of finite cost in some panels. `cost` is reduced by the dual's anchors."""

    def __init__(self, dual: Dual, panels: Panels) -> None:
        self.dual, self.panels = dual, panels
        self.masses = [np.maximum(masses, 1e-22 * dual.mass) for masses in dual.masses]
        excess, cost = dual.pairs.excesses(panels, 0, len(panels.starts), plain_arguments(*dual.anchors))
        block = np.arange(panels.rows) // panels.height
        widths = (panels.stops - panels.starts)[block]
        places = np.arange(len(cost)) + np.repeat(panels.starts[block] - (np.cumsum(widths) - widths), widths)
        self.live = np.flatnonzero(~is_forbidden(cost))
        self.rows = np.repeat(np.arange(panels.rows), widths)[self.live]
        self.cols = panels.cols[places[self.live]].astype(np.int64)
        self.cost, self.full_cost = -excess[self.live], cost[self.live]
        self.area = dual.volumes[0][self.rows] * dual.volumes[1][self.cols]
        sizes = np.abs(self.cost[self.cost != 0]) if self.cost.any() else np.zeros(1)
        self.typical_cost = float(np.median(sizes))
        # What a row's first few choices differ by. The median may be a huge number that stands for +inf.
        self._small_cost = float(np.quantile(sizes, min(sum(dual.pairs.shape) / len(sizes), 0.1)))

    @classmethod
    def growing(cls, state: State) -> Iterator["WorkingSet"]:
        """Yield ever larger sets around the support of `state`, ending with all pairs or with the memory."""
        dual, pairs = state.dual, state.dual.pairs
        everything = pairs.shape[0] * pairs.shape[1]
        if everything <= _SMALL or not state.error < 0.5:
            alpha = pairs.transform(0, np.zeros(pairs.shape[1]))
            beta = pairs.transform(1, alpha)
        else:
            alpha, beta = state.potentials
        dual = dual.anchored(alpha, beta)
        wanted = everything if everything <= _SMALL else 1.3 * state.support_size + 32 * sum(pairs.shape)
        (alpha, beta), level = _lifted(dual, alpha, beta), dual.gamma * dual.kernel.threshold
        margin = max(dual.depth, 1e-12 * float(np.ptp(alpha) + np.ptp(beta)), TINY_FACTOR) / 4
        while True:
            panels = pairs.all() if 1.2 * wanted >= everything else pairs.above(alpha, beta, level - margin)
            size = int(panels.offsets[-1])
            if size >= min(wanted, everything) or margin > HUGE_FACTOR:
                try:
                    require_memory(_BYTES_PER_PAIR * size, "", "")
                except InputError:
                    return
                yield cls(dual, panels)
                if size == everything or margin > HUGE_FACTOR:
                    return
                wanted = 3 * size
            margin *= 2

    def outer_sum(self, alpha: Array, beta: Array) -> Array:
        """Return α⊕β on the pairs."""
        return alpha[self.rows] + beta[self.cols]

    def sums(self, values: Array) -> tuple[Array, Array]:
        """Return row and column sums."""
        n, m = self.dual.pairs.shape
        rows, cols = np.bincount(self.rows, values, n), np.bincount(self.cols, values, m)
        return rows.astype(float, copy=False), cols.astype(float, copy=False)

    def residuals(self, density: Array) -> tuple[Array, Array]:
        """Return μ − P1 and ν − Pᵀ1."""
        rows, cols = self.sums(self.area * density)
        return self.masses[0] - rows, self.masses[1] - cols

    def marginal_cost(self, density: Array) -> Array:
        """Return γφ(π)."""
        phi = self.dual.kernel.phi
        return self.dual.gamma * phi.derivative(np.minimum(density, phi.domain_end * (1 - FEW_EPS)))

    def stiffness(self, density: Array) -> Array:
        """Return γφ′(π)."""
        phi = self.dual.kernel.phi
        second = phi.second_derivative(np.minimum(density, phi.domain_end * (1 - FEW_EPS)))
        return self.dual.gamma * np.maximum(second, 0)

    def barrier_weights(self) -> Array:
        """Return a density like μ⊗ν / mass, but without its tiny entries, which would block steps."""
        mu, nu = (masses / masses.mean() + 1 for masses in self.masses)
        plan = mu[self.rows] * nu[self.cols]
        return plan * (self.dual.mass / plan.sum()) / self.area

    def hessian(self, compliance: Array) -> Hessian:
        """Return the matrix whose links are area × compliance."""
        links, weights = self.area * compliance, np.zeros(self.panels.offsets[-1])
        weights[self.live] = links
        rows, cols = self.sums(links)
        dampings = np.maximum(1e-17 * rows, TINY), np.maximum(1e-17 * cols, TINY)
        width = 1 / np.median(np.bincount(self.rows, (links / rows[self.rows]) ** 2))
        return Hessian(
            self.panels, weights, np.empty(0), (rows, cols), dampings, width if width < 1e9 else 1.0
        )

    def state(self, alpha: Array, beta: Array, density: Array, prices: Array, tol: float) -> PlanState:
        """Judge a point of the interior-point method, by the dual objective over all pairs."""
        dual, phi = self.dual, self.dual.kernel.phi
        marginal, masses = self.marginal_cost(density), self.area * density
        # The barrier keeps a trace of mass on every pair. Drop the traces once they no longer count.
        held_up = prices[0] > self.stiffness(density) * density
        traces = held_up & (masses < 1e-4 * tol * self.masses[0][self.rows])
        if masses[traces].sum() < 0.01 * tol * dual.mass:
            density, masses = np.where(traces, 0.0, density), np.where(traces, 0.0, masses)
        residuals = self.residuals(density)

        # Lower α until no pair's excess is above γφ(π): the conjugate may be too steep to forgive rounding.
        above = self.outer_sum(alpha, beta) - (self.cost + marginal + prices[1:].sum(axis=0))
        row_anchor, col_anchor = dual.anchors
        rounding = FEW_EPS * self.outer_sum(abs(alpha) + abs(row_anchor), abs(beta) + abs(col_anchor))
        lowered = row_anchor + (alpha - self._row_excess(above + rounding))
        potentials = _lifted(dual, lowered, col_anchor + beta)  # the barrier sinks nearly empty cells
        dual_value = dual.start(*potentials).dual_value

        transport = dot(masses, self.full_cost)
        penalty = dual.gamma * dot(self.area, phi(np.minimum(density, phi.domain_end)) + dual.kernel.floor)
        gap = transport + penalty - dual_value + inner(potentials, residuals)
        # Unlike the gap, this is of first order in the plan's error, and free of the anchors' rounding.
        misfit = dot(masses, self._row_excess(above)[self.rows] - above)
        if len(prices) > 1:
            misfit += dot(self.area * (phi.domain_end - density), prices[1])
        scale = self._small_cost * dual.mass + dot(masses, np.abs(self.cost) + np.abs(marginal))
        allowed = max(1e-3 * min(tol, 1e-6), 3e-14) * scale
        noise = 2e-14 * magnitude(dual.anchors, dual.masses)
        noise += min(1e-14 * magnitude((alpha, beta), dual.masses), 1e-9 * scale)
        kept = np.flatnonzero(masses)
        return PlanState(
            entries=(masses[kept], self.rows[kept], self.cols[kept]),
            potentials=potentials,
            error=sum(float(np.abs(r).sum()) for r in residuals) / dual.mass,
            violation=max(float(np.abs(r).max()) for r in residuals),
            value=transport + penalty,
            transport_cost=transport,
            dual_value=dual_value,
            allowed_gap=allowed,
            optimal=bool(abs(gap) <= allowed + noise and misfit <= 100 * allowed),
        )

    def _row_excess(self, values: Array) -> Array:
        """Return the largest positive value in each row, or 0."""
        largest = np.zeros(self.panels.rows)
        np.maximum.at(largest, self.rows, values)
        return largest


def _lifted(dual: Dual, alpha: Array, beta: Array) -> tuple[Array, Array]:
    """Raise the potentials of cells without mass as far as they can go without getting any."""
    alpha = np.maximum(alpha, dual.highest_empty(0, beta))
    return alpha, np.maximum(beta, dual.highest_empty(1, alpha))


Iterate = State | PlanState  # what a method reports after each step
