"""The linear program of γ = 0, by the network simplex method on a few pairs.

A plan with a slight quadratic penalty shows which pairs are likely to carry mass. The program is solved on
these. Its potentials then price all pairs, through their c-transforms, and the cheapest pairs of each cell
join the program. A plan counts as optimal by its duality gap against potentials that are feasible on all
pairs.
"""

import math
from collections.abc import Iterator
from concurrent.futures import Future
from threading import Thread
from typing import Any

import numpy as np
from scipy import sparse

from orlicz.numerics.arrays import CACHE_BLOCK, Array, Indices, distinct, dot
from orlicz.numerics.couplings import monotone_coupling
from orlicz.numerics.floats import EPS, FEW_EPS, TINY
from orlicz.solvers.engine.ascent import solved
from orlicz.solvers.engine.continuation import resolved_start
from orlicz.solvers.engine.dual import Dual, inner, magnitude
from orlicz.solvers.engine.layout import Layout
from orlicz.solvers.engine.pairs import chunks, plain_arguments
from orlicz.solvers.kernels.plans import compress

_GUIDE_ERROR, _GUIDE_STEPS = 1e-4, 10  # of the quadratic plan; a rougher one costs a second round
_MARGIN = 0.1  # of its reach; pairs that miss its support by less are taken too
_TRACE = 100 * EPS  # share of the mass that rounding may leave on a forbidden pair
_CHOICES = 24  # pairs of a cell that join in one round


class Vertex:
    """A plan on a few pairs, and potentials that are lowered until α⊕β ≤ c on all, up to rounding.

    `unit` is a small difference of costs, for when all that are paid are 0.
    """

    def __init__(
        self, layout: Layout, pairs: Indices, masses: Array, beta: Array, tol: float, unit: float = 0.0
    ) -> None:
        dual, (rows, cols) = layout.dual, np.divmod(pairs, layout.dual.pairs.shape[1])
        costs = layout.costs(rows, cols)
        kept = masses > np.where(costs < np.inf, 0, _TRACE * dual.mass)
        rows, cols, masses, costs = rows[kept], cols[kept], masses[kept], costs[kept]
        self.pairs, self.entries = pairs[kept], (masses, (layout.cells[0][rows], layout.cells[1][cols]))
        self.potentials = alpha, beta = dual.touching(0, beta), beta
        sums = (
            np.bincount(cells, masses, len(wanted))
            for cells, wanted in zip((rows, cols), dual.masses, strict=True)
        )
        residuals = np.abs(np.concatenate(dual.masses) - np.concatenate(list(sums)))
        self.error, self.violation = float(residuals.sum()) / dual.mass, float(residuals.max())
        self.value = self.transport_cost = dot(masses, costs)
        self.dual_value = inner(self.potentials, dual.masses)
        # Potentials are sums along a tree of pairs, and share its rounding errors.
        rounding = (
            (64 + math.sqrt(len(residuals)))
            * EPS
            * (magnitude(self.potentials, dual.masses) + dot(masses, np.abs(costs)))
        )
        gap = dot(masses, costs - alpha[rows] - beta[cols])
        self.misfit = tol * gap / (rounding + EPS * unit * dual.mass + TINY) if gap < np.inf else math.inf


