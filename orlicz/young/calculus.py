"""New functions from old. Formulas stay formulas, so that their proofs and fast paths carry over."""

from collections.abc import Mapping

import sympy

from orlicz.formulas.reader import exact
from orlicz.formulas.vocabulary import checked, substituted
from orlicz.young.definitions import Definition, Formula
from orlicz.young.derived_definitions import Complement, PositivePart, Scaled, Sum
from orlicz.young.evaluators.normal_forms import monomial
from orlicz.young.symbolic.pieces import T, cut


def scaled(base: Definition, k: sympy.Expr, a: sympy.Expr) -> Definition:
    """Return k·Φ(a·t)."""
    if isinstance(base, Formula):
        return Formula(k * substituted(base.given, {T: a * T}))
    if isinstance(base, Complement):
        return Complement(scaled(base.primal, k, 1 / (k * a)))
    if isinstance(base, Scaled):
        return Scaled(base.base, k * base.k, a * base.a)
    return Scaled(base, k, a)


def added(first: Definition, second: Definition) -> Definition:
    """Return the sum."""
    if isinstance(first, Formula) and isinstance(second, Formula):
        return Formula(first.given + second.given)
    return Sum(first, second)


def positive_part(base: Definition) -> Definition:
    """Return max(Φ, 0)."""
    if not isinstance(base, Formula):
        return PositivePart(base)
    positive = sympy.Piecewise((0, sympy.Le(base.given, 0)), (base.given, True))
    if base.parameters:
        return Formula(positive)
    pieces = cut(positive)
    if pieces is None:
        return PositivePart(base)
    return Formula(pieces.joined() if pieces.complete else positive)


def tail(base: Definition, start: float) -> Definition:
    """Return the function that is 0 up to `start`, and Φ − Φ(start) beyond. Φ must increase from there."""
    if isinstance(base, Formula):
        height = substituted(base.given, {T: (point := exact(start))})
        return Formula(sympy.Piecewise((0, point >= T), (base.given - height, True)))
    return PositivePart(Sum(base, Formula(-exact(float(base.evaluator.at("value", start))))), start)


def complement(base: Definition) -> Definition:
    """Return the complementary function of a Young function."""
    if isinstance(base, Complement):
        return base.primal
    if isinstance(base, Formula) and not base.parameters:
        term = monomial(base.given)
        if term is not None and term[1].is_Rational and term[1] > 1 and term[0] * term[1] == 1:
            q = term[1] / (term[1] - 1)
            if q.q <= 1000 and q <= 1000:
                return Formula(T**q / q)
    return Complement(base)


def with_values(base: Definition, values: Mapping[sympy.Symbol, sympy.Expr]) -> Definition:
    """Return the function with numbers in place of parameters."""
    if isinstance(base, Complement):
        return complement(with_values(base.primal, values))
    assert isinstance(base, Formula)
    return Formula(checked(substituted(base.given, values)))
