"""Where an iteration begins."""

import contextlib
import dataclasses
from typing import Any

import numpy as np

from orlicz.arguments import float_array, pair, require_all
from orlicz.errors import InputError
from orlicz.numerics.arrays import Array
from orlicz.solvers.engine.balance import balance
from orlicz.solvers.engine.continuation import TooSteep, cold_start, continue_to, stiffened_start, warm_start
from orlicz.solvers.engine.dual import State
from orlicz.solvers.engine.formula_pairs import pairs_on_points
from orlicz.solvers.engine.layout import Layout, in_order
from orlicz.solvers.engine.pairs import sided
from orlicz.solvers.engine.plan import ImplicitPlan
from orlicz.solvers.solution import Solution
from orlicz.transport.costs import Cost
from orlicz.transport.discrete import DiscreteProblem
from orlicz.young.regularizers import degeneracy

_STEEPEST = 3  # power; beyond it the plan rises so steeply at the edge of its support that Newton overshoots


def zero_start(layout: Layout) -> State:
    """Start at α = β = 0, unless a constant dwarfs the cost's variation: α then starts at the least cost.

    Otherwise the paper's methods would spend their steps on that constant, which has no effect on the plan.
    """
    dual = layout.dual
    lowest = float(dual.pairs.transform(0, dual.anchors[1]).min())
    rows, cols = (cells[:: -(-len(cells) // 64)] for cells in layout.cells)
    sample = layout.discrete.cost_at(rows[:, None], cols[None])
    spread = np.max(sample, where=np.isfinite(sample), initial=lowest) - lowest
    return dual.start(dual.anchors[0] + (lowest if abs(lowest) > 4 * spread > 0 else 0.0), dual.anchors[1])


def newton_start(layout: Layout, start: Any) -> State:
    """Start coarse to fine, or from `start`. If dual Newton steps would be slow, start proximal steps."""
    phi = layout.discrete.phi
    steep = degeneracy(phi) is not None or 0 < layout.dual.kernel.form.exponent < 1 / (_STEEPEST - 1)
    with contextlib.suppress(TooSteep):
        if start is not None:
            return given_start(layout, start, gradual=True, steep=steep)
        if not steep:
            return cold_start(layout.dual)
    return stiffened_start(layout.dual)


def given_start(layout: Layout, start: Any, gradual: bool = False, steep: bool = False) -> State:
    """Start at potentials (α, β), or at a solution. If `gradual`, a solution's γ is lowered in stages."""
    dual, discrete = layout.dual, layout.discrete
    if not isinstance(start, Solution):
        return dual.start(*layout.inward(*checked_potentials(start, discrete)))
    check_solution(start, discrete)
    source = start.plan_source if start.discrete is discrete else None
    if isinstance(source, ImplicitPlan) and all(map(np.array_equal, source.cells, layout.cells)):
        return (source.dual if gradual else dual.anchored(*source.dual.anchors)).at(*source.offsets)
    if steep:
        raise TooSteep  # potentials alone do not give such a plan
    if gradual:
        dual = dual.with_gamma(max(dual.gamma, start.discrete.gamma))
    if start.discrete.shape == discrete.shape:
        state = dual.start(*layout.inward(start.alpha, start.beta), hessian=gradual)
        return continue_to(state, discrete.gamma)
    alpha, beta = (_carried_over(dataclasses.replace(layout, dual=dual), start, side) for side in (0, 1))
    state = dual.start(alpha, beta, hessian=gradual)
    return warm_start(state, discrete.gamma) if gradual else state


def checked_potentials(start: Any, discrete: DiscreteProblem) -> tuple[Array, Array]:
    """Return the argument `start`, if it is a pair of potentials for these cells."""
    alpha, beta = (
        float_array(values, "start") for values in pair(start, "start", "(alpha, beta), or a Solution")
    )
    for side, values in enumerate((alpha, beta)):
        if values.shape != (discrete.shape[side],):
            raise InputError(
                f"start[{side}] must have the shape ({discrete.shape[side]},), not {values.shape}."
            )
        require_all(values, np.isfinite(values), f"start[{side}]", "finite")
    return alpha, beta


def check_solution(start: Solution, new: DiscreteProblem) -> None:
    """Refuse a solution that cannot be carried over to these cells."""
    if not (np.isfinite(start.alpha).all() and np.isfinite(start.beta).all()):
        raise InputError("start is a solution whose potentials overflowed. Leave start out.")
    old = start.discrete
    dims = old.points and tuple(points.shape[1] for points in old.points)
    if old.shape != new.shape and not (isinstance(new.cost, Cost) and new.cost.dims == dims):
        raise InputError(
            f"start has the shape {old.shape} and this problem {new.shape}. "
            "A solution carries over to other cells only between meshes of the same dimensions."
        )


def _carried_over(layout: Layout, start: Solution, side: int) -> Array:
    """Return the potential on one side of the new cells that answers the old solution's on the other."""
    new, old, other = layout.discrete, start.discrete, 1 - side
    assert isinstance(new.cost, Cost)
    assert old.points is not None
    assert new.points is not None
    masses = (old.mu, old.nu)[other]
    cells = in_order(old.cost, old.points, other, np.flatnonzero(masses))
    points = sided(side, new.points[side][layout.cells[side]], old.points[other][cells])
    pairs = pairs_on_points(new.cost, *points)
    between = layout.dual.with_side(other, pairs, masses[cells], old.volumes[other][cells])
    known = (start.alpha, start.beta)[other][cells]
    guess = pairs.transform(side, known) + between.gamma * between.kernel.faint
    return balance(between.start(*sided(side, guess, known)), side, 0.02, passes=20).potentials[side]
