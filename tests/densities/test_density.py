import json
import math
import pickle
import subprocess
import sys

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.special import erf, sici

import orlicz
from orlicz import Density
from orlicz.files.archive.recipes import density_from_recipe

LINE, SQUARE, DISC = orlicz.Interval(0, 1), orlicz.Box([(0, 1), (0, 1)]), orlicz.Disc()
TRIANGLE = orlicz.Polygon([(0, 0), (1, 0), (0, 1)])
HALVES = orlicz.TriangleMesh([(0, 0), (1, 0), (1, 1), (0, 1)], [(0, 1, 2), (0, 2, 3)])


@pytest.mark.parametrize(
    "form", ["1 + x", "1 + x1", 1 + sympy.Symbol("x"), lambda x: 1 + x, lambda x: 1 + float(x)]
)
def test_every_way_to_write_a_density(form):
    mu = Density(form, LINE, normalize=True)
    assert mu.mass == 1
    assert mu([0.5, 2]) == pytest.approx([1, 0])
    assert mu.cell_masses(LINE.mesh(2)) == pytest.approx([5 / 12, 7 / 12], rel=1e-13)


@pytest.mark.parametrize("n", [1, 3, 32, 64, 300])
@pytest.mark.parametrize("width", [0.3, 0.03])
def test_smooth_cell_masses(n, width):
    mu = Density(f"exp(-((x - 0.3)^2 + (y - 0.6)^2)/{width}^2)", SQUARE)
    x, y = (
        np.diff(erf((np.linspace(0, 1, n + 1) - c) / width)) * width * math.pi**0.5 / 2 for c in (0.3, 0.6)
    )
    assert np.abs(mu.cell_masses(SQUARE.mesh(n)) - np.outer(x, y).ravel()).sum() < 1e-10 * mu.mass


def test_a_smooth_density_needs_few_points_per_cell():
    counts = []
    mu = Density(lambda x, y: counts.append(x.size) or np.exp(-20 * (x - 0.3) ** 2 - 9 * y**2), SQUARE)
    counts.clear()
    mu.cell_masses(SQUARE.mesh(64))
    assert sum(counts) <= 25 * 64**2


def test_jumps_that_cancel_in_the_total_are_still_resolved():
    masses = Density("(0.3001 < x < 0.7001)", LINE).cell_masses(LINE.mesh(10))
    np.testing.assert_allclose(masses, [0, 0, 0, 0.0999, 0.1, 0.1, 0.1, 0.0001, 0, 0], atol=1e-15)


def test_points_reveal_a_peak_that_the_scan_cannot_meet():
    mu = Density(
        lambda x, y: 1 + 1e12 * np.exp(-1e12 * ((x - 0.3) ** 2 + (y - 0.4) ** 2)), SQUARE, points=[(0.3, 0.4)]
    )
    assert mu.mass == pytest.approx(1 + math.pi, rel=1e-8)


def test_callables_are_not_evaluated_outside_the_domain():
    def inside_only(x, y):
        assert np.all(x * x + y * y <= 1 + 1e-14)
        return 1 + x

    assert Density(inside_only, DISC).mass == pytest.approx(math.pi)


@pytest.mark.parametrize(
    "law", [stats.norm(0.4, 0.2), stats.beta(0.5, 0.3), stats.uniform(0.13, 0.4), stats.norm(0.37, 1e-7)]
)
def test_scipy_distributions(law):
    mesh = LINE.mesh(16)
    np.testing.assert_allclose(
        Density(law, LINE).cell_masses(mesh), np.diff(law.cdf(mesh.edges[0])), atol=1e-9
    )


def test_scipy_distributions_in_the_plane():
    assert Density(stats.multivariate_normal([0, 0], 0.5), DISC).mass == pytest.approx(1 - 1 / math.e)
    estimate = stats.gaussian_kde(np.random.default_rng(0).random((2, 20)))
    assert Density(estimate, SQUARE).mass == pytest.approx(estimate.integrate_box([0, 0], [1, 1]), rel=1e-3)


