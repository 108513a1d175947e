"""Newton's method for entropy, where its Gibbs kernel is small enough to keep: a product, or nearly full."""

import contextlib
import itertools
import math
from collections.abc import Generator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from orlicz.errors import InputError
from orlicz.memory import require_memory
from orlicz.numerics.arrays import Array, dot
from orlicz.numerics.floats import LEAST_POSITIVE
from orlicz.solvers.gibbs.cooling import cooled_start, resolved_temperature, scaled_to
from orlicz.solvers.gibbs.kernel import Axes, OutOfRange
from orlicz.solvers.gibbs.product_plan import ProductPlan, entropy_of
from orlicz.solvers.gibbs.scaling import Scaling, scalings
from orlicz.solvers.solution import Solution
from orlicz.solvers.starts import check_solution, checked_potentials
from orlicz.transport.costs import Cost
from orlicz.transport.discrete import DiscreteProblem

_UNRESOLVED = 4  # by this factor the temperature may be below what the cells resolve
_FULL = 120  # range of the cost in temperatures, up to which most pairs carry mass and pruning gains little
_MOST_COMPUTED = 2**24  # pairs of a cost function, whose matrix the solution then keeps
_MOST_STEPS = 50  # several times the usual number; after these the pruned method does better
_ROUNDING = 1e-13  # marginal error that the pruned method would not improve on
_LOST = 0.1  # error from which cooling is quicker than going on from another solution


class GibbsStep:
    """A `Scaling` as an iterate of the user's problem. A cell without mass has the potential 0 here."""

    misfit = 0.0  # a plan made from potentials is optimal for its own marginals

    def __init__(self, discrete: DiscreteProblem, axes: Axes, state: Scaling, shift: float) -> None:
        self.discrete, self.axes, self.state, temperature = discrete, axes, state, state.kernel.temperature
        self.error, self.violation = state.error, float(np.abs(state.residual).max())
        (mu, nu), (v, w) = (discrete.mu, discrete.nu), discrete.volumes
        rows = np.log(mu / v) - np.log(axes.gathered(0, state.row_sums)) + shift
        cols = np.log(np.maximum(axes.gathered(1, state.v), LEAST_POSITIVE)) - np.log(w)
        alpha, beta = (
            np.where(masses > 0, axes.gathered(side, state.kernel.absorbed(side)) + temperature * logs, 0)
            for side, (masses, logs) in enumerate(((mu, rows), (nu, cols)))
        )
        first, second = dot(alpha, mu), dot(beta, nu)
        even = (second - first) / (2 * discrete.mass)
        self.potentials = alpha + even, beta - even
        self.dual_value = first + second - temperature * discrete.mass
        self.value = self.dual_value - dot(self.potentials[1], axes.gathered(1, state.residual))

    @cached_property
    def _plan(self) -> ProductPlan:
        both = self.axes.gathered(0, self.state.u), self.axes.gathered(1, self.state.v)
        return ProductPlan(self.axes, self.state.kernel, both, self.discrete.volumes)

    @property
    def plan(self) -> ProductPlan:
        """The plan, without the kernel's factors, which are computed again when it is used."""
        return replace(self._plan, kernel=replace(self.state.kernel))

    @property
    def transport_cost(self) -> float:
        """Σ cᵢⱼPᵢⱼ."""
        return sum(itertools.starmap(self._plan.paired, enumerate(self.axes.costs)))


def gibbs_newton(discrete: DiscreteProblem, start: Any, tol: float) -> Generator[GibbsStep, None, bool]:
    """Yield the steps if the problem suits this method. Return whether another could do no better."""
    if (form := entropy_of(discrete)) is None or (axes := _axes(discrete, form[0])) is None:
        return False
    (temperature, shift), masses = form, (axes.spread(0, discrete.mu), axes.spread(1, discrete.nu))
    with contextlib.suppress(OutOfRange):
        first = None
        if (beta := _given(start, discrete)) is not None:
            relative = np.where(
                discrete.nu > 0, beta + temperature * np.log(discrete.volumes[1] / discrete.nu), 0
            )
            first = scaled_to(axes.costs, masses, temperature, axes.spread(1, relative))
        if first is None or not first.in_range or (isinstance(start, Solution) and first.error > _LOST):
            first = cooled_start(axes.costs, masses, temperature)
        for state in itertools.islice(scalings(first, tol), _MOST_STEPS):
            yield GibbsStep(discrete, axes, state, shift)
        return state.error < _ROUNDING
    return False


def _axes(discrete: DiscreteProblem, temperature: float) -> Axes | None:
    """Return the axes of a separable cost, or the whole matrix if nearly all pairs carry mass."""
    if (axes := Axes.of(discrete.cost, discrete.points)) is not None:
        return axes if _UNRESOLVED * temperature >= resolved_temperature(axes.costs) else None
    if isinstance(discrete.cost, Cost) and math.prod(discrete.shape) > _MOST_COMPUTED:
        return None
    rows, cols = (np.linspace(0, size - 1, 16).astype(np.int64) for size in discrete.shape)
    if not np.ptp(discrete.cost_at(rows[:, None], cols)) <= _FULL * temperature:
        return None
    try:
        require_memory(8 * math.prod(discrete.shape), "", "")
    except InputError:
        return None
    return Axes.single(matrix) if np.ptp(matrix := discrete.cost_matrix()) <= _FULL * temperature else None


def _given(start: Any, discrete: DiscreteProblem) -> Array | None:
    """Return the β of `start` on these cells, if it can be found there."""
    if not isinstance(start, Solution):
        return None if start is None else checked_potentials(start, discrete)[1]
    check_solution(start, discrete)
    if start.discrete.shape == discrete.shape:
        return start.beta
    meshes, points = start.discrete.meshes, discrete.points
    if meshes is None or points is None or not meshes[1].domain.contains(points[1]).all():
        return None
    return meshes[1].interpolate(start.beta)(points[1])
