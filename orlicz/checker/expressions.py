"""Formulas as trees, and reading them from text. Python's parser reads the text, but nothing is run."""

import ast
import re
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from .certificate import DECIMAL, Refused, require
from .primitives import PRIMITIVES

_LARGEST_EXPONENT = 10_000  # a power takes time in proportion to the digits of its exponent
# The other functions and operators, by their definitions in the arguments u and v.
_DEFINED = {
    "sqrt": "u^(1/2)",
    "min": "-max(-u, -v)",
    "cos": "sin(u + pi/2)",
    "tan": "sin(u)/cos(u)",
    "sinh": "(exp(u) - exp(-u))/2",
    "cosh": "(exp(u) + exp(-u))/2",
    ast.Sub: "u + -v",
    ast.Div: "u*v^-1",
    ast.Gt: "_choose(u - v, 1, 0)",
    ast.Lt: "_choose(v - u, 1, 0)",
    ast.GtE: "_choose(v - u, 0, 1)",
    ast.LtE: "_choose(u - v, 0, 1)",
}


@dataclass(frozen=True, eq=False)
class Expression:
    """An operation on its arguments. `data` is the name of a variable, a number, or an exponent."""

    operation: str
    arguments: tuple["Expression", ...] = ()
    data: Any = None

    def __add__(self, other: "Expression") -> "Expression":
        if self.operation == other.operation == "number":
            return number(self.data + other.data)
        return other if self is ZERO else self if other is ZERO else Expression("_add", (self, other))

    def __neg__(self) -> "Expression":
        return number(-self.data) if self.operation == "number" else Expression("_negate", (self,))

    def __mul__(self, other: "Expression") -> "Expression":
        if self.operation == other.operation == "number":
            return number(self.data * other.data)
        if ZERO in (self, other):
            return ZERO
        return other if self is ONE else self if other is ONE else Expression("_multiply", (self, other))

    def __pow__(self, k: "Expression") -> "Expression":
        if k.operation != "number":
            unsigned = self.data > 0 if self.operation == "number" else self.operation in ("abs", "exp", "pi")
            require(unsigned, "Write abs(u)^v if v is no plain number, since (-1)^v has a sign for whole v")
            return parse("exp(k*log(u))", u=self, k=k)
        require(abs(k.data) <= _LARGEST_EXPONENT, f"An exponent exceeds {_LARGEST_EXPONENT}")
        if self.operation == "number" and self.data and k.data == -1:
            return number(1 / self.data)
        base = self if k.data.denominator == 1 else Expression("abs", (self,))
        return ONE if k is ZERO else self if k is ONE else Expression("power", (base,), k.data)


ZERO, ONE = Expression("number", (), Fraction(0)), Expression("number", (), Fraction(1))
_OPERATORS = {ast.Add: Expression.__add__, ast.Mult: Expression.__mul__, ast.Pow: Expression.__pow__}


def number(value: Fraction | float | str) -> Expression:
    """Return a constant, exactly."""
    value = Fraction(value)
    return ZERO if value == 0 else ONE if value == 1 else Expression("number", (), value)


def parse(text: str, *variables: str, **parts: Expression) -> Expression:
    """Return the formula that `text` spells in these `variables`, with `parts` in place of their names."""
    source = text.strip().replace("^", "**")
    parts |= {name: Expression("variable", (), name) for name in variables} | {"pi": Expression("pi")}

    def read(node: ast.expr) -> Expression:
        written = source[node.col_offset : node.end_col_offset]
        match node:
            case ast.Constant() if re.fullmatch(DECIMAL, written):
                return number(written)  # from the digits, and not from the nearest float
            case ast.Name(name) if name in parts:
                return parts[name]
            case ast.UnaryOp(ast.USub(), operand):
                return -read(operand)
            case ast.BinOp(u, sign, v) if type(sign) in _OPERATORS:
                return _OPERATORS[type(sign)](read(u), read(v))
            case ast.BinOp(u, sign, v) | ast.Compare(u, [sign], [v]) if type(sign) in _DEFINED:
                return parse(_DEFINED[type(sign)], u=read(u), v=read(v))
            case ast.IfExp(test, v, w):
                return parse("_choose(abs(u), v, w)", u=read(test), v=read(v), w=read(w))
            case ast.Call(ast.Name(f), given, []) if f in _DEFINED and len(given) == 1 + (f == "min"):
                return parse(_DEFINED[f], u=read(given[0]), v=read(given[1]) if given[1:] else ZERO)
            case ast.Call(ast.Name(f), given, []) if f in PRIMITIVES and len(given) == PRIMITIVES[f].arity:
                return Expression(f, tuple(map(read, given)))
        raise Refused(f"The checker does not know {written[:40]!r}.")

    try:
        return read(ast.parse(source, mode="eval").body)
    except (SyntaxError, MemoryError):
        raise Refused(f"{text[:40]!r} is no formula.") from None
