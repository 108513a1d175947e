"""The conjugate of any evaluator, numerically.

The supremum of st − Φ(t) is taken where φ(t) = s. Solving that equation is accurate and slow, so its
results are kept in a table, in logarithms, where powers are straight lines.
"""

import math
from functools import cached_property

import numpy as np

from orlicz.numerics.arrays import Array
from orlicz.numerics.floats import FEW_EPS, HUGE, LARGEST, SMALLEST
from orlicz.numerics.interpolation_table import InterpolationTable
from orlicz.young.evaluators.evaluator import Evaluator, Jet

_CHUNK = 8192  # points whose temporaries stay in the processor's cache
_OUTWARD = np.array([1, 2, 4, 8, 12, 16, 24, 32, 48, 64, 128, 256, 512, 709.0])
_EDGES = np.concatenate([-_OUTWARD[::-1], [0], _OUTWARD])
_OFFSETS = np.array([-1e-2, -1e-4, -1e-7, -1e-11, 0, 1e-11, 1e-7, 1e-4, 1e-2])
_ACCURACY, _WORST = 3e-13, 1e-3  # of the table: twelve digits, and the least that noise may leave
_CANCELLING = 0.02  # st − Φ(t) below this share of its terms has lost two digits, and the gap takes over
_JUMP = 1e-9  # a relative step of φ between neighbouring floats that is a kink, and not noise


