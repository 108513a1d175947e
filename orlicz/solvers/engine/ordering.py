"""Orders of cells in which neighbours in the order are neighbours in space.

Pruning, coarsening and the preconditioner all work on groups of consecutive cells, and rely on this for their
speed, never for their correctness.
"""

import numpy as np

from orlicz.numerics.arrays import Array, Indices
from orlicz.numerics.floats import TINY

_LANDMARKS = 12


def spatial_order(points: Array) -> Indices:
    """Sort (N, d) points as the leaves of a k-d tree, so that each aligned run of 2ᵏ of them is compact."""
    count, dim = points.shape
    if dim == 1:
        return np.argsort(points[:, 0], kind="stable")
    order, position = np.arange(count), np.arange(count)
    coordinates = np.ascontiguousarray(points.T)
    for shift in range((count - 1).bit_length(), 1, -1):
        starts, group = position[:: 1 << shift], position >> shift
        low = np.minimum.reduceat(coordinates, starts, axis=1)
        extent = np.maximum.reduceat(coordinates, starts, axis=1) - low
        axis, each = extent.argmax(axis=0), np.arange(len(starts))
        scale = 0.5 / np.maximum(extent[axis, each], TINY)
        along = (coordinates[axis[group], position] - low[axis, each][group]) * scale[group]
        step = np.argsort(group + along, kind="stable")
        order, coordinates = order[step], coordinates.take(step, axis=1)
    return order


def matrix_order(matrix: Array, rows: Indices) -> Indices:
    """Order some rows of a bare cost matrix, placing each by its costs to a few landmark columns."""
    # Golden-ratio steps do not fall into step with the rows of a grid.
    spots = np.append(np.arange(_LANDMARKS - 1) * 0.6180339887 % 1, 1.0)
    profile = matrix[np.ix_(rows, np.round(spots * (matrix.shape[1] - 1)).astype(int))]
    finite = np.isfinite(profile)
    if not finite.all():
        return np.arange(len(rows))
    profile = profile / max(np.abs(profile).max(), TINY)
    profile -= profile.mean(axis=1, keepdims=True)  # a constant per row or column does not change the plan
    profile -= profile.mean(axis=0)
    variances, axes = np.linalg.eigh(profile.T @ profile)
    positions = profile @ axes[:, variances >= 1e-6 * variances[-1]]
    # An axis has no sign of its own. Following the given order keeps the reads of the matrix contiguous.
    return spatial_order(np.where(np.arange(len(rows)) @ positions < 0, -positions, positions))
