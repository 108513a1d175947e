"""The search for the scaling k of a function at which a norm is read off."""

import math
import warnings
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from orlicz.errors import AccuracyWarning, UndecidedError
from orlicz.numerics.arrays import Array
from orlicz.numerics.floats import TINY
from orlicz.spaces.magnitudes import Magnitude
from orlicz.spaces.reach import Reach
from orlicz.young.functions import QuasiYoungFunction
from orlicz.young.regularizers import power_of

_PROMISED, _USELESS = 1e-9, 1e-4  # relative errors from which a result warns, and is undecided
# The share of tφ(t) − Φ(t) beside a constant in the integrand. It lowers the accuracy asked of a numerical φ.
_SLOPE_SHARE = 1e-4
_LEVEL_TOL = 1e-11  # on the modular, a hundredth of what is promised for the norm
_MINIMUM_TOL = 1e-7  # on the level at Amemiya's minimum, whose error counts only to second order
_FARTHEST = 600  # the logarithm of a scaling, relative to Jensen's, that still leaves room in floats


class _Trial(NamedTuple):
    """At the scaling k: the quantity that is to be 1, the modular of kf, and the modular's error."""

    k: float
    level: float
    modular: float
    error: float


def integral_of(f: Magnitude) -> float:
    """Return the integral of |f|."""
    (value,), (error,) = _integrate(f, lambda t: t)
    return math.inf if value == math.inf else _reported(value, error / max(value, TINY), "integral")


def modular_of(f: Magnitude, phi: QuasiYoungFunction) -> float:
    """Return the integral of Φ(|f|)."""
    if not f.volume:
        return 0.0
    reach = f.reach(phi)
    if _largest_scaling(f, phi, reach) < 1 - 1e-14 or (reach.limit == 1 and not reach.closed):
        return math.inf
    if reach.safe < 1:
        raise _undecided("modular")
    # A quasi-Young function changes sign, so the error is measured against the integral of its size.
    value, error, size = f.modular(phi, 1.0).tolist()
    return value if value == math.inf > error else _reported(value, error / max(size, TINY), "modular")


def luxemburg_of(f: Magnitude, phi: QuasiYoungFunction) -> float:
    """Return 1/k for the largest k with a modular of kf of at most 1."""
    if (plain := _without_search(f, reach := f.reach(phi))) is not None:
        return plain

    def trial(k: float) -> _Trial:
        value, error, _ = f.modular(phi, k)
        return _Trial(k, value, value, error)

    trials = _search(f, phi, reach, trial, _LEVEL_TOL, power_of(phi))
    if not trials:
        return math.inf
    last = trials[-1]
    # The modular is convex in k, so its chords from below bound its slope.
    below = (t for t in trials if t.k < last.k and last.level - t.level > 10 * (t.error + last.error))
    slope = max(((last.level - t.level) / (1 - t.k / last.k) for t in below), default=1.0)
    error = last.error / max(slope, 1) if last.level + last.error > 1 - _LEVEL_TOL else 0.0
    if last.level < 1 - _PROMISED and last.k < _largest_scaling(f, phi, reach):
        # The modular leaps past 1, and the leap is known only as closely as a sure value bounds it.
        above = (
            t for t in trials if t.k > last.k and t.level > 1 and (t.level < math.inf or t.k >= reach.limit)
        )
        sure = [t.k for t in above if t.level - t.error > 1 or t.error == math.inf]
        error = max(error, min(sure, default=math.inf) / last.k - 1)
    return _reported(1 / last.k, error if last.k <= reach.safe else math.inf, "norm")


def amemiya_of(f: Magnitude, phi: QuasiYoungFunction) -> float:
    """Return the least (1 + modular of kf) / k, for a Young function."""
    if p := power_of(phi):
        return luxemburg_of(f, phi) * p / (p - 1) ** (1 - 1 / p)
    if (plain := _without_search(f, reach := f.reach(phi))) is not None:
        return plain

    def columns(t: Array) -> Array:
        t = np.minimum(t, phi.domain_end)
        return np.stack(
            [phi(t), 1 / f.volume + _SLOPE_SHARE * phi._definition.evaluator.at("gap", t)], axis=1
        )

    def trial(k: float) -> _Trial:
        # The quotient falls with k as long as the integral of tφ(t) - Φ(t) is below 1.
        (value, mixed), (error, _) = _integrate(f, lambda t: columns(k * t))
        level = (mixed - 1) / _SLOPE_SHARE if mixed < math.inf else math.inf
        # With linear growth that may never end, but by now the quotient has reached its limit.
        return _Trial(k, 1.0 if value > 1e12 and level < 1 else level, value, error)

    with np.errstate(all="ignore"):
        trials = _search(f, phi, reach, trial, _MINIMUM_TOL, None)
    if not trials:
        return math.inf
    best = min((t for t in trials if t.modular < math.inf), key=lambda t: (1 + t.modular + t.error) / t.k)
    error = math.inf if trials[-1].error == math.inf else best.error / (1 + best.modular)
    if best.k > reach.safe or (
        trials[-1].level < 0.99 and any(t.error == math.inf and t.level < 1 for t in trials)
    ):
        error = math.inf
    if reach.limit < math.inf:
        # Part of the integral may lie deeper than plain quadrature reaches.
        checked, doubt, _ = f.modular(phi, best.k)
        error = max(error, (abs(checked - best.modular) + doubt) / (1 + best.modular))
    return _reported(float((1 + best.modular) / best.k), error, "norm")


