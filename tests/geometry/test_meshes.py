import pickle
import subprocess
import sys

import numpy as np
import pytest
import shapely

import orlicz
from orlicz.files.archive.recipes import domain_from_recipe

ANGLES = np.linspace(0, 2 * np.pi, 41)
STAR = np.c_[np.cos(ANGLES), np.sin(ANGLES)] * (1 + 0.4 * np.cos(5 * ANGLES))[:, None]
ELL = [(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)]
FRAME = [(0, 0), (3, 0), (3, 3), (0, 3), (1, 1), (2, 1), (2, 2), (1, 2)]
FRAME_CELLS = [c for k in range(4) for c in ((k, (k + 1) % 4, 4 + k), ((k + 1) % 4, 4 + k, 4 + (k + 1) % 4))]

# Each domain with its volume and the integral of x².
DOMAINS = {
    "interval": (orlicz.Interval(-1, 2), 3, 3),
    "graded": (orlicz.Interval(-1, 2, grading=2, toward=0), 3, 3),
    "edges": (orlicz.Interval(0, 1, edges=[0, 0.1, 0.5, 0.6, 1]), 1, 1 / 3),
    "box": (orlicz.Box([(0, 1), (0, 2)], grading=(1, 1.5)), 2, 2 / 3),
    "cube": (orlicz.Box([(0, 1), (0, 2), (1, 2)]), 2, 2 / 3),
    "disc": (orlicz.Disc((1, 2), 0.5), np.pi / 4, np.pi / 4 + np.pi / 64),
    "ell": (orlicz.Polygon(ELL), 3, 3),
    "frame": (orlicz.TriangleMesh(FRAME, FRAME_CELLS), 8, 27 - 7 / 3),
}
every_domain = pytest.mark.parametrize("domain", [d for d, _, _ in DOMAINS.values()], ids=DOMAINS)


@pytest.mark.parametrize(("domain", "volume", "moment"), DOMAINS.values(), ids=DOMAINS)
@pytest.mark.parametrize("n", [1, 5, 8])
def test_cells_tile_the_domain(domain, volume, moment, n):
    mesh = domain.mesh(n)
    points, weights = mesh.nodes(10)
    assert domain.volume == pytest.approx(volume, rel=1e-14)
    assert mesh.volumes.sum() == pytest.approx(volume, rel=1e-13)
    assert (weights * points[..., 0] ** 2).sum() == pytest.approx(moment, rel=1e-12)
    np.testing.assert_allclose(weights.sum(axis=1), mesh.volumes, rtol=1e-12)
    centroids = np.einsum("nq,nqd->nd", weights, points) / mesh.volumes[:, None]
    np.testing.assert_allclose(mesh.centers, centroids, atol=1e-12)
    assert domain.contains(points).all()
    assert (mesh.locate(points) == np.arange(mesh.size)[:, None]).all()


@every_domain
def test_doubling_n_halves_the_cells(domain):
    coarse, fine = domain.mesh(16), domain.mesh(32)
    assert fine.size == coarse.refined().size == coarse.size * 2**domain.dim
    assert fine.h == pytest.approx(coarse.h / 2, rel=0.05)
    assert 0.5 <= coarse.size / 16**domain.dim <= 2


@every_domain
def test_interpolation_is_exact_for_affine_functions_and_of_second_order(domain):
    slope, errors = np.arange(1.0, domain.dim + 1), []
    for n in (4, 16, 32):
        mesh = domain.mesh(n)
        points, values = mesh.nodes(3)[0], np.sin(mesh.centers @ slope)
        np.testing.assert_allclose(mesh.interpolate(mesh.centers @ slope)(points), points @ slope, atol=1e-11)
        np.testing.assert_allclose(mesh.interpolate(values)(mesh.centers), values, atol=1e-12)
        errors.append(np.abs(mesh.interpolate(values)(points) - np.sin(points @ slope)).max())
    assert np.log2(errors[1] / errors[2]) > 1.7


@pytest.mark.parametrize("name", ["box", "disc", "ell"])
def test_interpolation_is_continuous(name):
    domain = DOMAINS[name][0]
    mesh = domain.mesh(8)
    function = mesh.interpolate(np.random.default_rng(0).random(mesh.size))
    path = domain.bounds[:, 0] + np.linspace(0.1, 0.9, 50000)[:, None] * np.ptp(domain.bounds, axis=1) * [
        1,
        0.9,
    ]
    assert (
        np.abs(np.diff(function(path))[domain.contains(path[1:]) & domain.contains(path[:-1])]).max() < 2e-3
    )


