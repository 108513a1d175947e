"""Brackets for costs that only their formulas reveal."""

import math

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import orlicz
from tests.bounds import circle

ENTROPY = "t*log(t)"


def uniform(a=0.0, length=1.0):
    return orlicz.Density(1, orlicz.Interval(a, a + length), normalize=True)


def bracket(n, mu, nu, cost, phi="t^2/2", gamma=0.1, reference="lebesgue"):
    return orlicz.certify(orlicz.solve(orlicz.Problem(mu, nu, cost, phi, gamma, reference), n))


def test_a_well_between_all_samples():
    wave = circle.well(0.3, 1e-4)
    assert circle.circle_value(wave, 1, 0.05) == pytest.approx(-0.4942104984)
    bounds = bracket(64, uniform(), uniform(), wave.formula.replace("D", "x - y"), ENTROPY, 0.05)
    assert -0.4942104984 in bounds
    assert bounds.lower > -1
    assert "does not resolve the cost" in bounds.reason


@pytest.mark.parametrize(
    ("wave", "widest"),
    [
        (circle.COULOMB, 2e-3),
        (circle.CHORD, 1e-3),
        (circle.LOGARITHM, 1e-3),
        (circle.power(0.5), 5e-3),
        (circle.truncated(0.2), 1e-4),
        (circle.step(0.2), 3e-3),
        (circle.wall(0.2), 2e-2),
        (circle.ONE_WAY, 2e-2),
        (circle.ripple(3), 1e-2),
    ],
    ids=lambda value: getattr(value, "formula", ""),
)
@pytest.mark.parametrize(("p", "start", "shift", "n"), [(2, 0, 0, 128), (1, 1e5, 0.2718, (120, 131))])
def test_costs_on_the_circle_wherever_the_meshes_lie(wave, widest, p, start, shift, n):
    cost = wave.formula.replace("D", "(x - y)")
    bounds = bracket(n, uniform(start), uniform(start + shift), cost, circle.phi_text(p))
    assert circle.circle_value(wave, p, 0.1) in bounds
    assert bounds.gap < widest


@settings(max_examples=3, deadline=None, derandomize=True)
@given(st.floats(0.1, 0.9), st.floats(-4, -1), st.floats(0, 1), st.integers(3, 20))
def test_no_well_gives_a_false_bracket(place, log_width, shift, n):
    wave = circle.well(round(place, 3), float(f"{10**log_width / 10:.1e}"))
    bounds = bracket(n, uniform(), uniform(shift), wave.formula.replace("D", "x - y"), ENTROPY)
    assert circle.circle_value(wave, 1, 0.1) in bounds


@pytest.mark.parametrize(("pole", "cap"), [("1/|x-y|", 10), ("-log(|x-y|)", 3)])
def test_a_repulsive_pole_off_the_support_is_as_good_as_its_cap(pole, cap):
    full, capped = (bracket(400, uniform(), uniform(0.1), cost) for cost in (pole, f"min({pole}, {cap})"))
    assert max(full.lower, capped.lower) <= min(full.upper, capped.upper)
    assert full.gap < 3e-5
    assert full.reason == ""


def test_the_coulomb_cost_on_a_disc_closes_in():
    disc = orlicz.Density(1, orlicz.Disc(), normalize=True)
    coarse, fine = (bracket(n, disc, disc, "1/|x-y|", ENTROPY) for n in (3, 7))
    assert coarse.lower < fine.lower < fine.upper < coarse.upper
    assert fine.gap < 0.1


def test_a_cusp_narrower_than_a_cell_leaves_a_digit():
    bounds = bracket(1024, uniform(), uniform(), "|x-y|^(1/2)", ENTROPY, 0.01)
    # The circle's value, which the ends of the interval raise by about γ times the plan's width.
    assert -0.01 * math.log(4e-4) in bounds
    assert bounds.gap < 0.1 * bounds.lower


