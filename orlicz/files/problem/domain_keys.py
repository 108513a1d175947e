"""The domains of a problem file."""

import re
from collections.abc import Callable, Sequence
from typing import Any

from orlicz.arguments import finite_array
from orlicz.errors import InputError, located
from orlicz.files.data.data_file import read_numbers
from orlicz.files.data.domain_files import SUFFIXES, read_domain_file
from orlicz.files.problem.sections import DataFolder, Section, listed, nested, number, word
from orlicz.geometry.boxes import Box, Interval
from orlicz.geometry.disc import Disc
from orlicz.geometry.domain import Domain
from orlicz.geometry.polygons import Polygon, TriangleMesh
from orlicz.geometry.shapes import shape_of

# For each kind, the keys that it needs, with an example, and the keys that it may have.
_KINDS: dict[str, tuple[dict[str, str], tuple[str, ...]]] = {
    "interval": ({"bounds": "[0, 1]"}, ("edges", "grading", "toward")),
    "box": ({"bounds": "[[0, 1], [0, 2]]"}, ("edges", "grading", "toward")),
    "disc": ({}, ("center", "radius")),
    "polygon": ({"vertices": "[[0, 0], [1, 0], [0, 1]]"}, ("holes",)),
    "triangles": ({"points": "[[0, 0], [1, 0], [0, 1]]", "cells": "[[0, 1, 2]]"}, ()),
}
_WKT = re.compile(r"[\w\s=;]+\(.*\)\s*$", re.DOTALL)  # the name of a file ends in a suffix
_FORMS = '[0, 1], [[0, 1], [0, 2]], a file such as "lake.wkt", or a table such as { kind = "disc" }'


def read_domain(value: Any, name: str, path: DataFolder) -> Domain:
    """Read bounds in brackets, WKT, the name of a file, or a table with a ``kind``."""
    numbers = nested(number)
    if isinstance(value, str):
        file = None if _WKT.match(value) else path(value, name)
        with located(name):
            return Polygon(value) if file is None else read_domain_file(file)
    if isinstance(value, list):
        bounds = numbers(value, name)
        with located(name):
            return _box(bounds)
    if not isinstance(value, dict):
        raise InputError(f"{name} must be {_FORMS}.")
    section = Section(value, name)
    every_key = (key for needed, optional in _KINDS.values() for key in (*needed, *optional))
    section.allow(
        ["kind", *dict.fromkeys(every_key)], {"file": 'in place of the table, as in domain = "a.msh"'}
    )
    section.require("kind", f'kind = "disc". The kinds are {", ".join(_KINDS)}.')
    kind = section.get("kind", word(list(_KINDS)))
    needed, optional = _KINDS[kind]
    section.allow(["kind", *needed, *optional])
    for key, example in needed.items():
        section.require(key, f"{key} = {example}")

    def rows(value: Any, name: str) -> Any:
        if isinstance(value, str) and (_WKT.match(value) or value.lower().endswith(SUFFIXES)):
            raise InputError(f"{name} takes rows of numbers. For this, write domain = {value[:80]!r}.")
        return read_numbers(path(value, name)) if isinstance(value, str) else numbers(value, name)

    given = section.given(bounds=numbers, edges=numbers, grading=numbers, toward=numbers)
    given |= section.given(
        center=numbers, radius=number, vertices=rows, holes=listed(rows), points=rows, cells=rows
    )
    makers: dict[str, Callable[..., Domain]] = {"disc": Disc, "polygon": _polygon, "triangles": TriangleMesh}
    with located(name):
        return makers.get(kind, _box)(**given)


def _polygon(vertices: Any, holes: Sequence[Any] = ()) -> Domain:
    outline = Polygon(vertices)
    return (
        Polygon(shape_of([[outline.vertices, *(Polygon(hole).vertices for hole in holes)]]))
        if holes
        else outline
    )


def _box(bounds: Any, **cells: Any) -> Domain:
    ends = finite_array(bounds, "bounds")
    if ends.shape == (2,):
        return Interval(*ends, **cells)
    if ends.ndim != 2:
        raise InputError(f"The bounds must be {_FORMS}.")
    if isinstance(cells.get("edges"), list):  # TOML has no None, so an empty list stands for equal cells
        cells["edges"] = [None if edges == [] else edges for edges in cells["edges"]]
    return Box(ends, **cells)
