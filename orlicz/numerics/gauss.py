"""Gauss-Legendre rules on the unit interval and the unit cube."""

from functools import cache

import numpy as np
from numpy.polynomial import legendre

from orlicz.numerics.arrays import Array, lattice, read_only


@cache
def gauss_rule(order: int) -> tuple[Array, Array]:
    """Return the nodes and weights of the rule with `order` points on [0, 1]."""
    nodes, weights = legendre.leggauss(order)
    return read_only((nodes + 1) / 2), read_only(weights / 2)


def product_rule(nodes: Array, weights: Array, dim: int) -> tuple[Array, Array]:
    """Return the nodes (Q, dim) and weights (Q,) of a rule on [0, 1] applied along each axis of a cube."""
    index = lattice(len(nodes), dim)
    return nodes[index], weights[index].prod(axis=1)


@cache
def legendre_transform(order: int) -> Array:
    """Return the matrix that takes values at the Gauss nodes to Legendre coefficients."""
    nodes, weights = gauss_rule(order)
    scale = 2 * np.arange(order) + 1
    return read_only(scale[:, None] * legendre.legvander(2 * nodes - 1, order - 1).T * weights)


@cache
def probed_rule(order: int) -> tuple[Array, Array, Array]:
    """Return Gauss nodes with both ends added, their weights, and two rows that measure the error.

    The ends have weight zero. Each row gives the value at one end minus what the polynomial through
    the Gauss nodes predicts there. No single jump or kink, wherever it lies, makes both vanish.
    """
    nodes, weights = gauss_rule(order)
    misfit = np.zeros((2, order + 2))
    misfit[:, 1:-1] = -legendre.legvander(np.array([-1.0, 1.0]), order - 1) @ legendre_transform(order)
    misfit[0, 0] = misfit[1, -1] = 1
    return read_only(np.r_[0, nodes, 1]), read_only(np.r_[0, weights, 0]), read_only(misfit)


@cache
def part_means(order: int, parts: int) -> Array:
    """Return the matrix that takes values at the Gauss nodes to their polynomial's means on equal parts."""
    integrals = legendre.legint(legendre_transform(order))
    return read_only(np.diff(legendre.legval(np.linspace(-1, 1, parts + 1), integrals)).T * (parts / 2))
