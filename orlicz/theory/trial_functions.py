"""Users' potentials and plans, arrays or functions, as values on the cells of a discrete problem.

A continuous problem becomes a sequence of discrete ones, on the nodes of finer and finer Gauss rules.
"""

import numbers
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import sympy
from scipy import sparse

from orlicz.arguments import float_array, require_all
from orlicz.densities.density import Density
from orlicz.errors import AccuracyWarning, InputError
from orlicz.formulas.reader import as_expression
from orlicz.geometry.domain import Domain
from orlicz.numerics.arrays import Array, Indices
from orlicz.quadrature.fields import Field, as_field
from orlicz.transport.costs import as_cost
from orlicz.transport.discrete import DiscreteProblem
from orlicz.transport.discretization import on_points
from orlicz.transport.problem import Problem

Potential = Callable[[DiscreteProblem], Array]
PairValues = Callable[[DiscreteProblem, Indices], Array]

_MOST_NODES = 5200
_RTOL = 1e-9
_WARNING_LEVEL = 1e-4


def require_either(problem: Any) -> Problem | DiscreteProblem:
    """Return `problem` if it is a continuous or a discrete one."""
    if not isinstance(problem, Problem | DiscreteProblem):
        raise InputError(
            "problem must be a Problem or a DiscreteProblem, such as solution.discrete, "
            f"not {type(problem).__name__}."
        )
    return problem


def read_potential(problem: Problem | DiscreteProblem, given: Any, side: int) -> Potential:
    """Return a function that gives α (side 0) or β (side 1) on the cells."""
    name = ("alpha", "beta")[side]
    if _is_function(given):
        continuous = _continuous(problem, name)
        field = potential_field(given, (continuous.mu, continuous.nu)[side].domain, name)
        return lambda discrete: _sampled(field, discrete, side, name)
    values = float_array(given, name)
    if values.ndim:
        _require_shape(problem, values.shape, name, side)
    require_all(np.atleast_1d(values), np.isfinite(np.atleast_1d(values)), name, "finite")
    return lambda discrete: np.broadcast_to(values, discrete.shape[side]).copy()


def read_pairs(problem: Problem | DiscreteProblem, given: Any, name: str, masses: bool) -> PairValues:
    """Return a function that gives some rows of a function of (x, y), or of a matrix.

    With `masses`, a matrix holds masses, and its rows come back as densities.
    """
    if _is_function(given) or isinstance(given, numbers.Real):
        return _pair_function(problem, given, name)
    matrix: Any = (
        sparse.csr_array(given, dtype=np.float64) if sparse.issparse(given) else float_array(given, name)
    )
    _require_shape(problem, matrix.shape, name, slice(None))
    if np.isnan(matrix.data if sparse.issparse(matrix) else matrix).any():
        raise InputError(f"{name} has an entry that is NaN. Every entry must be a number.")

    def rows_of(discrete: DiscreteProblem, rows: Indices) -> Array:
        values = matrix[rows].toarray() if sparse.issparse(matrix) else matrix[rows]
        if not masses:
            return values
        with np.errstate(all="ignore"):
            return np.where(values == 0, 0, values / discrete.volumes[0][rows, None] / discrete.volumes[1])

    return rows_of


def with_quadrature_error(
    problem: Problem | DiscreteProblem, f: Callable[[DiscreteProblem], Any], scale: float = 0.0
) -> tuple[Array, Array]:
    """Return the numbers that `f` computes, and their quadrature errors. `scale` is their usual size."""
    if isinstance(problem, DiscreteProblem):
        values = np.array(f(problem), dtype=float)
        return values, np.zeros_like(values)
    results, shape = [], None
    for level in reversed(range(6)):
        discrete = _on_nodes(problem, 0.5**level)
        if discrete.shape == shape:
            continue
        shape = discrete.shape
        results.append(np.array(f(discrete), dtype=float))
        with np.errstate(invalid="ignore"):
            steps = np.abs(np.diff(results[-3:], axis=0))
        steps[np.equal(results[-3:][1:], results[-3:][:-1])] = 0
        if len(results) > 2 and np.all(steps <= _RTOL * max(np.abs(results[-1]).max(), scale)):
            break
    if len(results) == 1:
        return results[0], np.full(results[0].shape, np.inf)
    # Two rules may agree by chance, so the step before counts too, at the pace of second order.
    return results[-1], np.maximum(steps[-1], steps[0] / 4)


