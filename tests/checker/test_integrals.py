"""Quadrature, poles and conjugates, against Arb and closed forms."""

from fractions import Fraction
from types import SimpleNamespace

import mpmath
import numpy as np
import pytest
from flint import acb, arb, ctx
from numpy.polynomial import polynomial

from orlicz.checker import conjugates, gauss_rule
from orlicz.checker.arithmetic import Range, around, enclose
from orlicz.checker.certificate import Refused
from orlicz.checker.discs import DILATIONS, Analytic
from orlicz.checker.expressions import parse
from orlicz.checker.poles import power_bound
from tests.checker.samples import certificate, density, holds, potential, stated


def test_the_rule_is_gausss():
    nodes, weights = zip(*(arb.legendre_p_root(8, 7 - k, weight=True) for k in range(8)), strict=True)
    assert all(
        holds(gauss_rule.NODES[k], nodes[k]) and holds(gauss_rule.WEIGHTS[k], weights[k] / 2)
        for k in range(8)
    )
    ends = [sum(weights[:k], arb(-1)) for k in range(9)]
    mean_distance = sum(((nodes[k] - ends[k]) ** 2 + (ends[k + 1] - nodes[k]) ** 2) / 4 for k in range(8))
    assert all(ends[k] < nodes[k] < ends[k + 1] for k in range(8))
    assert mean_distance < gauss_rule.MEAN_DISTANCE


def polynomial_range(coefficients, u):
    found = enclose(0)
    for k in reversed(range(8)):
        found = found * u + coefficients[k]
    return found


def test_interpolants_hold_all_polynomials_through_inexact_values():
    values = np.random.default_rng(1).choice([-1e-3, 1e-3], (8, 200))
    found = gauss_rule.interpolant(around(np.zeros((8, 200)), 1e-3), np.zeros(200))
    for u in (-1, 0.3, 1):
        through = polynomial.polyval(u, polynomial.polyfit(gauss_rule.NODES.middle, values, 7))
        assert (np.abs(through) <= polynomial_range(found, u).hi).all()


@pytest.mark.parametrize(
    ("formula", "truth"),
    [
        ("exp(9*x)", lambda x: (9 * x).exp()),
        ("1/(x + 2)", lambda x: 1 / (x + 2)),
        ("2 + sin(7*x)", lambda x: 2 + (7 * x).sin()),
        ("1 + x^16", lambda x: 1 + x**16),
        ("1 + exp(-((x - 0.37)/0.001)^2)", lambda x: 1 + (-(((x - arb("0.37")) * 1000) ** 2)).exp()),
    ],
)
def test_integrals_and_interpolants_on_one_wide_cell(formula, truth):
    ctx.prec = 100
    alpha = potential(lambda x: x**3 - 2, 1, degree=3)
    mu = stated(certificate(alpha, alpha, mu=density(formula), normalize=False)).sides[0]
    assert holds(mu.mass, acb.integral(lambda x, _: truth(x), 0, 1).real)
    terms = alpha["coefficients"][0]
    moment = acb.integral(
        lambda x, _: truth(x) * sum(c * (2 * x - 1) ** k for k, c in enumerate(terms)), 0, 1
    )
    assert holds(mu.potential_integral, moment.real)
    coefficients, values = mu.expanded(mu.density)[1][:, 0], mu.range_on_cells(mu.density)[0]
    for u in np.linspace(-1, 1, 101):
        assert holds(polynomial_range(coefficients, u).meet(values), truth((arb(u) + 1) / 2))


def test_the_doubt_in_the_mass_reaches_each_cell_of_a_normalized_density():
    alpha = potential(lambda x: 0, 2)
    mu = stated(certificate(alpha, alpha, mu=density("1 + (x > 0.9)"))).sides[0]
    assert holds(mu.masses[0], arb(5) / 11)
    assert holds(mu.range_on_cells(mu.density)[0], arb(10) / 11)


@pytest.mark.parametrize(
    ("formula", "k", "mean"),
    [
        ("abs(u)^(-1/2)", 1, 2),
        ("(u + 1)^(-0.9)", 1, 2**0.1 / 0.2),
        ("3*abs(u/100)^(-1/4)", 2, 180),
        ("abs(u)^(-1/3) + 50", 1, 51.5),
        ("50 + abs(u)^(-1/3) if u > 0 else 0", 1, 25.75),
        ("1/sqrt(abs(u))/abs(u)^(1/4)", 1, 4),
        ("(1/u^2)^0.45", 1, 10),
        ("1/sqrt((1 - u)*(3 + u))", 1, np.pi / 4),
        ("abs(u - 1/2)^(-0.9) + abs(u + 1/2)^(-0.9)", 1, 10 * (0.5**0.1 + 1.5**0.1)),
        ("-log(u/1e30)", 1, 1 + 30 * np.log(10)),
        ("log(1e30/abs(u))", 2, 1 + (1 + 30 * np.log(10)) ** 2),
        ("xlogx(abs(u)^(-1/2))", 1, 2),
    ],
)
def test_the_mean_beside_a_pole_is_bounded(formula, k, mean):
    assert (
        mean * (1 - 1e-12)
        <= power_bound(parse(formula, "u"), "u", u=Range(-1.0, 1.0)).mean(Fraction(k))
        < np.inf
    )


@pytest.mark.parametrize(
    "formula", ["1/abs(u)", "1/u^2", "abs(u)^(-1/2)*abs(u)^(-0.6)", "exp(1/u)", "(u^2*u + u^3)^(-1/2)"]
)
def test_a_pole_that_is_not_integrable_has_no_bound(formula):
    assert power_bound(parse(formula, "u"), "u", u=Range(-1.0, 1.0)).mean(Fraction(1)) == np.inf


