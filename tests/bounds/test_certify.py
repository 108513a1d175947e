import dataclasses
import math
import tracemalloc

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import orlicz
from orlicz.bounds import certify as certify_module
from orlicz.bounds import lower, rounding
from orlicz.solvers.solve import solve_quietly
from tests.examples import L_SHAPE, SQUARE, TWO_BUMPS_VALUE, UNIT, density, exact, two_bumps


def bracket(problem, n, **options):
    return orlicz.certify(solve_quietly(problem, n, **options))


@pytest.mark.parametrize(
    ("name", "options"),
    [("E1", {}), ("E2", {}), ("E4", {"p": 1.5}), ("E4", {}), ("E4", {"p": 3}), ("E5", {}), ("E7", {})],
)
def test_exact_values_lie_in_every_bracket_and_the_gap_has_order_two(name, options):
    problem = exact(name, **options)
    brackets = [bracket(problem, n) for n in (1, 2, 3, (5, 12), 32, 64)]
    assert all(problem.value in bounds for bounds in brackets)
    assert math.log2(brackets[-2].gap / brackets[-1].gap) == pytest.approx(2, abs=0.15)


@pytest.mark.parametrize("name", ["E4", "E5"])
@pytest.mark.parametrize("gamma", [1e-5, 1e-10])
def test_a_support_thinner_than_a_cell_gives_a_valid_and_useful_bracket(name, gamma):
    problem = exact(name, gamma=gamma)
    for n in (3, (7, 10), 16):
        bounds = bracket(problem, n)
        assert problem.value in bounds
        assert bounds.gap < 1 / np.min(n) ** 2


def test_two_bumps_has_the_known_upper_bound_and_nearly_the_best_gap():
    bounds = bracket(two_bumps(), 128)
    assert bounds.upper == pytest.approx(0.07814558, abs=1e-8)
    assert 0.078129 < bounds.lower < TWO_BUMPS_VALUE
    assert 0 < bounds.quadrature_error < bounds.gap / 100


@pytest.mark.parametrize(
    ("formula", "function", "breaks"),
    [
        ("0.2 + (x < 0.37)", lambda x: 0.2 + (x < 0.37), [0.37]),
        ("(0.31 < x < 0.58)", lambda x: 1.0 * (0.31 < x < 0.58), [0.31, 0.58]),
        ("x^(-1/4)", lambda x: x**-0.25, []),
        (
            "1 + 20*exp(-(x - 0.4)^2/1e-5)",
            lambda x: 1 + 20 * mpmath.exp(-((x - 0.4) ** 2) / 1e-5),
            [0.38, 0.4, 0.42],
        ),
    ],
)
@pytest.mark.parametrize(
    ("phi", "penalty"),
    [
        ("t^3/3", lambda t: t**3 / 3),
        ("t*log(t)", lambda t: t * mpmath.log(t) if t else 0),
        ("t^2*log(1+t)", lambda t: t**2 * mpmath.log(1 + t)),
        ("t^2 - 1", lambda t: t**2 - 1),
    ],
)
def test_rough_densities_against_the_product_plan(formula, function, breaks, phi, penalty):
    # With the cost x^2 + y and a uniform ν, Jensen's inequality makes π = μ(x) optimal for every Φ.
    points = [0, *breaks, 1]
    mass = mpmath.quad(function, points)
    value = mpmath.quad(lambda x: x**2 * function(x) / mass + 0.1 * penalty(function(x) / mass), points) + 0.5
    problem = orlicz.Problem(density(formula), density("1"), "x^2 + y", phi, 0.1)
    coarse, fine = bracket(problem, 3), bracket(problem, 130)
    assert float(value) in coarse
    assert float(value) in fine
    assert fine.gap < coarse.gap


def full_support_value(first, second, gamma):
    """The closed form behind E1 to E3, for uniform marginals on any two domains."""
    moments = []
    for domain in (first, second):
        points, weights = domain.mesh(4).nodes(8)
        points, weights = points.reshape(-1, domain.dim), weights.ravel() / domain.volume
        mean = weights @ points
        moments.append((mean, (points - mean).T * weights @ (points - mean)))
    (a, first_cov), (b, second_cov) = moments
    volume = first.volume * second.volume
    transport = (a - b) @ (a - b) + np.trace(first_cov + second_cov)
    return transport + gamma / (2 * volume) - 2 * volume * np.trace(first_cov @ second_cov) / gamma


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (orlicz.Disc((0, 0), 1), orlicz.Disc((0, 0), 1)),
        (orlicz.Disc((40, -3), 0.5), L_SHAPE),
        (orlicz.TriangleMesh([(0, 0), (1, 0), (0, 1), (1, 2)], [(0, 1, 2), (1, 3, 2)]), SQUARE),
        (orlicz.Box([(0, 1), (0, 2)], grading=2), L_SHAPE),
        (
            orlicz.Interval(0, 1, grading=3, toward=0.3),
            orlicz.Interval(1e3, 1e3 + 1, edges=[1e3, 1e3 + 0.1, 1e3 + 1]),
        ),
        (orlicz.Box([(0, 1)] * 3), orlicz.Box([(0, 1), (0, 2), (1, 2)])),
    ],
)
@pytest.mark.parametrize("cost", ["sqeuclidean", "callable"])
def test_all_kinds_of_domains(first, second, cost):
    if cost == "callable":
        cost = lambda x, y: (x - y) ** 2 if first.dim == 1 else ((x - y) ** 2).sum(axis=-1)  # noqa: E731
    problem = orlicz.Problem(density("1", first), density("1", second), cost, gamma=50)
    coarse, fine = bracket(problem, 2), bracket(problem, {1: 32, 2: 8, 3: 4}[first.dim])
    value = full_support_value(first, second, 50)
    assert value in coarse
    assert value in fine
    assert fine.gap < coarse.gap
    assert fine.upper - value < (coarse.upper - value) / 2


