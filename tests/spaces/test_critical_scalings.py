"""Norms that the growth at a singularity decides."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

import orlicz
from orlicz import luxemburg_norm, modular

LINE, EXP, GAUSS = orlicz.Interval(0, 1), orlicz.exponential(), orlicz.exp_square()
SLIGHTLY_LESS = "(log(1/x) - log(log(e/x)))"


def test_a_lower_order_term_does_not_make_the_norm_infinite():
    assert luxemburg_norm(SLIGHTLY_LESS, EXP, LINE) == pytest.approx(1.178395419, rel=1e-9)
    assert modular(f"{SLIGHTLY_LESS}/100", EXP, LINE) == pytest.approx(0.004063325954, rel=1e-9)


def test_such_a_marginal_is_not_called_divergent():
    mu = orlicz.Density(f"0.9 + {SLIGHTLY_LESS}/10", LINE, normalize=True)
    study = orlicz.refine(orlicz.Problem(mu, orlicz.Density(1, LINE), phi=EXP, gamma=0.1), [32, 128])
    assert not study.divergent
    assert study.levels[-1].solution.value == pytest.approx(0.29458, abs=3e-4)


@pytest.mark.parametrize(
    ("f", "phi", "domain", "exact"),
    [
        ("(log(1/x) - 5)_+", EXP, LINE, 1 + math.exp(-5)),
        ("3*(sqrt(log(1/x)) - 30)_+", GAUSS, LINE, 3),
        ("(sqrt(-log(x^2 + y^2)) - 3)_+", GAUSS, orlicz.Disc(), 1),
        ("log(1/x)^1.01", EXP, LINE, math.inf),
        ("log(1/x)*log(log(log(100/x)))", EXP, LINE, math.inf),
        ("(log(1/x) - 1000)_+", orlicz.capacity(1), LINE, math.inf),
        ("x^(-0.49)*log(x)^5", "t^2", LINE, (math.factorial(10) / 0.02**11) ** 0.5),
    ],
)
def test_the_formula_decides(f, phi, domain, exact):
    assert luxemburg_norm(f, phi, domain) == pytest.approx(exact, rel=1e-9)


def test_the_modular_on_both_sides_of_the_critical_scaling():
    assert modular("1.001*(sqrt(log(1/x)) - 3)_+", GAUSS, LINE) == math.inf
    assert modular("log(x)", EXP, LINE) == math.inf
    assert modular("0.999*log(x)", EXP, LINE) == pytest.approx(999, rel=1e-9)


def test_borderline_callables_are_right_or_warn_or_are_undecided():
    with pytest.warns(orlicz.AccuracyWarning):
        assert luxemburg_norm(stats.chi2(1).ppf, EXP, LINE) == pytest.approx(8 / 3, rel=1e-6)
    square = orlicz.Box([(0, 1), (0, 1)])
    assert modular(lambda x, y: special.ndtri(x / 2) / 10, GAUSS, square) == pytest.approx(0.98**-0.5 - 1)
    with pytest.raises(orlicz.UndecidedError):
        luxemburg_norm(lambda x: (-np.log(x)) ** 1.01, EXP, LINE)
    assert luxemburg_norm(lambda x: np.log(x) ** 2, EXP, LINE) == math.inf


@settings(max_examples=4, deadline=None, derandomize=True)
@given(
    st.sampled_from([EXP, GAUSS, orlicz.power(3), orlicz.zygmund()]),
    st.sampled_from([0.25, 0.5, 1, 2]),
    st.integers(0, 2),
    st.sampled_from(["(F - 1)_+", "F*x", "F/(1 + x)", "F - log(1 + F)", "min(F, 4)"]),
)
def test_norms_are_monotone_in_the_absolute_value(phi, power, offset, lessened):
    larger = f"({offset} + log(1/x)^{power})"
    assert luxemburg_norm(lessened.replace("F", larger), phi, LINE) <= luxemburg_norm(larger, phi, LINE)
