"""Newton's method for (P*) on piecewise polynomials.

The Hessian is singular on cells that the plan has left, so each cell is damped by its residual over a trust
radius of its own. Cells differ in mass by many decades, and a search along the step feels the heavy ones
only.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from orlicz.galerkin.line.objective import Accuracy, Predual
from orlicz.galerkin.line.rectangles import Strips, cost_range
from orlicz.galerkin.polynomials import CellPolynomials
from orlicz.numerics.arrays import Array
from orlicz.numerics.floats import TINY
from orlicz.numerics.intervals import Intervals

_RIDGE = 1e-12  # of the diagonal, for the constant that can pass from α to β
_OVERSHOOT = 0.7  # a step may end on a slope that falls this share as steeply as it first rose
# A step that is _FAR from the top and leaves a _SHORT share of the slope, as an exponential does, is doubled.
_FAR, _SHORT = 1e-2, 0.3
_SEARCHES = 12  # trials along a step; each shortens it by up to ten
_REACHED = 1 / 8  # of its radius; a cell that moved less was not held back by it
_GROW, _SHRINK = 4, 4  # of a radius, if the cell's residual hardly fell, and if it doubled


@dataclass
class Ascent:
    """The current `objective`, and the trust `radii` of the cells of both sides, in units of the cost.

    `space` takes the coefficients that are free to those on the objective's cells, which may be finer.
    `accuracy` is that of the iterates to come.
    """

    objective: Predual
    radii: Array
    accuracy: Accuracy
    space: sparse.csr_array | None = None

    def gradient(self, objective: Predual) -> Array:
        """Return the gradient by the free coefficients, a row for each cell."""
        found = np.vstack([sums.gradient for sums in objective.sums])
        return found if self.space is None else (self.space.T @ found.ravel()).reshape(len(self.radii), -1)

    @property
    def error(self) -> float:
        """The L¹ error of both marginals, projected on the polynomials, over the mass."""
        return float(np.abs(self.gradient(self.objective)).sum()) / self.objective.setting.mass

    def steps(self) -> Iterator[float]:
        """Before each step, yield the gain that it promises."""
        while True:
            gradient = self.gradient(self.objective)
            if not (np.isfinite(gradient).all() and np.isfinite(self.objective.hessian.data).all()):
                return
            step = self._direction(gradient)
            yield (rise := float(np.vdot(gradient, step))) / 2
            if (found := self._searched(step, rise)) is None:
                return
            length, after = found[0], self.gradient(trial := found[1])
            old, new, moved = (np.abs(values).sum(axis=1) for values in (gradient, after, length * step))
            reached = moved > _REACHED * self.radii
            self.radii = np.where(reached & (new > old / 2), _GROW * self.radii, self.radii) * min(length, 1)
            self.radii = np.where(reached & (new > 2 * old), moved / _SHRINK, self.radii)
            self.objective = trial

    def _searched(self, step: Array, rise: float) -> tuple[float, Predual] | None:
        """Search along `step` by the slope, which is `rise` at its start and known better than the value."""
        length, found = 1.0, None
        for _ in range(_SEARCHES):
            trial = self._moved(length * step)
            slope = float(np.vdot(self.gradient(trial), step)) / (rise + TINY)
            if found is not None and not slope >= 0:
                break
            if not slope >= -_OVERSHOOT:
                length *= float(np.clip(np.nan_to_num(1 / (1 - slope)), 0.1, 0.7))
                continue
            found = length, trial
            if length < 1 or slope < _SHORT**length or self.error < _FAR:
                break
            length *= 2
        return found

    def _direction(self, gradient: Array) -> Array:
        hessian, order = self.objective.hessian, gradient.shape[1]
        hessian = hessian if self.space is None else self.space.T @ hessian @ self.space
        damping = np.outer(np.abs(gradient).sum(axis=1) / self.radii, 1 / (2 * np.arange(order) + 1)).ravel()
        diagonal = hessian.diagonal() + damping
        scale = sparse.diags_array(np.where(diagonal > TINY, diagonal**-0.5, 0))
        matrix = scale @ (hessian + sparse.diags_array(damping)) @ scale
        matrix += _RIDGE * sparse.eye_array(len(damping))
        factors = splu(matrix.tocsc(), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
        return (scale @ factors.solve(scale @ gradient.ravel())).reshape(gradient.shape)

    def _moved(self, step: Array) -> Predual:
        potentials = self.objective.potentials
        step = step if self.space is None else (self.space @ step.ravel()).reshape(-1, step.shape[1])
        parts = zip(potentials, np.split(step, [len(potentials[0].coefficients)]), strict=True)
        return with_coefficients(
            replace(self.objective, accuracy=self.accuracy), [old.coefficients + part for old, part in parts]
        )


def with_coefficients(objective: Predual, coefficients: list[Array]) -> Predual:
    """Return the objective at other potentials, which are lowered out of reach on cells without mass."""
    setting, potentials = objective.setting, []
    for cells, terms in zip(objective.cells, coefficients, strict=True):
        potentials.append(CellPolynomials((cells.edges,), terms * (cells.masses[:, None] > 0)))
    if not all(cells.masses.all() for cells in objective.cells):
        ranges = [Strips.of(potential).values for potential in potentials]
        whole = [Intervals(cells.edges[:1], cells.edges[-1:]) for cells in objective.cells]
        least = np.min(cost_range(setting, whole)[0].lo) + setting.problem.gamma * (setting.faint - 1)
        depth = min(least, 0) - sum(np.abs(values.hi).max() for values in ranges)
        for cells, potential in zip(objective.cells, potentials, strict=True):
            potential.coefficients[cells.masses == 0, 0] = depth if np.isfinite(depth) else 0
    return replace(objective, potentials=(potentials[0], potentials[1]))
