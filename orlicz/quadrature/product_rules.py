"""One Gauss product rule on each patch, with an estimate of its error."""

from functools import reduce
from typing import NamedTuple

import numpy as np

from orlicz.geometry.domain import Mesh
from orlicz.numerics.arrays import CACHE_BLOCK, Array, Mask, blocks
from orlicz.numerics.floats import EPS, TINY
from orlicz.numerics.gauss import gauss_rule, legendre_transform, probed_rule
from orlicz.quadrature.iterated import Integrand, weighted_values
from orlicz.quadrature.patches import Patches

_REGULAR = 1e-3  # a Legendre series that falls this much over its second half is that of a smooth function
_EXCUSED = 1e-3  # share of an integral; on a singular face, rounding would excuse anything


class Estimate(NamedTuple):
    """Per patch and component: the integral, that of its absolute value, the error and its floor.

    `roughness` ``(P, d)`` ranks the axes, and `regular` marks patches where the Legendre series falls fast.
    """

    value: Array
    magnitude: Array
    error: Array
    noise: Array
    roughness: Array
    regular: Mask


def points_per_patch(order: int, dim: int) -> int:
    """Return the number of evaluations that `estimate` spends on a patch."""
    return (order + 2) ** dim if dim <= 3 else order**dim + (order - 1) ** dim


def estimate(mesh: Mesh, f: Integrand, patches: Patches, order: int) -> Estimate:
    """Apply the rule with `order` points per axis, in blocks of bounded size."""
    rule = _probed if mesh.dim <= 3 else _compared
    groups = blocks(patches.size, points_per_patch(order, mesh.dim), CACHE_BLOCK // 2)
    parts = (rule(mesh, f, patches.take(group), order) for group in groups)
    return Estimate(*map(np.concatenate, zip(*parts, strict=True)))


def _probed(mesh: Mesh, f: Integrand, patches: Patches, order: int) -> Estimate:
    """Judge the rule by how well it predicts the values on the patch's boundary, corners included."""
    nodes, weights, misfit_rows = probed_rule(order)
    sides = patches.sides(mesh)
    values = weighted_values(f, patches.cells, *patches.sample(mesh, [s.sample_points(nodes) for s in sides]))
    values = np.ascontiguousarray(np.moveaxis(values, -1, 1))
    widths = patches.upper - patches.lower
    volume = widths.prod(axis=1)[:, None]
    lost = ~np.isfinite(values)
    values = np.where(lost, 0, values) if lost.any() else values
    half = np.pad(legendre_transform(order)[order // 2 : order // 2 + 2], ((0, 0), (1, 1)))
    slope = np.r_[-1, np.zeros(order), 1]
    across = _outer(np.maximum(weights, 1 / order**2), mesh.dim - 1)
    rows = np.vstack([misfit_rows, half[[0, -1]], slope])
    # Shape (d, P, m, 5): each row applied along each axis, and its size averaged over the other axes.
    tests = np.stack([across @ np.abs(_along(values, k, rows)) for k in range(mesh.dim)]) * volume[..., None]
    misfit, halfway, rise = tests[..., :2].sum(axis=-1) / 2, tests[..., 2:4].sum(axis=-1), tests[..., 4]
    flat, product = values.reshape(*values.shape[:2], -1), _outer(weights, mesh.dim)
    magnitude = volume * (np.abs(flat) @ product)
    blur = np.stack([s.largest_blur() for s in sides]) / widths.T
    noise = 32 * (blur[..., None] * rise).sum(axis=0) + 64 * EPS * magnitude
    broken = lost.reshape(flat.shape).any(axis=2)
    error = np.where(broken, np.inf, misfit.sum(axis=0))
    regular = np.all(error <= _REGULAR * halfway.sum(axis=0) + noise, axis=1)
    roughness = (misfit / (error + noise + TINY)).max(axis=2).T
    if broken.any():
        slopes = [_along(lost * 1.0, k, slope[None]).any(axis=(1, 2, 3)) for k in range(mesh.dim)]
        roughness += np.transpose(slopes)
    noise = np.minimum(noise, _EXCUSED * magnitude)
    return Estimate(volume * (flat @ product), magnitude, error, noise, roughness, regular)


def _compared(mesh: Mesh, f: Integrand, patches: Patches, order: int) -> Estimate:
    """Judge the rule by the next lower one. Beyond three dimensions, boundary points would cost too much."""
    widths = patches.upper - patches.lower
    volume, results = widths.prod(axis=1)[:, None], []
    for count in (order - 1, order):
        nodes, weights = gauss_rule(count)
        axes = [patches.lower[:, k, None] + widths[:, k, None] * nodes for k in range(mesh.dim)]
        values = np.moveaxis(weighted_values(f, patches.cells, *patches.sample(mesh, axes)), -1, 1)
        flat, product = values.reshape(*values.shape[:2], -1), _outer(weights, mesh.dim)
        results.append(volume * (flat @ product))
    magnitude = volume * (np.abs(flat) @ product)
    top = legendre_transform(order)[-2:]
    tails = np.stack([np.abs(_along(values, k, top)).mean(axis=(2, 3)) for k in range(mesh.dim)])
    roughness = np.nan_to_num((tails / (magnitude / volume + TINY)).max(axis=2).T)
    # At a singularity successive rules differ by a small part of their error.
    error = np.where(np.isinf(results[1]), 0, order * np.abs(results[1] - results[0]))
    regular = np.ones(patches.size, dtype=bool)
    return Estimate(results[1], magnitude, error, 64 * order * EPS * magnitude, roughness, regular)


def _outer(weights: Array, dim: int) -> Array:
    return reduce(np.multiply.outer, [weights] * dim, np.ones(())).ravel()


def _along(values: Array, axis: int, rows: Array) -> Array:
    """Apply `rows` along one axis of values ``(P, m, Q, ..., Q)``. Return ``(P, m, lines, len(rows))``."""
    lines = np.moveaxis(values, axis + 2, -1).reshape(-1, rows.shape[1])
    return (lines @ rows.T).reshape(*values.shape[:2], -1, len(rows))
