"""Rebuilding domains, densities and functions from their recipes, which may come from a file."""

from typing import Any

from orlicz.arguments import one_of
from orlicz.densities.density import Density
from orlicz.densities.distributions import distribution_from_recipe
from orlicz.densities.steps import whole_steps
from orlicz.errors import InputError
from orlicz.geometry.boxes import Box, Interval
from orlicz.geometry.disc import Disc
from orlicz.geometry.domain import Domain
from orlicz.geometry.polygons import Polygon, TriangleMesh
from orlicz.geometry.shapes import shape_of
from orlicz.young.convex import ConvexFunction
from orlicz.young.definitions import Integral
from orlicz.young.functions import classified
from orlicz.young.regularizers import as_function, as_regularizer
from orlicz.young.sources import read_function

_DEEPEST = 16  # functions within functions; more come only from a damaged file


def domain_from_recipe(recipe: Any) -> Domain:
    """Return the domain whose ``.recipe`` this is."""
    kind = one_of(_part(recipe, "kind"), "kind of domain", ["box", "disc", "polygon", "triangles"])
    if kind == "disc":
        return Disc(_part(recipe, "center"), _part(recipe, "radius"))
    if kind == "polygon":
        return Polygon(shape_of(recipe["parts"]) if "parts" in recipe else _part(recipe, "vertices"))
    if kind == "triangles":
        return TriangleMesh(_part(recipe, "points"), _part(recipe, "cells"))
    options = {key: recipe.get(key) for key in ("grading", "toward")}
    box = Box(_part(recipe, "bounds"), edges=recipe.get("edges"), **options)
    return Interval(*box.bounds[0], edges=box.edges[0], **options) if box.dim == 1 else box


def density_from_recipe(recipe: Any) -> Density:
    """Return the density whose ``.recipe`` this is."""
    kind = one_of(_part(recipe, "kind"), "kind of density", ["formula", "array", "distribution"])
    domain, normalize = domain_from_recipe(_part(recipe, "domain")), _part(recipe, "normalize")
    if kind == "array" and "unit" in recipe:
        return Density._from_steps(
            whole_steps(_part(recipe, "values"), recipe["unit"], domain, recipe.get("edges")), normalize
        )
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


def function_from_recipe(recipe: Any, depth: int = 0) -> ConvexFunction:
    """Return the function whose ``recipe`` this is."""

    def part(inner: Any) -> ConvexFunction:
        return function_from_recipe(inner, depth + 1)

    match recipe if depth < _DEEPEST else None:
        case {"formula": str(text)}:
            return as_regularizer(text)
        case {"derivative": str(text)}:
            expr, symbols = read_function(text, None, "derivative")
            if len(expr.free_symbols) <= 1:
                return classified(Integral(expr), symbols, "phi")
        case {"complement": [primal]}:
            return as_function(part(primal)).complementary()
        case {"positive_part": [base]}:
            return as_function(part(base)).induced_by
        case {"sum": [first, second]}:
            return part(first) + part(second)
        case {"scaled": [base], "factor": float(k) | int(k), "dilation": float(a) | int(a)}:
            return (k * part(base)).dilated(a)
    raise InputError("The saved description of phi is damaged, or from a newer version. Save it again.")
