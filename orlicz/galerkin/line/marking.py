"""Where to cut the cells next."""

import math

import numpy as np

from orlicz.galerkin.line.exact_plan import Excess
from orlicz.galerkin.line.line_problem import with_points
from orlicz.galerkin.line.objective import Predual
from orlicz.numerics.arrays import Array
from orlicz.numerics.floats import TINY

_MARKED = 1e-3  # cells with less than this share of the largest one's part in the gap wait
_GAIN = 30  # by which a halving lowers a cell's part where the potentials are least smooth
_SMALL = 0.025  # of the domain; a wider cell may have been given up for the width of the support alone
_OCTAVES = 16  # by which the grading toward a singular point may advance in a round, two to a cell
_MANY = 1 / 8  # of the cells


def refined(objective: Predual, excess: Excess, estimates: Array, aim: float) -> list[Array]:
    """Cut the cells that have a large part in the gap, or in its estimate, so that it comes down to `aim`."""
    count, split = len(estimates), [len(objective.cells[0].masses)]
    halvings = np.zeros(count)
    for shares, enough in ((excess.shares, aim * (excess.total < math.inf)), (estimates, aim)):
        least = max(_MARKED * shares.max(), enough / math.sqrt(count)) + TINY
        halvings = np.fmax(halvings, np.minimum(np.ceil(np.log(shares / least) / math.log(_GAIN)), 2))
    halvings[excess.shares.argmax()] = max(halvings[excess.shares.argmax()], 1)
    # Many such cells mean a smooth error or a thin support, for which one halving may do.
    halvings = np.minimum(halvings, 1 if np.count_nonzero(halvings > 1) > _MANY * count else 2)
    octaves = np.log2(excess.shares / (aim + TINY)) * (excess.given_up & (halvings > 0))
    found = []
    for side, cells in enumerate(objective.cells):
        left, right = cells.edges[:-1], cells.edges[1:]
        cuts, depth = (np.split(values, split)[side] for values in (halvings, octaves))
        # Beside a zero of the density the part falls like h², and beside a pole like √h.
        dense = cells.masses / (right - left) > cells.masses.sum() / (extent := right[-1] - left[0])
        depth = (1 + depth * np.where(dense, 2, 0.5)) * (right - left < _SMALL * extent)
        points = [
            (left + share * (right - left))[cuts >= least]
            for share, least in ((0.5, 1), (0.25, 2), (0.75, 2))
        ]
        for tip, other in ((left, right), (right, left)):
            graded = np.isin(tip, objective.setting.breaks[side])
            points += [(tip + (other - tip) / 2**k)[graded & (depth >= k)] for k in range(4, _OCTAVES + 1, 2)]
        found.append(with_points(cells.edges, np.concatenate(points)))
    return found


def stuck(objective: Predual, excess: Excess, edges: list[Array]) -> bool:
    """Tell whether most of the gap lies in cells that the new `edges` could not cut."""
    whole = np.concatenate(
        [
            np.diff(np.searchsorted(new, old.edges)) == 1
            for new, old in zip(edges, objective.cells, strict=True)
        ]
    )
    return bool(
        whole[excess.shares.argmax()] and excess.shares[whole].sum() > 3 * excess.shares[~whole].sum()
    )
