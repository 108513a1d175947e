"""From each node of an expression to an operation on expansions."""

import math
import operator
from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any

import numpy as np
import sympy

from orlicz.formulas.enclosures.elementary import RULES, X_LOG_X, constant, lambert, power
from orlicz.formulas.enclosures.expansion import Expansion, Rule, Truth
from orlicz.formulas.enclosures.removable import U, logarithm_in, quotient_in
from orlicz.formulas.operations import QUOTIENTS
from orlicz.formulas.vocabulary import heaviside
from orlicz.numerics.intervals import ENTIRE, UNDEFINED, ZERO, Intervals, where

Operation = Callable[..., Any]  # of the parts' results, or if there are none, of the derivatives wanted
Compiler = Callable[[sympy.Expr, tuple[str, ...]], Any]

_REWRITTEN: dict[str, Callable[..., sympy.Expr]] = {
    **QUOTIENTS,
    "coth": lambda u: 1 / sympy.tanh(u),
    "Heaviside": heaviside,
    "ITE": lambda c, a, b: (c & a) | (~c & b),
}
_TESTS = {"<": operator.lt, "<=": operator.le}
# Where the functions that have a domain are defined.
_DOMAINS: dict[str, Callable[[sympy.Expr], sympy.Basic]] = {
    **dict.fromkeys(("log", "Pow"), lambda u: u >= 0),
    **dict.fromkeys(("asin", "acos", "atanh"), lambda u: abs(u) <= 1),
    "acosh": lambda u: u >= 1,
}


def translated(
    node: sympy.Basic, variables: list[str], compiled: Compiler
) -> tuple[Operation, Sequence[Any]]:
    """Return the operation that encloses `node`, and the parts whose results it takes."""
    kind = type(node).__name__
    if kind in _REWRITTEN:
        return lambda same: same, [_REWRITTEN[kind](*node.args)]
    if not isinstance(node, sympy.Expr):
        return _condition(node, frozenset(variables.index(symbol.name) for symbol in node.free_symbols))
    if not node.free_symbols:
        return partial(lambda value, wanted: Expansion({(): value}, wanted), constant(node)), ()
    if node.is_Add:
        return _sum(node)
    if node.is_Mul:
        return _product(node, compiled)
    if node.is_Pow:
        return _power(node, compiled)
    if kind == "Piecewise":
        return _branches, [part for pair in node.args for part in pair.args]
    if kind in _SEVERAL:
        return _SEVERAL[kind], node.args
    rule = lambert(int(node.args[1]) if node.args[1:] else 0) if kind == "LambertW" else RULES[kind]
    return lambda u: u.composed(rule), node.args[:1]


def _condition(node: sympy.Basic, axes: frozenset[int]) -> tuple[Operation, Sequence[Any]]:
    if not axes:
        return lambda wanted: Truth(np.bool_(bool(node)), np.bool_(bool(node)), axes), ()
    if isinstance(node, sympy.Not | sympy.Ne):
        opposite = node.args[0] if isinstance(node, sympy.Not) else sympy.Eq(*node.args, evaluate=False)
        return lambda truth: Truth(~truth.possibly, ~truth.surely, axes), [opposite]
    if isinstance(node, sympy.And | sympy.Or):
        join = operator.and_ if isinstance(node, sympy.And) else operator.or_

        def both(a: Truth, b: Truth) -> Truth:
            return Truth(join(a.surely, b.surely), join(a.possibly, b.possibly), axes)

        return lambda *parts: reduce(both, parts), node.args
    sign = node.rel_op.replace(">", "<")
    difference = node.lhs - node.rhs if sign == node.rel_op else node.rhs - node.lhs

    def compared(test: Expansion, *domains: Truth) -> Truth:
        """A comparison of undefined values is false, so it holds surely only inside all `domains`."""
        lo, hi = test.value.lo, test.value.hi
        surely, possibly = (
            (_TESTS[sign](end, 0) for end in (hi, lo)) if sign in _TESTS else (lo == hi, lo <= 0)
        )
        possibly = possibly if sign in _TESTS else possibly & (hi >= 0)
        return Truth(reduce(operator.and_, (d.surely for d in domains), surely & possibly), possibly, axes)

    partial_functions = (f for f in sympy.preorder_traversal(difference) if type(f).__name__ in _DOMAINS)
    roots = (f for f in partial_functions if f.free_symbols and not (f.is_Pow and f.exp.is_integer))
    return compared, [difference, *(_DOMAINS[type(f).__name__](f.args[0]) for f in roots)]


