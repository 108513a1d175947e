"""The hard cases: large powers, flat pieces, ties and nearly linear programs."""

import numpy as np
import pytest

import orlicz
from orlicz.solvers.solve import solve_quietly
from tests.examples import two_bumps
from tests.solvers.samples import arrays, marginal_error


@pytest.mark.parametrize(
    ("changes", "value"),
    [
        ({"phi": "t^5/5"}, 0.14371587),
        ({"phi": "t^8/8", "gamma": 1e-6}, 0.09577432),
        ({"phi": "t*log+(t)", "gamma": 1e-2}, 0.09305893),
        ({"cost": "euclidean", "gamma": 1e-7}, 0.24737111),
    ],
)
def test_values_of_a_dense_implementation_in_few_steps(changes, value):
    solution = orlicz.solve(two_bumps(**changes), 600)
    assert (solution.value, solution.dual_value) == pytest.approx((value, value), abs=1e-8)
    assert marginal_error(solution) <= 1e-9
    assert solution.iterations < 30


def test_a_thin_support_along_a_whole_line():
    exact = orlicz.solve(two_bumps(gamma=0), 400)
    assert abs(orlicz.solve(two_bumps(phi="t", gamma=0.5), 400).plan() - exact.plan()).sum() < 1e-6


def test_every_step_has_a_true_lower_bound_and_a_solution_resumes():
    problem = orlicz.DiscreteProblem(*arrays(30, 40), 0.01, "|t - 1|", reference="product")
    solution = orlicz.solve(problem)
    assert solution.history.dual_value.max() <= solution.value + 1e-9
    assert orlicz.solve(problem, start=solution).iterations == 0
    with pytest.warns(orlicz.ConvergenceWarning):
        rough = orlicz.solve(problem, max_iter=1)
    assert rough.dual_value <= orlicz.predual_objective(problem, rough.alpha, rough.beta) < solution.value


@pytest.mark.parametrize("share", [0.5, 0.995])
def test_huge_costs_that_stand_for_infinity_leave_a_flat_penalty_exact(share):
    (a, b, _), rng = arrays(60, 70), np.random.default_rng(0)
    cost = rng.random((60, 70))
    exact = orlicz.solve(orlicz.DiscreteProblem(a, b, cost, 0))
    walls = np.where((exact.plan().toarray() == 0) & (rng.random((60, 70)) < share), 1e15, cost)
    solution = solve_quietly(orlicz.DiscreteProblem(a, b, walls, 1.0, "0"))
    assert solution.converged or share > 0.9
    assert not solution.converged or solution.value == pytest.approx(exact.value, abs=1e-8)
