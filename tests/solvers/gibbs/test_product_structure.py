"""Entropy through its Gibbs kernel, against the pruned method."""

import pickle

import numpy as np
import pytest

import orlicz
from orlicz.bounds import separable
from orlicz.files.archive import stored_plans
from orlicz.solvers import driver
from orlicz.solvers.gibbs.product_plan import ProductPlan
from tests.benchmarks.cases import Case
from tests.examples import SQUARE, density
from tests.solvers.samples import bumps, marginal_error

GRADED = orlicz.Box([(0, 1), (2, 4)], grading=2)
HOLED = orlicz.Problem(
    density("(x < 0.3) + (y > 0.6)", SQUARE),
    density("exp(-9*x)*y", GRADED),
    phi="2*t*log(t) - t + 3",
    gamma=0.01,
)
PROBLEMS = [
    (bumps(2, phi="t*log(t)", gamma=2e-3), 36),
    (bumps(2, phi="t*log(t)", gamma=0.03, cost="|x1 - y1| + 2*cosh(x2 - y2)", reference="product"), (12, 17)),
    (bumps(3, phi="t*log(t) - t + 1", gamma=0.02), (6, 7)),
    (HOLED, (15, 11)),
    (bumps(1, phi="t*log(t)", gamma=0.01), (150, 170)),
]


def pruned(problem, n, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(driver, "gibbs_newton", lambda *_: iter(()))
        return orlicz.solve(problem, n, tol=1e-12)


@pytest.mark.parametrize(("problem", "n"), PROBLEMS)
def test_the_solution_is_that_of_the_pruned_method(problem, n, monkeypatch):
    solution, expected = orlicz.solve(problem, n, tol=1e-12), pruned(problem, n, monkeypatch)
    assert isinstance(solution.plan_source, ProductPlan)
    assert not isinstance(expected.plan_source, ProductPlan)
    assert abs(solution.plan() - expected.plan()).sum() < 1e-10
    assert marginal_error(solution) < 1e-12
    assert pickle.loads(pickle.dumps(solution)).support_size == solution.plan().nnz == expected.support_size
    for name in ("value", "dual_value", "transport_cost", "alpha", "beta"):
        np.testing.assert_allclose(getattr(solution, name), getattr(expected, name), atol=1e-8)
    np.testing.assert_allclose(solution.barycentric_map(), expected.barycentric_map(), atol=1e-8)


def test_scalings_beyond_floats_fall_back_on_pruning():
    twisted = orlicz.Problem(
        *(density(f"exp(-40*(x {sign} y)^2)", orlicz.Box([(-1, 1)] * 2)) for sign in "+-"),
        phi="t*log(t)",
        gamma=1.1e-3,
    )
    solution = orlicz.solve(twisted, 48)
    assert not isinstance(solution.plan_source, ProductPlan)
    assert marginal_error(solution) <= 1e-9


@pytest.mark.parametrize(("problem", "n"), [(PROBLEMS[1][0], (6, 9)), (PROBLEMS[2][0], 4), PROBLEMS[3]])
@pytest.mark.filterwarnings("ignore::orlicz.errors.ConvergenceWarning")
def test_the_bracket_meets_the_general_one(problem, n, monkeypatch):
    general = orlicz.certify(orlicz.solve(problem, n))
    monkeypatch.setattr(separable, "_LEAST_PAIRS", 0)
    monkeypatch.setattr(ProductPlan, "blocks", None)
    rough, bounds = (orlicz.certify(orlicz.solve(problem, n, max_iter=steps)) for steps in (0, None))
    assert (
        max(rough.lower, bounds.lower, general.lower)
        <= min(rough.upper, bounds.upper, general.upper)
        < np.inf
    )
    assert bounds.gap < 4 * general.gap  # which cuts so coarse a mesh into more subcells


def test_a_fine_mesh_is_solved_bracketed_saved_and_drawn_without_its_pairs(monkeypatch, tmp_path):
    monkeypatch.setattr(ProductPlan, "blocks", None)
    study = orlicz.refine(Case(2, 0, 1e-2, p=1).problem(), [40, 128])
    assert study.levels[-1].solution.support_size > stored_plans.MOST_ENTRIES
    bounds = study.levels[-1].bounds
    assert (0.1489494995073 in bounds, bounds.gap < 128**-2) == (True, True)
    orlicz.save(study.levels[-1].solution, tmp_path / "fine.orlicz")
    loaded = orlicz.load(tmp_path / "fine.orlicz")
    np.testing.assert_allclose(
        loaded.barycentric_map(), study.levels[-1].solution.barycentric_map(), atol=1e-9
    )
    assert orlicz.plot_plan(loaded).get_title().startswith("Projected plan")
