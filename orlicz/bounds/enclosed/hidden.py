"""How much of a cost can hide between the centres of cells, where no discrete value shows it."""

import numpy as np

from orlicz.bounds.enclosed.pair_boxes import boxes_of
from orlicz.bounds.marginal import axis_pairs
from orlicz.geometry.boxes import Box
from orlicz.numerics.floats import FEW_EPS
from orlicz.numerics.intervals import outward
from orlicz.transport.discrete import DiscreteProblem
from orlicz.transport.problem import Problem

_MOST_BOXES = 128  # on a side; on larger boxes the derivatives only vary more


@np.errstate(all="ignore")
def hidden_cost(problem: Problem, discrete: DiscreteProblem) -> float:
    """Bound how far the cost departs from a quadratic on a pair of cells, times the mass.

    That is small beside h² for a smooth cost, and infinite at a kink or for a callable. A convex power of the
    distance hides nothing.
    """
    cost, sides, widths = problem.cost, [], []
    if cost.formula is None or cost.distance_power:
        return 0.0 if cost.distance_power else np.inf
    assert discrete.meshes is not None
    for mesh in discrete.meshes:
        coarse = mesh.domain.mesh(min(mesh.n, max(1, int(_MOST_BOXES ** (1 / mesh.dim)))))
        if coarse.size > 8 * _MOST_BOXES:
            coarse = Box(mesh.domain.bounds).mesh(max(1, int(_MOST_BOXES ** (1 / mesh.dim))))
        cells = np.arange(coarse.size)
        lo, hi, _ = coarse.enclose(cells, *coarse.chart_boxes(cells))
        sides.append(outward(lo.T, hi.T, FEW_EPS))  # so that a kink on an edge is seen
        widths += [mesh.h] * mesh.dim
    i, j = np.indices([side.lo.shape[1] for side in sides]).reshape(2, -1)
    second = axis_pairs(len(widths))
    found, _ = cost.enclosure.expand(boxes_of(sides[0], sides[1], i, j), second)
    # Taylor's remainder about a cell's centre, with the curvature counted from the middle of its range.
    remainder = sum(
        (found[k, m].hi - found[k, m].lo) * widths[k] * widths[m] / (16 if k == m else 8) for k, m in second
    )
    return problem.mass * float(np.fmax.reduce(np.ravel(remainder)))
