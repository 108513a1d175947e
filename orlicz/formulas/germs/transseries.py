"""Arithmetic on sums of monomials that are cut off after a few terms, with a bound on the rest."""

from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import sympy

from orlicz.formulas.germs.scale import (
    UNIT,
    Monomial,
    Ranges,
    Scale,
    Terms,
    Unknown,
    exponential_of,
    logarithm_of,
    merged,
    scaled_terms,
)
from orlicz.formulas.vocabulary import exponential, power

_MOST_MULTIPLIED = 4  # a whole power up to this is a product, which asks nothing of the sign


class Series(NamedTuple):
    """The function Σ cᵢmᵢ + O(`rest`), with mᵢ outgrowing mᵢ₊₁ and the rest. Without a rest it is exact."""

    terms: Terms
    rest: Monomial | None = None

    @classmethod
    def of(cls, c: Any, m: Monomial = UNIT) -> "Series":
        """Return the single term c·m."""
        return cls(((m, sympy.sympify(c)),) if c != 0 else ())

    @property
    def size(self) -> Monomial | None:
        """The monomial that bounds the function, or None if it is 0."""
        return self.terms[0][0] if self.terms else self.rest

    @property
    def leading(self) -> tuple[Monomial, sympy.Expr]:
        """The first term."""
        if not self.terms:
            raise Unknown
        return self.terms[0]

    def __neg__(self) -> "Series":
        return Series(scaled_terms(self.terms, -1), self.rest)


class Algebra(Scale):
    """Computes with series of at most `length` terms."""

    def __init__(self, ranges: Ranges, length: int) -> None:
        super().__init__(ranges)
        self.length = length

    def add(self, *parts: Series) -> Series:
        """Return the sum."""
        return reduce(self._added, parts)

    def multiply(self, *parts: Series) -> Series:
        """Return the product."""
        return reduce(self._multiplied, parts)

    def eventual_sign(self, u: Series) -> int:
        """Return the sign that the function has from some t on."""
        return 0 if u.size is None else self.sign(u.leading[1])

    def split(self, u: Series) -> tuple[Terms, sympy.Expr, Series]:
        """Return the terms that tend to ∞, the constant, and the part that tends to 0.

        A rest that is not small becomes a term with an unknown bounded coefficient.
        """
        terms, rest = u
        if rest is not None and self.compare(rest, UNIT) >= 0:
            terms, rest = (*terms, (rest, self.bounded_symbol(-float("inf"), float("inf")))), None
        large, level, small = (tuple(t for t in terms if self.compare(t[0], UNIT) == k) for k in (1, 0, -1))
        return large, level[0][1] if level else sympy.S.Zero, Series(small, rest)

    def taylor(self, coefficient: Callable[[int], Any], small: Series) -> Series:
        """Return Σ aⱼ·smallʲ for j below `length`, with the bound on the others."""
        total, raised = Series.of(coefficient(0)), Series.of(1)
        if small.size is None:
            return total
        for j in range(1, self.length):
            raised = self.multiply(raised, small)
            total = self.add(total, self.multiply(Series.of(coefficient(j)), raised))
        return self.add(total, Series((), scaled_terms(small.size, self.length)))

    def exp(self, u: Series) -> Series:
        """Return the exponential."""
        large, c, small = self.split(u)
        factor = Series.of(exponential(c), exponential_of(large))
        return self.multiply(factor, self.taylor(lambda j: 1 / sympy.factorial(j), small))

    def log(self, u: Series) -> Series:
        """Return the logarithm."""
        m, c, small = self._factored(u)
        if self.sign(c) < 0:
            raise Unknown
        near_one = self.taylor(lambda j: j and sympy.Rational((-1) ** (j + 1), j), small)
        return self.add(Series(logarithm_of(m)), Series.of(sympy.log(c)), near_one)

    def power(self, u: Series, p: Any) -> Series:
        """Raise to a constant power."""
        p = sympy.sympify(p)
        if p.is_Integer and 0 < p <= _MOST_MULTIPLIED:
            return self.multiply(*[u] * int(p))
        if not u.terms and self.sign(p) > 0:
            return Series((), None if u.rest is None else scaled_terms(u.rest, p))
        m, c, small = self._factored(u)
        if self.sign(c) < 0 and not p.is_Integer:
            raise Unknown
        binomial = self.taylor(lambda j: sympy.Mul(*((p - i) / (i + 1) for i in range(j))), small)
        return self.multiply(Series.of(power(c, p), scaled_terms(m, p)), binomial)

    def _factored(self, u: Series) -> tuple[Monomial, sympy.Expr, Series]:
        """Write u as c·m·(1 + small)."""
        m, c = u.leading
        return m, c, self.multiply(Series(u.terms[1:], u.rest), Series.of(1 / c, scaled_terms(m, -1)))

    def _added(self, u: Series, v: Series) -> Series:
        terms = merged(u.terms, v.terms, self.compare, self.length + 1)
        rests = [m for m in (u.rest, v.rest, *(t[0] for t in terms[self.length :])) if m is not None]
        if not rests:
            return Series(terms)
        rest = reduce(lambda m, n: m if self.compare(m, n) >= 0 else n, rests)
        return Series(tuple(t for t in terms[: self.length] if self.compare(t[0], rest) > 0), rest)

    def _multiplied(self, u: Series, v: Series) -> Series:
        if u.size is None or v.size is None:
            return Series(())
        rests = (
            Series((), self.product(a, b)) for a, b in ((u.rest, v.size), (v.rest, u.size)) if a is not None
        )
        rows = (Series(tuple((self.product(m, n), c * d) for n, d in v.terms)) for m, c in u.terms)
        return self.add(Series(()), *rests, *rows)
