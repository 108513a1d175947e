"""The singular points of a formula, and the integral of Φ(k|f|) beside them, from the formula.

At the distance 1/t from such a point the integrand is compared with 1/(t log t log log t ⋯), the border of
convergence, by its series. Where floats cannot reach the bulk of the integral, mpmath takes it in L = log t.
"""

import math
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import sympy

from orlicz.formulas.enclosures.enclosure import enclosure_of
from orlicz.formulas.germs.germ import Germs, at_infinity
from orlicz.formulas.germs.scale import iterated_log, merged
from orlicz.formulas.precise import context, evaluate
from orlicz.formulas.reader import exact
from orlicz.formulas.vocabulary import substituted
from orlicz.geometry.boxes import Box
from orlicz.numerics.arrays import Array
from orlicz.numerics.floats import EPS, HUGE, TINY
from orlicz.numerics.intervals import Intervals
from orlicz.quadrature.fields import Field, variable_names
from orlicz.spaces.reach import Reach
from orlicz.young.symbolic.pieces import T

_K = sympy.Symbol("_k", positive=True)
_BORDER = tuple((iterated_log(j), sympy.S.One) for j in range(2, 8))  # the logarithm of log t · log log t ⋯
_MOST_POINTS = 8
_NEAR = 1e-12  # of a coordinate or the extent; a located point is this near to the one that was meant
_BITS = 400  # e^(−L) times e^(kL) keeps its digits up to the last depth
_DEPTHS = np.exp(np.arange(2, 92, 0.5))  # of L, up to 1e40
_NEGLIGIBLE = 1e-13


class Singularity(NamedTuple):
    """The `size` of a function at the distance 1/`T` from `place`, and its measure's `weight` in log T."""

    place: float | None  # on a line
    side: int
    size: sympy.Expr
    weight: sympy.Expr


def singularities_of(field: Field, weight: sympy.Expr) -> list[Singularity] | None:
    """Return all points at which a formula is unbounded, or None if some are not found exactly.

    In several dimensions it must depend on one coordinate of a box, or on the distance from one inner point.
    """
    expr, domain = field.expr, field.domain
    symbols = sympy.symbols(variable_names(domain.dim), real=True)
    if expr is None:
        return None
    used = [k for k, x in enumerate(symbols) if expr.has(x) or weight.has(x)]
    if len(used) != 1 or not isinstance(domain, Box):
        return _radial(field, expr, symbols) if weight.is_number else None
    x, (a, b), found = symbols[used[0]], domain.bounds[used[0]], []
    places = np.unique(
        np.concatenate([[a, b], *(at for axis, at in field.features.breaks if axis == used[0])])
    )
    reach = _NEAR * np.maximum(np.abs(places), b - a)
    boxes = [Intervals(np.maximum(places - reach, a), np.minimum(places + reach, b))]
    suspects = places[~np.broadcast_to(enclosure_of(expr, (x.name,))(boxes).bounded, places.shape)]
    if len(suspects) > _MOST_POINTS:
        return None
    for place in suspects[np.diff(suspects, prepend=-np.inf) > reach.max()].tolist():
        sides = [side for side, end in ((1, b), (-1, a)) if abs(place - end) > reach.max()]
        for point in _meant(place):
            germs = [[substituted(f, {x: point + side / T}) for f in (expr, weight / T)] for side in sides]
            sizes = [_unbounded_size(f) for f, _ in germs]
            if None not in sizes and (any(sizes) or place == 0):
                break
        else:
            return None
        where = place if domain.dim == 1 else None
        found += [
            Singularity(where, s, size, g[1]) for s, size, g in zip(sides, sizes, germs, strict=True) if size
        ]
    return [point for point in found if not _vanishes(point.weight)]


def _vanishes(weight: sympy.Expr) -> bool | None:
    return at_infinity(lambda germs: germs.branch(weight) == 0, T)


def _meant(place: float) -> Iterator[sympy.Expr]:
    """Yield the short constants that a located point may stand for."""
    for form, value in (
        (lambda c: c, place),
        (lambda c: c * sympy.pi, place / math.pi),
        (sympy.sqrt, place**2),
    ):
        for short in (exact(value).limit_denominator(1000), exact(float(f"{value:.11g}"))):
            if math.isclose(float(short), value, rel_tol=_NEAR):
                yield form(short) * (-1 if place < 0 < short else 1)


def _radial(field: Field, expr: sympy.Expr, symbols: list[sympy.Symbol]) -> list[Singularity] | None:
    """Return the singularity of a function of the distance from a point, if it is bounded elsewhere."""
    points = np.reshape(field.features.points, (-1, len(symbols)))
    if (
        not len(points)
        or np.ptp(points, axis=0).max() > _NEAR**0.5
        or not field.domain.contains(points[:1])[0]
    ):
        return None
    centre = [exact(round(float(c), 6)) for c in points[0]]
    first, *others = symbols
    moved = expr.xreplace({x: x + c for x, c in zip(symbols, centre, strict=True)})
    profile = moved.xreplace({first: sympy.sqrt(T**-2 - sum(x**2 for x in others))})
    if moved.xreplace({first: -first}) != moved or profile.free_symbols != {T}:
        return None
    distances = np.ptp(field.domain.bounds, axis=1).sum() * np.geomspace(_NEAR, 1, 2000)
    inside = distances[:-1] < np.linalg.norm(np.abs(field.domain.bounds - points[0][:, None]).max(axis=1))
    values = enclosure_of(profile, (T.name,))([Intervals(1 / distances[1:], 1 / distances[:-1])])
    if (np.isinf(values.magnitude) & inside).any() or not (size := _unbounded_size(profile)):
        return None
    return [Singularity(None, 1, size, T ** -len(symbols))]


