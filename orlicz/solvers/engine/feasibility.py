"""Deciding whether any plan has finite cost, when pairs are forbidden or densities are bounded.

By the max-flow min-cut theorem there is none exactly if some set of rows holds more mass than the columns can
take from it.
"""

import numpy as np

from orlicz.errors import InfeasibleError, InputError
from orlicz.formulas.precise import evaluate
from orlicz.geometry.points import pair_text
from orlicz.memory import require_memory
from orlicz.numerics.arrays import Array, Mask
from orlicz.numerics.floats import LARGEST
from orlicz.solvers.engine.layout import Layout
from orlicz.solvers.engine.pairs import Pairs
from orlicz.solvers.engine.tiles import FunctionPairs, MatrixPairs
from orlicz.transport.costs import Cost

_ROUNDING = 1e-12  # of the mass
_PAIRS_TRIED = 200  # in mpmath, at a tenth of a millisecond each


def require_feasible(layout: Layout) -> bool:
    """Raise `InfeasibleError` on finding such a set of rows. Return whether some pairs are forbidden."""
    dual = layout.dual
    phi, slack = dual.kernel.phi, _ROUNDING * dual.mass
    cap, masses = phi.domain_end, _above_floor(layout) if phi.evaluator.origin == np.inf else dual.masses
    room = cap - phi.domain_start
    if cap < np.inf and (missing := _capacity_shortfall(*masses, *dual.volumes, room)) > slack:
        raise InfeasibleError(
            f"The problem is infeasible: phi is infinite above {cap:g}, and plans with densities up to that "
            f"leave {missing:.3g} of the mass {dual.mass:.6g} unmoved. Raise the capacity bound."
        )
    if (allowed := _allowed_pairs(dual.pairs)) is None:
        return False
    if phi.evaluator.origin == np.inf:
        _refuse_overflow(layout, ~allowed)
        raise InfeasibleError(
            "The problem is infeasible: phi is infinite at 0, so every pair must carry mass, and the cost "
            "forbids some. Use a finite cost, or a phi that is finite at 0."
        )
    stuck, missing = _bottleneck(*dual.masses, *dual.volumes, cap, allowed)
    if missing > slack:
        _refuse_overflow(layout, stuck[:, None] & ~allowed)
        rows = np.sort(layout.cells[0][stuck])
        listed = f"row{'s' * (len(rows) > 1)} {', '.join(map(str, rows[:6]))}{', ...' * (len(rows) > 6)}"
        raise InfeasibleError(
            f"The problem is infeasible: the pairs of finite cost cannot take {missing:.3g} of the mass in "
            f"{listed}. Forbid fewer pairs{' or raise the capacity bound' * (cap < np.inf)}."
        )
    return True


def _above_floor(layout: Layout) -> tuple[Array, Array]:
    """Return the masses that remain when each pair has the least density at which Φ is finite."""
    discrete, floor = layout.discrete, layout.discrete.phi.domain_start
    (v, w), where = discrete.volumes, f"below {floor:g}" if floor else "at 0"
    spare = discrete.mu - floor * v * w.sum(), discrete.nu - floor * w * v.sum()
    for name, left, masses, volumes in zip(
        ("row", "column"), spare, (discrete.mu, discrete.nu), (v, w), strict=True
    ):
        if (short := (left < -_ROUNDING * masses) | ((masses == 0) & (volumes > 0))).any():
            raise InfeasibleError(
                f"The problem is infeasible: phi is infinite {where}, and the mass {masses[short][0]:.3g} of "
                f"{name} {short.argmax()} cannot keep all its pairs above that. "
                + ("Lower that bound." if discrete.reference == "product" else "Try reference='product'.")
            )
    return layout.inward(*(np.maximum(left, 0) for left in spare))


def _refuse_overflow(layout: Layout, forbidden: Mask) -> None:
    """Raise `InputError` if the formula is finite on one of these pairs, which then nobody forbade."""
    cost, points, (rows, columns) = layout.discrete.cost, layout.discrete.points, np.nonzero(forbidden)
    if points is None or not isinstance(cost, Cost) or cost.formula is None:
        return
    some = slice(None, None, 1 + len(rows) // _PAIRS_TRIED)
    for x, y in zip(
        points[0][layout.cells[0][rows[some]]], points[1][layout.cells[1][columns[some]]], strict=True
    ):
        if LARGEST < evaluate(cost.formula, dict(zip(cost.variables, [*x, *y], strict=True))) < np.inf:
            raise InputError(
                f"The cost overflows at {pair_text(x, y)}, and no plan avoids all such pairs. "
                "Scale the points or the cost, so that it stays below 1e308."
            )


def _allowed_pairs(pairs: Pairs) -> Mask | None:
    """Return where the costs are finite, or None if all are. A large formula cost is judged by a sample."""
    if isinstance(pairs, MatrixPairs) and pairs.matrix.max() == np.inf:
        return np.isfinite(pairs.matrix)[pairs.rows][:, pairs.cols]
    if isinstance(pairs, FunctionPairs):
        x, y = pairs.points
        if pairs.cost.matrix(x[:: 1 + len(x) // 200], y[:: 1 + len(y) // 200]).max() == np.inf:
            return np.vstack([np.isfinite(pairs.cost.matrix(x[i : i + 64], y)) for i in range(0, len(x), 64)])
    return None


def _capacity_shortfall(mu: Array, nu: Array, v: Array, w: Array, cap: float) -> float:
    """Return the largest μ(I) − Σⱼ min(νⱼ, cap · v(I) · wⱼ). It belongs to a set I of the densest rows."""
    rows, cols = np.argsort(-mu / v), np.argsort(nu / w)
    ceiling = cap * np.cumsum(v[rows])
    filled = np.searchsorted((nu / w)[cols], ceiling)
    taken = np.append(0, np.cumsum(nu[cols]))[filled]
    unfilled = np.append(np.cumsum(w[cols][::-1])[::-1], 0)[filled]
    return float((np.cumsum(mu[rows]) - taken - ceiling * unfilled).max())


def _bottleneck(mu: Array, nu: Array, v: Array, w: Array, cap: float, allowed: Mask) -> tuple[Mask, float]:
    """Find the worst set of rows by an integer maximum flow, and measure its shortfall in floating point."""
    from scipy import sparse
    from scipy.sparse.csgraph import breadth_first_order, maximum_flow

    require_memory(80 * int(allowed.sum()), "Checking the forbidden pairs", "Use fewer cells.")
    (n, m), (i, j) = allowed.shape, np.nonzero(allowed)
    source, sink = n + m, n + m + 1
    tails = np.concatenate([np.full(n, source), i, n + np.arange(m)])
    heads = np.concatenate([np.arange(n), n + j, np.full(m, sink)])
    amounts = np.concatenate([mu, np.minimum(cap * v[i] * w[j], 1.5 * mu.sum()), nu]) * (2**30 / mu.sum())
    network = sparse.csr_array((np.ceil(amounts).astype(np.int32), (tails, heads)), shape=(sink + 1,) * 2)
    spare = network - maximum_flow(network, source, sink).flow
    reached = breadth_first_order(spare > 0, source, return_predecessors=False)
    stuck = np.isin(np.arange(n), reached) | ~allowed.any(axis=1)
    volume = v[stuck] @ allowed[stuck]
    taken = np.minimum(nu[volume > 0], cap * (volume * w)[volume > 0])
    return stuck, float(mu[stuck].sum() - taken.sum())