def test_a_pole_on_one_side_only_adds_its_mean():
    # x log x - x + y has the mean -1/4, and x log y is x log(1 - y) mirrored.
    bregman = bracket(32, uniform(), uniform(), "x*log(x/y) - x + y")
    mirrored = bracket(33, uniform(), uniform(), "-x*log(1 - y)")
    assert max(bregman.lower, mirrored.lower - 0.25) <= min(bregman.upper, mirrored.upper - 0.25)
    assert bregman.gap < 3e-3
    root = bracket(32, uniform(), uniform(), "(x-y)^2 + 1/sqrt(|x - 0.3|)", gamma=1)
    assert 47 / 72 + 2 * (0.3**0.5 + 0.7**0.5) in root
    assert root.gap < 0.5


def test_infinite_ends_have_true_reasons():
    pole = bracket(8, uniform(), uniform(), "(x-y)^2 + 1/|x - 0.3|")
    assert pole.upper == math.inf
    assert "every plan costs +∞" in pole.reason
    sink = bracket(32, uniform(), uniform(0.1), "-1/|x-y|")
    assert sink.lower == -math.inf
    assert "unbounded below" in sink.reason
    # π = 2 on y ≥ x has the objective 1/6 + γ, so nothing may call the value infinite.
    sides = (orlicz.Density(f, orlicz.Interval(0, 1)) for f in ("2 - 2x", "2x"))
    wall = bracket(16, *sides, "(x-y)^2 if y >= x else oo")
    assert wall.lower < 1 / 6 + 0.1
    assert "may still be finite" in wall.reason


def test_the_distance_from_the_origin_costs_little():
    def semicircle(a):
        mu = orlicz.Density(
            f"sqrt(max(0, 1 - (2*(x - {a}) - 1)^2))", orlicz.Interval(a, a + 1), normalize=True
        )
        return bracket(512, mu, uniform(a), "sqeuclidean", gamma=1, reference="product")

    near, far = semicircle(0), semicircle(1e6)
    assert far.lower < near.upper
    assert near.lower < far.upper
    assert far.gap < 2 * near.gap < 2e-7


@pytest.mark.parametrize(
    "domain",
    [
        orlicz.Box([(0, 1), (0, 1)]),
        orlicz.Disc((0.5, 0.5), 0.5),
        orlicz.Polygon([(0, 0), (1, 0.2), (0.4, 1)]),
    ],
    ids=["box", "disc", "triangle"],
)
def test_a_narrow_peak_of_a_separable_cost_on_every_kind_of_domain(domain):
    # The product plan is optimal, and pays the peak's integral.
    side, volume = orlicz.Density(1, domain, normalize=True), domain.volume
    cost = "-exp(-((x1 - 0.45)^2 + (x2 - 0.41)^2)/1e-4)/1e-2"
    bounds = bracket(2, side, side, cost, gamma=1)
    assert 0.5 / volume**2 - math.pi * 1e-2 / volume in bounds
    assert math.isfinite(bounds.gap)


def test_the_extremes_of_a_formula_density_are_enclosed():
    # A ripple that is far finer than the quadrature's tolerance asks it to resolve.
    mu = orlicz.Density("1 + cos(400*pi*x)/2", orlicz.Interval(0, 1))
    value = mpmath.quad(lambda t: mpmath.exp(1 + mpmath.cos(t) / 2) - 1, [0, mpmath.pi]) / mpmath.pi
    bounds = bracket(4, mu, uniform(), "0", "exp(t) - 1", 1)
    assert float(value) in bounds
    assert bounds.upper == pytest.approx((math.exp(0.5) + math.exp(1.5)) / 2 - 1, rel=1e-6)


@pytest.mark.parametrize(
    ("cost", "basis"),
    [("sqeuclidean", "closed form"), ("euclidean", "enclosures"), (lambda x, y: np.abs(x - y), "samples")],
)
def test_the_bounds_say_what_they_rest_on(cost, basis):
    bounds = bracket(8, uniform(), uniform(), cost)
    assert bounds.basis == basis
    assert basis in repr(bounds)


def test_poles_that_cancel_in_one_spelling():
    first, second = (bracket(16, uniform(), uniform(), c) for c in ("x*log(x/y)", "x*(log(x) - log(y))"))
    assert (second.lower, second.upper) == pytest.approx((first.lower, first.upper), abs=first.gap)
    assert bracket(16, uniform(), uniform(), "(x - y)*log(x/y)").gap < 0.05
    side = uniform(length=3)
    assert bracket(50, side, side, "1/|x-y|^12 - 2/|x-y|^6", ENTROPY).gap < 0.05
