import math
import pickle

import numpy as np
import pytest
from scipy import integrate

import orlicz
from tests.examples import UNIT, exact


@pytest.mark.parametrize(
    ("name", "options", "value"),
    [
        ("E1", {"gamma": 0.5}, 1 / 6 + 1 / 4 - 1 / 36),
        ("E2", {"gamma": 18}, 10 / 3 + 18 / 12 - 3 / 18),
        ("E3", {"gamma": 25}, 1 + 25 / (2 * math.pi**2) - math.pi**2 / 100),
        ("E4", {"p": 1.5}, 0.0174847922),
        ("E4", {}, 0.0229892830),
        ("E4", {"p": 3}, 0.0318309886),
        ("E5", {}, 0.0463533911),
        ("E7", {}, 1.5942487759),
    ],
)
def test_values(name, options, value):
    assert exact(name, **options).value == pytest.approx(value, abs=1e-10)


@pytest.mark.parametrize(
    ("name", "options"),
    [("E1", {}), ("E2", {}), ("E3", {}), ("E4", {"p": 1.5}), ("E5", {"gamma": 0.02}), ("E7", {"gamma": 3})],
)
def test_the_potentials_solve_the_optimality_system(name, options):
    problem = exact(name, **options)
    residuals = orlicz.optimality_residuals(problem, problem.alpha, problem.beta)
    assert max(residuals.mu, residuals.nu, abs(residuals.duality_gap)) < 1e-6
    assert orlicz.primal_objective(problem, problem.plan) == pytest.approx(problem.value, rel=1e-7)


def test_the_plan_broadcasts():
    x = np.linspace(0, 1, 5)
    np.testing.assert_allclose(exact("E1").plan(x[:, None], x), 1 + 2 * np.outer(x - 0.5, x - 0.5))
    assert exact("E3").plan([0.5, 0], [1, 0]) == pytest.approx(1 / math.pi**2 + 0.05)


def test_a_changed_problem_is_no_longer_exact_and_a_pickled_one_is():
    assert type(exact("E1").replace(gamma=3)) is orlicz.Problem
    assert pickle.loads(pickle.dumps(exact("E6"))).mu(0.3) == exact("E6").mu(0.3)


def test_manufactured_marginals_agree_with_adaptive_quadrature():
    problem = orlicz.manufactured_problem(
        "0.05 + x/20", lambda y: 0.02 * y, (UNIT, orlicz.Interval(0, 2)), gamma=0.1
    )
    expected = integrate.quad(
        lambda y: max(0.05 + 0.015 + 0.02 * y - (0.3 - y) ** 2, 0) / 0.1, 0, 1, epsabs=1e-12
    )[0]
    assert problem.mu(0.3) == pytest.approx(expected, rel=1e-6)
    assert problem.nu(1.9) == pytest.approx(0, abs=1e-12)


def test_a_manufactured_problem_from_a_line_to_a_disc():
    problem = orlicz.manufactured_problem(
        "x/2", "1 - x*y", (UNIT, orlicz.Disc((0, 0), 0.5)), gamma=1, cost="(x - y1)^2", phi="t*log(t)"
    )
    bounds = orlicz.certify(orlicz.solve(problem, 12))
    assert problem.value in bounds
    assert bounds.gap < 0.02


def test_a_plan_too_narrow_for_the_tables_gives_a_warning():
    with pytest.warns(orlicz.AccuracyWarning, match="known only to"):
        orlicz.manufactured_problem("0.1 + sin(700*x)/20", 0, UNIT, gamma=0.1, phi="t*log(t)")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: orlicz.exact_problem("E8"), "Unknown name"),
        (lambda: orlicz.exact_problem("E1", gamma=0.4), "at least 0.5"),
        (lambda: orlicz.exact_problem("E4", gamma=0.2), "at most 0.166667"),
        (lambda: orlicz.exact_problem("E4", p=1), "p must"),
        (lambda: orlicz.exact_problem("E1", p=3), "E4 only"),
        (lambda: orlicz.manufactured_problem(-1, 0, UNIT, gamma=1), "Raise alpha"),
        (lambda: orlicz.manufactured_problem(1, "x*y", UNIT, gamma=1), "one variable"),
        (lambda: orlicz.manufactured_problem("log(x)", 3, UNIT, gamma=1), "alpha must be finite"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(orlicz.InputError, match=message):
        make()
