"""Piecewise polynomial stand-ins for functions that are slow to evaluate."""

import threading
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from orlicz.arguments import Array
from orlicz.young import chebyshev
from orlicz.young.shape import EPSILON

_DEGREE = 9
_PARTS = 4
_NARROWEST = 1e-7
# Logarithms beyond these belong to no float, and are all as good as ±_OFF_SCALE.
_UNDERFLOW, _OVERFLOW, _OFF_SCALE = -708.0, 709.79, 1e3


class _Panels(NamedTuple):
    left: Array
    middle: Array
    scale: Array  # 2/width
    coefficients: Array  # (degree + 1, functions, panels), NaN where no polynomial fits


class Table:
    """Interpolates the logarithms that `oracle` returns, one row for each function of u.

    The blocks between `edges` are built when first needed, each by itself, so the values do not
    depend on what was asked before. Where no polynomial meets `tolerance(u)` within `most` panels a
    round, as at a jump, the table returns NaN and the caller turns to the oracle.
    """

    def __init__(
        self, oracle: Callable[[Array], Array], edges: Array, tolerance: Callable[[Array], Array], most: int
    ) -> None:
        self._oracle, self._edges, self._tolerance, self._most = oracle, edges, tolerance, most
        self._blocks: dict[int, _Panels] = {}
        self._covered: tuple[float, float, _Panels] | None = None
        self._lock = threading.Lock()

    def __call__(self, u: Array) -> tuple[Array, Array]:
        """Return all functions at the points `u`, which lie within the edges, and the first one's slope."""
        panels = self._covering(u.min(), u.max())
        index = np.searchsorted(panels.left[1:], u, side="right")
        scale = panels.scale.take(index)
        x = (u - panels.middle.take(index)) * scale
        values = panels.coefficients[-1].take(index, axis=1)
        slope = np.zeros_like(x)
        for coefficient in panels.coefficients[-2::-1]:
            slope *= x
            slope += values[0]
            values *= x
            values += coefficient.take(index, axis=1)
        return values, slope * scale

    def _covering(self, low: float, high: float) -> _Panels:
        covered = self._covered
        if covered is not None and covered[0] <= low and high < covered[1]:
            return covered[2]
        with self._lock:
            wanted = [*np.searchsorted(self._edges[1:-1], [low, high], side="right"), *self._blocks]
            numbers = range(min(wanted), max(wanted) + 1)
            for k in numbers:
                if k not in self._blocks:
                    self._blocks[k] = self._build(self._edges[k], self._edges[k + 1])
            panels = _joined([self._blocks[k] for k in numbers])
            self._covered = self._edges[numbers[0]], self._edges[numbers[-1] + 1], panels
        return panels

    def _build(self, start: float, stop: float) -> _Panels:
        left, right, done = np.array([start]), np.array([stop]), []
        while left.size:
            coefficients, good = self._fit(left, right)
            final = good | (right - left < _NARROWEST) | (np.sum(~good) * _PARTS > self._most)
            coefficients[..., ~good] = np.nan
            parts = (left, (left + right) / 2, 2 / (right - left), coefficients)
            done.append(_Panels(*(part[..., final] for part in parts)))
            cuts = np.linspace(left[~final], right[~final], _PARTS + 1, axis=1)
            left, right = cuts[:, :-1].ravel(), cuts[:, 1:].ravel()
        return _joined(done)

    def _fit(self, left: Array, right: Array) -> tuple[Array, NDArray[np.bool_]]:
        u = chebyshev.points(left, right, _DEGREE + 1)
        logs = self._oracle(u.ravel()).reshape(-1, *u.shape)
        logs[(logs > _OVERFLOW).all(axis=2)] = _OFF_SCALE
        logs[(logs < _UNDERFLOW).all(axis=2)] = -_OFF_SCALE
        level = logs[..., _DEGREE // 2]
        series = (logs - level[..., None]) @ chebyshev.fitter(_DEGREE + 1, _DEGREE)
        steepness = np.abs(series[..., 1]) * 2 / (right - left)
        rounding = 4 * EPSILON * (np.abs(level) + np.minimum(steepness, 1e3) * (1 + np.abs(left)))
        error = np.abs(series[..., -2:]).sum(axis=2)
        good = (error <= self._tolerance(u).min(axis=1) + rounding).all(axis=0)
        coefficients = series @ chebyshev.to_monomials(_DEGREE)
        coefficients[..., 0] += level
        return coefficients.transpose(2, 0, 1), good


def _joined(parts: list[_Panels]) -> _Panels:
    arrays = [np.concatenate(column, axis=-1) for column in zip(*parts, strict=True)]
    order = np.argsort(arrays[0])
    return _Panels(*(array.take(order, axis=-1) for array in arrays))
