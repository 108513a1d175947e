"""Regions of the plane as Shapely, GeoJSON and WKT state them."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from orlicz.arguments import finite_array
from orlicz.errors import InputError
from orlicz.numerics.arrays import Array
from orlicz.numerics.floats import EPS

TOUCHING = 64 * EPS  # of the largest coordinate; rounding moves a point on a side by less
Parts = list[list[Array]]  # for each connected part, its outline and then its holes


def is_shape(source: Any) -> bool:
    """Tell a geometry, in any of these forms, from an array of vertices."""
    return isinstance(source, str | Mapping) or hasattr(source, "__geo_interface__")


def polygon_parts(source: Any) -> Parts:
    """Return the union of the polygons in a geometry. Points, lines and heights add nothing to it."""
    import shapely

    try:
        with np.errstate(invalid="ignore"):
            polygons = list(_polygons(source))
    except (
        shapely.errors.ShapelyError,
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        RuntimeError,
    ) as error:
        raise InputError(
            f"The shape is no valid GeoJSON or WKT: {str(error)[:100].rstrip('.')}. "
            "A triangle, for example, is POLYGON ((0 0, 1 0, 0 1, 0 0))."
        ) from None
    if not polygons:
        raise InputError("The shape has no polygon. Points and lines, even closed ones, have no area.")
    parts = _stitched(_rings_of(polygons))
    if len(parts) == 1:
        return parts
    return _rings_of(shapely.get_parts(shapely.union_all([valid(shape_of([part])) for part in parts])))


def _rings_of(polygons: Any) -> Parts:
    import shapely

    return [[shapely.get_coordinates(ring) for ring in shapely.get_rings(part)] for part in polygons]


def _stitched(parts: Parts) -> Parts:
    """Give rings that touch, up to rounding, a common vertex. Otherwise a sliver would lie between them."""
    import shapely
    from scipy.spatial import KDTree

    rings = [finite_array(ring, "vertices") for rings in parts for ring in rings]
    if len(rings) == 1:
        return parts
    points, counts = np.vstack(rings), list(map(len, rings))
    reach, owner = TOUCHING * np.abs(points).max(), np.repeat(np.arange(len(rings)), counts)
    points = points[list(map(min, KDTree(points).query_ball_point(points, reach)))]
    tree, stitched = shapely.STRtree(shapely.points(points)), []
    for k, line in enumerate(shapely.linestrings(points, indices=owner)):
        near = tree.query(line, "dwithin", reach)
        foreign = shapely.multipoints(points[near[owner[near] != k]])
        stitched.append(shapely.get_coordinates(shapely.snap(line, foreign, reach)))
    return [[stitched.pop(0) for _ in rings] for rings in parts]


def shape_of(parts: Any) -> Any:
    """Return the Shapely geometry with these rings."""
    import shapely

    polygons = [shapely.Polygon(outline, holes) for outline, *holes in parts]
    return polygons[0] if len(polygons) == 1 else shapely.MultiPolygon(polygons)


def valid(shape: Any) -> Any:
    """Return `shape`, unless its rings do not tell the inside from the outside."""
    import shapely

    if not shape.is_valid:
        raise InputError(
            f"vertices give an outline that crosses or touches itself, or a stray hole: "
            f"{shapely.is_valid_reason(shape)}. List them in order round the polygon, and each hole apart."
        )
    return shape


def _polygons(source: Any) -> Iterator[Any]:
    import shapely

    if isinstance(source, str) and source.lstrip().startswith(("{", "[")):
        yield from _polygons(json.loads(source))
    elif isinstance(source, str):
        # PostGIS puts the reference system first, and a file may list several geometries.
        for text in re.split(
            r"(?i)(?:(?<=\))|(?<=EMPTY))[\s;]+(?=[A-Z])", re.sub(r"(?i)SRID=\d+;", "", source).strip()
        ):
            yield from _polygons(shapely.from_wkt(text))
    elif isinstance(source, shapely.Polygon):
        yield from [source] * (not source.is_empty)
    elif isinstance(source, shapely.Geometry | list):
        for member in source if isinstance(source, list) else getattr(source, "geoms", ()):
            yield from _polygons(member)
    elif not isinstance(source, Mapping):
        yield from _polygons(getattr(source, "__geo_interface__", []))
    elif source["type"] in ("Feature", "FeatureCollection"):
        yield from _polygons(source["geometry"] if source["type"] == "Feature" else list(source["features"]))
    else:
        yield from _polygons(shapely.geometry.shape(source))
