"""Searching many intervals or boxes at once."""

from collections.abc import Callable
from typing import Any

import numpy as np

from orlicz.numerics.arrays import Array, lattice


def last_where(holds: Callable[[Array], Any], low: Array | float, high: Array | float) -> Array:
    """Return the last floats in [low, high] at which `holds`, which is true up to a point only."""
    # Non-negative floats are ordered like their bit patterns, so 63 halvings reach any of them.
    first, last = (np.array(x, dtype=np.float64).view(np.int64) for x in (low, high))
    while (first < last).any():
        middle = np.asarray(first + (last - first + 1) // 2)
        inside = holds(middle.view(np.float64))
        first, last = np.where(inside, middle, first), np.where(inside, last, middle - 1)
    return first.view(np.float64)


def zoom(
    score: Callable[[Array], Array], centers: Array, reach: Any, resolution: Any, shrink: int = 8
) -> tuple[Array, Array]:
    """Follow the highest `score` on ever finer grids round the `centers` ``(..., d)``.

    `score` gets the grids as ``(..., Q, d)``, in C order, and NaN counts least. Their half-widths start at
    `reach` and fall by `shrink` until they pass `resolution`. Returns the best points and their scores.
    """
    offsets = _stencil(centers.shape[-1])
    # Of equal scores, the one nearest to the middle wins.
    order = np.argsort(np.abs(offsets).sum(axis=1), kind="stable")
    reach, scores = np.broadcast_to(reach, centers.shape), np.empty((*centers.shape[:-1], 1))
    while centers.size:
        scores = np.fmax(score(centers[..., None, :] + reach[..., None, :] * offsets), -np.inf)
        centers, reach = centers + reach * offsets[order[scores[..., order].argmax(axis=-1)]], reach / shrink
        if not np.any(reach > resolution):
            break
    return centers, scores.max(axis=-1)


def _stencil(dim: int) -> Array:
    """Return a grid on [−1, 1]^dim, or where that would be too large, its middle and scattered points."""
    if dim > 3:
        return np.vstack([np.zeros(dim), np.random.default_rng(0).uniform(-1, 1, (64, dim))])
    half = 8 if dim < 3 else 4
    return lattice(2 * half + 1, dim) / half - 1