@pytest.mark.parametrize(
    "cost",
    [
        "euclidean",
        "sqrt(abs(x - y))",
        "(x - y)^2 + abs(x - 0.31)*y",
        "(x - y)^2 + 0.2*(x > y + 0.13)",
        "Piecewise(((x - y)^2, abs(x - y) < 0.3), (oo, True))",
        "x^2 - y^2 - 5",
    ],
)
def test_costs_with_kinks_cusps_jumps_and_walls(cost):
    mu, nu = density("1 + x"), density("2 - x")
    problem = orlicz.Problem(mu, nu, cost, "t*log(t)", 0.05)
    # Sinkhorn's method on staggered midpoints, written out, is the reference.
    x, y = (np.arange(1500) + 0.5) / 1500, (np.arange(1501) + 0.5) / 1501
    kernel, a, b = np.exp(-problem.cost.matrix(x[:, None], y[:, None]) / 0.05), mu(x) / 1500, nu(y) / 1501
    v = np.ones(1501)
    for _ in range(150):
        u = a / (kernel @ v)
        v = b / (u @ kernel)
    value = 0.05 * (a @ np.log(u * 1500) + b @ np.log(v * 1501))
    # On the coarsest meshes no plan avoids the wall, and the search for one takes seconds.
    brackets = [bracket(problem, n) for n in (*([] if "oo" in cost else [1, 4]), (9, 14), 32, 160)]
    assert all(value in bounds for bounds in brackets)
    assert brackets[-1].gap < brackets[-2].gap / 1.8


@pytest.mark.parametrize("kink", [(2 + t) / 8 for t in (0.02, 0.25, 0.4, 0.5, 0.6, 0.75, 0.98)])
def test_a_kink_of_the_cost_is_seen_wherever_it_lies(monkeypatch, kink):
    monkeypatch.setattr(certify_module, "_LEAST_ACROSS", {})
    problem = orlicz.Problem(density("1"), density("1"), f"abs(y - {kink})", gamma=1)
    assert (kink**2 + (1 - kink) ** 2 + 1) / 2 in bracket(problem, 2)


def test_a_cost_that_oscillates_within_a_cell():
    problem = orlicz.Problem(density("1", SQUARE), density("1", SQUARE), "cos(8*pi*x1) + y2", gamma=1)
    assert 1 in bracket(problem, 1)


def test_the_product_reference_with_another_mass():
    # For t log t the two references differ by the entropies of the marginals.
    mu, nu = orlicz.Density("6*x", UNIT), orlicz.Density("3", UNIT)
    entropies = 3 * math.log(6) - 1.5 + 3 * math.log(3)
    lebesgue, product = (
        bracket(orlicz.Problem(mu, nu, phi="t*log(t)", gamma=0.1, reference=reference), 64)
        for reference in ("lebesgue", "product")
    )
    assert product.gap < 3e-4
    assert max(lebesgue.lower, product.lower + 0.1 * entropies) < min(
        lebesgue.upper, product.upper + 0.1 * entropies
    )


def test_an_active_capacity_has_a_finite_gap_that_shrinks():
    problem = two_bumps(phi=orlicz.capacity(8))
    solution = orlicz.solve(problem, 64)
    assert solution.plan().max() * 64**2 == pytest.approx(8)
    coarse, fine = bracket(problem, 16), orlicz.certify(solution)
    assert fine.gap < coarse.gap / 3 < math.inf
    assert orlicz.solve(problem, 400).value in fine


def test_a_jump_inside_a_cell_does_not_blow_up_a_high_power():
    problem = orlicz.Problem(density("(x < 0.501)"), density("1"), phi="t^6/6", gamma=1e-3)
    bounds = bracket(problem, 20)
    assert bounds.gap < 0.1 * bounds.lower


@pytest.mark.parametrize("phi", ["t^2/2", "t^2*log(1+t)", "exp(t) - 1", orlicz.capacity(50)])
def test_a_marginal_outside_the_orlicz_space_has_no_upper_bound(phi):
    bounds = bracket(orlicz.Problem(density("x^(-3/4)"), density("1"), phi=phi, gamma=0.1), 8)
    assert bounds.upper == bounds.gap == math.inf
    assert math.isfinite(bounds.lower)
    assert "No upper bound" in bounds.reason


