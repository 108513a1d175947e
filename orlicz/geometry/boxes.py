"""Intervals and boxes, with uniform, graded or given cell edges."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from orlicz.arguments import finite_array, finite_number
from orlicz.errors import InputError
from orlicz.geometry.domain import Domain, require_resolvable
from orlicz.geometry.grid import Grid
from orlicz.numerics.arrays import Array, Mask, read_only
from orlicz.numerics.floats import EPS


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Box(Domain):
    r"""The box :math:`[a_1, b_1] \times \dots \times [a_d, b_d]`, in any dimension.

    Its mesh for `n` has `n` cells along each axis, all equal unless `edges` or `grading` is given.

    Parameters
    ----------
    bounds : sequence of pairs
        The ends ``(a, b)`` of each axis.
    edges : sequence, optional
        For each axis, increasing cell edges from a to b, or None. With m given cells, ``n = m`` uses
        exactly these, a larger `n` subdivides them, and a smaller one merges neighbours.
    grading : float or one per axis, optional
        An exponent :math:`g \ge 1`. Edge number k from the point `toward` lies at a distance
        proportional to :math:`k^g`.
    toward : point, optional
        Where graded cells are smallest. The default is the lower corner.

    Examples
    --------
    >>> import orlicz
    >>> box = orlicz.Box([(0, 1), (0, 2)])
    >>> box.volume, box.mesh(8).size
    (2.0, 64)
    """

    bounds: Array
    volume: float
    edges: tuple[Array | None, ...]
    grading: Array
    toward: Array

    def __init__(
        self,
        bounds: ArrayLike,
        *,
        edges: Sequence[ArrayLike | None] | None = None,
        grading: ArrayLike | None = None,
        toward: ArrayLike | None = None,
    ) -> None:
        ends = _checked_bounds(bounds)
        volume = math.prod(float(b) - float(a) for a, b in ends)
        require_resolvable(ends, volume, "bounds")
        given = _checked_edges(edges, ends)
        exponents = _per_axis(1 if grading is None else grading, len(ends), "grading")
        focus = ends[:, 0] if toward is None else _per_axis(toward, len(ends), "toward")
        if exponents.min() < 1:
            raise InputError(
                f"grading must be at least 1, not {exponents.min():g}. Move the small cells with toward=."
            )
        if toward is not None and grading is None:
            raise InputError("toward says where graded cells are smallest. Give grading too, such as 2.")
        if np.any((focus < ends[:, 0]) | (focus > ends[:, 1])):
            raise InputError(f"toward must lie in the domain, and {focus.tolist()} does not.")
        if any(e is not None and g != 1 for e, g in zip(given, exponents, strict=True)):
            raise InputError("edges and grading both place the cells of one axis. Give only one of them.")
        vars(self).update(bounds=ends, volume=volume, edges=given, grading=exponents, toward=focus)

    @property
    def label(self) -> str:
        """A short description."""
        return " × ".join(f"[{a:g}, {b:g}]" for a, b in self.bounds)

    @property
    def recipe(self) -> dict[str, Any]:
        """Plain values from which the domain can be rebuilt."""
        recipe: dict[str, Any] = {"kind": "box", "bounds": self.bounds.tolist()}
        if any(edges is not None for edges in self.edges):
            recipe["edges"] = [None if edges is None else edges.tolist() for edges in self.edges]
        if self.grading.max() > 1:
            recipe |= {"grading": self.grading.tolist(), "toward": self.toward.tolist()}
        return recipe

    def axis_edges(self, axis: int, n: int) -> Array:
        """Return the edges of `n` cells along one axis."""
        (a, b), given, exponent = self.bounds[axis], self.edges[axis], self.grading[axis]
        if given is not None:
            edges = _resampled(given, n)
        elif exponent > 1:
            edges = _graded(a, b, self.toward[axis], exponent, n)
        else:
            edges = a + (b - a) * (np.arange(n + 1) / n)
        edges[0], edges[-1] = a, b
        if np.any(np.diff(edges) <= 4 * EPS * np.abs(edges[1:])):
            raise InputError(
                f"n = {n} gives cells of {self.label} too thin for floats. Lower n or the grading."
            )
        return read_only(edges)

    def _contains(self, points: Array) -> Mask:
        inside = np.ones(points.shape[:-1], dtype=bool)
        for k, (a, b) in enumerate(self.bounds):
            inside &= (points[..., k] >= a) & (points[..., k] <= b)
        return inside

    def _mesh(self, n: int) -> Grid:
        return Grid(self, n, tuple(self.axis_edges(k, n) for k in range(self.dim)))


class Interval(Box):
    """The interval [a, b].

    Parameters
    ----------
    a, b : float
        The ends, with ``a < b``.
    edges : array, optional
        Increasing cell edges from `a` to `b`. See `Box`.
    grading, toward : float, optional
        An exponent of at least 1, and the point where cells are smallest, by default `a`. See `Box`.

    Examples
    --------
    >>> import orlicz
    >>> orlicz.Interval(0, 1, grading=2).mesh(4).edges[0].tolist()
    [0.0, 0.0625, 0.25, 0.5625, 1.0]
    """

    def __init__(
        self,
        a: float,
        b: float,
        *,
        edges: ArrayLike | None = None,
        grading: float | None = None,
        toward: float | None = None,
    ) -> None:
        a, b = finite_number(a, "The end a of an Interval"), finite_number(b, "The end b of an Interval")
        if a >= b:
            raise InputError(f"An Interval needs a < b, not a = {a:g} and b = {b:g}.")
        super().__init__([(a, b)], edges=[edges], grading=grading, toward=toward)

    @property
    def a(self) -> float:
        """The lower end."""
        return float(self.bounds[0, 0])

    @property
    def b(self) -> float:
        """The upper end."""
        return float(self.bounds[0, 1])


def box_of_pairs(first: Domain, second: Domain) -> Box:
    """Return the least box that holds all pairs of a point of `first` and one of `second`."""
    return Box(np.vstack([first.bounds, second.bounds]))


def _checked_bounds(bounds: ArrayLike) -> Array:
    ends = finite_array(bounds, "bounds")
    if ends.ndim != 2 or ends.shape[1] != 2 or not len(ends):
        raise InputError(
            f"bounds must hold a pair (a, b) for each axis, as in [(0, 1), (0, 2)], not shape {ends.shape}."
        )
    for k, (a, b) in enumerate(ends):
        if a >= b:
            raise InputError(
                f"bounds[{k}] is ({a:g}, {b:g}). Give the lower and upper end of each axis, not corners."
            )
    return ends


def _per_axis(values: ArrayLike, dim: int, name: str) -> Array:
    array = finite_array(values, name)
    if array.shape not in ((), (dim,)):
        raise InputError(
            f"{name} must be one number, or one for each of {dim} axes, not shape {array.shape}."
        )
    return read_only(np.broadcast_to(array, dim).copy())


def _checked_edges(edges: Any, ends: Array) -> tuple[Array | None, ...]:
    if edges is None:
        return (None,) * len(ends)
    if not hasattr(edges, "__len__") or len(edges) != len(ends):
        raise InputError(f"edges must hold one array, or None, for each of the {len(ends)} axes.")
    return tuple(None if e is None else _checked_axis(e, a, b) for e, (a, b) in zip(edges, ends, strict=True))


def _checked_axis(given: ArrayLike, a: float, b: float) -> Array:
    edges = finite_array(given, "edges").copy()
    if edges.ndim != 1 or len(edges) < 2:
        raise InputError(f"edges must list at least two numbers for an axis, not shape {edges.shape}.")
    if max(abs(edges[0] - a), abs(edges[-1] - b)) > 1e-12 * (b - a):
        raise InputError(
            f"edges must run from {a:.15g} to {b:.15g}, the ends of their axis, "
            f"not from {edges[0]:.15g} to {edges[-1]:.15g}."
        )
    edges[0], edges[-1] = a, b
    if np.any(np.diff(edges) <= 0):
        k = int(np.argmax(np.diff(edges) <= 0))
        raise InputError(f"edges must increase, but {edges[k]:g} is followed by {edges[k + 1]:g}.")
    return read_only(edges)


def _resampled(edges: Array, n: int) -> Array:
    """Return `n` cells that keep all the given edges, or as many of them as fit."""
    m = len(edges) - 1
    if n <= m:
        return edges[np.arange(n + 1) * m // n]
    return np.interp(np.arange(n + 1), np.arange(m + 1) * n // m, edges)


def _graded(a: float, b: float, focus: float, exponent: float, n: int) -> Array:
    # This split of the cells makes those on the two sides of the focus shrink at the same pace.
    left, right = (focus - a) ** (1 / exponent), (b - focus) ** (1 / exponent)
    below = round(n * left / (left + right))
    if a < focus < b and n > 1:
        below = min(max(below, 1), n - 1)
    before = focus - (focus - a) * np.linspace(1, 0, below + 1)[:-1] ** exponent
    return np.r_[before, focus + (b - focus) * np.linspace(0, 1, n - below + 1) ** exponent]
