"""A solution's potentials as continuous functions."""

from collections.abc import Callable

import numpy as np

from orlicz.geometry.domain import Mesh
from orlicz.numerics.arrays import Array
from orlicz.solvers.solution import Solution

PointFunction = Callable[[Array], Array]


def potential_functions(solution: Solution) -> tuple[PointFunction, PointFunction]:
    """Return α and β interpolated to continuous functions of points."""
    discrete = solution.discrete
    assert discrete.meshes is not None
    alpha = _interpolated(discrete.meshes[0], solution.alpha, discrete.mu)
    return alpha, _interpolated(discrete.meshes[1], solution.beta, discrete.nu)


def _interpolated(mesh: Mesh, values: Array, masses: Array) -> PointFunction:
    empty = masses == 0
    if empty.any():
        from scipy.spatial import KDTree

        # The potential of an empty cell is arbitrary, and must not leak into its neighbours.
        values = np.array(values)
        values[empty] = values[~empty][KDTree(mesh.centers[~empty]).query(mesh.centers[empty])[1]]
    return mesh.interpolate(values)
