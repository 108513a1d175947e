"""Other spellings of a formula, for boxes on which intervals meet ∞ − ∞ or 0·∞ in the one given."""

from functools import lru_cache

import sympy

from orlicz.formulas.effort import attempt

_EFFORT = 1_000_000  # calls for one spelling, about a second


@lru_cache(maxsize=64)
def multiplied_out(expr: sympy.Expr) -> sympy.Expr:
    """Split the logarithms of products, and multiply out each term: x log(x/y) is x log|x| − x log|y|."""

    def split(logarithm: sympy.Expr) -> sympy.Expr:
        powers = (factor.as_base_exp() for factor in sympy.Mul.make_args(logarithm.args[0]))
        return sympy.Add(*(exponent * sympy.log(abs(base)) for base, exponent in powers))

    def expanded() -> sympy.Expr:
        logarithms = {log: split(log) for log in expr.atoms(sympy.log) if log.args[0].is_Mul}
        terms = sympy.Add.make_args(expr.xreplace(logarithms))
        return sympy.Add(*(sympy.expand_mul(term, deep=False) for term in terms))

    return expr if (found := attempt(_EFFORT, expanded)) is None else found


@lru_cache(maxsize=64)
def other_spellings(expr: sympy.Expr) -> list[sympy.Expr]:
    """Return the formula multiplied out, and over one denominator, as r⁻¹² − r⁻⁶ needs."""
    found = [multiplied_out(expr), attempt(_EFFORT, lambda: sympy.together(expr)) if expr.is_Add else None]
    return [other for other in found if other is not None and other != expr]
