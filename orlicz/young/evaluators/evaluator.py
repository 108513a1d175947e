"""What the numerical side needs to know of a convex function on [0, ∞)."""

import math
from typing import Literal

import numpy as np
import sympy

from orlicz.numerics.arrays import Array
from orlicz.numerics.floats import HUGE, LARGEST, SMALLEST, SQUARABLE, TINY
from orlicz.numerics.search import last_where
from orlicz.young.symbolic.pieces import Pieces, position

Quantity = Literal["value", "slope", "curvature", "rise", "gap"]
Jet = tuple[Array, Array, Array]
NormalForm = tuple[str, float, float]
# How often Φ is differentiated for each quantity, which tells how that scales with t.
ORDERS: dict[Quantity, int] = {"value": 0, "gap": 0, "slope": 1, "rise": 1, "curvature": 2}


class Evaluator:
    """The values of a convex function Φ, its derivative φ and the limits of both.

    Besides Φ, φ and φ′ an evaluator evaluates two differences that the conjugate is made of, since forming
    them afterwards would cancel digits: the *rise* φ(t) − φ(0+), which is φ(t) if φ(0+) = −∞, and the
    *gap* tφ(t) − Φ(t) + Φ(0), with a constant in place of Φ(0) = ∞. At a kink φ is the left derivative.
    """

    origin = 0.0  # Φ(0)
    exact_origin: sympy.Expr | None = None
    threshold = 0.0  # φ(0+)
    start, end = 0.0, math.inf  # Φ = ∞ outside
    max_slope = math.inf  # the limit of Φ(t)/t
    noise = 0.0  # the error of φ relative to φ, where it exceeds rounding
    trusted = (SMALLEST, LARGEST)  # outside this range the values are extrapolated
    last_known_slope = math.inf  # beyond it the conjugate rests on extrapolation
    normal_form: NormalForm | None = None
    pieces: Pieces | None = None
    # A formula from which growth is read: Φ itself, or tφ(t), which lies between Φ(t) and Φ(2t).
    model: sympy.Expr | None = None

    def inside(self, quantity: Quantity, t: Array) -> Array:
        """Evaluate at a flat array of finite points with 0 < t ≤ end."""
        raise NotImplementedError

    def flats(self) -> list[tuple[float, float]]:
        """Return the intervals on which Φ is affine."""
        return []

    def kinks(self) -> list[float]:
        """Return the points between 0 and `end` at which φ jumps."""
        return []

    def joints(self) -> Array:
        """Return the points at which φ is known to jump or bend."""
        stops = [position(part.stop) for part in self.pieces.finite] if self.pieces else []
        return np.array([*self.kinks(), *np.ravel(self.flats()), *stops])

    def asymptote(self) -> float:
        """Return the limit of the gap, for a function with a finite `max_slope`."""
        raise NotImplementedError

    def jet(self, s: Array) -> Jet:
        """Return the conjugate and its first two derivatives at a flat array."""
        raise NotImplementedError

    @property
    def base_slope(self) -> float:
        """What the rise is measured from."""
        return self.threshold if math.isfinite(self.threshold) else 0.0

    @property
    def base_value(self) -> float:
        """What the gap is measured from."""
        return self.origin if math.isfinite(self.origin) else 0.0

    def at(self, quantity: Quantity, t: Array | float) -> Array:
        """Evaluate anywhere. Φ is ∞ to the left of 0, as it is to the right of `end`."""
        t = np.asarray(t, dtype=np.float64)
        flat = t.ravel()
        with np.errstate(all="ignore"):
            within = (flat > 0) & (flat <= min(self.end, LARGEST))
            if within.all():
                return self.inside(quantity, flat).reshape(t.shape)
            result = np.where(np.isnan(flat), math.nan, math.inf)
            result[within] = self.inside(quantity, flat[within])
            if (zero := flat == 0).any():
                result[zero] = self._at_zero(quantity)
            if quantity == "slope":
                result[flat < 0] = -math.inf
                result[flat == math.inf] = self.max_slope
        return result.reshape(t.shape)

    def level(self, y: Array) -> Array:
        """Return the last t with Φ(t) ≤ y, for y ≥ 0."""
        t = last_where(lambda t: self.at("value", t) <= y, np.zeros_like(y), min(self.end, LARGEST))
        if self.origin == 0 and self.threshold >= 0:
            # Values that underflow are not zeros.
            t = np.where(y == 0, self.zero_until, t)
        return np.where(np.isnan(y), math.nan, np.where(t == LARGEST, math.inf, t))

    @property
    def zero_until(self) -> float:
        """The end of the interval from 0 on which φ vanishes, or 0."""
        return next((b for a, b in self.flats() if a == 0), 0.0) if self.threshold == 0 else 0.0

    def _at_zero(self, quantity: Quantity) -> float:
        if quantity != "curvature":
            known = {"value": self.origin, "slope": self.threshold, "rise": self.threshold - self.base_slope}
            return known.get(quantity, 0.0)
        near, nearer = self.inside("curvature", np.array([1 / SQUARABLE, TINY]))
        return float(nearer) if math.isclose(near, nearer) else math.inf if nearer > near else 0.0


def sample_points(low: float, high: float) -> Array:
    """Return points between `low` and `high` for checks, dense at moderate scales and near `high`."""
    exponents = [np.arange(-1000, 1001, 2.0), np.arange(-40, 40, 1 / 16), np.arange(-12, 12, 1 / 256)]
    below_high = high * np.concatenate([np.linspace(0, 1, 257), 1 - 2.0 ** -np.arange(9, 30)])
    t = np.unique(np.concatenate([2.0 ** np.concatenate(exponents), below_high if high < HUGE else []]))
    t = t[(t > low) & (t <= high)]
    return t[np.diff(t, append=math.inf) > 1e-10 * t]
