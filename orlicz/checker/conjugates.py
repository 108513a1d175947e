"""The convex function Φ, its conjugate Φ*(s) = sup over t ≥ 0 of st − Φ(t), and the slope ψ of that.

A constant `offset` near Φ(0) is taken out of Φ, so that the conjugate vanishes outside the plan's support.
"""

from fractions import Fraction
from types import SimpleNamespace

import numpy as np

from .arithmetic import TINY, Array, Range, enclose, joined, up, where
from .certificate import require
from .discs import Analytic, on_discs, times
from .evaluation import derivative, evaluate, range_of
from .expressions import Expression, number, parse

# Φ − c, an abbreviation w, ψ and the conjugate, for Φ = a·tᵖ + bt + c and for Φ = a·t log t + bt + c.
_CLOSED_FORMS = {
    "power": ("a*t^p + b*t", "max((s - b)/(a*p), 0)", "w^(1/(p - 1))", "a*(p - 1)*w^(p/(p - 1))"),
    "entropy": ("a*xlogx(t) + b*t", "exp((s - b)/a - 1)", "w", "a*w"),
}
_POINTS = 2**18  # of the table of any other Φ, whose errors are about the square of their relative distance


class Phi:
    """A power or an entropy, less its `offset`. It is `convex` in that range, and finite up to its `end`."""

    convex, end = Range(0.0, np.inf), np.inf

    def __init__(self, phi: SimpleNamespace) -> None:
        parts = {key: number(value) for key, value in vars(phi).items() if key != "kind"}
        require(Fraction(phi.a) > 0 and Fraction(getattr(phi, "p", 2)) > 1, "phi must have a > 0 and p > 1")
        formula, w, *conjugate = _CLOSED_FORMS[phi.kind]
        self.formula, self.offset = parse(formula, "t", **parts), Fraction(phi.c)
        parts["w"] = parse(w, "s", **parts)
        self._conjugate = [parse(text, **parts) for text in conjugate]

    def largest(self, t: Range) -> Array:
        """Bound Φ from above. At 0 that includes its limit, which a formula such as t/t may not give."""
        values = range_of(self.formula, t=Range(t.lo, np.maximum(t.hi, TINY)))
        return np.where(t.hi <= self.end, values.hi, np.inf)

    def curvature(self, t: Range) -> Range:
        """Enclose Φ″."""
        return range_of(derivative(derivative(self.formula, "t"), "t"), t=t)

    def at(self, s: Range) -> list[Range]:
        """Enclose ψ(s) and Φ*(s)."""
        return evaluate(self._conjugate, {"s": s})

    def on_discs(self, s: Analytic) -> list[Analytic]:
        """Return the ranges and the variations of ψ(s) and Φ*(s)."""
        return evaluate(self._conjugate, {"s": s}, on_discs)


