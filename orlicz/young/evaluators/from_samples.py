"""The evaluator of a function known only by its values, or by those of its derivative."""

import itertools
import math
import warnings
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from orlicz.errors import AccuracyWarning
from orlicz.formulas.callables import VectorizedCallable
from orlicz.numerics.acceleration import aitken
from orlicz.numerics.arrays import Array, Indices
from orlicz.numerics.floats import HUGE, HUGE_FACTOR, LARGEST
from orlicz.young.evaluators.asymptotics import (
    PowerEnd,
    SeriesHead,
    head_with_stray_power,
    power_head,
    series_head,
    tidy,
)
from orlicz.young.evaluators.evaluator import Evaluator, Quantity, sample_points
from orlicz.young.evaluators.legendre import LegendreEvaluator
from orlicz.young.evaluators.noise import ROUNDING, estimate_noise
from orlicz.young.evaluators.piecewise_fit import PiecewiseFit
from orlicz.young.evaluators.validation import Defect, check_chords, check_increasing

_DERIVATIVES = {"value": 0, "slope": 1, "curvature": 2}
_TARGET = 1e-8  # for the relative error of the conjugate
_EXTRAPOLATION = 5e5  # how much a series fitted up to its edge magnifies the noise in its first term
_CLEAR, _VISIBLE = 1e7, 1e3  # signal over noise that fixes an exponent well, and at all
_KINK, _ABRUPT = 1e-6, 1e-4  # relative changes of φ beyond a fit's error: at a point, and across a stretch
_NEARLY_LINEAR = 0.99  # the exponent of the gap from which φ may be unbounded, as for t log log t
_ROUGH = 1e-9  # relative noise at moderate t from which the conjugate misses its target


