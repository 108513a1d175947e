"""Short spellings of expressions. They may hold on part of the line only, so the caller checks them."""

import functools

import sympy

from orlicz.formulas.effort import attempt
from orlicz.formulas.operations import unsupported
from orlicz.young.symbolic.pieces import S, Sample, T, position


def length(expr: sympy.Expr) -> int:
    """Count operations, with a surcharge on the likes of log(s^s), which overflow."""
    towers = sum(power.exp.has(S, T) and power.base.has(S, T) for power in expr.atoms(sympy.Pow))
    return int(sympy.count_ops(expr)) + 10 * towers + 3 * len(expr.atoms(sympy.Abs))


def tidied(expr: sympy.Expr, point: Sample | None = None) -> sympy.Expr:
    """Return the shortest spelling found in a bounded search. Signs are taken as they are at `point`."""
    expr = sympy.powsimp(expr)
    if length(expr) <= 2:
        return expr
    signed = functools.partial(_with_signs, point=point or {})
    spellings = [expr]
    for rewrite in (signed, _gathered, sympy.factor_terms, sympy.simplify, signed, _by_logarithms):
        rewritten = attempt(300_000, functools.partial(rewrite, min(spellings, key=length)))
        if rewritten is not None and unsupported(rewritten) is None and not rewritten.has(sympy.Piecewise):
            spellings.insert(0, rewritten)
    return min(spellings, key=length)


def _with_signs(expr: sympy.Expr, point: Sample) -> sympy.Expr:
    """Drop absolute values, and split the logarithms and roots of fractions."""

    def sign(part: sympy.Expr) -> int:
        return -1 if position(part, point) < 0 else 1

    def split(node: sympy.Expr) -> sympy.Expr:
        if not point or not node.has(S):
            return node
        if isinstance(node, sympy.Abs):
            return sign(node.args[0]) * node.args[0]
        if not (isinstance(node, sympy.log) or (node.is_Pow and not node.exp.is_Integer)):
            return node
        above, below = sympy.fraction(sympy.cancel(node.args[0]) if node.args[0].is_Add else node.args[0])
        if not below.has(S):
            return node
        above, below = (sign(part) * part for part in (above, below))
        return (above**node.exp / below**node.exp) if node.is_Pow else sympy.log(above) - sympy.log(below)

    return sympy.bottom_up(expr, split)


def _gathered(expr: sympy.Expr) -> sympy.Expr:
    """Combine powers as if all bases were positive, and use that exp(W(x)) = x/W(x)."""
    expr = sympy.powsimp(sympy.expand(sympy.powdenest(expr, force=True)), force=True)
    for w in expr.atoms(sympy.LambertW):
        expr = sympy.expand(expr).subs(sympy.exp(w), w.args[0] / w)
    return expr


def _by_logarithms(expr: sympy.Expr) -> sympy.Expr:
    expanded = sympy.expand_mul(expr)
    return sympy.collect(expanded, sorted(expanded.atoms(sympy.log), key=sympy.default_sort_key))
