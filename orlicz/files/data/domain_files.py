"""Domains from files: polygons in GeoJSON and WKT, and triangle meshes of Gmsh and VTK."""

from pathlib import Path
from typing import Any

import numpy as np

from orlicz.errors import InputError, located
from orlicz.extras import optional
from orlicz.files.data.array_files import chosen
from orlicz.files.disk import read_text, reading
from orlicz.geometry.polygons import Polygon, TriangleMesh
from orlicz.geometry.triangulation import signed_areas
from orlicz.numerics.arrays import Array, Indices

SHAPES = (".geojson", ".json", ".wkt")
MESHES = {".msh": "gmsh", ".vtu": "vtu", ".vtk": "vtk"}
SUFFIXES = (*SHAPES, *MESHES)
# The triangles of each kind of cell, by its corners, which come before any nodes of higher order.
_TRIANGLES = {"triangle": [[0, 1, 2]], "quad": [[0, 1, 2], [0, 2, 3]]}
_FLAT = 1e-9  # height, relative to the width, that rounding may leave in a plane mesh
_NO_DATA = ("gmsh:", "vtk", "cellentityids")  # the marks of regions that meshing programs add


def read_domain_file(path: Path) -> Polygon | TriangleMesh:
    """Return the domain in a file."""
    if path.suffix.lower() in MESHES:
        return _read_mesh(path)[0]
    if path.suffix.lower() not in SHAPES:
        raise InputError(f"Cannot tell from its name what domain {path} holds. Use {', '.join(SUFFIXES)}.")
    text = read_text(path, "file of the domain")
    with located(str(path)):
        return Polygon(text)


def read_mesh_values(path: Path, key: str | None) -> tuple[TriangleMesh, Array]:
    """Return a mesh, and on its triangles the field named `key`, or the only one, or else 1."""
    domain, fields = _read_mesh(path)
    if key is None:
        fields = {name: values for name, values in fields.items() if not name.lower().startswith(_NO_DATA)}
        if not fields:
            return domain, np.ones(len(domain.cells))
    return domain, fields[chosen(list(fields), key, path, "field")]


def _read_mesh(path: Path) -> tuple[TriangleMesh, dict[str, Array]]:
    """Return the triangles and each scalar field on them: for one at the nodes, the corners' mean."""
    mesh, triangles, owners, faces = _opened(path), [], [], 0
    used = [k for k, block in enumerate(mesh.cells) if block.dim >= 2 and len(block)]
    for block in (mesh.cells[k] for k in used):
        corners = _TRIANGLES.get(block.type.rstrip("0123456789"))
        if corners is None:
            raise InputError(f"{path} has cells of the kind {block.type}. Save a plane mesh of triangles.")
        triangles.append(_inward(block.data, mesh.points, corners)[:, corners].reshape(-1, 3))
        owners.append(faces + np.repeat(np.arange(len(block)), len(corners)))
        faces += len(block)
    if not faces:
        raise InputError(
            f"{path} has no triangles. In Gmsh, mesh in 2D and put the surface in a physical group."
        )
    cells = np.vstack(triangles)
    if not 0 <= cells.min() <= cells.max() < len(mesh.points):
        raise InputError(f"{path} is damaged: its cells refer to nodes that it lacks. Save it again.")
    # Gmsh lists a triangle once for each of its physical groups.
    once = np.sort(np.unique(np.sort(cells), axis=0, return_index=True)[1])
    cells, owner = cells[once], np.concatenate(owners)[once]
    nodes, numbers = np.unique(cells, return_inverse=True)
    extent = np.ptp(points := np.asarray(mesh.points[nodes], dtype=float), axis=0)
    if extent[2:].max(initial=0) > _FLAT * extent[:2].max():
        raise InputError(f"The mesh in {path} does not lie in a plane z = constant. Save it in x and y.")
    fields = {
        name: np.ravel(v)[cells].mean(axis=1)
        for name, v in mesh.point_data.items()
        if v.size == len(mesh.points)
    }
    for name, by_block in mesh.cell_data.items():
        if len(values := np.concatenate([np.ravel(by_block[k]) for k in used])) == faces:
            fields[name] = values[owner]
    with located(str(path)):
        return TriangleMesh(points[:, :2], numbers.reshape(-1, 3)), fields


def _inward(cells: Indices, points: Array, corners: list[list[int]]) -> Indices:
    """Turn quadrilaterals so that the diagonal from their first corner lies inside."""
    if len(corners) == 1 or cells.max() >= len(points):
        return cells
    first, second = (signed_areas(points[cells[:, triangle]]) for triangle in corners)
    return np.where((first * second <= 0)[:, None], np.roll(cells[:, :4], 1, axis=1), cells[:, :4])


def _opened(path: Path) -> Any:
    # meshio's general reader ends the process when it fails.
    reader = optional(f"meshio.{MESHES[path.suffix.lower()]}", "files", f"Reading {path}")
    with reading(path, "mesh file"):
        try:
            return reader.read(str(path))
        except Exception as error:  # meshio passes on whatever its parsers raise
            cause = f" ({str(error)[:100]})" * (" " in str(error))
            raise InputError(
                f"{path} is damaged, or is of a kind that meshio does not read{cause}. "
                "Save it from Gmsh with -format msh22, or from ParaView as an unstructured grid."
            ) from None
