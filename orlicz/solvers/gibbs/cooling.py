"""A start for `scaling`: from coarse grids to fine, and from a high temperature γk to the problem's.

What is carried along is β relative to the masses, with v = ν · exp(β/temperature). Unlike log v it is smooth,
and hardly depends on the temperature.
"""

from collections.abc import Sequence

import numpy as np

from orlicz.numerics.arrays import Array, group_sums
from orlicz.numerics.floats import TINY
from orlicz.solvers.gibbs.kernel import WIDEST, GibbsKernel
from orlicz.solvers.gibbs.scaling import Scaling, settled

_MERGED = 4  # cells along an axis that become one
_COARSEST = 32  # cells along an axis, up to which a product costs little more than the call
_COOLING = 4  # factor by which the temperature falls in a stage
_FIRST = 1 / 64  # of the cost's range: a temperature at which Newton's method needs no start
_ROUGH, _FINE = 0.03, 1e-3  # marginal error of a stage, and of a coarse one at the final temperature


def resolved_temperature(costs: Sequence[Array]) -> float:
    """Return the largest mixed second difference of the costs. Below it no cell resolves the kernel."""
    return max(float(np.abs(np.diff(np.diff(cost, axis=0), axis=1)).max(initial=0)) for cost in costs)


def cooled_start(costs: Sequence[Array], masses: Sequence[Array], temperature: float) -> Scaling:
    """Solve on merged cells at the least temperature that they resolve, carry β over, and cool in stages."""
    beta, warm = np.zeros(masses[1].shape), temperature
    if len(costs) > 1 and max(max(cost.shape) for cost in costs) <= _COARSEST:
        warm = (
            _COOLING * _FIRST * sum(float(np.ptp(c - c.min(axis=0) - c.min(axis=1)[:, None])) for c in costs)
        )
    elif len(costs) > 1:
        coarse_costs = [_merged(cost) / _merged(np.ones(cost.shape)) for cost in costs]
        warm = max(temperature, resolved_temperature(coarse_costs))
        coarse = cooled_start(coarse_costs, list(map(_merged, masses)), warm)
        beta = _carried_over(settled(coarse, _FINE if warm == temperature else _ROUGH), costs)
    while (warm := warm / _COOLING) > temperature:
        state = settled(scaled_to(costs, masses, warm, beta), _ROUGH)
        beta = _answer(state.kernel, state.column_sums)
    return scaled_to(costs, masses, temperature, beta)


def scaled_to(costs: Sequence[Array], masses: Sequence[Array], temperature: float, beta: Array) -> Scaling:
    """Return the state at a relative β."""
    kernel, filled = GibbsKernel.near(costs, beta, masses[1], temperature), masses[1] > 0
    logs = np.where(filled, (beta - kernel.absorbed(1)) / temperature + np.log(masses[1]), -np.inf)
    return Scaling(kernel, masses, np.exp(logs - logs.max() + min(np.ptp(logs[filled]), WIDEST) / 2))


def _answer(kernel: GibbsKernel, column_sums: Array) -> Array:
    """Return the relative β that gives the columns their masses."""
    return kernel.absorbed(1) - kernel.temperature * np.log(np.maximum(column_sums, TINY))


def _carried_over(coarse: Scaling, costs: Sequence[Array]) -> Array:
    """Return the relative β on the fine columns that answers the coarse rows."""
    between = [group_sums(cost.T, _MERGED).T / _merged(np.ones(len(cost)))[:, None] for cost in costs]
    rows = coarse.kernel.anchors[0]
    cols = [(cost - a[:, None]).min(axis=0) for cost, a in zip(between, rows, strict=True)]
    kernel = GibbsKernel(between, (rows, cols), coarse.kernel.temperature)
    return _answer(kernel, kernel.onto(1, coarse.u))


def _merged(values: Array) -> Array:
    """Sum over groups of neighbours along each axis."""
    for _ in range(values.ndim):
        values = np.moveaxis(group_sums(values, _MERGED), -1, 0)
    return values
