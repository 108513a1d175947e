"""Where a plan sends points, and where its mass is on the way."""

import math
from typing import Any

import numpy as np

from orlicz.arguments import finite_array, finite_number
from orlicz.densities.density import Density
from orlicz.errors import InputError
from orlicz.geometry.boxes import Box, Interval
from orlicz.geometry.domain import Mesh
from orlicz.numerics.arrays import Array
from orlicz.solvers.engine.balance import balance
from orlicz.solvers.engine.formula_pairs import pairs_on_points
from orlicz.solvers.engine.layout import Layout
from orlicz.solvers.engine.ordering import spatial_order
from orlicz.solvers.engine.plan import ImplicitPlan
from orlicz.solvers.kernels.plans import deposit
from orlicz.transport.costs import Cost
from orlicz.transport.discrete import DiscreteProblem
from orlicz.young.regularizers import degeneracy

_EXACTNESS = 1e-12  # of the mass of a point's row
_MOST_DIMENSIONS = 3  # of a picture of pixels


def barycentric_map(solution: Any, points: Any) -> Array:
    """Do what `Solution.barycentric_map` describes."""
    discrete, (x, y) = solution.discrete, _positions(solution.discrete)
    if points is None:
        return _means(solution.plan_times(_moments(y)), y)
    given, dim = finite_array(points, "points"), x.shape[1]
    bare = dim == 1 and (given.ndim < 2 or given.shape[-1] != 1)
    if not bare and given.shape[-1:] != (dim,):
        raise InputError(
            f"points must have their {dim} coordinates on the last axis, not the shape {given.shape}."
        )
    flat, shape = given.reshape(-1, dim), given.shape if bare else given.shape[:-1]
    found = np.empty((0, y.shape[1]))
    if len(flat):
        known = isinstance(discrete.cost, Cost) and discrete.gamma and not degeneracy(discrete.phi)
        found = _by_potentials(solution, flat) if known else _interpolated(solution, flat)
    return found.reshape(shape if bare and y.shape[1] == 1 else (*shape, y.shape[1]))


def _positions(discrete: DiscreteProblem) -> tuple[Array, Array]:
    if discrete.points is None:
        raise InputError("solution has cells without positions. Give its DiscreteProblem points=(x, y).")
    return discrete.points


def _moments(y: Array) -> Array:
    """Return ones and the positions, which are measured from their mean so that no digits are lost."""
    return np.column_stack([np.ones(len(y)), y - y.mean(axis=0)])


def _means(sums: Array, y: Array) -> Array:
    return np.divide(
        sums[:, 1:], sums[:, :1], out=np.full_like(sums[:, 1:], np.nan), where=sums[:, :1] > 0
    ) + y.mean(axis=0)


def _nearest(discrete: DiscreteProblem, usable: Any, points: Array) -> Any:
    from scipy.spatial import KDTree

    cells = np.flatnonzero(usable)
    return cells[KDTree(_positions(discrete)[0][cells]).query(points)[1]]


def _interpolated(solution: Any, points: Array) -> Array:
    discrete, means = solution.discrete, barycentric_map(solution, None)
    sending = ~np.isnan(means[:, 0])
    if discrete.meshes is None:
        return means[_nearest(discrete, sending, points)]
    mesh, found = discrete.meshes[0], means[_nearest(discrete, sending, points)]
    means, inside = means[_nearest(discrete, sending, mesh.centers)], mesh.domain.contains(points)
    if inside.any():
        found[inside] = np.column_stack([mesh.interpolate(column)(points[inside]) for column in means.T])
    return found


