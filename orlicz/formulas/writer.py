"""Writing an expression as text that the reader reads back."""

from fractions import Fraction

import sympy
from sympy.printing.str import StrPrinter

from orlicz.formulas.precise import is_double


def formula_text(expr: sympy.Expr) -> str:
    """Return `expr` as a formula, such as ``t^2*log(t + 1)``."""
    branches = list(expr.args) if isinstance(expr, sympy.Piecewise) else []
    if 0 < len(branches) <= 8 and branches[-1].cond == sympy.true:
        *first, last = [(_text(value), _text(where)) for value, where in branches]
        return " else ".join([*(f"{value} if {where}" for value, where in first), last[0]])
    return _text(expr)


def _text(expr: sympy.Basic) -> str:
    return str(FormulaPrinter({"full_prec": False}).doprint(expr)).replace("**", "^")


def as_decimal(number: sympy.Rational) -> str | None:
    """Return `number` as a decimal if that is exact, and reads better than the fraction."""
    plain = (number.q < 10 and abs(number.p) < 10**7) or (abs(number.p) == 1 and number.q <= 10**4)
    if plain or max(abs(number.p), number.q).bit_length() > 1000:
        return None
    text = repr(number.p / number.q)
    return text.removesuffix(".0") if Fraction(text) == Fraction(number.p, number.q) else None


class FormulaPrinter(StrPrinter):
    """SymPy's printer, with decimals where they are exact and conditions in words."""

    def parenthesize(self, item: sympy.Basic, level: int, strict: bool = False) -> str:
        """Put an item in brackets if it needs them, which a decimal does not."""
        bare = item.is_Rational and item > 0 and as_decimal(item)
        return bare or str(super().parenthesize(item, level, strict))

    def _print_Rational(self, number: sympy.Rational) -> str:
        return as_decimal(number) or str(super()._print_Rational(number))

    _print_Integer = _print_Rational

    def _print_Mul(self, product: sympy.Expr) -> str:
        factor, rest = product.as_coeff_Mul(rational=True)
        if factor.q > 1:
            sign = "-" * bool(factor < 0)
            others = f"({self._print(rest)})" if rest.is_Add else self._print(rest)
            if multiplier := as_decimal(abs(factor)):
                return f"{sign}{multiplier}" + (others[1:] if others.startswith("1/") else f"*{others}")
            if abs(factor.p) >= 10 and (divisor := as_decimal(1 / abs(factor))):
                return f"{sign}{others}/{divisor}"
        return str(super()._print_Mul(product))

    def _joined(self, word: str, condition: sympy.Basic) -> str:
        return f" {word} ".join(f"({self._print(part)})" for part in condition.args)

    def _print_And(self, condition: sympy.Basic) -> str:
        return self._joined("and", condition)

    def _print_Or(self, condition: sympy.Basic) -> str:
        return self._joined("or", condition)

    def _print_Not(self, condition: sympy.Basic) -> str:
        return f"not ({self._print(condition.args[0])})"

    def _print_ITE(self, condition: sympy.Basic) -> str:
        return str(self._print(condition.to_nnf(simplify=False)))

    def _print_Exp1(self, constant: sympy.Expr) -> str:
        return "e"

    def _print_NumberSymbol(self, constant: sympy.Expr) -> str:
        return str(constant.evalf(30))

    _print_EulerGamma = _print_GoldenRatio = _print_Catalan = _print_TribonacciConstant = _print_NumberSymbol

    def _print_Float(self, value: sympy.Float) -> str:
        # Fifteen digits, SymPy's default, do not determine a float.
        return repr(float(value)) if is_double(value) else str(super()._print_Float(value))