@pytest.mark.parametrize("formula", ["t^3/3 - 5*t", "xlogx(t)", "t^2*log(1 + t)", "1/abs(t - 2)^(1/2)"])
def test_growth_at_infinity(formula):
    factor, order, _ = power_bound(parse(formula, "t"), "t", t=Range(1.0, np.inf))
    t = np.r_[np.geomspace(1, 1e60, 200), 2 + 1e-15]
    values = eval(formula.replace("^", "**"), {"t": t, "log": np.log, "xlogx": lambda t: t * np.log(t)})
    assert (np.abs(values) <= factor.hi * t ** float(order)).all()
    assert (factor.hi < np.inf) == ("abs" not in formula)


def tabulated(formula, end="inf", first=1e-6, last=50.0):
    return conjugates.TabulatedPhi(
        SimpleNamespace(formula=formula, end=end, convex_from=first, convex_to=last)
    )


# Φ, its slope's inverse ψ, and its least slope. ψ continues to complex s.
CONJUGATES = {
    "cosh(t) - 1": (lambda t: mpmath.cosh(t) - 1, mpmath.asinh, 0),
    "exp(t)": (mpmath.exp, mpmath.log, 1),
    "xlogx(t) + 3": (lambda t: t * mpmath.log(t) + 3 if t else 3, lambda s: mpmath.exp(s - 1), -np.inf),
    "t^2 - log(t)": (lambda t: t * t - mpmath.log(t), lambda s: (s + mpmath.sqrt(s * s + 8)) / 4, -np.inf),
    "t^4/4": (lambda t: t**4 / 4, lambda s: s ** (mpmath.mpf(1) / 3), 0),
}


@pytest.mark.parametrize("points", [256, 2**15])  # a coarse table makes each of its errors large
@pytest.mark.parametrize("formula", CONJUGATES)
def test_a_tabulated_conjugate(formula, points, monkeypatch):
    monkeypatch.setattr(conjugates, "_POINTS", points)
    (value, inverse, least), phi, rng = (
        CONJUGATES[formula],
        tabulated(formula, last=8.0),
        np.random.default_rng(2),
    )
    middle = np.r_[rng.uniform(-3, 3, 150), -40, 1e4]
    half = np.where(rng.random(152) < 0.5, 0, 10 ** rng.uniform(-4, -0.5, 152))
    psi, star = phi.on_discs(Analytic(Range(middle - half, middle + half), DILATIONS * half))

    def truth(s):
        t = inverse(s) if s.real > least else 0
        return t, s * t - value(t) + mpmath.mpf(phi.offset.numerator) / phi.offset.denominator

    with mpmath.workdps(40):
        for k, m in enumerate(map(mpmath.mpf, middle)):
            for t, conjugate in map(truth, map(mpmath.mpf, (middle[k] - half[k], middle[k] + half[k]))):
                assert star.values.lo[k] <= conjugate <= star.values.hi[k]
                assert t < phi.convex.lo or psi.values.lo[k] <= t <= psi.values.hi[k]
            for row in np.flatnonzero(psi.variation[:, k] < np.inf):
                for z in m + DILATIONS[row, 0] * half[k] * np.array([1, -1, 1j]):
                    assert z.real > least
                    assert abs(truth(z)[0] - truth(m)[0]) <= psi.variation[row, k]
                    assert abs(truth(z)[1] - truth(m)[1]) <= star.variation[row, k]
    assert (psi.variation[0] < np.inf).sum() > 20
    assert points == 256 or np.median(star.values.radius[half == 0]) < 1e-5


@pytest.mark.parametrize(
    ("formula", "place"),
    [
        ("t^2 + sin(5*t)", "near t = 0.0"),
        ("t^2 - exp(-((t - 3.3)/1e-7)^2)", "near t = 3.3"),
        ("t^2 - (t > 2)/1000", "near t = 2"),
        ("t^2 + (t > 2)/1000", "near t = 2"),
        ("min(t^2, 4*t)", "near t = (4|3.99)"),
        ("t^2 - 1e9*(t < 1e-9)", "near t = 0"),
        ("t^2 - (t > 1e99)*t^2", "beyond t = 50"),
        ("t^2 - exp(t - 1e6)", "beyond t = 50"),
    ],
)
def test_a_phi_that_is_not_convex_is_refused(formula, place, monkeypatch):
    monkeypatch.setattr(conjugates, "_POINTS", 2**14)
    with pytest.raises(Refused, match=place):
        tabulated(formula)


def test_a_slope_that_falls_beyond_the_table_limits_what_is_known(monkeypatch):
    monkeypatch.setattr(conjugates, "_POINTS", 2**10)
    star = tabulated("min(t, 100)^2 + max(t, 10)").at(enclose(np.array([0.5, 2.0])))[1]
    assert star.hi[1] == np.inf  # it is, since Φ has the slope 1 beyond 100


def test_a_dip_before_the_table_raises_the_conjugate(monkeypatch):
    monkeypatch.setattr(conjugates, "_POINTS", 2**10)
    phi = tabulated("t^2 - (t > 1e-9)*(t < 1e-8)")
    assert phi.at(enclose(np.array([0.0, 1.0, -5.0])))[1].hi.min() >= 1 - 1e-7


def test_phi_is_infinite_beyond_its_end(monkeypatch):
    monkeypatch.setattr(conjugates, "_POINTS", 2**10)
    assert tabulated("t^2", "60").largest(enclose(np.array([59.0, 61.0]))) == pytest.approx([59**2, np.inf])
