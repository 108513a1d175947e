"""The lower bound for a cost whose error must be measured, one group of subcells at a time."""

import numpy as np

from orlicz.bounds.marginal import highest_excess
from orlicz.bounds.sampled.interpolation_error import SubcellGroup, cost_from_below, probe_points, sample_cost
from orlicz.bounds.subcells import Subcells
from orlicz.numerics.arrays import Array
from orlicz.numerics.floats import FEW_EPS
from orlicz.solvers.engine.ordering import spatial_order
from orlicz.transport.problem import Problem
from orlicz.young.regularizers import finite_origin

_BLOCK = 2**18


def objective_from_below(
    problem: Problem,
    subcells: tuple[Subcells, Subcells],
    hat_masses: tuple[Array, Array],
    hat_weights: tuple[Array, Array],
    potentials: tuple[Array, Array],
) -> float:
    """Return the sum over the corners, with costs lowered by their error. Without mass a potential is -∞."""
    (first, second), (a, b) = subcells, potentials
    rows, columns = (np.flatnonzero(masses.any(axis=1)) for masses in hat_masses)
    rows = rows[spatial_order(first.fine.centers[rows])]
    probes = probe_points(first), probe_points(second)
    threshold = problem.gamma * problem.phi.conjugate().threshold
    right = SubcellGroup.of(second, probes[1], columns)
    nu, rest = second.to_points(hat_masses[1]), -finite_origin(problem.phi)
    value = float(b[nu > 0] @ nu[nu > 0]) - problem.gamma * rest * hat_weights[0].sum() * hat_weights[1].sum()
    step = max(16, _BLOCK // len(columns))
    for start in range(0, len(rows), step):
        left = SubcellGroup.of(first, probes[0], rows[start : start + step])
        given, (masses, weights) = a[left.vertices], map(left.to_points, (hat_masses[0], hat_weights[0]))
        samples = sample_cost(problem.cost, left, right)
        other, used = b[right.vertices], masses > 0
        below = cost_from_below(samples, left, right)
        slack, peak = (other - below)[used], (other - samples.corners)[used].max(axis=1)
        # Given b, each aₖ is free. For a small γ it pays to lower it by the error at the peak of its row.
        drop = np.subtract(slack.max(axis=1), peak, out=np.zeros_like(peak), where=np.isfinite(peak))
        other_weights, best = right.to_points(hat_weights[1]), np.full(len(peak), -np.inf)
        top = np.inf
        if problem.phi.evaluator.max_slope < np.inf:
            top = highest_excess(
                problem, masses[used] / weights[used] / np.median(other_weights)
            ) - slack.max(axis=1)
            top -= 4 * FEW_EPS * (np.abs(top) + np.abs(other).max())
        for trial in (np.minimum(given[used], top), np.minimum(given[used] - drop, top)):
            k, m = np.nonzero(slack > threshold - trial[:, None])
            terms = (
                problem.phi.conjugate()((slack[k, m] + trial[k]) / problem.gamma) - rest
            ) * other_weights[m]
            penalty = problem.gamma * weights[used] * np.bincount(k, terms, len(trial))
            best = np.fmax(best, trial * masses[used] - penalty)
        value += float(best.sum())
    return value
