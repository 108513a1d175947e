"""From a user's formula for a function to an expression in `T`, and the symbols in which to show it."""

from collections.abc import Mapping
from typing import Any

import sympy

from orlicz.arguments import nearest
from orlicz.errors import InputError
from orlicz.formulas.latex import GREEK
from orlicz.formulas.reader import as_expression
from orlicz.formulas.vocabulary import FormulaError, substituted
from orlicz.young.symbolic.pieces import S, T

Symbols = Mapping[sympy.Symbol, sympy.Symbol]
_USUAL = ("t", "x", "s", "u")


def is_formula(source: Any) -> bool:
    """Tell text, numbers and SymPy expressions from callables."""
    return isinstance(source, sympy.Expr) or not callable(source)


def read_function(source: Any, variable: Any, name: str) -> tuple[sympy.Expr, Symbols]:
    """Return a formula in `T`, and the symbols in which to show it: the user's own, if there are any."""
    if isinstance(source, sympy.Lambda) and len(source.variables) == 1 and variable is None:
        source, variable = source.expr, source.variables[0]
    expr = as_expression(source, None, name)
    own = {str(symbol): symbol for symbol in getattr(source, "free_symbols", ())}
    shown = {symbol: own.get(symbol.name, sympy.Symbol(symbol.name)) for symbol in expr.free_symbols}
    chosen = _variable({symbol.name: symbol for symbol in shown}, variable, name, isinstance(source, str))
    parameters = {
        symbol: sympy.Symbol(symbol.name, **{"real": True, **shown[symbol].assumptions0})
        for symbol in shown
        if symbol != chosen
    }
    symbols = {ours: shown[symbol] for symbol, ours in parameters.items()}
    try:
        expr = substituted(expr, {chosen: T, **parameters})
    except (FormulaError, TypeError, ValueError):
        raise InputError(f"{name} has a part that is not real, or too large, for t > 0. Check it.") from None
    return expr, display_symbols(symbols, shown.get(chosen))


def display_symbols(parameters: Symbols, variable: sympy.Symbol | None = None) -> Symbols:
    """Add to the parameters' symbols those for t and for the conjugate's s."""
    taken = {symbol.name for symbol in parameters}
    dual = next(name for name in ("s", "y", "v", "s_") if name not in taken)
    return {**parameters, T: sympy.Symbol("t") if variable is None else variable, S: sympy.Symbol(dual)}


def _variable(symbols: Mapping[str, sympy.Symbol], wanted: Any, name: str, typed: bool) -> sympy.Symbol:
    if wanted is not None:
        if str(wanted) not in symbols:
            raise InputError(
                f"variable {str(wanted)!r} does not occur in {name}. {nearest(str(wanted), symbols)}"
            )
        return symbols[str(wanted)]
    if len(symbols) <= 1:
        only = next(iter(symbols), "t")
        if typed and len(only) > 1 and only not in GREEK:
            # More likely "at^2" or "t2/2" than a variable of that name.
            raise InputError(f"{name} has the unknown name {only!r}. Is * or ^ missing? If not, call it t.")
        return symbols.get(only, T)
    for usual in _USUAL:
        if usual in symbols:
            return symbols[usual]
    raise InputError(
        f"{name} has the symbols {', '.join(sorted(symbols))}. Call its variable t, or pass variable=."
    )
