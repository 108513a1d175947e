"""An approximate inverse of the Schur complement D₂ − Kᵀ D₁⁻¹ K of the dual's Hessian.

K averages over the support, so the diagonal alone handles errors that vary faster than the support is wide.
Slower ones are solved for exactly, on groups of cells a fraction of that width. The number of steps then
depends on the ratio of the two widths, not on the mesh.

A few links may outweigh all others: at the edge of the support for p > 2, and near a linear program. When
that slows the iteration, the strongest links of each cell are factored in place of the diagonal.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from orlicz.arguments import Array, Indices
from orlicz.solvers.engine.pairs import group_sums, make_panels
from orlicz.solvers.kernels.linear import eliminate, merged_entries, strongest_entries, substitute
from orlicz.solvers.kernels.panels import Panels

Links = tuple[Indices, Indices, Array]

_FREE = 48  # groups; a factorization this small costs less than a call to it
_DENSE = 512  # groups; beyond this the factorization is sparse
_RANKS = (2, 4, 10)  # strong links per cell, as caution grows


@dataclass(frozen=True)
class Hessian:
    """K on panels, with its row and column sums, and the positive `leaks` that join them on the diagonal.

    `lumped` is empty, or holds the sums of K over each column of a panel. `width` is the number of links that
    matter in a typical row.
    """

    panels: Panels
    weights: Array
    lumped: Array
    sums: tuple[Array, Array]
    leaks: tuple[Array, Array]
    width: float

    @functools.cached_property
    def diagonals(self) -> tuple[Array, Array]:
        """D₁ and D₂."""
        return self.sums[0] + self.leaks[0], self.sums[1] + self.leaks[1]


class Preconditioner:
    """The two-level preconditioner. `caution` counts the weaker ones that have failed.

    Attributes
    ----------
    patience : int
        The number of conjugate-gradient steps that it deserves.
    strongest : bool
        Whether more caution would change nothing.
    """

    def __init__(self, hessian: Hessian, caution: int) -> None:
        n, m = map(len, hessian.sums)
        small = max(n, m) <= _DENSE or n * m * m <= _DENSE**3 / 4
        shift = min(int(hessian.width / 1.5).bit_length() - 1, _shift_to(m, _FREE))
        shift = max(shift, min(_shift_to(m, _DENSE), 2), 0)
        if caution and (
            small or np.count_nonzero(hessian.weights[: hessian.panels.offsets[-1]]) <= 8 * (n + m)
        ):
            shift = 0  # the matrix itself is cheap to factor
        row_shift, links = _merged(hessian, shift)
        tangled = (
            not (caution and small)
            and m >> shift > 4 * _FREE
            and _is_tangled(links, n >> row_shift, m >> shift)
        )
        if tangled:
            row_shift, links = _merged(hessian, shift := _shift_to(m, _FREE))
        leaks = group_sums(hessian.leaks[0], 1 << row_shift), group_sums(hessian.leaks[1], 1 << shift)
        self._coarse, self._size, diagonal = _factored(links, *leaks), 1 << shift, hessian.diagonals[1]
        self._coarse_diagonal = group_sums(diagonal, self._size)
        self._local: Callable[[Array], Array] = lambda residual: residual / diagonal
        self.strongest = shift == 0 or caution >= len(_RANKS)
        self.patience = 3 if shift == 0 else (100 if tangled else 30) + 100 * caution
        if shift and caution:
            rank = caution if tangled else _RANKS[caution - 1]
            rests = hessian.leaks[0].copy(), hessian.leaks[1].copy()
            self._local = _factored(strongest_entries(hessian.panels, hessian.weights, rank, *rests), *rests)

    def __call__(self, residual: Array) -> Array:
        """Apply the approximate inverse."""
        if self._size == 1:
            return self._coarse(residual)
        coarse = group_sums(residual, self._size)
        correction = self._coarse(coarse) - coarse / self._coarse_diagonal  # the diagonal has done that part
        return self._local(residual) + np.repeat(correction, self._size)[: len(residual)]


def _shift_to(cells: int, groups: int) -> int:
    """Return the least k for which groups of 2ᵏ cells are no more than `groups`."""
    return ((cells - 1) // groups).bit_length()


def _merged(hessian: Hessian, shift: int) -> tuple[int, Links]:
    """Merge columns in groups of 2^shift, and rows into about as many groups, whose shift is returned too."""
    panels, (n, m) = hessian.panels, map(len, hessian.sums)
    row_shift = max(shift + n.bit_length() - m.bit_length(), 0) if shift else 0
    lumping = panels.height.bit_length() - 1
    if row_shift < lumping or not len(hessian.lumped):
        return row_shift, merged_entries(panels, hessian.weights, row_shift, shift)
    lumps = make_panels(len(panels.starts), 1, panels.starts, panels.stops, panels.cols)
    return row_shift, merged_entries(lumps, hessian.lumped, row_shift - lumping, shift)


def _is_tangled(links: Links, n: int, m: int) -> bool:
    """Tell whether a graph's factors would fill in, as among random points in many dimensions.

    Such a graph has many cycles, and keeps many links per node when its nodes are merged by eights.
    """
    rows, cols, _ = links
    if len(rows) <= 1.2 * (n + m) or n * m > 2**28:
        return False
    kept = np.count_nonzero(np.bincount((rows >> 3) * (m // 8 + 2) + (cols >> 3)))
    return bool(kept > 2.5 * max(n, m))


def _factored(links: Links, row_leak: Array, col_leak: Array) -> Callable[[Array], Array]:
    """Return the exact inverse of the Schur complement of a matrix with these links and leaks."""
    (rows, cols, values), n, m = links, len(row_leak), len(col_leak)
    if m <= _DENSE and n * m <= 16 * _DENSE**2:
        matrix = np.bincount(rows * m + cols, values, n * m).astype(float, copy=False).reshape(n, m)
        return functools.partial(substitute, *eliminate(matrix, row_leak, col_leak))

    from scipy import sparse
    from scipy.sparse.linalg import splu

    # This factorization subtracts, so the leaks must stay above its rounding errors.
    sums = np.concatenate([np.bincount(rows, values, n), np.bincount(cols, values, m)])
    diagonal = sums * (1 + 1e-14) + np.concatenate([row_leak, col_leak])
    upper = sparse.csr_array((values, (rows, n + cols)), shape=(n + m, n + m))
    whole = (upper + upper.T + sparse.diags_array(diagonal)).tocsc()
    try:
        factors = splu(whole, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    except RuntimeError:  # a pivot was lost to rounding or overflow
        return lambda load: load / diagonal[n:]
    return lambda load: factors.solve(np.concatenate([np.zeros(n), load]))[n:]