def _branches(*parts: Any) -> Expansion:
    result = Expansion({(): UNDEFINED}, parts[0].wanted)
    for value, truth in zip(parts[-2::-2], parts[::-2], strict=True):
        result = value.chosen(truth, result)
    return result


def _sum(node: sympy.Add) -> tuple[Operation, Sequence[Any]]:
    for term in (term for term in node.args if term.has(sympy.floor)):
        k, step = term.as_independent(*node.free_symbols, as_Add=False)
        # As in mod, k·floor(u) may cancel against -k·u, and leave a multiple of a number from 0 to 1.
        if isinstance(step, sympy.floor):
            rest = node - term + sympy.Add(*(k * part for part in sympy.Add.make_args(step.args[0])))
            if len(sympy.Add.make_args(rest)) < len(node.args) - 1 or rest.is_number:
                return _with_fraction, [rest, -k, step.args[0], step]
    return lambda *terms: reduce(operator.add, terms), node.args


def _with_fraction(rest: Expansion, k: Expansion, u: Expansion, floor: Expansion) -> Expansion:
    fraction = u + -floor
    return rest + k * Expansion(fraction.parts | {(): fraction.value.within(0, 1)}, u.wanted)


def _product(node: sympy.Mul, compiled: Compiler) -> tuple[Operation, Sequence[Any]]:
    def without(*factors: sympy.Expr) -> sympy.Expr:
        return sympy.Mul(*(factor for factor in node.args if factor not in factors))

    if switches := [factor for factor in node.args if isinstance(factor, sympy.Piecewise)]:
        return _switched, [switches[0], without(switches[0])]
    if found := logarithm_in(node):
        w, logarithm, k, r = found

        def with_logarithm(w: Any, logarithm: Any, k: Any, log_r: Any, rest: Any) -> Expansion:
            return rest * (w * logarithm).meet(k * w.composed(X_LOG_X) + w * log_r)

        return with_logarithm, [w, logarithm, k, sympy.log(abs(r)), without(w, logarithm)]
    if quotient := quotient_in(node):
        u, above, below, order, rest = quotient
        rule = _quotient(_divided(above, order, compiled), _divided(below, order, compiled))
        return lambda u, rest: rest * u.composed(rule), [u, rest]
    return lambda *factors: reduce(operator.mul, factors), node.args


def _switched(on: Expansion, rest: Expansion) -> Expansion:
    """Multiply. An indicator that is off silences its factor, which need not be defined there."""
    silenced = np.isnan(rest.value.lo) & (on.value.lo <= 0) & (on.value.hi >= 0)
    return on * Expansion(
        {axes: where(silenced, ZERO, part) for axes, part in rest.parts.items()}, rest.wanted
    )


def _divided(f: sympy.Expr, m: int, compiled: Compiler) -> Callable[[Intervals, int], Expansion]:
    """Enclose g = f/uᵐ, for an f that vanishes to the order m at 0.

    By Taylor's formula, g⁽ʲ⁾(u) is j!/(m + j)! times a value of f⁽ᵐ⁺ʲ⁾ between 0 and u.
    """
    scaled = (f.diff(U, m + j) * math.factorial(j) / math.factorial(m + j) for j in range(3))
    derivatives, own = [compiled(expr, (U.name,)) for expr in scaled], compiled(f, (U.name,))
    reciprocal = power(sympy.Integer(-m))

    def enclosed(u: Intervals, order: int) -> Expansion:
        numerator = own.expand([u], [(0, 0)])[0] if order else Expansion({(): own([u])}, frozenset([()]))
        axes = [(0,) * j for j in range(order + 1)]
        direct = numerator * Expansion(dict(zip(axes, reciprocal(u, order), strict=True)), numerator.wanted)
        pole = (u.lo <= 0) & (u.hi >= 0)
        near = [derivative([u.hull(ZERO)]) for derivative in derivatives[: order + 1]]
        smooth = near[-1].bounded & near[0].bounded
        parts = (
            where(pole, ENTIRE, direct[a]).meet(where(smooth, n, ENTIRE))
            for a, n in zip(axes, near, strict=True)
        )
        return Expansion(dict(zip(axes, parts, strict=True)), numerator.wanted)

    return enclosed