def test_a_weak_singularity_is_not_mistaken_for_staying_under_a_capacity():
    problem = orlicz.Problem(
        density("x^(-1/100)", SQUARE), density("1", SQUARE), phi=orlicz.capacity(50), gamma=1
    )
    assert bracket(problem, 4).upper == math.inf


@pytest.mark.parametrize(
    "spoil", [lambda a: a + 0.002, lambda a: a + 0.002 * np.sin(np.arange(64) / 3), np.zeros_like]
)
def test_spoiled_potentials_lower_the_lower_bound(spoil):
    solution = orlicz.solve(two_bumps(), 64)
    good, bad = (
        orlicz.certify(solution),
        orlicz.certify(dataclasses.replace(solution, alpha=spoil(solution.alpha))),
    )
    assert bad.lower < good.lower - 5e-5
    assert TWO_BUMPS_VALUE in bad


def test_potentials_that_are_not_numbers_give_no_lower_bound():
    solution = orlicz.solve(two_bumps(), 16)
    bounds = orlicz.certify(dataclasses.replace(solution, alpha=solution.alpha * np.nan))
    assert bounds.lower == -math.inf
    assert "not finite" in bounds.reason


@pytest.mark.parametrize("dense_pairs", [0, 10**6])
@pytest.mark.parametrize("steps", [0, 1, 20, 300])
def test_a_solve_cut_short_gives_valid_finite_bounds(monkeypatch, dense_pairs, steps):
    monkeypatch.setattr(rounding, "_MOST_DENSE_PAIRS", dense_pairs)
    solution = solve_quietly(two_bumps(), 48, method="nesterov", max_iter=steps)
    bounds = orlicz.certify(solution)
    assert not solution.converged
    assert TWO_BUMPS_VALUE in bounds
    assert bounds.gap < 0.2


def test_bounds_are_against_the_densities_and_not_the_cell_masses():
    assert TWO_BUMPS_VALUE in bracket(two_bumps(), 6, quadrature="midpoint")


def test_a_large_mesh_with_a_sampled_cost_says_that_it_was_coarsened(monkeypatch):
    monkeypatch.setattr(certify_module, "_MOST_PAIRS_UNCUT", 900)
    periodic = exact("E4").replace(cost=lambda x, y: np.minimum(abs(x - y), 1 - abs(x - y)) ** 2)
    bounds = bracket(periodic, 64)
    assert exact("E4").value in bounds
    assert bounds.gap < 1e-3
    assert "coarser" in bounds.reason


def test_a_named_cost_and_another_spelling_of_it_get_the_same_bracket():
    problems = (two_bumps(cost=cost) for cost in ("euclidean", "max(x - y, y - x)"))
    named, formula = (orlicz.certify(orlicz.solve(problem, 100)) for problem in problems)
    assert (formula.lower, formula.upper) == pytest.approx((named.lower, named.upper), abs=named.gap / 4)


def test_many_dimensions_are_bounded_or_declined():
    five, twelve = (orlicz.Density(1, orlicz.Box([(0, 1)] * dim)) for dim in (5, 12))
    assert 5 / 6 + 5 - 5 / 720 in bracket(orlicz.Problem(five, five, gamma=10), 2)
    assert "too long" in bracket(orlicz.Problem(twelve, twelve, gamma=10), 1).reason


def test_pictures_get_a_gap_of_the_size_of_a_pixel_squared(monkeypatch):
    monkeypatch.setattr(lower, "_MOST_PAIRS_TO_ASCEND", 0)
    pixels = np.random.default_rng(0).random((2, 24, 24)) ** 2
    problem = orlicz.Problem(
        *(orlicz.Density.from_array(p, SQUARE, normalize=True) for p in pixels), gamma=1e-2
    )
    bounds = bracket(problem, 24)
    assert bounds.gap < 1.5 / 24**2
    assert orlicz.solve(problem, 48).value in bounds


def test_memory_follows_the_support():
    problem = orlicz.Problem(density("1 + x", SQUARE), density("1 + y", SQUARE), gamma=1e-6)
    solution = orlicz.solve(problem, 96)
    tracemalloc.start()
    bounds = orlicz.certify(solution)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert bounds.gap < 1 / 96**2
    assert peak < 8 * 96**4 / 8


@settings(max_examples=10)
@given(
    st.floats(-7, -1.8),
    st.sampled_from([1.3, 2, 4]),
    st.integers(1, 20),
    st.integers(1, 20),
    st.sampled_from([None, 1]),
)
def test_no_bracket_misses(log_gamma, p, n, m, steps):
    problem = orlicz.exact_problem("E4", gamma=10**log_gamma, p=p)
    assert problem.value in bracket(problem, (n, m), max_iter=steps)


def test_only_solutions_of_continuous_problems_can_be_certified():
    with pytest.raises(orlicz.InputError, match="no continuous value"):
        orlicz.certify(orlicz.solve(orlicz.DiscreteProblem([1], [1], cost=[[0]], gamma=1)))
    with pytest.raises(orlicz.InputError, match="result of solve"):
        orlicz.certify(two_bumps())
