"""The evaluator of a function whose derivative has endless steps, from `floor` or `ceil`.

φ is integrated by Gauss rules between its jumps, which are located. After `_MOST_STEPS` of them a step
function is replaced by its mean, with a relative error of the order of that number to the power −2.
"""

import math

import numpy as np
import sympy

from orlicz.formulas.operations import unsupported
from orlicz.formulas.vectorized import vectorize
from orlicz.numerics.arrays import Array, Indices
from orlicz.numerics.floats import FEW_EPS, HUGE_FACTOR, TINY
from orlicz.numerics.gauss import gauss_rule
from orlicz.numerics.search import last_where
from orlicz.young.evaluators.evaluator import Jet, Quantity
from orlicz.young.evaluators.legendre import LegendreEvaluator
from orlicz.young.evaluators.validation import Defect, check_increasing
from orlicz.young.symbolic.limits import exact_limit
from orlicz.young.symbolic.pieces import T, position, switch_tests

_MOST_STEPS = 2**16
_GRID = 2.0 ** np.arange(-1000, 1024, 1 / 16)  # on these steps a Gauss rule resolves eᵗ until it overflows
_ORDER = 16
_NOISE = 1e-11  # relative, in φ; a smaller step is no jump
_LISTED = 64  # kinks and flat pieces, those nearest to 1


def has_steps(expr: sympy.Expr) -> bool:
    """Tell whether a formula is finite and has endless steps."""
    return expr.has(sympy.floor, sympy.ceiling) and not expr.has(sympy.oo)


def between_steps(expr: sympy.Expr) -> sympy.Expr:
    """Return the derivative of `expr` where it has no step."""
    steps = {step: sympy.Dummy(real=True) for step in expr.atoms(sympy.floor, sympy.ceiling)}
    slope = expr.xreplace(steps).diff(T).replace(sympy.DiracDelta, lambda *_: sympy.S.Zero)
    return slope.xreplace({constant: step for step, constant in steps.items()})


class SteppedEvaluator(LegendreEvaluator):
    """Φ(t) = ∫₀ᵗ φ for the formula `derivative`."""

    noise = _NOISE

    @np.errstate(all="ignore")
    def __init__(self, derivative: sympy.Expr) -> None:
        self._slope, bend = vectorize(derivative, [T.name]), between_steps(derivative)
        self._curvature = vectorize(bend if unsupported(bend) is None else sympy.S.Zero, [T.name])
        steps = derivative.atoms(sympy.floor, sympy.ceiling)
        self._averaged = vectorize(derivative.xreplace({step: _averaged(step) for step in steps}), [T.name])
        tests = [(step.args[0], _MOST_STEPS) for step in steps] + [
            (test, 0) for test in switch_tests(derivative)
        ]
        self._breaks = np.unique(np.concatenate([np.empty(0), *(_crossings(*test) for test in tests)]))
        self._edges = np.unique(np.r_[0, _GRID, self._breaks])
        middles = self._edges[:-1] / 2 + self._edges[1:] / 2
        if np.isnan(slopes := self._slope(middles)).any():
            raise Defect.undefined(middles[np.isnan(slopes)][0])
        check_increasing(middles, slopes, _NOISE * np.abs(slopes))
        self._integrals = np.r_[0, np.cumsum(self._integral(self._edges[:-1], self._edges[1:]))]
        limits = exact_limit(derivative, sympy.S.Zero, 1), exact_limit(derivative, sympy.oo, -1)
        self.threshold = float(slopes[0]) if limits[0] is None else position(limits[0])
        self.max_slope = math.inf if limits[1] is None else position(limits[1])

    def inside(self, quantity: Quantity, t: Array) -> Array:
        """Evaluate, from the left at a step."""
        if quantity == "value":
            k = np.searchsorted(self._edges, t) - 1
            return self._integrals[k] + self._integral(self._edges[k], t)
        before = t * (1 - FEW_EPS)
        if quantity == "curvature":
            return self._curvature(before)
        if quantity == "gap":
            return t * self._slope(before) - self.inside("value", t)
        return self._slope(before) - (quantity == "rise") * self.base_slope

    def flats(self) -> list[tuple[float, float]]:
        """Return the first stretch and some others between breaks, on which φ is constant."""
        a, b = np.r_[0, self._breaks], np.r_[self._breaks, math.inf]
        low, high = self.at("slope", np.maximum(a * (1 + _NOISE), TINY)), self.at("slope", b * (1 - _NOISE))
        flat = (low == high) & (high < math.inf) & (b > np.maximum(a * (1 + 4 * _NOISE), 1 / HUGE_FACTOR))
        listed = _nearest_to_one(np.where(a > 0, a, 1)[flat])
        return list(zip(a[flat][listed].tolist(), b[flat][listed].tolist(), strict=True))

    def kinks(self) -> list[float]:
        """Return some of the breaks at which φ jumps."""
        t = self._breaks[_nearest_to_one(self._breaks)]
        before, after = (self.at("slope", t * (1 + way * 1e3 * FEW_EPS)) for way in (-1, 1))
        return t[after > before + _NOISE * np.abs(before)].tolist()

    def asymptote(self) -> float:
        """Return the gap just after the last step."""
        return float(self.at("gap", 2 * self._breaks.max(initial=1)))

    def _tabulated(self, x: Array) -> Jet:
        """No table could follow all the kinks, so every point is solved for."""
        return x * math.nan, x * math.nan, x * math.nan

    def _integral(self, a: Array, b: Array) -> Array:
        nodes, weights = gauss_rule(_ORDER)
        return (b - a) * (self._averaged(a[:, None] + (b - a)[:, None] * nodes) @ weights)


def _averaged(step: sympy.Expr) -> sympy.Expr:
    (u,), half = step.args, sympy.Rational(1 if isinstance(step, sympy.ceiling) else -1, 2)
    return sympy.Piecewise((step, abs(u) < _MOST_STEPS), (u + half, True))


def _crossings(test: sympy.Expr, most: int) -> Array:
    """Return the points at which `test` passes a whole number from −`most` to `most`."""
    f = vectorize(test, [T.name])
    levels = np.clip(np.floor(np.nan_to_num(f(_GRID))), -most - 1, most).astype(np.int64)
    counts = np.minimum(
        np.abs(np.diff(levels)), np.maximum(4 * _MOST_STEPS - np.abs(np.diff(levels)).cumsum(), 0)
    )
    k = np.repeat(np.arange(len(counts)), counts)
    level = np.minimum(levels[k], levels[k + 1]) + 1 + np.arange(len(k)) - (np.cumsum(counts) - counts)[k]
    rising = levels[k + 1] > levels[k]
    return last_where(lambda t: np.where(rising, f(t) <= level, f(t) >= level), _GRID[k], _GRID[k + 1])


def _nearest_to_one(t: Array) -> Indices:
    return np.sort(np.argsort(np.abs(np.log(t)), kind="stable")[:_LISTED])
