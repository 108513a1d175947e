"""Potentials as functions: interpolated from a solution, or written by a user."""

from collections.abc import Callable
from typing import Any

import numpy as np
import sympy

from orlicz.arguments import Array
from orlicz.errors import InputError
from orlicz.formulas.reader import as_expression
from orlicz.measures.domain import Domain
from orlicz.measures.fields import Field, as_field
from orlicz.measures.mesh import Mesh
from orlicz.solvers.solution import Solution

Function = Callable[[Array], Array]


def potential_functions(solution: Solution) -> tuple[Function, Function]:
    """Return α and β interpolated to continuous functions of points."""
    discrete = solution.discrete
    assert discrete.meshes is not None
    first, second = discrete.meshes
    return _interpolated(first, solution.alpha, discrete.mu), _interpolated(
        second, solution.beta, discrete.nu
    )


def _interpolated(mesh: Mesh, values: Array, masses: Array) -> Function:
    empty = masses == 0
    if empty.any():
        from scipy.spatial import KDTree

        # The potential of an empty cell is arbitrary, and must not leak into its neighbours.
        values = np.array(values)
        values[empty] = values[~empty][KDTree(mesh.centers[~empty]).query(mesh.centers[empty])[1]]
    return mesh.interpolate(values)


def potential_norms(solution: Solution) -> tuple[float, float]:
    """Return the L^q norms of α and β where there is mass, with q dual to p for a power and 2 otherwise."""
    discrete = solution.discrete
    assert discrete.meshes is not None
    form = discrete.phi.normal_form
    q = form[1] / (form[1] - 1) if form and form[0] == "power" else 2.0

    def norm(values: Array, masses: Array, mesh: Mesh) -> float:
        sizes = np.abs(values[masses > 0])
        peak = float(sizes.max())
        return (
            peak * float(mesh.volumes[masses > 0] @ (sizes / peak) ** q) ** (1 / q)
            if 0 < peak < np.inf
            else peak
        )

    return norm(solution.alpha, discrete.mu, discrete.meshes[0]), norm(
        solution.beta, discrete.nu, discrete.meshes[1]
    )


def potential_field(given: Any, domain: Domain, name: str) -> Field:
    """Read a potential that a user wrote like a density. On a line, β may be written in y."""
    if name == "beta" and domain.dim == 1 and isinstance(given, str | sympy.Basic):
        expr = as_expression(given, ["x", "y"], name)
        if len(expr.free_symbols) > 1:
            raise InputError("beta is a function of one variable. Write it in x or in y, not in both.")
        given = expr.xreplace({symbol: sympy.Symbol("x", real=True) for symbol in expr.free_symbols})
    return as_field(given, domain, name)
