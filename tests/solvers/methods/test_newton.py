"""`auto` on random and hard problems."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import orlicz
from tests.solvers.random_problems import REGULARIZERS, disagreement, random_problem
from tests.solvers.samples import arrays, bumps, dense_plan, marginal_error


@pytest.mark.parametrize("seed", range(3 * len(REGULARIZERS)))
def test_random_problems_survive_a_recomputation(seed):
    name, problem = random_problem(seed, largest=50)
    assert disagreement(orlicz.solve(problem), REGULARIZERS[name]) is None


def test_the_recomputation_can_fail():
    solution = orlicz.solve(orlicz.DiscreteProblem(*arrays(), 1.0))
    other = orlicz.solve(orlicz.DiscreteProblem(*arrays(), 1.01))
    vars(solution).update(alpha=other.alpha, beta=other.beta)
    assert "suboptimal" in disagreement(solution, REGULARIZERS["p=2"])
    vars(solution).update(plan_source=other.plan_source)
    assert "value" in disagreement(solution, REGULARIZERS["p=2"])


@pytest.mark.parametrize("name", [name for name in REGULARIZERS if REGULARIZERS[name].cap == np.inf])
def test_every_regularizer_on_a_mesh(name):
    solution = orlicz.solve(bumps(gamma=1e-3 * (name != "gamma=0"), phi=REGULARIZERS[name].phi), (150, 170))
    assert disagreement(solution, REGULARIZERS[name]) is None


@pytest.mark.parametrize(("dim", "sizes"), [(1, (256, 1024, 4096)), (2, (32, 64))])
def test_work_per_cell_does_not_grow_with_the_mesh(dim, sizes, monkeypatch):
    from orlicz.solvers.linear import conjugate_gradients

    calls, kernel = [], conjugate_gradients.round_trip
    monkeypatch.setattr(
        conjugate_gradients, "round_trip", lambda *a: (calls.append(a[1] == 0 and a[0].rows), kernel(*a))[1]
    )
    for n in sizes:
        calls.clear()
        solution = orlicz.solve(bumps(dim, gamma=(6 / n) ** (dim + 2)), n)
        assert marginal_error(solution) <= 1e-9
        assert solution.iterations <= 10
        assert calls.count(n**dim) <= 12 * solution.iterations


def test_a_callable_without_derivative_matches_its_formula():
    problem = orlicz.DiscreteProblem(*arrays(), 0.01, "t^2*log(1+t)", volumes=(1 / 7, 1 / 9))
    np.testing.assert_allclose(
        dense_plan(problem.replace(phi=lambda t: t**2 * np.log1p(t))), dense_plan(problem), atol=1e-8
    )


@given(
    st.integers(1, 40), st.integers(1, 40), st.floats(-6, 2), st.sampled_from(["t^2/2", "t*log(t)", "t^1.5"])
)
def test_transposing_and_shuffling_the_problem_does_so_to_the_plan(n, m, exponent, phi):
    a, b, cost = arrays(n, m, seed=n)
    order = np.random.default_rng(m).permutation(n)
    direct = dense_plan(orlicz.DiscreteProblem(a, b, cost, 10**exponent, phi))
    turned = dense_plan(orlicz.DiscreteProblem(b, a[order], cost[order].T, 10**exponent, phi))
    np.testing.assert_allclose(turned.T, direct[order], atol=1e-8)


@given(st.integers(0, 100), st.floats(-3, 1))
def test_no_potentials_beat_the_solution(seed, exponent):
    problem, rng = orlicz.DiscreteProblem(*arrays(seed=seed), 10**exponent), np.random.default_rng(seed)
    solution = orlicz.solve(problem)
    alpha, beta = solution.alpha + 1e-3 * rng.normal(size=7), solution.beta + 1e-3 * rng.normal(size=9)
    excess = np.maximum(alpha[:, None] + beta - problem.cost, 0)
    assert (
        alpha @ problem.mu + beta @ problem.nu - (excess**2).sum() / (2 * problem.gamma) < solution.dual_value
    )


@pytest.mark.parametrize("gamma", [1e-2, 1e-12])
def test_huge_costs_do_not_excuse_an_inaccurate_plan(gamma):
    a, b, cost = arrays(30, 40)
    cost = np.round(cost * 2**20) / 2**20 + np.random.default_rng(0).integers(0, 2**14, cost.shape) / 2**20
    expected = dense_plan(orlicz.DiscreteProblem(a, b, cost, gamma, "t^10"))
    walls = np.where((expected < 1e-9) & (cost > 0.05), 1e15, cost)
    for changed in (cost + 2**30, walls):
        assert (
            np.abs(dense_plan(orlicz.DiscreteProblem(a, b, changed, gamma, "t^10")) - expected).sum() < 1e-7
        )