class TabulatedPhi(Phi):
    """Any other formula, by a table of points t₀ < ... < tₙ between which it is proved to be convex.

    For Φ′(t₀) ≤ s ≤ `_steepest`, the supremum in Φ*(s) is attained in [t₀, tₙ], at ψ(s) = (Φ′)⁻¹(s). For
    smaller s, ψ is defined as 0. For larger s, nothing is known.
    """

    def __init__(self, phi: SimpleNamespace) -> None:
        end = Range(np.inf, np.inf) if phi.end == "inf" else enclose(Fraction(phi.end))
        require(0 < 2 * phi.convex_from < phi.convex_to < end.lo, "0 < 2*convex_from < convex_to < end fails")
        given = parse(phi.formula, "t")
        at_zero = range_of(given, t=enclose(0))
        self.offset, self.end = Fraction(at_zero.middle if at_zero.size < np.inf else 0), end.lo
        self.formula = given + -number(self.offset)
        slope, t = derivative(self.formula, "t"), np.geomspace(phi.convex_from, phi.convex_to, _POINTS)

        def table(f: Expression, lo: Array, hi: Array) -> Range:  # in parts, as a long formula takes memory
            return joined(range_of(f, t=Range(*ends)) for ends in np.array_split(np.array([lo, hi]), 32, 1))

        # 1. Between the points, Φ is continuous and its slope increases.
        values, slopes = table(self.formula, t, t), table(slope, t, t)
        curvatures = table(derivative(slope, "t"), t[:-1], t[1:])
        convex = (t[:-1] < t[1:]) & (table(slope, t[:-1], t[1:]).size < np.inf) & (curvatures.lo >= 0)
        require(convex.all(), f"Phi cannot be shown to be convex near t = {t[convex.argmin()]:.3g}")

        # 2. Before the points, Φ lies above one of the tangents. The table starts at that one.
        before = Range(np.float64(0), t[0])
        below = (values + slopes * (before - t)).hi <= range_of(self.formula, t=before).lo
        require(below[:-1].any(), "Phi cannot be shown to be convex near t = 0")
        start = below.argmax()
        self.convex, self._t, self._values = Range(t[start], t[-1]), t[start:], values[start:]
        self._slopes = slopes[start:].moved(np.maximum.accumulate)  # sorted, and still bounds
        self._flatness = enclose(1) / curvatures.hi[start:]  # 1/max Φ″ on each piece

        # 3. Beyond tₙ, a convex Φ has at least the slope at tₙ. Otherwise the range of its slope must tell.
        beyond = Range(t[-1], end.hi)
        least_slope = np.inf if self.curvature(beyond).lo >= 0 else range_of(slope, t=beyond).lo
        self._steepest = min(slopes.lo[-1], least_slope)
        require(self._steepest > self._slopes.hi[0], f"Phi cannot be shown to grow beyond t = {t[-1]:.3g}")

    def at(self, s: Range) -> list[Range]:
        """Enclose ψ(s) and Φ*(s)."""
        t, slopes, last = self._t, self._slopes, len(self._t) - 1
        top = enclose(np.maximum(s.hi, slopes.hi[0]))  # ψ and Φ* increase, so s may be raised into the table
        known = top.hi <= self._steepest
        # For points tᵢ ≤ ψ(s) ≤ tⱼ:  tᵢ + (s − Φ′(tᵢ))/max Φ″ ≤ ψ(s) ≤ tⱼ − (Φ′(tⱼ) − s)/max Φ″.
        i = np.clip(np.searchsorted(slopes.hi, s.lo, "right") - 1, 0, last - 1)
        j = np.clip(np.searchsorted(slopes.lo, top.hi), 1, last)
        lo = np.clip(((enclose(s.lo) - slopes.hi[i]) * self._flatness[i] + t[i]).lo, t[i], t[i + 1])
        hi = np.clip(((top - slopes.lo[j]) * self._flatness[j - 1] + t[j]).hi, t[j - 1], t[j])
        psi = Range(np.where(s.lo >= slopes.hi[0], lo, 0), np.where(known, hi, np.inf))
        # Φ*(s) is at least st − Φ(t) for each t, such as tᵢ and 0, and at most (ψ(s) − t)(s − Φ′(t)) more.
        lower = np.maximum((s * t[i] - self._values[i]).lo, -self.largest(enclose(0)))
        upper = (top * t[i] - self._values[i] + (enclose(hi) - t[i]) * (top - slopes[i])).hi
        return [where(s.hi < slopes.lo[0], enclose(0), psi), Range(lower, np.where(known, upper, np.inf))]

    def on_discs(self, s: Analytic) -> list[Analytic]:
        """Return the ranges and the variations of ψ(s) and Φ*(s).

        Let Φ″ ≥ K on the range of ψ, let s vary by r, and put R = 2r/K. If Φ″ varies by at most K/2 within R
        of t = ψ(s(m)), then z ↦ z − (Φ′(z) − s)/Φ″(t) contracts that disc into itself. Its fixed point is ψ.
        """
        psi, conjugate = self.at(s.values)
        least = np.maximum(self.curvature(psi).lo, 0)
        radius = (enclose(s.variation) * 2 / least).hi
        second = derivative(derivative(self.formula, "t"), "t")
        variation = evaluate([second], {"t": Analytic(psi, radius)}, on_discs)[0].variation
        radius = np.where((2 * variation <= least) & (psi.lo > 0) & (psi.hi < np.inf), radius, np.inf)
        return [Analytic(psi, radius), Analytic(conjugate, times(s.variation, up(psi.hi + radius)))]
