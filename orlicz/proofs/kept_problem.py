"""The problem between the densities on the kept cells, in the forms that the solvers take."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from orlicz.galerkin.line.line_problem import LineProblem
from orlicz.galerkin.polynomials import composite_rule
from orlicz.geometry.grid import cell_of
from orlicz.numerics.arrays import Array
from orlicz.numerics.gauss import gauss_rule
from orlicz.proofs.density_cells import DensityCells
from orlicz.transport.discrete import DiscreteProblem

_ORDER = 16  # Gauss nodes for a moment: the checker's 8 for the density, and as many for the polynomial


@dataclass(frozen=True, eq=False)
class KeptProblem(LineProblem):
    """The `problem` with its densities set to 0 outside the kept `cells`, and scaled back to their mass."""

    cells: tuple[DensityCells, DensityCells]

    @property
    def mass(self) -> float:
        """That of μ."""
        assert self.problem.mu.recipe is not None
        return 1.0 if self.problem.mu.recipe["normalize"] else self.cells[0].kept_mass

    @cached_property
    def scales(self) -> list[float]:
        """The factors by which the formulas of the two densities are multiplied."""
        return [self.mass / own.kept_mass for own in self.cells]

    def marginal(self, side: int, x: Array) -> Array:
        """Return a density."""
        own = self.cells[side]
        cells = cell_of(own.edges, x)
        cells = cells - ((x == own.edges[cells]) & ~own.kept[cells] & (cells > 0))  # a kept cell has its ends
        return np.where(own.kept[cells], self.scales[side] * own.values(x, cells), 0)

    def moments(self, side: int, edges: Array, degree: int) -> tuple[Array, Array]:
        """Return a density's integrals against the Legendre polynomials of its own cells, without errors."""
        nodes, weights = composite_rule(edges, _ORDER)
        basis = legendre.legvander(2 * gauss_rule(_ORDER)[0] - 1, degree)
        sums = (self._on_kept(side, nodes) * weights[self.cells[side].kept]) @ basis
        found = np.zeros((len(nodes), degree + 1))
        found[self.cells[side].kept] = sums
        return found, 0 * found

    def discrete(self, order: int) -> DiscreteProblem:
        """Return the problem on so many Gauss nodes of each kept cell."""
        points, volumes, masses = [], [], []
        for side, own in enumerate(self.cells):
            nodes, weights = composite_rule(own.edges, order)
            found = (self._on_kept(side, nodes) * weights[own.kept]).ravel()
            points.append(nodes[own.kept].reshape(-1, 1))
            volumes.append(weights[own.kept].ravel())
            masses.append(found * (self.mass / found.sum()))
        problem = self.problem
        given: dict[str, Any] = {"volumes": None if self.product else volumes, "reference": problem.reference}
        return DiscreteProblem(
            masses[0], masses[1], problem.cost, problem.gamma, problem.phi, points=points, **given
        )

    def _on_kept(self, side: int, nodes: Array) -> Array:
        kept = np.flatnonzero(self.cells[side].kept)
        return self.scales[side] * self.cells[side].values(nodes[kept], kept[:, None])
