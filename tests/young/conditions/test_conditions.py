import math

import numpy as np
import pytest

import orlicz
from orlicz import QuasiYoungFunction, YoungFunction

# Δ₂ and ∇₂ near ∞, near 0 and globally; superlinear and strictly convex; the index at ∞.
CASES = {
    "t^100": (lambda t: t**100, "+++ +++ ++", 100),
    "(1+t)^100 - 1": (lambda t: (1 + t) ** 100 - 1, "+++ +-- ++", 100),
    "t": (lambda t: t, "+++ --- --", 1),
    "t log t": (lambda t: t * np.log(t), "+-- -+- ++", 1),
    "t log+ t": (lambda t: t * np.log(np.maximum(t, 1)), "+-- -+- +-", 1),
    "t^2 log(1+t)": (lambda t: t**2 * np.log1p(t), "+++ +++ ++", 2),
    "e^t - 1": (np.expm1, "-+- +-- ++", math.inf),
    "exp(log²t) if t > e else t^2/e": (
        lambda t: np.where(t > np.e, np.exp(np.log(t) ** 2), t**2 / np.e),
        "-+- +++ ++",
        math.inf,
    ),
    "sqrt(1+t^2) - 1": (lambda t: np.sqrt(1 + t**2) - 1, "+++ -+- -+", 1),
    "t^2/2 if t < 1 else t - 1/2": (lambda t: np.where(t < 1, t**2 / 2, t - 0.5), "+++ -+- --", 1),
    "t^2/2 if t < 1 else oo": (lambda t: np.where(t < 1, t**2 / 2, np.inf), "-+- +++ ++", math.inf),
}
RANGES = ("infinity", "zero", "globally")


def verdicts(phi):
    return [*map(phi.delta2, RANGES), *map(phi.nabla2, RANGES), phi.superlinear(), phi.strictly_convex()]


@pytest.mark.parametrize("formula", CASES)
def test_formulas_are_proved_and_callables_are_not(formula):
    f, signs, index = CASES[formula]
    expected = [sign == "+" for sign in signs.replace(" ", "")]
    for function, proved in ((formula, True), (f, False)):
        phi = QuasiYoungFunction(function)
        found = verdicts(phi)
        assert [verdict.holds for verdict in found] == expected
        assert [verdict.proved for verdict in found[:7]] == [proved] * 7
        assert proved or not found[7].proved
        assert phi.indices().constants["upper"] == pytest.approx(index, rel=0.02)


@pytest.mark.parametrize("formula", CASES)
@pytest.mark.parametrize("where", RANGES)
def test_constants_and_witnesses_stand_up(formula, where):
    phi = QuasiYoungFunction(formula).induced_by
    t = np.geomspace(1.1e-2, 97, 5000)
    doubling, growing = phi.delta2(where), phi.nabla2(where)

    def side(verdict):
        return t[t <= verdict.constants["t0"]] if where == "zero" else t[t >= verdict.constants["t0"]]

    if doubling.holds:
        assert (phi(2 * side(doubling)) <= doubling.constants["C"] * phi(side(doubling)) * (1 + 1e-12)).all()
    else:
        assert phi(2 * doubling.witness) > 1e6 * phi(doubling.witness)
    if growing.holds:
        factor = growing.constants["l"]
        assert (phi(factor * side(growing)) >= 2 * factor * phi(side(growing)) * (1 - 1e-12)).all()


@pytest.mark.parametrize(
    "phi", [orlicz.zygmund(), orlicz.exponential(), orlicz.power(1.7), orlicz.huber()], ids=str
)
def test_complementary_functions_exchange_the_conditions(phi):
    psi = phi.complementary()
    for where in RANGES:
        assert (psi.delta2(where).holds, psi.delta2(where).proved) == (phi.nabla2(where).holds, True)
        assert psi.nabla2(where).holds == phi.delta2(where).holds
    if psi.expr is not None:
        assert [v.holds for v in verdicts(psi)] == [v.holds for v in verdicts(YoungFunction(psi.expr))]


def test_example_2_8():
    power = orlicz.power(3)
    assert (power.condition_2_1().proved, power.condition_2_1().constants) == (True, {"C": 3})
    failure = power.condition_2_2()
    x, y = failure.witness
    assert (failure.holds, failure.proved) == (False, True)
    assert power(x * y) > 1e6 * (x * power(y) + power(x) * y)
    for phi in (orlicz.entropy(), orlicz.zygmund()):
        assert (phi.condition_2_2().proved, phi.condition_2_2().constants) == (True, {"C1": 1, "C2": 1})
        failure = phi.condition_2_1()
        x, y = failure.witness
        assert (failure.holds, failure.proved) == (False, True)
        assert phi(x * y) > 0 == phi(x) * phi(y)


def test_the_functions_behind_the_counterexamples_to_theorem_3_4():
    assert orlicz.capacity(1).condition_2_1().holds
    assert orlicz.capacity(1).delta2().holds is False
    assert orlicz.exponential().condition_2_1().holds is orlicz.exponential().condition_2_2().holds is False


def test_product_conditions_for_large_arguments():
    phi = orlicz.power_log(2)
    assert phi.condition_2_1().holds is False
    verdict = phi.condition_2_1("infinity")
    t = np.geomspace(verdict.constants["t0"], 1e40, 200)
    assert (phi(np.outer(t, t)) <= verdict.constants["C"] * np.outer(phi(t), phi(t))).all()
    assert not verdict.proved


def test_simonenko_indices():
    assert orlicz.power(3).indices("globally").proved
    verdict = YoungFunction("t^2 + t^5").indices("globally")
    assert (verdict.constants, verdict.proved) == ({"lower": 2, "upper": 5}, False)


def test_a_bounded_oscillation_is_a_proof_in_a_formula_only():
    phi = YoungFunction("t^2 (3 + sin(log t))")
    assert [phi.delta2(where).status for where in RANGES] == ["holds (proved)"] * 3
    assert YoungFunction(lambda t: t**2 * (3 + np.sin(np.log(t)))).delta2().status == "holds (evidence)"


def test_a_slow_oscillation_of_a_callable_is_not_taken_for_growth():
    phi = YoungFunction(lambda t: t ** (4 + np.sin(np.log(np.log(np.maximum(t, np.e))))))
    assert phi.delta2().holds is not False


def test_growth_too_slow_to_tell_is_undecided():
    verdict = YoungFunction(lambda t: t**2 * (1 + t) ** np.log(np.log(np.e + t))).delta2()
    assert verdict.holds is None
    with pytest.raises(orlicz.UndecidedError):
        bool(verdict)


def test_verdicts_print():
    assert str(orlicz.power(2).delta2()).startswith("Holds (proved)")
    assert "(0, 1)" in str(orlicz.zygmund().strictly_convex())
    with pytest.raises(orlicz.InputError, match="'zero'"):
        orlicz.power(2).delta2("zeros")


def test_growth_that_sets_in_beyond_the_floats():
    assert orlicz.YoungFunction("t^2 + max(0, t - 1e250)^3").indices().constants == {"lower": 3, "upper": 3}


def test_a_slow_oscillation_is_not_taken_for_growth():
    assert orlicz.YoungFunction("t^(3 + sin(log(log(t + e)))/10)").delta2().holds is not False
