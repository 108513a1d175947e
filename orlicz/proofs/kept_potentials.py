"""Potentials that are nearly optimal for the densities on the kept cells, by Galerkin's method.

The checker needs the marginals of their plan to be near the densities on each kept cell, however light. So
cells are halved where the relative residual is large, as well as where the gap is.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse

from orlicz.galerkin.line import objective
from orlicz.galerkin.line.maximization import Ascent, with_coefficients
from orlicz.galerkin.line.objective import Accuracy, Predual
from orlicz.galerkin.polynomials import CellPolynomials, subdivision
from orlicz.galerkin.rounds import Goal
from orlicz.numerics.arrays import Array
from orlicz.proofs.kept_problem import KeptProblem
from orlicz.proofs.tolerances import Tolerances

DEGREE = 5  # higher ones gain little, as the potentials are only piecewise smooth
_LARGEST_RESIDUAL = 0.1  # relative; from 1 on, the checker finds no plan
_ROUNDS = 10  # of halving cells, before the checker is asked how far that has come
# Pairs of cells in the support, each of which takes Galerkin's method 10 kB. With more, as between fine
# pixels, the cells are so small that the start is good already.
_MOST_PAIRS = 120_000
_STEPS = 30  # of Newton's method on one mesh
# Newton's method may leave this share of a cell's mass, and its square of the gap: the checker feels a small
# error in many cells far more than the gap does.
_LEFT = 1e-3
_AGAIN = 100  # it runs again on the same cells once it should be ten times as accurate, the root of this
_UNMARKED = 0.01  # of the gap may lie in the cells that a round leaves as they are
_STIFFEST = 1e3  # times the mean; a cell that the plan has left is no stiffer than this


@dataclass(frozen=True, eq=False)
class KeptPotentials:
    """Legendre `coefficients` on the cells of a `setting`. Other arrays run over the cells of both sides.

    A relative residual r on a cell adds about r² times its `stiffness` to the gap. `total_stiffness` is that
    of the whole problem. The rest is known once Newton's method has run, `solved_for` a gap.
    """

    setting: KeptProblem
    coefficients: list[Array]
    total_stiffness: float
    residuals: Array = field(default_factory=lambda: np.empty(0))
    stiffness: Array = field(default_factory=lambda: np.empty(0))
    largest_s: float = math.nan
    solved_for: float = math.inf

    def on(self, setting: KeptProblem) -> "KeptPotentials":
        """Return the same functions on finer cells."""
        pairs = zip(self.setting.cells, setting.cells, self.coefficients, strict=True)
        finer = [subdivision(old.edges, new.edges, DEGREE) @ terms.ravel() for old, new, terms in pairs]
        return KeptPotentials(
            setting, [terms.reshape(-1, DEGREE + 1) for terms in finer], self.total_stiffness
        )


def improved(potentials: KeptPotentials, tolerances: Tolerances, goal: Goal) -> KeptPotentials:
    """Solve and halve cells in turn, until the potentials should meet their tolerance."""
    aim = tolerances.potentials
    for rounds_left in reversed(range(_ROUNDS)):
        if tolerances.residuals < potentials.solved_for / _AGAIN:
            potentials = _maximized(potentials, tolerances.residuals, goal)
        shares = potentials.stiffness * potentials.residuals**2
        marked, order = potentials.residuals > _LARGEST_RESIDUAL, np.argsort(shares)
        if shares.sum() > aim:
            marked[order[np.cumsum(shares[order]) > max(aim / 2, _UNMARKED * shares.sum())]] = True
        old = potentials.setting.cells
        marked &= ~np.r_[old[0].blurred, old[1].blurred]
        first, second = old[0].halved(marked[: len(old[0].kept)]), old[1].halved(marked[len(old[0].kept) :])
        if not rounds_left or len(first.kept) + len(second.kept) == len(marked):
            break
        potentials = potentials.on(replace(potentials.setting, cells=(first, second)))
    return potentials


def _maximized(start: KeptPotentials, aim: float, goal: Goal) -> KeptPotentials:
    """Take Newton steps until they gain little, and each cell has its mass."""
    setting, edges = start.setting, [own.edges for own in start.setting.cells]
    # The marginals are integrated to a hundredth of the residual that `aim` allows.
    accuracy = Accuracy(math.inf, float(np.clip(math.sqrt(aim / start.total_stiffness) / 100, 1e-12, 1e-4)))
    first, second = (objective.Cells.of(setting, k, edges[k], DEGREE) for k in (0, 1))
    alpha, beta = (CellPolynomials((edges[k],), start.coefficients[k]) for k in (0, 1))
    predual = Predual(setting, (first, second), (alpha, beta), accuracy, goal)
    masses = np.r_[first.masses, second.masses]
    if len(predual.rectangles.low) > _MOST_PAIRS:
        return _as_they_are(start, with_coefficients(predual, start.coefficients))
    # A cell's potential may move by the typical amount, and by as much as it rises across the cell.
    radii = start.total_stiffness / setting.mass + np.abs(np.vstack(start.coefficients)[:, 1])
    # On blurred cells the potentials are linear.
    free = [~own.blurred[:, None] | (np.arange(DEGREE + 1) < 2) for own in setting.cells]
    predual = with_coefficients(predual, [start.coefficients[k] * free[k] for k in (0, 1)])
    space = sparse.diags_array(np.vstack(free).ravel().astype(float)).tocsr()
    ascent, before = Ascent(predual, radii, accuracy, space), math.inf
    for steps, gain in enumerate(ascent.steps()):
        astray = np.abs(ascent.gradient(ascent.objective)).sum(axis=1) > _LEFT * masses
        small = gain < _LEFT**2 * aim
        stalled = gain > before / 2  # Newton's method would gain far less each time, but for the quadrature
        if steps == _STEPS or (steps and (small or stalled) and not astray[masses > 0].any()):
            break
        before = gain
    return replace(_measured(start, ascent.objective), solved_for=aim)


def _measured(start: KeptPotentials, predual: Predual) -> KeptPotentials:
    masses = np.concatenate([cells.masses for cells in predual.cells])
    volumes = np.concatenate([cells.volumes for cells in predual.cells])
    about_means = np.concatenate([sums.largest for sums in predual.sums])
    missing = np.concatenate([sums.gradient[:, 0] for sums in predual.sums])
    # A Newton step for a cell on its own gains its missing mass squared, over its curvature.
    curvatures = np.abs(predual.hessian.diagonal()[:: DEGREE + 1])
    by_mass = np.fmin(masses / curvatures, _STIFFEST * start.total_stiffness / start.setting.mass)
    # A residual r also shifts points by r times the cell's width, and that changes α, and c about as much.
    rises = np.concatenate([2 * np.abs(own.coefficients[:, 1]) for own in predual.potentials])
    return replace(
        start,
        coefficients=[potential.coefficients for potential in predual.potentials],
        residuals=np.where(masses > 0, (about_means * volumes + np.abs(missing)) / masses, 0),
        stiffness=masses * by_mass + curvatures * rises**2,
        largest_s=_largest_s(predual),
    )


def _as_they_are(start: KeptPotentials, predual: Predual) -> KeptPotentials:
    masses = np.concatenate([cells.masses for cells in predual.cells])
    stiffness = masses * (start.total_stiffness / start.setting.mass)
    return replace(
        start, residuals=0 * masses, stiffness=stiffness, largest_s=_largest_s(predual), solved_for=0
    )


def _largest_s(predual: Predual) -> float:
    return float((predual.rectangles.low + predual.rectangles.high).max(initial=-math.inf)) / 2
