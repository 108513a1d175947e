"""Formulas as LaTeX, in the part that Matplotlib and LaTeX without packages both know, and as MathML."""

import re
from collections.abc import Iterator
from typing import Any

import sympy
from sympy.printing.latex import LatexPrinter
from sympy.printing.mathml import MathMLPresentationPrinter
from sympy.printing.precedence import PRECEDENCE

from orlicz.formulas.writer import as_decimal

_TALL = re.compile("<mfrac|<mtable")
_SETTINGS = {"inv_trig_style": "full"}
_DIGITS = 12  # of a float; more come from rounding


def latex_terms(expr: sympy.Expr) -> list[str]:
    """Return the terms of `expr` with their signs, for one line of text, which may break between them."""
    printer = _Latex(_SETTINGS | {"fold_short_frac": True})
    terms = (f"{{}}{sign} " * bool(sign) + printer.doprint(term) for sign, term in _terms(expr))
    # The first two commands need amsmath, and Matplotlib lacks the third.
    return [re.sub(r"\\(operatorname|text)\b", r"\\mathrm", term).replace(r"\limits", "") for term in terms]


def mathml(expr: sympy.Expr) -> str:
    """Return `expr` as one MathML element for each term, since browsers break no line inside an element."""
    printer = _MathML(_SETTINGS)
    terms = (
        f'<mo form="infix">{sign}</mo>' * bool(sign) + printer.doprint(term) for sign, term in _terms(expr)
    )
    # Browsers leave room for a bracket's largest size, unless it is told to stay small.
    terms = (t if _TALL.search(t) else re.sub(r"<mo(?=>[()])", '<mo stretchy="false"', t) for t in terms)
    markup = "<wbr>".join(f'<math displaystyle="true"><mrow>{term}</mrow></math>' for term in terms)
    return markup.replace(">-", ">−").replace("&ExponentialE;", "e").replace("&dd;", "d")


def _terms(expr: sympy.Expr) -> Iterator[tuple[str, sympy.Expr]]:
    first, *others = expr.as_ordered_terms()
    yield "", first
    yield from (("-", -term) if term.could_extract_minus_sign() else ("+", term) for term in others)


def _as_typed(number: sympy.Rational) -> sympy.Expr:
    """Return 0.37 as people type it, and not as the fraction that it is read as."""
    return sympy.Float(text) if (text := as_decimal(number)) else number


def _over(product: sympy.Expr) -> tuple[list[sympy.Expr], list[sympy.Expr]]:
    """Return the factors above and below the line of a product without a minus sign."""
    factor, rest = product.as_coeff_Mul(rational=True)
    above, below = _as_typed(sympy.Integer(factor.p)), _as_typed(sympy.Integer(factor.q))
    if as_decimal(factor):
        above, below = _as_typed(factor), sympy.S.One
    elif factor.q > 1 and factor.p >= 10 and as_decimal(1 / factor):
        above, below = sympy.S.One, _as_typed(1 / factor)
    sides: tuple[list[sympy.Expr], list[sympy.Expr]] = [above], [below]
    for part in rest.as_ordered_factors():
        inverse = bool(part.is_Pow and part.exp.is_Number and part.exp < 0)
        sides[inverse].append(1 / part if inverse else part)
    return [f for f in sides[0] if f != 1] or [sympy.S.One], [f for f in sides[1] if f != 1]


def _joint(factor: sympy.Expr) -> int:
    """Tell what parts a factor from the one before: 0 for nothing, 1 for a thin space, and 2 for a dot."""
    base = factor.base if factor.is_Pow else factor
    return 2 if base.is_Number else int(not (base.is_Symbol or base.is_Add))


def _scientific(number: sympy.Float) -> tuple[str, str]:
    mantissa, _, exponent = f"{float(number):.{_DIGITS}g}".partition("e")
    return mantissa, exponent and str(int(exponent))


class _Numbers:
    """What both printers do alike."""

    def _print_Rational(self, number: sympy.Rational, *more: Any) -> Any:
        parent: Any = super()
        return (
            parent._print(typed)
            if (typed := _as_typed(number)).is_Float
            else parent._print_Rational(number, *more)
        )

    def _print_Pow(self, power: sympy.Expr) -> Any:
        exponent = _as_typed(power.exp) if power.exp.is_Rational else power.exp
        parent: Any = super()
        return parent._print_Pow(sympy.Pow(power.base, exponent, evaluate=False))