def _quotient(above: Callable[..., Expansion], below: Callable[..., Expansion]) -> Rule:
    reciprocal = power(-sympy.S.One)

    def rule(u: Intervals, order: int) -> list[Intervals]:
        found = above(u, order) * below(u, order).composed(reciprocal)
        return [found[(0,) * j] for j in range(order + 1)]

    return rule


def _power(node: sympy.Pow, compiled: Compiler) -> tuple[Operation, Sequence[Any]]:
    base, exponent = node.args
    if isinstance(base, sympy.acos) and exponent == 2:
        # The squared distance on a sphere is smooth at 0, although the distance is not.
        sin, cos = sympy.sin(U), sympy.cos(U)
        slopes = [compiled(f, (U.name,)) for f in (-2 * U / sin, 2 * (sin - U * cos) / sin**3)]

        def squared_angle(u: Intervals, order: int) -> list[Intervals]:
            (angle,) = RULES["acos"](u, 0)
            ends = Intervals(angle.lo), Intervals(angle.hi)  # both derivatives are monotone in the angle
            found = (slope([ends[0]]).hull(slope([ends[1]])) for slope in slopes[:order])
            return [angle.power(2), *(where(angle.hi < math.pi, slope, ENTIRE) for slope in found)]

        return lambda u: u.composed(squared_angle), base.args
    if not exponent.free_symbols:
        return partial(lambda rule, u: u.composed(rule), power(exponent)), [base]

    def general(base: Expansion, exponent: Expansion) -> Expansion:
        # A negative base has values at whole exponents, as in (-1)^floor(x).
        size = (exponent * _absolute(base).composed(RULES["log"])).composed(RULES["exp"])
        whole = np.floor(exponent.value.hi) >= exponent.value.lo
        signed = where(
            whole, Intervals(-size.value.hi, size.value.hi), where(base.value.hi < 0, UNDEFINED, size.value)
        )
        parts = {
            axes: where(base.value.lo < 0, ENTIRE if axes else signed, p) for axes, p in size.parts.items()
        }
        return Expansion(parts, size.wanted)

    return general, node.args


def _absolute(u: Expansion) -> Expansion:
    return u.maximum(-u, abs(u.value))


def _angle(y: Expansion, x: Expansion) -> Expansion:
    """Return atan2, from the quotient that is regular on each box. On the cut it jumps by 2π."""
    reciprocal, pi = power(-sympy.S.One), constant(sympy.pi)
    flat, steep = ((a * b.composed(reciprocal)).composed(RULES["atan"]) for a, b in ((y, x), (x, y)))
    steep = -steep + Expansion({(): pi * np.where(y.value.lo > 0, 0.5, -0.5)}, y.wanted)
    off_axis, parts = (y.value.lo > 0) | (y.value.hi < 0), {}
    for axes in flat.parts:
        cut = ENTIRE if axes else pi.hull(-pi)
        parts[axes] = where(x.value.lo > 0, flat[axes], where(off_axis, steep[axes], cut))
    return Expansion(parts, y.wanted)


_SEVERAL: dict[str, Operation] = {
    "Abs": _absolute,
    "Max": lambda *parts: reduce(Expansion.maximum, parts),
    "Min": lambda *parts: -reduce(Expansion.maximum, (-part for part in parts)),
    "atan2": _angle,
}