def simplex(layout: Layout, tol: float) -> Iterator[Vertex]:
    """Yield the optimal plans on more and more pairs."""
    dual, (n, m) = layout.dual, layout.dual.pairs.shape
    rows, cols, masses = monotone_coupling(*dual.masses)
    feasible, costs = rows * m + cols, layout.costs(rows, cols)
    if layout.discrete.points and layout.discrete.points[0].shape[1] == 1 and np.isfinite(costs).all():
        # On a line the monotone plan is often optimal already.
        beta = np.r_[0.0, np.cumsum(np.diff(costs)[np.diff(cols) > 0])]
        if (vertex := Vertex(layout, feasible, masses, beta, tol)).misfit <= tol:
            yield vertex
    guide = solved(resolved_start(dual), _GUIDE_ERROR, _GUIDE_STEPS)[0]
    (alpha, beta), margin, ceiling = guide.potentials, _MARGIN * guide.reach, 0.0
    rng = np.random.default_rng(0)
    likely = _above(dual, alpha, beta, -margin, rng)
    del guide
    while True:
        pairs = distinct(likely, feasible)
        rows, cols = np.divmod(pairs, m)
        reduced = layout.costs(rows, cols) - alpha[rows] - beta[cols]
        # POT is exact relative to the largest cost. No cycle of pairs gains enough to pay for one above the
        # ceiling, so costs are cut off there. It rises if such a pair is still used, as a forbidden one is.
        ceiling = max((n + m) * max(-reduced.min(), ceiling, EPS * margin), TINY)
        scale = float(np.clip(reduced.max(), ceiling / (n + m), ceiling))
        plan, prices = _network_simplex(dual, rows, cols, np.minimum(reduced / scale, 1))
        alpha, beta = dual.normalized(alpha + scale * prices[0], beta + scale * prices[1])
        feasible = plan.row.astype(np.int64) * m + plan.col
        yield (vertex := Vertex(layout, feasible, plan.data * dual.mass, beta, tol, margin))
        ceiling *= reduced[np.searchsorted(pairs, vertex.pairs)].max() > ceiling or vertex.value == np.inf
        # A cell's cheapest pair has the excess 0 only up to rounding, and must be found whatever the margin.
        level = -margin - FEW_EPS * (np.abs(alpha).max() + np.abs(beta).max())
        by_rows = _above(dual, vertex.potentials[0], beta, level, rng)
        by_cols = _above(dual, alpha, dual.touching(1, alpha), level, rng)
        likely = distinct(likely, by_rows, by_cols)


def _above(dual: Dual, alpha: Array, beta: Array, level: float, rng: np.random.Generator) -> Indices:
    """Return the pairs whose excess is above `level`, each as row × columns + column.

    Where both cells have many such pairs, as among ties, a sample of them leaves the plan enough choice.
    """
    panels, at, (n, m) = dual.pairs.above(alpha, beta, level), plain_arguments(alpha, beta), dual.pairs.shape

    def found() -> Iterator[tuple[Indices, Any]]:
        ones, names = (np.ones(n), np.ones(m)), np.arange(m)
        for first, last in chunks(panels, 0, len(panels.starts), max(CACHE_BLOCK, m)):
            heights = dual.pairs.excesses(panels, first, last, at) - level
            _, cols, pointers = compress(panels, first, last, heights, *ones, names)
            yield np.repeat(np.arange(len(pointers) - 1) + first * panels.height, np.diff(pointers)), cols

    counts = sum(np.bincount(np.r_[rows, n + cols], minlength=n + m) for rows, cols in found())
    chances = _CHOICES / np.maximum(counts, 1)
    return np.concatenate(
        [(i * m + j)[rng.random(len(i)) < np.maximum(chances[i], chances[n + j])] for i, j in found()]
    )


def _network_simplex(
    dual: Dual, rows: Indices, cols: Indices, costs: Array
) -> tuple[sparse.coo_array, tuple[Array, Array]]:
    """Return POT's plan of unit mass on these pairs, and its potentials."""
    import ot  # takes a second

    a, b = (masses / masses.sum() for masses in dual.masses)
    matrix, result = sparse.coo_array((costs, (rows, cols)), shape=dual.pairs.shape), Future[Any]()

    def run() -> None:
        try:
            result.set_result(ot.emd(a, b, matrix, numItermax=2**62, log=True))
        except BaseException as error:
            result.set_exception(error)

    # POT's loop takes no notice of Ctrl-C, but waiting for its thread does.
    Thread(target=run, daemon=True).start()
    plan, log = result.result()
    return plan, (log["u"], log["v"])
