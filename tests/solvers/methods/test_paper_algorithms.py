import itertools

import numpy as np
import pytest

import orlicz
from tests.solvers.paper_algorithms import TRANSCRIPTIONS, plan
from tests.solvers.samples import arrays

COUNTS = {
    (2, "cyclic-projection"): [26, 882, 977],
    (2, "fixed-point"): [26, 882, 977],
    (2, "gradient"): [52, 1501, 1691],
    (2, "nesterov"): [16, 370, 727],
    (1, "cyclic-projection"): [106, 4528, 6348],
    (1, "fixed-point"): [106, 4528, 6348],
    (1, "gradient"): [179, 8286, 11933],
    (1, "nesterov"): [38, 862, 2196],
}


def two_bumps(exponent):
    x = np.linspace(0, 1, 100)

    def g(mean, spread):
        return np.exp(-((x - mean) ** 2) / (2 * spread**2))

    mu, nu = g(0.25, 0.07) + 0.6 * g(0.65, 0.1), 0.7 * g(0.35, 0.1) + g(0.8, 0.06)
    return orlicz.DiscreteProblem(mu / mu.sum(), nu / nu.sum(), np.abs(x[:, None] - x) ** exponent, 200)


def after(problem, method, steps):
    return orlicz.compare_methods(problem, methods=[method], max_iter=steps).solutions[method]


@pytest.mark.parametrize(("exponent", "method"), COUNTS)
def test_steps_to_each_violation(exponent, method):
    violations = after(two_bumps(exponent), method, COUNTS[exponent, method][-1] + 5).history.max_violation
    assert [np.argmax(violations < level) for level in (1e-3, 1e-6, 1e-8)] == COUNTS[exponent, method]


@pytest.mark.parametrize("method", TRANSCRIPTIONS)
def test_iterates_are_the_papers(method):
    a, b, cost = arrays(70, 90)
    a[3], a[4], cost = 0, a[3] + a[4], cost + 0.01
    alpha, beta = next(itertools.islice(TRANSCRIPTIONS[method](a, b, cost, 30.0), 11, None))
    solution = after(orlicz.DiscreteProblem(a, b, cost, 30.0), method, 12)
    np.testing.assert_allclose(solution.alpha[:, None] + solution.beta, alpha[:, None] + beta, atol=1e-14)
    np.testing.assert_allclose(solution.plan().toarray(), plan(alpha, beta, cost, 30.0), atol=1e-15)


@pytest.mark.parametrize("steps", [1, 2, 7, 60])
def test_algorithms_1_and_3_give_the_same_plans(steps):
    problem = orlicz.DiscreteProblem(*arrays(), 0.02, volumes=(np.arange(1, 8) / 28, 1 / 9))
    first, third = (
        after(problem, method, steps).plan().toarray() for method in ("cyclic-projection", "fixed-point")
    )
    np.testing.assert_allclose(first, third, atol=1e-14)
    assert np.abs(first - after(problem, "gradient", steps).plan().toarray()).max() > 1e-6


@pytest.mark.parametrize("method", TRANSCRIPTIONS)
def test_other_regularizers_are_refused_with_an_alternative(method):
    with pytest.raises(orlicz.InputError, match=r"t\^2/2 only.*'newton', 'gauss-seidel'"):
        orlicz.solve(orlicz.DiscreteProblem(*arrays(), 1.0, "t^3"), method=method)


def test_comparison_defaults_to_the_methods_that_fit():
    quadratic = orlicz.DiscreteProblem(*arrays(), 2.0)
    assert list(orlicz.compare_methods(quadratic).solutions) == list(TRANSCRIPTIONS)
    comparison = orlicz.compare_methods(quadratic.replace(phi="t^3"))
    assert [(row["method"], row["converged"]) for row in comparison.table()] == [
        ("newton", True),
        ("gauss-seidel", True),
    ]
    assert "gauss-seidel" in repr(comparison)
