"""The names that a formula may use, and arithmetic that keeps SymPy's numbers small.

SymPy evaluates as it builds: ``(2*t)**n`` and ``exp(n*log(2))`` both compute 2ⁿ exactly, and a root of
high order multiplies out powers as large as that order. So the sizes are checked before it sees them.
"""

import difflib
import math
import re
from collections.abc import Callable, Collection, Mapping
from fractions import Fraction
from functools import partial
from typing import Any

import sympy

from orlicz.formulas.precise import evaluate
from orlicz.numerics.floats import HUGE, LARGEST

MAX_EXPONENT = 10_000
_MAX_BITS = 4096  # of a fraction; SymPy factors what stands under a root
_DIGITS = 30  # of a float in place of a long fraction, which leaves room for cancellation
MANY = 30  # arguments of min and max, which SymPy compares pair by pair


class FormulaError(Exception):
    """Why a formula cannot be read. The reader adds the argument's name and the text."""

    @classmethod
    def unknown(cls, word: str, variables: Collection[str] | None, called: bool) -> "FormulaError":
        """Complain of an unknown name, and offer the nearest known one."""
        close = difflib.get_close_matches(word.lower(), [*FUNCTIONS, *(variables or ())], n=1, cutoff=0.7)
        if close:
            remedy = f"Did you mean {close[0]!r}?"
        elif called or variables is None:
            remedy = "The functions include exp, log, sqrt, abs, min, max, sin, cosh, erf and Piecewise"
        else:
            remedy = f"The variables are {', '.join(variables)}" if variables else "Give a constant"
        return cls(f"the name {word!r} is unknown. {remedy}")


def number(text: str) -> sympy.Rational:
    """Return the exact value of a decimal number."""
    scale = re.search(r"[eE]([-+]?\d+)", text)
    if len(text) > 1300 or (scale and abs(int(scale[1])) > 400):
        raise FormulaError(f"the number {text[:20]} is too large, too small or too long. Rescale the problem")
    value = Fraction(text.replace("_", ""))
    return sympy.Rational(value.numerator, value.denominator)


def checked(expr: sympy.Expr) -> sympy.Expr:
    """Return `expr` if its constants are real and fit a float, with overlong fractions rounded."""
    if expr.has(sympy.zoo, sympy.nan):
        raise FormulaError("it has an undefined part, such as 1/0 or log(0). Write oo for infinity")
    long = {r: sympy.Float(r, _DIGITS) for r in expr.atoms(sympy.Rational) if _bits(r) > _MAX_BITS}
    expr = expr.xreplace(long)
    for constant in (expr,) if expr.is_number else (a for a in expr.args if a.is_number):
        if constant.is_infinite and constant.is_extended_real:
            continue
        value = constant.evalf(20)
        if not value.is_Number:
            raise FormulaError("it has a part that is not real, such as sqrt(-1). Check the signs")
        if abs(value) > LARGEST:
            raise FormulaError("it has a number too large for a float. Rescale the problem")
    if any(p.exp.is_Number and abs(p.exp) > MAX_EXPONENT for p in expr.atoms(sympy.Pow)):
        raise _large_exponent()
    return expr


