import json
import math
import pickle
import re

import numpy as np
import pytest
import scipy.special
import sympy

import orlicz
from orlicz import InputError, QuasiYoungFunction, YoungFunction
from orlicz.files.archive.recipes import function_from_recipe
from orlicz.young.regularizers import as_function, degeneracy

t, s, p = sympy.symbols("t s p")
POINTS = np.array([1e-6, 0.03, 0.6, 1.0, 2.5, 40.0])


def close(found, expected, rtol=1e-11):
    np.testing.assert_allclose(found, expected, rtol=rtol)


@pytest.mark.parametrize(
    ("form", "spellings"),
    [
        (
            ("power", 2, 1),
            ["t^2/2", "t**2/2", "0.5*t^2", "t²/2", "x^2/2", "(t+1)^2/2 - t - 1/2", 0.5 * t**2.0],
        ),
        (("power", 1.5, 1.5), ["t√t", "|t|^1.5", "max(t, 0)^(3/2)"]),
        (("entropy", 1, 0), ["t*ln(t)", "t log(t)", "log(t^t)", "-t log(1/t)", "t log t if t > 0 else 0"]),
        (("entropy", 2, -2), ["2t(log t - 1)"]),
        (None, ["t^2/2 + 1e-12 t^3", "t^2 - 1", "t", "t^2/2 if t < 1e9 else oo", np.square]),
    ],
)
def test_normal_forms(form, spellings):
    for spelling in spellings:
        assert as_function(spelling).normal_form == form, spelling


@pytest.mark.parametrize(
    ("function", "message", "low", "high"),
    [
        ("sqrt(t)", "not convex", 0, math.inf),
        (np.sqrt, "not convex", 0, math.inf),
        ("t^3 - t^2 + t", "not convex", 0, 1 / 3),
        (lambda t: t**3 - t**2 + t, "not convex", 0, 1 / 3),
        ("min(t^2, 3t)", "not convex", 2.99, 3.01),
        (lambda t: np.minimum(t**2, 3 * t), "not convex", 2.99, 3.01),
        ("t^2 + exp(-1000(t-3)^2)/100", "not convex", 2.97, 3.03),
        ("t^2 - 1e-30 t^3", "not convex", 1e29, math.inf),
        ("t^2 + (t > 2)", "jumps", 2, 2),
        (lambda t: t**2 + (t > 2), "not convex", 1.99, 2.01),
        ("t^2 + 1", "is 1, not 0", 0, 0),
        (np.cosh, "is 1, not 0", 0, 0),
        ("0", "identically 0", 1, 1),
        (lambda t: 0, "identically 0", 1, 1),
        ("-t", "never becomes positive", 1, 1),
        ("oo", "infinite", 0, 1),
        ("1 - sqrt(1 - t^2)", "no real value", 1, 3),
        (lambda t: 1 - np.sqrt(1 - t**2), "no real value", 1, 3),
        ("oo if 1 < t < 2 else t^2", "infinite before", 2, math.inf),
        ("t log t", "QuasiYoungFunction", 0.36, 0.37),
        (lambda t: t * np.log(t), "QuasiYoungFunction", 0.36, 0.37),
    ],
)
def test_a_failed_definition_names_a_point(function, message, low, high):
    with pytest.raises(InputError, match=message) as error:
        YoungFunction(function)
    assert low <= float(re.search(r"at t = (\d[\d.e+-]*\d|\d)", str(error.value))[1]) <= high


@pytest.mark.parametrize(
    "text", ["t2/2", "at^2", "a^2 + b^2", "9^(9^(9*(t>0)))", "t^2 if t < 9 else t^(t^t)"]
)
def test_doubtful_formulas_are_refused(text):
    with pytest.raises(InputError):
        YoungFunction(text)


