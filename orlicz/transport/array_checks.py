"""Checks on the arrays that make up a discrete problem."""

import math
from typing import Any

import numpy as np

from orlicz.arguments import float_array, pair, require_all
from orlicz.errors import InputError
from orlicz.numerics.arrays import Array, read_only


def balanced_masses(a: Any, b: Any) -> tuple[Array, Array]:
    """Return both vectors of masses, with `b` rescaled if the totals differ by rounding."""
    mu, nu = _masses(a, "a"), _masses(b, "b")
    totals = float(mu.sum()), float(nu.sum())
    mismatch = abs(totals[0] - totals[1]) / max(totals)
    if mismatch > max(_rounding(a), _rounding(b)):
        raise InputError(
            f"a and b must have the same total mass, and they have {totals[0]:.15g} and {totals[1]:.15g}. "
            "Divide each by its sum."
        )
    # Leaving the last digits alone keeps a problem the same when it is rebuilt from its own masses.
    return mu, nu if mismatch < 2e-15 else read_only(nu * (totals[0] / totals[1]))


def checked_matrix(cost: Any, shape: tuple[int, int]) -> Array:
    """Return the cost matrix, free of NaN and -inf."""
    if hasattr(cost, "tocsr"):
        raise InputError("cost must be a dense matrix. Use +inf for the pairs that are forbidden.")
    matrix = float_array(cost, "cost")
    if matrix.shape != shape:
        hint = " Transpose it." if matrix.shape == shape[::-1] else ""
        raise InputError(f"cost must have the shape (len(a), len(b)) = {shape}, not {matrix.shape}.{hint}")
    if not matrix.min() > -np.inf:
        i, j = np.argwhere(~(matrix > -np.inf))[0]
        raise InputError(f"cost[{i}, {j}] is {matrix[i, j]}. Use real numbers, or +inf to forbid a pair.")
    return matrix


def checked_volumes(volumes: Any, shape: tuple[int, int]) -> tuple[Array, Array]:
    """Return the cell volumes of both sides. A number stands for equal cells, None for unit ones."""
    sides = []
    for k, given in enumerate(pair((1.0, 1.0) if volumes is None else volumes, "volumes", "(v, w)")):
        values = float_array(np.full(shape[k], given) if np.isscalar(given) else given, f"volumes[{k}]")
        if values.shape != (shape[k],):
            raise InputError(f"volumes[{k}] must hold {shape[k]} numbers, one per cell, not {values.shape}.")
        require_all(values, np.isfinite(values) & (values > 0), f"volumes[{k}]", "positive and finite")
        sides.append(values)
    return sides[0], sides[1]


def checked_points(points: Any, shape: tuple[int, int]) -> tuple[Array, Array]:
    """Return the positions of both sides as (N, d₁) and (M, d₂) arrays."""
    sides = []
    for k, given in enumerate(pair(points, "points", "(x, y)")):
        values = float_array(given, f"points[{k}]")
        if values.ndim not in (1, 2) or len(values) != shape[k] or values.size == 0:
            raise InputError(
                f"points[{k}] must have the shape ({shape[k]},) or ({shape[k]}, d), not {values.shape}."
            )
        require_all(values, np.isfinite(values), f"points[{k}]", "finite")
        sides.append(values.reshape(shape[k], -1))
    return sides[0], sides[1]


def _masses(values: Any, name: str) -> Array:
    masses = float_array(values, name)
    if masses.ndim != 1 or masses.size == 0:
        raise InputError(f"{name} must be a vector with one mass per cell, not of shape {masses.shape}.")
    require_all(masses, np.isfinite(masses) & (masses >= 0), name, "finite and not negative")
    with np.errstate(over="ignore"):
        total = masses.sum()
    if not 0 < total < np.inf:
        raise InputError(f"{name} has total mass {total:g}. It must be positive and finite.")
    return masses


def _rounding(values: Any) -> float:
    """Return the relative error that normalizing `values` in their own precision can leave in their sum."""
    given = np.asarray(values)
    if given.dtype.kind == "f" and given.dtype.itemsize < 8:
        return min(float(np.finfo(given.dtype).eps) * (4 + math.sqrt(given.size) / 2), 5e-3)
    return 1e-12
