"""For γ = 0 and for Φ of linear growth, the potentials meet α⊕β − c ≤ γ·m however that is evaluated."""

import functools
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

import orlicz
from orlicz.numerics.floats import EPS
from orlicz.young.regularizers import as_regularizer
from tests.solvers.samples import arrays

pytestmark = pytest.mark.filterwarnings("ignore::orlicz.errors.ConvergenceWarning")

# Each Φ with the limit m of its slope. Neither 1/3 nor −1/10 is a float.
SLOPES = {
    "|t - 1|/2": Fraction(1, 2),
    "t/3": Fraction(1, 3),
    "max(0, 1 - t)^2 - t/10": Fraction(-1, 10),
    "(sqrt(t) - 1)^2": Fraction(1),
    "exp(-t)": Fraction(0),
}
STRICTLY_CONVEX = ("(sqrt(t) - 1)^2", "exp(-t)")
# Each cost, with the way in which a user might compute its matrix.
POINT_COSTS = {
    "sqeuclidean": lambda x, y: cdist(x, y) ** 2,
    "euclidean": lambda x, y: np.hypot.reduce(x[:, None] - y, axis=-1),
    "cityblock": lambda x, y: cdist(x, y, "cityblock"),
    "cosine": lambda x, y: cdist(x, y, "cosine"),
    "3*|x - y|^2": lambda x, y: 3 * cdist(x, y, "sqeuclidean"),
    "|x - y|^1.5": lambda x, y: cdist(x, y) ** 1.5,
    "|x - y|^2 - 1000": lambda x, y: cdist(x, y) ** 2 - 1000,
    "1 - exp(-|x - y|^2/100)": lambda x, y: -np.expm1(-cdist(x, y, "sqeuclidean") / 100),
    "x1^2 - 2*x1*y1 + y1^2 + (x2 - y2)^2": lambda x, y: cdist(x, y, "sqeuclidean"),
}
regularizer = functools.cache(as_regularizer)


def violations(alpha, beta, cost, gamma, slope):
    """Name the ways of evaluating the constraint in which some pair violates it."""
    a, b, m = alpha[:, None], beta, float(slope)
    excesses = {"(α + β) − c": (a + b) - cost, "α + (β − c)": a + (b - cost), "(α − c) + β": (a - cost) + b}
    holds = {"α + β ≤ c + γm": a + b <= cost + gamma * m}
    for name, excess in excesses.items():
        holds[name] = excess <= gamma * m
        if gamma:
            holds[f"{name}, over γ"] = excess / gamma <= m
            holds[f"{name}, times 1/γ"] = excess * (1 / gamma) <= m
    # Fractions are slow, and a pair whose slack is far above rounding needs none.
    slack = gamma * m - ((a + b) - cost)
    close = np.argwhere(slack < 1e-9 * (np.abs(a) + np.abs(b) + gamma + 1))
    holds["exactly"] = [
        Fraction(alpha[i]) + Fraction(beta[j]) - Fraction(cost[i, j]) <= Fraction(gamma) * slope
        for i, j in close
    ]
    return [name for name, pairs in holds.items() if not np.all(pairs)]


def random_masses(rng, count, with_empty_cells):
    masses = rng.random(count) + 0.1
    if with_empty_cells:
        masses[1:] *= rng.random(count - 1) < 0.7
    return masses / masses.sum()


def random_matrix(rng, a, b):
    cost = rng.random((len(a), len(b)))
    if rng.random() < 0.3:
        cost = np.round(cost, 1)  # ties
    if rng.random() < 0.3:
        # Pairs that the monotone plan uses stay allowed, so that there is a plan.
        ends_a, ends_b = np.cumsum(a)[:, None], np.cumsum(b)
        used = (ends_a - a[:, None] < ends_b + 0.1) & (ends_b - b < ends_a + 0.1)
        cost[~used & (rng.random(cost.shape) < 0.5)] = np.inf
    return cost + rng.choice([0, 0, -0.5, -5, 1e6])


def random_case(seed, phi, gamma, cost, largest=12):
    """Return a problem, and its cost matrix in each way of computing it."""
    rng = np.random.default_rng(seed)
    a, b = (random_masses(rng, count, rng.random() < 0.4) for count in rng.integers(1, largest + 1, 2))
    options = {"reference": "product"} if rng.random() < 0.5 else {"volumes": (1 / len(a), 1 / len(b))}
    if cost == "matrix":
        problem = orlicz.DiscreteProblem(a, b, random_matrix(rng, a, b), gamma, regularizer(phi), **options)
        return problem, [problem.cost]
    corner = rng.choice([0, 1000])
    x, y = corner + rng.random((len(a), 2)), corner + rng.random((len(b), 2))
    problem = orlicz.DiscreteProblem(a, b, cost, gamma, regularizer(phi), points=(x, y), **options)
    return problem, [problem.cost_matrix(), POINT_COSTS[cost](x, y)]


