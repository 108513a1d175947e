"""Finding the removable singularities of a product: u·log u, and quotients that are 0/0 at u = 0."""

from collections.abc import Iterator

import sympy

from orlicz.formulas.effort import attempt
from orlicz.formulas.operations import ANALYTIC

U, _SIZE = sympy.Symbol("_u", real=True), sympy.Symbol("_r", positive=True)
_HIGHEST_ZERO = 6  # order; each one takes another symbolic derivative
_EFFORT = 300_000  # calls for one quotient, a third of a second


def logarithm_in(product: sympy.Mul) -> tuple[sympy.Expr, sympy.Expr, sympy.Expr, sympy.Expr] | None:
    """Return factors w and log v of `product`, with k and r such that v = |w|^k·|r|, if it has such."""
    for logarithm in (factor for factor in product.args if isinstance(factor, sympy.log)):
        for inner in sympy.Mul.make_args(logarithm.args[0]):
            base, exponent = inner.as_base_exp()
            for factor in product.args:
                own, power = factor.as_base_exp()
                alike = base.free_symbols and sympy.Abs(own) == sympy.Abs(base)
                if alike and power.is_number and power > 0 and exponent.is_number:
                    return factor, logarithm, exponent / power, logarithm.args[0] / inner
    return None


def quotient_in(product: sympy.Mul) -> tuple[sympy.Expr, sympy.Expr, sympy.Expr, int, sympy.Expr] | None:
    """Return u, N, D, m and r if `product` is r·N(u)/D(u), and N and D in `U` vanish to the order m at 0."""
    divides = any(factor.is_Pow and factor.exp.is_negative and factor.free_symbols for factor in product.args)
    return attempt(_EFFORT, lambda: next(_quotients(product), None)) if divides else None


def _quotients(product: sympy.Mul) -> Iterator[tuple[sympy.Expr, sympy.Expr, sympy.Expr, int, sympy.Expr]]:
    for u in dict.fromkeys(node for node in sympy.preorder_traversal(product) if node.free_symbols):
        if (change := _change_of_variable(u)) is None:
            continue
        written = {factor: factor.xreplace(change).xreplace({_SIZE: U}) for factor in product.args}
        own = {factor: g for factor, g in written.items() if g.free_symbols == {U} and _is_analytic(g)}
        above, below = sympy.fraction(sympy.Mul(*own.values()))
        if above.has(U) and (order := _order_of_zero(below)) and _order_of_zero(above) >= order:
            yield u, above, below, order, sympy.Mul(*(factor for factor in product.args if factor not in own))


def _change_of_variable(u: sympy.Basic) -> dict[sympy.Expr, sympy.Expr] | None:
    """Return the replacement that writes a function of u in `U`, for a linear u, a distance or a root."""
    if isinstance(u, sympy.Abs):
        return {u: U}
    if u.is_Pow and u.exp == sympy.S.Half:
        return {u.base: _SIZE**2}
    x = min(u.free_symbols, key=str)
    if u.is_Symbol or (u.is_Add and u.is_polynomial() and u.diff(x).is_number and u.diff(x) != 0):
        return {x: (U - u.xreplace({x: 0})) / u.diff(x)}
    return None


def _is_analytic(expr: sympy.Expr) -> bool:
    return all(type(f).__name__ in ANALYTIC for f in expr.atoms(sympy.Function, sympy.Max, sympy.Min))


def _order_of_zero(expr: sympy.Expr) -> int:
    """Return the number of derivatives that vanish at 0 before a finite one that does not, or else 0."""
    for order in range(_HIGHEST_ZERO + 1):
        if (value := expr.xreplace({U: sympy.S.Zero})) != 0:
            return order if value.is_finite else 0
        expr = expr.diff(U)
    return 0
