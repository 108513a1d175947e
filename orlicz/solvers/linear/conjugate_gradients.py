"""Solving with the dual's Hessian [[D₁, K], [Kᵀ, D₂]].

The rows are eliminated, and conjugate gradients run on the Schur complement D₂ − Kᵀ D₁⁻¹ K.
"""

from dataclasses import dataclass

import numpy as np

from orlicz.numerics.arrays import Array, dot
from orlicz.solvers.kernels.hessian_algebra import round_trip
from orlicz.solvers.kernels.threads import in_parallel
from orlicz.solvers.linear.hessian import Hessian
from orlicz.solvers.linear.preconditioner import Preconditioner

Vectors = tuple[Array, Array]  # one for the rows and one for the columns


@dataclass
class LinearSolver:
    """Solves a sequence of Newton systems, and remembers when they needed a stronger preconditioner."""

    level: int = 0
    _last: Preconditioner | None = None

    def solve(self, hessian: Hessian, load: Vectors, tolerance: float, similar: bool = False) -> Vectors:
        """Solve with `hessian` for a load, to an L¹ residual of `tolerance` if possible.

        If the matrix is `similar` to the last one, the last preconditioner is tried first.
        """
        reusable = self._last if similar and self._last and not self._last.strongest else None
        preconditioner = self._last = reusable or Preconditioner(hessian, self.level)
        while True:
            step, solved = _conjugate_gradients(hessian, preconditioner, load, tolerance)
            if solved or preconditioner.strongest:
                return step
            self.level += preconditioner is not reusable
            preconditioner = self._last = Preconditioner(hessian, self.level)


@np.errstate(all="ignore")
def _conjugate_gradients(
    hessian: Hessian, preconditioner: Preconditioner, load: Vectors, tolerance: float
) -> tuple[Vectors, bool]:
    y, no_load = np.zeros(len(load[1])), np.zeros(len(load[0]))
    x, back = _round_trip(hessian, load[0], y)
    residual, direction, previous = load[1] - back, y, 1.0
    for _ in range(preconditioner.patience):
        corrected = preconditioner(residual)
        product = dot(residual, corrected)
        direction = corrected + product / previous * direction
        response, back = _round_trip(hessian, no_load, direction)
        image = hessian.diagonals[1] * direction + back
        length = np.divide(product, dot(direction, image))
        if not 0 < length < np.inf:
            break
        x, y, residual = x + length * response, y + length * direction, residual - length * image
        previous = product
        if np.abs(residual).sum() <= tolerance:
            return (x, y), True
    return (x, y), bool(np.abs(residual).sum() <= tolerance)


def _round_trip(hessian: Hessian, load: Array, y: Array) -> Vectors:
    """Return x = D₁⁻¹(load − K y) and Kᵀx."""
    x = np.empty(len(load))

    def task(first: int, last: int) -> Array:
        return round_trip(hessian.panels, first, last, hessian.weights, hessian.diagonals[0], load, y, x)

    back, *others = in_parallel(task, hessian.panels.offsets, effort=0.4)
    return x, sum(others, back)
