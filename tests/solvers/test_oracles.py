"""Plans against POT, CVXPY and linear programming, with N ≠ M and unequal volumes."""

import cvxpy as cp
import numpy as np
import ot
import pytest

import orlicz
from tests.solvers.samples import METHODS, arrays, dense_plan, volumes


@pytest.mark.parametrize("method", METHODS)
def test_quadratic_plan_is_pots(method):
    a, b, cost = arrays()
    expected = ot.smooth.smooth_ot_dual(a, b, cost, 2.0, stopThr=1e-16, numItermax=10_000)
    assert np.abs(dense_plan(orlicz.DiscreteProblem(a, b, cost, 2.0), method=method) - expected).max() < 1e-7


def test_gamma_on_equal_cells_is_pots_reg_times_their_volumes():
    a, b, cost = arrays()
    expected = ot.smooth.smooth_ot_dual(a, b, cost, 0.05 * 7 * 9, stopThr=1e-16, numItermax=10_000)
    assert (
        np.abs(dense_plan(orlicz.DiscreteProblem(a, b, cost, 0.05, volumes=(1 / 7, 1 / 9))) - expected).max()
        < 1e-7
    )


@pytest.mark.parametrize("method", ["newton", "gauss-seidel"])
@pytest.mark.parametrize("gamma", [1.0, 0.01])
def test_entropic_plan_is_pots(method, gamma):
    a, b, cost = arrays()
    expected = ot.sinkhorn(a, b, cost, gamma, method="sinkhorn_log", stopThr=1e-13, numItermax=100_000)
    problem = orlicz.DiscreteProblem(a, b, cost, gamma, orlicz.entropy(), volumes=volumes())
    assert np.abs(dense_plan(problem, method=method) - expected).max() < 1e-9


def test_gauss_seidel_is_sinkhorn_step_by_step():
    a, b, cost = arrays()
    kernel, v = np.exp(-cost / 0.05 - 1), np.ones(9)
    for _ in range(3):
        u = a / (kernel @ v)
        v = b / (kernel.T @ u)
    with pytest.warns(orlicz.ConvergenceWarning):
        s = orlicz.solve(
            orlicz.DiscreteProblem(a, b, cost, 0.05, "t*log(t)"), method="gauss-seidel", max_iter=3
        )
    np.testing.assert_allclose(s.plan().toarray(), u[:, None] * kernel * v, rtol=1e-10)


def test_sinkhorn_survives_a_kernel_that_underflows():
    a, b, cost = arrays()
    problem = orlicz.DiscreteProblem(a, b, cost + 3 * np.linspace(1, 2, 9), 2e-3, orlicz.entropy())
    assert not np.exp(-problem.cost / problem.gamma).any()
    assert np.abs(dense_plan(problem, method="gauss-seidel") - dense_plan(problem)).max() < 1e-8


PENALTIES = {
    "t^1.5/1.5": lambda t: cp.power(t, 1.5) / 1.5,
    "t^2/2": lambda t: cp.square(t) / 2,
    "t^3/3": lambda t: cp.power(t, 3) / 3,
    "t^10/10": lambda t: cp.power(t, 10) / 10,
    "3*t^2 - 1": lambda t: 3 * cp.square(t) - 1,
    "2*t*log(t) - t": lambda t: -2 * cp.entr(t) - t,
    "exp(t) - 1": lambda t: cp.exp(t) - 1,
    "cosh(t) - 1": lambda t: (cp.exp(t) + cp.exp(-t)) / 2 - 1,
    "t^2/2 + t^4/4": lambda t: cp.square(t) / 2 + cp.power(t, 4) / 4,
    "t^2/2 + max(0, t - 1)": lambda t: cp.square(t) / 2 + cp.pos(t - 1),
}


def convex_program(problem, penalty, cap=np.inf):
    area, density = np.outer(*problem.volumes), cp.Variable(problem.shape, nonneg=True)
    plan = cp.multiply(area, density)
    objective = cp.sum(cp.multiply(problem.cost, plan) + problem.gamma * cp.multiply(area, penalty(density)))
    constraints = [
        cp.sum(plan, axis=1) == problem.mu,
        cp.sum(plan, axis=0) == problem.nu,
        density <= min(cap, 1e3),
    ]
    value = cp.Problem(cp.Minimize(objective), constraints).solve(
        "CLARABEL", tol_gap_abs=1e-10, tol_gap_rel=1e-10
    )
    return value, plan.value


@pytest.mark.filterwarnings("ignore::UserWarning:cvxpy")
@pytest.mark.parametrize(
    ("method", "formula"),
    # Alternating maximization is sublinear for large powers.
    [(m, f) for m in ("newton", "gauss-seidel") for f in PENALTIES if (m, f) != ("gauss-seidel", "t^10/10")],
)
def test_any_regularizer_agrees_with_cvxpy(formula, method):
    problem = orlicz.DiscreteProblem(*arrays(), 0.05, formula, volumes=volumes())
    value, plan = convex_program(problem, PENALTIES[formula])
    solution = orlicz.solve(problem, method=method)
    assert np.abs(solution.plan().toarray() - plan).max() < 2e-5
    assert solution.value == pytest.approx(value, abs=1e-7)
    assert solution.dual_value == pytest.approx(value, abs=1e-7)


