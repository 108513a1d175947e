"""The barycentric map and displacement interpolation, and the gradients of the value."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import orlicz
from tests.examples import L_SHAPE, SQUARE, density, exact
from tests.solvers.samples import arrays, bumps


def test_the_map_of_an_exact_plan_at_the_cells_and_between_them():
    # π = 1 + 2(x − ½)(y − ½) sends x to ½ + (x − ½)/6.
    solution, x = orlicz.solve(exact("E1"), 100), np.array([[0, 0.123], [0.5, 0.987]])
    np.testing.assert_allclose(
        solution.barycentric_map(), 0.5 + (solution.discrete.points[0] - 0.5) / 6, atol=1e-5
    )
    np.testing.assert_allclose(solution.barycentric_map(x), 0.5 + (x - 0.5) / 6, atol=1e-5)


@pytest.mark.parametrize(
    "changes", [{}, {"phi": "t*log(t)"}, {"phi": "t - log(t)"}, {"phi": "|t - 1|"}, {"gamma": 0}]
)
def test_points_at_the_centres_go_where_the_cells_do(changes):
    solution = orlicz.solve(bumps(2, **{"gamma": 0.01, **changes}), (7, 9))
    np.testing.assert_allclose(
        solution.barycentric_map(solution.discrete.points[0]), solution.barycentric_map(), atol=1e-7
    )


def test_new_points_of_a_cloud_follow_the_entropic_map():
    x, y, new = np.split(np.random.default_rng(0).random((95, 2)), [40, 90])
    cloud = orlicz.DiscreteProblem(
        np.ones(40) / 40, np.ones(50) / 50, "sqeuclidean", 0.05, "t*log(t)", points=(x, y)
    )
    solution = orlicz.solve(cloud)
    weights = np.exp((solution.beta - ((new[:, None] - y) ** 2).sum(axis=2)) / 0.05)
    np.testing.assert_allclose(
        solution.barycentric_map(new), weights @ y / weights.sum(axis=1)[:, None], atol=1e-10
    )
    assert solution.displacement_interpolation(0.3).mass == pytest.approx(1)


def test_the_geodesic_from_a_ramp_to_the_uniform_density():
    # The map is x², so the mass below (1 − t)x + tx² is x².
    solution, x = (
        orlicz.solve(orlicz.Problem(density("2*x"), density("1"), gamma=0), 400),
        np.linspace(0.1, 0.9, 9),
    )
    moved = solution.displacement_interpolation(0.25)
    mesh = moved.domain.mesh(400)
    below = np.interp(0.75 * x + 0.25 * x**2, mesh.edges[0][1:], np.cumsum(moved.cell_masses(mesh)))
    np.testing.assert_allclose(below, x**2, atol=1e-3)


def test_the_ends_are_the_marginals_and_the_mean_moves_in_a_line():
    solution = orlicz.solve(bumps(2, gamma=1e-3), (8, 12))
    discrete = solution.discrete
    for t, masses, mesh in zip((0, 1), (discrete.mu, discrete.nu), discrete.meshes, strict=True):
        np.testing.assert_allclose(
            solution.displacement_interpolation(t).cell_masses(mesh), masses, atol=1e-9
        )
    solution = orlicz.solve(
        orlicz.Problem(density("1", orlicz.Disc((5, 0), 1)), density("1", L_SHAPE), gamma=0.01), 12
    )
    halfway = solution.displacement_interpolation(0.5)
    mesh = halfway.domain.mesh(60)
    np.testing.assert_allclose(halfway.cell_masses(mesh) @ mesh.centers, [(5 + 5 / 6) / 2, 5 / 12], atol=5e-3)


def test_bad_input():
    bare, flat = orlicz.solve(orlicz.DiscreteProblem(*arrays(), 1.0)), orlicz.solve(bumps(2, gamma=1), 3)
    mixed = orlicz.solve(orlicz.Problem(density("1"), density("1", SQUARE), "x*y1", gamma=1), 3)
    for call, message in [
        (bare.barycentric_map, "without positions"),
        (lambda: flat.barycentric_map([1, 2, 3]), "2 coordinates"),
        (lambda: flat.displacement_interpolation(1.5), "between 0 and 1"),
        (lambda: mixed.displacement_interpolation(0.5), "one space"),
    ]:
        with pytest.raises(orlicz.InputError, match=message):
            call()


@given(st.integers(0, 100), st.sampled_from(["t^2/2", "t*log(t)", "(sqrt(t) - 1)^2"]))
def test_the_potentials_and_the_plan_are_the_gradients_of_the_value(seed, phi):
    (a, b, cost), rng = arrays(seed=seed), np.random.default_rng(seed)
    da, dc = rng.normal(size=7), rng.normal(size=(7, 9))

    def solved(h):
        return orlicz.solve(
            orlicz.DiscreteProblem(a + h * (da - da.mean()), b, cost + h * dc, 0.1, phi), tol=1e-12
        )

    at = solved(0)
    slope = at.alpha @ (da - da.mean()) + (at.plan().toarray() * dc).sum()
    assert (solved(1e-6).dual_value - solved(-1e-6).dual_value) / 2e-6 == pytest.approx(slope, abs=1e-5)
