"""The noise estimate of a callable: where it is finite, and how much of each value is rounding noise."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from orlicz.numerics.arrays import Array
from orlicz.numerics.chebyshev import chebyshev_points, chebyshev_series
from orlicz.numerics.floats import EPS, LARGEST, TINY_FACTOR
from orlicz.numerics.search import last_where
from orlicz.young.evaluators.validation import Defect

Function = Callable[[Array], Array]
DEGREE, NODES = 14, 21  # a power is fitted to rounding on half an octave, and six spare nodes show the noise
ROUNDING = 4 * EPS  # the relative error of a value that lost no digits
_CANCELLED = 1e-13  # a relative noise above this, 500 roundings, comes from cancellation
_DROWNED = 1e-5  # noise over signal at which a value no longer gives a usable derivative
_NEAR_ZERO_NOISE = 1e-9  # an absolute noise below this belongs to terms that cancel, even beyond t = 1
_WINDOWS, _WINDOW_WIDTH = (0.11, 0.47, 0.83), 1 / 97  # in cells; odd numbers keep them off round kinks
FINITE_FROM = 1e-30  # below it a formula may be NaN through 0/0, without being undefined
_NEAR_OVERFLOW = 1e-8 * LARGEST  # infinity right after a value this large is overflow, not a domain's end
_GROWTH_PER_CELL = 1.5  # of log f; across more, the small values of a cell lose digits in the fit


class Fits(NamedTuple):
    """Chebyshev series of a function on intervals, each in units of its own `size`."""

    left: Array
    right: Array
    size: Array  # the largest magnitude on the interval
    series: Array
    sensitivity: Array  # of the values to relative changes in themselves and in t
    error: Array  # the misfit, in units of the sensitivity

    def where(self, chosen: Any) -> "Fits":
        """Return some of the intervals."""
        return Fits(*(column[chosen] for column in self))


def fit(f: Function, left: Array, right: Array) -> Fits:
    """Fit `f` on intervals that are open on the left."""
    t = chebyshev_points(left, right, NODES)
    t[:, 0] = np.nextafter(left, math.inf)
    values = f(t)
    size = np.maximum(np.abs(values).max(axis=1), TINY_FACTOR)
    values = values / size[:, None]
    series, misfit = chebyshev_series(values, DEGREE)
    sensitivity = 1 + np.ptp(values, axis=1) * (right / (right - left))
    return Fits(left, right, size, series, sensitivity, misfit / sensitivity)


@dataclass(frozen=True)
class NoiseEstimate:
    """Fits on cells of at most half an octave, from the first meaningful value to the last finite one."""

    cells: Fits
    tolerance: Array  # for the error of a fit in each cell
    start: float  # the limit at 0
    end: float  # beyond it the function is ∞, and not by overflow

    def at(self, t: Array) -> Array:
        """Return how far the values at `t` may be off."""
        cells = self.cells
        k = np.searchsorted(cells.right[:-1], t)
        return self.tolerance[k] * cells.sensitivity[k] * cells.size[k]

    def worst_at(self, t: Array) -> Array:
        """Return the noise at `t`, or any from cancellation between there and 1, which may lie hidden."""
        noise = self.at(t)
        cancelled = np.interp(t, self.cells.right, self.tolerance) > _CANCELLED
        return np.maximum(noise, np.maximum.accumulate(np.where(cancelled & (t <= 1), noise, 0)[::-1])[::-1])


def estimate_noise(f: Function, overflows: Callable[[float], bool]) -> NoiseEstimate:
    """Estimate the noise of `f`. `overflows(t)` tells whether its evaluation at t overflows on the way."""
    edges, end = _finite_range(f, overflows)
    start = _start(f, edges[0])
    edges = _graded(f, edges)
    cells = fit(f, edges[:-1], edges[1:])
    if (broken := ~np.isfinite(cells.error)).any():
        t = chebyshev_points(cells.left[broken][:1], cells.right[broken][:1], NODES)[0]
        raise Defect.undefined(t[np.isfinite(f(t)).argmin()])
    noise = np.zeros_like(cells.error)
    if (rough := cells.error > ROUNDING).any():
        # In a narrow window only noise defeats the fit. A kink spoils one window, not the median.
        left, width = cells.left[rough], (cells.right - cells.left)[rough]
        windows = [fit(f, left + at * width, left + (at + _WINDOW_WIDTH) * width) for at in _WINDOWS]
        misfits = [w.error * w.sensitivity * (w.size / cells.size[rough]) for w in windows]
        noise[rough] = np.nan_to_num(np.median(misfits, axis=0)) / cells.sensitivity[rough]
    noise = _carried_down(noise, cells)
    tolerance = np.maximum(ROUNDING, 5 * noise)
    misfit = np.maximum(np.maximum(noise, EPS) * cells.sensitivity * cells.size, TINY_FACTOR)
    signal = np.abs(f(edges) - (start if math.isfinite(start) else 0))
    signal = np.maximum(signal[:-1], signal[1:])
    # Cancellation near 0 drowns the values in noise, and below that they can be smooth and still wrong.
    near_zero = (cells.right <= 1) | (misfit < _NEAR_ZERO_NOISE)
    drowned = near_zero & (signal > 0) & (misfit > _DROWNED * signal)
    drowned &= (cells.right < edges[-1] / 4) & (np.maximum.accumulate(signal) <= 10 * signal)
    kept = slice(np.flatnonzero(drowned).max(initial=-1) + 1, None)
    return NoiseEstimate(cells.where(kept), tolerance[kept], start, end)


def _carried_down(noise: Array, cells: Fits) -> Array:
    """Keep up noise that ends abruptly towards 0.

    A term such as cosh t − 1 rounds to a staircase and then to 0. That looks smooth, and is just as wrong.
    """
    unit, carried = cells.sensitivity * cells.size, noise.copy()
    for k in range(np.flatnonzero(noise > _CANCELLED).max(initial=0), 0, -1):
        level = max(carried[k] * unit[k], (noise * unit)[k : k + 3].max() / 2)
        recent = max(carried[k], noise[k : k + 5].max())
        if recent > max(_CANCELLED, 3 * noise[k - 1]) and (cells.right[k] <= 1 or level < _NEAR_ZERO_NOISE):
            carried[k - 1] = max(noise[k - 1], min(level / unit[k - 1], 1.0))
    return carried


def _finite_range(f: Function, overflows: Callable[[float], bool]) -> tuple[Array, float]:
    """Return edges, half an octave apart, of the range on which `f` is finite, and the domain's end."""
    grid = 2.0 ** np.arange(-1000, 1022.1, 0.5)
    values = f(grid)
    finite = np.isfinite(values)
    first = np.flatnonzero(~finite & (grid <= FINITE_FROM)).max(initial=-1) + 1
    if not finite[first]:
        last = grid[np.flatnonzero(~finite & (grid <= 1))[-1]]
        raise Defect.infinite() if values[first] > 0 else Defect.undefined(last)
    if finite[first:].all():
        return grid[first:], math.inf
    stop = first + int(finite[first:].argmin())
    last = float(last_where(lambda t: np.isfinite(f(t)), grid[stop - 1], grid[stop]))
    edges = np.append(grid[first:stop][grid[first:stop] < last * 0.99], last)
    if abs(f(edges[-1:])[0]) > _NEAR_OVERFLOW or overflows(grid[stop]):
        return edges, math.inf
    beyond = np.append(last * (1 + 1e-9), grid[stop + 1 :][:40])
    values = f(beyond)
    if not (values == math.inf).all():
        k = int((values != math.inf).argmax())
        if np.isfinite(values[k]):
            raise Defect.finite_again(beyond[k])
        raise Defect.undefined(beyond[k + 1 - bool(k)])
    # A domain that is open at 1 ends at 1, not at the float before.
    tidy = float(f"{last:.12g}")
    return edges, tidy if 0 <= tidy - last <= 4 * EPS * last else last


def _start(f: Function, first: float) -> float:
    at_zero, near, nearest = f(np.array([0, first * 2**20, first]))
    if not math.isnan(at_zero):
        return 0.0 if abs(at_zero) < ROUNDING * abs(f(np.ones(1))[0]) < math.inf else float(at_zero)
    if math.isclose(near, nearest, rel_tol=1e-12):
        return float(nearest)
    return 0.0 if abs(nearest) < abs(near) else math.copysign(math.inf, nearest)


def _graded(f: Function, edges: Array) -> Array:
    """Divide the cells across which `f` grows so much that its small values would be lost."""
    growth = np.abs(np.diff(np.log(np.abs(f(edges)))))
    counts = np.ceil(np.clip(np.nan_to_num(growth, posinf=0) / _GROWTH_PER_CELL, 1, 256)).astype(int)
    cuts = [np.linspace(edges[k], edges[k + 1], counts[k] + 1)[1:-1] for k in np.flatnonzero(counts > 1)]
    return np.sort(np.concatenate([edges, *cuts]))