def _without_search(f: Magnitude, reach: Reach) -> float | None:
    """Return a norm that is 0 or ∞. A formula that is 0 in floats may still have a singularity."""
    if not f.volume or (f.mean == 0 and reach.limit == math.inf):
        return 0.0
    if reach.limit and not reach.safe:
        raise _undecided("norm")
    return None if reach.limit else math.inf


def _search(
    f: Magnitude,
    phi: QuasiYoungFunction,
    finite: Reach,
    trial: Callable[[float], _Trial],
    tol: float,
    degree: float | None,
) -> list[_Trial]:
    """Solve level = 1 by secants in logarithms, within a bracket. `degree` is that of a homogeneous level.

    Return the trials with the answer last, or none if every scaling diverges.
    """
    cap = _largest_scaling(f, phi, finite)
    # By Jensen's inequality the modular is at least 1 here.
    start = _inverse(phi, 1 / f.volume) / f.mean if f.mean else cap
    if not 0 < start < math.inf:
        raise UndecidedError("The norm is out of the range of floats. Rescale the function or the domain.")
    top = math.log(cap / start)
    u, low, high, slope, reach = min(0.0, top), -math.inf, math.inf, 2.0, 1.0
    trials: list[_Trial] = []
    known, widths, inner = None, [math.inf] * 3, None
    for _ in range(200):
        k = cap if u == top else start * math.exp(u)
        trials.append(now := trial(k) if k < cap or finite.closed else _Trial(k, math.inf, math.inf, 0))
        if now.modular == math.inf > now.error and finite.all_or_nothing:
            return []
        if degree and 0 < now.level < math.inf:
            return [_Trial(now.k / now.level ** (1 / degree), 1.0, 1.0, now.error / now.level / degree)]
        undecided = now.error == math.inf
        if undecided and finite.all_or_nothing:
            break
        gap = math.inf if undecided else math.log(now.level) if now.level > 0 else -math.inf
        if abs(gap) <= max(tol, min(now.error, 1e-6) / 4) or (u == top and gap < 0):
            return trials
        low, high, inner = (low, u, inner) if gap > 0 else (u, high, now)
        if inner and high - low < 1e-13 * max(1, abs(u)):
            return [*trials, inner]
        guess, reach = u - math.copysign(reach, gap), 2 * reach
        if math.isfinite(gap):
            slope = (gap - known[1]) / (u - known[0]) if known else slope
            known = u, gap
            if slope > 0 and abs(gap) < slope * 8 * reach:
                guess = u - gap / slope
        widths.append(high - low)
        if widths[-1] < math.inf and (not low < guess < high or widths[-1] > widths[-4] / 2):
            guess = (low + high) / 2
        u = min(guess, top)
        if abs(u) > _FARTHEST:
            break
    raise _undecided("norm")


@lru_cache(maxsize=64)
def _inverse(phi: QuasiYoungFunction, level: float) -> float:
    return phi.inverse(level)


def _largest_scaling(f: Magnitude, phi: QuasiYoungFunction, reach: Reach) -> float:
    """Return the k beyond which the modular is infinite."""
    if phi.domain_end == math.inf or not reach.limit or not f.supremum:
        return reach.limit
    return phi.domain_end / f.supremum


def _integrate(f: Magnitude, g: Callable[[Array], Array]) -> tuple[Array, Array]:
    with np.errstate(all="ignore"):
        return f.integrate(g)


def _reported(value: float, error: float, what: str) -> float:
    if not error < _USELESS:
        raise _undecided(what)
    if error > _PROMISED:
        unit = 10.0 ** math.floor(math.log10(error))
        bound = math.ceil(error / unit) * unit
        message = f"The {what} {value:.10g} may have a relative error of up to {bound:.1g}."
        warnings.warn(message, AccuracyWarning, stacklevel=4)
    return float(value)


def _undecided(what: str) -> UndecidedError:
    return UndecidedError(
        f"The {what} could not be established, nor that it is infinite: the integral is too close to "
        "divergence, or too rough. Singularities are resolved best at x = 0, and in a formula."
    )
