"""From the continuous problem to a discrete one."""

from typing import Any

import numpy as np

from orlicz.arguments import Array, whole_number
from orlicz.errors import InputError
from orlicz.measures.density import Density
from orlicz.measures.mesh import Mesh
from orlicz.transport.arrays import pair
from orlicz.transport.discrete import DiscreteProblem
from orlicz.transport.problem import Problem


def discretize(problem: Problem, n: int | tuple[int, int], quadrature: Any = None) -> DiscreteProblem:
    r"""Pose a problem on meshes of its two domains.

    .. math:: \mu_i = \int_{\text{cell } i} \mu, \qquad c_{ij} = c(x_i, y_j)

    The points xᵢ and yⱼ are the cells' centroids. The cell volumes enter the penalty, so γ keeps its meaning.

    Parameters
    ----------
    problem : Problem
        The continuous problem.
    n : int or pair of int
        Cells per axis, for both sides or for each.
    quadrature : "midpoint", int or quadpy scheme, optional
        A fixed rule for the cell masses; an int is the number of Gauss points per axis. The masses are then
        rescaled to the problem's total. By default the rule adapts to the density.

    Returns
    -------
    DiscreteProblem

    Examples
    --------
    >>> import orlicz
    >>> mu = orlicz.Density("2*x", orlicz.Interval(0, 1))
    >>> orlicz.discretize(orlicz.Problem(mu, mu, gamma=0.1), n=(2, 4)).mu.round(12)
    array([0.25, 0.75])
    """
    if not isinstance(problem, Problem):
        raise InputError(f"problem must be a Problem, not {type(problem).__name__}.")
    first, second = pair(n, "n", "(n1, n2)") if np.iterable(n) and not isinstance(n, str) else (n, n)
    meshes = (
        problem.mu.domain.mesh(whole_number(first, "n")),
        problem.nu.domain.mesh(whole_number(second, "n")),
    )
    a = _cell_shares(problem.mu, meshes[0], quadrature, "mu")
    b = _cell_shares(problem.nu, meshes[1], quadrature, "nu")
    return DiscreteProblem.on_meshes(problem, meshes, a * problem.mass, b * problem.mass)


def _cell_shares(density: Density, mesh: Mesh, quadrature: Any, name: str) -> Array:
    masses = density.cell_masses(mesh, quadrature)
    if not 0 < masses.sum() < np.inf:
        raise InputError(
            f"quadrature gives {name} the mass {masses.sum():g} on this mesh. "
            "Use more cells, or leave quadrature out for a rule that adapts to the density."
        )
    return masses / masses.sum()
