"""Limits of slowly converging sequences, one sequence in each row."""

from typing import Any

import numpy as np

from orlicz.numerics.arrays import Array

_WYNN_COLUMNS, _LEVIN_ORDERS = 13, range(4, 11, 2)  # higher ones amplify rounding more than they gain


def aitken(first: Any, second: Any, third: Any) -> Any:
    """Return the limit of a geometric sequence from three terms, which is column 2 of Wynn's table."""
    return third - (third - second) ** 2 / ((third - second) - (second - first))


def wynn_columns(values: Array) -> list[Array]:
    """Return the even columns of Wynn's table. Column 2j is exact for j geometric sequences."""
    columns, before, current = [values], np.zeros_like(values), values
    for step in range(1, min(_WYNN_COLUMNS, values.shape[1] - 3)):
        before, current = current, before[:, 1 : current.shape[1]] + 1 / np.diff(current, axis=1)
        if step % 2 == 0:
            columns.append(current)
    return columns


def levin_columns(sums: Array, terms: Array) -> list[Array]:
    """Return Levin's u-transforms, which also sum series that converge like a power of the index."""
    k = np.arange(1.0, sums.shape[1] + 1)
    columns = []
    for order in (order for order in _LEVIN_ORDERS if order < len(k) - 3):
        weight = k ** (order - 2) / terms
        columns.append(np.diff(sums * weight, order, axis=1) / np.diff(weight, order, axis=1))
    return columns


def best_limit(columns: list[Array], spoiled: Array) -> tuple[Array, Array]:
    """Pick the steadiest estimate that no later one contradicts. `spoiled` holds the errors of the terms."""
    count = spoiled.shape[1]
    best, doubt = columns[0].copy(), np.full(spoiled.shape, np.inf)
    for column in columns:
        steps = np.abs(np.diff(column, axis=1))
        moved = np.maximum(np.maximum(steps[:, 2:], steps[:, 1:-1]), steps[:, :-2])
        depth = slice(count - moved.shape[1], count)
        # An estimate that drifts like a power of the depth has that many steps still to go.
        error = moved * np.arange(count)[depth] + spoiled[:, depth]
        better = error < doubt[:, depth]
        best[:, depth][better], doubt[:, depth][better] = column[:, 3:][better], error[better]
    conflict = np.abs(best[:, :, None] - best[:, None, :]) - 2 * doubt[:, None, :]
    doubt = doubt + np.triu(np.maximum(conflict, 0), 1).max(axis=2)
    rows, choice = np.arange(len(best)), doubt.argmin(axis=1)
    return best[rows, choice], doubt[rows, choice]
