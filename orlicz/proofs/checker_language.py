"""Writing a SymPy expression in the checker's smaller language."""

import sympy

from orlicz.errors import InputError
from orlicz.formulas.writer import FormulaPrinter

# Functions that the checker lacks, by identities that hold wherever they are real, bar atan2's branch cut.
_IDENTITIES = {
    "cot": "(cos({0})/sin({0}))",
    "sec": "(1/cos({0}))",
    "csc": "(1/sin({0}))",
    "coth": "(1/tanh({0}))",
    "sech": "(1/cosh({0}))",
    "csch": "(1/sinh({0}))",
    "asin": "(2*atan(({0})/(1 + sqrt(1 - ({0})^2))))",
    "acos": "(pi/2 - 2*atan(({0})/(1 + sqrt(1 - ({0})^2))))",
    "asinh": "log(({0}) + sqrt(({0})^2 + 1))",
    "acosh": "log(({0}) + sqrt(({0})^2 - 1))",
    "atanh": "(log((1 + ({0}))/(1 - ({0})))/2)",
    "atan2": "(2*atan(({0})/(sqrt(({0})^2 + ({1})^2) + ({1}))))",
    "fermi": "((1 - tanh(({0})/2))/2)",  # 1/(1 + eᵘ)
    "erfc": "(1 - erf({0}))",
    "sign": "(({0} > 0) - ({0} < 0))",
    "ceiling": "(-floor(-({0})))",
    "Abs": "abs({0})",
    "LambertW": "lambertw({0})",
    "Equality": "(({0} <= {1})*({0} >= {1}))",
    "Unequality": "(({0} < {1}) + ({0} > {1}))",
    "Not": "(1 - {0})",
    "ITE": "({1} if {0} else {2})",
    "BooleanTrue": "1",
    "BooleanFalse": "0",
    "Exp1": "exp(1)",
}
_FOLDED = {"And": "({} * {})", "Or": "max({}, {})", "Max": "max({}, {})", "Min": "min({}, {})"}
# Without these, an exponent is whole only at single points, so that a power is real only for a base ≥ 0.
_MAY_STAY_WHOLE = (
    sympy.floor,
    sympy.ceiling,
    sympy.sign,
    sympy.Heaviside,
    sympy.Piecewise,
    sympy.Abs,
    sympy.Min,
    sympy.Max,
)
_XLOGX, _FERMI = sympy.Function("xlogx"), sympy.Function("fermi")


def checker_text(expr: sympy.Expr, name: str) -> str:
    """Return the text of `expr`, which is called `name` in messages."""
    if expr.has(sympy.oo, -sympy.oo):
        raise InputError(f"{name} takes an infinite value")
    for part in expr.atoms(sympy.gamma, sympy.erfi, sympy.LambertW):
        if not isinstance(part, sympy.LambertW) or len(part.args) > 1:
            raise InputError(f"{name} holds {part}, for which the checker has no bounds")
    for part in expr.atoms(sympy.Piecewise):
        if part.args[-1].cond != sympy.true:
            raise InputError(f"{name} has cases without a last one for all other points")
    for part in expr.atoms(sympy.Pow):
        if part.exp.has(*_MAY_STAY_WHOLE) and not part.base.is_nonnegative:
            raise InputError(f"{name} holds {part}, which may be a whole power of a negative number")
    expr = expr.replace(lambda part: part.is_Mul, _with_xlogx).replace(lambda part: part.is_Pow, _with_tanh)
    return str(_Printer({"full_prec": False}).doprint(expr)).replace("**", "^")


def _with_xlogx(product: sympy.Expr) -> sympy.Expr:
    """Write (r·g)ᵏ·log g as rᵏ·xlogx(gᵏ)/k. The checker would find the first unbounded at g = 0."""
    for logarithm in (factor for factor in product.args if isinstance(factor, sympy.log)):
        g = logarithm.args[0]
        for factor in product.args:
            base, k = factor.as_base_exp()
            r = _ratio(base, g)
            if g.free_symbols and k.is_Number and k > 0 and r.is_number and (r > 0 or k.is_Integer):
                others = sympy.Mul(*(other for other in product.args if other not in (logarithm, factor)))
                return others * r**k * _XLOGX(g**k) / k
    return product


def _ratio(a: sympy.Expr, b: sympy.Expr) -> sympy.Expr:
    """Return a/b, as a number if a is a rational multiple of b."""
    (first, rest), (second, other) = a.as_content_primitive(), b.as_content_primitive()
    return first / second if rest == other else -first / second if rest == -other else a / b


def _with_tanh(power: sympy.Expr) -> sympy.Expr:
    """Write 1/(1 + eᵘ) by tanh if u is so steep that eᵘ may overflow."""
    rest = power.base - 1
    if (
        power.exp == -1
        and isinstance(rest, sympy.exp)
        and any(abs(k) > 100 for k in rest.atoms(sympy.Number))
    ):
        return _FERMI(rest.args[0])
    return power


class _Printer(FormulaPrinter):
    def _print(self, expr: sympy.Basic, **settings: object) -> str:
        kind = type(expr).__name__
        if kind in _IDENTITIES:
            return _IDENTITIES[kind].format(*map(self._print, expr.args))
        if kind in _FOLDED:
            first, *rest = expr.args
            others = self._print(expr.func(*rest))
            return _FOLDED[kind].format(self._print(first), others)
        if isinstance(expr, sympy.Pow) and not expr.exp.is_Number:
            return self._general_power(*expr.args)
        if isinstance(expr, sympy.core.relational.Relational):
            return f"({self._print(expr.lhs)} {expr.rel_op} {self._print(expr.rhs)})"
        if isinstance(expr, sympy.Heaviside):
            return self._print(expr.rewrite(sympy.Piecewise))
        if isinstance(expr, sympy.Piecewise):
            *first, last = expr.args
            if [pair.expr for pair in expr.args] == [1, 0]:
                return self._print(first[0].cond)
            cases = "".join(f"{self._print(value)} if {self._print(where)} else " for value, where in first)
            return f"({cases}{self._print(last.expr)})"
        return str(super()._print(expr, **settings))

    def _general_power(self, base: sympy.Expr, exponent: sympy.Expr) -> str:
        """Write a power whose exponent is no plain number, which the checker takes as exp(v·log u)."""
        text = f"({self._print(base)})" if base.is_Number and base > 0 else f"abs({self._print(base)})"
        # It knows the slope of that only roughly at 0 and ∞, so the bulk of a constant exponent goes apart.
        if base.free_symbols and exponent.is_number and exponent > 1:
            bulk = sympy.floor(exponent * 100) / 100
            return f"({text}^({self._print(bulk)})*{text}^({self._print(exponent - bulk)}))"
        return f"({text}^({self._print(exponent)}))"
