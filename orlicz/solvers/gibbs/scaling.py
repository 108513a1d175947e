"""Newton's method for the scalings u and v of a Gibbs kernel.

The rows are always scaled to their masses, as by half a step of Sinkhorn's method. What remains is to
maximize

    Σ νⱼ log vⱼ − Σ μᵢ log (Kv)ᵢ,

whose Hessian in log v is diag(Pᵀ1) − Pᵀ diag(1/μ) P. A step of conjugate gradients on it costs as much as a
step of Sinkhorn's method, and far fewer are needed.
"""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from orlicz.numerics.arrays import Array, dot
from orlicz.numerics.floats import FEW_EPS, TINY
from orlicz.solvers.gibbs.coarse_space import CoarseSpace
from orlicz.solvers.gibbs.kernel import GibbsKernel, OutOfRange, in_range

_FORCING = 0.1  # most that the linear residual may be of the error; from there the order is 1.5
_NEAR = 10  # times the tolerance, from which one linear solve goes all the way
_FIRST_RADIUS = 30.0  # of a step in log v
_LOPSIDED = 1.0  # error from which a step of Sinkhorn's method does more
_MOST_PRODUCTS = 1000  # in one linear solve
_PRECONDITIONED = 1000  # cells from which a coarse correction saves more than it costs
_STAGE_STEPS = 20


class Scaling:
    """The plan u K v on two grids, whose rows have the masses μ."""

    def __init__(self, kernel: GibbsKernel, masses: Sequence[Array], v: Array) -> None:
        self.kernel, self.masses, self.v = kernel, masses, v
        self.row_sums = np.maximum(kernel.onto(0, v), TINY)
        self.u = masses[0] / self.row_sums
        self.column_sums = kernel.onto(1, self.u)
        self.residual, self.mass = masses[1] - v * self.column_sums, float(masses[0].sum())
        self.error = float(np.abs(self.residual).sum()) / self.mass
        self.in_range = self.error < math.inf and in_range(self.u, v, self.mass)


def scalings(state: Scaling, tol: float) -> Iterator[Scaling]:
    """Yield `state` and those after it, until no step helps. Raise `OutOfRange` beyond floats."""
    coarse, radius = None, _FIRST_RADIUS
    while state.in_range:
        yield state
        found = None
        if 10 * FEW_EPS < state.error < _LOPSIDED:
            if coarse is None and state.v.ndim > 1 and state.v.size >= _PRECONDITIONED:
                coarse = CoarseSpace(state.kernel, state.u, state.v, (state.row_sums, state.column_sums))
            found, radius = _newton_step(state, tol, radius, coarse)
        if found is None:
            found = Scaling(state.kernel, state.masses, state.masses[1] / np.maximum(state.column_sums, TINY))
            if state.error < _LOPSIDED and state.error <= found.error:
                return
        state = found
    raise OutOfRange


def settled(state: Scaling, tol: float) -> Scaling:
    """Take a few steps towards `tol`."""
    for later in itertools.islice(scalings(state, tol), _STAGE_STEPS):
        if later.error <= tol:
            break
    return later


def _newton_step(
    state: Scaling, tol: float, radius: float, coarse: CoarseSpace | None
) -> tuple[Scaling | None, float]:
    """Return the next state, if a step within `radius` finds one, and the next radius."""
    aim = state.error * min(_FORCING, state.error**0.5)
    step = _conjugate_gradients(state, state.mass * (tol / 2 if aim < _NEAR * tol else aim), radius, coarse)
    slope, length = _inner(state.residual, step), 1.0
    for _ in range(10 if 0 < slope < math.inf else 0):
        trial = Scaling(state.kernel, state.masses, state.v * np.exp(length * step))
        # The trapezoidal rule on the slopes says that the objective has risen.
        if trial.in_range and _inner(trial.residual, step) > -slope / 2:
            return trial, 4 * radius if length == 1 else 3 * length * min(radius, np.abs(step).max())
        length /= 3
    return None, _FIRST_RADIUS


def _conjugate_gradients(
    state: Scaling, tolerance: float, radius: float, coarse: CoarseSpace | None
) -> Array:
    kernel, v, sent = state.kernel, state.v, state.v * state.column_sums
    # The damping is that of `damped_hessian`. A cell with far too little mass is held to a step near 1.
    diagonal = np.maximum(
        sent * (1 + FEW_EPS) + np.abs(state.residual) / radius, np.maximum(state.masses[1] / 2, TINY)
    )
    residual, step, direction, previous = state.residual.copy(), np.zeros(v.shape), np.zeros(v.shape), 1.0
    for _ in range(_MOST_PRODUCTS):
        corrected = residual / diagonal + coarse(residual) if coarse else residual / diagonal
        product = _inner(residual, corrected)
        direction *= product / previous
        direction += corrected
        image = diagonal * direction - v * kernel.onto(
            1, state.u * (kernel.onto(0, v * direction) / state.row_sums)
        )
        if not 0 < (length := product / (_inner(direction, image) or math.nan)) < math.inf:
            break
        step += length * direction
        residual -= length * image
        previous = product
        if np.abs(residual).sum() <= tolerance:
            break
    return step


def _inner(first: Array, second: Array) -> float:
    return dot(first.ravel(), second.ravel())