class SampledEvaluator(LegendreEvaluator):
    """Fits `function`, which is Φ if `order` is 0 and φ if it is 1, and differentiates the fit.

    Differences of values would be noisy. The fit is smooth, and exact enough for twelve digits of φ.
    """

    noise = 1e-12
    rough: str | None = None  # how the values are noisy at moderate t
    cancelled_below = 0.0  # the t up to which cancellation leaves the conjugate short of digits

    def __init__(self, function: Callable[..., Any], order: int, origin: float = 0.0) -> None:
        self._f = VectorizedCallable(function, "the derivative" if order else "the function")
        self._order = order
        with np.errstate(all="ignore"):
            self._noise = estimate_noise(self._f, lambda t: _overflows(function, t))
            self.origin, self.end = origin if order else self._noise.start, self._noise.end
            if not self.origin > -math.inf:
                return
            self._check_samples()
            self._fit = PiecewiseFit(self._f, self._noise, order)
            self._offset = 0.0 if order else -self.base_value
            self._head = self._best_head()
            self.threshold = self._head.limit_slope
            if order:
                edge = np.array([self._head.edge])
                self._offset = float((self._head("value", edge) - self._fit(0, edge))[0])
            self._tail = self._power_tail() if self.end == math.inf else None
            self.max_slope = self._tail.limit_slope if self._tail else math.inf
            self._assess_noise()

    @cached_property
    def base_value(self) -> float:
        """Φ(0), or if that is ∞, the constant that makes the gap positive from a moderate t on."""
        t = np.array([min(1.0, self.end / 2)])
        return self.origin if self.origin < math.inf else float((self._fit(0, t) - t * self._fit(1, t))[0])

    def inside(self, quantity: Quantity, t: Array) -> Array:
        """Evaluate the callable where it is accurate, and elsewhere the head, the fit and the tail."""
        own = (t >= self._clean_from) & (t <= self._fit.right[-1])
        own &= _DERIVATIVES.get(quantity) == self._order
        low = (t <= self._head.edge) & ~own
        high = (t > (self._tail.edge if self._tail else math.inf)) & ~own
        values = np.zeros_like(t)
        if low.any():
            values[low] = self._head(quantity, t[low])
        if (middle := ~(low | high | own)).any():
            values[middle] = self._fitted(quantity, t[middle])
        if self._tail and high.any():
            rise = quantity == "rise"
            values[high] = self._tail("slope" if rise else quantity, t[high]) - rise * self.base_slope
        if quantity == "value":
            values += self.base_value
        if own.any():
            values[own] = self._f(t[own])
        return np.maximum(values, 0) if quantity == "curvature" else values

    def flats(self) -> list[tuple[float, float]]:
        """Return the affine stretches that end abruptly. Curvature that fades into the noise makes none."""
        head, fit = self._head, self._fit
        top = self._tail.edge if self._tail else self.end
        stretches = [(0.0, head.edge)] if isinstance(head, SeriesHead) and (head.exponents == 1).all() else []
        chosen = fit.affine & (fit.left >= head.edge) & (fit.right <= top)
        stretches += zip(fit.left[chosen].tolist(), fit.right[chosen].tolist(), strict=True)
        if self._tail and self._tail.exponent == 0:
            stretches.append((top, math.inf))
        kinks, merged = set(self.kinks()), stretches[:1]
        for start, stop in stretches[1:]:
            joins = math.isclose(start, merged[-1][1]) and merged[-1][1] not in kinks
            merged.append((merged.pop()[0] if joins else start, stop))
        flats = [(a, b) for a, b in merged if b > a * (1 + 1e-4) and self._ends_abruptly(a, b)]
        return [(tidy(a, 1e-6), tidy(b, 1e-6)) for a, b in flats]

    def kinks(self) -> list[float]:
        """Return the edges of the fit across which φ jumps."""
        t = self._fit.right[:-1]
        t = t[(t >= self._head.edge) & (t < self.trusted[1])]
        with np.errstate(all="ignore"):
            before, after, later = (self.inside("slope", t * factor) for factor in (1, 1 + 1e-12, 1 + 1e-4))
            jumps = after - before > np.maximum(_KINK * np.abs(after), later - after)
        return t[jumps].tolist()

    def asymptote(self) -> float:
        """Return the limit of the gap, extrapolated from points at which it has ten digits."""
        assert self._tail is not None
        if self._tail.exponent > 0:
            return math.inf
        t = min(self._tail.edge, 1e5 * self._tail.gap / self.max_slope or 1) / np.array([4, 2, 1])
        far, near, nearest = self.max_slope * t - self.at("value", t) + self.base_value
        converging = 1e-9 * abs(nearest) < nearest - near < near - far
        return float(aitken(far, near, nearest) if converging else nearest)

    def _fitted(self, quantity: Quantity, t: Array) -> Array:
        if quantity == "gap":
            return t * (self._fit(1, t) - self._fitted("value", t) / t)
        if quantity == "rise":
            return self._fit(1, t) - self.base_slope
        return self._fit(_DERIVATIVES[quantity], t) + (self._offset if quantity == "value" else 0)

    def _check_samples(self) -> None:
        cells = self._noise.cells
        t = sample_points(cells.left[0], cells.right[-1])
        noise = 4 * self._noise.worst_at(t)
        if self._order:
            check_increasing(t, self._f(t), noise)
        else:
            check_chords(np.append(0, t), np.append(self.origin, self._f(t)), np.append(noise[0], noise))

    def _clear_points(self, measure: Array, t: Array) -> Indices:
        """Return where `measure` has seven digits above the noise, or about as many as it ever has."""
        clarity = np.nan_to_num(measure / self._noise.at(t), posinf=0)
        return np.flatnonzero((clarity >= min(_CLEAR, clarity.max() / 100)) & (clarity.max() > _VISIBLE))

    def _best_head(self) -> SeriesHead | PowerEnd:
        """Try a series in t, in √t and in the leading power, and fall back on that power alone."""
        if self.origin == math.inf:  # the tangent at the first finite values, far below any that matter
            t = self._noise.cells.right[np.isfinite(self._fit(2, self._noise.cells.right))][:1]
            return PowerEnd(t[0], self._fit(1, t)[0], self._fitted("gap", t)[0], 0.0, -math.inf)
        head = series_head(self._f, self._noise, self._order, 1.0)
        if head is not None:
            return head
        power = self._power_head()
        leading = round(power.exponent - self._order, 3) if isinstance(power, PowerEnd) else 0
        steps = (0.5, leading) if leading > 0.1 else (0.5,)
        heads = itertools.chain(
            (head_with_stray_power(self._f, self._noise, self._order, step) for step in (1.0, 0.5)),
            (series_head(self._f, self._noise, self._order, step) for step in steps),
        )
        return next(filter(None, heads), power)

    def _power_head(self) -> SeriesHead | PowerEnd:
        t = self._noise.cells.right
        measure = t * self._fit(2, t) if self._order else self._fitted("gap", t)
        clear = self._clear_points(measure, t)
        if not clear.size or clear[0] + 2 >= t.size:
            return SeriesHead(t[0], np.ones(1), t[0] * self._fit(1, t[:1]))
        k = clear[0]
        exponent = tidy(self._order + np.log(measure[k + 2] / measure[k]) / np.log(t[k + 2] / t[k]), 1e-6)
        if not exponent > 0:
            raise Defect("it has no finite value at t = 0", "The derivative must be integrable near 0")
        gap = measure[k] * t[k] / exponent if self._order else measure[k]
        return power_head(t[k], self._fit(1, t[k : k + 1])[0], gap, exponent)

    def _power_tail(self) -> PowerEnd:
        t = self._noise.cells.right
        slope, gap = self._fit(1, t), self._fitted("gap", t)
        usable = np.isfinite(slope) & (np.abs(gap) < LARGEST / 16)
        t, slope, gap = t[usable], slope[usable], gap[usable]
        clear = self._clear_points(gap / t if self._order else gap, t)
        if not clear.size or t[clear[-1]] < self._head.edge:
            last = self.threshold if self.threshold > -math.inf else tidy(slope[-1], 1e-11)
            return PowerEnd(self._head.edge, last, 0.0, 0.0, last)
        k = clear[-1]
        exponent = tidy(np.log(gap[k] / gap[k - 1]) / np.log(t[k] / t[k - 1]), 1e-9)
        # A gap of t/log t is no proof that φ is bounded: that of t log log t is the same.
        # Nor is any growing gap, if the callable overflowed before it had settled.
        cut_short = k == t.size - 1 and t[k] < 1e100 and exponent > 0.01
        if exponent > _NEARLY_LINEAR or cut_short or np.isnan(exponent):
            return PowerEnd(t[k], slope[k], gap[k], max(1.0, exponent), math.inf)
        if t[-1] > 1e9 * t[k] and not self._order:
            limit = self._fitted("value", t[-1:])[0] / t[-1]
        else:
            decay = (t[-1] / t[k]) ** (exponent - 1)
            limit = slope[-1] + max(exponent, 0) * gap[k] / t[k] / (1 - exponent) * decay
        limit = tidy(limit, 1e-11) if abs(limit) > 1e-6 * abs(slope[k]) else 0.0
        return PowerEnd(t[k], slope[k], gap[k], exponent if exponent > 1e-3 else 0.0, limit)

    def _assess_noise(self) -> None:
        cells, tolerance = self._noise.cells, self._noise.tolerance
        top = self._tail.edge if self._tail else self.end
        self.trusted = (self._head.edge if isinstance(self._head, PowerEnd) else self.trusted[0], top)
        if self._tail and self.max_slope == math.inf and self._tail.gap < HUGE_FACTOR:
            self.last_known_slope = self._tail.slope
        self._clean_from = cells.right[tolerance > 4 * ROUNDING].max(initial=cells.left[0])
        used = (cells.left >= max(self._head.edge, 1e-3)) & (cells.right <= top)
        worst = tolerance[used].max(initial=0)
        self.noise = max(self.noise, min(10 * worst, 1e-4))
        if worst > _ROUGH:
            where = cells.right[used][tolerance[used].argmax()]
            self.rough = f"is rough or noisy, by {worst:.0e} relative near t = {where:.3g}"
        if tolerance[cells.right < top].max(initial=0) > 1e-11:
            self.cancelled_below = self._last_cancelled()

    def _last_cancelled(self) -> float:
        """Return the last t at which the error of Φ is too large beside the gap, which is the conjugate."""
        head, cells = self._head, self._noise.cells
        t = cells.right[(cells.right <= self.trusted[1]) & (self._noise.tolerance > 4 * ROUNDING)]
        if isinstance(head, SeriesHead):
            t = np.append(head.edge, t[t > head.edge])
        gap = self.at("gap", t)
        error = self._noise.worst_at(t) * t**self._order / gap
        if isinstance(head, SeriesHead):
            error[0] *= _EXTRAPOLATION
        return float(t[(error > _TARGET) & (gap > 1e-100) & (t < 1e6)].max(initial=0))

    def agrees_with(self, other: Evaluator) -> bool:
        """Tell whether `other` has the callable's values, up to their noise."""
        t = self._noise.cells.right
        t = t[t < self.trusted[1]]
        values = self._f(t)
        with np.errstate(all="ignore"):
            allowed = 100 * self._noise.worst_at(t) + 1e-10 * np.abs(values)
            near = np.abs(other.at("value", t) - values) <= allowed
        return bool(near.all()) and other.origin == self.origin and math.isclose(other.end, self.end)

    def with_warning(self) -> "SampledEvaluator":
        """Warn if the conjugate has fewer digits than promised, and return the evaluator."""
        if self.rough:
            message = f"The callable {self.rough}, and its conjugate is no better there. "
            warnings.warn(message + "Give a formula, or use double precision.", AccuracyWarning, stacklevel=2)
        elif self.cancelled_below:
            rise = float(self.at("slope", self.cancelled_below)) - self.base_slope
            slope = f"{self.base_slope:g} + {rise:.2g}" if self.base_slope else f"{rise:.2g}"
            warnings.warn(
                f"The callable loses digits to cancellation below t = {self.cancelled_below:.2g}, so its "
                f"conjugate may have fewer than eight for s < {slope}, and its slope at 0 is uncertain. "
                "Give a formula, or use expm1 and log1p.",
                AccuracyWarning,
                stacklevel=2,
            )
        return self

    def _ends_abruptly(self, start: float, stop: float) -> bool:
        outer = np.array([start / 2, start * 1.00005 if start else min(stop, 1), min(2 * stop, HUGE)])
        before, within, after = self.at("slope", outer)
        whole = start == 0 and stop == math.inf
        return bool(whole or max(within - before, after - within) > _ABRUPT * abs(within))


def _overflows(function: Callable[..., Any], t: float) -> bool:
    """Tell an overflow on the way, as in log(cosh(t)), from a value that is meant to be ∞."""
    for argument in (np.array([t]), float(t)):
        try:
            with np.errstate(all="ignore", over="raise"):
                function(argument)
        except (FloatingPointError, OverflowError):
            return True
        except Exception:
            continue
        return False
    return False
