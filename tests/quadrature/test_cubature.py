"""Rough integrands, as formulas and as opaque callables, against closed forms."""

import math

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import erf

import orlicz
from orlicz.quadrature.cubature import integrate_cells
from orlicz.quadrature.fields import as_field

LINE, HALF = orlicz.Interval(0, 1), orlicz.Interval(0, 0.5)
SQUARE, CUBE, DISC = orlicz.Box([(0, 1)] * 2), orlicz.Box([(0, 1)] * 3), orlicz.Disc()
ELL = orlicz.Polygon([(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)])
PI = math.pi

both_forms = pytest.mark.parametrize("opaque", [False, True], ids=["formula", "callable"])


def integrals(formula, domain, n, opaque):
    field = as_field(formula, domain, "f")
    if opaque:
        function = field.function
        field = as_field(lambda *x: function(*x), domain, "f")
    sums, errors = field.integrate_cells(domain.mesh(n), lambda _, values, __: values, 1e-10)
    return sums[:, 0], errors[:, 0]


def assert_honest(sums, errors, exact, accuracy=1e-9):
    total = np.abs(exact).sum()
    assert np.abs(sums - exact).sum() <= errors.sum() + 1e-11 * total
    assert errors.sum() <= accuracy * total


@both_forms
@pytest.mark.parametrize(
    ("formula", "primitive"),
    [
        ("(x < 0.3137)", lambda x: np.minimum(x, 0.3137)),
        ("max(0, x - 0.61)", lambda x: np.maximum(x - 0.61, 0) ** 2 / 2),
        ("x^(-0.98)", lambda x: 50 * x**0.02),
        ("abs(x - 0.33)^(-0.9)", lambda x: 10 * np.sign(x - 0.33) * np.abs(x - 0.33) ** 0.1),
        ("(x > 0.33)/sqrt(x - 0.33)", lambda x: 2 * np.sqrt(np.maximum(x - 0.33, 0))),
        ("1/sqrt(x*(1 - x))", lambda x: 2 * np.arcsin(np.sqrt(x))),
        ("(x + 1e-30)^(-0.9)", lambda x: 10 * (x + 1e-30) ** 0.1),
        ("1 + 1e5*exp(-((x - 0.3137)/1e-5)^2)", lambda x: x + PI**0.5 / 2 * erf((x - 0.3137) / 1e-5)),
        ("1 + 1e4*(abs(x - 0.61) < 2e-5)", lambda x: x + 1e4 * np.clip(x - 0.61, -2e-5, 2e-5)),
        ("floor(2.5*x)", lambda x: np.maximum(x - 0.4, 0) + np.maximum(x - 0.8, 0)),
    ],
)
def test_each_cell_of_a_line(formula, primitive, opaque):
    for n in (1, 7, 1000):
        assert_honest(*integrals(formula, LINE, n, opaque), np.diff(primitive(LINE.mesh(n).edges[0])), 3e-9)


@given(st.floats(0.01, 0.99), st.floats(-9, -2), st.integers(1, 300))
def test_a_formula_cannot_hide_a_peak(center, exponent, n):
    width = 10**exponent
    sums, errors = integrals(f"1 + {width}/({width}^2 + (x - {center})^2)", LINE, n, opaque=False)
    exact = 1 + math.atan((1 - center) / width) + math.atan(center / width)
    assert_honest(sums.sum(), errors, exact, max(1e-9, 1e-14 / width))


@both_forms
@pytest.mark.parametrize(
    ("formula", "domain", "exact"),
    [
        ("((x - 0.5)^2 + (y - 0.45)^2 < 0.09)", SQUARE, 0.09 * PI),
        ("x^(-0.98)", SQUARE, 50),
        ("1/sqrt(x^2 + y^2)", SQUARE, 2 * math.asinh(1)),
        ("1 + 1e8*exp(-((x - 0.3137)^2 + (y - 0.7)^2)/2e-8)", SQUARE, 1 + 2 * PI),
        ("(x > 0.5)", DISC, PI / 3 - 3**0.5 / 4),
        ("(x^2 + y^2)^(-0.98)", DISC, 50 * PI),
        ("((x - 0.6)^2 + (y - 0.6)^2 < 0.25)", ELL, PI / 4),
        ("exp(-400*((x - 0.5)^2 + (y - 0.6)^2))/sqrt((x - 0.5)^2 + (y - 0.6)^2)", ELL, PI**1.5 / 20),
    ],
)
def test_rough_functions_in_the_plane(formula, domain, exact, opaque):
    sums, errors = integrals(formula, domain, 10, opaque)
    assert_honest(sums.sum(), errors, exact)


