"""The scale of powers, logarithms and exponentials of t, and its order as t → ∞.

Write ℓ₀ = t, ℓ₁ = log t, ℓ₂ = log log t. A monomial is a product of factors, each given by a key and a power
c: the key k stands for ℓₖ^c, and a key that is itself a large monomial m for exp(c·m). One monomial outgrows
another if the largest factor of their quotient has a positive power (Hardy, *Orders of Infinity*).

Powers and coefficients are SymPy constants. They may hold symbols with known ranges: parameters, and the
bounded parts of the formula, such as the phase of sin(log t). Their signs then come from enclosures.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import sympy

from orlicz.formulas.enclosures.enclosure import enclosure_of
from orlicz.formulas.precise import evaluate
from orlicz.numerics.intervals import Intervals

Monomial = tuple[tuple[Any, sympy.Expr], ...]
Terms = tuple[tuple[Any, sympy.Expr], ...]  # keys or monomials with their coefficients, the largest first
Ranges = Mapping[sympy.Symbol, tuple[float, float]]

UNIT: Monomial = ()
_CANCELLED = 1e-25  # of its terms; a sum of constants is then 0, as the reader's floats have 30 digits
_BOXES = 4096  # into which the ranges are cut
_EVEN, _LAST_CUT = 100, 1e9  # the longest range that is cut evenly, and where a longer one is cut last


class Unknown(Exception):
    """The terms that were kept, or the enclosures of their coefficients, do not settle a comparison."""


def iterated_log(k: int) -> Monomial:
    """Return ℓₖ."""
    return ((k, sympy.S.One),)


def scaled_terms(terms: Terms, factor: Any) -> Terms:
    """Multiply all coefficients. For a monomial that raises it to a power."""
    return tuple((key, c * factor) for key, c in terms) if factor != 0 else ()


class Scale:
    """Compares monomials, given the `ranges` of the symbols in them."""

    def __init__(self, ranges: Ranges) -> None:
        self.ranges = dict(ranges)
        self._compared: dict[tuple[Monomial, Monomial], int] = {}

    def bounded_symbol(self, low: float, high: float) -> sympy.Symbol:
        """Return a new symbol for a function that stays between `low` and `high`."""
        symbol = sympy.Symbol(f"_b{len(self.ranges)}", real=True)
        self.ranges[symbol] = low, high
        return symbol

    def bounds(self, c: sympy.Expr) -> tuple[float, float]:
        """Enclose a coefficient. Both ends are NaN if it is undefined somewhere."""
        symbols = sorted(c.free_symbols, key=str)
        if not symbols:
            return (float(evaluate(c, {})),) * 2
        edges = [_edges(self.ranges[s], int(_BOXES ** (1 / len(symbols)))) for s in symbols]
        boxes = map(Intervals, np.ix_(*(e[:-1] for e in edges)), np.ix_(*(e[1:] for e in edges)))
        found = enclosure_of(c, tuple(s.name for s in symbols))(list(boxes))
        return float(np.min(found.lo)), float(np.max(found.hi))

    def sign(self, c: sympy.Expr) -> int:
        """Return the sign of a coefficient that stays away from 0."""
        low, high = self.bounds(c) if c.free_symbols else (c if c.is_Number else evaluate(c, {}),) * 2
        if not (low > 0 or high < 0):
            raise Unknown
        return 1 if low > 0 else -1

    def compare(self, m: Monomial, n: Monomial) -> int:
        """Return 1 if m/n tends to ∞, −1 if it tends to 0, and 0 if it is 1."""
        if (m, n) not in self._compared:
            quotient = self.product(m, scaled_terms(n, -1)) if m != n else UNIT
            self._compared[m, n] = self.sign(quotient[0][1]) if quotient else 0
        return self._compared[m, n]

    def product(self, m: Monomial, n: Monomial) -> Monomial:
        """Multiply two monomials."""
        return merged(m, n, self._compare_keys)

    def _compare_keys(self, a: Any, b: Any) -> int:
        if isinstance(a, int) and isinstance(b, int):
            return (a < b) - (a > b)
        return self.compare(*(iterated_log(key + 1) if isinstance(key, int) else key for key in (a, b)))


def merged(first: Terms, second: Terms, compare: Callable[[Any, Any], int], most: float = math.inf) -> Terms:
    """Add two sorted sums, as far as their `most` largest terms."""
    terms: list[tuple[Any, sympy.Expr]] = []
    i = j = 0
    while i < len(first) and j < len(second) and len(terms) < most:
        order = compare(first[i][0], second[j][0])
        if order:
            terms.append(first[i] if order > 0 else second[j])
        elif (c := _sum(first[i][1], second[j][1])) != 0:
            terms.append((first[i][0], c))
        i, j = i + (order >= 0), j + (order <= 0)
    return (*terms, *first[i:], *second[j:]) if len(terms) < most else tuple(terms)


def logarithm_of(m: Monomial) -> Terms:
    """Return log m as a sum of large monomials."""
    return tuple((iterated_log(key + 1) if isinstance(key, int) else key, c) for key, c in m)


def exponential_of(terms: Iterable[tuple[Monomial, sympy.Expr]]) -> Monomial:
    """Return the monomial with this logarithm."""

    def key(m: Monomial) -> Any:
        is_logarithm = len(m) == 1 and isinstance(m[0][0], int) and m[0][0] > 0 and (m[0][1] - 1).is_zero
        return m[0][0] - 1 if is_logarithm else m

    return tuple((key(m), c) for m, c in terms)


def _sum(a: sympy.Expr, b: sympy.Expr) -> sympy.Expr:
    total = a + b
    if total.is_Rational:
        return total
    if total.free_symbols:
        return sympy.S.Zero if sympy.expand(sympy.numer(sympy.together(total))) == 0 else total
    return (
        sympy.S.Zero
        if abs(evaluate(total, {})) <= _CANCELLED * abs(evaluate(a if a.is_number else total, {}))
        else total
    )


def _edges(ends: tuple[float, float], count: int) -> Any:
    """Cut a range evenly, or if it is long, into parts that grow."""
    low, high = ends
    if high - low <= _EVEN:
        return np.linspace(low, high, count + 1)
    first, last = np.arcsinh(np.clip(ends, -_LAST_CUT, _LAST_CUT))
    inner = np.sinh(np.linspace(first, last, count + 1))[1:-1]
    return np.r_[low, inner, high]
