"""The formulas behind the labels of a problem's parts."""

import contextlib

import sympy

from orlicz.densities.density import Density
from orlicz.errors import InputError
from orlicz.formulas.reader import read_formula
from orlicz.quadrature.fields import variable_names
from orlicz.transport.costs import Cost


def formula_in(text: str, *variables: str) -> sympy.Expr | None:
    """Return the formula that a label spells, or None for the name of a callable or a very long one."""
    with contextlib.suppress(InputError):
        return read_formula(text, variables, "label")
    return None


def formula_of_phi(label: str) -> sympy.Expr | None:
    """Return Φ(t) from its label."""
    derivative = label.removeprefix("integral of ")
    expr, (s, t) = formula_in(derivative, "t"), sympy.symbols("s t", real=True)
    return expr if expr is None or derivative == label else sympy.Integral(expr.subs(t, s), (s, 0, t))


def formula_of_density(density: Density) -> sympy.Expr | None:
    """Return a density's formula, without any normalizing factor."""
    text, names = (density.recipe or {}).get("formula"), variable_names(density.domain.dim)
    return None if text is None else formula_in(text, *names)


def formula_of_cost(cost: Cost) -> sympy.Expr | None:
    """Return the cost as it was written, or as its name means it."""
    x, y = sympy.symbols("x y", real=True)
    if cost.distance_power is not None and (
        cost.expr is None or max(cost.dims) > 1 or cost.expr.has(sympy.Abs)
    ):
        factor, power = (sympy.nsimplify(number, rational=True) for number in cost.distance_power)
        return factor * sympy.Abs(sympy.Symbol("x") - sympy.Symbol("y")) ** power
    if cost.formula is None or cost.dims != (1, 1):
        return cost.formula
    return cost.formula.xreplace(dict(zip(sympy.symbols(cost.variables, real=True), (x, y), strict=True)))
