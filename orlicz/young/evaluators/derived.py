"""Evaluators made from other evaluators, by the rules of the calculus."""

# The members are described in `Evaluator`.
# ruff: noqa: D102

import math

import numpy as np

from orlicz.formulas.reader import exact
from orlicz.formulas.vocabulary import substituted
from orlicz.numerics.arrays import Array
from orlicz.young.evaluators.evaluator import ORDERS, Evaluator, Jet, Quantity
from orlicz.young.evaluators.legendre import LegendreEvaluator
from orlicz.young.symbolic.pieces import T


class DualEvaluator(Evaluator):
    """The complementary function of a Young function. Kinks and flat pieces change places."""

    def __init__(self, primal: Evaluator) -> None:
        self.primal = primal
        self.end, self.max_slope, self.noise = primal.max_slope, primal.end, primal.noise
        self.threshold = primal.zero_until

    def inside(self, quantity: Quantity, t: Array) -> Array:
        value, slope, curvature = self.primal.jet(t)
        if quantity == "gap":
            return self.primal.at("value", slope)
        known = {"value": value, "slope": slope, "curvature": curvature}
        return slope - self.threshold if quantity == "rise" else known[quantity]

    def flats(self) -> list[tuple[float, float]]:
        primal = self.primal
        corners = np.array([*primal.kinks(), primal.end])
        before, after = primal.at("slope", corners), primal.at("slope", corners * (1 + 1e-12))
        jumps = [(0.0, primal.threshold), *zip(before.tolist(), after.tolist(), strict=True)]
        return [(a, b) for a, b in jumps if a < b]

    def kinks(self) -> list[float]:
        slopes = (float(self.primal.at("slope", (a + b) / 2)) for a, b in self.primal.flats())
        return [slope for slope in slopes if 0 < slope < self.end]

    def asymptote(self) -> float:
        return float(self.primal.at("value", self.primal.end))

    def jet(self, s: Array) -> Jet:
        t = np.maximum(s, 0)
        slope, curvature = (np.where(s <= 0, 0.0, self.primal.at(q, t)) for q in ("slope", "curvature"))
        return self.primal.at("value", t), slope, curvature


class ScaledEvaluator(Evaluator):
    """k·Φ(a·t), whose conjugate is k·Φ*(s/(k·a))."""

    def __init__(self, base: Evaluator, k: float, a: float) -> None:
        self.base, self._k, self._a = base, k, a
        self.origin, self.end, self.noise = k * base.origin, base.end / a, base.noise
        self.threshold, self.max_slope = k * a * base.threshold, k * a * base.max_slope
        self.start = base.start / a
        self.trusted = (base.trusted[0] / a, base.trusted[1] / a)
        if base.model is not None:
            self.model = exact(k) * substituted(base.model, {T: exact(a) * T})

    def inside(self, quantity: Quantity, t: Array) -> Array:
        order = ORDERS[quantity]
        return self._k * self._a**order * self.base.at(quantity, np.minimum(self._a * t, self.base.end))

    def flats(self) -> list[tuple[float, float]]:
        return [(a / self._a, b / self._a) for a, b in self.base.flats()]

    def kinks(self) -> list[float]:
        return [t / self._a for t in self.base.kinks()]

    def asymptote(self) -> float:
        return self._k * self.base.asymptote()

    def jet(self, s: Array) -> Jet:
        k, a = self._k, self._a
        with np.errstate(all="ignore"):
            value, t, second = self.base.jet(s / (k * a))
            return k * value, t / a, second / (k * a * a)


class ShiftedEvaluator(Evaluator):
    """Φ(t − a), which is ∞ below a > 0. Its conjugate is a·s + Φ*(s)."""

    origin, threshold = math.inf, -math.inf

    def __init__(self, base: Evaluator, a: float) -> None:
        self.base, self.start, self.end = base, a, a + base.end
        self.max_slope, self.noise = base.max_slope, base.noise

    def inside(self, quantity: Quantity, t: Array) -> Array:
        if quantity == "gap":
            return t * self.inside("slope", t) - self.inside("value", t)
        return self.base.at(
            "slope" if quantity == "rise" else quantity, np.minimum(t - self.start, self.base.end)
        )

    def flats(self) -> list[tuple[float, float]]:
        return [(a + self.start, b + self.start) for a, b in self.base.flats()]

    def kinks(self) -> list[float]:
        return [t + self.start for t in self.base.kinks()]

    def asymptote(self) -> float:
        return self.base.asymptote() - self.base.base_value + self.start * self.max_slope

    def jet(self, s: Array) -> Jet:
        value, t, second = self.base.jet(s)
        return value + self.start * s, t + self.start, second


class SumEvaluator(LegendreEvaluator):
    """The sum of two functions."""

    def __init__(self, first: Evaluator, second: Evaluator) -> None:
        self._terms = (first, second)
        self.origin, self.threshold = first.origin + second.origin, first.threshold + second.threshold
        self.end, self.max_slope = min(first.end, second.end), first.max_slope + second.max_slope
        self.start, self.noise = max(first.start, second.start), max(first.noise, second.noise)
        self._rebased = self.base_value - first.base_value - second.base_value
        if first.model is not None and second.model is not None:
            self.model = first.model + second.model
        self.trusted = (max(first.trusted[0], second.trusted[0]), min(first.trusted[1], second.trusted[1]))

    def inside(self, quantity: Quantity, t: Array) -> Array:
        if quantity == "rise" and self.threshold == -math.inf:
            quantity = "slope"
        total = self._terms[0].inside(quantity, t) + self._terms[1].inside(quantity, t)
        return total + self._rebased if quantity == "gap" else total

    def flats(self) -> list[tuple[float, float]]:
        first, second = (term.flats() for term in self._terms)
        return sorted((max(a, c), min(b, d)) for a, b in first for c, d in second if max(a, c) < min(b, d))

    def kinks(self) -> list[float]:
        return sorted({t for term in self._terms for t in term.kinks() if t < self.end})

    def asymptote(self) -> float:
        return sum(term.asymptote() for term in self._terms) + self._rebased


class PositivePartEvaluator(LegendreEvaluator):
    """max(Φ, 0) for a quasi-Young function that is positive beyond `t0` only."""

    def __init__(self, base: Evaluator, t0: float) -> None:
        self._base, self._t0 = base, t0
        self.end, self.max_slope = base.end, base.max_slope
        self.noise, self.trusted, self.model = base.noise, base.trusted, base.model

    def inside(self, quantity: Quantity, t: Array) -> Array:
        values = self._base.inside("slope" if quantity == "rise" else quantity, t)
        return np.where(t > self._t0, values - (self._base.base_value if quantity == "gap" else 0), 0.0)

    def flats(self) -> list[tuple[float, float]]:
        return [(0.0, self._t0), *((max(a, self._t0), b) for a, b in self._base.flats() if b > self._t0)]

    def kinks(self) -> list[float]:
        return [t for t in sorted({self._t0, *self._base.kinks()}) if self._t0 <= t < self.end]

    def asymptote(self) -> float:
        return self._base.asymptote() - self._base.base_value
