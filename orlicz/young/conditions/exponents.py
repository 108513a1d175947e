"""The power with which a function grows at 0 or at ∞: the limit of its elasticity tφ(t)/Φ(t)."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import sympy

from orlicz.numerics.acceleration import aitken
from orlicz.numerics.arrays import Array
from orlicz.numerics.floats import HUGE, HUGE_FACTOR, TINY_FACTOR
from orlicz.young.conditions.convexity import is_symbolic, superlinear
from orlicz.young.evaluators.derived import DualEvaluator
from orlicz.young.evaluators.evaluator import Evaluator, sample_points
from orlicz.young.evaluators.validation import is_young
from orlicz.young.symbolic.limits import is_approached, symbolic_limit
from orlicz.young.symbolic.pieces import T, position

_NOISE = 1e-7  # relative, in the elasticity of a callable
# Ratios of equal steps in log t: a convergent power of log t gives 0.3 to 0.6, log log t 0.71, and log t 1.
_SLOW, _UNCLEAR, _DIVERGING = 0.3, 0.68, 0.8


class Exponent(NamedTuple):
    """The least and the greatest value that the elasticity keeps coming back to. NaN means unknown."""

    lower: float
    upper: float
    proved: bool
    reason: str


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
        return Exponent(_dual(primal.upper), _dual(primal.lower), primal.proved, reason)
    if where == "infinity" and evaluator.end < math.inf:
        return Exponent(math.inf, math.inf, is_symbolic(evaluator), f"Φ is ∞ beyond t = {evaluator.end:g}.")
    if where == "zero" and (evaluator.zero_until or not is_young(evaluator)):
        return Exponent(math.inf, math.inf, is_symbolic(evaluator), "Φ is not positive near 0.")
    if where == "zero" and evaluator.threshold > 0:
        return Exponent(1.0, 1.0, is_symbolic(evaluator), f"Φ(t)/t tends to {evaluator.threshold:g} near 0.")
    if where == "infinity" and evaluator.max_slope < math.inf:
        return Exponent(1.0, 1.0, superlinear(evaluator).proved, superlinear(evaluator).reason)
    run = _run(evaluator, where)
    if (limit := _symbolic(evaluator, where, run)) is not None:
        shown = "∞" if limit == math.inf else f"{limit:g}"
        return Exponent(limit, limit, True, f"tφ(t)/Φ(t) tends to {shown} near {where}.")
    return _extrapolated(run, where)


def _dual(p: float) -> float:
    return math.inf if p == 1 else 1.0 if p == math.inf else p / (p - 1)


def _symbolic(evaluator: Evaluator, where: str, run: Array) -> float | None:
    """Return SymPy's limit, if the elasticity approaches it within the floats or far beyond them."""
    if evaluator.pieces is None or not evaluator.pieces.complete:
        return None
    if evaluator.normal_form is not None:
        return evaluator.normal_form[1] if evaluator.normal_form[0] == "power" else 1.0
    expr = evaluator.pieces.parts[0 if where == "zero" else -1].expr
    point, side = (sympy.S.Zero, 1) if where == "zero" else (sympy.oo, -1)
    elasticity = T * expr.diff(T) / expr
    if (limit := symbolic_limit(elasticity, point, side)) is None:
        return None
    seen = _approaches(run, position(limit)) or is_approached(elasticity, point, side, limit)
    return position(limit) if seen else None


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


def _approaches(run: Array, limit: float) -> bool:
    if limit == math.inf:
        return bool(run[-1] > run[-3] * (1 + 1e-9))
    return bool(abs(run[-1] - limit) <= 0.999 * abs(run[-17] - limit) + 1e-9 * limit)


def _extrapolated(run: Array, where: str) -> Exponent:
    """Judge the samples of `_run`: they oscillate, or they follow one trend."""
    steps, noise = np.diff(run[32:]), _NOISE * run[-1]
    lower = upper = math.nan
    if np.isfinite(run[16:]).all():
        oscillating = steps.max() > noise and steps.min() < -noise
        lower, upper = _band(run[16:40], run[40:]) if oscillating else _trend(run[16::16], noise)
    if math.isnan(lower):
        return Exponent(lower, upper, False, f"The samples of tφ(t)/Φ(t) show no clear trend near {where}.")
    finding = f"vary from {lower:.4g} to {upper:.4g}" if lower < upper else f"level off at about {lower:.4g}"
    finding = f"keep growing, to {run[-1]:.4g}," if lower == math.inf else finding
    return Exponent(lower, upper, False, f"Samples of tφ(t)/Φ(t) {finding} near {where}.")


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
