"""The power with which a function grows at 0 or at ∞: the limit of its elasticity tφ(t)/Φ(t)."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import sympy

from orlicz.arguments import Array
from orlicz.young.convexity import is_symbolic, superlinear
from orlicz.young.derived_shapes import DualShape
from orlicz.young.limits import is_approached, symbolic_limit
from orlicz.young.pieces import T, position
from orlicz.young.shape import Shape, sample_points
from orlicz.young.validation import is_young


class Exponent(NamedTuple):
    """The least and the greatest value that the elasticity keeps coming back to. NaN means unknown."""

    lower: float
    upper: float
    proved: bool
    reason: str


def elasticities(shape: Shape) -> tuple[Array, Array]:
    """Return the sample points at which Φ is positive and known accurately, and tφ(t)/Φ(t) there."""
    low, high = shape.trusted[0], min(shape.trusted[1], shape.end)
    t = sample_points(low, high)
    value, slope = shape.at("value", t), shape.at("slope", t)
    usable = (value > 1e-290) & (value < 1e290) & (slope > 1e-290) & (slope < 1e300)
    return t[usable], (t[usable] / value[usable]) * slope[usable]


@lru_cache(maxsize=128)
def exponent(shape: Shape, where: str) -> Exponent:
    """Return the exponent of max(Φ, 0) near ``"zero"`` or ``"infinity"``."""
    if isinstance(shape, DualShape):
        primal = exponent(shape.primal, where)
        reason = f"For the complementary function: {primal.reason}"
        return Exponent(_dual(primal.upper), _dual(primal.lower), primal.proved, reason)
    if where == "infinity" and shape.end < math.inf:
        return Exponent(math.inf, math.inf, is_symbolic(shape), f"Φ is ∞ beyond t = {shape.end:g}.")
    if where == "zero" and (shape.zero_until or not is_young(shape)):
        return Exponent(math.inf, math.inf, is_symbolic(shape), "Φ is not positive near 0.")
    if where == "zero" and shape.threshold > 0:
        return Exponent(1.0, 1.0, is_symbolic(shape), f"Φ(t)/t tends to {shape.threshold:g} near 0.")
    if where == "infinity" and shape.max_slope < math.inf:
        return Exponent(1.0, 1.0, superlinear(shape).proved, superlinear(shape).reason)
    run = _run(shape, where)
    if (limit := _symbolic(shape, where, run)) is not None:
        shown = "∞" if limit == math.inf else f"{limit:g}"
        return Exponent(limit, limit, True, f"tφ(t)/Φ(t) tends to {shown} near {where}.")
    return _extrapolated(run, where)


def _dual(p: float) -> float:
    return math.inf if p == 1 else 1.0 if p == math.inf else p / (p - 1)


def _symbolic(shape: Shape, where: str, run: Array) -> float | None:
    """Return SymPy's limit, if the elasticity approaches it within the floats or far beyond them."""
    if shape.pieces is None or not shape.pieces.complete:
        return None
    if shape.normal_form is not None:
        return shape.normal_form[1] if shape.normal_form[0] == "power" else 1.0
    expr = shape.pieces.parts[0 if where == "zero" else -1].expr
    point, side = (sympy.S.Zero, 1) if where == "zero" else (sympy.oo, -1)
    elasticity = T * expr.diff(T) / expr
    if (limit := symbolic_limit(elasticity, point, side)) is None:
        return None
    seen = _approaches(run, position(limit)) or is_approached(elasticity, point, side, limit)
    return position(limit) if seen else None


def _run(shape: Shape, where: str) -> Array:
    """Return the elasticity at 65 points, even in log t, from where Φ is about 1 to the last usable one."""
    t, _ = elasticities(shape)
    if t.size < 2:
        return np.full(65, math.nan)
    start = t[np.abs(np.log(shape.at("value", t))).argmin()]
    stop = t[0 if where == "zero" else -1]
    if abs(math.log(start) - math.log(stop)) < 0.1:
        start = t[t.size // 2]
    points = np.clip(np.exp(np.linspace(math.log(start), math.log(stop), 65)), t[0], t[-1])
    with np.errstate(all="ignore"):
        return points / shape.at("value", points) * shape.at("slope", points)


def _approaches(run: Array, limit: float) -> bool:
    if limit == math.inf:
        return bool(run[-1] > run[-3] * (1 + 1e-9))
    return bool(abs(run[-1] - limit) <= 0.999 * abs(run[-17] - limit) + 1e-9 * limit)


def _extrapolated(run: Array, where: str) -> Exponent:
    quarter, half, late, last = run[[16, 32, 48, 64]].tolist()
    unknown = Exponent(
        math.nan, math.nan, False, f"The samples of tφ(t)/Φ(t) show no clear trend near {where}."
    )
    steps, noise = np.diff(run[32:]), 1e-7 * last
    if not np.isfinite(run[16:]).all():
        return unknown
    if steps.max() > noise and steps.min() < -noise:
        early, recent = run[16:40], run[40:]
        if recent.max() > 1.02 * early.max() or recent.min() - 1 < 0.9 * (early.min() - 1):
            return unknown
        lower, upper = float(run[16:].min()), float(run[16:].max())
        return Exponent(
            lower, upper, False, f"Samples of tφ(t)/Φ(t) vary from {lower:.4g} to {upper:.4g} near {where}."
        )
    limit = last
    if abs(last - late) > noise:
        # Equal steps in log t: a convergent power of log t gives a ratio below 0.6, and log log t 0.71.
        ratio = (last - late) / (late - half) if late != half else math.inf
        if last > late and ratio > 0.8 and last > 1.05 * half:
            return Exponent(
                math.inf, math.inf, False, f"Samples of tφ(t)/Φ(t) keep growing near {where}, to {last:.4g}."
            )
        if ratio > 0.68:
            return unknown if last > late else unknown._replace(upper=last)
        if ratio > 0.3 and abs(last - half) < abs(half - quarter):
            limit -= (last - half) ** 2 / ((last - half) - (half - quarter))
    limit = 1.0 if limit - 1 < max(0.25 * abs(limit - last), 1e-6) else float(f"{limit:.7g}")
    return Exponent(
        limit, limit, False, f"Samples of tφ(t)/Φ(t) level off at about {limit:.4g} near {where}."
    )
