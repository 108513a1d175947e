import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import orlicz

LINE, LONG, DISC = orlicz.Interval(0, 1), orlicz.Interval(1, 4), orlicz.Disc()
QUADRATIC, EXP, ZYGMUND, ENTROPY = orlicz.power(2), orlicz.exponential(), orlicz.zygmund(), orlicz.entropy()
POWER_LOG = orlicz.power_log(2)
sizes = st.floats(0, 30).map(lambda x: round(x, 4))


def sides(check):
    return pytest.approx((check.left, check.right), rel=1e-9)


@pytest.mark.parametrize("phi", [QUADRATIC, EXP, ZYGMUND, ENTROPY])
def test_youngs_inequality_is_tight_at_the_derivative(phi):
    t = np.array([0.3, 1.5, 4])
    np.testing.assert_allclose(orlicz.check_young(phi.derivative(t), t, phi).slack, 0, atol=1e-12)
    assert orlicz.check_young(phi.derivative(t) + 1, t, phi).slack.min() > 0


def test_holders_inequality_needs_the_factor_two():
    assert sides(orlicz.check_holder("x^(-1/4)", "x^(-1/4)", QUADRATIC, LINE)) == (2, 2)
    assert sides(orlicz.check_holder("log(x)", "x^(-1/2)", EXP, LINE)) == (4, 4)
    sharp = orlicz.check_holder("x^2", "x", orlicz.power(1.5), LINE, norm="orlicz")
    assert sides(sharp) == (1 / 4, 1 / 4)


def test_norm_equivalence_reports_the_tighter_side():
    check = orlicz.check_norm_equivalence("x", orlicz.power(3), LINE)
    ratio = 3 ** (1 / 3) * 1.5 ** (2 / 3)
    assert (check.left, check.middle, check.slack) == pytest.approx(
        12 ** (-1 / 3) * np.array([1, ratio, 2 - ratio])
    )


@given(arrays(float, (3, 4), elements=sizes), st.sampled_from([QUADRATIC, EXP, ZYGMUND, ENTROPY]))
def test_the_inequalities_hold(values, phi):
    v, w = np.array([0.1, 1, 2]), np.array([0.1, 0.2, 0.3, 0.1])
    assert orlicz.check_holder(values[0], values[1], phi, weights=w)
    assert orlicz.check_holder(values[0], values[1], phi, weights=w, norm="orlicz")
    assert orlicz.check_norm_equivalence(values[0], phi, weights=w)
    assert orlicz.check_marginal_norm(values, phi, weights=(v, w))
    assert orlicz.check_marginal_norm(values, phi, weights=(v, w), side=2)


@given(arrays(float, (2, 3), elements=sizes), st.sampled_from([QUADRATIC, ZYGMUND, ENTROPY, POWER_LOG]))
def test_products_are_bounded(values, phi):
    assert orlicz.check_product_norm(*values, phi, weights=([0.1, 1, 2], [0.01, 0.2, 5]))


def test_lemma_2_6_and_its_sharp_constant_for_powers():
    check = orlicz.check_marginal_norm("x", orlicz.power(3), (LINE, LONG))
    assert check.left / (check.right / 3) == pytest.approx(3 ** (2 / 3))
    assert sides(orlicz.check_marginal_norm(lambda x, y: x < y, QUADRATIC, LINE, side=2)) == (6**-0.5, 0.5)
    on_discs = orlicz.check_marginal_norm("1 + x1*y1", QUADRATIC, DISC)
    assert sides(on_discs) == (math.pi**1.5 / 2**0.5, math.pi**2 * (17 / 32) ** 0.5)


def test_a_check_can_fail():
    # The lemma needs π ≥ 0. For t log t, cancellation raises the modular of the marginal.
    check = orlicz.check_marginal_norm([[4, 4], [1, -1]], ENTROPY, LINE)
    assert not check.holds
    assert check.slack < 0
    assert repr(check).startswith("Fails")


def test_proposition_2_7():
    check = orlicz.check_product_norm("x^(-1/4)", "x", QUADRATIC, (LINE, LONG))
    assert sides(check) == (21**0.5, 42**0.5)
    assert "(2.1)" in check.statement
    assert "(2.2)" in orlicz.check_product_norm([1, 2], [3], ENTROPY).statement
    assert orlicz.check_product_norm("1 + x", "x", QUADRATIC, (DISC, LONG)).left == pytest.approx(
        (1.25 * math.pi * 21 / 2) ** 0.5
    )
    with pytest.raises(orlicz.InputError, match="gives no bound"):
        orlicz.check_product_norm([1], [1], EXP)


def test_sampled_norms_say_when_they_are_rough():
    with pytest.warns(orlicz.AccuracyWarning, match="fixed rules"):
        orlicz.check_marginal_norm("(x1 + y < 1)", QUADRATIC, (DISC, LINE))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: orlicz.check_young(1, -1, EXP), "negative"),
        (lambda: orlicz.check_young([1, 2], [1, 2, 3], EXP), "broadcast"),
        (lambda: orlicz.check_holder([1, 2], [1], EXP), "same shape"),
        (lambda: orlicz.check_holder([1], [1], EXP, norm="amemiya"), "Unknown norm"),
        (lambda: orlicz.check_marginal_norm([1, 2], EXP), "matrix"),
        (lambda: orlicz.check_marginal_norm("x", EXP), "domains"),
        (lambda: orlicz.check_marginal_norm([[1]], EXP, side=3), "1 or 2"),
    ],
)
def test_bad_arguments_are_refused(make, message):
    with pytest.raises(orlicz.InputError, match=message):
        make()
