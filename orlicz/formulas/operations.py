"""The operations that an expression may hold, and how NumPy and mpmath carry them out."""

import functools
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
import sympy

from orlicz.numerics.floats import EPS


def _special(name: str) -> Callable[..., Any]:
    def function(*arguments: Any) -> Any:
        import scipy.special

        return getattr(scipy.special, name)(*arguments)

    return function


def _lambert(x: Any, branch: Any = 0) -> Any:
    import scipy.special

    x = np.asarray(x, dtype=np.float64)
    w = scipy.special.lambertw(x, int(branch), tol=1e-15)
    # Near the branch point rounding keeps Halley's steps above that tolerance, and SciPy gives NaN.
    w = np.where(np.isnan(w), scipy.special.lambertw(x, int(branch), tol=1e-8), w)
    # The float nearest to the branch point -1/e lies outside the domain, and SciPy gives NaN there.
    return np.where(np.abs(x * np.e + 1) < 2 * EPS, -1.0, np.where(w.imag == 0, w.real, np.nan))


def _folded(function: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    return lambda *arguments: functools.reduce(function, arguments)


def _reciprocal(function: Callable[[Any], Any]) -> Callable[[Any], Any]:
    return lambda x: 1 / function(x)


_TRIGONOMETRIC = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
_RECIPROCALS = {
    "cot": np.tan,
    "sec": np.cos,
    "csc": np.sin,
    "coth": np.tanh,
    "sech": np.cosh,
    "csch": np.sinh,
}

# By the name of the SymPy class. mpmath has a function of the same name in lower case.
ANALYTIC: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in ("exp", "log", *_TRIGONOMETRIC)},
    **{"a" + name: getattr(np, "arc" + name) for name in _TRIGONOMETRIC},
    **{name: _reciprocal(function) for name, function in _RECIPROCALS.items()},
    **{name: _special(name) for name in ("erf", "erfc", "erfi", "gamma")},
    "LambertW": _lambert,
    "atan2": np.arctan2,
}

# These serve arrays and mpmath's numbers alike.
GENERIC: dict[str, Callable[..., Any]] = {
    "Add": _folded(operator.add),
    "Mul": _folded(operator.mul),
    "Abs": abs,
    "StrictLessThan": operator.lt,
    "LessThan": operator.le,
    "StrictGreaterThan": operator.gt,
    "GreaterThan": operator.ge,
    "Equality": operator.eq,
    "Unequality": operator.ne,
    "And": _folded(np.logical_and),
    "Or": _folded(np.logical_or),
    "Not": np.logical_not,
    "ITE": np.where,
}

NUMPY: dict[str, Callable[..., Any]] = {
    **ANALYTIC,
    **GENERIC,
    "Pow": operator.pow,
    "Min": _folded(np.minimum),
    "Max": _folded(np.maximum),
    "sign": np.sign,
    "floor": np.floor,
    "ceiling": np.ceil,
    "Heaviside": np.heaviside,
}

# Enclosures and series have no rules of their own for these.
QUOTIENTS: dict[str, Callable[..., sympy.Expr]] = {
    "tan": lambda u: sympy.sin(u) / sympy.cos(u),
    "cot": lambda u: sympy.cos(u) / sympy.sin(u),
    "sec": lambda u: 1 / sympy.cos(u),
    "csc": lambda u: 1 / sympy.sin(u),
    "sech": lambda u: 1 / sympy.cosh(u),
    "csch": lambda u: 1 / sympy.sinh(u),
}


def unsupported(expr: sympy.Basic) -> sympy.Basic | None:
    """Return a part of `expr` that cannot be evaluated, if it has one."""
    for node in sympy.preorder_traversal(expr):
        if node.is_Symbol or node.is_NumberSymbol or node in (sympy.true, sympy.false):
            continue
        if node.is_Number and node is not sympy.nan:
            continue
        known = type(node).__name__ in (*NUMPY, "Piecewise", "ExprCondPair")
        if not known or isinstance(node, sympy.core.function.AppliedUndef):
            return node
    return None
