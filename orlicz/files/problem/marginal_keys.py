"""The tables ``[mu]`` and ``[nu]`` of a problem file."""

from functools import partial
from pathlib import Path
from typing import Any

from orlicz.densities.density import Density
from orlicz.densities.distributions import distribution_from_recipe
from orlicz.errors import InputError, located
from orlicz.files.data.data_file import SUFFIXES, load_density
from orlicz.files.data.values import from_samples, from_values
from orlicz.files.problem.domain_keys import read_domain
from orlicz.files.problem.sections import (
    DataFolder,
    Section,
    count,
    formula,
    listed,
    nested,
    number,
    switch,
    text,
    word,
)

# The keys that say where a density comes from, and the other keys that go with each.
_SOURCES = {
    "density": ("points",),
    "file": ("columns", "header", "decimal", "key", "shade"),
    "samples": ("bins", "columns", "header", "decimal", "key"),
    "distribution": ("parameters", "points"),
}
KEYS = tuple(
    dict.fromkeys([*_SOURCES, "domain", "normalize", *(key for keys in _SOURCES.values() for key in keys)])
)


def checked_section(content: Any, name: str, homes: dict[str, str]) -> Section:
    """Return the table of a marginal, once its keys are known and fit together."""
    section = Section(content, name)
    section.allow(KEYS, homes)
    sources = [key for key in _SOURCES if key in section]
    if not sources:
        section.require(
            "density", 'density = "1 + x". The keys file, samples or distribution can take its place.'
        )
    if len(sources) > 1:
        raise InputError(f"[{name}] has both {sources[0]} and {sources[1]}. Keep one.")
    inline = isinstance(section.get(sources[0]), list)
    fitting = {"density": (), "samples": ("bins",)}.get(sources[0], ()) if inline else _SOURCES[sources[0]]
    for key in KEYS:
        if key in section and key not in (sources[0], "domain", "normalize", *fitting):
            raise InputError(f"{key} in [{name}] does not go with this {sources[0]}. Leave it out.")
    return section


def read_marginal(section: Section, folder: Path) -> Density:
    """Build the density. Data files are relative to `folder`."""
    numbers, path = nested(number), DataFolder(folder)
    domain = section.get("domain", partial(read_domain, path=path))
    options = section.given(normalize=switch, points=numbers, bins=numbers, shade=word(("dark", "light")))
    options |= section.given(columns=listed(_column), header=switch, decimal=text, key=text)
    if "file" in section:
        make = partial(load_density, section.get("file", path))
    elif isinstance(section.get("samples"), str):
        make = partial(load_density, section.get("samples", path), samples=True)
    elif "samples" in section:
        if not isinstance(section.get("samples"), list):
            raise InputError(
                f"{section.path('samples')} must be the name of a file in quotes, or a list of points."
            )
        make = partial(from_samples, section.get("samples", numbers))
    elif isinstance(section.get("density"), list):
        make = partial(from_values, section.get("density", numbers))
    else:
        function = _distribution(section) if "distribution" in section else section.get("density", _formula)
        section.require("domain", "domain = [0, 1]")
        make = partial(Density, function)
    with located(f"[{section.name}]"):
        return make(domain, **options)._read_from(path.names)


def _formula(value: Any, name: str) -> str:
    written = formula(value, name)
    if written.lower().endswith(SUFFIXES):
        raise InputError(f'{name} takes a formula or a list. For a data file write file = "{written[:80]}".')
    return written


def _column(value: Any, name: str) -> str | int:
    written = text(value, name) if isinstance(value, str) else value
    return written if isinstance(written, str) and not written.isdecimal() else count(written, name)


def _distribution(section: Section) -> Any:
    name, given = section.get("distribution", text).lower(), section.get("parameters")
    place, arguments = section.path("parameters"), []
    if isinstance(given, dict):
        keywords = {key.lower(): nested(number)(value, f"{place}.{key}") for key, value in given.items()}
    else:
        arguments, keywords = [] if given in (None, []) else listed(number)(given, place), {}
    with located(f"[{section.name}]"):
        return distribution_from_recipe({"normal": "norm"}.get(name, name), arguments, keywords)
