"""The domains of a problem file."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from orlicz.arguments import finite_array
from orlicz.errors import InputError, located
from orlicz.files.data.data_file import read_numbers
from orlicz.files.problem.sections import Section, nested, number, relative_path, word
from orlicz.geometry.boxes import Box, Interval
from orlicz.geometry.disc import Disc
from orlicz.geometry.domain import Domain
from orlicz.geometry.polygons import Polygon, TriangleMesh

# For each kind, the keys that it needs, with an example, and the keys that it may have.
_KINDS: dict[str, tuple[dict[str, str], tuple[str, ...]]] = {
    "interval": ({"bounds": "[0, 1]"}, ("edges", "grading", "toward")),
    "box": ({"bounds": "[[0, 1], [0, 2]]"}, ("edges", "grading", "toward")),
    "disc": ({}, ("center", "radius")),
    "polygon": ({"vertices": "[[0, 0], [1, 0], [0, 1]]"}, ()),
    "triangles": ({"points": "[[0, 0], [1, 0], [0, 1]]", "cells": "[[0, 1, 2]]"}, ()),
}
_FORMS = '[0, 1], [[0, 1], [0, 2]], or a table such as { kind = "disc", center = [0, 0], radius = 1 }'


def read_domain(value: Any, name: str, folder: Path) -> Domain:
    """Read bounds in brackets, or a table with a ``kind``. Files of points are relative to `folder`."""
    numbers = nested(number)
    if isinstance(value, list):
        bounds = numbers(value, name)
        with located(name):
            return _box(bounds)
    if not isinstance(value, dict):
        raise InputError(f"{name} must be {_FORMS}.")
    section = Section(value, name)
    every_key = (key for needed, optional in _KINDS.values() for key in (*needed, *optional))
    section.allow(["kind", *dict.fromkeys(every_key)])
    section.require("kind", f'kind = "disc". The kinds are {", ".join(_KINDS)}.')
    kind = section.get("kind", word(list(_KINDS)))
    needed, optional = _KINDS[kind]
    section.allow(["kind", *needed, *optional])
    for key, example in needed.items():
        section.require(key, f"{key} = {example}")

    def rows(value: Any, name: str) -> Any:
        in_file = isinstance(value, str)
        return read_numbers(relative_path(value, name, folder)) if in_file else numbers(value, name)

    given = section.given(bounds=numbers, edges=numbers, grading=numbers, toward=numbers)
    given |= section.given(center=numbers, radius=number, vertices=rows, points=rows, cells=rows)
    makers: dict[str, Callable[..., Domain]] = {"disc": Disc, "polygon": Polygon, "triangles": TriangleMesh}
    with located(name):
        return makers.get(kind, _box)(**given)


def _box(bounds: Any, **cells: Any) -> Domain:
    ends = finite_array(bounds, "bounds")
    if ends.shape == (2,):
        return Interval(*ends, **cells)
    if ends.ndim != 2:
        raise InputError(f"The bounds must be {_FORMS}.")
    if isinstance(cells.get("edges"), list):  # TOML has no None, so an empty list stands for equal cells
        cells["edges"] = [None if edges == [] else edges for edges in cells["edges"]]
    return Box(ends, **cells)
