"""New functions from old. Formulas stay formulas, so that their proofs and fast paths carry over."""

from collections.abc import Mapping

import sympy

from orlicz.formulas.vocabulary import checked, power
from orlicz.young.definitions import Complement, Definition, Formula, PositivePart, Scaled, Sum
from orlicz.young.normal_forms import monomial
from orlicz.young.pieces import T, cut


def scaled(base: Definition, k: sympy.Expr, a: sympy.Expr) -> Definition:
    """Return k·Φ(a·t)."""
    if isinstance(base, Formula):
        return Formula(k * substituted(base.given, {T: a * T}))
    if isinstance(base, Complement):
        return Complement(scaled(base.primal, k, 1 / (k * a)))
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
    if base.parameters:
        return Formula(sympy.Max(0, base.given))
    pieces = cut(sympy.Max(0, base.given, evaluate=False))
    return Formula(pieces.joined()) if pieces and pieces.complete else PositivePart(base)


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
    return Formula(substituted(base.given, values))


def substituted(expr: sympy.Basic, values: Mapping[sympy.Symbol, sympy.Expr]) -> sympy.Basic:
    """Substitute, with the reader's care that no power grows out of hand."""
    if not expr.has(*values):
        return expr
    if expr.is_Symbol:
        return values[expr]
    arguments = [substituted(argument, values) for argument in expr.args]
    return checked(power(*arguments)) if expr.is_Pow else expr.func(*arguments)
