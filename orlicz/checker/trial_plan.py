"""The integral of Φ*(s) over the pairs of kept cells, and a trial plan on them with nearly the marginals.

On a smooth box the trial plan has the density ψ(s) against λ. On any other, as on the edge of the support,
it has a constant density against dx dy. Any constant will do, and no error comes from integrating it.
"""

from collections.abc import Callable

import numpy as np

from .arithmetic import Array, Range, around, enclose, joined, sums_by, total, where
from .certificate import MOST_CELLS
from .evaluation import range_of
from .gauss_rule import NODES, ON_HALVES, ORDER, WEIGHTS, interpolant
from .stated_problem import StatedProblem
from .tiling import Boxes, parts_of, tiling

_BOXES, _PARTS = 256, 2048  # at a time, so that their nodes and their coefficients fit the processor's cache


class TrialPlan:
    """`conjugate` is the integral, and `masses` holds for both sides what the plan sends from each cell.

    `boxes` lists the parts x and y, the ranges of s and of the plan's density against λ, and `smooth`.
    """

    def __init__(self, problem: StatedProblem, progress: Callable[[int], None]) -> None:
        self.problem, sides, integrals = problem, problem.sides, [enclose(0)]
        self.boxes: list[tuple[Array, Array, Range, Range, Array]] = []
        self.masses = [side.radii * 0 for side in sides]
        # For both sides, parts of cells with polynomials. Their sum encloses the plan's marginal less μ or ν.
        self._sections = [[(MOST_CELLS + side.cells, -side.expanded(side.density)[1])] for side in sides]
        for boxes in tiling(problem, progress):
            if len((empty := boxes.take(boxes.negligible)).x):
                areas = sides[0].lengths(parts_of(empty.x)) * sides[1].lengths(parts_of(empty.y))
                integrals.append(total(empty.conjugate * areas))
                self.boxes.append((empty.x, empty.y, empty.s, areas * 0, empty.smooth))
            if not boxes.negligible.all():
                integrals.append(self._integrate(boxes.take(~boxes.negligible)))
        self.conjugate = total(joined(integrals))

    def _integrate(self, boxes: Boxes) -> Range:
        """Add the plan on these boxes to `masses` and `_sections`, and return their integral of Φ*(s)."""
        lengths = [side.lengths(parts_of(boxes[k])) for k, side in enumerate(self.problem.sides)]
        batches = [self._means(boxes.take(slice(k, k + _BOXES))) for k in range(0, len(boxes.x), _BOXES)]
        *sections, conjugate = map(joined, zip(*batches, strict=True))
        mean = WEIGHTS @ sections[0]
        constant = enclose(np.maximum(np.nan_to_num(mean.middle, posinf=0), 0))
        density = where(boxes.smooth, boxes.psi, constant / boxes.reference)
        self.boxes.append((boxes.x, boxes.y, boxes.s, density, boxes.smooth))
        masses = where(boxes.smooth, around(mean, boxes.mass_error), constant) * lengths[0] * lengths[1]
        for k, numbers in enumerate((boxes.x, boxes.y)):
            self.masses[k] += sums_by(parts_of(numbers).cells, masses, len(self.masses[k].lo))
            values = where(boxes.smooth, sections[k], constant)
            polynomials = interpolant(values, np.where(boxes.smooth, boxes.section_error, 0)) * lengths[1 - k]
            distinct, group = np.unique(numbers, return_inverse=True)
            self._sections[k].append((distinct, sums_by(group, polynomials, len(distinct))))
        return total(around(conjugate, boxes.conjugate_error).meet(boxes.conjugate) * lengths[0] * lengths[1])

    def _means(self, boxes: Boxes) -> tuple[Range, Range, Range]:
        """Return the first integrand's means over y at the nodes of x, the reverse, and the second's mean."""
        problem, x, y = self.problem, parts_of(boxes.x), parts_of(boxes.y)
        nodes = problem.sides[0].at(x.cells, NODES[:, None, None] * x.half + x.middle)
        nodes |= problem.sides[1].at(y.cells, NODES[:, None] * y.half + y.middle)
        plan, conjugate = problem.phi.at(range_of(problem.s, **nodes))
        if problem.is_product:
            reference = range_of(problem.reference, **nodes)
            plan, conjugate = plan * reference, conjugate * reference
        transposed = plan.moved(lambda end: end.swapaxes(0, 1))
        return WEIGHTS @ plan, WEIGHTS @ transposed, WEIGHTS @ (WEIGHTS @ conjugate)

    def residuals(self, k: int) -> Array:
        """Bound the distance of the plan's marginal from the density of side k, on each of its cells.

        The polynomials of each part are added up, and passed on to its halves as long as smaller parts have
        polynomials too. On the smallest parts, the sizes of the coefficients bound the sum.
        """
        numbers, group = np.unique(np.hstack([own for own, _ in self._sections[k]]), return_inverse=True)
        rows = (joined(own[j] for _, own in self._sections[k]) for j in range(ORDER))  # in turn, for memory
        polynomials = joined(sums_by(group, row, len(numbers))[:, None] for row in rows).moved(np.transpose)
        ancestors, parents = [numbers[:0]], numbers
        while len(parents := np.unique(parents[parents >= 2 * MOST_CELLS] // 2)):
            ancestors.append(parents)
        halved = np.sort(np.hstack(ancestors))
        bounds = np.zeros(len(self.masses[k].lo))
        waiting = [(MOST_CELLS + self.problem.sides[k].cells, enclose(0))]
        while waiting:
            some, sums = waiting.pop()
            place = np.minimum(np.searchsorted(numbers, some), len(numbers) - 1)
            sums += where(numbers[place] == some, polynomials[:, place], enclose(0))
            is_halved = np.searchsorted(halved, some, "right") > np.searchsorted(halved, some, "left")
            sizes = enclose(np.ones(ORDER)) @ abs(sums[:, ~is_halved])
            np.maximum.at(bounds, parts_of(some[~is_halved]).cells, sizes.hi)
            some, sums = some[is_halved], sums[:, is_halved]
            some, sums = np.r_[2 * some, 2 * some + 1], joined(half @ sums for half in ON_HALVES)
            waiting += [(some[j : j + _PARTS], sums[:, j : j + _PARTS]) for j in range(0, len(some), _PARTS)]
        return bounds
