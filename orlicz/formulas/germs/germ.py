"""From an expression to its series as t → ∞.

A condition, `abs`, `min` or `max` takes the branch of its eventual sign, however late that begins. A sine of
a large argument becomes the sine of a phase, and a `floor` its argument less a fraction. Whatever the series
cannot settle is unknown: nothing is read from samples.
"""

import math
from collections.abc import Callable
from functools import reduce
from typing import Any, TypeVar

import sympy

from orlicz.formulas.effort import attempt
from orlicz.formulas.germs.scale import UNIT, Ranges, Unknown, iterated_log
from orlicz.formulas.germs.transseries import Algebra, Series
from orlicz.formulas.operations import QUOTIENTS
from orlicz.formulas.precise import evaluate
from orlicz.formulas.vocabulary import substituted

_Answer = TypeVar("_Answer")
_LENGTHS = (2, 4, 8, 14)  # of the series, tried in turn until enough survives the cancellations
_EFFORT = 3_000_000  # calls for one question
_U = sympy.Symbol("_u", real=True)
_HALF, _PI = sympy.S.Half, sympy.pi

_EVERYWHERE: dict[str, Callable[..., sympy.Expr]] = {
    **QUOTIENTS,
    "sinh": lambda u: (sympy.exp(u) - sympy.exp(-u)) / 2,
    "cosh": lambda u: (sympy.exp(u) + sympy.exp(-u)) / 2,
    "tanh": lambda u: 1 - 2 / (sympy.exp(2 * u) + 1),
    "coth": lambda u: 1 + 2 / (sympy.exp(2 * u) - 1),
    "atanh": lambda u: (sympy.log(1 + u) - sympy.log(1 - u)) / 2,
    "acosh": lambda u: sympy.log(u + sympy.sqrt(u**2 - 1)),
    "asin": lambda u: 2 * sympy.atan(u / (1 + sympy.sqrt(1 - u**2))),
    "acos": lambda u: 2 * sympy.atan(sympy.sqrt(1 - u) / sympy.sqrt(1 + u)),
    "ceiling": lambda u: -sympy.floor(-u, evaluate=False),
}


def _bell(u: sympy.Expr, sign: int) -> tuple[sympy.Expr, sympy.Expr]:
    size = sympy.exp(sign * u**2) / (sympy.sqrt(_PI) * u)
    return size * (1 + sign / (2 * u**2) + 3 / (4 * u**4)), size / u**6


