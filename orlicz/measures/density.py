"""Densities on a domain."""

from collections.abc import Callable
from typing import Any

import numpy as np

from orlicz.arguments import Array, Indices
from orlicz.formulas.reader import as_expression
from orlicz.formulas.vectorized import vectorize, vectorize_callable
from orlicz.measures.cubature import integrate_cells
from orlicz.measures.domain import Domain
from orlicz.measures.mesh import Mesh


class Density:
    """A non-negative integrable function on a domain."""

    def __init__(self, f: Any, domain: Domain, *, normalize: bool = False) -> None:
        import sympy

        self.domain, self._scale, self.recipe, self.expr = domain, 1.0, None, None
        names = ["x", "y", "z"][: domain.dim]
        if callable(f) and not isinstance(f, sympy.Basic):
            self._f, self.label = vectorize_callable(f, "density"), "callable"
        else:
            self.expr = as_expression(f, names, "density")
            self._f, self.label = vectorize(self.expr, names), str(f)
        self.mass = float(self.cell_masses(domain.mesh(64 if domain.dim < 3 else 8)).sum())
        if normalize:
            self._scale, self.mass = 1 / self.mass, 1.0

    def __call__(self, *coordinates: Array) -> Array:
        """Evaluate the density."""
        return self._scale * self._f(*coordinates)

    def at(self, points: Array) -> Array:
        """Evaluate the density at points ``(..., d)``."""
        return self(*np.moveaxis(points, -1, 0))

    def cell_masses(self, mesh: Mesh, quadrature: Any = None) -> Array:
        """Return the mass of each cell."""
        points, weights = mesh.nodes(quadrature if isinstance(quadrature, int) else 6)
        return (self.at(points) * weights).sum(axis=1)

    def integrate_cells(
        self, mesh: Mesh, integrand: Callable[[Array, Array, Indices], Array], rtol: float = 1e-10
    ) -> tuple[Array, Array]:
        """Integrate over each cell."""
        return integrate_cells(mesh, lambda points, cells: integrand(points, self.at(points), cells), rtol)
