"""Steps, poles, closed forms with conditions, and advice that must work."""

import math
import re

import numpy as np
import pytest
import sympy

import orlicz
from orlicz import QuasiYoungFunction, YoungFunction


@pytest.mark.parametrize(
    "make",
    [
        lambda: YoungFunction.from_derivative("ceil(t)"),
        lambda: YoungFunction("floor(t)*(floor(t) + 1)/2 + (t - floor(t))*(floor(t) + 1)"),
    ],
)
def test_a_derivative_with_endless_steps(make):
    phi, n = make(), np.array([1, 3, 1000, 1e6, 1e20])
    assert phi(n) == pytest.approx(n * (n + 1) / 2, rel=1e-10)
    assert phi.conjugate()([0.5, 1.5, 7.25]) == pytest.approx([0, 0.5, 7.25 * 7 - 28], rel=1e-12)
    assert phi.derivative([0, 1, 1.5]).tolist() == [1, 1, 2]
    assert phi.strictly_convex().holds is False


def test_a_function_is_infinite_from_its_pole_on():
    phi = YoungFunction("-log(1 - t^2)")
    assert phi([0.5, 1, 2]).tolist() == [pytest.approx(-math.log(0.75)), math.inf, math.inf]
    assert phi.conjugate()(4 / 3) == pytest.approx(2 / 3 + math.log(0.75))


def test_a_closed_form_says_where_it_holds():
    conjugate = QuasiYoungFunction("(t^q - t)/(q - 1)").conjugate()
    q, s = sympy.symbols("q s")
    assert conjugate.expr.subs({q: sympy.S.Half, s: 0}) == sympy.S.Half
    assert conjugate.expr.subs({q: 2, s: 3}) == 4
    assert "p > 1" in repr(YoungFunction("t^p/p").conjugate())


@pytest.mark.parametrize("formula", ["exp(sqrt(t)) - 1", "t*log(log(t))", "t^2/log(t)", "exp(log(t)^2)"])
def test_a_function_that_is_convex_for_large_t_only(formula):
    with pytest.raises(orlicz.InputError, match="same tail") as refusal:
        YoungFunction(formula)
    offered = YoungFunction(re.search("'(.*)'", str(refusal.value))[1])
    assert offered(1e4) == pytest.approx(float(sympy.sympify(formula).subs("t", 1e4)))


@pytest.mark.parametrize(("formula", "amount"), [("log(1 + e^t)", "log(2)"), ("exp(t+1) + 1/3", "(1/3 + e)")])
def test_the_amount_to_subtract_is_exact(formula, amount):
    with pytest.raises(orlicz.InputError, match=re.escape(f"Subtract {amount}.")):
        YoungFunction(formula)
    assert YoungFunction(f"{formula} - {amount}")(0) == 0


def test_a_staircase_is_refused():
    with pytest.raises(orlicz.InputError, match="not convex"):
        YoungFunction("floor(t)")


def test_a_closed_form_changes_at_the_constants_of_its_formula():
    family = YoungFunction("max(t^p, t^3)")
    for p in (2, 4):
        value = family.conjugate().expr.subs({"p": p, "s": 9})
        assert float(value) == pytest.approx(family.subs(p=p).conjugate()(9))
