"""Series at ∞ against mpmath, at arguments far beyond floats."""

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from orlicz.formulas.germs.germ import at_infinity
from orlicz.formulas.precise import context, evaluate

T = sympy.Symbol("t", positive=True)
LEAVES = [T, 1 / T, sympy.log(T), sympy.sqrt(T), 1 + 1 / T, sympy.S(2), T**2 + T]
UNARY = [
    sympy.atan,
    sympy.asinh,
    sympy.sqrt,
    sympy.erf,
    sympy.tanh,
    sympy.LambertW,
    lambda u: sympy.log(1 + u),
]
BINARY = [sympy.Add, sympy.Mul, sympy.Max, lambda a, b: a / b, lambda a, b: a ** sympy.atan(b)]
POSITIVE = st.recursive(
    st.sampled_from(LEAVES),
    lambda inner: (
        st.builds(lambda f, u: f(u), st.sampled_from(UNARY), inner)
        | st.builds(lambda f, a, b: f(a, b), st.sampled_from(BINARY), inner, inner)
    ),
    max_leaves=4,
)


def monomial(m):
    def factor(key):
        return (
            sympy.exp(monomial(key)) if isinstance(key, tuple) else sympy.log(factor(key - 1)) if key else T
        )

    return sympy.Mul(*(factor(key) ** power for key, power in m))


def share_of_leading_term(expr, depth):
    m, c = at_infinity(lambda germs: germs(germs.branch(expr)).leading, T)
    point = {"t": context().ldexp(1, depth)}
    return float(evaluate(expr, point, 3200) / evaluate(c * monomial(m), point, 3200))


@pytest.mark.parametrize(
    "text",
    [
        "cosh(1/t) - 1 - 1/(2*t**2)",
        "(1 + 1/t)**t - E",
        "sqrt(t**2 + t) - t - 1/2",
        "log(t + 1) - log(t)",
        "tan(1/t) - sin(1/t)",
        "acos(1 - 1/t)",
        "gamma(t + 1/2)/gamma(t)",
        "erfc(sqrt(log(t)))",
        "erfi(log(t))",
        "gamma(1/t)",
        "Max(t, t**(101/100)/10)",
        "floor(t**2) + sin(t)",
        "exp(log(t)**2 + 1/t) - exp(log(t)**2)",
    ],
)
def test_leading_terms_through_cancellation(text):
    assert share_of_leading_term(sympy.sympify(text, {"t": T}), 700) == pytest.approx(1, rel=5e-3)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(POSITIVE)
def test_the_logarithm_of_a_random_formula_grows_as_its_series_says(expr):
    found = at_infinity(lambda germs: germs.limit(germs(sympy.log(germs.branch(expr)) / sympy.log(T))), T)
    depth = 10**9
    seen = evaluate(sympy.log(expr), {"t": context().ldexp(1, depth)}) / (depth * context().ln2)
    assert float(found) == pytest.approx(float(seen), abs=1e-5)


@pytest.mark.parametrize("text", ["sin(t)", "t*cos(log(t))", "floor(t) - t", "1/sin(t)"])
def test_no_limit_is_invented(text):
    expr = sympy.sympify(text, {"t": T})
    assert at_infinity(lambda germs: germs.limit(germs(expr)), T) is None