class LegendreEvaluator(Evaluator):
    """An evaluator whose conjugate follows from no rule, and is computed from Φ and φ."""

    @cached_property
    def _table(self) -> InterpolationTable:
        return InterpolationTable(self._logarithms, _EDGES, self._tolerance, most=1024)

    @property
    def _shifted(self) -> bool:
        return math.isfinite(self.threshold)

    def jet(self, s: Array) -> Jet:
        """Read the conjugate from the table, and solve for the points that it leaves out."""
        jet = np.zeros((3, s.size))
        with np.errstate(all="ignore"):
            for start in range(0, s.size, _CHUNK):
                part = s[start : start + _CHUNK]
                active = np.flatnonzero((part > self.threshold) & (part < self.max_slope))
                if active.size:
                    where = active + start if active.size < part.size else slice(start, start + _CHUNK)
                    jet[0, where], jet[1, where], jet[2, where] = self._tabulated(s[where] - self.base_slope)
            if (missing := np.flatnonzero(np.isnan(jet[1]))).size:
                for batch in np.array_split(missing, 1 + missing.size // _CHUNK):
                    jet[:, batch] = exact_jet(self, s[batch] - self.base_slope)
            if not s.max(initial=-math.inf) < self.max_slope:
                self._fill_beyond(jet, s)
            if self.base_value:
                jet[0] -= self.base_value
            if self.origin == math.inf:
                jet[0, s == -math.inf] = -math.inf
        return jet[0], jet[1], jet[2]

    def _tabulated(self, x: Array) -> Jet:
        u = np.log(x) if self._shifted else np.arcsinh(x)
        inner = np.clip(u, _EDGES[0], _EDGES[-1])
        logs, steepness = self._table(inner)
        t, value = np.exp(logs)
        t[inner != u] = math.nan
        second = t * np.maximum(steepness, 0) / (x if self._shifted else np.hypot(1, x))
        second[t == math.inf] = math.inf
        if self.end < math.inf:
            # Rounding must not carry the maximizer to where Φ is infinite.
            t[t > self.end * (1 - 10 * FEW_EPS)] = self.end
        if self.origin == math.inf:
            # This conjugate changes its sign, so it has no logarithm. It feels an error in t to second order.
            value = x * t - self.at("value", t) + self.base_value
        return value, t, second

    def _logarithms(self, u: Array) -> Array:
        value, t, _ = exact_jet(self, np.exp(u) if self._shifted else np.sinh(u))
        return np.log([t, value if self.origin < math.inf else t])

    def _tolerance(self, u: Array) -> Array:
        # An error in φ is larger, relative to the rise, by the ratio of the two.
        magnified = 1 + abs(self.base_slope) * np.exp(-u)
        return np.minimum(_ACCURACY + self.noise * np.minimum(magnified, HUGE), _WORST)

    def _fill_beyond(self, jet: Array, s: Array) -> None:
        jet[:, s >= self.max_slope] = math.inf
        jet[:, np.isnan(s)] = math.nan
        if self.max_slope < math.inf:
            straight_from = next((a for a, b in self.flats() if b == math.inf), math.inf)
            jet[:, s == self.max_slope] = [[self.asymptote()], [straight_from], [math.inf]]
        elif self.end < math.inf:
            jet[1:, s == math.inf] = [[self.end], [0.0]]


def exact_jet(evaluator: Evaluator, x: Array) -> Jet:
    """Return the conjugate plus the base value, and its two derivatives, where the rise should be `x`."""
    low, high = _bracket(evaluator, x)
    rise, curvature, cost = (evaluator.at(quantity, low) for quantity in ("rise", "curvature", "value"))
    slack, gain = x - rise, (x + evaluator.base_slope) * low
    value = gain - cost + evaluator.base_value
    # The definition serves unless it cancels or overflows, as it does where Φ is nearly affine.
    if (lost := ~((value > _CANCELLING * (np.abs(gain) + np.abs(cost))) & (value < math.inf))).any():
        value[lost] = evaluator.at("gap", low[lost]) + (low * slack)[lost]
    least = evaluator.base_value - evaluator.origin
    value = np.where(low == 0, least, np.maximum(value, least))
    at_kink = slack > _JUMP * (np.abs(x) + abs(evaluator.base_slope)) + 4 * curvature * (high - low)
    second = np.where(at_kink | (low == 0) | (low == evaluator.end), 0, 1 / np.abs(curvature))
    overflow = low == LARGEST
    value[overflow | np.isnan(value)] = low[overflow] = second[overflow] = math.inf
    return value, low, second


def _bracket(evaluator: Evaluator, x: Array) -> tuple[Array, Array]:
    """Return neighbouring floats, the last whose rise is below `x` and the next."""
    grid, rises = _ladder(evaluator, x.min(), x.max())
    above = np.searchsorted(rises, x)
    ends = np.clip([above - 1, above], 0, grid.size - 1)
    (low, high), (under, over) = grid[ends], rises[ends]
    low[above == 0] = high[above == 0] = 0
    while (rows := np.flatnonzero(np.nextafter(low, math.inf) < high)).size:
        # Points around the secant's guess close in on a smooth rise, the quartiles on a jump.
        guess = np.nan_to_num((x[rows] - under[rows]) / (over[rows] - under[rows]), nan=0.5)
        quartiles = np.broadcast_to([0, 0.25, 0.5, 0.75, 1], (rows.size, 5))
        fractions = np.sort(np.hstack([np.clip(guess[:, None] + _OFFSETS, 0, 1), quartiles]))
        t = np.minimum(low[rows, None] + fractions * (high - low)[rows, None], high[rows, None])
        rise = evaluator.at("rise", t)
        reached = ~(rise < x[rows, None])
        reached[:, 0], reached[:, -1] = False, True
        each, first = np.arange(rows.size), reached.argmax(axis=1)
        low[rows], high[rows] = t[each, first - 1], t[each, first]
        under[rows], over[rows] = rise[each, first - 1], rise[each, first]
    return low, high


def _ladder(evaluator: Evaluator, least: float, greatest: float) -> tuple[Array, Array]:
    """Return a geometric grid whose rises span `least` to `greatest`, as far as floats allow."""
    top = min(evaluator.end, LARGEST)
    reach = [8, 8]
    while True:
        grid = np.unique(np.clip(2.0 ** np.arange(-reach[0], reach[1] + 0.1, 0.25), SMALLEST, top))
        rises = np.fmax.accumulate(evaluator.at("rise", grid))
        short = [rises[0] >= least and grid[0] > SMALLEST, rises[-1] < greatest and grid[-1] < top]
        if not any(short):
            return grid, rises
        reach = [2 * size if more else size for size, more in zip(reach, short, strict=True)]
