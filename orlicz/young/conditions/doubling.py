"""Δ₂, ∇₂ and the indices.

For a convex function, Δ₂ says that the elasticity tφ(t)/Φ(t) stays bounded, and ∇₂ that it stays away from 1.
"""

import math

import numpy as np

from orlicz.numerics.arrays import Array
from orlicz.young.conditions.exponents import Exponent, elasticities, exponent
from orlicz.young.conditions.verdict import SAMPLED_CONSTANTS, Verdict
from orlicz.young.evaluators.evaluator import Evaluator
from orlicz.young.evaluators.validation import last_zero
from orlicz.young.symbolic.growth import ends_in


def delta2(evaluator: Evaluator, where: str) -> Verdict:
    """Decide whether Φ(2t) ≤ C·Φ(t)."""
    ends = _ends(evaluator, where)
    if failing := [end for end in ends.values() if end.upper == math.inf]:
        end = max(failing, key=lambda end: end.proved)
        witness = _steep_point(evaluator, next(name for name in ends if ends[name] is end))
        return Verdict(False, end.proved, f"{end.reason} So Φ(2t)/Φ(t) is unbounded.", witness)
    if any(math.isnan(end.upper) for end in ends.values()):
        return Verdict(None, False, _reasons(ends))
    t0, t = _range(evaluator, where, 2)
    reason = f"{_reasons(ends)} So Φ(2t)/Φ(t) is bounded."
    constant = max(2.0 ** min(end.upper, 1023) for end in ends.values())
    if not _is_power(evaluator):
        constant, reason = max(constant, _largest_doubling(evaluator, t)), reason + SAMPLED_CONSTANTS
    return Verdict(True, all(end.proved for end in ends.values()), reason, None, {"C": constant, "t0": t0})


def nabla2(evaluator: Evaluator, where: str) -> Verdict:
    """Decide whether Φ(ℓt) ≥ 2ℓ·Φ(t) for some ℓ > 1."""
    ends = _ends(evaluator, where)
    if failing := [end for end in ends.values() if end.lower == 1]:
        end = max(failing, key=lambda end: end.proved)
        t, _ = elasticities(evaluator)
        witness = float(t[0 if ends.get("zero") is end else -1]) if t.size else None
        reason = f"{end.reason} So Φ(ℓt)/Φ(t) comes close to ℓ for every ℓ."
        return Verdict(False, end.proved and end.sharp, reason, witness)
    if any(math.isnan(end.lower) for end in ends.values()):
        return Verdict(None, False, _reasons(ends))
    t0, t = _range(evaluator, where, 1)
    points, elasticity = elasticities(evaluator)
    least = min(end.lower for end in ends.values())
    reason = f"{_reasons(ends)} So Φ grows faster than a power above 1."
    if not _is_power(evaluator):
        # Φ(t)/t^least increases on the range, which gives ℓ^least ≥ 2ℓ for this ℓ.
        least, reason = (
            min(least, elasticity[np.isin(points, t)].min(initial=1e3)),
            reason + SAMPLED_CONSTANTS,
        )
    factor = 2.0 ** (1 / (least - 1)) if least > 1.001 else math.inf
    if factor == math.inf and not _is_power(evaluator):
        factor = _least_factor(evaluator, t)
    if where == "zero" and t0 > evaluator.zero_until and not _is_power(evaluator):
        t0 = max(t0 / factor, evaluator.zero_until)
    return Verdict(
        True, all(end.proved for end in ends.values()), reason, None, {"l": float(factor), "t0": t0}
    )


def indices(evaluator: Evaluator, where: str) -> Verdict:
    """Return the Matuszewska–Orlicz indices at an end, or Simonenko's over all t."""
    ends = _ends(evaluator, where)
    values = [value for end in ends.values() for value in end[:2]]
    if any(map(math.isnan, values)):
        return Verdict(None, False, _reasons(ends))
    proved, reason = all(end.proved for end in ends.values()), _reasons(ends)
    if where == "globally" and not _is_power(evaluator):
        elasticity = elasticities(evaluator)[1]
        extremes = [elasticity.min(), elasticity.max()] if elasticity.size else []
        values += [float(f"{value:.9g}") for value in extremes]
        proved, reason = False, f"{reason} In between it was sampled."
    elif not all(end.sharp for end in ends.values()):
        proved, reason = False, f"{reason} The indices lie in this range."
    return Verdict(True, proved, reason, None, {"lower": min(values), "upper": max(values)})


def _ends(evaluator: Evaluator, where: str) -> dict[str, Exponent]:
    return {end: exponent(evaluator, end) for end in ends_in(where)}


def _reasons(ends: dict[str, Exponent]) -> str:
    return " ".join(end.reason for end in ends.values())


def _is_power(evaluator: Evaluator) -> bool:
    return evaluator.normal_form is not None and evaluator.normal_form[0] == "power"


def _range(evaluator: Evaluator, where: str, room: float) -> tuple[float, Array]:
    """Return t₀ and the samples on its side. Near zero, `room`·t₀ stays within the domain."""
    t = elasticities(evaluator)[0]
    if where == "globally" or (where == "infinity" and _is_power(evaluator)):
        return 0.0, t
    positive_from = last_zero(evaluator)
    if where == "zero":
        t0 = positive_from or min(1.0, evaluator.end / (2 * room), float(evaluator.level(np.array(1.0))))
        return t0, t[t <= t0]
    # Beyond the last kink or flat piece, a function has settled into its final growth.
    t0 = min(
        max(1.0, 2 * positive_from, *(2 * b for _, b in evaluator.flats() if b < math.inf)), evaluator.end
    )
    return t0, t[t >= t0]


def _doubling(evaluator: Evaluator, t: Array) -> Array:
    with np.errstate(all="ignore"):
        return evaluator.at("value", 2 * t) / evaluator.at("value", t)


def _largest_doubling(evaluator: Evaluator, t: Array) -> float:
    """Return the largest sampled ratio, rounded up to cover the gaps between samples."""
    corners = np.outer(evaluator.kinks(), [0.5, 1]).ravel()
    corners = corners[(corners >= t.min(initial=math.inf)) & (corners <= t.max(initial=0))]
    ratios = _doubling(evaluator, np.append(t, corners))
    largest = ratios[np.isfinite(ratios)].max(initial=2)
    short = float(f"{largest:.3g}")
    return short if math.isclose(short, largest, rel_tol=1e-11) else float(f"{largest * 1.001:.4g}")


def _least_factor(evaluator: Evaluator, t: Array) -> float:
    """Search for ℓ directly, for a function with a linear stretch."""
    with np.errstate(all="ignore"):
        for factor in 2.0 ** np.arange(1, 200):
            if (evaluator.at("value", factor * t) >= 2 * factor * evaluator.at("value", t)).all():
                return float(factor)
    return math.inf


def _steep_point(evaluator: Evaluator, where: str) -> float | None:
    """Return a point at which Φ(2t) exceeds a million times Φ(t), or else the sample that comes nearest."""
    if where == "infinity" and evaluator.end < math.inf:
        return 0.75 * evaluator.end
    positive_from = last_zero(evaluator)
    if where == "zero" and positive_from:
        return 0.75 * positive_from
    t = elasticities(evaluator)[0]
    if not t.size:
        return None
    t = t[t >= min(max(1, 2 * positive_from), t[-1])] if where == "infinity" else t[t <= max(1, t[0])][::-1]
    ratios = np.nan_to_num(_doubling(evaluator, t))
    return float(t[np.argmax(ratios > 1e6) if ratios.max() > 1e6 else ratios.argmax()])