@given(st.integers(1, 9), st.integers(1, 9), st.integers(1, 12))
def test_pixels_overlap_cells_exactly(rows, columns, n):
    box = orlicz.Box([(0, 1), (1, 3)])
    pixels = np.random.default_rng(n).random((rows, columns))
    fine = np.kron(pixels, np.ones((n, n))).reshape(n, rows, n, columns)
    exact = fine.mean(axis=(1, 3)).ravel() * 2 / n**2
    mu = Density.from_array(pixels, box)
    np.testing.assert_allclose(mu.cell_masses(box.mesh(n)), exact, rtol=1e-12)
    np.testing.assert_allclose(mu.integrate_cells(box.mesh(n), lambda p, v, c: v)[0][:, 0], exact, rtol=1e-12)


def test_array_axes_are_coordinates_and_the_data_is_copied():
    pixels = np.array([[1, 2], [3, 4]], dtype=np.uint8)
    mu = Density.from_array(pixels, SQUARE)
    pixels[:] = 0
    assert (mu(0.1, 0.9), mu(0.9, 0.1)) == (2, 3)


def test_uneven_pixels_and_triangles():
    assert Density.from_array([1, 2], LINE, edges=[0, 0.1, 1]).mass == pytest.approx(1.9)
    assert Density.from_array([1, 2], orlicz.Interval(0, 1, edges=[0, 0.1, 1])).mass == pytest.approx(1.9)
    mu = Density.from_array([1, 3], HALVES)
    assert (mu.mass, mu(0.9, 0.1), mu.cell_masses(HALVES.mesh(8)).sum()) == pytest.approx((2, 1, 2))


def test_samples_give_numpys_histogram():
    rng = np.random.default_rng(1)
    points, weights = rng.random((500, 2)), rng.random(500)
    mu = Density.from_samples(points, SQUARE, bins=(3, [0, 0.2, 1]), weights=weights)
    exact, *_ = np.histogram2d(*points.T, [np.linspace(0, 1, 4), [0, 0.2, 1]], weights=weights, density=True)
    np.testing.assert_allclose(mu([[0.1], [0.5], [0.9]], [0.1, 0.6]), exact)
    assert Density.from_samples([0, 0.5, 1], LINE, normalize=False).mass == pytest.approx(3)


@pytest.mark.parametrize(
    "make",
    [
        lambda: Density("x^(-1/4)*(x < 0.7)", LINE, normalize=True, points=[0.2]),
        lambda: Density("2 + x*y", DISC),
        lambda: Density(stats.beta(2, b=3), LINE),
        lambda: Density(stats.multivariate_t([0, 0], 2, df=3), TRIANGLE, normalize=True),
        lambda: Density.from_array([[1, 2, 7]], SQUARE, normalize=True, edges=[None, [0, 0.1, 0.2, 1]]),
        lambda: Density.from_samples([(0.9, 0.1)], HALVES),
    ],
)
def test_densities_survive_recipes_and_pickling(make):
    mu = make()
    recipe, mesh = json.loads(json.dumps(mu.recipe, default=np.ndarray.tolist)), mu.domain.mesh(4)
    for copy in (density_from_recipe(recipe), pickle.loads(pickle.dumps(mu))):
        np.testing.assert_array_equal(copy.cell_masses(mesh), mu.cell_masses(mesh))


