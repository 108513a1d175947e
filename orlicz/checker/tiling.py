"""Cutting the pairs of kept cells into boxes, with bounds on the integrands over each.

The parts of the cells are numbered as in a heap: cell i is MOST_CELLS + i, and n has the halves 2n, 2n + 1.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .arithmetic import Array, Range, around, enclose, up
from .certificate import MOST_CELLS
from .discs import DILATIONS, Analytic, on_discs, times
from .evaluation import derivative, evaluate, range_of
from .expressions import Expression
from .gauss_rule import MEAN_DISTANCE, errors_of
from .stated_problem import Parts, StatedProblem

_FINEST = 2**52  # parts with smaller numbers may be halved; floats hold such numbers exactly
_BATCH = 4096  # boxes at a time, so that the arrays fit the processor's cache
_NEGLIGIBLE = 2.0**-20  # of a tolerance; a plan that is smaller is not worth integrating
_IN_A_SECTION = 32  # about so many smooth boxes add their errors to a marginal


class Boxes(NamedTuple):
    """Products of the parts `x` and `y`. The integrands are ψ(s) and Φ*(s), times the density of λ."""

    x: Array
    y: Array
    s: Range
    psi: Range
    reference: Range  # the density of λ
    conjugate: Range  # the range of the second integrand
    conjugate_error: Array  # of its mean by Gauss's rule
    mass_error: Array  # the same for the first integrand
    section_error: Array  # of interpolating the first integrand
    smooth: Array  # whether the trial plan is to be ψ(s)
    negligible: Array  # whether it is to be 0

    def take(self, chosen: Array) -> "Boxes":
        """Return some of the boxes."""
        return Boxes(*(field[chosen] for field in self))


def parts_of(numbers: Array) -> Parts:
    """Return the places of numbered parts."""
    halvings = np.frexp(numbers // MOST_CELLS)[1].astype(np.int64) - 1
    half = 1 / 2**halvings
    return Parts((numbers >> halvings) - MOST_CELLS, (2 * (numbers % 2**halvings) + 1) * half - 1, half)


def tiling(problem: StatedProblem, progress: Callable[[int], None]) -> Iterator[Boxes]:
    """Yield boxes that tile the pairs of kept cells. `progress` is told how many there are so far."""
    waiting = MOST_CELLS + np.array(np.meshgrid(*(side.kept for side in problem.sides))).reshape(2, -1)
    count = waiting.shape[1]
    while waiting.size:
        halves = []
        for start in range(0, waiting.shape[1], _BATCH):
            progress(count)
            numbers = waiting[:, start : start + _BATCH]
            boxes, cuts = _examined(problem, numbers)
            cuts &= (numbers < _FINEST) & (count + 3 * numbers.shape[1] <= problem.most_boxes)
            is_cut = cuts.any(axis=0)
            yield boxes.take(~is_cut)
            numbers, cuts = numbers[:, is_cut], cuts[:, is_cut]
            for axis in (0, 1):
                numbers[axis] <<= cuts[axis]
                second_halves = numbers[:, cuts[axis]]
                second_halves[axis] += 1
                numbers, cuts = np.hstack([numbers, second_halves]), np.hstack([cuts, cuts[:, cuts[axis]]])
            halves.append(numbers)
            count += numbers.shape[1] - int(is_cut.sum())
        waiting = np.hstack(halves)


def _examined(problem: StatedProblem, numbers: Array) -> tuple[Boxes, Array]:
    """Bound the integrands on boxes, and say for both axes whether to halve them."""
    (mu, nu), x, y = problem.sides, parts_of(numbers[0]), parts_of(numbers[1])
    formulas = [derivative(problem.s, mu.local), derivative(problem.s, nu.local), problem.reference]
    by_x, by_y, reference = evaluate(formulas, mu.on_discs(x) | nu.on_discs(y), on_discs)

    # 1. The slopes of α + β and of c nearly cancel, so s is bounded by the mean value theorem.
    at_middle = range_of(problem.s, **mu.at(x.cells, enclose(x.middle)), **nu.at(y.cells, enclose(y.middle)))
    changes = np.array([times(by_x.values.size, x.half), times(by_y.values.size, y.half)])
    change = up(changes[0] + changes[1])
    s = around(at_middle, change).meet(range_of(problem.s, **mu.on(x), **nu.on(y)))
    # On a polydisc s is the integral of its slopes, so it varies by their largest sizes times the radii.
    along_x = times(up(by_x.values.size + by_x.variation), x.half)
    along_y = times(up(by_y.values.size + by_y.variation), y.half)
    psi, star = problem.phi.on_discs(Analytic(s, times(DILATIONS, up(along_x + along_y))))

    # 2. The errors of the rules. Across a kink of the cost no disc serves, but a Lipschitz constant does:
    # Φ* has the slope ψ, and by Cauchy's estimate the slopes of λ's density add up to its variation at most.
    plan, conjugate = (on_discs(Expression("_multiply"), f, reference) for f in (psi, star))
    mass_error, section_error = errors_of(plan)
    of_reference = np.min(np.atleast_2d(reference.variation), axis=0)
    slope = psi.values * reference.values * change + abs(star.values) * of_reference
    by_slope = np.where(psi.values.lo > 0, (slope * MEAN_DISTANCE).hi, np.inf)
    errors = np.minimum(errors_of(conjugate)[0], by_slope), mass_error, section_error

    # 3. The rest is guesswork, but that a smooth box has a finite error, and so Φ′(ψ(s)) = s or ψ(s) = 0.
    allowed_x, allowed_y = mu.tolerances[x.cells], nu.tolerances[y.cells]
    negligible = plan.values.hi < _NEGLIGIBLE * np.minimum(allowed_x / nu.length, allowed_y / mu.length)
    smooth = (section_error < plan.values.radius) & ~negligible
    plan_error = np.minimum(_IN_A_SECTION * section_error, plan.values.radius)
    value_error = np.minimum(np.where(negligible, np.inf, errors[0]), conjugate.values.radius)
    value_error += np.where(smooth, 0, plan.values.radius * s.radius)  # about the gap of a constant plan
    width, height = mu.lengths(x).hi, nu.lengths(y).hi
    inexact = (plan_error * height > allowed_x) | (plan_error * width > allowed_y)
    inexact |= value_error * width * height > problem.tolerance
    changes += problem.is_product * np.array([x.half, y.half]) / 8  # λ changes by a fraction on each cell
    ranges = s, psi.values, reference.values.moved(lambda end: np.full(len(width), end)), conjugate.values
    boxes = Boxes(numbers[0], numbers[1], *ranges, *errors, smooth, negligible)
    return boxes, inexact & (changes >= changes.max(axis=0) / 2)