@pytest.mark.parametrize("method", METHODS[2:])
def test_paper_methods_carry_unequal_volumes(method):
    problem = orlicz.DiscreteProblem(*arrays(), 0.05, volumes=volumes())
    assert (
        np.abs(dense_plan(problem, method=method) - convex_program(problem, PENALTIES["t^2/2"])[1]).max()
        < 1e-6
    )


@pytest.mark.parametrize("gamma", [0.05, 1e-7])
def test_active_capacity_bound_agrees_with_cvxpy(gamma):
    problem = orlicz.DiscreteProblem(*arrays(), gamma, orlicz.capacity(2.5), volumes=volumes())
    solution = orlicz.solve(problem)
    assert solution.value == pytest.approx(convex_program(problem, PENALTIES["t^2/2"], 2.5)[0], abs=1e-8)
    assert (solution.plan().toarray() / np.outer(*problem.volumes)).max() == pytest.approx(2.5, abs=1e-9)


def test_product_reference_takes_the_masses_as_volumes():
    a, b, cost = arrays()
    expected = convex_program(orlicz.DiscreteProblem(a, b, cost, 0.1, volumes=(a, b)), PENALTIES["t^2/2"])[1]
    assert (
        np.abs(dense_plan(orlicz.DiscreteProblem(a, b, cost, 0.1, reference="product")) - expected).max()
        < 1e-6
    )


@pytest.mark.parametrize("phi", ["t^2/2", "t*log(t)", "t^3/3", "t^1.05"])
def test_tiny_gamma_gives_the_linear_programs_plan(phi):
    a, b, _ = arrays(40, 55)
    cost = np.random.default_rng(1).random((40, 55))
    assert (
        np.abs(dense_plan(orlicz.DiscreteProblem(a, b, cost, 1e-11, phi)) - ot.emd(a, b, cost)).max() < 1e-8
    )


DIVERGENCES = {
    "t*log+(t)": lambda t: cp.pos(-cp.entr(t)),
    "t*log(t) - t + 1": lambda t: cp.kl_div(t, 1),
    "t - 1 - log(t)": lambda t: cp.kl_div(1, t),
    "(t - 1)^2": lambda t: cp.square(t - 1),
    "(t - 1)^2/t": lambda t: t - 2 + cp.inv_pos(t),
    "(sqrt(t) - 1)^2": lambda t: t + 1 - 2 * cp.sqrt(t),
    "t*log(t) - (t + 1)*log((t + 1)/2)": lambda t: cp.rel_entr(t, (t + 1) / 2) + cp.rel_entr(1, (t + 1) / 2),
    "|t - 1|/2": lambda t: cp.abs(t - 1) / 2,
    "t*log(t/4) + (4 - t)*log(1 - t/4)": lambda t: cp.rel_entr(t, 4) + cp.rel_entr(4 - t, 4),
    "max(0, 1 - t)^2 + max(0, t - 2)": lambda t: cp.square(cp.pos(1 - t)) + cp.pos(t - 2),
    "t^2 - log(t - 1/10)": lambda t: cp.square(t) - cp.log(t - 0.1),
    "t": lambda t: t,
}


@pytest.mark.filterwarnings("ignore::UserWarning:cvxpy")
@pytest.mark.parametrize("reference", ["lebesgue", "product"])
@pytest.mark.parametrize("formula", DIVERGENCES)
def test_each_kind_of_convex_function_agrees_with_cvxpy(formula, reference):
    a, b, cost = arrays()
    holed = a * (np.arange(7) != 2) / (1 - a[2])
    problem = orlicz.DiscreteProblem(
        holed,
        b,
        cost,
        0.05,
        formula,
        volumes=volumes() if reference == "lebesgue" else None,
        reference=reference,
    )
    if reference == "lebesgue" and problem.phi(0) == np.inf:
        with pytest.raises(orlicz.InfeasibleError, match="row 2 cannot keep"):
            orlicz.solve(problem)
        problem = orlicz.DiscreteProblem(a, b, cost, 0.05, formula, volumes=volumes())
    solution, (value, _) = orlicz.solve(problem), convex_program(problem, DIVERGENCES[formula])
    objectives = (
        orlicz.primal_objective(problem, solution.plan()),
        orlicz.predual_objective(problem, solution.alpha, solution.beta),
    )
    assert [solution.value, solution.dual_value, *objectives] == pytest.approx(4 * [value], abs=2e-7)
    assert orlicz.optimality_residuals(problem, solution.alpha, solution.beta, solution.plan()).plan < 1e-6


@pytest.mark.parametrize("phi", ["-log(t)", "-sqrt(t)"])
def test_a_cell_of_negligible_mass_can_have_a_penalty_that_counts(phi):
    # With a single column the plan is known, and the light rows hold 1e-30 of its mass.
    masses = np.array([1.0, 1e-14, 1e-30])
    solution = orlicz.solve(orlicz.DiscreteProblem(masses, [masses.sum()], [[0], [1], [2]], 1.0, phi))
    assert solution.value == pytest.approx(solution.discrete.phi(masses).sum(), rel=1e-8)
