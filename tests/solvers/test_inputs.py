"""What users pass in, for every method."""

import numpy as np
import pandas as pd
import pytest

import orlicz
from tests.solvers.samples import METHODS, arrays, bumps, dense_plan, marginal_error

pytestmark = pytest.mark.parametrize("method", METHODS)
A, B, COST = arrays()


def plan(method, a=A, b=B, cost=COST, gamma=2.0):
    return dense_plan(orlicz.DiscreteProblem(a, b, cost, gamma), method=method)


def test_containers_and_layouts_give_one_result(method):
    a, b, cost = np.array([3, 1, 4]), np.array([2, 2, 1, 3]), np.arange(12).reshape(3, 4) ** 2 % 7
    expected = plan(method, a.astype(float), b.astype(float), cost.astype(float))
    locked = cost.astype(float)
    locked.flags.writeable = False
    for given in [
        (a.tolist(), tuple(b), cost.tolist()),
        (a.astype(np.float32), b.astype(np.uint8), np.asfortranarray(cost)),
        (pd.Series(a, index=[9, 2, 5]), np.repeat(b, 2)[::2], pd.DataFrame(cost)),
        (a, b, locked),
    ]:
        np.testing.assert_array_equal(plan(method, *given), expected)


def test_empty_cells_get_zero_rows_and_finite_potentials(method):
    a, b = np.array([0, 0, 0.3, 0.2, 0, 0.5, 0]), np.array([0.5, 0, 0, 0, 0.25, 0.25, 0, 0, 0])
    solution = orlicz.solve(orlicz.DiscreteProblem(a, b, COST, 2.0), method=method)
    found = solution.plan().toarray()
    assert not found[a == 0].any()
    assert not found[:, b == 0].any()
    np.testing.assert_allclose(
        found, np.maximum(solution.alpha[:, None] + solution.beta - COST, 0) / 2, atol=1e-14
    )
    assert marginal_error(solution) <= 1e-9


@pytest.mark.parametrize(("n", "m"), [(1, 1), (1, 5), (5, 1)])
def test_single_cells_and_any_mass(method, n, m):
    a, b, cost = arrays(n, m)
    np.testing.assert_allclose(plan(method, 40 * a, 40 * b, cost), 40 * np.outer(a, b), atol=1e-7)


@pytest.mark.parametrize(("shift", "scale"), [(-0.7, 1), (3, 1), (1e6, 1), (-1e6, 1), (0, 1e-12), (0, 1e12)])
def test_shifted_and_scaled_costs_give_the_same_plan(method, shift, scale):
    np.testing.assert_allclose(
        plan(method, cost=COST * scale + shift, gamma=2.0 * scale), plan("newton"), atol=1e-8
    )


def test_forbidden_pairs_get_no_mass(method):
    cost = COST.copy()
    cost[0, 0] = cost[3, 2:6] = np.inf
    solution = orlicz.solve(orlicz.DiscreteProblem(A, B, cost, 2.0), method=method)
    np.testing.assert_allclose(
        solution.plan().toarray(), plan("newton", cost=np.minimum(cost, 50)), atol=1e-8
    )
    assert solution.transport_cost == pytest.approx((solution.plan().toarray() * COST).sum())


def test_forbidden_pairs_that_leave_no_plan(method):
    cost = COST.copy()
    cost[:3, 1:] = np.inf
    with pytest.raises(orlicz.InfeasibleError, match=r"infeasible.*rows 0, 1, 2"):
        plan(method, cost=cost)


def test_tiny_gamma_converges_or_says_that_it_did_not(method):
    problem = orlicz.DiscreteProblem(A, B, np.round(COST, 1), 1e-9)
    solution = orlicz.compare_methods(problem, methods=[method], max_iter=100).solutions[method]
    assert solution.converged == (marginal_error(solution) <= 1e-9)
    assert solution.converged or method != "newton"


def test_a_mesh_too_large_is_refused_at_once(method):
    with pytest.raises(orlicz.InputError, match=r"would need .* GiB"):
        orlicz.solve(bumps(2, gamma=1.0), 10**6, method=method)
