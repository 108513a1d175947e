"""Adaptive integration over the cells of a mesh."""

from collections.abc import Callable

import numpy as np

from orlicz.arguments import Array, Indices
from orlicz.measures.mesh import Mesh


def integrate_cells(
    mesh: Mesh, f: Callable[[Array, Indices], Array], rtol: float = 1e-10
) -> tuple[Array, Array]:
    """Return the integrals ``(size, m)`` of ``f(points, cells)`` over each cell, and their errors."""

    def rule(order: int) -> Array:
        points, weights = mesh.nodes(order)
        values = f(points.reshape(-1, mesh.dim), np.repeat(np.arange(mesh.size), weights.shape[1]))
        return np.einsum("nq,nqm->nm", weights, values.reshape(*weights.shape, -1))

    fine = rule(24 if mesh.dim == 1 else 8)
    return fine, np.abs(fine - rule(13 if mesh.dim == 1 else 5))