@every_domain
def test_domains_survive_recipes_and_pickling(domain):
    for copy in (domain_from_recipe(domain.recipe), pickle.loads(pickle.dumps(domain))):
        assert type(copy) is type(domain)
        assert copy == domain
        np.testing.assert_array_equal(copy.mesh(6).centers, domain.mesh(6).centers)
    with pytest.raises(AttributeError):
        domain.volume = 1


@pytest.mark.parametrize(
    "vertices", [ELL, ELL[::-1], STAR, [(0, 0), (1, 0), (1, 1), (0.51, 1), (0.5, 0.2), (0.49, 1), (0, 1)]]
)
def test_polygons_get_well_shaped_triangles(vertices):
    corners = orlicz.Polygon(vertices).mesh(24).outlines()
    union = shapely.union_all(shapely.polygons(corners))
    assert union.symmetric_difference(shapely.Polygon(vertices)).area < 1e-12
    sides = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=-1)
    assert (4 * np.sqrt(3) * shapely.area(shapely.polygons(corners)) / (sides**2).sum(axis=1)).min() > 0.4


def test_membership_of_many_points_agrees_with_shapely():
    points = np.vstack([np.random.default_rng(0).uniform(-2, 2, (20000, 2)), STAR])
    exact = shapely.intersects_xy(shapely.Polygon(STAR[:-1]), *points[:-1].T)
    np.testing.assert_array_equal(orlicz.Polygon(STAR).contains(points), [*exact, True])


def test_given_edges_are_kept():
    domain, edges = DOMAINS["edges"][0], [0, 0.1, 0.5, 0.6, 1]
    assert domain.mesh(4).edges[0].tolist() == edges
    assert domain.mesh(2).edges[0].tolist() == [0, 0.5, 1]
    assert domain.mesh(7).size == 7
    assert set(edges) <= set(domain.mesh(7).edges[0])


def test_graded_cells_are_smallest_at_their_focus():
    edges = DOMAINS["graded"][0].mesh(20).edges[0]
    k = np.diff(edges).argmin()
    assert 0 in edges[k : k + 2]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: orlicz.Interval(1, 1), "a < b"),
        (lambda: orlicz.Interval(0, np.inf), "finite"),
        (lambda: orlicz.Interval(0, 1, edges=[0, 0.6, 0.5, 1]), "0.6 is followed by 0.5"),
        (lambda: orlicz.Interval(0, 1, edges=[0, 0.5]), "from 0 to 1"),
        (lambda: orlicz.Interval(0, 1, edges=[0, 1], grading=2), "only one"),
        (lambda: orlicz.Interval(0, 1, toward=1), "grading"),
        (lambda: orlicz.Box([0, 1]), "pair"),
        (lambda: orlicz.Box([(0, 0), (1, 1)]), "not corners"),
        (lambda: orlicz.Disc((0, 0), -1), "radius"),
        (lambda: orlicz.Disc((0, 0, 0), 1), "center"),
        (lambda: orlicz.Polygon([(0, 0), (1, 1), (1, 0), (0, 1)]), "crosses"),
        (lambda: orlicz.Polygon([(0, 0), (1, 1), (2, 2)]), "one line"),
        (lambda: orlicz.TriangleMesh(ELL, [(1, 2, 6)]), "from 0 to 5"),
        (lambda: orlicz.TriangleMesh(ELL, [(0, 1, 2), (2, 1, 0)]), "overlap"),
        (lambda: orlicz.TriangleMesh(ELL, [(0, 1, 1)]), "no area"),
        (lambda: orlicz.Box([(0, 1)] * 3).mesh(10**5), "GiB"),
        (lambda: orlicz.Disc().mesh(0), "at least 1"),
        (lambda: domain_from_recipe({"kind": "disc"}), "center"),
    ],
)
def test_bad_domains_are_refused(make, message):
    with pytest.raises(orlicz.InputError, match=message):
        make()


def test_threads_may_share_a_polygon():
    # In a process of its own, since the failure is a crash.
    code = """
import numpy as np, orlicz
from concurrent.futures import ThreadPoolExecutor
angles, points = np.arange(2000) * np.pi / 1000, np.random.default_rng(0).uniform(-1, 1, (9000, 2))
radii = np.hypot(*points.T)
for size in (500, 9000) * 6:
    polygon = orlicz.Polygon(np.c_[np.cos(angles), np.sin(angles)] * (1 + 1e-9 * np.random.rand()))
    with ThreadPoolExecutor(4) as pool:
        for inside in pool.map(polygon.contains, [points[:size]] * 4):
            assert (inside == (radii[:size] < 1))[abs(radii[:size] - 1) > 1e-5].all()
"""
    subprocess.run([sys.executable, "-c", code], check=True, timeout=120)
