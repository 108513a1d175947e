"""Writing an expression as text that the reader reads back."""

import sympy
from sympy.printing.str import StrPrinter


def formula_text(expr: sympy.Expr) -> str:
    """Return `expr` as a formula, such as ``t^2*log(t + 1)``."""
    if isinstance(expr, sympy.Piecewise) and expr.args[-1].cond == sympy.true and len(expr.args) <= 8:
        if not any(value.is_Piecewise for value, _ in expr.args):
            choices = (f"{formula_text(value)} if {formula_text(where)}" for value, where in expr.args[:-1])
            return " else ".join([*choices, formula_text(expr.args[-1].expr)])
    return str(_Printer({"full_prec": False}).doprint(expr)).replace("**", "^")


class _Printer(StrPrinter):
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
        return repr(float(value)) if value._prec <= 53 else str(super()._print_Float(value))
