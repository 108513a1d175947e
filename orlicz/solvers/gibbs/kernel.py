"""The Gibbs kernel as a product of one matrix for each axis.

For t log t the plan is Pᵢⱼ = uᵢ exp(−cᵢⱼ/γ) vⱼ. If the cells form grids and c = Σ cₖ(xₖ, yₖ), the kernel is a
Kronecker product, and a product with it takes n^(d+1) operations in place of n^(2d). Any other cost is the
case of a single axis. The part of the potentials that is a sum over the axes is absorbed in the factors, so
that u and v need only hold the rest.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from orlicz.numerics.arrays import CACHE_BLOCK, Array, Indices, blocks
from orlicz.solvers.kernels.threads import in_parallel
from orlicz.transport.costs import Cost

# Factors are cut off at exp(−_DEEPEST), clear of the slow floats near underflow. What a plan loses is
# negligible while the largest uᵢvⱼ is below exp(WIDEST) times the mass.
_DEEPEST, WIDEST = 600.0, 540.0
_FILLED = 4  # places of a grid for each cell, beyond which the cells do not form one


class OutOfRange(Exception):
    """The scalings u and v span more than floats do."""


@dataclass(frozen=True)
class Axes:
    """The cells of both sides as `places` in two grids, in C order, and the `costs` along each axis."""

    costs: Sequence[Array]
    places: tuple[Indices, Indices]

    @classmethod
    def of(cls, cost: Array | Cost, points: tuple[Array, Array] | None) -> "Axes | None":
        """Return the axes of a separable cost on points that form grids, or None."""
        if not isinstance(cost, Cost) or points is None or cost.by_axis is None:
            return None
        if None in (grids := [grid_of(side) for side in points]):
            return None
        (x, rows), (y, cols) = grids  # type: ignore[misc]
        if not all(np.bincount(places).max() == 1 for places in (rows, cols)):
            return None
        costs = [line.matrix(a[:, None], b[:, None]) for line, a, b in zip(cost.by_axis, x, y, strict=True)]
        return cls(costs, (rows, cols)) if all(c.max() < np.inf for c in costs) else None

    @classmethod
    def single(cls, matrix: Array) -> "Axes":
        """Return a whole cost matrix as one axis."""
        return cls([matrix], (np.arange(matrix.shape[0]), np.arange(matrix.shape[1])))

    def shape(self, side: int) -> tuple[int, ...]:
        """Return the shape of one side's grid."""
        return tuple(cost.shape[side] for cost in self.costs)

    def spread(self, side: int, values: Array) -> Array:
        """Put values of the cells on the grid, which is 0 elsewhere."""
        grid = np.zeros(self.shape(side))
        grid.reshape(-1)[self.places[side]] = values
        return grid

    def gathered(self, side: int, values: Array) -> Array:
        """Return the values of the grid at the cells."""
        return values.reshape(-1)[self.places[side]]


def grid_of(points: Array) -> tuple[list[Array], Indices] | None:
    """Return the coordinates along each axis and the places of the points, if they nearly fill that grid."""
    axes = [np.unique(column) for column in points.T]
    if math.prod(map(len, axes)) > _FILLED * len(points):
        return None
    index = tuple(np.searchsorted(axis, column) for axis, column in zip(axes, points.T, strict=True))
    return axes, np.asarray(np.ravel_multi_index(index, tuple(map(len, axes))))


@dataclass(frozen=True)
class GibbsKernel:
    """The product over the axes of exp((aₖ⊕bₖ − cₖ)/`temperature`), whose factors are at most 1."""

    costs: Sequence[Array]
    anchors: tuple[Sequence[Array], Sequence[Array]]
    temperature: float

    @classmethod
    def near(cls, costs: Sequence[Array], beta: Array, weights: Array, temperature: float) -> "GibbsKernel":
        """Absorb what is separable of β, a potential on the columns that counts where `weights` > 0."""
        rows, cols, rest = [], [], np.where(weights > 0, beta, 0)
        for k, cost in enumerate(costs):
            others = tuple(axis for axis in range(beta.ndim) if axis != k)
            counts = (weights > 0).sum(axis=others)
            line = rest.sum(axis=others) / np.maximum(counts, 1)
            rest = rest - np.expand_dims(line, others) * (weights > 0)
            line = np.where(counts > 0, line, -np.inf)
            rows.append(
                np.concatenate(
                    [
                        (cost[some] - line).min(axis=1)
                        for some in blocks(len(cost), cost.shape[1], CACHE_BLOCK)
                    ]
                )
            )
            cols.append(
                line if counts.all() else np.where(counts > 0, line, (cost - rows[-1][:, None]).min(axis=0))
            )
        return cls(costs, (rows, cols), temperature)

    def exponents(self, axis: int, rows: slice = slice(None)) -> Array:
        """Return the logarithm of some rows of a factor."""
        found = self.anchors[0][axis][rows, None] - self.costs[axis][rows]
        found += self.anchors[1][axis]
        found *= 1 / self.temperature
        return found

    @cached_property
    def factors(self) -> list[Array]:
        """The matrices of the axes."""
        return [self._factor(axis) for axis in range(len(self.costs))]

    def _factor(self, axis: int) -> Array:
        factor: Array = np.empty(self.costs[axis].shape)

        def task(first: int, last: int) -> None:
            for some in blocks(last - first, factor.shape[1], CACHE_BLOCK // 4):
                rows = slice(first + some.start, first + some.stop)
                np.exp(self.exponents(axis, rows), out=factor[rows])
                if len(self.costs) > 1:  # a single axis is only used where the kernel is far from underflow
                    factor[rows][factor[rows] < math.exp(-_DEEPEST)] = 0

        in_parallel(task, np.arange(len(factor) + 1) * factor.shape[1])
        return factor

    def absorbed(self, side: int) -> Array:
        """Return the sum of one side's anchors on its grid."""
        return sum(np.ix_(*self.anchors[side]), np.zeros(()))

    def onto(self, side: int, values: Array) -> Array:
        """Multiply values on the other side's grid by the kernel."""
        return along_axes(self.factors if side else [factor.T for factor in self.factors], values)


def in_range(u: Array, v: Array, mass: float) -> bool:
    """Tell whether the cut-off of the kernel is negligible under these scalings."""
    return bool(np.log(u.max() / mass) + np.log(v.max()) < WIDEST)


def along_axes(matrices: Sequence[Array], values: Array) -> Array:
    """Sum each axis of `values` against the rows of its matrix."""
    for matrix in matrices:
        # The first axis is summed, and the new one goes last. So no array is ever transposed in memory.
        values = values.reshape(len(values), -1).T.dot(matrix).reshape(*values.shape[1:], -1)
    return values