def test_a_recipe_reaches_only_distributions():
    recipe = Density(stats.norm(), LINE).recipe
    with pytest.raises(orlicz.InputError, match="Unknown distribution"):
        density_from_recipe(recipe | {"name": "describe"})


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Density("x - 0.3", LINE), "negative: it is -0.3 at x = "),
        (lambda: Density("1 - 2*exp(-1e10*(x - 0.3)^2)", LINE), "negative.* at x = 0.3"),
        (lambda: Density(lambda x, y: x + y - 1e-6, SQUARE), "negative"),
        (lambda: Density(-1, DISC), "negative"),
        (lambda: Density("(x > 2)", LINE), "no mass"),
        (lambda: Density(0, LINE), "no mass"),
        (lambda: Density("1/abs(x - 0.3)", LINE), "infinite mass.* near x = 0.3"),
        (lambda: Density("sqrt(x - 0.5)", LINE), "undefined or not real at x = "),
        (lambda: Density("sqrt(x - 1e-5)", LINE), "undefined or not real at x = "),
        (lambda: Density("x + y", LINE), "'y' is unknown"),
        (lambda: Density(lambda x: x, SQUARE), r"f\(x, y\)"),
        (lambda: Density([1, 2], LINE), "from_array"),
        (lambda: Density("1", (0, 1)), "Interval"),
        (lambda: Density("1", LINE, points=[2]), "points"),
        (lambda: Density(stats.poisson(3), LINE), "discrete"),
        (lambda: Density(stats.beta, LINE), "frozen"),
        (lambda: Density(stats.beta(-1, 2), LINE), "out of range"),
        (lambda: Density(stats.norm(), SQUARE), "dimension"),
        (lambda: Density.from_array([[1, np.nan]], SQUARE), r"values\[0, 1\] is nan"),
        (lambda: Density.from_array([0, 0], LINE), "mass 0"),
        (lambda: Density.from_array(np.ones((2, 2, 3)), SQUARE), "2 axes"),
        (lambda: Density.from_array(np.ones((2, 2)), DISC), "enclosing Box"),
        (lambda: Density.from_samples([0.5, 1.5], LINE), "outside"),
        (lambda: Density.from_samples([0.5], LINE, bins=[1, [2]]), "bins"),
        (lambda: Density(1, LINE).cell_masses(orlicz.Interval(0, 2).mesh(2)), "lives on"),
    ],
)
def test_bad_densities_get_one_clear_message(make, message):
    with pytest.raises(orlicz.InputError, match=message):
        make()


def test_missed_accuracy_is_reported():
    with pytest.warns(orlicz.AccuracyWarning, match="relative error"):
        Density("1 + sin(1/x)", LINE)
    with pytest.raises(orlicz.UndecidedError):
        Density("1/(x*log(10/x)*log(log(10/x)))", LINE)


def test_smooth_densities_import_nothing_slow():
    code = (
        "import sys, orlicz; box = orlicz.Box([(0, 1)] * 2);"
        "orlicz.Density('exp(-x*y)', box).cell_masses(box.mesh(4), 2);"
        "assert not {'quadpy', 'shapely', 'scipy.stats', 'scipy.optimize'} & set(sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize(
    ("formula", "domain", "mass"),
    [
        ("(1 - cos x)/x^2", orlicz.Interval(0, 1), sici(1)[0] + math.cos(1) - 1),
        ("(1 - cos(x - 2))/(x - 2)^2", orlicz.Interval(1, 3), 2 * (sici(1)[0] + math.cos(1) - 1)),
        (lambda x: (1 - np.cos(x)) / x**2, orlicz.Interval(0, 1), sici(1)[0] + math.cos(1) - 1),
        ("1 - cos x", orlicz.Interval(0, 1e-6), 1e-18 / 6 - 1e-30 / 120),
    ],
)
def test_formulas_that_cancel_in_floats(formula, domain, mass):
    density = Density(formula, domain)
    assert density.mass == pytest.approx(mass, rel=1e-12, abs=0)
    assert pickle.loads(pickle.dumps(density))(1e-9) == density(1e-9)


def test_a_negative_dip_that_quadrature_steps_over():
    with pytest.raises(orlicz.InputError, match="is negative"):
        orlicz.Density("(x - 0.3137)^2 + (y - 0.771)^2 - 1e-11", orlicz.Box([(0, 1), (0, 1)]))
