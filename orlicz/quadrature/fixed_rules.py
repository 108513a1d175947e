"""Fixed quadrature rules on all cells: those that users ask for, and the quick one for smooth densities."""

import math
import numbers
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from orlicz.arguments import finite_array, nearest, whole_number
from orlicz.errors import InputError
from orlicz.geometry.domain import Mesh
from orlicz.geometry.grid import Grid
from orlicz.geometry.triangles import Triangles
from orlicz.numerics.arrays import CACHE_BLOCK, Array, Indices, blocks
from orlicz.numerics.gauss import gauss_rule, part_means, product_rule
from orlicz.quadrature.fields import Field

Rule = Callable[[Indices], tuple[Array, Array]]
_BLOCK = CACHE_BLOCK // 4  # nodes; each has coordinates and a weight
_HIGHEST_ORDER, _MOST_PER_CELL = 1000, 10**7  # beyond these, the nodes alone take seconds
_AGREEMENT = 1e-9  # of the total, between two orders; the higher one is then good to ten digits
_PLAIN = 1e-6  # a scheme misses the moments of degree 0 and 1 by rounding, or by far more than this
_FINE, _GROUP, _GROUP_ORDERS = 128, 8, (12, 14)  # cells on an axis from which so many share so many nodes
_EVEN = 1e-12  # relative difference of widths that is rounding


def rule_sums(field: Field, mesh: Mesh, quadrature: Any) -> Array:
    """Return the integral of `field` over each cell by the rule that the argument `quadrature` names."""
    if isinstance(quadrature, str):
        if quadrature != "midpoint":
            hint = nearest(quadrature, ["midpoint"])
            raise InputError(
                f"Unknown quadrature {quadrature[:60]!r}. {hint} For a Gauss rule give its order."
            )
        quadrature = 1
    if not isinstance(quadrature, numbers.Real):
        return _sums(field, mesh, _scheme_rule(quadrature, mesh))
    order = whole_number(quadrature, "quadrature")
    if order > _HIGHEST_ORDER or order**mesh.dim > _MOST_PER_CELL:
        raise InputError(f"quadrature = {order} asks for too many points in each cell. Choose a lower order.")
    return gauss_sums(field, mesh, order)


def smooth_sums(field: Field, mesh: Mesh, total: float) -> Array | None:
    """Return the cell integrals by the lowest Gauss order that is accurate, or None if no low order is.

    An order is accepted once the one below agrees with it, and its sum is the known `total`.
    """
    if isinstance(mesh, Grid) and (sums := _grouped_sums(field, mesh, total)) is not None:
        return sums
    order = 2 if mesh.n >= 256 else 3 if mesh.n >= 48 else 4 if mesh.n >= 24 else 6 if mesh.dim < 4 else 3
    previous = gauss_sums(field, mesh, order)
    for step in (1, 1, 1, 2, 3, 5, 8):
        order += step
        if order**mesh.dim > _MOST_PER_CELL / 10:
            break
        sums = gauss_sums(field, mesh, order)
        if max(np.abs(sums - previous).sum(), 10 * abs(sums.sum() - total)) <= _AGREEMENT * total:
            return sums
        previous = sums
    return None


def _grouped_sums(field: Field, mesh: Grid, total: float) -> Array | None:
    """On a fine, even grid, integrate polynomials that interpolate on groups of cells, if two degrees agree.

    That takes five values for a cell in the plane, where the Gauss rules of the cells take twenty-five.
    """
    widths = [np.diff(edges) for edges in mesh.edges]
    if mesh.dim < 2 or any(len(h) < _FINE or len(h) % _GROUP or np.ptp(h) > _EVEN * h[0] for h in widths):
        return None
    found = []
    for order in _GROUP_ORDERS:
        axes = [
            e[:-1:_GROUP, None] + np.diff(e[::_GROUP])[:, None] * gauss_rule(order)[0] for e in mesh.edges
        ]
        found.append(_grid_means(field, axes, part_means(order, _GROUP)).ravel() * mesh.volumes)
    # Each cell is compared, since a thin tail in a group would lose its own digits.
    agree = np.all(np.abs(found[1] - found[0]) <= _AGREEMENT * found[1])
    return found[1] if agree and 10 * abs(found[1].sum() - total) <= _AGREEMENT * total else None


