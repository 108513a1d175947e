"""Piecewise polynomial stand-ins for the logarithms of functions that are slow to evaluate."""

import math
import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from orlicz.numerics.arrays import Array, Mask
from orlicz.numerics.chebyshev import (
    PiecewisePolynomial,
    adaptive_fit,
    chebyshev_points,
    chebyshev_series,
    left_to_right,
)
from orlicz.numerics.floats import EPS, LOG_LARGEST, LOG_SMALLEST

_DEGREE, _PARTS = 9, 4  # Horner's rule stays cheap, and one round gains six digits
_NARROWEST = 1e-7  # what no polynomial fits on so narrow an interval is a jump or a kink
_OFF_SCALE = 1e3  # stands for all logarithms that belong to no float, and bounds the slopes that count


class InterpolationTable:
    """Interpolates the logarithms that `oracle` returns, one row for each function of u.

    The blocks between `edges` are built when first needed, each by itself, so the values do not
    depend on what was asked before. Where no polynomial meets `tolerance(u)` within `most` intervals a
    round, as at a jump, the table returns NaN and the caller turns to the oracle.
    """

    def __init__(
        self, oracle: Callable[[Array], Array], edges: Array, tolerance: Callable[[Array], Any], most: int
    ) -> None:
        self._oracle, self._edges, self._tolerance, self._most = oracle, edges, tolerance, most
        self._blocks: dict[int, list[Any]] = {}
        self._covered: tuple[float, float, PiecewisePolynomial] | None = None
        self._lock = threading.Lock()

    def __call__(self, u: Array) -> tuple[Array, Array]:
        """Return all functions at the points `u`, which lie within the edges, and the first one's slope."""
        values, slope, half = self._covering(u.min(), u.max())(u)
        return values, slope / half

    def _covering(self, low: float, high: float) -> PiecewisePolynomial:
        if (covered := self._covered) is not None and covered[0] < low and high <= covered[1]:
            return covered[2]
        with self._lock:
            wanted = [*np.searchsorted(self._edges[1:-1], [low, high]), *self._blocks]
            for k in set(range(min(wanted), max(wanted) + 1)) - set(self._blocks):
                left, right = self._edges[k : k + 2, None]
                self._blocks[k] = adaptive_fit(self._fit, left, right, _PARTS, self._hopeless)
            left, right, _, series = left_to_right(self._blocks.values())
            polynomial = PiecewisePolynomial.of(left, right, series)
            self._covered = left[0] if min(wanted) else -math.inf, right[-1], polynomial
        return polynomial

    def _hopeless(self, depth: int, widths: Array, good: Mask) -> Mask:
        return (widths < _NARROWEST) | (np.sum(~good) * _PARTS > self._most)

    def _fit(self, left: Array, right: Array) -> tuple[Mask, Array]:
        u = chebyshev_points(left, right, _DEGREE + 1)
        logs = self._oracle(u.ravel()).reshape(-1, *u.shape)
        logs[(logs >= LOG_LARGEST).all(axis=2)] = _OFF_SCALE
        logs[(logs < LOG_SMALLEST).all(axis=2)] = -_OFF_SCALE
        series, _ = chebyshev_series(logs, _DEGREE)
        steepness = np.minimum(np.abs(series[..., 1]) * 2 / (right - left), _OFF_SCALE)
        rounding = 4 * EPS * (np.abs(series[..., 0]) + steepness * (1 + np.abs(left)))
        tolerance = np.broadcast_to(self._tolerance(u), u.shape).min(axis=1)
        good = (np.abs(series[..., -2:]).sum(axis=2) <= tolerance + rounding).all(axis=0)
        series[:, ~good] = np.nan
        return good, series.transpose(1, 0, 2)
