"""Norms of random variables, and against a measure."""

import math

import numpy as np
import pytest
from scipy import special, stats

import orlicz
from orlicz import luxemburg_norm, modular, orlicz_norm

LINE, PSI_1, PSI_2 = orlicz.Interval(0, 1), orlicz.exponential(), orlicz.exp_square()


@pytest.mark.parametrize(
    ("law", "phi", "exact"),
    [
        (stats.chi2(1), PSI_1, 8 / 3),
        (stats.norm(), PSI_2, (8 / 3) ** 0.5),
        (stats.norm(0, 1e-6), PSI_2, 1e-6 * (8 / 3) ** 0.5),
        (stats.laplace(), PSI_1, 2),
        (stats.gamma(3, scale=5), PSI_1, 5 / (1 - 2 ** (-1 / 3))),
        (stats.rayleigh(), PSI_2, 2),
        (stats.weibull_min(3), "exp(t^3) - 1", 2 ** (1 / 3)),
        (stats.t(3), "t^2", 3**0.5),
        (stats.pareto(2.5), "t^2", 5**0.5),
        (stats.lognorm(3), "t^2", math.exp(9)),
        (stats.beta(0.5, 0.5), "t^2", 0.375**0.5),
        (stats.norm(1000, 1), "t^2", (1e6 + 1) ** 0.5),
        (stats.uniform(0, 3), orlicz.capacity(1, "t"), 3),
        (stats.poisson(1), PSI_1, 1 / math.log(1 + math.log(2))),
        (stats.poisson(1e4), "t^2", (1e8 + 1e4) ** 0.5),
        (stats.geom(0.5), PSI_1, 1 / math.log(4 / 3)),
        (stats.bernoulli(0.5), PSI_2, math.log(3) ** -0.5),
        (stats.skellam(2, 2), "t^2", 2),
        (stats.zipf(4), "t^2", (special.zeta(2) / special.zeta(4)) ** 0.5),
        (stats.rv_discrete(values=([-1.5, 1.5], [0.5, 0.5])), PSI_2, 1.5 / math.log(2) ** 0.5),
        *((law, PSI_2, math.inf) for law in (stats.expon(), stats.poisson(1), stats.logistic())),
        *((law, PSI_1, math.inf) for law in (stats.lognorm(1), stats.t(30), stats.weibull_min(0.5))),
        *((law, "t^2", math.inf) for law in (stats.t(2), stats.cauchy(), stats.zipf(3))),
        *((stats.pareto(p), f"t^{p}", math.inf) for p in (2, 3)),
        *((law, orlicz.capacity(1), math.inf) for law in (stats.norm(), stats.poisson(2))),
    ],
)
def test_random_variables(law, phi, exact):
    assert luxemburg_norm(law, phi) == pytest.approx(exact, rel=1e-9)


@pytest.mark.parametrize(
    ("f", "phi", "measure", "exact"),
    [
        ("x^2", PSI_1, stats.norm(), 8 / 3),
        (np.square, PSI_1, stats.norm(), 8 / 3),
        ("exp(x)", PSI_1, stats.norm(), math.inf),
        ("exp(x)", "t^2", stats.expon(), math.inf),
        ("2^x", "t^2", stats.geom(0.5), math.inf),
        ("(x > 5)", "t^2", stats.norm(), stats.norm.sf(5) ** 0.5),
        ("atan(x)", orlicz.capacity(1, "t"), stats.cauchy(), math.pi / 2),
        ("x - 3", "t^2", stats.poisson(3), 3**0.5),
        ("log(x)", PSI_1, orlicz.Density("2x", LINE), 1),
        ("1/x", "t^2", orlicz.Density("3x^2", LINE), 3**0.5),
        ("1/x", PSI_1, orlicz.Density("3x^2", LINE), math.inf),
        ("1/x", orlicz.capacity(1, "t"), orlicz.Density("(x > 0.5)", LINE), 2),
        ([1, 2], "t^2", orlicz.Density("2x", LINE), 3.25**0.5),
        ("x*y", "t^2", orlicz.Density("4*x*y", orlicz.Box([(0, 1), (0, 1)])), 0.5),
    ],
)
def test_functions_against_a_measure(f, phi, measure, exact):
    assert luxemburg_norm(f, phi, measure=measure) == pytest.approx(exact, rel=1e-9)


def test_the_modular_and_the_orlicz_norm():
    assert modular("x/2", PSI_2, measure=stats.norm()) == pytest.approx(2**0.5 - 1, rel=1e-9)
    assert modular(stats.norm(), PSI_2) == math.inf
    # The least (1 + k/(1 - k))/k.
    assert orlicz_norm(stats.expon(), PSI_1) == pytest.approx(4, rel=1e-9)


def test_a_tail_too_near_the_border_is_undecided():
    for law in (stats.weibull_min(0.97), stats.gamma(0.1)):
        with pytest.raises(orlicz.UndecidedError):
            luxemburg_norm(law, PSI_1)
    # These are finite, but overflow where the law still has mass.
    for f, law in (("exp(0.4999*x)", stats.expon()), ("x^2", stats.lognorm(12))):
        with pytest.raises(orlicz.UndecidedError):
            luxemburg_norm(f, "t^2", measure=law)


@pytest.mark.parametrize(
    ("f", "options", "message"),
    [
        (stats.norm(), {"domain": LINE}, "brings its own measure"),
        (stats.gamma, {}, "frozen distribution"),
        (stats.multivariate_normal([0, 0]), {}, "one variable"),
        (stats.norm(0, -1), {}, "out of range"),
        ("x", {"measure": "1"}, "must be a Density"),
        ("x", {"measure": stats.norm(), "domain": LINE}, "no domain"),
        ([1], {"measure": stats.norm(), "weights": 1}, "Leave one out"),
        ("sqrt(x)", {"measure": stats.norm()}, "not real"),
        ("sqrt(x - 1)", {"measure": stats.poisson(1)}, "not real at x = 0"),
    ],
)
def test_bad_input(f, options, message):
    with pytest.raises(orlicz.InputError, match=message):
        luxemburg_norm(f, "t^2", **options)


def test_a_kernel_estimate_on_a_domain_is_a_function():
    estimate, line = stats.gaussian_kde([0.0, 1.0]), orlicz.Interval(-9, 9)
    assert luxemburg_norm(estimate, "t", line) == pytest.approx(1)
