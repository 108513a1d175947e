import math
from fractions import Fraction

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

from orlicz import InputError
from orlicz.formulas.reader import as_expression, read_formula
from orlicz.formulas.vectorized import vectorize
from orlicz.formulas.writer import formula_text

t, x, y, x1 = sympy.symbols("t x y x1", real=True)
NAMES = ["t", "x", "y", "x1"]


def read(text):
    return read_formula(text, NAMES, "f")


@pytest.mark.parametrize(
    ("expected", "spellings"),
    [
        (
            t**2 / 2,
            ["t^2/2", "t**2/2", "0.5*t^2", "t²/2", "½t²", "(1/2) t^2", ".5t^2", "5e-1 t·t", "2^-1*t^2"],
        ),
        (t * sympy.log(t), ["t*ln(t)", "t log(t)", "t log t", "tlogt", "t×Log[t]", "\ufefft\u00a0ln t\r\n"]),
        (sympy.exp(t) - 1, ["e^t - 1", "eᵗ − 1", "exp(t) – 1", "E**t-1", "expm1(t)", "e^{t}-1"]),
        (2 * sympy.exp(t), ["2e^t", "2 exp t"]),
        (abs(x - y), ["abs(x-y)", "|x-y|", "Abs(x − y)", "‖x-y‖"]),
        (abs(abs(x) - 1) * abs(y), ["||x|-1||y|", "|(|x|-1)| |y|"]),
        (sympy.Max(0, t - 1) ** 2, ["max(0, t-1)^2", "(t-1)_+^2", "(t−1)₊²"]),
        (t * sympy.log(sympy.Max(1, t)), ["t log₊t", "t log+(t)", "t ln⁺ t", "t log_+ t"]),
        (sympy.log(t) ** 2, ["log²t", "log^2(t)", "log(t)^2"]),
        (sympy.sin(2 * sympy.pi * x) * sympy.cos(y), ["sin 2πx cos y", "sin(2 pi x)cos(y)"]),
        (x**2 * y, ["x^2y", "x²y", "xxy"]),
        (-(t**8), ["-t^2^3"]),
        (sympy.exp(-(x**2)), ["e^-x^2"]),
        (sympy.sqrt(2) * x1, ["√2 x₁", "sqrt(2)x_1"]),
        (
            sympy.Piecewise((t**2, t < 1), (sympy.oo, True)),
            ["Piecewise((t^2, t < 1), (oo, True))", "t^2 if t < 1 else ∞", "where(t < 1, t^2, inf)"],
        ),
    ],
)
def test_spellings(expected, spellings):
    for text in spellings:
        assert read(text) == expected, text


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("(x < 0.3)", [1, 0, 0]),
        ("2(0.2 < x ≤ 0.5) + 1", [1, 3, 1]),
        ("x < 0.2 or x > 0.8", [1, 0, 1]),
        ("(x > 0.2) & ~(x > 0.8)", [0, 1, 0]),
        ("1 if x == 0.5 else 2 if x < 0.5 else 3", [2, 1, 3]),
    ],
)
def test_conditions_are_indicators(text, values):
    assert vectorize(read(text), ["x"])([0.1, 0.5, 0.9]).tolist() == values


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1/2t", "ambiguous"),
        ("exp(-x^2/2y^2)", "ambiguous"),
        ("e^2t", "ambiguous"),
        ("log t/2", "ambiguous"),
        ("sin^-1(x)", "ambiguous"),
        ("0,5*t", "with a point"),
        ("sqr(t)", "Did you mean 'sqrt'"),
        ("q + 1", "The variables are t, x, y, x1"),
        ("(t + 1", "ends where"),
        ("2 3", "operator is missing"),
        ("y = x", "equation"),
        ("max(t)", "takes 2 to 30"),
        ("1/0", "undefined"),
        ("sqrt(-1)", "not real"),
        ("t if t else 0", "condition is needed"),
        (" ", "empty"),
        ('__import__("os")', "no meaning"),
        ("t.__class__", "no meaning|dot"),
        ("np.exp(t)", "not np.exp"),
        ("eval(t)", "unknown"),
        ("9^9^9^9", "exponent"),
        ("(t^9999)^9999", "exponent"),
        ("(2t)^9999", "too large"),
        ("exp(9^9*log(9))", "too large"),
        ("exp(exp(exp(exp(9))))", "too large"),
        ("9^9^9^(9*(sin(t)^2 + cos(t)^2))", "exponent"),
        ("gamma(1e9)", "too large"),
        ("1e999999999", "too large"),
        pytest.param("(" * 1000 + "t" + ")" * 1000, "nested", id="brackets"),
        pytest.param("-" * 5000 + "t", "nested", id="signs"),
        pytest.param("sin " * 1000 + "t", "nested", id="functions"),
        pytest.param("t+" * 500_000 + "t", "longer than", id="megabyte"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message) as error:
        read(text)
    assert "f = " in str(error.value)
    assert len(str(error.value)) < 300


def test_long_exponents_are_not_multiplied_out():
    assert float(read("12^0.123456789")) == pytest.approx(12**0.123456789, rel=1e-15)
    assert float(read("(12t)^1.23456789").subs(t, 12)) == pytest.approx(144**1.23456789, rel=1e-15)


def test_expressions_and_numbers_are_adopted():
    assert as_expression(0.5 * sympy.Symbol("t", positive=True) ** 2.0, NAMES, "f") == t**2 / 2
    assert as_expression(np.float64(0.1), NAMES, "f") == sympy.Rational(1, 10)
    assert (
        as_expression(Fraction(1, 3), NAMES, "f") == as_expression(1 / 3, NAMES, "f") == sympy.Rational(1, 3)
    )
    for bad in (sympy.Symbol("q"), sympy.Function("exp")(t), sympy.I * t, math.nan, None, True):
        with pytest.raises(InputError):
            as_expression(bad, NAMES, "f")


@given(st.text("tx019.e+-*/^()|,<=² logsinmaxif", max_size=14))
def test_any_text_is_read_or_refused(text):
    try:
        expr = read(text)
    except InputError as error:
        assert str(error).startswith("Cannot read f")  # noqa: PT017
    else:
        assert expr.free_symbols <= {t, x, y, x1}


FORMULAS = st.recursive(
    st.sampled_from(["x", "y", "2", "0.35", "1e-9", "(21/20)", "(1/3)", "pi", "e", "123456789.5"]),
    lambda parts: st.builds(
        str.format,
        st.sampled_from(
            [
                "({} + {})",
                "({} - {})",
                "({} * {})",
                "({} / (1 + {}^2))",
                "(-{} / 1.05 * abs({})^1.05)",
                "max({}, sin({}))",
                "({} if x < 0.5 or not y > 1 else {})",
                "((0.1 < x < 1) * {} + {})",
            ]
        ),
        parts,
        parts,
    ),
    max_leaves=6,
)


@given(FORMULAS)
def test_written_formulas_read_back(text):
    expr = read(text)
    points = np.array([0.2, 0.7, 1.9]), np.array([1.3, 1.1, 0.4])
    again = read(formula_text(expr))
    np.testing.assert_allclose(*(vectorize(e, ["x", "y"])(*points) for e in (again, expr)), rtol=1e-12)


@pytest.mark.parametrize("text", ["t^2/2", "t^1.05/1.05", "1e-30*t^3", "t^2 if t <= 1.3 else oo", "0.07/t"])
def test_formulas_are_written_as_they_are_typed(text):
    assert formula_text(read(text)) == text
