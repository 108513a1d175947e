"""The asymptotics of a callable near 0 and ∞, where its own values are lost to rounding or overflow."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import polynomial

from orlicz.numerics.arrays import Array
from orlicz.numerics.chebyshev import chebyshev_points
from orlicz.young.evaluators.evaluator import ORDERS, Quantity
from orlicz.young.evaluators.noise import DEGREE, Function, NoiseEstimate

_NODES = 96  # so many more than terms that the noise averages out


@dataclass(frozen=True)
class SeriesHead:
    """Φ(t) − Φ(0) as a sum of terms coefficient·(t/edge)^exponent, with increasing exponents."""

    edge: float
    exponents: Array
    coefficients: Array

    @property
    def limit_slope(self) -> float:
        """φ(0+)."""
        if self.exponents.size and self.exponents[0] < 1:
            return math.copysign(math.inf, self.coefficients[0])
        return tidy(self.coefficients[self.exponents == 1].sum() / self.edge, 1e-11)

    def __call__(self, quantity: Quantity, t: Array) -> Array:
        """Evaluate, leaving Φ(0) out of the value."""
        limit, e = self.limit_slope, self.exponents
        order = ORDERS[quantity]
        factors = e - 1 if quantity == "gap" else (np.ones_like(e), e, e * (e - 1))[order]
        total = np.zeros_like(t)
        for exponent, coefficient in zip(e[::-1], (self.coefficients * factors)[::-1], strict=True):
            if coefficient and (exponent != 1 or not math.isfinite(limit)):
                total += coefficient * (t / self.edge) ** (exponent - order)
        total /= self.edge**order
        if math.isfinite(limit) and quantity in ("value", "slope"):
            total += limit * t if quantity == "value" else limit
        return total


@dataclass(frozen=True)
class PowerEnd:
    """The function whose gap is a power of t, and which has the given slope and gap at `edge`.

    It is a·t + c·t^exponent, or a·t + c·t log t for the exponent 1. `limit_slope` is a where that is the
    limit of φ at this end, and infinite otherwise.
    """

    edge: float
    slope: float
    gap: float
    exponent: float
    limit_slope: float

    def __call__(self, quantity: Quantity, t: Array) -> Array:
        """Evaluate, leaving Φ(0) out of the value. The rise is that of a head."""
        logarithm, excess = np.log(t) - math.log(self.edge), self.exponent - 1
        mean_gap = self.gap / self.edge * np.exp(excess * logarithm)
        if quantity in ("gap", "curvature"):
            return mean_gap * t if quantity == "gap" else self.exponent * mean_gap / t
        if math.isfinite(self.limit_slope):
            rise = self.exponent * mean_gap / excess
            mean = self.limit_slope + mean_gap / excess
            slope = self.limit_slope + rise
        else:
            growth = np.expm1(excess * logarithm) / excess if excess else logarithm
            rise = slope = self.slope + self.exponent * (self.gap / self.edge) * growth
            mean = self.slope + self.gap / self.edge * (growth - 1)
        return t * mean if quantity == "value" else rise if quantity == "rise" else slope


def tidy(x: float, tolerance: float) -> float:
    """Return the number of at most six digits that `x` is an estimate of, if there is one."""
    short = float(f"{x:.6g}")
    return short if abs(short - x) <= tolerance * abs(x) else float(x)


def power_head(edge: float, slope: float, gap: float, exponent: float) -> PowerEnd:
    """Return the head through these data, with φ(0+) rounded to 0 or a short number if it is that."""
    mean = slope - gap / edge
    limit = mean - gap / edge / (exponent - 1) if exponent > 1 else -math.inf
    if mean > 0 and limit < 0.02 * mean:
        limit = 0.0
    if math.isfinite(limit):
        limit = tidy(limit, 1e-4 * abs(mean - limit) / abs(mean))
        exponent = 1 + gap / edge / (mean - limit)
    return PowerEnd(edge, slope, gap, exponent, limit)


def series_head(f: Function, estimate: NoiseEstimate, order: int, step: float) -> SeriesHead | None:
    """Return the widest polynomial in t^step that agrees with `f` down to 0, if there is one.

    A fit over a wide interval knows the first terms of the series far better than the values near 0 do,
    if these suffer cancellation as those of cosh t − 1 do.
    """
    cells = estimate.cells
    edges = 2.0 ** np.arange(60, -61, -1)
    edges = edges[(edges > 2 * cells.left[0]) & (edges <= cells.right[-1])]
    if not (edges.size and math.isfinite(estimate.start)):
        return None
    samples = f(edges[:, None] * _nodes() ** (1 / step)) - estimate.start
    t = cells.right[cells.right <= edges[0]]
    values, noise = f(t) - estimate.start, estimate.at(t)
    # Noise that was seen at the foot of the range is there further up too, seen or not.
    allowed = 4 * np.maximum(noise, np.median(noise[:8])) + 1e-11 * np.abs(values)
    for edge, row in zip(edges, samples, strict=True):
        below = t <= edge
        series = _taylor(row, 2 * noise[below][-4:].max())
        if series is None:
            continue
        misfit = polynomial.polyval((t[below] / edge) ** step, series) - values[below]
        if (np.abs(misfit) > allowed[below]).any():
            continue
        exponents: Array = step * np.arange(series.size, dtype=np.float64)
        if not _leads(series, exponents + order, (t[below] / edge) ** step, allowed[below]):
            continue
        if 4 * edge < cells.right[-1] and edge < edges[0]:
            further = f(np.array([4 * edge]))[0] - estimate.start * (1 - order)
            straight = estimate.start if order else 4 * series[exponents == 1].sum()
            if abs(further - straight) < 1e-4 * abs(further):
                return None  # Any function looks affine this closely.
        if order:
            exponents += 1
            series = edge * np.append(estimate.start, series[1:]) / exponents
        return SeriesHead(float(edge), exponents[series != 0], series[series != 0])
    return None


def head_with_stray_power(f: Function, estimate: NoiseEstimate, order: int, step: float) -> SeriesHead | None:
    """Return a series plus the one power that is left far below the noise, as in t^1.1 + cosh t − 1."""
    t = np.array([1e-60, 1e-50, 1e-40])
    values = f(t) - estimate.start
    first, exponent = np.diff(np.log(np.abs(values))) / math.log(1e10)
    # A whole exponent belongs to the series, or is what cancellation has left of it.
    stray_exponent = abs(first - exponent) < 1e-9 < abs(exponent - np.round(exponent)) and exponent > 0
    if estimate.cells.left[0] < t[-1] or not stray_exponent:
        return None
    exponent = tidy(exponent, 1e-9)
    factor = values[-1] / t[-1] ** exponent
    head = series_head(lambda t: f(t) - factor * t**exponent, estimate, order, step)
    if head is None:
        return None
    exponents = np.append(head.exponents, exponent + order)
    stray = factor * head.edge ** (exponent + order) / (exponent + 1) ** order
    distinct, which = np.unique(exponents, return_inverse=True)
    coefficients = np.bincount(which, np.append(head.coefficients, stray))
    return SeriesHead(head.edge, distinct, coefficients.astype(np.float64))


def _leads(series: Array, exponents: Array, x: Array, noise: Array) -> bool:
    """Tell whether the first terms are seen to lead somewhere. Terms that only fit the noise are not."""
    present = np.flatnonzero(series)
    for k in present[: 1 + (exponents[present[:1]] == 1).sum()]:
        term = abs(series[k]) * x**k
        rest = x ** (k + 1) * polynomial.polyval(x, np.append(abs(series[k + 1 :]), 0))
        if not ((term > rest) & (term > 100 * noise)).any():
            return False
    return True


def _nodes() -> Array:
    return chebyshev_points(np.zeros(1), np.ones(1), _NODES)[0, 1:]


@cache
def _design(lowest: int, degree: int) -> tuple[Array, Array, Array]:
    """Return a basis x^lowest·T_k at the nodes, its least-squares inverse, and its monomial coefficients."""
    x, count = _nodes(), degree - lowest + 1
    basis = x[:, None] ** lowest * np.polynomial.chebyshev.chebvander(2 * x - 1, count - 1)
    monomials = np.zeros((degree + 1, count))
    for k in range(count):
        shifted = np.polynomial.Chebyshev.basis(k, domain=[0, 1]).convert(kind=np.polynomial.Polynomial)
        monomials[lowest : lowest + k + 1, k] = shifted.coef
    return basis, np.asarray(np.linalg.pinv(basis), dtype=np.float64), monomials


def _taylor(values: Array, noise: float) -> Array | None:
    """Return the polynomial with fewest terms that fits, so that terms which vanish are exactly 0."""

    def fitted(lowest: int, degree: int) -> Array | None:
        basis, inverse, monomials = _design(lowest, degree)
        weights = inverse @ values
        weights += inverse @ (values - basis @ weights)
        return monomials @ weights if np.abs(basis @ weights - values).max() <= noise else None

    if np.abs(values).max() <= noise:
        return np.zeros(2)
    if fitted(1, DEGREE - 2) is None:
        return None
    degree = next(d for d in range(1, DEGREE) if fitted(1, d) is not None)
    lowest = 1
    while lowest < degree and fitted(lowest + 1, min(degree + 1, DEGREE)) is not None:
        lowest += 1
    # Two more terms than just fit bring the error well below the noise, unless the fit is exact already.
    exact = degree <= 6 and fitted(lowest, degree) is not None
    return fitted(lowest, degree if exact else degree + 2)