@pytest.mark.parametrize(
    "entropy", [orlicz.entropy(), QuasiYoungFunction(lambda t: scipy.special.xlogy(t, t))]
)
def test_entropy_is_induced_by_zygmunds_function(entropy):
    """Examples 2.3 and 2.5, with the two functions in their right roles."""
    assert entropy.t0 == pytest.approx(1, rel=1e-14)
    assert isinstance(entropy.induced_by, YoungFunction)
    close(entropy.induced_by(POINTS), POINTS * np.log(np.maximum(POINTS, 1)))
    close(entropy.complementary()(POINTS), np.where(POINTS <= 1, POINTS, np.exp(POINTS - 1)))
    close(entropy.conjugate()([-30, -1, 0.5]), np.exp([-31, -2, -0.5]))


def test_quasi_young_function_that_starts_below_zero():
    for function in ("t^2 - 4", lambda t: t**2 - 4):
        phi = QuasiYoungFunction(function)
        close([phi.t0, phi(0), *phi.conjugate()([-1, 2]), *phi.complementary()([1, 6])], [2, -4, 4, 5, 2, 13])


def test_values_at_the_edges():
    phi = orlicz.capacity(2, "t log t")
    assert phi([-1, 0, 2.5, math.inf]).tolist() == [math.inf, 0, math.inf, math.inf]
    assert (phi(2), phi.derivative(0), phi.domain_end) == (2 * math.log(2), -math.inf, 2)
    assert math.isnan(phi(math.nan))
    assert phi(np.empty((0, 3))).shape == (0, 3)
    assert (orlicz.exponential()(1000), orlicz.exponential().derivative(0)) == (math.inf, 1)
    close(orlicz.zygmund().derivative([1, 1 + 1e-15]), [0, 1])
    assert YoungFunction("t^2 + oo*(t > 1)")([1, 2]).tolist() == [1, math.inf]


@pytest.mark.parametrize(
    ("formula", "point", "value"),
    [
        ("cosh t - 1", 1e-100, 5e-201),
        ("e^t - 1 - t - t^2/2", 1e-20, 1e-60 / 6),
        ("(1+t)^1.2345 - 1 - 1.2345t", 1e-50, 1.2345 * 0.2345 / 2 * 1e-100),
        ("log(cosh(t))", 1e6, 1e6 - math.log(2)),
        ("t^3/(1+t)", 1e150, 1e300),
    ],
)
def test_formulas_do_not_cancel_or_overflow_on_the_way(formula, point, value):
    close(YoungFunction(formula)(point), value)


def test_generalized_inverses():
    close(orlicz.exponential().inverse([0, 1e-20, 5]), np.log1p([0, 1e-20, 5]))
    close(orlicz.zygmund().inverse([0, math.e]), [1, math.e])
    close(orlicz.capacity(2).inverse([0.5, 100]), [1, 2])
    close(orlicz.zygmund().inverse_derivative([0, 0.5, 1, 3]), [0, 1, 1, math.e**2])
    close(orlicz.huber().inverse_derivative([0.5, 1, 2]), [0.5, 1, math.inf])


@pytest.mark.parametrize("derivative", ["asinh(t)", np.arcsinh, math.asinh])
def test_from_derivative(derivative):
    phi = YoungFunction.from_derivative(derivative)
    close(phi.conjugate()(POINTS), 2 * np.sinh(POINTS / 2) ** 2)
    close(phi.derivative(POINTS), np.arcsinh(POINTS))
    assert (phi.expr is None) == callable(derivative)


@pytest.mark.parametrize("derivative", ["(t > 1.3) + (t > 2.7)", lambda t: 1.0 * (t > 1.3) + (t > 2.7)])
def test_from_a_derivative_with_jumps(derivative):
    phi = YoungFunction.from_derivative(derivative)
    close(phi([1, 2, 3]), [0, 0.7, 2])
    close(phi.conjugate()([0.5, 1.5, 2, 3]), [0.65, 2.65, 4, math.inf])


