import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import orlicz

SQUARE = shapely.box(0, 0, 3, 3)
SHAPES = {
    "ring": shapely.Point(0, 0).buffer(2, 8) - shapely.Point(0.5, 0).buffer(1, 8),
    "hole at a side": shapely.Polygon(SQUARE.exterior, [[(0, 1.3), (1, 1), (1, 2)]]),
    "corner to corner": SQUARE | shapely.box(3, 3, 4, 4),
    "far island": SQUARE | shapely.box(1000, 1000, 1001, 1001),
    "island in a lake": SQUARE - shapely.box(0.5, 0.5, 2.5, 2.5) | shapely.box(1, 1, 2, 2),
}


def check_tiling(shape, n):
    mesh = orlicz.Polygon(shape).mesh(n)
    assert mesh.volumes.sum() == pytest.approx(shape.area, rel=1e-12)
    assert shapely.union_all(shapely.polygons(mesh.corners)).symmetric_difference(shape).area < 1e-9
    return mesh


@pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)
def test_meshes_tile_the_shape_evenly(shape):
    mesh = check_tiling(shape, 15)
    assert 0.6 < mesh.size / 15**2 < 1.7
    assert mesh.h < 3 * np.sqrt(shape.area / mesh.size)
    assert orlicz.Density("3 + x", mesh.domain).mass == pytest.approx(shape.area * (3 + shape.centroid.x))


@given(st.sets(st.tuples(st.integers(0, 3), st.integers(0, 3)), min_size=1), st.integers(1, 9))
def test_any_union_of_squares_is_tiled(squares, n):
    check_tiling(shapely.union_all([shapely.box(i, j, i + 1, j + 1) for i, j in squares]), n)


@given(st.integers(0, 90), st.sampled_from(["hole at a side", "corner to corner"]))
def test_rings_that_touch_up_to_rounding_leave_no_sliver(angle, name):
    mesh = orlicz.Polygon(shapely.affinity.rotate(SHAPES[name], angle, (0, 0))).mesh(8)
    assert mesh.volumes.sum() == pytest.approx(SHAPES[name].area, rel=1e-12)
    assert mesh.volumes.min() > 1e-3


def test_neighbours_with_different_vertices_on_their_border_are_united():
    below, above = "0 0, 1 0, 1 0.3, 0 0", "0 0, 0.1 0.03, 0.7 0.21, 1 0.3, 0 1, 0 0"
    domain = orlicz.Polygon(f"POLYGON EMPTY\nPOLYGON (({below}))\nPOLYGON (({above}))")
    assert (domain.label, domain.volume) == ("polygon with 4 vertices", pytest.approx(0.65))


def test_a_translation_of_a_frame_is_bracketed():
    frame = SQUARE - shapely.box(1, 1, 2, 2)
    mu, nu = (
        orlicz.Density(1, orlicz.Polygon(shapely.affinity.translate(frame, k)), normalize=True)
        for k in (0, 2)
    )
    bounds = orlicz.certify(orlicz.solve(orlicz.Problem(mu, nu, gamma=0), 12))
    assert (4 in bounds, bounds.gap < 0.1) == (True, True)