def gauss_sums(field: Field, mesh: Mesh, order: int) -> Array:
    """Return the cell integrals by the Gauss rule with `order` points per axis."""
    if not isinstance(mesh, Grid):
        return _sums(field, mesh, partial(mesh.gauss_nodes, order))
    # The axes are kept apart, so that a formula spends only its last steps on the full grid.
    nodes, weights = gauss_rule(order)
    axes = [edges[:-1, None] + (edges[1:] - edges[:-1])[:, None] * nodes for edges in mesh.edges]
    return _grid_means(field, axes, weights[None]).ravel() * mesh.volumes


def _grid_means(field: Field, axes: list[Array], weights: Array) -> Array:
    """Return the cells' means, given the nodes of each axis by groups, and weights for a group's cells."""
    counts = [len(axis) for axis in axes]
    if math.prod(axis.size for axis in axes) > _BLOCK and max(counts) > 1:
        k = next(k for k, count in enumerate(counts) if count > 1)
        halves = axes[k][: counts[k] // 2], axes[k][counts[k] // 2 :]
        means = [_grid_means(field, [*axes[:k], half, *axes[k + 1 :]], weights) for half in halves]
        return np.concatenate(means, k)
    values = field.function(*np.ix_(*(axis.ravel() for axis in axes)))
    cells = [count * len(weights) for count in counts]
    for k in range(len(axes)):
        values = values.reshape(math.prod(cells[:k]) * counts[k], weights.shape[1], -1)
        values = weights @ values if values.shape[2] > 1 else values[..., 0] @ weights.T
    return values.reshape(cells)


def _sums(field: Field, mesh: Mesh, rule: Rule) -> Array:
    rules = (rule(np.arange(b.start, b.stop)) for b in blocks(mesh.size, rule(np.arange(1))[1].size, _BLOCK))
    return np.concatenate([np.einsum("nq,nq->n", field.at(points), weights) for points, weights in rules])


def _scheme_rule(scheme: Any, mesh: Mesh) -> Rule:
    """Read a quadpy scheme by its attributes, so that quadpy need not be installed."""
    if not all(hasattr(scheme, name) for name in ("points", "weights", "domain")):
        raise InputError(
            'quadrature must be "midpoint", a number of Gauss points per axis or a quadpy scheme, '
            f"not {type(scheme).__name__}."
        )
    kind = str(scheme.domain)
    weights = finite_array(scheme.weights, "quadrature.weights").ravel()
    nodes = finite_array(scheme.points, "quadrature.points").reshape(-1, len(weights)).T
    on_triangles, size = isinstance(mesh, Triangles), nodes.shape[1]
    if isinstance(mesh, Triangles) and kind.startswith("T") and size == 3:
        _require_plain(nodes - 1 / 3, weights)
        return lambda cells: (nodes @ mesh.corners[cells], mesh.volumes[cells, None] * weights)
    if not kind.startswith("C") or on_triangles or size not in (1, mesh.dim):
        modules = "t2" if on_triangles else {1: "c1", 2: "c1 or c2", 3: "c1 or c3"}.get(mesh.dim, "c1 or cn")
        raise InputError(
            f"quadrature is a scheme for {kind}, which does not fit the cells of {mesh.domain.label}. "
            f"Take one from quadpy's {modules}."
        )
    weights = weights / 2 if kind == "C1" else weights
    _require_plain(nodes, weights)
    # Closed rules come with their end nodes off by rounding, which would hide that they hit a singularity.
    nodes = (np.where(np.abs(np.abs(nodes) - 1) < 1e-14, np.sign(nodes), nodes) + 1) / 2
    if size == 1:
        if len(weights) ** mesh.dim > _MOST_PER_CELL:
            raise InputError("quadrature asks for too many points in each cell. Choose a smaller scheme.")
        nodes, weights = product_rule(nodes[:, 0], weights, mesh.dim)
    return partial(mesh.place_rule, nodes, weights)


def _require_plain(centred_nodes: Array, weights: Array) -> None:
    if abs(weights.sum() - 1) > _PLAIN or np.abs(weights @ centred_nodes).max() > _PLAIN:
        raise InputError(
            "quadrature is not exact for affine functions, so it must be meant for integrals with a weight, "
            "as Chebyshev's and Jacobi's rules are. Choose a scheme without one."
        )