@pytest.mark.parametrize("derivative", ["-t", "sin t", "1/t", "-1/t", lambda t: t * np.exp(-t), "0"])
def test_bad_derivatives(derivative):
    with pytest.raises(InputError, match="t = "):
        QuasiYoungFunction.from_derivative(derivative)


def test_a_given_derivative_is_used_and_checked():
    phi = YoungFunction(lambda t: np.cosh(t) - 1, derivative=np.sinh)
    assert phi.derivative(POINTS).tolist() == np.sinh(POINTS).tolist()
    with pytest.raises(InputError, match="disagree"):
        YoungFunction(np.square, derivative=lambda t: t)
    with pytest.raises(InputError, match="callable"):
        YoungFunction("t^2", derivative=lambda t: 2 * t)


def test_a_noisy_callable_is_reported():
    with pytest.warns(orlicz.AccuracyWarning, match="noisy"):
        phi = YoungFunction(lambda t: (t**2 / 2).astype(np.float32))
    close(phi.conjugate()(POINTS), POINTS**2 / 2, rtol=1e-6)


@pytest.mark.parametrize(
    ("formula", "f"),
    [
        ("t^1.1 + cosh t - 1", lambda t: t**1.1 + (np.cosh(t) - 1)),
        ("(e^t - 1)/100 + e^(8t^3) - 1", lambda t: (np.exp(t) - 1) / 100 + (np.exp(8 * t**3) - 1)),
        (
            "7500 t log+(30t) + (cosh t - 1)/100",
            lambda t: 7500 * t * np.log(np.maximum(30 * t, 1)) + (np.cosh(t) - 1) / 100,
        ),
    ],
)
def test_terms_that_round_to_a_staircase(formula, f):
    close(YoungFunction(f).conjugate()(POINTS), YoungFunction(formula).conjugate()(POINTS), rtol=1e-8)


def test_digits_that_no_fit_recovers_come_from_the_steps_of_the_callable():
    phi = YoungFunction(lambda t: np.cosh(t) - 1 + 0.1 * t**2.3 + t**2.7)
    t = np.geomspace(1e-7, 10, 9)
    s = np.sinh(t) + 0.23 * t**1.3 + 2.7 * t**1.7
    close(phi.conjugate()(s), s * t - 2 * np.sinh(t / 2) ** 2 - 0.1 * t**2.3 - t**2.7, rtol=1e-10)
    assert phi.expr is None
    assert not phi.superlinear().proved


def test_a_dip_below_the_noise_makes_a_callable_quasi_young():
    with pytest.raises(orlicz.InputError, match="QuasiYoungFunction"):
        YoungFunction(lambda t: np.exp(t) - 1 + 0.01 * t * np.log(t))


def test_what_a_callable_cannot_tell_is_reported():
    with pytest.warns(orlicz.AccuracyWarning, match=r"cancellation .* for s < 0\.00"):
        YoungFunction(lambda t: math.cosh(t) - 1 + 0.1 * t**2.3 + t**2.7)
    conjugate = YoungFunction(lambda t: t**2 + np.log(np.cosh(t))).conjugate()
    close(conjugate(101), 2500 + math.log(2))
    with pytest.warns(orlicz.AccuracyWarning, match="overflows"):
        conjugate(1e4)


def test_parameters():
    phi = YoungFunction(t**p / p)
    assert (phi.expr, phi.parameters, phi.delta2().holds) == (t**p / p, ("p",), True)
    assert phi.conjugate().expr.subs({p: 3, s: 4}) == sympy.Rational(16, 3)
    assert phi.subs(p=3) == phi.subs({p: 3.0}) == YoungFunction("t^p/p").subs(p=3) == orlicz.power(3)
    assert phi.complementary().subs(p=3) == orlicz.power(3).complementary()
    assert orlicz.huber(p).conjugate().expr.subs(p, 2).subs(s, 3) == sympy.oo
    for use, message in [
        (lambda: phi(1), "subs"),
        (lambda: phi.subs(p=0.5), "convex"),
        (lambda: phi.subs(q=2), "'q'"),
    ]:
        with pytest.raises(InputError, match=message):
            use()


