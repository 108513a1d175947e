"""Stopping, history, callbacks, warm starts and the solution object."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import orlicz
from tests.solvers.samples import METHODS, arrays, bumps, dense_plan, marginal_error

PROBLEM = orlicz.DiscreteProblem(*arrays(), 1.0)


@pytest.mark.parametrize("method", METHODS)
def test_history_and_callback_see_every_step(method):
    seen = []
    solution = orlicz.solve(PROBLEM, method=method, callback=seen.append)
    history = solution.history
    assert [step[:5] for step in seen] == [history[k][:5] for k in range(solution.iterations + 1)]
    assert (
        history[-1].marginal_error
        == solution.marginal_error
        == pytest.approx(marginal_error(solution), abs=1e-15)
    )
    assert (history.marginal_error[:-1] > 1e-9).all()
    assert (np.diff(history.time) >= 0).all()
    np.testing.assert_array_equal(seen[-1].alpha, solution.alpha)
    assert solution.alpha @ PROBLEM.mu == pytest.approx(solution.beta @ PROBLEM.nu)


@pytest.mark.parametrize("method", METHODS)
def test_a_solve_cut_short_warns_and_reports_its_own_plan(method):
    with pytest.warns(orlicz.ConvergenceWarning, match="max_iter = 1"):
        solution = orlicz.solve(PROBLEM, method=method, max_iter=1)
    plan = solution.plan().toarray()
    assert (solution.converged, solution.iterations) == (False, 1)
    assert solution.marginal_error == pytest.approx(marginal_error(solution))
    assert solution.value == pytest.approx((plan * PROBLEM.cost).sum() + (plan**2).sum() / 2)
    assert solution.support_size == np.count_nonzero(plan)
    assert "NOT converged" in repr(solution)


def test_a_callback_can_stop_the_solve():
    with pytest.warns(orlicz.ConvergenceWarning, match="callback"):
        assert (
            orlicz.solve(PROBLEM, method="gradient", callback=lambda step: step.iteration == 4).iterations
            == 4
        )


@pytest.mark.parametrize("method", ["newton", "gauss-seidel", "fixed-point"])
def test_an_unreachable_tolerance_is_a_stall(method):
    problem = orlicz.DiscreteProblem(*arrays(30, 40), 100.0)  # with few cells, rounding may give exactly 0
    with pytest.warns(orlicz.ConvergenceWarning, match="stalled"):
        assert orlicz.solve(problem, method=method, tol=1e-30).marginal_error < 1e-13


@pytest.mark.parametrize("method", METHODS)
def test_a_solution_is_a_start_that_needs_no_step(method):
    solution = orlicz.solve(PROBLEM, tol=1e-12)
    for start in (solution, (solution.alpha + 3, list(solution.beta - 3))):
        assert orlicz.solve(PROBLEM, method=method, start=start).iterations == 0


@pytest.mark.parametrize("phi", ["t^2/2", "t*log(t)", "cosh(t) - 1"])
@pytest.mark.parametrize(("n", "gamma"), [(60, 1e-2), (240, 1e-2), ((50, 130), 1e-4), (120, 1.0)])
def test_a_start_from_another_mesh_or_gamma(phi, n, gamma):
    problem = bumps(gamma=1e-2, phi=phi)
    target = problem.replace(gamma=gamma)
    solution = orlicz.solve(target, n, start=orlicz.solve(problem, 120))
    assert solution.value == pytest.approx(orlicz.solve(target, n).value, abs=1e-8)
    assert gamma != 1e-2 or solution.history.marginal_error[0] < 0.05


@pytest.mark.parametrize("phi", ["t^2/2", "t*log(t)", "t^1.05"])
@pytest.mark.parametrize("level", [-50.0, 0.0, 1e4])
def test_newton_recovers_from_a_bad_start(phi, level):
    problem = orlicz.DiscreteProblem(*arrays(30, 40), 0.01, phi)
    start = np.full(30, level), np.random.default_rng(0).normal(size=40)
    np.testing.assert_allclose(dense_plan(problem, start=start), dense_plan(problem), atol=1e-8)


def test_progress_goes_to_standard_error(capsys):
    orlicz.solve(PROBLEM, method="gradient", progress=True)
    captured = capsys.readouterr()
    assert "marginal error" in captured.err
    assert not captured.out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "nestrov"}, "Did you mean 'nesterov'"),
        ({"tol": 0}, "tol must be positive"),
        ({"max_iter": -1}, "max_iter must be a whole number"),
        ({"n": 8}, "do not apply to a DiscreteProblem"),
        ({"start": ([0] * 7, [0] * 8)}, r"start\[1\] must have the shape \(9,\)"),
        ({"start": ([np.nan] * 7, [0] * 9)}, r"start\[0\]\[0\] is nan"),
        ({"start": 3}, "start must be a pair"),
        ({"callback": 3}, "callback must be a function"),
        ({"progress": "no"}, "progress must be True or False"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(orlicz.InputError, match=message):
        orlicz.solve(PROBLEM, **options)


@pytest.mark.parametrize(
    ("changes", "method", "reason"),
    [
        ({"phi": "t*max(log(t), 0)"}, "gauss-seidel", "affine from t = 0 to 1. Use 'newton' or 'auto'"),
        ({"gamma": 0}, "nesterov", "needs gamma > 0. Use 'simplex' or 'auto'"),
        ({}, "simplex", "for gamma = 0 only"),
    ],
)
def test_a_method_refuses_what_it_cannot_take(changes, method, reason):
    with pytest.raises(orlicz.InputError, match=reason):
        orlicz.solve(PROBLEM.replace(**changes), method=method)


def test_an_infeasible_capacity_bound_is_found_at_its_threshold():
    # Row 0 must put its 0.9 in two pairs, and column 1 takes only 0.3.
    problem = orlicz.DiscreteProblem([0.9, 0.1], [0.7, 0.3], np.eye(2), 1.0)
    assert orlicz.solve(problem.replace(phi=orlicz.capacity(0.601))).converged
    with pytest.raises(orlicz.InfeasibleError, match="infeasible"):
        orlicz.solve(problem.replace(phi=orlicz.capacity(0.599)))


def test_solutions_pickle_and_are_immutable():
    solution = orlicz.solve(bumps(gamma=1e-3, cost="abs(x - y)^1.5"), 100)
    assert (pickle.loads(pickle.dumps(solution)).plan() != solution.plan()).nnz == 0
    with pytest.raises(ValueError, match="read-only"):
        solution.alpha[0] = 1


def test_solves_can_run_in_threads():
    problem = bumps(gamma=1e-2)
    with ThreadPoolExecutor(3) as pool:
        values = list(pool.map(lambda n: orlicz.solve(problem, n).value, [1200] * 3))
    assert values == [orlicz.solve(problem, 1200).value] * 3


def test_a_start_from_a_mesh_that_does_not_resolve_the_plan():
    problem = bumps(gamma=1e-8)
    solution = orlicz.solve(problem, 2000, start=orlicz.solve(problem, 8))
    assert solution.iterations <= 10


def test_a_plan_too_large_is_refused_from_the_coarse_cells():
    with pytest.raises(orlicz.InputError, match=r"entries would need .* GiB"):
        orlicz.solve(bumps(gamma=1.0), 2**19)
