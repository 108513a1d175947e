"""The domains of a problem file."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from orlicz.errors import InputError
from orlicz.files.data import read_numbers
from orlicz.files.sections import Section, located, nested, number, relative_path, word
from orlicz.measures.boxes import Box, Interval
from orlicz.measures.disc import Disc
from orlicz.measures.domain import Domain, finite_array
from orlicz.measures.polygons import Polygon, TriangleMesh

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
    section.allow(
        list(dict.fromkeys(["kind", *(key for keys in _KINDS.values() for key in (*keys[0], *keys[1]))]))
    )
    section.require("kind", f'kind = "disc". The kinds are {", ".join(_KINDS)}.')
    kind = section.get("kind", word(list(_KINDS)))
    needed, optional = _KINDS[kind]
    section.allow(["kind", *needed, *optional])
    for key, example in needed.items():
        section.require(key, f"{key} = {example}")

    def rows(value: Any, name: str) -> Any:
        return (
            read_numbers(relative_path(value, name, folder))
            if isinstance(value, str)
            else numbers(value, name)
        )

    given = section.given(
        bounds=numbers,
        edges=numbers,
        grading=numbers,
        toward=numbers,
        center=numbers,
        radius=number,
        vertices=rows,
        points=rows,
        cells=rows,
    )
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
