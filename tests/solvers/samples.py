"""Problems that several test files use."""

import numpy as np

import orlicz

METHODS = ["newton", "gauss-seidel", "cyclic-projection", "gradient", "fixed-point", "nesterov"]


def arrays(n=7, m=9, seed=0):
    """Return masses and a squared cost."""
    rng = np.random.default_rng(seed)
    a, b = rng.random(n) + 0.2, rng.random(m) + 0.2
    return a / a.sum(), b / b.sum(), (np.linspace(0, 1, n)[:, None] - np.linspace(0, 1, m)) ** 2


def volumes(n=7, m=9):
    return np.linspace(0.5, 1.5, n) / n, np.linspace(2, 1, m) / m


def bumps(dim=1, **options):
    box, along = orlicz.Box([(0, 1)] * dim), " + ".join(f"(x{k + 1} - 0.3)^2" for k in range(dim))
    mu = orlicz.Density(f"0.1 + exp(-({along})/0.03)", box, normalize=True)
    nu = orlicz.Density("0.3 + x1^2", box, normalize=True)
    return orlicz.Problem(mu, nu, **options)


def dense_plan(problem, **options):
    solution = orlicz.solve(problem, **options)
    assert solution.converged
    return solution.plan().toarray()


def marginal_error(solution):
    plan, problem = solution.plan(), solution.discrete
    return (
        np.abs(plan.sum(axis=1) - problem.mu).sum() + np.abs(plan.sum(axis=0) - problem.nu).sum()
    ) / problem.mass
