"""The discrete problem: masses on cells with volumes."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy

from orlicz.arguments import one_of
from orlicz.display import Displayed, Summary
from orlicz.errors import InputError
from orlicz.geometry.domain import Mesh
from orlicz.numerics.arrays import CACHE_BLOCK, Array, Indices, blocks
from orlicz.transport.array_checks import balanced_masses, checked_matrix, checked_points, checked_volumes
from orlicz.transport.costs import Cost, as_cost
from orlicz.transport.problem import REFERENCES, Problem, checked_gamma, checked_phi, stated_facts
from orlicz.young.convex import ConvexFunction
from orlicz.young.regularizers import no_penalty


@dataclass(frozen=True, init=False, repr=False, eq=False)
class DiscreteProblem(Displayed):
    r"""Regularized optimal transport between two vectors of masses.

    .. math:: \min_{P \ge 0} \sum_{ij} c_{ij} P_{ij}
        + \gamma \sum_{ij} v_i w_j\, \Phi\Big(\frac{P_{ij}}{v_i w_j}\Big),
        \qquad P\mathbf 1 = a, \quad P^\top \mathbf 1 = b

    With unit volumes and t²/2 this is problem (4.1) of the paper, and γ is the ``reg`` of POT and RegOT.

    Parameters
    ----------
    a, b : array_like
        Non-negative masses of N and M cells. Totals that differ by rounding are rebalanced.
    cost : array_like, or a cost as in `Problem`
        An N × M matrix, in which +∞ forbids a pair. With `points`, a name, formula or callable instead.
    gamma : float
        The strength γ ≥ 0 of the regularization. At 0 the problem is a linear program, and Φ plays no part.
    phi : function object, formula or callable, default t²/2
        The regularizer Φ: any convex, lower semicontinuous function on [0, ∞).
    volumes : pair of array_like, optional
        The cell volumes v and w; 1 by default.
    reference : {"lebesgue", "product"}
        ``"product"`` takes the masses as the volumes.
    points : pair of array_like, optional
        The cells' positions, of shapes (N,) or (N, d₁) and (M,) or (M, d₂).

    Attributes
    ----------
    mu, nu : ndarray
        The cell masses.
    problem : Problem or None
        The continuous problem, if this one came from `discretize`.
    meshes : pair of meshes, or None
        Its meshes.

    Examples
    --------
    >>> import orlicz
    >>> discrete = orlicz.DiscreteProblem([0.5, 0.5], [0.25, 0.75], cost=[[0, 1], [1, 0]], gamma=1.0)
    >>> orlicz.solve(discrete).plan().toarray().round(6)
    array([[0.25, 0.25],
           [0.  , 0.5 ]])
    """

    mu: Array
    nu: Array
    cost: Array | Cost
    gamma: float
    phi: ConvexFunction
    volumes: tuple[Array, Array]
    reference: str
    points: tuple[Array, Array] | None
    problem: Problem | None
    meshes: tuple[Mesh, Mesh] | None

    def __init__(
        self,
        a: Any,
        b: Any,
        cost: Any = "sqeuclidean",
        gamma: float | None = None,
        phi: Any = None,
        *,
        volumes: Any = None,
        reference: str = "lebesgue",
        points: Any = None,
    ) -> None:
        mu, nu = balanced_masses(a, b)
        shape = (len(mu), len(nu))
        if one_of(reference, "reference", REFERENCES) == "product" and volumes is not None:
            raise InputError("volumes cannot go with reference='product', which takes the masses as volumes.")
        points = None if points is None else checked_points(points, shape)
        if not (isinstance(cost, str | sympy.Expr) or callable(cost)):
            cost = checked_matrix(cost, shape)
        elif points is None:
            raise InputError("cost must be an N × M matrix. A name, formula or callable needs points=(x, y).")
        else:
            cost = as_cost(cost, (points[0][:7], points[1][-7:]))
        vars(self).update(mu=mu, nu=nu, cost=cost, gamma=checked_gamma(gamma), phi=checked_phi(phi))
        volumes = (mu, nu) if reference == "product" else checked_volumes(volumes, shape)
        vars(self).update(volumes=volumes, reference=reference, points=points, problem=None, meshes=None)

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of cells, (N, M)."""
        return len(self.mu), len(self.nu)

    @property
    def mass(self) -> float:
        """The total mass of either side."""
        return float(self.mu.sum())

    def cost_at(self, rows: Indices, cols: Indices) -> Array:
        """Return the costs of the pairs given by two index arrays, broadcast against each other."""
        if not isinstance(self.cost, Cost):
            return self.cost[rows, cols]
        assert self.points is not None
        return self.cost(self.points[0][rows], self.points[1][cols])

    def cost_matrix(self) -> Array:
        """Return all N × M costs. The solvers do not need this matrix."""
        if not isinstance(self.cost, Cost):
            return self.cost
        assert self.points is not None
        return self.cost.matrix(*self.points)

    def replace(self, *, gamma: float | None = None, phi: Any = None) -> "DiscreteProblem":
        """Return the same cells and costs with another γ or Φ."""
        changes = {
            "gamma": self.gamma if gamma is None else checked_gamma(gamma),
            "phi": self.phi if phi is None else checked_phi(phi),
        }
        copy = object.__new__(DiscreteProblem)
        vars(copy).update(vars(self), **changes, problem=self.problem and self.problem.replace(**changes))
        return copy

    def _summary(self) -> Summary:
        return Summary("Discrete problem", [("cells", "{} × {}".format(*self.shape)), *stated_facts(self)])


def cost_blocks(discrete: DiscreteProblem) -> Iterator[tuple[Indices, Array]]:
    """Yield a few rows at a time, with their costs."""
    rows, columns = map(np.arange, discrete.shape)
    for block in blocks(*discrete.shape, CACHE_BLOCK):
        yield rows[block], discrete.cost_at(rows[block, None], columns)


def with_positive_gamma(discrete: DiscreteProblem) -> DiscreteProblem:
    """Return the same problem with γ > 0, which for γ = 0 takes Φ = 0. Then nothing need divide by zero."""
    if discrete.gamma:
        return discrete
    same = discrete.replace(gamma=1.0, phi=no_penalty())
    problem = same.problem and same.problem.replace(
        reference="product"
    )  # any density has a finite penalty then
    vars(same).update(reference="product", volumes=(same.mu, same.nu), problem=problem)
    return same
