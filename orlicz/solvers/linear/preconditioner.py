"""An approximate inverse of the Schur complement D₂ − Kᵀ D₁⁻¹ K of the dual's Hessian.

K averages over the support, so the diagonal alone handles errors that vary faster than the support is wide.
Slower ones are solved for exactly, on groups of cells a fraction of that width. The number of steps then
depends on the ratio of the two widths, not on the mesh.

A few links may outweigh all others: at the edge of the support for p > 2, and near a linear program. When
that slows the iteration, the strongest links of each cell are factored in place of the diagonal.
"""

import functools
from collections.abc import Callable

import numpy as np

from orlicz.numerics.arrays import Array, Indices, group_sums
from orlicz.numerics.floats import FEW_EPS
from orlicz.solvers.kernels.hessian_algebra import eliminate, merged_entries, strongest_entries, substitute
from orlicz.solvers.kernels.panel_types import make_panels
from orlicz.solvers.linear.hessian import Hessian

Links = tuple[Indices, Indices, Array]

_FREE = 48  # groups; a factorization this small costs less than a call to it
_DENSE = 512  # groups; beyond this the factorization is sparse
_RANKS = (2, 4, 10)  # strong links per cell, from level 1 on
_GROUPS_ACROSS = 1.5  # groups across the support's width; more cost more to factor than they save in steps
_SPARSE = 8  # links per cell up to which the whole matrix factors with little fill
_TREE_LIKE, _TANGLED = 1.2, 2.5  # links per node: few cycles; and after merging, more than a plane mesh has
_EXACT, _USUAL, _SLOW = 3, 30, 100  # steps of conjugate gradients that suffice if all goes well


class Preconditioner:
    """The two-level preconditioner. `level` counts the weaker ones that have failed.

    Attributes
    ----------
    patience : int
        The number of conjugate-gradient steps that it deserves.
    strongest : bool
        Whether a higher level would change nothing.
    """

    def __init__(self, hessian: Hessian, level: int) -> None:
        n, m = map(len, hessian.sums)
        shift = 0 if level and _factors_cheaply(hessian) else _coarse_shift(hessian)
        row_shift, links = _merged(hessian, shift)
        if tangled := not (level and _is_small(n, m)) and _is_tangled(links, n >> row_shift, m >> shift):
            row_shift, links = _merged(hessian, shift := _shift_to(m, _FREE))
        dampings = (
            group_sums(hessian.dampings[0], 1 << row_shift),
            group_sums(hessian.dampings[1], 1 << shift),
        )
        self._coarse, self._size, diagonal = _factored(links, *dampings), 1 << shift, hessian.diagonals[1]
        self._coarse_diagonal = group_sums(diagonal, self._size)
        self._local: Callable[[Array], Array] = lambda residual: residual / diagonal
        self.strongest = shift == 0 or level >= len(_RANKS)
        self.patience = (_SLOW if tangled else _USUAL) + _SLOW * level if shift else _EXACT
        if shift and level:
            rank = level if tangled else _RANKS[level - 1]
            rests = hessian.dampings[0].copy(), hessian.dampings[1].copy()
            self._local = _factored(strongest_entries(hessian.panels, hessian.weights, rank, *rests), *rests)

    def __call__(self, residual: Array) -> Array:
        """Apply the approximate inverse."""
        if self._size == 1:
            return self._coarse(residual)
        coarse = group_sums(residual, self._size)
        correction = self._coarse(coarse) - coarse / self._coarse_diagonal  # the diagonal has done that part
        return self._local(residual) + np.repeat(correction, self._size)[: len(residual)]


def _coarse_shift(hessian: Hessian) -> int:
    """Return k for groups of 2ᵏ cells: a fraction of the support, but not needlessly few or very many."""
    m, by_width = len(hessian.sums[1]), int(hessian.width / _GROUPS_ACROSS).bit_length() - 1
    return max(min(by_width, _shift_to(m, _FREE)), min(_shift_to(m, _DENSE), 2), 0)


def _is_small(n: int, m: int) -> bool:
    return max(n, m) <= _DENSE or n * m * m <= _DENSE**3 / 4


def _factors_cheaply(hessian: Hessian) -> bool:
    (n, m), weights = map(len, hessian.sums), hessian.weights[: hessian.panels.offsets[-1]]
    return _is_small(n, m) or bool(np.count_nonzero(weights) <= _SPARSE * (n + m))


def _shift_to(cells: int, groups: int) -> int:
    """Return the least k for which groups of 2ᵏ cells are no more than `groups`."""
    return ((cells - 1) // groups).bit_length()


def _merged(hessian: Hessian, shift: int) -> tuple[int, Links]:
    """Merge columns in groups of 2^shift, and rows into about as many groups, whose shift is returned too."""
    panels, (n, m) = hessian.panels, map(len, hessian.sums)
    row_shift = max(shift + n.bit_length() - m.bit_length(), 0) if shift else 0
    lumping = panels.height.bit_length() - 1
    if row_shift < lumping:
        return row_shift, merged_entries(panels, hessian.weights, row_shift, shift)
    lumps = make_panels(len(panels.starts), 1, panels.starts, panels.stops, panels.cols)
    return row_shift, merged_entries(lumps, hessian.lumped, row_shift - lumping, shift)


def _is_tangled(links: Links, n: int, m: int) -> bool:
    """Tell whether a graph's factors would fill in, as among random points in many dimensions.

    Such a graph has many cycles, and keeps many links per node when its nodes are merged by eights.
    """
    rows, cols, _ = links
    if m <= 4 * _FREE or len(rows) <= _TREE_LIKE * (n + m) or n * m > 2**28:
        return False
    kept = np.count_nonzero(np.bincount((rows >> 3) * (m // 8 + 2) + (cols >> 3)))
    return bool(kept > _TANGLED * max(n, m))


def _factored(links: Links, row_damping: Array, col_damping: Array) -> Callable[[Array], Array]:
    """Return the exact inverse of the Schur complement of a matrix with these links and dampings."""
    (rows, cols, values), n, m = links, len(row_damping), len(col_damping)
    if m <= _DENSE and n * m <= 16 * _DENSE**2:
        matrix = np.bincount(rows * m + cols, values, n * m).astype(float, copy=False).reshape(n, m)
        return functools.partial(substitute, *eliminate(matrix, row_damping, col_damping))

    from scipy import sparse
    from scipy.sparse.linalg import splu

    # This factorization subtracts, so the dampings must stay above its rounding errors.
    sums = np.concatenate([np.bincount(rows, values, n), np.bincount(cols, values, m)])
    diagonal = sums * (1 + 10 * FEW_EPS) + np.concatenate([row_damping, col_damping])
    upper = sparse.csr_array((values, (rows, n + cols)), shape=(n + m, n + m))
    whole = (upper + upper.T + sparse.diags_array(diagonal)).tocsc()
    try:
        factors = splu(whole, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    except RuntimeError:  # a pivot was lost to rounding or overflow
        return lambda load: load / diagonal[n:]
    return lambda load: factors.solve(np.concatenate([np.zeros(n), load]))[n:]
