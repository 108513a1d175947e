"""Deciding whether any plan has finite cost, when pairs are forbidden or densities are bounded.

By the max-flow min-cut theorem there is none exactly if some set of rows holds more mass than the columns can
take from it.
"""

import numpy as np

from orlicz.arguments import Array
from orlicz.errors import InfeasibleError
from orlicz.solvers.engine.layout import Layout
from orlicz.solvers.engine.tiles import MatrixPairs

_ROUNDING = 1e-12  # of the mass


def require_feasible(layout: Layout) -> bool:
    """Raise `InfeasibleError` on finding such a set of rows. Return whether some pairs are forbidden."""
    dual = layout.dual
    cap = dual.law.phi.domain_end
    if (
        cap < np.inf
        and (missing := _capacity_shortfall(*dual.masses, *dual.volumes, cap)) > _ROUNDING * dual.mass
    ):
        raise InfeasibleError(
            f"The problem is infeasible: phi is infinite above {cap:g}, and plans with densities up to that leave "
            f"{missing:.3g} of the mass {dual.mass:.6g} unmoved. Raise the capacity bound."
        )
    pairs = dual.pairs
    if not isinstance(pairs, MatrixPairs) or pairs.matrix.max() < np.inf:
        return False
    allowed = np.isfinite(pairs.matrix)[pairs.rows][:, pairs.cols]
    stuck, missing = _bottleneck(*dual.masses, *dual.volumes, cap, allowed)
    if missing > _ROUNDING * dual.mass:
        names = np.sort(layout.cells[0][stuck])
        listed = ", ".join(map(str, names[:6])) + (", ..." if len(names) > 6 else "")
        raise InfeasibleError(
            f"The problem is infeasible: the pairs of finite cost cannot take {missing:.3g} of the mass in "
            f"row{'s' * (len(names) > 1)} {listed}. Forbid fewer pairs{' or raise the capacity bound' * (cap < np.inf)}."
        )
    return True


def _capacity_shortfall(mu: Array, nu: Array, v: Array, w: Array, cap: float) -> float:
    """Return the most by which a set I has μ(I) > Σⱼ min(νⱼ, cap · v(I) · wⱼ). The densest rows are the worst."""
    rows, cols = np.argsort(-mu / v), np.argsort(nu / w)
    ceiling = cap * np.cumsum(v[rows])
    filled = np.searchsorted((nu / w)[cols], ceiling)
    taken = np.append(0, np.cumsum(nu[cols]))[filled]
    unfilled = np.append(np.cumsum(w[cols][::-1])[::-1], 0)[filled]
    return float((np.cumsum(mu[rows]) - taken - ceiling * unfilled).max())


def _bottleneck(mu: Array, nu: Array, v: Array, w: Array, cap: float, allowed: Array) -> tuple[Array, float]:
    """Find the worst set of rows by an integer maximum flow, and measure its shortfall in floating point."""
    from scipy import sparse
    from scipy.sparse.csgraph import breadth_first_order, maximum_flow

    (n, m), (i, j) = allowed.shape, np.nonzero(allowed)
    source, sink = n + m, n + m + 1
    tails = np.concatenate([np.full(n, source), i, n + np.arange(m)])
    heads = np.concatenate([np.arange(n), n + j, np.full(m, sink)])
    amounts = np.concatenate([mu, np.minimum(cap * v[i] * w[j], 1.5 * mu.sum()), nu]) * (2**30 / mu.sum())
    network = sparse.csr_array(
        (np.ceil(amounts).astype(np.int32), (tails, heads)), shape=(sink + 1, sink + 1)
    )
    spare = network - maximum_flow(network, source, sink).flow
    reached = breadth_first_order(spare > 0, source, return_predecessors=False)
    stuck = np.isin(np.arange(n), reached) | ~allowed.any(axis=1)
    volume = v[stuck] @ allowed[stuck]
    taken = np.minimum(nu[volume > 0], cap * (volume * w)[volume > 0])
    return stuck, float(mu[stuck].sum() - taken.sum())
