import dataclasses

import numpy as np
import pytest

import orlicz

UNIT = orlicz.Interval(0, 1)
ONE = orlicz.Density("1", UNIT)
GOOD = {"a": [0.5, 0.5], "b": [0.2, 0.3, 0.5], "cost": np.ones((2, 3)), "gamma": 1.0}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"a": [0.5, 0.6]}, r"1\.1 and 1\."),
        ({"a": [0.5, 0.5 + 1e-7]}, "same total mass"),
        ({"a": [0, 0]}, "total mass 0"),
        ({"b": [0.7, -0.2, 0.5]}, r"b\[1\] is -0.2"),
        ({"a": [1, np.nan]}, r"a\[1\] is nan"),
        ({"a": [[0.5, 0.5]]}, "must be a vector"),
        ({"a": ["0.5", "0.5"]}, "real numbers"),
        ({"a": [0.5j, 0.5]}, "real numbers"),
        ({"a": np.ma.array([0.5, 0.5], mask=[0, 1])}, "masked"),
        ({"cost": np.ones((3, 2))}, "Transpose it"),
        ({"cost": [[0, 1, 2], [0, 1]]}, "rectangular"),
        ({"cost": [[0, 1, 2], [0, np.nan, 1]]}, r"cost\[1, 1\] is nan"),
        ({"cost": [[0, 1, -np.inf], [0, 1, 1]]}, r"cost\[0, 2\] is -inf"),
        ({"cost": "sqeuclidean"}, "needs points"),
        ({"gamma": -1}, "gamma must be positive"),
        ({"gamma": np.nan}, "gamma must be finite"),
        ({"gamma": None}, "gamma is missing"),
        ({"volumes": ([1, 0], 1)}, r"volumes\[0\]\[1\] is 0"),
        ({"volumes": (1, 1), "reference": "product"}, "cannot go with"),
        ({"reference": "lebesque"}, "Did you mean 'lebesgue'"),
        ({"points": ([0, 1], [0, 1])}, r"points\[1\] must have the shape"),
    ],
)
def test_bad_arrays(changes, message):
    with pytest.raises(orlicz.InputError, match=message):
        orlicz.DiscreteProblem(**GOOD | changes)


def test_masses_that_differ_by_their_dtypes_rounding_are_rebalanced():
    a, b = np.random.default_rng(0).random((2, 500), dtype=np.float32)
    discrete = orlicz.DiscreteProblem(a / a.sum(), b / b.sum(), np.zeros((500, 500)), 1.0)
    assert (a / a.sum()).sum(dtype=float) != pytest.approx((b / b.sum()).sum(dtype=float), abs=1e-10)
    assert discrete.nu.sum() == pytest.approx(discrete.mu.sum(), abs=1e-15)


def test_a_problem_and_the_callers_arrays_cannot_reach_each_other():
    a, cost = np.array([0.5, 0.5]), np.ones((2, 3))
    discrete = orlicz.DiscreteProblem(**GOOD | {"a": a, "cost": cost})
    a[0] = cost[0, 0] = 9
    assert (discrete.mu[0], discrete.cost[0, 0]) == (0.5, 1)
    with pytest.raises(dataclasses.FrozenInstanceError):
        discrete.gamma = 2


def test_points_stand_in_for_a_matrix():
    discrete = orlicz.DiscreteProblem(**GOOD | {"cost": "euclidean"}, points=([0, 1], [0, 2, 5]))
    np.testing.assert_array_equal(discrete.cost_matrix(), [[0, 2, 5], [1, 1, 4]])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"nu": orlicz.Density("2", UNIT)}, "same mass.* 1 and 2"),
        ({"mu": [1, 2]}, "mu must be a Density"),
        ({"gamma": -1}, "gamma must be positive"),
        ({"gama": 1}, "Did you mean 'gamma'"),
    ],
)
def test_bad_problems(changes, message):
    with pytest.raises(orlicz.InputError, match=message):
        orlicz.Problem(ONE, ONE, gamma=1.0).replace(**changes)


def test_cell_masses_are_integrals():
    problem = orlicz.Problem(orlicz.Density("3*x^2", UNIT), ONE, gamma=1.0)
    discrete = orlicz.discretize(problem, (4, 3))
    np.testing.assert_allclose(discrete.mu, np.diff(np.linspace(0, 1, 5) ** 3))
    np.testing.assert_allclose(discrete.volumes[1], 1 / 3)
    midpoints = np.array([1, 9, 25, 49])
    np.testing.assert_allclose(orlicz.discretize(problem, 4, "midpoint").mu, midpoints / midpoints.sum())


@pytest.mark.parametrize("n", [0, 2.5, "8", (4, 4, 4), None, True])
def test_bad_mesh_sizes(n):
    with pytest.raises(orlicz.InputError, match="n must be"):
        orlicz.discretize(orlicz.Problem(ONE, ONE, gamma=1.0), n)


def test_gamma_means_the_same_on_every_mesh():
    left, right = (orlicz.Density("1", orlicz.Interval(*ends), normalize=True) for ends in ((0, 2), (1, 4)))
    problem, exact = orlicz.Problem(left, right, gamma=20.0), 10 / 3 + 20 / 12 - 3 / 20
    coarse, fine = (orlicz.solve(problem, (2 * n, 5 * n)).value - exact for n in (10, 20))
    assert coarse / fine == pytest.approx(4, abs=0.01)


def test_an_interval_goes_onto_a_square():
    square = orlicz.Density("1", orlicz.Box([(0, 1), (0, 1)]))
    solution = orlicz.solve(orlicz.Problem(ONE, square, "(x - y1)^2", gamma=1.0), (30, 20))
    assert solution.plan().shape == (30, 400)
    assert solution.value == pytest.approx(orlicz.solve(orlicz.Problem(ONE, ONE, gamma=1.0), (30, 20)).value)


def test_a_title_stays_text():
    assert "<b>" not in orlicz.Problem(ONE, ONE, gamma=1.0, title="<b>")._repr_html_()
