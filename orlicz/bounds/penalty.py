"""The penalty of a plan that is spread over each pair of cells in proportion to μ(x) ν(y).

On the pair (i, j) its density is πᵢⱼ f(x) g(y), where f and g have the mean 1 on their cells.
"""

from typing import Protocol

import numpy as np
from scipy import sparse

from orlicz.bounds.density_levels import DensityLevels, grows_moderately
from orlicz.bounds.marginal import Marginal, NoBound
from orlicz.numerics.arrays import CACHE_BLOCK, Array, Indices, blocks
from orlicz.numerics.floats import TINY
from orlicz.transport.problem import Problem
from orlicz.young.convex import ConvexFunction
from orlicz.young.regularizers import finite_origin, normal_part


class Penalty(Protocol):
    """The integral of Φ - Φ(0), to which pairs without mass add nothing. If Φ(0) = ∞, that of Φ."""

    def total(self, rows: Indices, block: sparse.csr_array) -> float:
        """Bound it from above on some rows of a plan."""

    def crowding(self) -> list[Array] | None:
        """Return the factors by which uneven densities in effect shrink the cells, if these matter."""


def penalty_of(problem: Problem, sides: tuple[Marginal, Marginal]) -> Penalty:
    """Return the penalty. For powers and t log t it splits into integrals over single cells."""
    phi, product = problem.phi, problem.reference == "product"
    match normal_part(phi):
        case ("entropy", k, own), b:
            return EntropyPenalty(k, own + b, sides, product)
        case ("power", p, k), b if not product:
            return _Power(p, k, b, sides)
    return _General(
        phi, [DensityLevels.flat(s.masses) if product else DensityLevels.of(s, phi) for s in sides]
    )


class _Power:
    """For k t^p/p + b t a pair contributes v w (k (π ‖f‖ ‖g‖)^p/p + b π), with the Lᵖ means of f and g."""

    def __init__(self, p: float, k: float, b: float, sides: tuple[Marginal, Marginal]) -> None:
        self.p, self.k, self.b, self.volumes = p, k, b, [side.subcells.cells.volumes for side in sides]
        self.means = [
            np.where(side.negligible, 1, _mean(side) ** (1 / p) * side.to_unit_mean) for side in sides
        ]

    def total(self, rows: Indices, block: sparse.csr_array) -> float:
        (v, w), (f, g) = self.volumes, self.means
        density = block.data * (g / w)[block.indices] * np.repeat(f[rows] / v[rows], np.diff(block.indptr))
        powers = sparse.csr_array((density**self.p, block.indices, block.indptr), shape=block.shape)
        return self.k / self.p * float(v[rows] @ (powers @ w)) + self.b * float(block.data.sum())

    def crowding(self) -> list[Array]:
        return [mean ** (self.p / (self.p - 1)) for mean in self.means]


class EntropyPenalty:
    """For k t log t + b t a pair contributes its mass times k (log π + ⨍ f log f + ⨍ g log g) + b."""

    def __init__(self, k: float, b: float, sides: tuple[Marginal, Marginal], product: bool) -> None:
        self.k, self.b = k, b
        self.logs = [
            -np.log(np.maximum(side.masses, TINY))
            if product
            else np.where(
                side.negligible, 0, (_mean(side) - 1) * side.to_unit_mean + np.log(side.to_unit_mean)
            )
            - np.log(side.subcells.cells.volumes)
            for side in sides
        ]

    def total(self, rows: Indices, block: sparse.csr_array) -> float:
        """Bound it from above on some rows of a plan."""
        f, g = self.logs
        sent, own = block @ np.ones(len(g)), block.data @ np.log(np.maximum(block.data, TINY))
        return float(self.k * (own + f[rows] @ sent + (block @ g).sum()) + self.b * sent.sum())

    def crowding(self) -> None:
        """Uneven densities only add a constant."""


class _General:
    """Any Φ is evaluated at π times each level of f times each level of g."""

    def __init__(self, phi: ConvexFunction, levels: list[DensityLevels]) -> None:
        self.phi, self.levels = phi, levels

    def total(self, rows: Indices, block: sparse.csr_array) -> float:
        (x, y), total, zero = self.levels, 0.0, finite_origin(self.phi)
        for some in blocks(len(rows), block.nnz // len(rows), CACHE_BLOCK):
            part, plan = rows[some], block[some].copy()
            plan.eliminate_zeros()
            lacking = np.diff(plan.indptr)[x.volumes[part] > 0] < np.count_nonzero(y.volumes)
            if self.phi.evaluator.origin == np.inf and lacking.any():
                return np.inf
            plan.data = plan.data / y.volumes[plan.indices] / np.repeat(x.volumes[part], np.diff(plan.indptr))
            left = x.matrix[part]
            lifted = (plan @ y.matrix)[np.repeat(np.arange(len(part)), np.diff(left.indptr))]
            lifted.data = self.phi(lifted.data * np.repeat(left.data, np.diff(lifted.indptr))) - zero
            total += float(x.weights[left.indices] @ (lifted @ y.weights))
        return total

    def crowding(self) -> list[Array] | None:
        if self.phi.evaluator.max_slope < np.inf:
            return None
        if grows_moderately(self.phi):
            p = float(np.fmax(np.log2(np.divide(self.phi(2e6), self.phi(1e6))), 1.1))
            means = (side.matrix.power(p) @ side.weights / side.volumes for side in self.levels)
            return [np.clip(mean ** (1 / (p - 1)), 1, 1e20) for mean in means]
        return [np.fmax(side.matrix.max(axis=1).toarray().ravel(), 1) for side in self.levels]


def _mean(side: Marginal) -> Array:
    """Return the mean over each cell of the integrand that belongs to Φ, with its error added."""
    assert side.penalty is not None
    total = np.where(side.negligible, 0, np.add(*side.penalty))
    if not np.isfinite(total).all():
        raise NoBound(f"the integral of Φ of the density {side.density.label} is infinite or undecided")
    return total / side.subcells.cells.volumes
