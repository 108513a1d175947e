"""Rebuilding domains and densities from their recipes, which may come from a file."""

from typing import Any

from orlicz.arguments import one_of
from orlicz.errors import InputError
from orlicz.measures.boxes import Box, Interval
from orlicz.measures.density import Density
from orlicz.measures.disc import Disc
from orlicz.measures.distributions import distribution_from_recipe
from orlicz.measures.domain import Domain
from orlicz.measures.polygons import Polygon, TriangleMesh


def domain_from_recipe(recipe: Any) -> Domain:
    """Return the domain whose ``.recipe`` this is."""
    kind = one_of(_part(recipe, "kind"), "kind of domain", ["box", "disc", "polygon", "triangles"])
    if kind == "disc":
        return Disc(_part(recipe, "center"), _part(recipe, "radius"))
    if kind == "polygon":
        return Polygon(_part(recipe, "vertices"))
    if kind == "triangles":
        return TriangleMesh(_part(recipe, "points"), _part(recipe, "cells"))
    options = {key: recipe.get(key) for key in ("grading", "toward")}
    box = Box(_part(recipe, "bounds"), edges=recipe.get("edges"), **options)
    return Interval(*box.bounds[0], edges=box.edges[0], **options) if box.dim == 1 else box


def density_from_recipe(recipe: Any) -> Density:
    """Return the density whose ``.recipe`` this is."""
    kind = one_of(_part(recipe, "kind"), "kind of density", ["formula", "array", "distribution"])
    domain, normalize = domain_from_recipe(_part(recipe, "domain")), _part(recipe, "normalize")
    if kind == "array":
        return Density.from_array(
            _part(recipe, "values"), domain, normalize=normalize, edges=recipe.get("edges")
        )
    if kind == "distribution":
        source = distribution_from_recipe(*(_part(recipe, key) for key in ("name", "args", "keywords")))
    else:
        source = str(_part(recipe, "formula"))
    return Density(source, domain, normalize=normalize, points=recipe.get("points"))


def _part(recipe: Any, key: str) -> Any:
    if not isinstance(recipe, dict) or key not in recipe:
        raise InputError(f"The description of a domain or density lacks {key!r}. The file may be damaged.")
    return recipe[key]
