import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import orlicz
from tests.examples import UNIT, density, exact, two_bumps


def random_discrete(random, phi, **options):
    a, b = random.random(4), random.random(6)
    a[1] = 0
    volumes = None if options else (random.random(4) + 0.1, random.random(6) + 0.1)
    return orlicz.DiscreteProblem(
        a, b * a.sum() / b.sum(), random.normal(size=(4, 6)), 0.7, phi, volumes=volumes, **options
    )


@pytest.mark.parametrize("phi", ["t^2/2", "t*log(t)", "cosh(t) - 1"])
@pytest.mark.parametrize("options", [{}, {"reference": "product"}])
def test_strong_duality_at_a_solution(phi, options):
    discrete = random_discrete(np.random.default_rng(1), phi, **options)
    solution = orlicz.solve(discrete, tol=1e-12)
    assert orlicz.primal_objective(discrete, solution.plan()) == pytest.approx(solution.value)
    assert orlicz.predual_objective(discrete, solution.alpha, solution.beta) == pytest.approx(solution.value)
    residuals = orlicz.optimality_residuals(
        discrete, solution.alpha, solution.beta, solution.plan().toarray()
    )
    assert max(residuals.mu, residuals.nu, residuals.plan, abs(residuals.duality_gap)) < 1e-10


@given(st.integers(0, 10**6), st.sampled_from(["t^3/3", "t*log(t)", "exp(t) - 1"]))
def test_weak_duality(seed, phi):
    random = np.random.default_rng(seed)
    discrete = random_discrete(random, phi)
    plan = np.outer(discrete.mu, discrete.nu) / discrete.mass
    alpha, beta = random.normal(size=4), random.normal(size=6)
    assert orlicz.predual_objective(discrete, alpha, beta) <= orlicz.primal_objective(discrete, plan)


@given(st.integers(0, 10**6), st.sampled_from([(1.5, 1), (2, 1), (3, 4)]))
def test_lambda_and_g_by_their_definitions(seed, form):
    random, (p, k) = np.random.default_rng(seed), form
    discrete, q = random_discrete(random, k * orlicz.power(p)), p / (p - 1)
    alpha, beta, factor = random.normal(size=4), random.normal(size=6), (0.7 * k) ** (q - 1)
    w, volumes = alpha[:, None] + beta - discrete.cost, np.outer(*discrete.volumes)
    expected = (volumes * np.maximum(w, 0) ** q).sum() / q - factor * (
        alpha @ discrete.mu + beta @ discrete.nu
    )
    mean_cost = discrete.mu @ discrete.cost @ discrete.nu / discrete.mass
    assert orlicz.lambda_functional(discrete, alpha, beta) == pytest.approx(expected)
    assert orlicz.g_functional(discrete, w) - factor * mean_cost == pytest.approx(expected)


def test_functions_are_integrated():
    problem = orlicz.Problem(density("2*x"), density("1"), gamma=0.5)
    assert orlicz.primal_objective(problem, lambda x, y: 2 * x) == pytest.approx(1 / 6 + 1 / 3)
    assert orlicz.primal_objective(problem, 1) == pytest.approx(1 / 6 + 1 / 4)
    # ∬ (r² - (x - y)²)₊² = 16r⁵/15 - r⁶/3, here with r = 0.3.
    assert orlicz.predual_objective(problem, 0.09, 0) == pytest.approx(
        0.09 - 16 * 0.3**5 / 15 + 0.3**6 / 3, rel=1e-9
    )


def test_functions_are_sampled_on_a_mesh():
    discrete = orlicz.discretize(two_bumps(), 8)
    x = (np.arange(8) + 0.5) / 8
    assert orlicz.predual_objective(discrete, "x/9", "y^2/9") == pytest.approx(
        orlicz.predual_objective(discrete, x / 9, x**2 / 9)
    )


def test_plans_outside_the_domain_of_the_objective():
    discrete = orlicz.DiscreteProblem([1, 1], [1, 1], [[0, np.inf], [1, 0]], 1, orlicz.capacity(1))
    assert orlicz.primal_objective(discrete, np.eye(2)) == 1
    for plan in ([[1, 0], [-0.1, 1]], [[1, 0.1], [0, 1]], 2 * np.eye(2)):
        assert orlicz.primal_objective(discrete, plan) == math.inf


def test_residuals_see_a_wrong_plan():
    problem = exact("E1")
    residuals = orlicz.optimality_residuals(problem, problem.alpha, problem.beta, plan=1)
    assert (residuals.mu, residuals.nu) == pytest.approx((0, 0), abs=1e-12)
    assert abs(residuals.plan - 1 / 8) <= residuals.quadrature_error + 1e-12 < 1e-5
    assert residuals.duality_gap == pytest.approx(1 / 72)


def test_a_plan_too_narrow_for_the_quadrature_gives_a_warning():
    with pytest.warns(orlicz.AccuracyWarning, match="known only to"):
        orlicz.primal_objective(exact("E1"), "5000*(abs(x - y) < 1e-4)")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda p, d: orlicz.predual_objective(p, np.zeros(4), 0), "needs cells"),
        (lambda p, d: orlicz.predual_objective(d, np.zeros(3), 0), r"shape \(4,\)"),
        (lambda p, d: orlicz.predual_objective(d, 0, [0, 0, np.nan, 0]), r"beta\[2\]"),
        (lambda p, d: orlicz.primal_objective(d, np.full((4, 4), np.nan)), "NaN"),
        (lambda p, d: orlicz.primal_objective(d, [[1, 2], [3]]), "plan must be"),
        (lambda p, d: orlicz.primal_objective(p, "x + w"), "Cannot read plan"),
        (lambda p, d: orlicz.primal_objective(UNIT, 1), "problem must be"),
        (lambda p, d: orlicz.lambda_functional(p.replace(phi="t*log(t)"), 0, 0), r"t\^p/p"),
        (lambda p, d: orlicz.g_functional(orlicz.DiscreteProblem([1], [1], [[0]], 1), "x"), "no domains"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(orlicz.InputError, match=message):
        call(two_bumps(), orlicz.discretize(two_bumps(), 4))
