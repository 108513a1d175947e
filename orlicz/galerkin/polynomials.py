"""Functions that are polynomials on the cells of a grid, and may jump between them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.polynomial import legendre
from scipy import sparse

from orlicz.geometry.grid import cell_of
from orlicz.numerics.arrays import CACHE_BLOCK, Array, Indices, blocks
from orlicz.numerics.gauss import gauss_rule, legendre_transform


@dataclass(frozen=True, eq=False)
class CellPolynomials:
    """Legendre `coefficients` between `edges`. Each coordinate has two axes: the cell, and the degree."""

    edges: tuple[Array, ...]
    coefficients: Array

    @classmethod
    def through(cls, edges: Sequence[Array], values: Array, order: int) -> "CellPolynomials":
        """Interpolate values at the grid of `composite_rule`, with `order` nodes a cell."""
        coefficients = values.reshape([count for axis in edges for count in (len(axis) - 1, order)])
        for axis in range(1, coefficients.ndim, 2):
            coefficients = np.moveaxis(
                np.tensordot(legendre_transform(order), coefficients, (1, axis)), 0, axis
            )
        return cls(tuple(edges), coefficients)

    @property
    def degree(self) -> int:
        """The degree along each axis."""
        return self.coefficients.shape[1] - 1

    def at(self, points: Array) -> Array:
        """Evaluate at points ``(..., d)``."""
        flat = points.reshape(-1, len(self.edges))
        values = np.empty(len(flat))
        for some in blocks(len(flat), (self.degree + 1) ** len(self.edges), CACHE_BLOCK):
            cells = [cell_of(edges, x) for edges, x in zip(self.edges, flat[some].T, strict=True)]
            terms = np.moveaxis(self.coefficients, range(0, 2 * len(cells), 2), range(len(cells)))[*cells]
            for edges, cell, x in zip(self.edges, cells, flat[some].T, strict=True):
                terms = np.einsum(
                    "pk...,pk->p...", terms, legendre.legvander(local(edges, cell, x), self.degree)
                )
            values[some] = terms
        return values.reshape(points.shape[:-1])

    def on_cells(self, cells: Indices, t: Array) -> Array:
        """Evaluate a function of one variable at the `local` coordinates `t`, a row for each of `cells`."""
        powers = self._powers[:, cells, None]
        values = t * powers[-1]
        for term in powers[-2:0:-1]:
            values += term
            values *= t
        values += powers[0]
        return values

    @cached_property
    def _powers(self) -> Array:
        return in_powers(self.degree).T @ self.coefficients.T


def local(edges: Array, cells: Indices, x: Array) -> Array:
    """Map `cells` onto [−1, 1]. `x` has an entry or a row for each."""
    left, right = (edges[k].reshape(-1, *[1] * (x.ndim - 1)) for k in (cells, cells + 1))
    return (x - left) * (2 / (right - left)) - 1


def composite_rule(edges: Array, order: int) -> tuple[Array, Array]:
    """Return Gauss nodes and weights, a row for each cell."""
    (nodes, weights), widths = gauss_rule(order), np.diff(edges)[:, None]
    return edges[:-1, None] + widths * nodes, widths * weights


def subdivision(coarse: Array, fine: Array, degree: int) -> sparse.csr_array:
    """Return the matrix that takes coefficients on a line to those of the same function on finer cells."""
    parents, order = cell_of(coarse, fine[:-1]), degree + 1
    left, right = local(coarse, parents, np.column_stack([fine[:-1], fine[1:]])).T[..., None]
    parts = legendre_transform(order) @ legendre.legvander(
        left + (right - left) * gauss_rule(order)[0], degree
    )
    shape = (len(fine) - 1) * order, (len(coarse) - 1) * order
    return sparse.bsr_array((parts, parents, np.arange(len(fine))), shape=shape).tocsr()


@cache
def in_powers(degree: int) -> Array:
    """Return the coefficients of 1, t, t², ... in each Legendre polynomial, as rows."""
    return np.array([np.pad(legendre.leg2poly([0] * k + [1]), (0, degree - k)) for k in range(degree + 1)])
