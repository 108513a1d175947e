"""Between the user's cells and the solver's, which are reordered and leave out the empty ones."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from orlicz.numerics.arrays import Array, Indices
from orlicz.solvers.engine.conjugate_kernel import ConjugateKernel
from orlicz.solvers.engine.constraint import Constraint, constant_term, excess_limit, relative_cost_error
from orlicz.solvers.engine.dual import Dual
from orlicz.solvers.engine.formula_pairs import pairs_on_points
from orlicz.solvers.engine.ordering import matrix_order, spatial_order
from orlicz.solvers.engine.pairs import Pairs, PointPairs, sided
from orlicz.solvers.engine.tiles import MatrixPairs
from orlicz.solvers.kernels.pruning import LEAF
from orlicz.transport.costs import Cost
from orlicz.transport.discrete import DiscreteProblem
from orlicz.young.catalogue import power


@dataclass(frozen=True)
class Layout:
    """The solver's cell k on a side is the user's ``cells[side][k]``."""

    discrete: DiscreteProblem
    cells: tuple[Indices, Indices]
    dual: Dual

    @classmethod
    def of(cls, discrete: DiscreteProblem, keep_empty: bool = False) -> "Layout":
        """Arrange a problem for the kernels. Cells without mass go unless `keep_empty`."""
        sizes = discrete.volumes if keep_empty else (discrete.mu, discrete.nu)
        cost, points, kept = discrete.cost, discrete.points, [np.flatnonzero(size) for size in sizes]
        rows = in_order(cost, points, 0, kept[0])
        alike = points is not None and np.array_equal(*points) and np.array_equal(kept[0], kept[1])
        cols = rows if alike else in_order(cost, points, 1, kept[1])
        (mu, nu), anchors = (discrete.mu[rows], discrete.nu[cols]), (np.zeros(len(rows)), np.zeros(len(cols)))
        phi, gamma, v, w = discrete.phi, discrete.gamma, discrete.volumes[0][rows], discrete.volumes[1][cols]
        if not gamma:  # a linear program is approached by t²/2, relative to the marginals
            phi, gamma, v, w = power(2), 1.0, mu, nu
        thinnest = (mu / v).min() * (nu / w).min() / discrete.mass
        kernel = ConjugateKernel.of(phi, discrete.mass / v.sum() / w.sum(), thinnest)
        return cls(
            discrete,
            (rows, cols),
            Dual(pairs_of(cost, points, rows, cols), (mu, nu), (v, w), kernel, gamma, anchors),
        )

    def costs(self, rows: Indices, cols: Indices) -> Array:
        """Return the costs of some pairs of the solver's cells."""
        return self.discrete.cost_at(self.cells[0][rows], self.cells[1][cols])

    def inward(self, alpha: Array, beta: Array) -> tuple[Array, Array]:
        """Bring the user's potentials into the solver's order."""
        return alpha[self.cells[0]], beta[self.cells[1]]

    def outward(self, alpha: Array, beta: Array) -> tuple[Array, Array]:
        """Return potentials on all the user's cells, normalized to ⟨α, μ⟩ = ⟨β, ν⟩.

        A cell that was left out gets the largest potential at which it has no mass. If the dual has a
        constraint, the potentials meet it on all pairs. Any further arithmetic on them would void that.
        """
        discrete, dual = self.discrete, self.dual
        known, values = list(self.cells), list(dual.normalized(alpha, beta))
        for side in (0, 1):
            if len(known[side]) < discrete.shape[side]:
                empty = np.setdiff1d(np.arange(discrete.shape[side]), known[side])
                empty = in_order(discrete.cost, discrete.points, side, empty)
                pairs = pairs_of(discrete.cost, discrete.points, *sided(side, empty, known[1 - side]))
                lowered = replace(dual, pairs=pairs).highest_empty(side, values[1 - side])
                known[side], values[side] = np.append(known[side], empty), np.append(values[side], lowered)
        full = np.empty(discrete.shape[0]), np.empty(discrete.shape[1])
        full[0][known[0]], full[1][known[1]] = values
        if excess_limit(discrete.phi, discrete.gamma) < np.inf:
            (rows, cols), constraint = self._constraint
            full[0][rows], full[1][cols] = constraint.enforced(full[0][rows], full[1][cols])
        return full

    @cached_property
    def _constraint(self) -> tuple[tuple[Indices, Indices], Constraint]:
        """All the user's cells in some order, and the constraint on their pairs."""
        discrete, cost, points = self.discrete, self.discrete.cost, self.discrete.points
        (rows, cols), pairs = self.cells, self.dual.pairs
        if pairs.shape != discrete.shape:
            rows, cols = (in_order(cost, points, side, np.arange(discrete.shape[side])) for side in (0, 1))
            pairs = pairs_of(cost, points, rows, cols)
        masses = discrete.mu[rows], discrete.nu[cols]
        constraint = Constraint(pairs, masses, excess_limit(discrete.phi, discrete.gamma))
        if not isinstance(cost, Cost):
            return (rows, cols), constraint
        constraint = replace(constraint, cost_error=relative_cost_error(cost), cancelled=constant_term(cost))
        if cost.distance_power and isinstance(pairs, PointPairs):
            # The solver puts the factor of k·|x − y|ᵖ into the points. That rounds them, which changes a
            # short distance by far more than its own rounding. So here the factor stays outside.
            assert points is not None
            factor, power = cost.distance_power
            unscaled = PointPairs(points[0][rows].T, points[1][cols].T, power)
            constraint = replace(constraint, pairs=unscaled, factor=factor)
        return (rows, cols), constraint


def in_order(cost: Array | Cost, points: tuple[Array, Array] | None, side: int, cells: Indices) -> Indices:
    """Sort some cells of one side so that neighbours follow each other."""
    if len(cells) <= LEAF:
        return cells
    if points is not None:
        return cells[spatial_order(points[side][cells])]
    assert not isinstance(cost, Cost)
    return cells[matrix_order(cost.T if side else cost, cells)]


def pairs_of(cost: Array | Cost, points: tuple[Array, Array] | None, rows: Indices, cols: Indices) -> Pairs:
    """Return the pairs of some rows and columns."""
    if not isinstance(cost, Cost):
        return MatrixPairs(cost, rows, cols)
    assert points is not None
    return pairs_on_points(cost, points[0][rows], points[1][cols])
