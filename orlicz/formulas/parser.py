"""From tokens to a SymPy expression, by recursive descent.

From loosest to tightest: ``if``/``else``, ``or``, ``and``, ``not``, comparisons, sums, products (written or
implied), signs, powers. A condition that is used as a number stands for its indicator.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import sympy

from orlicz.formulas.tokens import Token
from orlicz.formulas.vocabulary import (
    CONSTANTS,
    FUNCTIONS,
    MANY,
    FormulaError,
    checked,
    condition_of,
    indicator,
    number,
    power,
)

MAX_DEPTH = 32  # each level takes a dozen of the thousand frames that Python allows
_BRACKETS = {"(": ")", "[": "]", "{": "}"}
_COMPARISONS = {"<": sympy.Lt, "<=": sympy.Le, ">": sympy.Gt, ">=": sympy.Ge, "==": sympy.Eq, "!=": sympy.Ne}
_NOT_PAIRS = "Piecewise takes pairs. Write Piecewise((value, condition), (value, True))"


def parse(tokens: list[Token], unlimited: bool) -> sympy.Expr:
    """Return the expression that `tokens` spell. Unless `unlimited`, depth and arguments are limited."""
    parser = _Parser(tokens, unlimited)
    expr = _value(parser.choice())
    parser.expect("")
    return expr


def _value(node: sympy.Basic) -> sympy.Expr:
    return node if isinstance(node, sympy.Expr) else indicator(node)


def _ambiguous(what: str, first: str, second: str) -> FormulaError:
    return FormulaError(f"{what} is ambiguous. Use brackets, as in {first} or {second}")


class _Parser:
    def __init__(self, tokens: list[Token], unlimited: bool) -> None:
        self.tokens, self.unlimited = tokens, unlimited
        self.at, self.depth, self.in_bars = 0, 0, False

    @property
    def next(self) -> Token:
        return self.tokens[self.at]

    def take(self, *signs: str) -> str | None:
        token = self.next
        if token.kind != "sign" or token.text not in signs:
            return None
        self.at += 1
        return token.text

    def expect(self, sign: str) -> None:
        if self.take(sign) or (not sign and self.next.kind == "end"):
            return
        if sign == "|":
            raise FormulaError("a bar is not closed. Write abs(x) for |x|, and 'or' between conditions")
        if self.next.text == ",":
            raise FormulaError("a comma is out of place. Write decimals with a point, as in 0.5")
        if self.next.kind == "end":
            raise FormulaError(f"it ends where {sign!r} is needed. Complete it")
        raise FormulaError(f"{self.next.text!r} is out of place. Check the brackets and operators near it")

    @contextmanager
    def nested(self, in_bars: bool) -> Iterator[None]:
        if self.depth == MAX_DEPTH and not self.unlimited:
            raise FormulaError(f"it is nested more than {MAX_DEPTH} deep. Simplify it, or use a callable")
        outer, self.in_bars = self.in_bars, in_bars
        self.depth += 1
        yield
        self.depth -= 1
        self.in_bars = outer

    def choice(self) -> sympy.Basic:
        node = self.either()
        if not self.take("if"):
            return node
        condition = condition_of(self.either())
        self.expect("else")
        with self.nested(self.in_bars):
            return sympy.Piecewise((_value(node), condition), (_value(self.choice()), True))

    def joined(self, word: str, part: Callable[[], sympy.Basic], join: type) -> sympy.Basic:
        parts = [part()]
        while self.take(word):
            parts.append(part())
        return parts[0] if len(parts) == 1 else join(*map(condition_of, parts))

    def either(self) -> sympy.Basic:
        return self.joined("or", lambda: self.joined("and", self.comparison, sympy.And), sympy.Or)

    def comparison(self) -> sympy.Basic:
        if self.take("not"):
            with self.nested(self.in_bars):
                return sympy.Not(condition_of(self.comparison()))
        left, links = self.sum(), []
        while sign := self.take(*_COMPARISONS):
            if sign == "==" and not self.depth and self.next.kind != "end" and not self.chooses():
                raise FormulaError("it is an equation. Give the right-hand side alone")
            right = self.sum()
            links.append(_COMPARISONS[sign](_value(left), _value(right)))
            left = right
        return sympy.And(*links) if links else left

    def chooses(self) -> bool:
        return any(token.text == "if" for token in self.tokens)

    def sum(self) -> sympy.Basic:
        terms = [self.product()]
        while sign := self.take("+", "-"):
            term = _value(self.product())
            terms.append(term if sign == "+" else -term)
        return terms[0] if len(terms) == 1 else checked(sympy.Add(*map(_value, terms)))

    def implied_factor(self) -> bool:
        """Tell whether a factor follows with no operator before it."""
        token = self.next
        if token.kind == "number":
            if self.tokens[self.at - 1].kind == "number" or not token.spaced:
                raise FormulaError(f"an operator is missing before {token.text[:20]}. Write * or ^ there")
            return True
        if token.kind == "sign":
            return token.text in (*_BRACKETS, "Piecewise") or (token.text == "|" and not self.in_bars)
        return token.kind != "end"

    def product(self) -> sympy.Basic:
        node, divided = self.signed(), False
        while True:
            sign = self.take("*", "/")
            if sign is None and not self.implied_factor():
                return node
            if sign is None and divided:
                raise _ambiguous("a product without * after a division", "(1/2)*t", "1/(2*t)")
            divided = sign == "/"
            factor = _value(self.signed())
            node = checked(_value(node) / factor if divided else _value(node) * factor)

    def signed(self) -> sympy.Basic:
        sign = self.take("+", "-")
        if sign is None:
            return self.raised()
        with self.nested(self.in_bars):
            return _value(self.signed()) * (1 if sign == "+" else -1)

    def raised(self) -> sympy.Basic:
        base = self.atom()
        if self.take("_+"):
            base = sympy.Max(0, _value(base))
        if not self.take("^"):
            return base
        with self.nested(self.in_bars):
            exponent = _value(self.signed())
        open_ended = self.tokens[self.at - 1].kind != "sign" and not self.next.spaced
        if base.is_number and open_ended and self.next.kind in ("variable", "constant"):
            raise _ambiguous("a product without * after an exponent", "e^(2*t)", "(e^2)*t")
        return checked(power(_value(base), exponent))

    def atom(self) -> sympy.Basic:
        token = self.next
        if token.kind == "end":
            raise FormulaError("it ends where a number or a name is needed. Complete it")
        self.at += 1
        if token.kind == "number":
            return checked(number(token.text))
        if token.kind == "variable":
            return sympy.Symbol(token.text, real=True)
        if token.kind == "constant":
            return CONSTANTS[token.text]
        if token.kind == "function":
            return self.call(token.text)
        if token.text in ("True", "False"):
            return sympy.true if token.text == "True" else sympy.false
        if token.text == "Piecewise":
            return self.piecewise()
        if token.text not in (*_BRACKETS, "|"):
            raise FormulaError(
                f"{token.text!r} stands where a number or a name is needed. Check the operators"
            )
        with self.nested(token.text == "|"):
            node = self.choice()
            self.expect(_BRACKETS.get(token.text, "|"))
        return sympy.Abs(_value(node)) if token.text == "|" else node

    def listed(self, item: Callable[[], sympy.Basic]) -> list[sympy.Basic]:
        opening = self.take(*_BRACKETS)
        if opening is None:
            raise FormulaError(_NOT_PAIRS)
        with self.nested(False):
            items = [item()]
            while self.take(","):
                items.append(item())
            self.expect(_BRACKETS[opening])
        return items

    def piecewise(self) -> sympy.Expr:
        pairs = self.listed(lambda: self.listed(self.choice))
        if any(len(pair) != 2 for pair in pairs):
            raise FormulaError(_NOT_PAIRS)
        return checked(sympy.Piecewise(*((_value(value), condition_of(where)) for value, where in pairs)))

    def call(self, name: str) -> sympy.Expr:
        build, least, most = FUNCTIONS[name]
        exponent = sympy.S.One
        with self.nested(self.in_bars):
            if self.take("^"):
                exponent = -1 if self.next.text == "-" else _value(self.atom())
                if exponent == -1:
                    raise _ambiguous(f"a negative power of {name}", "1/sin(x)", "asin(x)")
            bracketed = self.next.text in _BRACKETS
            arguments = [] if bracketed else [self.bare_argument(name)]
        arguments = arguments or self.listed(self.choice)
        if len(arguments) < least or (len(arguments) > most and not (self.unlimited and most == MANY)):
            wanted = str(least) if least == most else f"{least} to {most}"
            raise FormulaError(f"{name} takes {wanted} argument(s), not {len(arguments)}. Check the commas")
        result = checked(build(*map(_value, arguments)))
        return result if exponent == 1 else checked(power(result, exponent))

    def bare_argument(self, name: str) -> sympy.Expr:
        """Read the ``2x`` of ``sin 2x``."""
        start = self.at
        argument = _value(self.signed())
        single = argument.is_number and name == "sqrt"
        while not single and self.next.kind in ("variable", "constant"):
            if self.next.spaced and not argument.is_number:
                raise _ambiguous(f"a product after {name}", f"{name}(x*y)", f"{name}(x)*y")
            argument = checked(argument * _value(self.raised()))
        if self.next.text == "/" and self.tokens[start].text != "|" and not single:
            raise _ambiguous(f"a division after {name}", f"{name}(t/2)", f"{name}(t)/2")
        return argument
