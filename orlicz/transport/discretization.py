"""From the continuous problem to a discrete one."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from orlicz.arguments import pair, whole_number
from orlicz.densities.density import Density
from orlicz.errors import InputError
from orlicz.geometry.domain import Mesh
from orlicz.numerics.arrays import Array
from orlicz.transport.discrete import DiscreteProblem
from orlicz.transport.problem import Problem
from orlicz.young.regularizers import no_penalty

Size = int | tuple[int, int]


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
    meshes = meshes_of(problem, mesh_size(n))
    a = _cell_shares(problem.mu, meshes[0], quadrature, "mu")
    b = _cell_shares(problem.nu, meshes[1], quadrature, "nu")
    return on_meshes(problem, meshes, (a * problem.mass, b * problem.mass))


def on_meshes(problem: Problem, meshes: tuple[Mesh, Mesh], masses: Sequence[Array]) -> DiscreteProblem:
    """Pose `problem` on two meshes whose cell masses are known."""
    discrete = on_points(problem, [mesh.centers for mesh in meshes], masses, [m.volumes for m in meshes])
    vars(discrete).update(problem=problem, meshes=meshes)
    return discrete


def on_points(problem: Problem, points: Any, masses: Any, volumes: Any, cost: Any = None) -> DiscreteProblem:
    """Pose `problem` on weighted points, given in pairs for the two sides, and if asked with another cost."""
    reference, cost = problem.reference, problem.cost if cost is None else cost
    given = {"volumes": None if reference == "product" else volumes, "reference": reference, "points": points}
    gamma = 0.0 if problem.phi is no_penalty() else problem.gamma
    return DiscreteProblem(masses[0], masses[1], cost, gamma, problem.phi, **given)


def _cell_shares(density: Density, mesh: Mesh, quadrature: Any, name: str) -> Array:
    masses = density.cell_masses(mesh, quadrature)
    if not 0 < masses.sum() < np.inf:
        raise InputError(
            f"quadrature gives {name} the mass {masses.sum():g} on this mesh. "
            "Use more cells, or leave quadrature out for a rule that adapts to the density."
        )
    return masses / masses.sum()


def mesh_size(n: Any) -> Size:
    """Return `n` as an int, or as a pair of them."""
    if np.iterable(n) and not isinstance(n, str):
        first, second = pair(n, "n", "(n1, n2)")
        return whole_number(first, "n"), whole_number(second, "n")
    return whole_number(n, "n")


def meshes_of(problem: Problem, n: Size) -> tuple[Mesh, Mesh]:
    """Return the meshes of both sides. Those too large for memory are refused."""
    first, second = (n, n) if isinstance(n, int) else n
    return problem.mu.domain.mesh(first), problem.nu.domain.mesh(second)
