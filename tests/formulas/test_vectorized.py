import math
import pickle

import numpy as np
import pytest
import scipy.special
import sympy

from orlicz import InputError
from orlicz.formulas import vectorized
from orlicz.formulas.callables import VectorizedCallable
from orlicz.formulas.precise import evaluate
from orlicz.formulas.reader import read_formula
from orlicz.formulas.vectorized import vectorize
from orlicz.formulas.vocabulary import FUNCTIONS


def function(text, variables=("x",)):
    return vectorize(read_formula(text, variables, "f"), variables)


@pytest.mark.parametrize(
    ("text", "points", "values"),
    [
        ("x log x", [0, 1], [0, 0]),
        ("x^2 log(x)^2", [0], [0]),
        ("x^x", [0], [1]),
        ("sin(x)/x", [0], [1]),
        ("(1 - cos(x))/x^2", [0], [0.5]),
        ("exp(-1/x)/x^2", [0], [0]),
        ("log(x) if x > 0 else 7", [-1, 0, 1], [7, 7, 0]),
        ("(x < 1) sqrt(1 - x)", [0, 2], [1, 0]),
        ("exp(x)", [1000], [math.inf]),
        ("exp(x)/(1 + exp(x))", [1000, 1e6], [1, 1]),
        ("log(1 + exp(x))", [1000, 1e6], [1000, 1e6]),
        ("W(x)", [math.e, -1 / math.e, -1], [1, -1, math.nan]),
        ("lambertw(x, -1)", [-2 / math.e**2], [-2]),
        ("sqrt(x)", [-1, math.nan], [math.nan, math.nan]),
        ("e^x - 1", [1e-20], [1e-20]),
        ("log(1 + x)", [1e-20], [1e-20]),
    ],
)
def test_limits_and_overflow(text, points, values):
    np.testing.assert_allclose(function(text)(points), values, rtol=1e-14)


def test_limit_in_two_variables():
    grid = np.linspace(0, 1, 5)
    distance = np.abs(grid[:, None] - grid)
    found = function("(x-y)^2 log|x-y|", ("x", "y"))(grid[:, None], grid)
    np.testing.assert_allclose(found, scipy.special.xlogy(distance**2, distance))


@pytest.mark.parametrize("name", sorted(set(FUNCTIONS) - {"where", "indicator"}))
def test_every_function_agrees_with_sympy(name):
    expr = read_formula(f"{name}({', '.join(['x', '0.3'][: FUNCTIONS[name][1]])})", ["x"], "f")
    x = 1.7 if "cosh" in name else 0.7
    expected = float(expr.subs(sympy.Symbol("x", real=True), x))
    assert vectorize(expr, ["x"])(x) == pytest.approx(expected, rel=1e-13)
    assert float(evaluate(expr, {"x": x}, 100)) == pytest.approx(expected, rel=1e-13)


def test_results_are_fresh_arrays_of_the_broadcast_shape():
    x, y = np.zeros((3, 1)), np.zeros(4)
    for text in ("1", "x", "x < 1"):
        values = pickle.loads(pickle.dumps(function(text, ("x", "y"))))(x, y)
        assert (values.shape, values.dtype) == ((3, 4), np.float64)
    assert not np.shares_memory(function("x")(y), y)


def test_names_of_symbols_are_never_run():
    name = "x=print(1/0)"
    assert vectorize(sympy.Symbol(name) ** 2, [name])(3) == 9


def writes_to_its_argument(x):
    x *= 2
    return x


@pytest.mark.parametrize(
    ("f", "values"),
    [
        (lambda x: 1, [1, 1, 1]),
        (math.sqrt, [0, 1, 2]),
        (lambda x: 5 if x > 2 else x, [0, 1, 5]),
        (np.linalg.norm, [0, 1, 4]),
        (lambda x: np.all(x == 1), [0, 1, 0]),
        (lambda x: math.log(x), [math.nan, 0, math.log(4)]),
        (lambda x: 1 / float(x), [math.nan, 1, 0.25]),
        (lambda x: math.exp(200 * x), [1, math.exp(200), math.inf]),
        (lambda x: [value + 1 for value in x], [1, 2, 5]),
        (writes_to_its_argument, [0, 2, 8]),
    ],
)
def test_callables(f, values):
    points = np.array([[0.0, 1.0, 4.0]])
    np.testing.assert_array_equal(VectorizedCallable(f, "f")(points), [values])
    assert points.tolist() == [[0, 1, 4]]


@pytest.mark.parametrize("f", [lambda x, y: x, lambda x: None, lambda x: "1", lambda x: [x, x]])
def test_bad_callables_are_named(f):
    with pytest.raises(InputError, match=r"^density "):
        VectorizedCallable(f, "density")([1.0, 2.0, 3.0])


@pytest.mark.parametrize(
    "formula",
    [
        "log(cosh(x))",
        "log(1 + exp(x))",
        "exp(x)/(1 + exp(x))",
        "sinh(x)/(exp(x) - 1)",
        "sqrt(exp(x) + x)*exp(-x/2)",
        "x^150.5/(1 + x^150)",
        "max(exp(x), x)/cosh(x) if x > 1 else 0",
    ],
)
def test_overflow_is_resolved_without_multiple_precision(formula, monkeypatch):
    monkeypatch.setattr(vectorized, "limit_at", None)
    expr, x = read_formula(formula, ["x"], "f"), np.linspace(1500, 30000, 20000)
    exact = [float(expr.subs(*expr.free_symbols, point).evalf(30)) for point in x[::1999]]
    np.testing.assert_allclose(vectorize(expr, ["x"])(x)[::1999], exact, rtol=1e-12)


@pytest.mark.parametrize(
    ("formula", "exact"), [("sin(exp(-x^2))*exp(x^2)", 1), ("erfc(x)*exp(x^2)", 0.018795888861416751)]
)
def test_an_underflow_does_not_pass_for_zero(formula, exact):
    assert vectorize(read_formula(formula, ["x"], "f"), ["x"])(30.0) == pytest.approx(exact, rel=1e-13)
