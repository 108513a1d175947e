import math
import warnings

import numpy as np
import pytest
import sympy
from scipy.spatial.distance import cdist

import orlicz
from orlicz.numerics.intervals import Intervals
from orlicz.transport.costs import as_cost
from orlicz.transport.metrics import METRICS

RNG = np.random.default_rng(0)
X, Y = RNG.random((4, 2)), RNG.random((6, 2))
SQUARED = ((X[:, None] - Y) ** 2).sum(-1)


def matrix(cost, x=X, y=Y):
    return as_cost(cost, (x, y)).matrix(x, y)


@pytest.mark.parametrize(
    ("cost", "power", "expected"),
    [
        ("sqeuclidean", (1, 2), SQUARED),
        ("Euclidean", (1, 1), SQUARED**0.5),
        ("(x1-y1)^2 + (y2-x2)**2", (1, 2), SQUARED),
        ("0.5*|x-y|^2", (0.5, 2), SQUARED / 2),
        ("2*abs(x-y)", (2, 1), 2 * SQUARED**0.5),
        ("-|x-y|", None, -(SQUARED**0.5)),
        ("-|x-y|^2", None, -SQUARED),
        ("min(|x-y|, 1000)", None, SQUARED**0.5),
        ("|x-y|^3", (1, 3), SQUARED**1.5),
        ("(x1-y1)^2", None, (X[:, :1] - Y[:, 0]) ** 2),
        ("1", None, np.ones((4, 6))),
    ],
)
def test_names_and_formulas(cost, power, expected):
    assert as_cost(cost, (X, Y)).distance_power == power
    np.testing.assert_allclose(matrix(cost), expected)


def test_a_sympy_expression_in_one_dimension():
    x, y = sympy.symbols("x y")
    assert as_cost((x - y) ** 2, (X[:, :1], Y[:, :1])).name == "sqeuclidean"


def in_place(x, y):
    gap = x - y
    gap[gap < 0] *= -1
    x *= 0
    return gap


@pytest.mark.parametrize(
    "cost",
    [
        lambda x, y: np.abs(x - y),
        lambda x, y: math.fabs(x - y),
        in_place,
        lambda x, y: x - y if x > y else y - x,
    ],
)
def test_callables_in_one_dimension(cost):
    np.testing.assert_allclose(matrix(cost, X[:, :1], Y[:, :1]), np.abs(X[:, :1] - Y[:, 0]))


@pytest.mark.parametrize(
    "cost",
    [
        lambda x, y: np.linalg.norm(x - y, axis=-1),
        lambda x, y: np.linalg.norm(x - y),
        lambda x, y: np.hypot(x[0] - y[0], x[1] - y[1]),
        math.dist,
    ],
)
def test_callables_in_two_dimensions(cost):
    np.testing.assert_allclose(matrix(cost), SQUARED**0.5)


@pytest.mark.parametrize(
    "cost", ["(x - y2)^2", lambda x, y: (x - y[..., 1]) ** 2, lambda x, y: (x[..., 0] - y[..., 1]) ** 2]
)
def test_sides_of_different_dimension(cost):
    np.testing.assert_allclose(matrix(cost, X[:, :1]), (X[:, :1] - Y[:, 1]) ** 2)


@pytest.mark.parametrize(
    ("cost", "message"),
    [
        ("sqeuclidian", "Did you mean 'sqeuclidean'"),
        ("x*y", "several coordinates"),
        ("x - y", "several coordinates"),
        ("log(x1 - y1)", "cost is nan at x ="),
        (lambda x: x, r"could not be called as c\(x, y\)"),
        (lambda x, y: x - y, "one number per pair"),
        (np.ones((2, 2)), "belongs in DiscreteProblem"),
    ],
)
def test_bad_costs(cost, message):
    with pytest.raises(orlicz.InputError, match=message):
        matrix(cost)


def test_a_named_cost_needs_equal_dimensions():
    with pytest.raises(orlicz.InputError, match="they have 1 and 2"):
        matrix("sqeuclidean", X[:, :1])


@pytest.mark.parametrize(
    ("cost", "expected"),
    [
        ("|x-y|^3/3", (1 / 3, 3)),
        ("pi*abs(y-x)^1.5", (math.pi, 1.5)),
        ("(x-y)^4", (1, 4)),
        ("(x-y)^3", None),
        ("sqrt(|x-y|)", None),
        ("-|x-y|^3", None),
        ("|x-y|^3 + 1", None),
        ("x1*|x-y|^3", None),
        ("|x-y|^(1 + |x-y|)", None),
    ],
)
def test_only_convex_powers_of_the_distance_are_recognized(cost, expected):
    assert as_cost(cost, (X[:, :1], Y[:, :1])).distance_power == expected


def test_reading_a_callable_leaves_the_warning_filters_alone():
    seen = []

    def cost(x, y):
        seen.append(list(warnings.filters))
        return math.exp(x - y)

    with warnings.catch_warnings():
        warnings.simplefilter("error")
        made = as_cost(cost, (np.ones((2, 1)), np.zeros((3, 1))))
        assert all(filters == warnings.filters for filters in seen)
    assert made(np.ones((1, 1)), np.zeros((1, 1))) == pytest.approx([math.e])


def test_points_that_rounding_takes_off_the_sphere():
    points = np.random.default_rng(0).normal(size=(50, 3))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    assert ((points**2).sum(axis=1) > 1).any()

    def costs(x, y):
        cost = "acos(x1*y1 + x2*y2 + x3*y3)^2"
        return orlicz.DiscreteProblem(np.ones(50), np.ones(50), cost, 1, points=(x, y)).cost_matrix()

    assert np.diag(costs(points, points)) == pytest.approx(0, abs=1e-14)
    assert np.diag(costs(points, -points)) == pytest.approx(np.pi**2)
    with pytest.raises(orlicz.InputError, match="cost is nan"):
        costs(points, points * (1 + 1e-12))


def test_an_overflow_is_not_a_forbidden_pair():
    def solve(cost):
        points = [1, 2, 3, 54], [1, 2, 3, 4]
        orlicz.solve(orlicz.DiscreteProblem(np.ones(4), np.ones(4), cost, 1, points=points))

    with pytest.raises(orlicz.InputError, match="cost overflows at x = 54"):
        solve("|x-y|^540")
    with pytest.raises(orlicz.InfeasibleError):
        solve("|x-y| if x < 50 else oo")


@pytest.mark.parametrize("name", METRICS)
def test_scipys_metrics_by_name(name):
    x, y = np.round(np.random.default_rng(0).random((2, 6, 3)) + 0.1, 1)
    cost, expected = as_cost(name, (x, y)), cdist(x, y, name)
    np.testing.assert_allclose(cost.matrix(x, y), expected, atol=1e-14)
    enclosed = cost.enclosure([Intervals(p) for p in (*x.T[:, :, None], *y.T)])
    np.testing.assert_allclose([enclosed.lo, enclosed.hi], [expected, expected], atol=1e-12)


def test_a_metric_of_whole_samples_points_to_cdist():
    with pytest.raises(orlicz.InputError, match="cdist"):
        as_cost("mahalanobis", (X, Y))
