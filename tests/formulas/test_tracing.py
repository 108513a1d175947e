import math

import numpy as np
import pytest

from orlicz.formulas.reader import read_formula
from orlicz.formulas.tracing import traced


@pytest.mark.parametrize(
    ("function", "formula"),
    [
        (lambda x, y: (1 - np.cos(x)) / x**2 - 0.1 * y, "(1 - cos x)/x^2 - y/10"),
        (lambda x, y: -(x**-2.5) + np.e ** np.maximum(x, y), "exp(max(x, y)) - x^(-5/2)"),
        (lambda x, y: np.where(x < 1, abs(y), np.arcsinh(x)), "|y| if x < 1 else asinh(x)"),
    ],
)
def test_numpy_operations_are_recorded(function, formula):
    assert traced(function, "xy") == read_formula(formula, "xy", "formula")


@pytest.mark.parametrize("function", [math.cos, lambda x: x if x > 0 else -x, np.sum, lambda x: x[0]])
def test_anything_else_is_not(function):
    assert traced(function, "x") is None
