"""Certificates for narrower and narrower brackets. What the checker says of each one shapes the next."""

import json
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from orlicz.checker.certificate import MOST_BOXES, read_certificate
from orlicz.checker.theorem import ProvedBracket, check
from orlicz.galerkin.continuous import outside_the_space
from orlicz.galerkin.continuous_solution import ContinuousSolution
from orlicz.galerkin.line.line_problem import LineProblem
from orlicz.galerkin.rounds import Goal, Stopped
from orlicz.numerics import clock
from orlicz.numerics.arrays import Array
from orlicz.proofs.density_cells import DensityCells, resolved
from orlicz.proofs.first_potentials import continuous_start, discrete_start
from orlicz.proofs.kept_potentials import KeptPotentials, improved
from orlicz.proofs.kept_problem import KeptProblem
from orlicz.proofs.proposal import BEFORE_END, certificate_of, potential_entries, potential_entry, with_table
from orlicz.proofs.tolerances import Tolerances
from orlicz.transport.problem import Problem

Checked = tuple[dict[str, Any], ProvedBracket]
_FIRST_CELLS = 16  # of a side; on wider ones the ranges of a cost are loose
_FIRST_ACCURACY = 1e-7  # the share of the mass that a cell may misplace before the value's size is known
_FIRST_GAP = 1e-4  # relative; a wider one would take no less time
_LARGEST_GAIN = 1000  # from stage to stage, so that the last takes nearly all the time, yet is well foreseen
_LEAST_GAIN, _PATIENCE = 1.3, 3  # after so many stages in a row that gain less, the search ends
_TIME_FOR_BOXES = 0.8  # of the time that is left, since a check that is cut short proves nothing


