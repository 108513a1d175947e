"""Functions on a domain, from whatever users give, together with where they are rough."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import sympy

from orlicz.arguments import finite_array
from orlicz.errors import InputError
from orlicz.formulas.cancellation import accurate_callable, accurate_formula
from orlicz.formulas.reader import as_expression
from orlicz.formulas.vectorized import vectorize
from orlicz.formulas.writer import formula_text
from orlicz.geometry.domain import Domain, Mesh
from orlicz.geometry.points import as_points, point_text
from orlicz.numerics.arrays import Array, Indices
from orlicz.quadrature.cubature import integrate_cells
from orlicz.quadrature.features import ACROSS, Features
from orlicz.quadrature.singularity_detection import formula_features, given_features, scanned_features


class AbsoluteIntegral(NamedTuple):
    """The integral of a field's absolute value, with its error and the point where it is most in doubt.

    `tops` are the points of each cell of `mesh` at which the largest values, `heights`, were met.
    """

    mesh: Mesh
    integral: float
    error: float
    trouble: Array
    tops: Array
    heights: Array


@dataclass(frozen=True, eq=False)
class Field:
    """A function of one array per coordinate, which all broadcast."""

    domain: Domain
    function: Callable[..., Array]
    features: Features
    label: str
    expr: sympy.Expr | None = None

    def at(self, points: Array) -> Array:
        """Evaluate at points ``(..., d)``."""
        return self.function(*(points[..., k] for k in range(self.domain.dim)))

    def base_mesh(self) -> Mesh:
        """Return the mesh on which integrals over the whole domain start."""
        return self.domain.mesh(ACROSS.get(self.domain.dim, 1))

    def typical_size(self, name: str) -> float:
        """Return the median size of the nonzero values on a coarse sample, refusing undefined values."""
        points, _ = self.base_mesh().nodes(2 if self.domain.dim <= 12 else 1)
        values = np.abs(self.at(points)).ravel()
        if np.isnan(values).sum() > 1:
            raise _undefined(name, points.reshape(len(values), -1)[np.isnan(values).argmax()])
        sizes = values[(values > 0) & (values < np.inf)]
        return float(np.median(sizes)) if len(sizes) else 0.0

    def absolute_integral(self, name: str) -> AbsoluteIntegral:
        """Integrate the absolute value, and note where it is largest. `name` is for messages."""
        mesh = self.base_mesh()
        tops, heights, undefined = mesh.centers.copy(), np.zeros(mesh.size), np.nan * mesh.centers

        def size(points: Array, values: Array, cells: Indices) -> Array:
            values = np.abs(values)
            higher = np.flatnonzero(values > heights[cells])
            np.maximum.at(heights, cells[higher], values[higher])
            best = higher[values[higher] == heights[cells[higher]]]
            tops[cells[best]] = points[best]
            if (lost := np.isnan(values)).any():
                undefined[cells[lost]] = points[lost]
            return values

        sums, errors = self.integrate_cells(mesh, size, 1e-10)
        worst = int(np.argmax(sums == np.inf) if sums.max() == np.inf else errors.argmax())
        if errors[worst, 0] == np.inf and not np.isnan(undefined[worst, 0]):
            raise _undefined(name, undefined[worst])
        extent = np.ptp(self.domain.bounds, axis=1)
        trouble = np.where(np.abs(tops[worst]) < 1e-13 * extent, 0, tops[worst])
        return AbsoluteIntegral(mesh, float(sums.sum()), float(errors.sum()), trouble, tops, heights)

    def integrate_cells(
        self, mesh: Mesh, integrand: Callable[[Array, Array, Indices], Array], rtol: float
    ) -> tuple[Array, Array]:
        """Integrate ``integrand(points, values, cells)`` as `cubature.integrate_cells` does."""
        return integrate_cells(mesh, lambda p, cells: integrand(p, self.at(p), cells), rtol, self.features)


def variable_names(dim: int) -> list[str]:
    """Return the names of the coordinates in expressions."""
    return list("xyz"[:dim]) if dim <= 3 else [f"x{k + 1}" for k in range(dim)]


def as_field(obj: Any, domain: Domain, name: str, points: Any = None) -> Field:
    """Return a formula, number, SymPy expression or callable as a field. `points` are known rough points."""
    known, probes = given_features(checked_points(points, domain)), partial(_probes, domain)
    obj = obj.item() if isinstance(obj, np.ndarray) and not obj.ndim else obj
    if callable(obj) and not isinstance(obj, sympy.Basic):
        _check_signature(obj, domain.dim, name)
        function = accurate_callable(obj, name, variable_names(domain.dim), probes)
        label = getattr(obj, "__name__", "").strip("<>") or type(obj).__name__
        return Field(domain, function, known | scanned_features(function, domain), f"{label}(...)")
    names, numbered = variable_names(domain.dim), [f"x{k + 1}" for k in range(domain.dim)]
    expr = as_expression(obj, list(dict.fromkeys(names + numbered)), name)
    expr = expr.xreplace(dict(zip(*(sympy.symbols(n, real=True) for n in (numbered, names)), strict=True)))
    label = " ".join(obj.split()) if isinstance(obj, str) else formula_text(expr)
    function = accurate_formula(expr, names, probes) or vectorize(expr, names)
    return Field(domain, function, known | formula_features(expr, names, domain), label, expr)


def _probes(domain: Domain) -> list[Array]:
    points, _ = domain.mesh({1: 61, 2: 7}.get(domain.dim, 1)).nodes(2 if domain.dim <= 8 else 1)
    return list(points.reshape(-1, domain.dim).T)


def checked_points(points: Any, domain: Domain) -> Array:
    """Return the argument `points` as an array ``(K, d)`` of points in the domain."""
    given = finite_array([] if points is None else points, "points")
    if not given.size:
        return np.empty((0, domain.dim))
    array = as_points(given, domain.dim).reshape(-1, domain.dim)
    outside = array[~domain.contains(array)]
    if len(outside):
        raise InputError(
            f"points must lie in the domain, and {point_text(outside[0])} does not. Leave it out."
        )
    return array


def _undefined(name: str, point: Array) -> InputError:
    return InputError(
        f"{name} is undefined or not real at {point_text(point)}. "
        "Shrink the domain, or guard roots and logarithms with abs or max."
    )


def _check_signature(f: Callable[..., Any], dim: int, name: str) -> None:
    if isinstance(f, np.ufunc):
        fits = f.nin == dim
    else:
        try:
            inspect.signature(f).bind(*range(dim))
            fits = True
        except TypeError:
            fits = False
        except ValueError:  # Some built-in functions have no signature.
            fits = True
    if not fits:
        call = ", ".join(variable_names(dim))
        raise InputError(f"{name} must take one argument for each coordinate of the domain, as in f({call}).")
