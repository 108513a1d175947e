"""Solving with the dual's Hessian [[D₁, K], [Kᵀ, D₂]].

The rows are eliminated, and conjugate gradients run on the Schur complement D₂ − Kᵀ D₁⁻¹ K. K averages over
the support, so the diagonal alone handles errors that vary faster than the support is wide. Slower ones are
solved for exactly, on groups of cells a fraction of that width. The number of steps then depends on the
ratio of the two widths, not on the mesh.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from orlicz.arguments import Array, Indices
from orlicz.solvers.engine.dual import dot
from orlicz.solvers.engine.pairs import group_sums, make_panels
from orlicz.solvers.kernels.linear import eliminate, merged_entries, round_trip, substitute
from orlicz.solvers.kernels.panels import Panels
from orlicz.solvers.kernels.threads import in_parallel

_FREE = 48  # groups; a factorization this small costs less than a call to it
_DENSE = 512  # groups; beyond this the factorization is sparse
STATS = [0, 0, 0]


@dataclass(frozen=True)
class Hessian:
    """K on panels, its row and column sums, and the positive `leaks` that are added to them on the diagonal."""

    panels: Panels
    weights: Array
    lumped: Array
    sums: tuple[Array, Array]
    leaks: tuple[Array, Array]


class LinearSolver:
    """Solves a sequence of Newton systems, and remembers when smaller groups were needed."""

    def __init__(self) -> None:
        self.caution = 0

    def solve(
        self, hessian: Hessian, load: tuple[Array, Array], tolerance: float, width: float
    ) -> tuple[Array, Array]:
        """Solve to an L¹ residual of `tolerance`, for a support with about `width` pairs in a row."""
        return self.prepare(hessian, width)(load, tolerance)

    def prepare(
        self, hessian: Hessian, width: float
    ) -> Callable[[tuple[Array, Array], float], tuple[Array, Array]]:
        """Return a function of load and tolerance that solves with `hessian`, reusing its preconditioner."""
        system = _Schur(hessian, width, self.caution)

        def solve(load: tuple[Array, Array], tolerance: float) -> tuple[Array, Array]:
            nonlocal system
            while True:
                step, solved = system.conjugate_gradients(load, tolerance)
                if solved or system.exact:
                    return step
                self.caution += 2
                system = _Schur(hessian, width, self.caution)

        return solve


class _Schur:
    """The Schur complement with a two-level preconditioner."""

    def __init__(self, hessian: Hessian, width: float, caution: int) -> None:
        self.hessian = hessian
        self.pivots, self.diagonal = (s + leak for s, leak in zip(hessian.sums, hessian.leaks, strict=True))
        n, m = len(self.pivots), len(self.diagonal)
        shift = max(min(int(width / 3).bit_length() - 1, ((m - 1) // _FREE).bit_length()), 0)
        shift = max(shift, min(((m - 1) // _DENSE).bit_length(), 2))
        self.shift, self.patience = max(shift - caution, 0), 30
        row_shift, entries = self._merge(n, m)
        # Where merging cells does not merge their links, as among random points in many dimensions, the
        # factors would fill in, and the diagonal alone does well.
        if (
            not caution
            and m >> self.shift > 4 * _FREE
            and _is_tangled(*entries[:2], n >> row_shift, m >> self.shift)
        ):
            self.shift, self.patience = ((m - 1) // _FREE).bit_length(), 300
            row_shift, entries = self._merge(n, m)
        self.exact = self.shift == row_shift == 0
        leaks = group_sums(hessian.leaks[0], 1 << row_shift), group_sums(hessian.leaks[1], 1 << self.shift)
        self.coarse_solve = (_dense if len(leaks[1]) <= _DENSE else _sparse)(*entries, *leaks)
        self.coarse_diagonal = group_sums(self.diagonal, 1 << self.shift)
        STATS[0] += 1

    def _merge(self, n: int, m: int) -> tuple[int, tuple[Indices, Indices, Array]]:
        panels, weights = self.hessian.panels, self.hessian.weights
        row_shift = max(self.shift + round(np.log2(n / m)), 0) if self.shift else 0
        lumping = panels.height.bit_length() - 1
        if row_shift < lumping or not len(self.hessian.lumped):
            return row_shift, merged_entries(panels, weights, row_shift, self.shift)
        lumps = make_panels(len(panels.starts), 1, panels.starts, panels.stops, panels.cols)
        return row_shift, merged_entries(lumps, self.hessian.lumped, row_shift - lumping, self.shift)

    def _round_trip(self, load: Array, y: Array) -> tuple[Array, Array]:
        panels, weights, x = self.hessian.panels, self.hessian.weights, np.empty(len(load))

        def task(first: int, last: int) -> Array:
            return round_trip(panels, first, last, weights, self.pivots, load, y, x)

        back, *others = in_parallel(task, panels.offsets // 2)
        return x, sum(others, back)

    def _precondition(self, residual: Array) -> Array:
        if self.exact:
            return self.coarse_solve(residual)
        coarse = group_sums(residual, 1 << self.shift)
        correction = self.coarse_solve(coarse) - coarse / self.coarse_diagonal
        return residual / self.diagonal + np.repeat(correction, 1 << self.shift)[: len(residual)]

    @np.errstate(all="ignore")
    def conjugate_gradients(
        self, load: tuple[Array, Array], tolerance: float
    ) -> tuple[tuple[Array, Array], bool]:
        """Return the solution for rows and columns, and whether it met the tolerance."""
        y, no_load = np.zeros(len(load[1])), np.zeros(len(load[0]))
        x, back = self._round_trip(load[0], y)
        residual, direction, previous = load[1] - back, y, 1.0
        for _ in range(3 if self.exact else self.patience):
            STATS[1] += 1
            corrected = self._precondition(residual)
            product = dot(residual, corrected)
            direction = corrected + product / previous * direction
            response, back = self._round_trip(no_load, direction)
            image = self.diagonal * direction + back
            length = np.divide(product, dot(direction, image))
            if not 0 < length < np.inf:
                break
            x, y, residual = x + length * response, y + length * direction, residual - length * image
            previous = product
            if np.abs(residual).sum() <= tolerance:
                break
        return (x, y), bool(np.abs(residual).sum() <= tolerance)


def _is_tangled(rows: Indices, cols: Indices, n: int, m: int) -> bool:
    """Tell whether a graph has many cycles and keeps most of its links when its nodes are merged by eights."""
    links = np.count_nonzero(np.bincount((rows >> 3) * (m // 8 + 2) + (cols >> 3))) if n * m < 2**28 else 0
    return len(rows) > 1.2 * (n + m) and links > 2.5 * max(n, m)


def _dense(
    rows: Indices, cols: Indices, values: Array, row_leak: Array, col_leak: Array
) -> Callable[[Array], Array]:
    n, m = len(row_leak), len(col_leak)
    links = np.bincount(rows * m + cols, values, n * m).astype(float, copy=False).reshape(n, m)
    upper, pivots = eliminate(links, row_leak, col_leak)
    return lambda load: substitute(upper, pivots, load)


def _sparse(
    rows: Indices, cols: Indices, values: Array, row_leak: Array, col_leak: Array
) -> Callable[[Array], Array]:
    from scipy import sparse
    from scipy.sparse.linalg import splu

    n, m = len(row_leak), len(col_leak)
    links = sparse.csr_array((values, (rows, cols)), shape=(n, m))
    # This factorization subtracts, so the leaks must stay above its rounding errors.
    sums = np.concatenate([links.sum(axis=1), links.sum(axis=0)])
    diagonal = sums * (1 + 1e-14) + np.concatenate([row_leak, col_leak])
    matrix = sparse.block_array([[None, links], [links.T, None]], format="csc") + sparse.diags_array(diagonal)
    factors = splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    return lambda load: factors.solve(np.concatenate([np.zeros(n), load]))[n:]
