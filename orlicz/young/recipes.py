"""Rebuilding a function from its recipe, which may come from a file of unknown origin."""

from typing import Any

from orlicz.errors import InputError
from orlicz.young.definitions import Integral
from orlicz.young.functions import QuasiYoungFunction, classified
from orlicz.young.regularizers import as_function
from orlicz.young.sources import read_function

_DEEPEST = 16


def function_from_recipe(recipe: Any, depth: int = 0) -> QuasiYoungFunction:
    """Return the function whose ``recipe`` this is."""

    def part(inner: Any) -> QuasiYoungFunction:
        return function_from_recipe(inner, depth + 1)

    match recipe if depth < _DEEPEST else None:
        case {"formula": str(text)}:
            return as_function(text)
        case {"derivative": str(text)}:
            expr, symbols = read_function(text, None, "derivative")
            if len(expr.free_symbols) <= 1:
                return classified(Integral(expr), symbols, "phi")
        case {"complement": [primal]}:
            return part(primal).complementary()
        case {"positive_part": [base]}:
            return part(base).induced_by
        case {"sum": [first, second]}:
            return part(first) + part(second)
        case {"scaled": [base], "factor": float(k) | int(k), "dilation": float(a) | int(a)}:
            return (k * part(base)).dilated(a)
    raise InputError("The saved description of phi is damaged, or from a newer version. Save it again.")
