"""Conditions (2.1) and (2.2), under which the product of two functions in L^Φ is in L^Φ."""

import math
from collections.abc import Callable

import numpy as np
import sympy

from orlicz.numerics.arrays import Array
from orlicz.numerics.floats import HUGE_FACTOR, TINY, TINY_FACTOR
from orlicz.young.conditions.convexity import is_symbolic, superlinear
from orlicz.young.conditions.exponents import exponent
from orlicz.young.conditions.verdict import Verdict
from orlicz.young.evaluators.evaluator import Evaluator
from orlicz.young.evaluators.normal_forms import monomial, recognize
from orlicz.young.evaluators.validation import is_young, last_zero
from orlicz.young.symbolic.pieces import Piece, Pieces, position

_Bound = Callable[[Array, Array, Array, Array], Array]


def condition_2_1(evaluator: Evaluator, where: str) -> Verdict:
    """Decide whether Φ(xy) ≤ C·Φ(x)·Φ(y)."""
    globally, symbolic = where == "globally", is_symbolic(evaluator)
    if (terms := _powers(evaluator)) is not None:
        reason = "Φ is a sum of powers with positive coefficients, and (xy)^p = x^p·y^p."
        return Verdict(True, True, reason, constants={"C": 1 / min(terms)})
    if (verdict := _beyond_domain(evaluator, where)) is not None:
        return verdict
    zero = last_zero(evaluator)
    if globally and zero and evaluator.end == math.inf:
        reason = f"Φ({zero:g}) = 0, so the right side vanishes where the left does not."
        return Verdict(False, symbolic, reason, (zero, 2 + 2 * zero))
    sampled, worst = _sampled(evaluator, where, lambda x, y, fx, fy: fx * fy, ("C",))
    if evaluator.end == math.inf:
        far = exponent(evaluator, "infinity")
        if far.upper == math.inf:
            return Verdict(False, far.proved, f"The condition implies Δ₂, which fails. {far.reason}", worst)
        near = exponent(evaluator, "zero")
        if globally and near.lower > far.upper * (1 if near.proved and far.proved else 1.01):
            reason = f"Φ(x)·Φ(1/x) tends to 0. {far.reason} {near.reason}"
            return Verdict(False, near.proved and far.proved, reason, worst)
    return sampled


def condition_2_2(evaluator: Evaluator, where: str) -> Verdict:
    """Decide whether Φ is superlinear and Φ(xy) ≤ C₁·x·Φ(y) + C₂·Φ(x)·y."""
    growth = superlinear(evaluator)
    if not growth.holds:
        return Verdict(False, growth.proved, f"Φ is not superlinear: {growth.reason}", None, growth.constants)
    for argument in (_logarithmic, _beyond_domain):
        if (verdict := argument(evaluator, where)) is not None:
            return verdict
    sampled, worst = _sampled(evaluator, where, lambda x, y, fx, fy: x * fy + fx * y, ("C1", "C2"))
    far = exponent(evaluator, "infinity")
    if evaluator.end == math.inf and far.lower > 1:
        reason = f"For x = y it asks that Φ(x²) ≤ C·x·Φ(x), which no power above 1 allows. {far.reason}"
        return Verdict(False, far.proved, reason, worst)
    zero = last_zero(evaluator)
    if where == "globally" and zero > 1 and evaluator.end == math.inf:
        reason = f"Φ({zero:g}) = 0, so the right side vanishes where the left does not."
        return Verdict(False, is_symbolic(evaluator), reason, (zero, zero))
    return sampled


def _beyond_domain(evaluator: Evaluator, where: str) -> Verdict | None:
    if evaluator.end < math.inf and where == "infinity":
        return Verdict(False, is_symbolic(evaluator), f"Φ is ∞ beyond t = {evaluator.end:g}.")
    if 1 < evaluator.end < math.inf:
        x = evaluator.end**0.75
        return Verdict(False, is_symbolic(evaluator), "Φ(xy) is ∞ where Φ(x) and Φ(y) are finite.", (x, x))
    return None


def _powers(evaluator: Evaluator) -> list[float] | None:
    """Return the coefficients of Φ if it is a sum of powers, all positive."""
    if evaluator.pieces is None or not evaluator.pieces.complete or len(evaluator.pieces.parts) > 1:
        return None
    terms = [monomial(term) for term in sympy.Add.make_args(evaluator.pieces.parts[0].expr)]
    coefficients = [position(term[0]) if term else -1 for term in terms]
    return coefficients if min(coefficients) > 0 else None