@pytest.mark.parametrize(
    "base", [orlicz.exponential(), YoungFunction(np.expm1), orlicz.power_log(2).complementary()]
)
def test_calculus(base):
    x = np.array([0.5, 7.0, 90.0])
    scaled = (np.float64(3) * base).dilated(2)
    close(scaled(x), 3 * base(2 * x))
    close(scaled.conjugate()(x), 3 * base.conjugate()(x / 6))
    close((base / 2 + base / 2).conjugate()(x), base.conjugate()(x))
    assert isinstance(base + orlicz.power(2), YoungFunction)
    assert not isinstance(base + orlicz.entropy(), YoungFunction)
    with pytest.raises(InputError, match="positive"):
        -1 * base


@pytest.mark.parametrize(
    ("phi", "value"),
    [
        (orlicz.power(math.pi), 2**math.pi / math.pi),
        (orlicz.exp_square(), math.exp(4) - 1),
        (orlicz.cosh_minus_one(), math.cosh(2) - 1),
        (orlicz.power_log(1.5), 2**1.5 * math.log(3)),
        (orlicz.huber(0.5), 0.875),
        (orlicz.tsallis(1), 2 * math.log(2)),
        (orlicz.tsallis(0.5), 4 - 2 * math.sqrt(2)),
        (orlicz.capacity(3, orlicz.exponential()), math.exp(2) - 1),
        (orlicz.capacity(3, 0), 0),
        (orlicz.exponential().complementary() + orlicz.power(2), 2 * math.log(2) + 1),
        (3 * (orlicz.power(3) + orlicz.huber().complementary()).dilated(0.5), 2.5),
    ],
    ids=lambda case: getattr(case, "label", ""),
)
def test_catalogue_survives_saving(phi, value):
    copies = [pickle.loads(pickle.dumps(phi)), function_from_recipe(json.loads(json.dumps(phi.recipe)))]
    close([f(2) for f in (phi, *copies)], value)
    assert copies == [phi, phi]


@pytest.mark.parametrize(
    "recipe", [None, {}, {"formula": 3}, {"formula": "import os"}, {"sum": [{"formula": "t"}]}]
)
def test_damaged_recipes(recipe):
    with pytest.raises(InputError):
        function_from_recipe(recipe)


@pytest.mark.parametrize("value", [-1, 0, math.nan, math.inf, "2", None])
@pytest.mark.parametrize(
    "make", [orlicz.power, orlicz.power_log, orlicz.huber, orlicz.tsallis, orlicz.capacity]
)
def test_bad_parameters(make, value):
    with pytest.raises(InputError):
        make(value)


@pytest.mark.parametrize(
    ("function", "reason"),
    [
        ("t", "not superlinear"),
        (orlicz.huber(), "not superlinear"),
        (lambda t: np.sqrt(1 + t**2) - 1, "not superlinear"),
        ("t log+ t", "not strictly convex"),
        (lambda t: np.maximum(0.3 * t, t**2), "not strictly convex"),
        (orlicz.capacity(2, 0), "not strictly convex"),
    ],
)
def test_degenerate_regularizers_say_why(function, reason):
    assert reason in degeneracy(as_function(function))


@pytest.mark.parametrize(
    "function",
    [
        np.expm1,
        lambda t: t**1.05,
        lambda t: t + t**2.7,
        lambda t: t * np.log(np.log(np.e + t)),
        orlicz.capacity(2),
    ],
)
def test_regularizers_that_are_not_degenerate(function):
    assert degeneracy(as_function(function)) is None


def test_display():
    assert repr(orlicz.power(1.05)) == "YoungFunction('t^1.05/1.05')"
    assert r"\frac{t^{2}}{2}" in orlicz.power(2)._repr_latex_()
    assert "e^{s - 1}" in orlicz.entropy().conjugate()._repr_latex_()
    assert YoungFunction(np.square)._repr_latex_() is None
