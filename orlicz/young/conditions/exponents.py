"""The power with which a function grows at 0 or at ∞: from its formula, or from samples of tφ(t)/Φ(t)."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import sympy

from orlicz.numerics.acceleration import aitken
from orlicz.numerics.arrays import Array
from orlicz.numerics.floats import HUGE, HUGE_FACTOR, TINY_FACTOR
from orlicz.young.evaluators.derived import DualEvaluator
from orlicz.young.evaluators.evaluator import Evaluator, sample_points
from orlicz.young.evaluators.validation import is_young
from orlicz.young.symbolic.growth import growth_of
from orlicz.young.symbolic.pieces import position

_GROWN = 1.5  # the factor by which the elasticity must grow over the samples to count as unbounded
_NOISE = 1e-7  # relative, in the elasticity of a callable
# Ratios of equal steps in log t: a convergent power of log t gives 0.3 to 0.6, log log t 0.71, and log t 1.
_SLOW, _UNCLEAR, _DIVERGING = 0.3, 0.68, 0.8


class Exponent(NamedTuple):
    """The least and the greatest value that the elasticity keeps coming back to. NaN means unknown."""

    lower: float
    upper: float
    proved: bool
    reason: str
    sharp: bool = True  # whether they are the indices, and not only bounds on them


def elasticities(evaluator: Evaluator) -> tuple[Array, Array]:
    """Return the sample points at which Φ is positive and known accurately, and tφ(t)/Φ(t) there."""
    low, high = evaluator.trusted[0], min(evaluator.trusted[1], evaluator.end)
    t = sample_points(low, high)
    value, slope = evaluator.at("value", t), evaluator.at("slope", t)
    usable = (np.minimum(value, slope) > TINY_FACTOR) & (value < HUGE_FACTOR) & (slope < HUGE)
    return t[usable], (t[usable] / value[usable]) * slope[usable]


@lru_cache(maxsize=128)
def exponent(evaluator: Evaluator, where: str) -> Exponent:
    """Return the exponent of max(Φ, 0) near ``"zero"`` or ``"infinity"``."""
    if isinstance(evaluator, DualEvaluator):
        primal = exponent(evaluator.primal, where)
        reason = f"For the complementary function: {primal.reason}"
        return Exponent(_dual(primal.upper), _dual(primal.lower), primal.proved, reason, primal.sharp)
    exact = evaluator.model is not None
    if where == "infinity" and evaluator.end < math.inf:
        return Exponent(math.inf, math.inf, exact, f"Φ is ∞ beyond t = {evaluator.end:g}.")
    if where == "zero" and (evaluator.zero_until or not is_young(evaluator)):
        return Exponent(math.inf, math.inf, exact, "Φ is not positive near 0.")
    if evaluator.model is not None:
        return _from_formula(evaluator.model, where)
    if where == "zero" and evaluator.threshold > 0:
        return Exponent(1.0, 1.0, False, f"Φ(t)/t tends to {evaluator.threshold:g} near 0.")
    if where == "infinity" and evaluator.max_slope < math.inf:
        return Exponent(1.0, 1.0, False, f"Φ(t)/t levels off at {evaluator.max_slope:g}.")
    return _extrapolated(_run(evaluator, where), where)


def _dual(p: float) -> float:
    return math.inf if p == 1 else 1.0 if p == math.inf else p / (p - 1)


def _from_formula(model: sympy.Expr, where: str) -> Exponent:
    if (growth := growth_of(model, where)) is None:
        return Exponent(
            math.nan, math.nan, False, f"The formula's growth near {where} could not be determined."
        )
    lower, upper = (float(f"{position(index):.15g}") for index in growth[:2])
    low, high = (f"{index:.6g}".replace("inf", "∞") for index in (lower, upper))
    reason = f"tφ(t)/Φ(t) tends to {high}" if lower == upper else f"tφ(t)/Φ(t) stays between {low} and {high}"
    if not growth.smooth:
        reason = f"log Φ(t)/log t tends to {high}"
    elif math.isnan(lower):
        reason = f"tφ(t)/Φ(t) stays below {high}"
    return Exponent(lower, upper, True, f"{reason} near {where}.", growth.sharp)


def _run(evaluator: Evaluator, where: str) -> Array:
    """Return the elasticity at 65 points, even in log t, from where Φ is about 1 to the last usable one."""
    t, _ = elasticities(evaluator)
    if t.size < 2:
        return np.full(65, math.nan)
    start = t[np.abs(np.log(evaluator.at("value", t))).argmin()]
    stop = t[0 if where == "zero" else -1]
    if abs(math.log(start) - math.log(stop)) < 0.1:
        start = t[t.size // 2]
    points = np.clip(np.exp(np.linspace(math.log(start), math.log(stop), 65)), t[0], t[-1])
    with np.errstate(all="ignore"):
        return points / evaluator.at("value", points) * evaluator.at("slope", points)


def _extrapolated(run: Array, where: str) -> Exponent:
    """Judge the samples of `_run`: they oscillate, or they follow one trend."""
    steps, noise = np.diff(run[32:]), _NOISE * run[-1]
    lower = upper = math.nan
    if np.isfinite(run[16:]).all():
        oscillating = steps.max() > noise and steps.min() < -noise
        lower, upper = _band(run[16:40], run[40:]) if oscillating else _trend(run[16::16], noise)
    # A slow oscillation looks like growth for a while, so growth must be steady and large.
    if lower == math.inf and not (np.diff(run[4:]).min() > -noise and run[-1] > _GROWN * run[16]):
        lower = upper = math.nan
    if math.isnan(lower):
        return Exponent(lower, upper, False, f"The samples of tφ(t)/Φ(t) show no clear trend near {where}.")
    finding = f"vary from {lower:.4g} to {upper:.4g}" if lower < upper else f"level off at about {lower:.4g}"
    finding = f"keep growing, to {run[-1]:.4g}," if lower == math.inf else finding
    return Exponent(lower, upper, False, f"Samples of tφ(t)/Φ(t) {finding} near {where}.", lower == upper)


def _band(early: Array, recent: Array) -> tuple[float, float]:
    """Return the range of an oscillation, or NaN if it widens."""
    if recent.max() > 1.02 * early.max() or recent.min() - 1 < 0.9 * (early.min() - 1):
        return math.nan, math.nan
    return float(min(early.min(), recent.min())), float(max(early.max(), recent.max()))


def _trend(samples: Array, noise: float) -> tuple[float, float]:
    """Return bounds on the limit of monotone samples, from the ratio of their last two steps."""
    quarter, half, late, last = samples.tolist()
    limit = last
    if abs(last - late) > noise:
        ratio = (last - late) / (late - half) if late != half else math.inf
        if last > late and ratio > _DIVERGING and last > 1.05 * half:
            return math.inf, math.inf
        if ratio > _UNCLEAR:
            return math.nan, math.nan if last > late else last
        if ratio > _SLOW and abs(last - half) < abs(half - quarter):
            limit = aitken(quarter, half, last)
    limit = 1.0 if limit - 1 < max(abs(limit - last) / 4, 10 * _NOISE) else float(f"{limit:.7g}")
    return limit, limit
