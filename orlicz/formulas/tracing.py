"""The formula that a NumPy callable computes, found by calling it on an object that takes notes."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import sympy

from orlicz.formulas.reader import read_formula

_LONGEST = 2000
_NAMED = "exp expm1 log log1p log2 log10 sqrt cbrt hypot sin cos tan sinh cosh tanh erf erfc"
_INVERSE = "arcsin arccos arctan arcsinh arccosh arctanh"
_SPELLINGS = {
    **{name: name + "({all})" for name in f"{_NAMED} {_INVERSE}".split()},
    **{"add": "{0} + {1}", "subtract": "{0} - {1}", "multiply": "{0} * {1}", "divide": "{0} / {1}"},
    **{"less": "{0} < {1}", "less_equal": "{0} <= {1}", "greater": "{0} > {1}"},
    **{"greater_equal": "{0} >= {1}", "power": "{0}^{1}", "square": "{0}^2", "negative": "-{0}"},
    **{"absolute": "abs({0})", "maximum": "max({all})", "minimum": "min({all})", "where": "where({all})"},
    "xlogy": "{0} * log({1})",
}


def traced(function: Callable[..., Any], variables: Sequence[str]) -> sympy.Expr | None:
    """Return the formula of `function`, or None if it does more than apply NumPy's elementary functions.

    A callable may treat the stand-in differently from an array, so the caller must compare their values.
    """
    try:
        return read_formula(_text(function(*map(_Note, variables))), variables, "function")
    except Exception:
        return None


class _Note(np.lib.mixins.NDArrayOperatorsMixin):
    def __init__(self, text: str) -> None:
        if len(text) > _LONGEST:
            raise TypeError
        self.text = text

    def __array_ufunc__(self, function: Any, method: str, *inputs: Any, **options: Any) -> "_Note":
        if method != "__call__" or options:
            raise TypeError
        parts = [_text(part) for part in inputs]
        return _Note("(" + _SPELLINGS[function.__name__].format(*parts, all=", ".join(parts)) + ")")

    def __array_function__(self, function: Any, types: Any, inputs: Any, options: Any) -> "_Note":
        return self.__array_ufunc__(function, "__call__", *inputs, **options)

    def __bool__(self) -> bool:
        raise TypeError


def _text(part: Any) -> str:
    if isinstance(part, _Note):
        return part.text
    return {math.e: "e", math.pi: "pi"}.get(float(part), f"({float(part)!r})")
