import json

import meshio
import numpy as np
import pytest
import shapely

import orlicz

FRAME = shapely.box(0, 0, 3, 3).difference(shapely.box(1, 1, 2, 2))
# The unit square as two triangles, and beside it a quadrilateral. The last node is not used.
NODES = np.array([[0, 0, 5], [1, 0, 5], [1, 1, 5], [0, 1, 5], [2, 0, 5], [2, 1, 5], [9, 9, 9]], float)
CELLS = [("line", [[0, 1]]), ("triangle", [[0, 1, 2], [0, 2, 3]]), ("quad", [[1, 4, 5, 2]])]


def feature(shape):
    return {"type": "Feature", "properties": {}, "geometry": shape and shape.__geo_interface__}


def collection(*shapes):
    return json.dumps({"type": "FeatureCollection", "features": list(map(feature, shapes))})


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.wkt", FRAME.wkt),
        ("a.WKT", f"\ufeffSRID=4326;{shapely.force_3d(FRAME, 7).wkt.lower()}\r\nPOINT (9 9)\r\n"),
        ("a.json", shapely.to_geojson(FRAME)),
        ("a.geojson", json.dumps(feature(FRAME))),
        (
            "a.geojson",
            collection(None, shapely.Point(9, 9), *(FRAME & shapely.box(k, 0, k + 1.5, 3) for k in (0, 1.5))),
        ),
    ],
    ids=range(5),
)
def test_spellings_of_a_polygon_with_a_hole(tmp_path, name, text):
    (tmp_path / name).write_text(text, "utf-8")
    mu = orlicz.load_density(tmp_path / name)
    assert (mu.mass, mu(0.5, 0.5), mu(1.5, 1.5)) == (8, 1, 0)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.wkt", "POLYGON ((0 0, 1 0", "no valid GeoJSON or WKT"),
        ("a.wkt", "LINESTRING (0 0, 1 0, 0 1, 0 0)", "no polygon"),
        ("a.wkt", "POLYGON ((0 0, 1 1, 1 0, 0 1, 0 0))", "crosses"),
        ("a.wkt", "POLYGON ((0 0, 1 0, 0 1, 0 0), (5 5, 6 5, 5 6, 5 5))", "stray hole"),
        ("a.geojson", '{"rain": [1, 2]}', "no valid GeoJSON"),
        ("a.geojson", '{"type": "Polygon", "coordinates": [[[0, 0], [1, "a"]]]}', "no valid GeoJSON"),
        *((f"a.{suffix}", text, "damaged") for suffix in ("msh", "vtu", "vtk") for text in ("", "<1>\n")),
    ],
)
def test_faults_are_named(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(orlicz.InputError, match=message):
        orlicz.load_density(tmp_path / name)


@pytest.mark.parametrize(("name", "form"), [("a.vtu", "vtu"), ("a.vtk", "vtk"), ("a.msh", "gmsh22")])
def test_meshes_with_their_fields(tmp_path, name, form):
    path = tmp_path / name
    meshio.Mesh(NODES, CELLS).write(path, form)
    assert orlicz.load_density(path).mass == 2
    meshio.Mesh(NODES, CELLS, {"ramp": NODES[:, 0].copy()}).write(path, form)
    assert orlicz.load_density(path).mass == pytest.approx(2)
    assert orlicz.load_density(path)(0.9, 0.1) == pytest.approx(2 / 3)


def test_a_quadrilateral_that_is_not_convex(tmp_path):
    meshio.Mesh([[2, 0, 0], [0.5, 0.5, 0], [0, 2, 0], [0, 0, 0]], [("quad", [[0, 1, 2, 3]])]).write(
        tmp_path / "a.vtu"
    )
    assert orlicz.load_density(tmp_path / "a.vtu").mass == 1


def test_a_field_on_the_cells_and_meshes_that_are_not_plane(tmp_path):
    meshio.Mesh(NODES, CELLS, {"ramp": NODES[:, 0]}, {"rho": [[9.0], [1.0, 2.0], [3.0]]}).write(
        path := tmp_path / "a.vtu"
    )
    assert orlicz.load_density(path, key="rho")([0.9, 0.1, 1.1, 1.9], [0.1, 0.9, 0.9, 0.1]).tolist() == [
        1,
        2,
        3,
        3,
    ]
    with pytest.raises(orlicz.InputError, match="'ramp', 'rho'"):
        orlicz.load_density(path)
    for cells, message in [("tetra", "kind tetra"), ("quad", "in a plane"), ("line4", "no triangles")]:
        meshio.Mesh(NODES, [(cells, [[0, 1, 2, 6]])]).write(path)
        with pytest.raises(orlicz.InputError, match=message):
            orlicz.load_density(path)


@pytest.mark.parametrize(
    ("domain", "files"),
    [
        ('"maps/a.wkt"', ["maps/a.wkt"]),
        ('"a.msh"', ["a.msh"]),
        (f'"{FRAME.wkt}"', []),
        (
            '{ kind = "polygon", vertices = [[0, 0], [3, 0], [3, 3], [0, 3]], '
            "holes = [[[1, 1], [2, 1], [2, 2], [1, 2]]] }",
            [],
        ),
    ],
    ids=["file", "mesh", "text", "holes"],
)
def test_domains_in_problem_files_are_saved_and_named(tmp_path, domain, files):
    (tmp_path / "maps").mkdir()
    (tmp_path / "maps" / "a.wkt").write_text(FRAME.wkt)
    mesh = orlicz.Polygon(FRAME).mesh(2)
    meshio.Mesh(mesh.points, [("triangle", np.vstack([mesh.cells, mesh.cells[:1]]))]).write(
        tmp_path / "a.msh", "gmsh22"
    )
    side = f'{{ density = "x", domain = {domain} }}'
    (tmp_path / "p.toml").write_text(f"gamma = 1\nmu = {side}\nnu = {side}")
    orlicz.save(orlicz.solve(orlicz.load_problem(tmp_path / "p.toml"), 2), tmp_path / "a.orlicz")
    solution = orlicz.load(tmp_path / "a.orlicz")
    assert (solution.problem.mass, solution.problem.mu(1.5, 1.5)) == (pytest.approx(12), 0)
    assert json.loads(orlicz.export_table(solution, format="json"))["problem"]["data_files"] == files
