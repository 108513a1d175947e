"""Sums of the conjugate over any two weighted point sets, such as quadrature nodes."""

from dataclasses import dataclass

import numpy as np

from orlicz.numerics.arrays import Array, Indices
from orlicz.numerics.floats import FEW_EPS
from orlicz.solvers.engine.conjugate_kernel import ConjugateKernel
from orlicz.solvers.engine.dual import Dual
from orlicz.solvers.engine.layout import in_order, pairs_of
from orlicz.solvers.engine.pairs import sided
from orlicz.solvers.engine.passes import Totals
from orlicz.solvers.kernels.panel_types import is_forbidden
from orlicz.transport.costs import Cost
from orlicz.young.convex import ConvexFunction

_ROWS = 2**17  # rows per pass at least; an eighth of all rows at most


@dataclass(frozen=True)
class PairSums:
    """With s = (α⊕β − c)/γ: vᵢ Σⱼ wⱼ Φ̃*(sᵢⱼ), and the two marginals of the plan vᵢwⱼ (Φ̃*)′(sᵢⱼ)."""

    conjugate: Array
    rows: Array
    columns: Array


@np.errstate(over="ignore", invalid="ignore")
def pair_sums(
    cost: Array | Cost,
    phi: ConvexFunction,
    gamma: float,
    points: tuple[Array, Array] | None,
    weights: tuple[Array, Array],
    potentials: tuple[Array, Array],
) -> PairSums:
    """Sum over all pairs, visiting only those that contribute. Overflow gives inf."""
    v, w, alpha, beta = (np.asarray(values, dtype=float) for values in (*weights, *potentials))
    sums = PairSums(np.zeros(len(v)), np.zeros(len(v)), np.zeros(len(w)))
    rows, cols = (in_order(cost, points, side, np.flatnonzero(u)) for side, u in enumerate((v, w)))
    if not (len(rows) and len(cols)):
        return sums

    def totals(some: Indices, kernel: ConjugateKernel) -> Totals:
        volumes, anchors = (v[some], w[cols]), (alpha[some], beta[cols])
        dual = Dual(pairs_of(cost, points, some, cols), volumes, volumes, kernel, gamma, anchors)
        return dual.at(np.zeros(len(some)), np.zeros(len(cols))).totals

    kernel = ConjugateKernel.of(phi, 0.0)
    if phi.evaluator.threshold == -np.inf and phi.evaluator.origin < np.inf:
        # A few rows bound the total mass from below, and with it what may be truncated.
        sampled = totals(rows[:: -(-len(rows) // 8)], kernel).masses[0].sum()
        kernel = ConjugateKernel.of(phi, sampled / v.sum() / w.sum() if np.isfinite(sampled) else 0.0)
    step = max(_ROWS, 1 << (len(rows) // 16).bit_length())
    for start in range(0, len(rows), step):
        some = rows[start : start + step]
        part = totals(some, kernel)
        sums.conjugate[some] = kernel.factor * part.conjugate + kernel.floor * v[some] * w.sum()
        sums.rows[some] = part.masses[0]
        sums.columns[cols] += part.masses[1]
    return sums


def c_transform(cost: Cost, points: tuple[Array, Array], side: int, other: Array) -> Array:
    """Return the least of cost − `other` at each point of `side`, less its rounding; ∞ if every cost is."""
    rows, cols = (in_order(cost, points, k, np.arange(len(points[k]))) for k in (0, 1))
    found, (own, rest) = np.empty(len(points[side])), sided(side, rows, cols)
    found[own] = pairs_of(cost, points, rows, cols).transform(side, other[rest])
    return np.where(is_forbidden(found), np.inf, found - 4 * FEW_EPS * (np.abs(found) + np.abs(other).max()))