def _unbounded_size(f: sympy.Expr) -> Any:
    """Return |f| if it tends to ∞ with `T`, False if it is bounded, and None if that is unknown."""

    def size(germs: Germs) -> Any:
        series = germs(germs.branch(f))
        if series.size is None or germs.compare(series.size, ()) <= 0:
            return False
        return germs.eventual_sign(series) and sympy.Abs(f, evaluate=False)

    return at_infinity(size, T)


@lru_cache(maxsize=64)
def exact_reach(point: Singularity, model: sympy.Expr) -> Reach | None:
    """Return the critical scaling at one singularity, for the function Φ with this `model`."""
    if (tail := at_infinity(lambda germs: germs.branch(model), T)) is None:
        return None

    def excess(germs: Germs, k: sympy.Expr) -> sympy.Expr:
        """Return a coefficient that is negative if the integral converges, and positive if not."""
        if tail is sympy.oo:
            return sympy.S.One
        integrand = substituted(tail, {T: k * germs.branch(point.size)}) * germs.branch(point.weight)
        large = merged(germs.split(germs.log(germs(integrand)))[0], _BORDER, germs.compare)
        c = large[0][1] if large else sympy.S.One
        return sympy.S(germs.sign(c)) if germs.varies(c) else c

    def finite_at(k: float) -> bool | None:
        return at_infinity(lambda germs: germs.sign(excess(germs, sympy.Float(repr(k), 30))) < 0, T)

    if (general := at_infinity(lambda germs: excess(germs, _K), T, {_K: (TINY, HUGE)})) is not None:
        limit = _last_finite(lambda k: bool(evaluate(general, {_K.name: k}) < 0))
    else:
        limit = _last_finite(finite_at)
    if limit is None or limit in (0, math.inf):
        return None if limit is None else Reach(limit, limit)
    # Only at a short critical value can the series show whether the integral still converges there.
    if math.isclose(short := float(f"{limit:.12g}"), limit, rel_tol=16 * EPS):
        return Reach(short, short, finite_at(short) is True)
    return Reach(limit, limit)


def _last_finite(finite_at: Callable[[float], bool | None]) -> float | None:
    """Bisect for the scaling at which the answer changes, after widening a bracket from 1."""
    low, high, k = 0.0, math.inf, 1.0
    while high > low * (1 + 4 * EPS) and 1 / HUGE < k < HUGE:
        if (finite := finite_at(k)) is None:
            return None
        low, high = (k, high) if finite else (low, k)
        k = 2 * k * k if high == math.inf else k * k / 2 if not low else math.sqrt(low) * math.sqrt(high)
    return high if high == math.inf else low


class DeepTail:
    """The integrand Φ(k|f|) of one singularity in the variable log L."""

    def __init__(self, point: Singularity, phi: sympy.Expr, k: float) -> None:
        self._point, self._phi, self._k = point, phi, k

    def __call__(self, log_depth: float) -> float:
        """Evaluate it."""
        with context().workprec(_BITS):
            value = evaluate(self._phi, {T.name: self._k * self._at(self._point.size, log_depth)}, _BITS)
            return float(value * self._at(self._point.weight, log_depth)) * math.exp(log_depth)

    def hidden(self, beyond: float) -> float:
        """Return the height of any hump deeper than `beyond`, which no extrapolation could foresee."""
        values = self._scan(beyond)[1]
        return float(values[1:][values[1:] > values[:-1]].max(initial=0))

    def integral(self, start: float) -> tuple[float, float]:
        """Integrate from the depth `start` on, and return the error too."""
        from scipy.integrate import quad

        u, values = self._scan(start)
        if not len(u) or not np.isfinite(values).all():
            return math.inf, 0.0 if np.isinf(values).any() else math.inf
        count = min(int(np.flatnonzero(np.abs(values) > _NEGLIGIBLE).max(initial=0)) + 3, len(u))
        edges = np.r_[math.log(start), u[:count]]
        total, error, *_ = quad(
            self,
            edges[0],
            edges[-1],
            points=edges[1:-1:2],
            limit=400,
            epsabs=_NEGLIGIBLE,
            epsrel=1e-11,
            full_output=1,
        )
        last, before = abs(values[count - 1]), abs(values[count - 2])
        return total, error + (last and (last / math.log(before / last) if before > last else math.inf))

    def _scan(self, beyond: float) -> tuple[Array, Array]:
        # Terms that cancel leave a size that no longer grows, or none.
        near, far = (self._at(self._point.size, math.log(depth)) for depth in (1e20, 1e30))
        u = np.log(_DEPTHS[beyond < _DEPTHS]) if near < far < context().inf else np.empty(0)
        return u, np.array([self(point) for point in u])

    @staticmethod
    def _at(expr: sympy.Expr, log_depth: float) -> Any:
        with (mp := context()).workprec(_BITS):
            return evaluate(expr, {T.name: mp.exp(mp.exp(log_depth))}, _BITS)
