"""Reading formulas. Text is parsed here and never run: it reaches neither `eval` nor `sympify`."""

import contextvars
import math
import numbers
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import sympy

from orlicz.errors import InputError
from orlicz.formulas.effort import within
from orlicz.formulas.operations import unsupported
from orlicz.formulas.parser import parse
from orlicz.formulas.tokens import tokenize
from orlicz.formulas.vocabulary import FormulaError, indicator, number
from orlicz.numerics.floats import HUGE, TINY

MAX_LENGTH = 10_000
_EFFORT = 2_000_000  # calls; stored text gets as many for each thousand characters
_NOT_REAL = "it has a part that is undefined or not real. Check the signs"
_STORED = contextvars.ContextVar("stored", default=False)


@contextmanager
def stored_formulas() -> Iterator[None]:
    """Lift the limits on typed text, for that of saved files: a SymPy expression may have any size."""
    token = _STORED.set(True)
    try:
        yield
    finally:
        _STORED.reset(token)


def read_formula(text: str, variables: Sequence[str] | None, name: str) -> sympy.Expr:
    """Return the expression that `text` spells, in real symbols with the names `variables`.

    None admits any names. `name` is the argument's name in messages.
    """
    return _read(text, None if variables is None else tuple(variables), name, _STORED.get())


@lru_cache(maxsize=256)  # a study that is saved after each level has its formulas read back each time
def _read(text: str, variables: tuple[str, ...] | None, name: str, stored: bool) -> sympy.Expr:
    try:
        if len(text) > MAX_LENGTH and not stored:
            raise FormulaError(f"it is longer than {MAX_LENGTH} characters. Shorten it, or use a callable")
        if not text.strip():
            raise FormulaError("it is empty. Give a formula")
        tokens = tokenize(text, variables)
        try:
            expr = within(_EFFORT * (1 + stored * len(text) // 1000), lambda: parse(tokens, stored))
        except (TypeError, ValueError, ArithmeticError, NotImplementedError):
            raise FormulaError(_NOT_REAL) from None
        except RecursionError:
            expr = None
        if expr is None:
            raise FormulaError("it is too involved. Simplify it, or use a callable")
        return _supported(expr)
    except FormulaError as error:
        raise _refusal(name, text, error) from None


def as_expression(obj: Any, variables: Sequence[str] | None, name: str) -> sympy.Expr:
    """Return text, a number or a SymPy expression as an expression like those of `read_formula`."""
    if isinstance(obj, str):
        return read_formula(obj, variables, name)
    if isinstance(obj, sympy.Lambda):
        raise InputError(f"{name} is a sympy.Lambda. Pass its .expr instead.")
    if isinstance(obj, sympy.logic.boolalg.Boolean) and not isinstance(obj, sympy.Expr):
        obj = indicator(obj)
    if isinstance(obj, sympy.Poly):
        obj = obj.as_expr()
    if isinstance(obj, sympy.Expr):
        try:
            return _supported(_adopted(obj, variables))
        except FormulaError as error:
            raise _refusal(name, str(obj), error) from None
    if isinstance(obj, numbers.Real) and not isinstance(obj, bool) and obj == obj:
        return exact(obj)
    raise InputError(f"{name} must be a formula, a number or a SymPy expression, not {repr(obj)[:60]}.")


def exact(value: Any) -> sympy.Expr:
    """Return the number that was meant: 0.1 is 1/10, and the float nearest to 4/3 is 4/3."""
    if isinstance(value, sympy.Expr) and not value.is_Float:
        return value
    if isinstance(value, numbers.Rational):
        return sympy.Rational(int(value.numerator), int(value.denominator))
    value = float(value)
    if math.isinf(value):
        return sympy.oo if value > 0 else -sympy.oo
    decimal = number(repr(value))
    simple = decimal.limit_denominator(1000)
    return simple if simple.p / simple.q == value else decimal


def _adopted(expr: sympy.Expr, variables: Sequence[str] | None) -> sympy.Expr:
    """Exchange the user's symbols for ours, and floats outside exponents for fractions."""
    for symbol in expr.free_symbols:
        if variables is not None and str(symbol) not in variables:
            raise FormulaError.unknown(str(symbol), variables, called=False)
    exponents = {f for node in expr.atoms(sympy.Pow, sympy.exp) for f in node.exp.atoms(sympy.Float)}
    fractions = {f: exact(f) for f in expr.atoms(sympy.Float) if TINY < abs(f) < HUGE}
    changes = {f: r for f, r in fractions.items() if f not in exponents or (r.q <= 1000 and abs(r) <= 1000)}
    changes |= {symbol: sympy.Symbol(str(symbol), real=True) for symbol in expr.free_symbols}
    return expr.xreplace(changes)


def _supported(expr: sympy.Expr) -> sympy.Expr:
    part = unsupported(expr)
    if part in (sympy.I, sympy.zoo, sympy.nan):
        raise FormulaError(_NOT_REAL)
    if part is not None:
        raise FormulaError(f"{type(part).__name__} cannot be evaluated. Rewrite it, or use a callable")
    return expr


def _refusal(name: str, text: str, error: FormulaError) -> InputError:
    shown = text if len(text) <= 70 else text[:67] + "..."
    reason = str(error)
    return InputError(f"Cannot read {name} = {shown!r}: {reason}{'' if reason.endswith('?') else '.'}")
