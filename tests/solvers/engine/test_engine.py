"""Each fast path against a naive one."""

from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import orlicz
from orlicz.solvers.conjugate_sums import pair_sums
from orlicz.solvers.engine import formula_pairs, tiles
from orlicz.solvers.engine.pairs import Pairs
from orlicz.transport.costs import Cost, as_cost
from tests.solvers.samples import bumps, dense_plan, marginal_error

COSTS = [
    "sqeuclidean",
    "euclidean",
    "3*|x - y|^2",
    "|x - y|^1.5/2",
    "|x - y|^3",
    "sqrt(|x - y|)",
    "cos(9*|x - y|)",
    "-|x - y|^2",
]


def listed(panels, shape):
    mask = np.zeros(shape, bool)
    for b, (start, stop) in enumerate(zip(panels.starts, panels.stops, strict=True)):
        mask[b * panels.height : (b + 1) * panels.height, panels.cols[start:stop]] = True
    return mask


@pytest.mark.parametrize("formula", [*COSTS, "1/|x - y|", "x1*y1*(x1 < y1)", "-exp(-1e4*(x1 - y1 - 0.3)^2)"])
@settings(max_examples=10)
@given(st.integers(1, 3), st.integers(0, 1000), st.sampled_from([0, 1e-3, 1]), st.booleans())
def test_pruning_keeps_every_pair_above_the_level(formula, dim, seed, roughness, tabulated):
    rng = np.random.default_rng(seed)
    x, y = (points[np.argsort(points[:, 0])] for points in (rng.random((101, dim)), rng.random((173, dim))))
    cost = as_cost(formula, (x[:3], y[:3]))
    with mock.patch.object(formula_pairs, "_TABULATED", 2**22 * tabulated):
        pairs = formula_pairs.pairs_on_points(cost, x, y)
    matrix = cost.matrix(x, y)
    for _ in range(3):  # later rounds work from the first one's record
        beta = 0.2 * np.sin(5 * rng.random() * y[:, 0]) + roughness * rng.normal(size=173)
        alpha = (matrix - beta).min(axis=1)
        np.testing.assert_allclose(pairs.transform(0, beta), alpha, atol=1e-13)
        np.testing.assert_allclose(
            pairs.transform(1, alpha), (matrix - alpha[:, None]).min(axis=0), atol=1e-13
        )
        assert listed(pairs.above(alpha, beta, -0.01), matrix.shape)[
            alpha[:, None] + beta - matrix > -0.01
        ].all()


@pytest.mark.parametrize("formula", COSTS)
@pytest.mark.parametrize(("dim", "n"), [(1, 400), (2, 20)])
def test_pruned_solves_match_the_full_scan(formula, dim, n, monkeypatch):
    # The gap in nu makes the plan jump.
    problem = bumps(dim, cost=formula, gamma=1e-3)
    problem = problem.replace(nu=orlicz.Density("(x1 < 0.2) + (x1 > 0.7)", problem.nu.domain, normalize=True))
    monkeypatch.setattr(formula_pairs, "_TABULATED", 0)
    pruned = dense_plan(problem, n=n, tol=1e-12)
    monkeypatch.setattr(Pairs, "above", lambda self, *arguments: self.all())
    assert np.abs(pruned - dense_plan(problem, n=n, tol=1e-12)).sum() < 1e-10


@pytest.mark.parametrize(
    ("formula", "tabulated"),
    [("sqeuclidean", 0), ("|x - y|^3", 0), ("cosh(x - y)", 0), ("cosh(x - y)", 2**22)],
)
def test_the_pairs_visited_follow_the_support(formula, tabulated, monkeypatch):
    monkeypatch.setattr(formula_pairs, "_TABULATED", tabulated)
    solution = orlicz.solve(bumps(cost=formula, gamma=1e-6), 1500)
    plan = solution.plan_source
    assert plan.dual.support(*plan.offsets).offsets[-1] < 4 * solution.support_size < 1500**2 / 2


@pytest.mark.parametrize(
    "phi", ["t^2", "t^3", "t^1.5", "t^1.25", "t^2.7", "t*log(t) - t", "exp(t) - 1", "t^2 - 1"]
)
def test_sums_match_the_conjugate_on_all_pairs(phi, monkeypatch):
    rng, phi = np.random.default_rng(0), orlicz.DiscreteProblem([1], [1], [[0]], 1, phi).phi
    x, y, v, w = rng.random((300, 2)), rng.random((200, 2)), rng.random(300), rng.random(200)
    v[::7], alpha, beta = 0, 0.03 + 0.1 * x[:, 0], -0.1 * y[:, 0]
    cost = as_cost("sqeuclidean", (x, y))
    s, area = (alpha[:, None] + beta - cost.matrix(x, y)) / 0.005, np.outer(v, w)
    monkeypatch.setattr(formula_pairs, "_TABULATED", 0)
    blockwise = as_cost(lambda x, y: ((x - y) ** 2).sum(-1), (x, y))
    for given_cost, points in [(cost, (x, y)), (blockwise, (x, y)), (cost.matrix(x, y), None)]:
        sums = pair_sums(given_cost, phi, 0.005, points, (v, w), (alpha, beta))
        np.testing.assert_allclose(sums.conjugate, (area * phi.conjugate()(s)).sum(1), rtol=1e-11)
        np.testing.assert_allclose(sums.rows, (area * phi.conjugate().derivative(s)).sum(1), rtol=1e-11)
        np.testing.assert_allclose(sums.columns, (area * phi.conjugate().derivative(s)).sum(0), rtol=1e-11)


def test_truncation_leaves_an_entropic_plan_sparse_and_exact():
    solution = orlicz.solve(bumps(gamma=1e-4, phi=orlicz.entropy()), 500)
    full = (
        np.exp((solution.alpha[:, None] + solution.beta - solution.discrete.cost_matrix()) / 1e-4 - 1)
        / 500**2
    )
    plan = solution.plan().toarray()
    assert solution.support_size < 500**2 / 4
    assert full[plan == 0].sum() < 1e-17
    assert np.abs(full - plan).sum() < 1e-11


def test_a_formula_is_computed_on_few_pairs_beyond_the_support(monkeypatch):
    counts, call = [], Cost.__call__
    monkeypatch.setattr(Cost, "__call__", lambda *a: (values := call(*a), counts.append(values.size))[0])
    solution = orlicz.solve(bumps(cost="1 - cos(x - y)", gamma=1e-8), 8192)
    assert sum(counts) < 8192**2 / 8
    assert marginal_error(solution) <= 1e-9


def test_a_formula_cost_that_forbids_pairs_is_checked_without_its_matrix(monkeypatch):
    monkeypatch.setattr(formula_pairs, "_TABULATED", 0)
    wide, narrow = (bumps(gamma=1e-2, cost=f"(x - y)^2 if |x - y| < {reach} else oo") for reach in (0.5, 0.1))
    solution = orlicz.solve(wide, 200)
    assert not solution.plan().toarray()[np.isinf(solution.discrete.cost_matrix())].any()
    with pytest.raises(orlicz.InfeasibleError):
        orlicz.solve(narrow, 200)


def test_a_search_ends_when_rounding_makes_even_a_fresh_record_look_stale():
    alpha = np.zeros(200)
    alpha[0] = -1e20
    panels = tiles.MatrixPairs(1 - np.eye(200)).above(alpha, np.zeros(200), 1e7 - 0.5)
    assert listed(panels, (200, 200))[1:, 1:].diagonal().all()
