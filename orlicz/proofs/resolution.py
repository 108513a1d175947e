"""How finely the cells of a certificate must resolve the two densities."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from orlicz.galerkin.line.line_problem import LineProblem
from orlicz.numerics.arrays import Array
from orlicz.proofs.density_cells import DensityCells, resolved
from orlicz.proofs.kept_problem import KeptProblem
from orlicz.transport.problem import Problem

_FIRST_CELLS = 16  # of a side; on wider ones the ranges of a cost are loose
_ROUGHEST = 1e-7  # the share of the mass that a cell may misplace, which serves the first four digits


@dataclass(frozen=True)
class Resolution:
    """The sizes in a `problem` that tell what a cell may lose, and the cells that follow from them."""

    problem: Problem
    statement: dict[str, Any]

    @cached_property
    def first_cells(self) -> tuple[DensityCells, DensityCells]:
        """Equal cells, cut where a density or the cost is known to be rough."""
        sides = []
        for key, name, breaks in zip(("mu", "nu"), "xy", LineProblem(self.problem).breaks, strict=True):
            even = np.linspace(breaks[0], breaks[-1], _FIRST_CELLS + 1)
            sides.append(DensityCells.between(self.statement[key], name, even, breaks[1:-1]))
        return sides[0], sides[1]

    @cached_property
    def costs(self) -> Array:
        """The cost between the centres of those cells."""
        x, y = (own.edges[:-1, None] + own.widths[:, None] / 2 for own in self.first_cells)
        return self.problem.cost.matrix(x, y)

    @cached_property
    def mean_density(self) -> float:
        """That of a plan against the reference measure, or less if Φ is infinite there."""
        volumes = map(LineProblem(self.problem).total_volume, (0, 1))
        return min(self.problem.mass / math.prod(volumes), self.problem.phi.domain_end / 2)

    def refined(self, cells: tuple[DensityCells, DensityCells], loss: float) -> KeptProblem:
        """Return the problem on finer cells, none of which should widen the bracket by more than `loss`."""
        accuracy = min(loss / self._whole_loss, _ROUGHEST)
        first, second = (resolved(own, accuracy, self._price) for own in cells)
        return KeptProblem(self.problem, (first, second))

    @cached_property
    def _whole_loss(self) -> float:
        """About how much wider the bracket would be if all the mass were set aside."""
        problem, t = self.problem, self.mean_density
        penalty = abs(problem.phi.derivative(t)) + t * problem.phi.second_derivative(t)
        return problem.mass * float(np.ptp(self.costs) + problem.gamma * penalty)

    def _price(self, relative: Array) -> Array:
        """With Lebesgue measure, mass at a high density also pays the slope of Φ there."""
        problem = self.problem
        if problem.reference == "product":
            return np.ones(len(relative))
        t = np.minimum(np.fmax(relative, 1) * self.mean_density, problem.phi.domain_end / 2)
        return 1 + problem.gamma * problem.mass * np.abs(problem.phi.derivative(t)) / self._whole_loss
