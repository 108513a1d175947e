"""Running one method on one discrete problem."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from orlicz.numerics import clock
from orlicz.numerics.arrays import Array, read_only
from orlicz.progress import progress_line
from orlicz.solvers.engine.dual import State
from orlicz.solvers.engine.feasibility import require_feasible
from orlicz.solvers.engine.layout import Layout
from orlicz.solvers.engine.plan import ImplicitPlan
from orlicz.solvers.engine.proximal import ProximalStep
from orlicz.solvers.history import Step
from orlicz.solvers.iterate import Iterate
from orlicz.solvers.loop import Outcome, iterate
from orlicz.solvers.methods.gibbs_newton import GibbsStep, gibbs_newton
from orlicz.solvers.methods.simplex import Vertex
from orlicz.solvers.methods.table import METHODS, method_name
from orlicz.solvers.solution import PlanSource, Solution, StoredPlan
from orlicz.transport.discrete import DiscreteProblem
from orlicz.young.regularizers import finite_origin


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
    job = _Run(discrete, name := method_name(name, discrete))
    with progress_line(progress) as show, np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        if name in ("newton", "simplex"):
            show(f"{name}: finding a start")

        def observe(step: Step, state: Iterate) -> bool:
            if progress:
                show(f"{name}: step {step.iteration}, marginal error {step.marginal_error:.1e}")
            if callback is None:
                return False
            alpha, beta = job.potentials(state)
            answer = callback(step._replace(alpha=alpha, beta=beta))
            return isinstance(answer, bool | np.bool_) and bool(answer)

        limit, patience = METHODS[name].max_iter if max_iter is None else max_iter, METHODS[name].patience
        outcome = iterate(job.steps(start, tol), tol, limit, patience, job.constant, began, observe)
        return job.solution(outcome, tol, began)


@dataclass
class _Run:
    """One method on one problem, which is laid out for the kernels only if they are needed."""

    discrete: DiscreteProblem
    name: str

    @cached_property
    def layout(self) -> Layout:
        layout = Layout.of(self.discrete, keep_empty=METHODS[self.name].quadratic)
        return (
            replace(layout, dual=replace(layout.dual, mergeable=False))
            if require_feasible(layout)
            else layout
        )

    @cached_property
    def constant(self) -> float:
        """The penalty γ Σ vᵢwⱼ Φ(0) of the zero plan, which the iterates leave out unless it is infinite."""
        (v, w), gamma = self.discrete.volumes, self.discrete.gamma
        return gamma and gamma * finite_origin(self.discrete.phi) * float(v.sum() * w.sum())

    def steps(self, start: Any, tol: float) -> Iterator[Iterate]:
        if self.name != "newton" or not (yield from gibbs_newton(self.discrete, start, tol)):
            yield from METHODS[self.name].steps(self.layout, start, tol)

    def potentials(self, state: Iterate) -> tuple[Array, Array]:
        """Return the potentials of an iterate on all the user's cells."""
        if not isinstance(state, GibbsStep):
            return self.layout.outward(*state.potentials)
        filled = self.discrete.mu.all() and self.discrete.nu.all()
        return state.potentials if filled else self.layout.outward(*self.layout.inward(*state.potentials))

    def solution(self, outcome: Outcome, tol: float, began: float) -> Solution:
        last = outcome.last
        if outcome.converged and isinstance(last, State):
            self.layout, last = _without_empty_cells(self.layout, last)
        (alpha, beta), (source, size) = self.potentials(last), self._plan(last)
        return Solution(
            discrete=self.discrete,
            alpha=read_only(alpha),
            beta=read_only(beta),
            value=last.value + self.constant,
            transport_cost=last.transport_cost,
            dual_value=last.dual_value + self.constant,
            marginal_error=last.error,
            support_size=size,
            converged=outcome.converged,
            reason=outcome.reason,
            method=self.name,
            tol=tol,
            seconds=clock.now() - began,
            history=outcome.history,
            plan_source=source,
        )

    def _plan(self, last: Iterate) -> tuple[PlanSource, Any]:
        """Return the plan and the size of its support, or the function that counts it."""
        if isinstance(last, GibbsStep):
            return (plan := last.plan), plan.support_size
        if isinstance(last, Vertex):
            return StoredPlan(sparse.csr_array(last.entries, shape=self.discrete.shape)), len(last.pairs)
        state = last.state if isinstance(last, ProximalStep) else last
        assert isinstance(state, State)
        dual = replace(state.dual, pairs=state.dual.pairs.fresh())
        return ImplicitPlan(
            dual, state.offsets, self.layout.cells, self.discrete.shape[1]
        ), state.support_size


def _without_empty_cells(layout: Layout, state: State) -> tuple[Layout, State]:
    """Clear the traces of mass left in empty cells, which cannot raise the marginal error."""
    if all(masses.all() for masses in layout.dual.masses):
        return layout, state
    rows, cols = (np.flatnonzero(masses) for masses in layout.dual.masses)
    (row_anchor, col_anchor), (alpha, beta) = state.dual.anchors, state.offsets
    dual = state.dual.taken(0, rows).taken(1, cols).anchored(row_anchor[rows], col_anchor[cols])
    cells = layout.cells[0][rows], layout.cells[1][cols]
    return Layout(layout.discrete, cells, dual), dual.at(alpha[rows], beta[cols])