@dataclass(frozen=True)
class Search:
    """The search for certificates of `problem`, which they state as `statement`."""

    problem: Problem
    statement: dict[str, Any]
    goal: Goal
    show: Callable[[str], None]

    def stages(self, start: ContinuousSolution | None) -> Iterator[Checked]:
        """Yield certificates with their brackets. It ends by raising `Stopped`."""
        setting = self._resolved(self._first_cells, _FIRST_ACCURACY)
        yield (found := self._product_plan(setting))
        if found[1].upper == math.inf and outside_the_space(self.problem):
            raise Stopped("A marginal is not in L^Φ, so the value is infinite.")
        if not all(own.kept.any() for own in setting.cells):
            raise Stopped("The checker cannot bound a density closely on any cell.")
        self.show("finding potentials")
        if start is not None and start.polynomials is not None and all(c.kept.all() for c in setting.cells):
            potentials, value = continuous_start(setting, start), start.value
        else:
            potentials, value = discrete_start(setting, self.goal)
        first_gap = _FIRST_GAP * max(abs(value), potentials.total_stiffness)
        tolerances = Tolerances.guessed(max(first_gap, self.goal.gap(value)))
        narrowest, idle, boxes_per_second = math.inf, 0, math.inf
        while True:
            self.show("finding potentials")
            potentials = improved(
                self._on_finer_cells(potentials, tolerances), tolerances.residuals, self.goal
            )
            began = clock.now()
            most_boxes = min(_TIME_FOR_BOXES * (self.goal.deadline - began) * boxes_per_second, MOST_BOXES)
            yield (found := self._checked(potentials, tolerances, most_boxes))
            bracket = found[1]
            boxes_per_second, gap = bracket.boxes / (clock.now() - began), bracket.upper - bracket.lower
            self.goal.require_time(math.inf if MOST_BOXES > most_boxes < 1.1 * bracket.boxes else 0)
            if bracket.set_aside == math.inf:
                raise Stopped("Beside a zero or a pole of a density, the checker finds no finite objective.")
            if bracket.boxes > 0.99 * MOST_BOXES:
                raise Stopped(f"A narrower bracket would take more than {MOST_BOXES:,} boxes.")
            narrowest, idle = min(gap, narrowest), 0 if gap < narrowest / _LEAST_GAIN else idle + 1
            if idle == _PATIENCE:
                raise Stopped(f"More work no longer narrows the bracket. {_obstacle(bracket)}")
            tolerances = tolerances.tightened(
                _next_gap(min(gap, 10 * first_gap), self.goal.gap(value)), bracket
            )

    @cached_property
    def _first_cells(self) -> tuple[DensityCells, DensityCells]:
        sides = []
        for key, name, breaks in zip(("mu", "nu"), "xy", LineProblem(self.problem).breaks, strict=True):
            even = np.linspace(breaks[0], breaks[-1], _FIRST_CELLS + 1)
            sides.append(DensityCells.between(self.statement[key], name, even, breaks[1:-1]))
        return sides[0], sides[1]

    @cached_property
    def _mean_density(self) -> float:
        """That of a plan against the reference measure, or less if Φ is infinite there."""
        problem = self.problem
        volumes = [
            problem.mass if problem.reference == "product" else own.domain.volume
            for own in (problem.mu, problem.nu)
        ]
        return min(problem.mass / math.prod(volumes), problem.phi.domain_end / 2)

    @cached_property
    def _loss(self) -> float:
        """About how much wider the bracket would be if all the mass were set aside."""
        problem, t = self.problem, self._mean_density
        x, y = (own.edges[:-1, None] + own.widths[:, None] / 2 for own in self._first_cells)
        penalty = abs(problem.phi.derivative(t)) + t * problem.phi.second_derivative(t)
        return problem.mass * float(np.ptp(problem.cost.matrix(x, y)) + problem.gamma * penalty)

    def _resolved(self, cells: tuple[DensityCells, DensityCells], accuracy: float) -> KeptProblem:
        problem = self.problem

        def price(relative: Array) -> Array:
            """With Lebesgue measure, mass at a high density pays the slope of Φ there."""
            t = np.minimum(np.fmax(relative, 1) * self._mean_density, problem.phi.domain_end / 2)
            penalty = problem.gamma * problem.mass * np.abs(problem.phi.derivative(t))
            return 1 + (penalty / self._loss if problem.reference == "lebesgue" else 0 * relative.clip(0, 1))

        return KeptProblem(
            problem, (resolved(cells[0], accuracy, price), resolved(cells[1], accuracy, price))
        )

    def _on_finer_cells(self, potentials: KeptPotentials, tolerances: Tolerances) -> KeptPotentials:
        """Resolve the densities anew. If that keeps more of their mass, the potentials start anew too."""
        old = potentials.setting.cells
        setting = self._resolved(old, min(tolerances.cell / self._loss, _FIRST_ACCURACY))
        if any(
            (new.kept != own.cut(new.edges).kept).any() for own, new in zip(old, setting.cells, strict=True)
        ):
            return discrete_start(setting, self.goal)[0]
        unchanged = all(len(own.kept) == len(new.kept) for own, new in zip(old, setting.cells, strict=True))
        return potentials if unchanged else potentials.on(setting)

    def _product_plan(self, setting: KeptProblem) -> Checked:
        """Return the certificate that sets all cells aside, which takes no time."""
        aside = [replace(own, kept=np.zeros_like(own.kept)) for own in setting.cells]
        lowest = float(self.problem.cost.matrix(*(own.edges[:, None] for own in self._first_cells)).min())
        level = (lowest + self.problem.gamma * self.problem.phi.derivative(self._mean_density)) / 2
        entries = [potential_entry(own, np.full((len(own.kept), 1), level), own.widths) for own in aside]
        statement = with_table(self.statement, self.problem.phi, self._mean_density)
        certificate = certificate_of(statement, entries[0], entries[1], 0.0, 1)
        return certificate, check(read_certificate(json.dumps(certificate)))

    def _checked(self, potentials: KeptPotentials, tolerances: Tolerances, most_boxes: float) -> Checked:
        def progress(boxes: int) -> None:
            self.show(f"checking {boxes:,} boxes")
            self.goal.require_time()

        pairs = math.prod(int(own.kept.sum()) for own in potentials.setting.cells)
        if pairs > MOST_BOXES:
            raise Stopped(f"A narrower bracket would take more than {MOST_BOXES:,} boxes.")
        largest = max(
            float(self.problem.phi.conjugate().derivative(potentials.largest_s)), self._mean_density
        )
        if largest > BEFORE_END * self.problem.phi.domain_end:
            raise Stopped("The plan reaches the end of Φ's domain, and the checker needs room there.")
        statement = with_table(self.statement, self.problem.phi, largest)
        alpha, beta = potential_entries(self.statement, potentials, tolerances.residuals)
        tolerance = float(f"{tolerances.box / self.problem.gamma:.2g}")
        certificate = certificate_of(statement, alpha, beta, tolerance, int(max(most_boxes, pairs)))
        return certificate, check(read_certificate(json.dumps(certificate)), progress)


def _next_gap(reached: float, wanted: float) -> float:
    """Return the gap of the next of the fewest equal steps from `reached` to `wanted`."""
    ratio = max(wanted / reached, _LARGEST_GAIN**-5)  # floats have no more digits than that
    return reached * ratio ** (1 / max(math.ceil(-math.log(ratio, _LARGEST_GAIN)), 1))


def _obstacle(bracket: ProvedBracket) -> str:
    """Say what most of the gap is due to."""
    causes = {
        "the mass beside zeros, poles or jumps of the densities": bracket.set_aside,
        "rounding and the bounds on integrals": bracket.quadrature,
        "the errors in the plan's marginals": bracket.rearrangement,
    }
    return f"Most of the gap is due to {max(causes, key=causes.__getitem__)}."
