"""Poles that depend on one side alone, such as that of −x log y. No plan can avoid them.

Such a cost is written as r(x, y) + Σ w(x, y)·f, where each f is an unbounded function of x or of y. Its mean
on a pair of boxes is at most the largest r plus the largest w times the mean of f, which quadrature finds as
it finds the mass of a singular density.
"""

import math
from typing import NamedTuple

import numpy as np
import sympy

from orlicz.densities.density import Density
from orlicz.formulas.enclosures.enclosure import enclosure_of
from orlicz.formulas.enclosures.spellings import multiplied_out
from orlicz.formulas.writer import formula_text
from orlicz.geometry.domain import Mesh
from orlicz.numerics.arrays import Array, Indices
from orlicz.numerics.floats import HUGE, TINY
from orlicz.quadrature.cubature import integrate_cells
from orlicz.quadrature.extremes import bounding_boxes, minimum_of
from orlicz.quadrature.fields import as_field
from orlicz.transport.problem import Problem


class Pole(NamedTuple):
    """The term `weight`·`f`, where f is a function on `side`."""

    side: int
    f: sympy.Expr
    weight: sympy.Expr


def split_poles(problem: Problem) -> tuple[sympy.Expr, list[Pole]]:
    """Return the rest of the cost, and its terms with a pole on one side."""
    cost, whole = problem.cost, bounding_boxes([problem.mu.domain, problem.nu.domain])
    symbols = sympy.symbols(cost.variables, real=True)
    sides = symbols[: cost.dims[0]], symbols[cost.dims[0] :]

    rest, poles = [], []
    for term in sympy.Add.make_args(multiplied_out(cost.formula)):
        for side in (0, 1):
            f, weight = term.as_independent(*sides[1 - side], as_Add=False)
            if f.free_symbols and not np.all(enclosure_of(f, cost.variables)(whole).bounded):
                poles.append(Pole(side, f, weight))
                break
        else:
            rest.append(term)
    return sympy.Add(*rest), poles


def signed_integrals(density: Density, expr: sympy.Expr, mesh: Mesh) -> tuple[Array, Array]:
    """Return the integrals of f₊ and f₋ against a density on each cell, for f in x1, x2, … or y1, y2, …."""
    f = as_field(
        expr.xreplace({s: sympy.Symbol(f"x{s.name[1:]}") for s in expr.free_symbols}), density.domain, "cost"
    )

    def parts(points: Array, cells: Indices) -> Array:
        weights = density.at(points)[:, None]
        return np.where(weights == 0, 0, np.maximum(f.at(points)[:, None] * [1, -1], 0) * weights)

    return integrate_cells(mesh, parts, features=f.features | density.field.features)


def unavoidable_pole(problem: Problem) -> str | None:
    """Say why every plan costs +∞, if a pole on one side is not integrable and nothing offsets it."""
    (rest, poles), domains = split_poles(problem), [problem.mu.domain, problem.nu.domain]

    def least(expr: sympy.Expr, enough: float) -> float:
        return minimum_of(expr, problem.cost.variables, domains, enough).bound

    if not poles or min(least(expr, -HUGE) for expr in (rest, *(p.f * p.weight for p in poles))) == -math.inf:
        return None
    lines = (name for name, dim in zip("xy", problem.cost.dims, strict=True) if dim == 1)
    as_written = {sympy.Symbol(f"{name}1", real=True): sympy.Symbol(name, real=True) for name in lines}
    for pole in poles:
        density = (problem.mu, problem.nu)[pole.side]
        divergent = np.isinf(signed_integrals(density, pole.f, density.field.base_mesh())[0].max(axis=0))
        if any(divergent[k] and least(sign * pole.weight, TINY) > 0 for k, sign in enumerate((1, -1))):
            term = formula_text((pole.f * pole.weight).xreplace(as_written))[:70]
            return f"the term {term} of the cost is not integrable against {'μν'[pole.side]}"
    return None
