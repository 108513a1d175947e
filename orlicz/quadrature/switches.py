"""Reading from a formula where it can be rough.

A formula jumps, bends, blows up or peaks only where one of its inner parts is near zero: the two sides
of a comparison, the argument of abs or log, the base of a root or of a negative power, the exponent of
a narrow Gaussian. These parts, its switches, are tame even where the formula is not.
"""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import sympy

from orlicz.formulas.vectorized import vectorize
from orlicz.numerics.arrays import Array, Indices, Mask
from orlicz.numerics.floats import EPS, SQUARABLE
from orlicz.numerics.search import zoom
from orlicz.quadrature.segments import Segments

_AT_ZERO = {"Abs", "sign", "log", "Heaviside", "coth", "csch", "atan2", "gamma"}
_AT_ONE = {"asin", "acos", "atanh", "acosh"}
_SIGMOIDS_AND_BUMPS = {"exp", "tanh", "erf", "erfc", "atan", "cosh", "sech", "asinh"}
# A smooth function does all that it does while its argument is within this distance of zero.
_SOFT = 10.0


@dataclass(frozen=True)
class Switch:
    """A function of the coordinates `axes`. The formula may be rough where it is within `band` of zero."""

    expr: sympy.Expr
    function: Callable[..., Array]
    band: float
    axes: tuple[int, ...]

    def at(self, points: Array) -> Array:
        """Evaluate at points ``(..., d)``."""
        return np.clip(self.function(*(points[..., k] for k in self.axes)), -SQUARABLE, SQUARABLE)

    def is_near(self, samples: Array) -> Mask:
        """Tell for each row of samples from a box whether the switch may reach zero between them."""
        spread = np.fmax.reduce(samples, axis=1) - np.fmin.reduce(samples, axis=1)
        return np.fmin.reduce(np.abs(samples), axis=1) + self.band < 0.35 * spread


def switches_of(expr: sympy.Expr, variables: Sequence[str]) -> list[Switch]:
    """Return the switches of `expr`."""
    parts = dict.fromkeys(part for node in sympy.preorder_traversal(expr) for part in _parts(node))
    switches = []
    for part, band in parts:
        names = {symbol.name for symbol in part.free_symbols}
        axes = tuple(k for k, name in enumerate(variables) if name in names)
        if axes:
            switches.append(
                Switch(part, vectorize(part, [variables[k] for k in axes], limits=False), band, axes)
            )
    return switches


def _parts(node: sympy.Basic) -> Iterator[tuple[sympy.Expr, float]]:
    kind = type(node).__name__
    if node.is_Relational:
        yield node.lhs - node.rhs, 0
    elif kind in ("Min", "Max"):
        yield from ((a - b, 0) for a, b in itertools.combinations(node.args, 2))
    elif kind in _AT_ZERO:
        yield node.args[0], 0
    elif kind in _AT_ONE:
        yield 1 - node.args[0] ** 2, 0
    elif kind in _SIGMOIDS_AND_BUMPS:
        yield node.args[0], _SOFT
    elif kind in ("floor", "ceiling", "frac"):
        yield sympy.sin(sympy.pi * node.args[0]), 0
    elif kind in ("tan", "sec", "cot", "csc"):
        yield (sympy.cos if kind in ("tan", "sec") else sympy.sin)(node.args[0]), 0
    elif node.is_Pow:
        if not (node.exp.is_Integer and node.exp > 0) and not isinstance(node.base, sympy.Abs):
            yield node.base, 0
        if not node.exp.is_number or abs(node.exp) > 50:
            yield node.exp * sympy.log(node.base**2) / 2, _SOFT


def crossings(
    switch: Switch, place: Callable[[Indices, Array], Array], segments: Segments, samples: int = 12
) -> tuple[Indices, Array]:
    """Return the segments and positions at which `switch` changes sign or turns round near zero.

    ``place(lines, t)`` gives the points.
    """

    def g(index: Indices, t: Array) -> Array:
        return switch.at(place(segments.line[index], t))

    # One sample beyond each end shows a turn just inside it.
    t = segments.a[:, None] + (segments.b - segments.a)[:, None] * (np.arange(-1, samples + 2) / samples)
    points = place(segments.line, t)
    values = switch.at(points)
    values[np.ptp(values, axis=1) <= 64 * _rounding(switch, points[:, samples // 2])] = 1
    finest = segments.largest_blur() / 4
    before, here, after = values[:, :-2], values[:, 1:-1], values[:, 2:]
    sign = np.where(before + after > 2 * here, 1.0, -1.0)
    turning = (sign * (before - here) > 0) & (sign * (after - here) >= 0)
    turner, k = np.nonzero(turning & (np.abs(here) < 16 * np.abs(before + after - 2 * here)))
    turns = t[turner, k + 1]
    if len(turner):
        signs = sign[turner, k, None]
        reach, resolution = (t[turner, k + 2] - turns)[:, None], finest[turner, None]
        turns = zoom(lambda s: -signs * g(turner, s[..., 0]), turns[:, None], reach, resolution)[0][:, 0]
        t[turner, k + 1], values[turner, k + 1] = turns, g(turner, turns[:, None])[:, 0]
    owner, k = np.nonzero(np.abs(np.diff(np.sign(values), axis=1)) > 0)
    ends = t[owner, k], t[owner, k + 1], values[owner, k], values[owner, k + 1]
    roots = bracketed_roots(lambda i, s: g(owner[i], s[:, None])[:, 0], *ends, finest[owner])
    owner, places = np.r_[turner, owner], np.r_[turns, roots]
    return owner, np.where(np.abs(places) < 8 * finest[owner], 0, places)


def _rounding(switch: Switch, points: Array) -> Array:
    """Return by how much rounding the coordinates of `points` can change the switch."""
    nudges = 1 + 4 * EPS * np.eye(points.shape[1])
    return np.abs(switch.at(points[:, None] * nudges) - switch.at(points)[:, None]).sum(axis=1)


def bracketed_roots(
    g: Callable[[Indices, Array], Array], a: Array, b: Array, at_a: Array, at_b: Array, finest: Array
) -> Array:
    """Regula falsi with the Illinois rule and some bisection. SciPy's root finder costs more per call."""
    b = np.where(at_a == 0, a, b)
    active = np.flatnonzero((at_a != 0) & (at_b != 0))
    for step in range(250):
        if not len(active):
            break
        old, new, at_old, at_new = a[active], b[active], at_a[active], at_b[active]
        share = 0.5 if step > 8 and step % 2 else np.nan_to_num(at_new / (at_new - at_old), nan=0.5)
        t = new + (old - new) * share
        t = np.where(t == new, np.nextafter(new, old), t)
        value = g(active, t)
        crossed = (value > 0) != (at_new > 0)
        a[active], at_a[active] = np.where(crossed, new, old), np.where(crossed, at_new, at_old / 2)
        b[active], at_b[active] = t, value
        active = active[(value != 0) & (np.abs(t - a[active]) > 4 * finest[active])]
    return b