def evaluate_objective(problem: Problem | DiscreteProblem, f: Callable[[DiscreteProblem], Any]) -> float:
    """Return the sum of the terms that `f` computes, with a warning if the quadrature does not settle."""
    terms, errors = with_quadrature_error(problem, lambda discrete: (sum(terms := f(discrete)), *terms))
    if not errors[0] <= _WARNING_LEVEL * np.abs(terms).max():
        warnings.warn(
            f"The integral {terms[0]:.10g} is known only to about {errors[0]:.1g}: its integrand is too "
            "rough or too narrow for the quadrature. Arrays on a finer mesh can resolve more.",
            AccuracyWarning,
            stacklevel=3,
        )
    return float(terms[0])


def _on_nodes(problem: Problem, share: float) -> DiscreteProblem:
    # Different rules on the two sides keep their nodes from lining up with the edge of a support.
    (x, v, a), (y, w, b) = _nodes(problem.mu, share, 0), _nodes(problem.nu, share, 1)
    return on_points(problem, (x, y), [m * (problem.mass / m.sum()) for m in (a, b)], (v, w))


def _nodes(density: Density, share: float, side: int) -> tuple[Array, Array, Array]:
    """Return Gauss nodes, their weights, and masses that add up to each cell's, even for a rough density."""
    dim = density.domain.dim
    order = (4 if dim == 1 else 3 if dim <= 3 else 2) + side * (dim <= 2)
    across = int((_MOST_NODES * share) ** (1 / dim) / order)
    # In many dimensions the mesh is a single cell throughout, and the order grows instead.
    order = order if across else max(1, int((_MOST_NODES * share) ** (1 / dim)))
    mesh = density.domain.mesh(max(1, across))
    points, weights = mesh.nodes(order)
    shares = weights * density.at(points)
    missed = ~(np.isfinite(shares).all(axis=1) & shares.any(axis=1))
    shares[missed] = weights[missed]
    masses = shares / shares.sum(axis=1, keepdims=True) * density.cell_masses(mesh)[:, None]
    return points.reshape(-1, dim), weights.ravel(), masses.ravel()


def _is_function(given: Any) -> bool:
    return callable(given) or isinstance(given, str | sympy.Basic)


def _continuous(problem: Problem | DiscreteProblem, name: str) -> Problem:
    continuous = problem if isinstance(problem, Problem) else problem.problem
    if continuous is None:
        raise InputError(
            f"{name} must be an array, because this DiscreteProblem has no domains to evaluate it on."
        )
    return continuous


def _require_shape(
    problem: Problem | DiscreteProblem, shape: tuple[int, ...], name: str, axes: int | slice
) -> None:
    if isinstance(problem, Problem):
        raise InputError(
            f"{name} is an array, which needs cells. Pass solution.discrete or discretize(problem, n) as the "
            f"problem, or give {name} as a formula or a callable."
        )
    wanted = (problem.shape[axes],) if isinstance(axes, int) else problem.shape
    if shape != wanted:
        raise InputError(
            f"{name} must have the shape {wanted}, with one entry for each cell or pair, not {shape}."
        )


def _sampled(field: Field, discrete: DiscreteProblem, side: int, name: str) -> Array:
    assert discrete.points is not None
    values = field.at(discrete.points[side])
    if not np.isfinite(values).all():
        where = np.flatnonzero(~np.isfinite(values))[0]
        raise InputError(
            f"{name} is {values[where]} at {discrete.points[side][where].tolist()}. It must be finite."
        )
    return values


def _pair_function(problem: Problem | DiscreteProblem, given: Any, name: str) -> PairValues:
    continuous = _continuous(problem, name)
    first, second = (
        density.domain.mesh(3 if density.domain.dim <= 3 else 1) for density in (continuous.mu, continuous.nu)
    )

    def renamed(read: Callable[[], Any]) -> Any:
        # Functions of pairs are written like costs, and the reader of costs speaks of "cost".
        try:
            return read()
        except InputError as error:
            raise InputError(
                str(error).replace("cost", name, 1).replace(", or +inf to forbid a pair", "")
            ) from None

    function = renamed(lambda: as_cost(given, (first.centers[:7], second.centers[:7])))

    def rows_of(discrete: DiscreteProblem, rows: Indices) -> Array:
        assert discrete.points is not None
        x, y = discrete.points
        return renamed(lambda: function(x[rows, None], y[None]))

    return rows_of


def potential_field(given: Any, domain: Domain, name: str) -> Field:
    """Read a potential that a user wrote like a density. On a line, β may be written in y."""
    if name == "beta" and domain.dim == 1 and isinstance(given, str | sympy.Basic):
        expr = as_expression(given, ["x", "y"], name)
        if len(expr.free_symbols) > 1:
            raise InputError("beta is a function of one variable. Write it in x or in y, not in both.")
        given = expr.xreplace({symbol: sympy.Symbol("x", real=True) for symbol in expr.free_symbols})
    return as_field(given, domain, name)