@settings(max_examples=200)
@given(
    seed=st.integers(0, 2**32),
    phi=st.sampled_from(list(SLOPES)),
    gamma=st.sampled_from([0.0, 1e-7, 0.05, 0.7, 30.0]),
    cost=st.just("matrix") | st.sampled_from(list(POINT_COSTS)),
    max_iter=st.sampled_from([0, 1, 3, 40]),
    alternating=st.booleans(),
)
def test_all_potentials_meet_the_constraint(seed, phi, gamma, cost, max_iter, alternating):
    problem, matrices = random_case(seed, phi, gamma, cost)
    method = "gauss-seidel" if alternating and gamma and phi in STRICTLY_CONVEX else "auto"
    steps = []
    solution = orlicz.solve(problem, method=method, max_iter=max_iter, callback=steps.append)
    for result in (solution, *steps):
        for matrix in matrices:
            assert not violations(result.alpha, result.beta, matrix, gamma, SLOPES[phi])


@pytest.mark.parametrize("gamma", [0.0, 0.05])
@pytest.mark.parametrize("cost", ["sqeuclidean", "3*|x - y|^2", "cityblock"])
def test_pairs_that_are_pruned_meet_it_too(cost, gamma):
    rng = np.random.default_rng(0)
    a, b = random_masses(rng, 300, True), random_masses(rng, 400, False)
    x, y = 1000 + rng.random((300, 2)), 1000 + rng.random((400, 2))
    problem = orlicz.DiscreteProblem(a, b, cost, gamma, "|t - 1|/2", points=(x, y), reference="product")
    solution = orlicz.solve(problem, max_iter=3)
    assert not violations(solution.alpha, solution.beta, POINT_COSTS[cost](x, y), gamma, Fraction(1, 2))


def test_a_start_far_beyond_the_constraint_is_lowered_and_normalized():
    a, b, cost = arrays()
    problem = orlicz.DiscreteProblem(a, b, cost, 0.05, "(sqrt(t) - 1)^2")
    solution = orlicz.solve(problem, method="gauss-seidel", start=(1e6 + a, 1e6 + b), max_iter=0)
    assert not violations(solution.alpha, solution.beta, cost, 0.05, Fraction(1))
    assert solution.alpha @ a == pytest.approx(solution.beta @ b, abs=1e-8)


@settings(max_examples=60)
@given(
    seed=st.integers(0, 2**32),
    phi=st.sampled_from(["|t - 1|/2", "t/3"]),
    gamma=st.sampled_from([0.0, 1e-7, 0.05, 0.7]),
)
def test_the_dual_value_is_that_of_the_potentials_up_to_rounding(seed, phi, gamma):
    problem, _ = random_case(seed, phi, gamma, "matrix")
    solution = orlicz.solve(problem)
    size = np.abs(solution.alpha) @ problem.mu + np.abs(solution.beta) @ problem.nu + gamma
    objective = orlicz.predual_objective(problem, solution.alpha, solution.beta)
    assert solution.converged
    assert objective == pytest.approx(solution.dual_value, rel=0, abs=16 * EPS * size)


@pytest.mark.parametrize("gamma", [0.0, 0.05])
def test_a_huge_potential_of_an_empty_cell_costs_the_others_nothing(gamma):
    a, b, cost = arrays()
    b[3], cost[:, 3] = 0, 1e12
    problem = orlicz.DiscreteProblem(a, b / b.sum(), cost, gamma, "|t - 1|/2", reference="product")
    solution = orlicz.solve(problem)
    objective = orlicz.predual_objective(problem, solution.alpha, solution.beta)
    assert objective == pytest.approx(solution.dual_value, rel=0, abs=16 * EPS)


def test_a_converged_solve_has_no_duality_gap():
    # The slope at 0 dwarfs the final one, so the kernels round the excess far more than its size suggests.
    problems = [random_case(seed, "max(0, 0.7 - t)*17.3 + t/1000", 30.0, "matrix")[0] for seed in range(8)]
    converged = [solution for solution in map(orlicz.solve, problems) if solution.converged]
    assert len(converged) >= 4
    for solution in converged:
        assert solution.dual_value == pytest.approx(solution.value, rel=1e-7, abs=1e-7)
