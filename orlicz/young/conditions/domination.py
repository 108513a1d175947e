"""Whether Φ dominates Ψ: Ψ(t) ≤ Φ(Kt) for some K. Near infinity, that is L^Φ ⊂ L^Ψ on a bounded domain.

By convexity a constant factor can be moved into K, so it is enough that Ψ(t)/Φ(Kt) is bounded. Both are Young
functions here.
"""

import math

import numpy as np

from orlicz.numerics.arrays import Array
from orlicz.numerics.floats import FEW_EPS
from orlicz.young.closed_forms import model_of
from orlicz.young.conditions.convexity import has_model
from orlicz.young.conditions.exponents import exponent
from orlicz.young.conditions.verdict import SAMPLED_CONSTANTS, Verdict
from orlicz.young.evaluators.derived import DualEvaluator
from orlicz.young.evaluators.evaluator import Evaluator
from orlicz.young.symbolic.growth import ends_in, outgrows

_LEVELS = 10.0 ** np.r_[0:10:0.05, 10:281]  # of Φ and Ψ, at which their inverses are compared
_SAMPLED_MARGIN = 1.1  # by which indices from samples must differ to count
# Over the last half of the levels, a dilation that grows less has settled, and one that grows more has not.
_SETTLED, _GROWING = 1.002, 1.25


def dominates(big: Evaluator, small: Evaluator, where: str) -> Verdict:
    """Decide whether small(t) ≤ big(Kt) near an end, or for all t, which takes no more than both ends."""
    ends = {end: _at_end(big, small, end) for end in ends_in(where)}
    for outcome in (False, None):
        if found := [verdict for verdict in ends.values() if verdict.holds is outcome]:
            return max(found, key=lambda verdict: verdict.proved)
    dilation = max(_dilations(big, small, end).max(initial=0) for end in ends) or 1.0
    short = float(f"{dilation:.3g}")
    constants = {"K": short if math.isclose(short, dilation) else float(f"{dilation * 1.01:.3g}")}
    constants["t0"] = 0.0 if where == "globally" else float(small.level(np.ones(())))
    reason = " ".join(verdict.reason for verdict in ends.values()) + SAMPLED_CONSTANTS
    return Verdict(True, all(verdict.proved for verdict in ends.values()), reason, None, constants)


def both_ways(above: Verdict, below: Verdict, where: str) -> Verdict:
    """Return the verdict on equivalence, from those on Φ dominating Ψ and on Ψ dominating Φ."""
    parts = {"dominates": above, "dominated": below}
    if above.holds and below.holds:
        constants = {"K": max(above.constants["K"], below.constants["K"])}
        # Φ(t/K) ≤ Ψ(t) is the second inequality at t/K.
        ranges = above.constants["t0"], below.constants["t0"] * constants["K"]
        constants["t0"] = min(ranges) if where == "zero" else max(ranges)
        reason = f"Each dominates the other.{SAMPLED_CONSTANTS}"
        return Verdict(True, above.proved and below.proved, reason, None, constants, parts)
    for part, which in ((above, "Φ does not dominate Ψ"), (below, "Ψ does not dominate Φ")):
        if part.holds is False:
            return Verdict(False, part.proved, f"{which}.", parts=parts)
    return Verdict(None, False, (above if above.holds is None else below).reason, parts=parts)


def _at_end(big: Evaluator, small: Evaluator, where: str) -> Verdict:
    if isinstance(big, DualEvaluator) and isinstance(small, DualEvaluator):
        found = _at_end(small.primal, big.primal, where)
        return Verdict(
            found.holds, found.proved, f"Complementary functions are ordered in reverse. {found.reason}"
        )
    if (found_early := _by_extremes(big, small, where)) is not None:
        return found_early
    if None in (big.model, small.model) and (by_indices := _by_indices(big, small, where)) is not None:
        return by_indices
    models = model_of(big), model_of(small)
    if models[0] is None or models[1] is None:
        return _by_samples(big, small, where)
    if (holds := outgrows(models[0], models[1], where)) is None:
        return Verdict(None, False, f"The two formulas could not be compared near {where}.")
    return Verdict(
        holds, True, f"Ψ(t)/Φ(Kt) is {'bounded for some' if holds else 'unbounded for every'} K near {where}."
    )


def _by_extremes(big: Evaluator, small: Evaluator, where: str) -> Verdict | None:
    """Settle the cases in which one function is as large or as small as a Young function can be."""
    cases = [
        (big.end < math.inf, big, True, "Φ is ∞ from some point on."),
        (small.end < math.inf, None, False, "Ψ is ∞ from some point on, and Φ is finite."),
        (small.max_slope < math.inf, small, True, "Ψ grows linearly, and no Young function grows less."),
    ]
    if where == "zero":
        cases = [
            (small.zero_until > 0, small, True, "Ψ vanishes near 0."),
            (big.zero_until > 0, None, False, "Φ vanishes near 0, and Ψ does not."),
            (big.threshold > 0, big, True, "Φ is linear near 0, and no Young function is larger there."),
        ]
    for applies, which, holds, reason in cases:
        if applies:
            return Verdict(holds, all(map(has_model, [which] if which else [big, small])), reason)
    return None


def _by_indices(big: Evaluator, small: Evaluator, where: str) -> Verdict | None:
    first, second = exponent(big, where), exponent(small, where)
    proved = first.proved and second.proved
    for steeper, other in ((first, second), (second, first)):
        if steeper.lower > other.upper * (1 + FEW_EPS if proved else _SAMPLED_MARGIN):
            indices = f"Φ has indices from {first.lower:.6g} to {first.upper:.6g}, Ψ from {second.lower:.6g}"
            holds = (steeper is first) == (where == "infinity")
            return Verdict(holds, proved, f"Near {where}, {indices} to {second.upper:.6g}.")
    return None


def _by_samples(big: Evaluator, small: Evaluator, where: str) -> Verdict:
    needed = _dilations(big, small, where)
    levels = np.log(_LEVELS[: len(needed)])
    if len(needed) > len(_LEVELS) / 2:
        growth = needed.max() / needed[levels <= levels[-1] / 2].max()
        if growth < _SETTLED:
            return Verdict(True, False, f"One K serves at all samples near {where}.")
        if growth > _GROWING:
            return Verdict(False, False, f"The K that is needed keeps growing over the samples near {where}.")
    return Verdict(None, False, f"The K that is needed grows slowly over the samples near {where}.")


def _dilations(big: Evaluator, small: Evaluator, where: str) -> Array:
    """Return Φ⁻¹/Ψ⁻¹ on the levels from 1 towards an end, as far as both functions are known."""
    above, below = (f.level(_LEVELS if where == "infinity" else 1 / _LEVELS) for f in (big, small))
    known = [(t > f.trusted[0]) & (t <= f.trusted[1]) for f, t in ((big, above), (small, below))]
    usable = np.logical_and.accumulate(known[0] & known[1])
    return above[usable] / below[usable]
