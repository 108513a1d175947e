"""One pass over the pairs that can carry mass."""

from dataclasses import dataclass

import numpy as np

from orlicz.memory import require_memory
from orlicz.numerics.arrays import Array
from orlicz.solvers.engine.conjugate_kernel import ConjugateKernel
from orlicz.solvers.engine.pairs import Pairs, chunks
from orlicz.solvers.kernels.panel_types import Arguments, Centre, Panels, Sums
from orlicz.solvers.kernels.panels import sweep
from orlicz.solvers.kernels.threads import in_parallel

_NOTHING = np.empty(0)


@dataclass(frozen=True)
class Totals:
    """Sums over a plan. `masses` and `curvatures` are pairs for the rows and columns; the rest is by row.

    `conjugate` sums the conjugate's G. The curvature of a pair is the derivative of its mass by its excess.
    `weights` and `lumped` keep it, as `Sums` describes.
    """

    masses: tuple[Array, Array]
    curvatures: tuple[Array, Array]
    conjugate: Array
    transport: Array
    squares: Array
    support: Array
    panels: Panels
    weights: Array
    lumped: Array


def require_room(pairs: float) -> None:
    """Refuse a plan whose Hessian would not fit in memory."""
    what = f"Newton's method on a plan with about {pairs:,.0f} entries"
    require_memory(10 * pairs, what, "Use fewer cells or a smaller gamma.")


def hessian_storage(panels: Panels, spare: Array | None) -> Array:
    """Return room for a value on each pair: `spare` if it is large enough."""
    size = int(panels.offsets[-1]) + 1
    if spare is not None and len(spare) >= size:
        return spare
    del spare
    require_room(size)
    return np.empty(size + size // 8)


def run_pass(
    pairs: Pairs,
    panels: Panels,
    kernel: ConjugateKernel,
    at: Arguments,
    centre: Centre,
    volumes: tuple[Array, Array],
    storage: Array | None,
) -> Totals:
    """Sum the plan over `panels`, and write the curvature of each pair to `storage` if there is one."""
    weights, lumped = (_NOTHING, _NOTHING) if storage is None else (storage, np.empty(len(panels.cols)))
    by_row = np.empty((6, pairs.shape[0]))

    def task(start: int, stop: int) -> Array:
        by_col = np.zeros((2, pairs.shape[1]))
        sums = Sums(by_row, by_col[0], by_col[1], weights, lumped)
        for first, last in chunks(panels, start, stop, pairs.chunk):
            sweep(
                panels, first, last, pairs.costs(panels, first, last), at, kernel.form, centre, *volumes, sums
            )
        return by_col

    by_col, *others = in_parallel(task, panels.offsets)
    by_col = sum(others, by_col)
    mass, curvature, conjugate, transport, squares, support = by_row
    pairs_of_sums = (mass, by_col[0]), (curvature, by_col[1])
    return Totals(*pairs_of_sums, conjugate, transport, squares, support, panels, weights, lumped)