def _stirling(u: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
    size = sympy.sqrt(2 * _PI) * sympy.exp((u - _HALF) * sympy.log(u) - u)
    return size * (1 + 1 / (12 * u) + 1 / (288 * u**2)), size / u**3


def _lambert_series(u: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
    a, b = sympy.log(u), sympy.log(sympy.log(u))
    return a - b + b / a + b * (b - 2) / (2 * a**2), (b / a) ** 3


# For u → +∞, an approximation and the size of its error; and the value at −u in terms of that at u.
_AT_INFINITY: dict[str, tuple[tuple[sympy.Expr, Any], Callable[[sympy.Expr], sympy.Expr] | None]] = {
    "atan": ((_PI / 2 - sympy.atan(1 / _U, evaluate=False), 0), lambda f: -f),
    "asinh": ((sympy.log(_U + sympy.sqrt(_U**2 + 1)), 0), lambda f: -f),
    "erf": ((1 - _bell(_U, -1)[0], _bell(_U, -1)[1]), lambda f: -f),
    "erfc": (_bell(_U, -1), lambda f: 2 - f),
    "erfi": (_bell(_U, 1), lambda f: -f),
    "gamma": (_stirling(_U), None),
    "LambertW": (_lambert_series(_U), None),
}


class Germs(Algebra):
    """The series of expressions in the variable `t`. Calling it expands one.

    `phases` holds the symbol for the large part of each sine's argument, and `fractions` that for each
    `floor`.
    """

    def __init__(self, t: sympy.Symbol, ranges: Ranges, length: int) -> None:
        super().__init__(ranges, length)
        self.t, self.parameters = t, frozenset(ranges)
        self.phases: dict[Any, sympy.Symbol] = {}
        self.fractions: dict[Series, sympy.Symbol] = {}
        self._known: dict[sympy.Basic, Series] = {t: Series.of(1, iterated_log(0))}

    def __call__(self, expr: sympy.Expr) -> Series:
        """Return the series of a finite expression."""
        if expr not in self._known:
            self._known[expr] = self._expanded(expr)
        return self._known[expr]

    def branch(self, expr: sympy.Basic) -> Any:
        """Return `expr` as it is from some t on: without switches, and a condition as true or false."""
        if not expr.args:
            return expr
        if isinstance(expr, sympy.Piecewise):
            return next((self.branch(part) for part, where in expr.args if self.branch(where)), sympy.nan)
        parts = [self.branch(part) for part in expr.args]
        if expr.is_Relational:
            return expr.func(self._order(*parts), 0)
        if isinstance(expr, sympy.Max | sympy.Min):
            way = 1 if isinstance(expr, sympy.Max) else -1
            return reduce(lambda a, b: a if way * self._order(a, b) >= 0 else b, parts)
        if isinstance(expr, sympy.Abs | sympy.sign | sympy.Heaviside):
            try:
                sign = self._order(parts[0], sympy.S.Zero)
            except Unknown:
                return expr.func(*parts)  # |sin t| has no last branch, but is bounded
            return sign * parts[0] if isinstance(expr, sympy.Abs) else expr.func(sign, *parts[1:])
        if expr.is_Mul and 0 in parts:
            return sympy.S.Zero
        return expr if parts == list(expr.args) else expr.func(*parts)

    def varies(self, c: sympy.Expr) -> bool:
        """Tell whether a coefficient holds a function of t."""
        return bool(c.free_symbols - self.parameters)

    def limit(self, u: Series) -> sympy.Expr:
        """Return the limit, which may be infinite."""
        if u.size is None or (order := self.compare(u.size, UNIT)) < 0:
            return sympy.S.Zero
        if order == 0 and self.varies(u.leading[1]):
            raise Unknown
        return u.leading[1] if order == 0 else self.eventual_sign(u) * sympy.oo

    def _order(self, a: sympy.Expr, b: sympy.Expr) -> int:
        difference = a - b
        return int(sympy.sign(difference)) if difference.is_infinite else self.eventual_sign(self(difference))

    def _expanded(self, expr: sympy.Expr) -> Series:
        kind = type(expr).__name__
        if expr.has(sympy.oo, -sympy.oo, sympy.nan, sympy.zoo):
            raise Unknown
        if not expr.has(self.t, _U):
            return Series.of(expr)
        if kind in _EVERYWHERE:
            return self._composed(_EVERYWHERE[kind](_U), self(expr.args[0]))
        if expr.is_Pow and expr.exp.has(self.t, _U):
            return self.exp(self.multiply(self(expr.exp), self.log(self(expr.base))))
        if expr.is_Pow:
            return self.power(self(expr.base), expr.exp)
        operations: dict[str, Any] = {"Add": self.add, "Mul": self.multiply, "exp": self.exp, "log": self.log}
        if operation := (operations | {"floor": self._floor, "Abs": self._absolute}).get(kind):
            return operation(*map(self, expr.args))
        if len(expr.args) != 1:
            raise Unknown
        return self._function(expr.func, self(expr.args[0]))

    def _composed(self, outer: sympy.Expr, inner: Series) -> Series:
        known, self._known = self._known, {_U: inner}
        try:
            return self(outer)
        finally:
            self._known = known

    def _function(self, f: Any, u: Series) -> Series:
        large, c, small = self.split(u)
        if large and f in (sympy.sin, sympy.cos):
            if large not in self.phases:
                self.phases[large] = self.bounded_symbol(0, math.nextafter(math.tau, 7))
            c += self.phases[large]
        elif large:
            (value, error), mirrored = _AT_INFINITY[f.__name__]
            if self.eventual_sign(u) < 0:
                if mirrored is None:
                    raise Unknown
                value, u = mirrored(value), -u
            return self.add(self._composed(value, u), Series((), self._composed(sympy.S(error), u).size))
        elif f is sympy.LambertW and c == 0:
            return self.taylor(lambda j: j and (-j) ** (j - 1) / sympy.factorial(j), small)
        elif f is sympy.gamma and c == 0:
            return self.multiply(self._function(f, self.add(u, Series.of(1))), self.power(u, -1))

        def coefficient(j: int) -> sympy.Expr:
            found = f(_U).diff(_U, j).subs(_U, c) / sympy.factorial(j)
            if f in (sympy.sign, sympy.Heaviside) or not all(map(math.isfinite, self.bounds(found))):
                raise Unknown
            return found

        return self.taylor(coefficient, small)

    def _floor(self, u: Series) -> Series:
        large, c, small = self.split(u)
        if large or c.free_symbols:
            if u not in self.fractions:
                self.fractions[u] = self.bounded_symbol(0, 1)
            return self.add(u, Series.of(-self.fractions[u]))
        whole = sympy.floor(c)
        return Series.of(whole - int(evaluate(c - whole, {}) == 0 and self.eventual_sign(small) < 0))

    def _absolute(self, u: Series) -> Series:
        m, c = u.leading
        return self.add(Series.of(abs(c), m), Series((), Series(u.terms[1:], u.rest).size))


def at_infinity(
    question: Callable[[Germs], _Answer], t: sympy.Symbol, ranges: Ranges | None = None
) -> _Answer | None:
    """Answer a question about series in `t` with as few terms as it needs, or return None."""

    def answered() -> _Answer | None:
        for length in _LENGTHS:
            try:
                return question(Germs(t, ranges or {}, length))
            except Unknown:
                continue
        return None

    return attempt(_EFFORT, answered)


def near(expr: sympy.Expr, t: sympy.Symbol, point: sympy.Expr, side: int) -> sympy.Expr:
    """Return the formula that is, for t → ∞, what `expr` is beside `point`; to the right if `side` is 1."""
    return expr if point is sympy.oo else substituted(expr, {t: point + side / t})