@both_forms
def test_a_sharp_triangle_overlaps_each_cell_as_shapely_says(opaque):
    formula = "(y > 0.21 + x/10 and y < 0.13 + x/2 and x + y < 1.2)"
    triangle = shapely.Polygon([(0.2, 0.23), (0.9, 0.3), (1.07 / 1.5, 0.13 + 1.07 / 3)])
    exact = shapely.area(shapely.intersection(shapely.polygons(SQUARE.mesh(9).outlines()), triangle))
    sums, errors = integrals(formula, SQUARE, 9, opaque)
    assert np.abs(sums - exact).sum() < 1e-9 * triangle.area
    assert errors.sum() < 1e-9 * triangle.area


@pytest.mark.parametrize(
    ("formula", "domain", "exact"),
    [
        ("((x - 0.3)^2 + (y - 0.4)^2 < 1e-8)", SQUARE, 1e-8 * PI),
        ("(x*y)^(-0.75)", SQUARE, 16),
        ("(1 - x^2 - y^2)^(-1/2)", DISC, 2 * PI),
        ("(x + y + z < 1)", CUBE, 1 / 6),
        ("exp(x1 + x2 + x3 + x4 + x5)", orlicz.Box([(0, 1)] * 5), (math.e - 1) ** 5),
        ("1/(x*log(x)^2)", HALF, 1 / math.log(2)),
        ("x^(-0.99)*log(x)^2", LINE, 2e6),
        ("(1 - x)^(-0.5)*log(1 - x)^2", LINE, 16),
    ],
)
def test_harder_formulas(formula, domain, exact):
    sums, errors = integrals(formula, domain, 2, opaque=False)
    assert_honest(sums.sum(), errors, exact)


@pytest.mark.parametrize(
    ("formula", "domain"),
    [
        ("1/x", LINE),
        ("1000 + 1/abs(x - 0.3)", LINE),
        ("1 + 1e-12/x^2", LINE),
        ("exp(1/x)", LINE),
        ("-1/(x*log(x))", HALF),
        ("1/(x^2 + y^2)", SQUARE),
    ],
)
def test_divergence_is_recognized(formula, domain):
    assert integrals(formula, domain, 4, opaque=False)[0].sum() == math.inf


@pytest.mark.parametrize("formula", ["1/(x*log(10/x)*log(log(10/x)))", "(1 - x)^(-0.99)*log(1 - x)^2"])
def test_integrals_that_floats_cannot_reach_have_an_infinite_error(formula):
    assert integrals(formula, LINE, 4, opaque=False)[1].sum() == math.inf


def test_endless_oscillation_shows_in_the_error():
    sums, errors = integrals("sin(1/x)", LINE, 4, opaque=False)
    assert abs(sums.sum() - 0.5040670619069283) < errors.sum() < 1e-3


def test_a_divergent_column_spoils_neither_other_columns_nor_other_cells():
    sums, errors = integrate_cells(LINE.mesh(2), lambda p, cells: np.c_[1 / p, p**-0.5, cells])
    np.testing.assert_allclose(sums, [[np.inf, 2**0.5, 0], [math.log(2), 2 - 2**0.5, 0.5]], rtol=1e-11)
    assert errors.max() < 1e-10


def test_points_stay_inside_their_cells():
    mesh = DISC.mesh(4)

    def integrand(points, cells):
        assert (mesh.locate(points) == cells).all()
        return np.abs(points[:, :1] - 0.2)

    cap = 2 * 0.96**1.5 / 3 - 0.2 * (math.acos(0.2) - 0.2 * 0.96**0.5)
    assert integrate_cells(mesh, integrand)[0].sum() == pytest.approx(0.2 * PI + 2 * cap, rel=1e-10)