def power(base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
    """Return ``base**exponent``, with floats wherever exact arithmetic could take long."""
    if base is sympy.E or isinstance(base, sympy.exp):
        return exponential(exponent * base.as_base_exp()[1])
    if (least := _least_size(exponent)) > MAX_EXPONENT:
        if exponent.is_number or least > HUGE:
            raise _large_exponent()
        base = base.evalf(_DIGITS)
    exponent = _short(exponent)
    factor, rest = base.as_independent(*base.free_symbols, as_Add=False)
    size = max(map(_bits, factor.atoms(sympy.Rational)), default=0)
    if exponent.is_Rational and abs(factor) != 1:
        high_root = exponent.q > 4 or (exponent.q > 1 and size > 128)
        if high_root or size * abs(exponent) > _MAX_BITS:
            base = factor.evalf(_DIGITS) * rest
    return base**exponent


def exponential(argument: sympy.Expr) -> sympy.Expr:
    """Return ``exp(argument)``, which SymPy turns into a power if it finds a logarithm."""
    if _least_size(argument) > HUGE:
        raise _large_exponent()
    if argument.has(sympy.log):
        argument = _short(
            argument.xreplace({a: a.evalf(_DIGITS) for a in argument.atoms(sympy.log) if a.is_number})
        )
    return sympy.exp(argument)


def substituted(expr: sympy.Basic, values: Mapping[sympy.Basic, sympy.Basic]) -> sympy.Basic:
    """Replace parts of `expr`, with the same care for the powers that result."""
    if expr in values or not expr.has(*values):
        return values.get(expr, expr)
    arguments = [substituted(argument, values) for argument in expr.args]
    if expr.is_Mul and 0 in arguments:
        return sympy.S.Zero  # even against ∞, as in oo*(t > 1)
    careful: dict[type, Callable] = {sympy.Pow: power, sympy.exp: exponential, sympy.gamma: _gamma}
    return careful.get(expr.func, expr.func)(*arguments)


def indicator(condition: sympy.Basic) -> sympy.Expr:
    """Return the function that is 1 where `condition` holds and 0 elsewhere."""
    return sympy.Piecewise((1, condition), (0, True))


def heaviside(x: sympy.Expr, at_zero: sympy.Expr = sympy.S.Half) -> sympy.Expr:
    """Return the unit step, written with conditions."""
    return sympy.Piecewise((0, x < 0), (1, x > 0), (at_zero, True))


def _bits(fraction: sympy.Rational) -> int:
    return int(max(abs(fraction.p), fraction.q).bit_length())


def _least_size(exponent: sympy.Expr) -> float:
    """Return the least magnitude at a few points, which exposes a huge constant in disguise as well."""
    names = [symbol.name for symbol in exponent.free_symbols]
    least = math.inf
    for x in (0.61, 1e-9, 1.7, -2.3, 1e9) if names else (0,):
        size = abs(float(evaluate(exponent, dict.fromkeys(names, x), 100)))
        if not size > MAX_EXPONENT:
            return 0.0
        least = min(least, size)
    return least


def _short(exponent: sympy.Expr) -> sympy.Expr:
    long = (r for r in exponent.atoms(sympy.Rational) if r.q > 1000 or abs(r) > MAX_EXPONENT)
    return exponent.xreplace({r: sympy.Float(r, _DIGITS) for r in long})


def _large_exponent() -> FormulaError:
    return FormulaError(f"it has an exponent beyond {MAX_EXPONENT}. Use a smaller one")


def _extremum(kind: Any, *arguments: sympy.Expr) -> sympy.Expr:
    return kind(*arguments, evaluate=len(arguments) <= MANY)


def _gamma(x: sympy.Expr) -> sympy.Expr:
    return sympy.gamma(x.evalf(_DIGITS) if x.is_number and abs(x) > 171 else x)


def _lambert(x: sympy.Expr, branch: sympy.Expr = sympy.S.Zero) -> sympy.Expr:
    if branch not in (0, -1):
        raise FormulaError("Lambert's W is real on the branches 0 and -1 only. Choose one of them")
    return sympy.LambertW(x, branch)


CONSTANTS = {"e": sympy.E, "E": sympy.E, "pi": sympy.pi, **dict.fromkeys(("oo", "inf", "infinity"), sympy.oo)}

_PLAIN = "sin cos tan cot sec csc sinh cosh tanh coth sech csch erf erfc erfi sign floor ceiling"
_INVERSE = ("sin", "cos", "tan", "sinh", "cosh", "tanh")

# Each name has a builder and the least and the greatest number of arguments.
FUNCTIONS: dict[str, tuple[Callable[..., sympy.Expr], int, int]] = {
    **{name: (getattr(sympy, name), 1, 1) for name in _PLAIN.split()},
    **{start + name: (getattr(sympy, "a" + name), 1, 1) for name in _INVERSE for start in ("a", "ar", "arc")},
    **dict.fromkeys(("atan2", "arctan2"), (sympy.atan2, 2, 2)),
    **dict.fromkeys(("min", "minimum"), (partial(_extremum, sympy.Min), 2, MANY)),
    **dict.fromkeys(("max", "maximum"), (partial(_extremum, sympy.Max), 2, MANY)),
    **dict.fromkeys(("pow", "power"), (power, 2, 2)),
    **dict.fromkeys(("lambertw", "W"), (_lambert, 1, 2)),
    "abs": (sympy.Abs, 1, 1),
    "sgn": (sympy.sign, 1, 1),
    "ceil": (sympy.ceiling, 1, 1),
    "mod": (lambda x, m: x - m * sympy.floor(x / m), 2, 2),
    "exp": (exponential, 1, 1),
    "expm1": (lambda x: exponential(x) - 1, 1, 1),
    "log": (sympy.log, 1, 2),
    "ln": (sympy.log, 1, 1),
    "log1p": (lambda x: sympy.log(1 + x), 1, 1),
    "log2": (lambda x: sympy.log(x, 2), 1, 1),
    "log10": (lambda x: sympy.log(x, 10), 1, 1),
    "logplus": (lambda x: sympy.log(sympy.Max(1, x)), 1, 1),
    "sqrt": (lambda x: power(x, sympy.S.Half), 1, 1),
    "cbrt": (lambda x: sympy.sign(x) * power(abs(x), sympy.Rational(1, 3)), 1, 1),
    "hypot": (lambda x, y: power(x**2 + y**2, sympy.S.Half), 2, 2),
    "gamma": (_gamma, 1, 1),
    "heaviside": (heaviside, 1, 2),
    "where": (lambda c, a, b: sympy.Piecewise((a, condition_of(c)), (b, True)), 3, 3),
    "indicator": (lambda c: indicator(condition_of(c)), 1, 1),
    "eq": (lambda a, b: indicator(sympy.Eq(a, b)), 2, 2),
    "ne": (lambda a, b: indicator(sympy.Ne(a, b)), 2, 2),
}


def condition_of(value: sympy.Basic) -> sympy.Basic:
    """Return the condition that `value` is, or whose indicator it is."""
    if not isinstance(value, sympy.Expr):
        return value
    if value in (0, 1):
        return sympy.true if value == 1 else sympy.false
    if isinstance(value, sympy.Piecewise) and [pair.expr for pair in value.args] == [1, 0]:
        return value.args[0].cond
    raise FormulaError("a condition is needed where it has a number. Compare, as in x < 0.5")