class _Latex(_Numbers, LatexPrinter):
    def _print_Float(self, number: sympy.Float) -> str:
        mantissa, exponent = _scientific(number)
        return rf"{mantissa} \cdot 10^{{{exponent}}}".removeprefix(r"1 \cdot ") if exponent else mantissa

    def _print_Mul(self, product: sympy.Expr) -> str:
        if product.could_extract_minus_sign():
            return "-" + self._product([-product], bracketed=True)
        above, below = _over(product)
        if len(below) == 1 and below[0].is_Atom:  # on one line, where a fraction would be tiny
            return f"{self._product(above, bracketed=True)} / {self._print(below[0])}"
        return (
            rf"\frac{{{self._product(above)}}}{{{self._product(below)}}}" if below else self._product(above)
        )

    def _product(self, factors: list[sympy.Expr], bracketed: bool = False) -> str:
        text = ""
        for factor in factors:
            text += (" ", r"\,", r" \cdot ")[_joint(factor)] * bool(text)
            text += (
                self._add_parens(self._print(factor))
                if factor.is_Add and (bracketed or factors[1:])
                else self._print(factor)
            )
        return text

    def _print_Piecewise(self, cases: sympy.Piecewise) -> str:
        conditions = (
            r"\mathrm{else}" if where == sympy.true else rf"\mathrm{{if}}\ {self._print(where)}"
            for _, where in cases.args
        )
        branches = (
            rf"{self._print(value)}\ {where}"
            for (value, _), where in zip(cases.args, conditions, strict=True)
        )
        return r"\left\{" + r";\ ".join(branches) + r"\right\}"


class _MathML(_Numbers, MathMLPresentationPrinter):
    def _print_Float(self, number: sympy.Float) -> Any:
        (mantissa, exponent), tag = _scientific(number), self._element
        power = tag("msup", tag("mn", "10"), tag("mn", exponent))
        return tag("mrow", tag("mn", mantissa), tag("mo", "·"), power) if exponent else tag("mn", mantissa)

    def _print_Mul(self, product: sympy.Expr) -> Any:
        # SymPy's own runs 2·3ᵗ together, and moves exp(−x) below the line.
        if product.could_extract_minus_sign():
            return self._element(
                "mrow", self._element("mo", "-"), self.parenthesize(-product, PRECEDENCE["Add"])
            )
        above, below = _over(product)
        return (
            self._element("mfrac", self._product(above), self._product(below))
            if below
            else self._product(above)
        )

    def _product(self, factors: list[sympy.Expr]) -> Any:
        parts: list[Any] = []
        for factor in factors:
            tag, joint = (("mo", "\u2062"), ("mtext", "\u2009"), ("mo", "·"))[_joint(factor)]
            parts += [self._element(tag, joint)] * bool(parts)
            parts.append(self.parenthesize(factor, PRECEDENCE["Add"]) if factors[1:] else self._print(factor))
        return self._element("mrow", *parts)

    def _print_exp(self, power: sympy.Expr) -> Any:
        # An exponent that has exponents of its own would be too small to read.
        return self._print_Function(power) if power.exp.has(sympy.Pow) else super()._print_exp(power)

    def _print_Piecewise(self, cases: sympy.Piecewise) -> Any:
        tag, rows = self._element, []
        for value, where in cases.args:
            condition = (
                [tag("mtext", "otherwise")]
                if where == sympy.true
                else [tag("mtext", "if\u00a0"), self._print(where)]
            )
            rows.append(tag("mtr", tag("mtd", self._print(value)), tag("mtd", *condition)))
        return tag("mrow", tag("mo", "{"), tag("mtable", *rows), tag("mo", "}"))

    def _element(self, tag: str, *children: Any) -> Any:
        element = self.dom.createElement(tag)
        for child in children:
            element.appendChild(self.dom.createTextNode(child) if isinstance(child, str) else child)
        return element