@np.errstate(all="ignore")
def _by_potentials(solution: Any, points: Array) -> Array:
    """Give each point the α at which its row has the mass of its nearest cell, and average that row."""
    discrete, order = solution.discrete, spatial_order(points)
    layout, like, y = Layout.of(discrete), _nearest(discrete, discrete.mu, points[order]), discrete.points[1]
    pairs, beta = (
        pairs_on_points(discrete.cost, points[order], y[layout.cells[1]]),
        solution.beta[layout.cells[1]],
    )
    dual = layout.dual.with_side(0, pairs, discrete.mu[like], discrete.volumes[0][like])
    alpha = dual.highest_empty(0, beta) + dual.gamma * (dual.even_argument(0) - dual.kernel.faint)
    state = balance(dual.anchored(alpha, beta).at(0 * alpha, 0 * beta), 0, _EXACTNESS, relative=True)
    sums, moments = np.zeros((len(points), y.shape[1] + 1)), _moments(y)
    for rows, block in ImplicitPlan(state.dual, state.offsets, (order, layout.cells[1]), len(y)).blocks():
        sums[rows] = block @ moments
    return _means(sums, y)


def displacement_interpolation(solution: Any, t: Any) -> Density:
    """Move each pair's mass as a box between its two cells, and add up what each pixel gets."""
    discrete, points, t = solution.discrete, _positions(solution.discrete), finite_number(t, "t")
    if not 0 <= t <= 1:
        raise InputError(f"t must lie between 0 and 1, not {t:g}.")
    if (dim := points[0].shape[1]) != points[1].shape[1] or dim > _MOST_DIMENSIONS:
        raise InputError(
            f"Mass moves along lines only within one space of up to {_MOST_DIMENSIONS} dimensions, and "
            f"the two sides have {dim} and {points[1].shape[1]}. Use barycentric_map or plan()."
        )
    (x, first, n), (y, second, m) = map(_cell_boxes, points, discrete.meshes or (None, None))
    frame = (1 - t) * first + t * second
    counts = n if t == 0 else m if t == 1 else np.maximum(n, m)
    widths = np.ptp(frame, axis=1) / counts
    # Corners in units of pixels, on three axes of which the missing ones span a single pixel.
    moved = [(1 - t) * (x - first[:, :1]) / widths[:, None], t * (y - second[:, :1]) / widths[:, None]]
    padding = [np.tile([0.0, 0.5], (len(corners), _MOST_DIMENSIONS - dim, 1)) for corners in moved]
    left, right = (np.concatenate(both, axis=1) for both in zip(moved, padding, strict=True))
    masses = np.zeros((*counts, *[1] * (_MOST_DIMENSIONS - dim)))
    for rows, block in solution.plan_blocks():
        deposit(
            left[rows],
            right,
            block.indptr.astype(np.int64),
            block.indices.astype(np.int64),
            block.data,
            masses,
        )
    values = masses.reshape(counts) * (discrete.mass / masses.sum() / math.prod(widths))
    return Density.from_array(values, Interval(*frame[0]) if dim == 1 else Box(frame))


def _cell_boxes(points: Array, mesh: Mesh | None) -> tuple[Array, Array, Any]:
    """Return a box (d, 2) for each cell, one round them all, and the pixels along each axis.

    A cell that is no box stands for the cube of its volume, and a bare point for a pixel.
    """
    dim = points.shape[1]
    if mesh is not None and mesh.edges is not None:
        return (
            np.stack(mesh.chart_boxes(np.arange(mesh.size)), axis=-1),
            mesh.domain.bounds,
            np.array(mesh.shape),
        )
    if mesh is not None:
        frame, sides = mesh.domain.bounds, mesh.volumes[:, None] ** (1 / dim)
        counts = np.ceil(np.ptp(frame, axis=1) / (mesh.domain.volume / mesh.size) ** (1 / dim)).astype(int)
    else:
        counts = np.array([len(np.unique(column)) for column in points.T])
        counts = (
            counts
            if math.prod(counts) <= len(points)
            else np.minimum(counts, math.ceil(len(points) ** (1 / dim)))
        )
        sides = np.where(counts > 1, np.ptp(points, axis=0) / np.maximum(counts - 1, 1), 1.0)
        frame = np.column_stack([points.min(axis=0) - sides / 2, points.max(axis=0) + sides / 2])
    corners = np.stack([points - sides / 2, points + sides / 2], axis=-1)
    return np.clip(corners, frame[:, :1], frame[:, 1:]), frame, counts
