"""γ = 0 against HiGHS, and against closed forms."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.optimize import linprog

import orlicz
from tests.examples import SQUARE, density
from tests.solvers.samples import arrays, bumps, marginal_error


def highs(discrete):
    (n, m), cost = discrete.shape, discrete.cost_matrix().ravel()
    sums = sparse.vstack(
        [sparse.kron(sparse.eye(n), np.ones((1, m))), sparse.kron(np.ones((1, n)), sparse.eye(m))]
    )
    allowed = np.isfinite(cost)
    return linprog(cost[allowed], A_eq=sums.tocsc()[:, allowed], b_eq=np.r_[discrete.mu, discrete.nu]).fun


def assert_optimal(solution):
    discrete, cost = solution.discrete, solution.discrete.cost_matrix()
    assert solution.value == pytest.approx(highs(discrete), rel=1e-9, abs=1e-9)
    assert (solution.alpha[:, None] + solution.beta <= cost).all()
    assert solution.dual_value == pytest.approx(solution.value, rel=1e-12, abs=1e-12)
    assert marginal_error(solution) < 1e-13
    assert solution.support_size == solution.plan().nnz < sum(discrete.shape)


@settings(max_examples=20)
@given(st.integers(0, 1000), st.sampled_from(["random", "tied", "zero", "forbidden", "walls"]), st.booleans())
def test_matrices_agree_with_highs(seed, kind, product):
    rng = np.random.default_rng(seed)
    n, m = rng.integers(1, 60, 2)
    a, b, squared = arrays(n, m, seed)
    a = a * (rng.random(n) < 0.8) + (np.arange(n) == 0)
    a, cost = (
        a / a.sum(),
        {"tied": rng.integers(0, 3, (n, m)), "zero": 0 * squared}.get(kind, rng.random((n, m))),
    )
    if kind in ("forbidden", "walls"):
        needed = orlicz.solve(orlicz.DiscreteProblem(a, b, rng.random((n, m)), 0)).plan().toarray() > 0
        cost = np.where(needed | (rng.random((n, m)) < 0.2), cost, np.inf if kind == "forbidden" else 1e7)
    assert_optimal(
        orlicz.solve(orlicz.DiscreteProblem(a, b, cost, 0, reference="product" if product else "lebesgue"))
    )


@pytest.mark.parametrize(
    ("dim", "n", "cost"),
    [
        (1, (40, 55), "sqeuclidean"),
        (1, 50, "sqrt(|x - y|)"),
        (1, 50, "x*y"),
        (2, (9, 12), "cityblock"),
        (2, 10, "euclidean"),
    ],
)
def test_meshes_agree_with_highs(dim, n, cost):
    assert_optimal(orlicz.solve(bumps(dim, cost=cost, gamma=0, phi=orlicz.capacity(0.1)), n))


def test_pairs_are_priced_where_the_guide_is_sharper_than_rounding():
    a, b, cost = arrays()
    b[3] = 0
    assert_optimal(orlicz.solve(orlicz.DiscreteProblem(a, b / b.sum(), cost, 0)))


def test_a_plan_that_is_not_optimal_is_not_called_so():
    problem = orlicz.discretize(bumps(2, cost="euclidean", gamma=0), 24)
    with pytest.warns(orlicz.ConvergenceWarning, match="misses optimality"):
        first = orlicz.solve(problem, max_iter=0)
    assert first.dual_value <= orlicz.solve(problem).value <= first.value


@pytest.mark.parametrize(
    ("cost", "value"), [("sqeuclidean", 1 / 30), ("|x - y|", 1 / 6), (lambda x, y: (x - y) ** 2, 1 / 30)]
)
def test_the_bracket_holds_the_wasserstein_cost(cost, value):
    # The map from 2x to the uniform density is x².
    study = orlicz.refine(orlicz.Problem(density("2*x"), density("1"), cost, gamma=0), [16, 32, 64])
    assert study.consistent
    assert all(value in level.bounds for level in study.levels)
    assert study.levels[-1].bounds.gap < 0.01 * value


def test_the_bracket_in_the_plane_and_with_a_singular_density():
    flat = orlicz.Problem(density("2*x", SQUARE), density("3*y^2", SQUARE), gamma=0)
    bounds = orlicz.certify(orlicz.solve(flat, 24))
    assert (1 / 30 + 8 / 105 in bounds, bounds.gap < 2e-3) == (True, True)
    spike = orlicz.Problem(density("x^(-1/2)"), density("1"), gamma=0)
    assert 1 / 30 in orlicz.certify(orlicz.solve(spike, 64))
    assert "need not have a density" in orlicz.existence(spike).reason
