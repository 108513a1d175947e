"""Running one method on one discrete problem."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from orlicz.numerics.arrays import read_only
from orlicz.progress import progress_line
from orlicz.solvers.engine.continuation import cold_start
from orlicz.solvers.engine.dual import State
from orlicz.solvers.engine.feasibility import require_feasible
from orlicz.solvers.engine.layout import Layout
from orlicz.solvers.engine.plan import ImplicitPlan
from orlicz.solvers.history import Step
from orlicz.solvers.loop import Outcome, iterate
from orlicz.solvers.methods.table import METHODS, method_name
from orlicz.solvers.methods.working_set import Iterate, PlanState
from orlicz.solvers.solution import PlanSource, Solution, StoredPlan
from orlicz.solvers.starts import given_start, zero_start
from orlicz.transport.discrete import DiscreteProblem


def run(
    discrete: DiscreteProblem,
    name: str,
    tol: float,
    max_iter: int | None,
    start: Any,
    progress: bool,
    callback: Callable[[Step], Any] | None,
    began: float,
) -> Solution:
    """Solve with the method called `name`. `began` is the clock's reading when the solve began."""
    name = method_name(name, discrete.phi)
    method = METHODS[name]
    with progress_line(progress) as show, np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        layout = Layout.of(discrete, keep_empty=method.quadratic)
        coarsen = not require_feasible(layout)  # with forbidden pairs, merged cells may have no plan
        if start is not None:
            state = given_start(layout, start, method.multiscale, coarsen)
        elif method.multiscale:
            show(f"{name}: finding a start")
            state = cold_start(layout.dual, coarsen)
        else:
            state = zero_start(layout)

        def observe(step: Step, state: Iterate) -> bool:
            if progress:
                show(f"{name}: step {step.iteration}, marginal error {step.marginal_error:.1e}")
            if callback is None:
                return False
            alpha, beta = layout.outward(*state.potentials)
            answer = callback(step._replace(alpha=alpha, beta=beta))
            return isinstance(answer, bool | np.bool_) and bool(answer)

        limit = method.max_iter if max_iter is None else max_iter
        steps = method.steps(state, tol)
        del state  # it holds a Hessian
        outcome = iterate(steps, tol, limit, method.patience, layout.constant, began, observe)
        return _solution(layout, outcome, name, tol, began)


def _solution(layout: Layout, outcome: Outcome, name: str, tol: float, began: float) -> Solution:
    last, discrete = outcome.last, layout.discrete
    source: PlanSource
    if isinstance(last, PlanState):
        source = StoredPlan(last.matrix(layout.cells, discrete.shape))
    else:
        if outcome.converged:
            layout, last = _without_empty_cells(layout, last)
        source = ImplicitPlan(last.dual, last.offsets, layout.cells, discrete.shape[1])
    alpha, beta = layout.outward(*last.potentials)
    return Solution(
        discrete=discrete,
        alpha=read_only(alpha),
        beta=read_only(beta),
        value=last.value + layout.constant,
        transport_cost=last.transport_cost,
        dual_value=last.dual_value + layout.constant,
        marginal_error=last.error,
        support_size=last.support_size,
        converged=outcome.converged,
        reason=outcome.reason,
        method=name,
        tol=tol,
        seconds=time.perf_counter() - began,
        history=outcome.history,
        plan_source=source,
    )


def _without_empty_cells(layout: Layout, state: State) -> tuple[Layout, State]:
    """Clear the traces of mass left in empty cells, which cannot raise the marginal error."""
    if all(masses.all() for masses in layout.dual.masses):
        return layout, state
    rows, cols = (np.flatnonzero(masses) for masses in layout.dual.masses)
    (row_anchor, col_anchor), (alpha, beta) = state.dual.anchors, state.offsets
    dual = state.dual.taken(0, rows).taken(1, cols).anchored(row_anchor[rows], col_anchor[cols])
    cells = layout.cells[0][rows], layout.cells[1][cols]
    return Layout(layout.discrete, cells, dual), dual.at(alpha[rows], beta[cols])