def _logarithmic(evaluator: Evaluator, where: str) -> Verdict | None:
    """Settle (2.2) for k·t log t + b·t and its positive part, where Φ(xy) = xΦ(y) + Φ(x)y − b·xy."""
    if evaluator.pieces is None or not evaluator.pieces.complete:
        return None
    *first, last = evaluator.pieces.parts
    tail = recognize(Pieces((Piece(sympy.S.Zero, sympy.oo, last.expr),), True))
    if tail is None or tail.normal_form is None or tail.normal_form[0] != "entropy":
        return None
    _, k, b = tail.normal_form
    plain = all(part.expr == 0 for part in first)
    if b >= 0 and plain:
        constants = {"C1": 1.0, "C2": 1.0}
        return Verdict(True, True, "Φ is superlinear, and log xy = log x + log y.", constants=constants)
    if where == "infinity":
        # From here on k log t ≥ 3|b|, so that the factor 2 makes up for the term b·xy.
        start = max(1.0, position(last.start), math.exp(min(3 * abs(b) / k, 700)))
        constants = {"C1": 2.0, "C2": 2.0, "t0": start}
        return Verdict(True, True, "Φ is superlinear, and log xy = log x + log y.", constants=constants)
    return None


def _sampled(
    evaluator: Evaluator, where: str, bound: _Bound, names: tuple[str, ...]
) -> tuple[Verdict, tuple[float, ...]]:
    """Return what a square of samples says, and the pair at which the left side is furthest ahead."""
    start = 0.0 if where == "globally" else max(2.0, 2 * last_zero(evaluator))
    usable = 2.0 ** np.arange(0.5, 300)
    values = np.abs([evaluator.at("value", usable), evaluator.at("value", 1 / usable)])
    known = ((values < HUGE_FACTOR) | (evaluator.end < math.inf)) & (
        (values > TINY_FACTOR) | (last_zero(evaluator) > 0)
    )
    reach = max(int(known[0].sum() if start else known.all(axis=0).sum()), 4) / 2
    exponents = np.sinh(np.linspace(-1, 1, 161) * math.asinh(4 * reach)) / 4
    t = 2.0**exponents if not start else start * 2.0 ** exponents[80:]
    size = np.abs(exponents[-t.size :])
    with np.errstate(all="ignore"):
        value = evaluator.at("value", t)
        left, right = evaluator.at("value", np.outer(t, t)), bound(t[:, None], t, value[:, None], value)
        ratios = np.where(left > 0, left / np.maximum(right, 0), 0.0)
        ratios = np.where(np.isnan(ratios) | (right == math.inf), 0.0, ratios)
        holds_with_one = not (left > right + 1e-9 * (np.abs(left) + np.outer(t, t))).any()
    worst = tuple(float(t[k]) for k in np.unravel_index(ratios.argmax(), ratios.shape))
    if is_young(evaluator) or start:
        largest = [ratios[np.ix_(size <= r, size <= r)].max() for r in (reach / 4, reach / 2, math.inf)]
        return _trend(largest, worst, names, {"t0": start} if start else {}), worst
    if holds_with_one:
        return Verdict(True, False, "It holds at all sampled pairs.", None, dict.fromkeys(names, 1.0)), worst
    return Verdict(None, False, "The sides change sign, and the constant 1 fails at some samples."), worst


def _trend(
    largest: list[float], worst: tuple[float, ...], names: tuple[str, ...], extra: dict[str, float]
) -> Verdict:
    """Judge by the largest ratio of the two sides on three growing squares."""
    small, medium, large = largest
    if large == math.inf or large > 1.3 * medium > 1.69 * small:
        return Verdict(False, False, "The ratio of the two sides keeps growing over the samples.", worst)
    if large > 1.05 * medium:
        return Verdict(None, False, "The ratio of the two sides grows slowly over the samples.")
    constant = float(f"{max(large + 2 * (large - medium), TINY) * 1.01:.3g}")
    reason = "The ratio of the two sides stays bounded over the samples."
    return Verdict(True, False, reason, constants={**dict.fromkeys(names, constant), **extra})
