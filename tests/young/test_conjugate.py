import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

import orlicz
from orlicz import QuasiYoungFunction, YoungFunction
from orlicz.young import closed_forms
from orlicz.young.evaluators.legendre import exact_jet

s = sympy.Symbol("s")
FUNCTIONS = [
    orlicz.power(1.5),
    orlicz.zygmund(),
    orlicz.exponential(),
    orlicz.huber(2),
    orlicz.capacity(3),
    orlicz.power_log(2),
    YoungFunction("max(0.3 t, t^2)"),
    YoungFunction(lambda t: np.cosh(t) - 1),
    YoungFunction(lambda t: np.maximum(t**2, t**3 / 1.7)),
]
functions = st.sampled_from(FUNCTIONS)
magnitudes = st.floats(-6, 2).map(lambda exponent: 10.0**exponent)


def test_the_conjugates_of_example_3_2():
    assert orlicz.entropy().conjugate().expr == sympy.exp(s - 1)
    assert orlicz.power(2).conjugate().expr == sympy.Piecewise((0, s <= 0), (s**2 / 2, True))


@pytest.mark.parametrize(
    ("formula", "part"),
    [
        ("t log+ t", sympy.exp),
        ("e^t - 1", sympy.log),
        ("t e^t", sympy.LambertW),
        ("t log(1+t)", sympy.LambertW),
        ("sqrt(1+t^2) - 1", sympy.oo),
        ("max(t^2, t^3/1.7)", sympy.Piecewise),
        ("t^2/2 + t^4/4", sympy.asinh),
    ],
)
def test_closed_forms_agree_with_the_numbers(formula, part):
    conjugate = QuasiYoungFunction(formula).conjugate()
    points = [-2, 0, 0.25, 1, 1.5, 4, 33]
    before = conjugate(points)
    assert conjugate.expr.has(part)
    exact = [float(conjugate.expr.subs(s, sympy.Rational(x)).evalf(30)) for x in points]
    np.testing.assert_allclose(before, exact, rtol=1e-11)
    assert conjugate(points).tolist() == before.tolist()


def test_a_wrong_closed_form_is_not_returned(monkeypatch):
    monkeypatch.setattr(closed_forms, "inverses", lambda slope, positive: [closed_forms.S / 2])
    assert YoungFunction("t^2 + t^7").conjugate().expr is None


def test_without_a_closed_form():
    assert orlicz.power_log(2).conjugate().expr is None
    assert YoungFunction(np.square).complementary().expr is None


@pytest.mark.parametrize(("function", "rtol"), [("e^t - 1", 1e-12), (lambda t: np.exp(t) - 1, 1e-10)])
def test_accuracy_just_above_the_threshold(function, rtol):
    x = 2.0 ** -np.arange(20, 52, 4)
    value, first, second = YoungFunction(function).conjugate().jet(1 + x)
    np.testing.assert_allclose(
        [value, first, second], [x**2 / 2 - x**3 / 6, np.log1p(x), 1 / (1 + x)], rtol=rtol
    )


@pytest.mark.parametrize(
    ("formula", "f", "value"),
    [
        ("sqrt(1+t^2) - 1", lambda t: np.sqrt(1 + t**2) - 1, 1),
        ("log(cosh(t))", lambda t: np.log(np.cosh(t)), math.log(2)),
        ("t - log(1+t)", lambda t: t - np.log1p(t), math.inf),
        ("t", lambda t: t, 0),
    ],
)
def test_at_the_greatest_slope(formula, f, value):
    for function in (formula, f):
        np.testing.assert_allclose(
            YoungFunction(function).conjugate()([1, 1 + 1e-9]), [value, math.inf], rtol=1e-9
        )


def test_values_up_to_the_largest_float():
    points = np.array([600, 705, 710.5, 712])
    with np.errstate(over="ignore"):
        np.testing.assert_allclose(orlicz.zygmund().conjugate()(points), np.exp(points - 1), rtol=1e-10)


def test_special_arguments():
    conjugate = orlicz.power_log(2).conjugate()
    np.testing.assert_array_equal(
        conjugate([-math.inf, 0, 1e308, math.inf, math.nan]), [0, 0, math.inf, math.inf, math.nan]
    )
    assert [part.shape for part in conjugate.jet(np.ones((2, 0)))] == [(2, 0)] * 3
    assert isinstance(conjugate(1), float)


def test_the_derivative_for_a_callable_is_monotone_and_smooth():
    points = np.geomspace(1e-8, 1e5, 300_000)
    _, first, second = YoungFunction(lambda t: np.cosh(t) - 1).conjugate().jet(points)
    assert (np.diff(first) > 0).all()
    np.testing.assert_allclose(first, np.arcsinh(points), rtol=1e-12)
    np.testing.assert_allclose(second, 1 / np.hypot(1, points), rtol=1e-9)


def test_the_maximizer_never_exceeds_a_capacity():
    for base in ("t^2/2", lambda t: t**2 / 2):
        first = orlicz.capacity(0.7, base).conjugate().derivative(np.linspace(0.7, 50, 1000))
        assert set(first[1:]) == {0.7}
        assert first[0] <= 0.7


@pytest.mark.parametrize("phi", FUNCTIONS, ids=str)
def test_the_table_agrees_with_root_finding(phi):
    evaluator = phi._definition.evaluator
    points = np.geomspace(1.01e-6, 500, 400)
    points = points[(points > evaluator.threshold) & (points < evaluator.max_slope)]
    with np.errstate(all="ignore"):
        slow = exact_jet(evaluator, points - evaluator.threshold)
    for fast, expected, rtol in zip(phi.conjugate().jet(points), slow, (1e-11, 1e-11, 1e-6), strict=True):
        np.testing.assert_allclose(fast, expected, rtol=rtol, atol=1e-300)


def test_values_do_not_depend_on_order_or_threads():
    points = np.geomspace(1e-9, 1e9, 12)
    first, second = (YoungFunction(lambda t: t**2 * np.log1p(t)).conjugate() for _ in range(2))
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(first, points[::-1]))[::-1] == second(points).tolist()


@given(functions, magnitudes, magnitudes)
def test_fenchel_young(phi, t, slope):
    conjugate = phi.conjugate()
    assert slope * t <= (phi(t) + conjugate(slope)) * (1 + 1e-11)
    if (tangent := phi.derivative(t)) < math.inf:
        assert phi(t) + conjugate(tangent) == pytest.approx(tangent * t, rel=1e-10, abs=0)


@pytest.mark.parametrize("phi", FUNCTIONS, ids=str)
def test_complementary_twice_is_the_original(phi):
    assert phi.complementary().complementary() == phi


# The sum hides that the function is a complement, so its conjugate is computed afresh.
BICONJUGATES = {phi: (phi.complementary() + orlicz.capacity(1e300, 0)).conjugate() for phi in FUNCTIONS[:6]}


@given(st.sampled_from(FUNCTIONS[:6]), magnitudes)
def test_biconjugation(phi, t):
    expected = phi(t)
    if expected < math.inf:
        assert BICONJUGATES[phi](t) == pytest.approx(expected, rel=1e-9, abs=1e-14 * t)
