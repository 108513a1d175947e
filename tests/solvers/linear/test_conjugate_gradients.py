import numpy as np
import pytest
from scipy.linalg import solve

import orlicz
from orlicz.solvers.engine.ascent import damped_hessian
from orlicz.solvers.engine.layout import Layout
from orlicz.solvers.linear import preconditioner
from orlicz.solvers.linear.conjugate_gradients import LinearSolver
from tests.solvers.samples import bumps


@pytest.mark.parametrize("dense", [1, 512])
@pytest.mark.parametrize("gamma", [1e-2, 1e-6])
@pytest.mark.parametrize("level", [0, 1, 3])
def test_the_linear_solver_matches_a_dense_one(level, dense, gamma, monkeypatch):
    monkeypatch.setattr(preconditioner, "_DENSE", dense)
    solution = orlicz.solve(bumps(gamma=gamma), (300, 211))
    layout, rng = Layout.of(solution.discrete), np.random.default_rng(0)
    state = layout.dual.start(solution.alpha * 1.001, solution.beta, hessian=True)
    system, load = damped_hessian(state, 1.0), (rng.normal(size=300), rng.normal(size=211))
    links = (1.001 * solution.alpha[:, None] + solution.beta > solution.discrete.cost_matrix()) / (
        300 * 211 * gamma
    )
    rows, cols = np.diag(links.sum(1) + system.dampings[0]), np.diag(links.sum(0) + system.dampings[1])
    expected = solve(np.block([[rows, links], [links.T, cols]]), np.concatenate(load))
    found = np.concatenate(LinearSolver(level).solve(system, load, 1e-9))
    np.testing.assert_allclose(found, expected, atol=1e-6 * np.abs(expected).max())
