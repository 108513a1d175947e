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
from orlicz.errors import InputError
from orlicz.galerkin.continuous import outside_the_space
from orlicz.galerkin.continuous_solution import ContinuousSolution
from orlicz.galerkin.rounds import Goal, Stopped
from orlicz.numerics import clock
from orlicz.proofs.first_potentials import continuous_start, discrete_start
from orlicz.proofs.kept_potentials import KeptPotentials, improved
from orlicz.proofs.kept_problem import KeptProblem
from orlicz.proofs.proposal import BEFORE_END, certificate_of, potential_entries, potential_entry, with_table
from orlicz.proofs.resolution import Resolution
from orlicz.proofs.tolerances import Tolerances
from orlicz.transport.problem import Problem

Checked = tuple[dict[str, Any], ProvedBracket]
_FIRST_GAP = 1e-4  # relative; a wider one would take no less time
_LARGEST_GAIN = 1000  # from stage to stage, so that the last takes nearly all the time, yet is well foreseen
_LEAST_GAIN, _PATIENCE = 1.3, 3  # after so many stages in a row that gain less, the search ends
_TIME_FOR_BOXES = 0.8  # of the time that is left, since a check that is cut short proves nothing
_FEW_BOXES = 30_000  # take about a second, and are always allowed
_SPARE_BOXES = 3 * 4096  # the checker stops halving when those of one more batch might not fit
_SAME_MASS = 1e-3  # relative; cells that are set aside beside a strong pole may hide nearly this much
_TOO_MANY = f"A narrower bracket would take more than {MOST_BOXES:,} boxes."


@dataclass(frozen=True)
class Search:
    """The search for certificates of `problem`, which they state as `statement`."""

    problem: Problem
    statement: dict[str, Any]
    goal: Goal
    show: Callable[[str], None]

    def stages(self, start: ContinuousSolution | None) -> Iterator[Checked]:
        """Yield certificates with their brackets. It ends by raising `Stopped`."""
        setting = self._resolution.refined(self._resolution.first_cells, math.inf)
        certificate, bracket = self._product_plan(setting)
        _require_stated_masses(setting)
        yield certificate, bracket
        if bracket.upper == math.inf and outside_the_space(self.problem):
            raise Stopped("A marginal is not in L^Φ, so the value is infinite.")
        if not all(own.kept.any() for own in setting.cells):
            raise Stopped("The checker cannot bound a density closely on any cell.")
        self.show("finding potentials")
        if start is not None and start.polynomials is not None and all(c.kept.all() for c in setting.cells):
            yield from self._narrowing(continuous_start(setting, start), start.value)
        else:
            yield from self._narrowing(*discrete_start(setting, self.goal))

    def _narrowing(self, potentials: KeptPotentials, value: float) -> Iterator[Checked]:
        """Improve the potentials and tighten the tolerances in turn. `value` is a guess of the value."""
        first_gap, wanted = _FIRST_GAP * max(abs(value), potentials.total_stiffness), self.goal.gap(value)
        tolerances = Tolerances.guessed(max(first_gap, wanted))
        narrowest, idle, boxes_per_second = math.inf, 0, math.inf
        while idle < _PATIENCE:
            self.show("finding potentials")
            potentials = self._on_finer_cells(potentials, tolerances)
            potentials = improved(potentials, tolerances, self.goal)
            began = clock.now()
            in_time = max(_TIME_FOR_BOXES * (self.goal.deadline - began) * boxes_per_second, _FEW_BOXES)
            certificate, bracket = self._checked(potentials, tolerances, min(in_time, MOST_BOXES))
            seconds = clock.now() - began
            yield certificate, bracket

            boxes_per_second, gap = bracket.boxes / seconds, bracket.upper - bracket.lower
            if bracket.set_aside == math.inf:
                raise Stopped("Beside a zero or a pole of a density, the checker finds no finite objective.")
            if bracket.boxes + _SPARE_BOXES > MOST_BOXES:
                raise Stopped(_TOO_MANY)
            if bracket.boxes + _SPARE_BOXES > in_time:
                self.goal.require_time(2 * seconds)  # if the speed was underrated, the stage is repeated
                continue
            idle = 0 if gap < narrowest / _LEAST_GAIN else idle + 1
            narrowest = min(gap, narrowest)
            tolerances = tolerances.tightened(_next_gap(min(gap, 10 * first_gap), wanted), bracket)
        raise Stopped(f"More work no longer narrows the bracket. {_obstacle(bracket)}")

    @cached_property
    def _resolution(self) -> Resolution:
        return Resolution(self.problem, self.statement)

    def _on_finer_cells(self, potentials: KeptPotentials, tolerances: Tolerances) -> KeptPotentials:
        """Resolve the densities anew. If that keeps more of their mass, the potentials start anew too."""
        setting = self._resolution.refined(potentials.setting.cells, tolerances.cell)
        sides = list(zip(potentials.setting.cells, setting.cells, strict=True))
        if any((new.kept != old.cut(new.edges).kept).any() for old, new in sides):
            return discrete_start(setting, self.goal)[0]
        return (
            potentials.on(setting) if any(len(new.kept) > len(old.kept) for old, new in sides) else potentials
        )

    def _product_plan(self, setting: KeptProblem) -> Checked:
        """Return the certificate that sets all cells aside, which takes no time."""
        problem, mean = self.problem, self._resolution.mean_density
        level = (self._resolution.costs.min() + problem.gamma * problem.phi.derivative(mean)) / 2
        aside = [replace(own, kept=np.zeros_like(own.kept)) for own in setting.cells]
        entries = [potential_entry(own, np.full((len(own.kept), 1), level), own.widths) for own in aside]
        certificate = certificate_of(with_table(self.statement, problem.phi, mean), entries, 0.0, 1)
        return certificate, check(read_certificate(json.dumps(certificate)))

    def _checked(self, potentials: KeptPotentials, tolerances: Tolerances, most_boxes: float) -> Checked:
        def progress(boxes: int) -> None:
            self.show(f"checking {boxes:,} boxes")
            self.goal.require_time()

        phi, pairs = self.problem.phi, math.prod(int(own.kept.sum()) for own in potentials.setting.cells)
        if pairs > MOST_BOXES:
            raise Stopped(_TOO_MANY)
        largest = max(float(phi.conjugate().derivative(potentials.largest_s)), self._resolution.mean_density)
        if largest > BEFORE_END * phi.domain_end:
            raise Stopped("The plan reaches the end of Φ's domain, and the checker needs room there.")
        statement = with_table(self.statement, phi, largest)
        entries = potential_entries(self.statement["cost"], potentials, tolerances.residuals)
        tolerance = float(f"{tolerances.box / self.problem.gamma:.2g}")
        certificate = certificate_of(statement, entries, tolerance, int(max(most_boxes, pairs)))
        return certificate, check(read_certificate(json.dumps(certificate)), progress)


def _require_stated_masses(setting: KeptProblem) -> None:
    """Refuse a density whose mass is not the problem's, which the checker would mend by scaling ν."""
    problem = setting.problem
    for name, density, own in zip(("mu", "nu"), (problem.mu, problem.nu), setting.cells, strict=True):
        assert density.recipe is not None
        mass = float(own.masses.sum())
        if not density.recipe["normalize"] and abs(mass - problem.mass) > _SAME_MASS * problem.mass:
            raise InputError(
                f"{name} has the mass {mass:.6g}, and not {problem.mass:.6g} as quadrature found. "
                "Rescale it, or set normalize to true for both densities."
            )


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
