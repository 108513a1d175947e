"""Cells on which the checker can bound a density closely, and cells that it is to set aside.

A cell is kept if the density is analytic and positive on it, and near its interpolant. Round a jump, a kink,
a zero or a pole no cell is. There the cells are halved until it costs little to give up their mass.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from orlicz.checker.arithmetic import Range, around, enclose
from orlicz.checker.certificate import MOST_CELLS
from orlicz.checker.discs import DILATIONS, Analytic, on_discs
from orlicz.checker.evaluation import derivative, evaluate, range_of
from orlicz.checker.expressions import Expression, parse
from orlicz.checker.gauss_rule import ORDER, errors_of
from orlicz.galerkin.polynomials import composite_rule
from orlicz.geometry.grid import cell_of
from orlicz.numerics.arrays import Array, Mask
from orlicz.numerics.floats import EPS

_THINNEST = 32 * EPS  # of its distance from 0; a thinner cell is not halved, as rounding would blur it
_SCALE_AT_ZERO = 1e-3  # of the domain; a jump near 0 is found no more closely than one at this distance
_BLURRED = 1e7 * EPS  # of its distance from 0; the local coordinate of a thinner cell has under 7 digits
_NEAREST_TO_ZERO = 1e-50  # of the domain; the 700 cells that lead there are as many as the search can take
_DISTINCT = 1e-9  # of the domain; a cell that is thinner without need would be set aside at a loss
_SPREAD = 3.0  # the ratio of a density's extremes on a kept cell, beyond which the bounds get loose
_ROUGHEST = 0.01  # relative error of its interpolant; the checker needs the residual well below 1
_BESIDE_POLE = 1e-6  # of the domain; on a wider cell an unbounded enclosure is more often an overestimate
_POLE = 10.0  # the checker's bound on the mass beside a pole, over what Gauss's rule finds there


@dataclass(frozen=True, eq=False)
class DensityCells:
    """The cells between `edges` for the density of a `statement`, in its `name`d variable."""

    statement: dict[str, Any]
    name: str
    edges: Array
    kept: Mask

    @classmethod
    def between(cls, statement: dict[str, Any], name: str, points: Array, rough: Array) -> "DensityCells":
        """Return cells that end at the pixels and `points`, with a thin one round each `rough` point."""
        pixels = np.array([float(Fraction(edge)) for edge in statement["edges"]])
        cells = cls(statement, name, pixels, np.zeros(len(pixels) - 1, dtype=bool))
        width = _THINNEST * np.maximum(np.abs(rough), _SCALE_AT_ZERO * np.ptp(pixels))
        own = np.abs(rough[:, None] - pixels).min(axis=1) > width  # a pixel's edge is exact already
        rough, width = rough[own], width[own]
        return cells.cut(np.r_[rough - width / 2, rough + width / 2]).with_points(points)

    def with_points(self, points: Array) -> "DensityCells":
        """Return the cells cut at those points that do not nearly repeat an edge."""
        distances = np.abs(points[:, None] - self.edges).min(axis=1)
        return self.cut(points[distances > _DISTINCT * np.ptp(self.edges)])

    def cut(self, points: Array) -> "DensityCells":
        """Return finer cells. A part of a cell that is set aside is set aside too."""
        edges = np.union1d(self.edges, points[(points > self.edges[0]) & (points < self.edges[-1])])
        return DensityCells(self.statement, self.name, edges, self.kept[cell_of(self.edges, edges[:-1])])

    def halved(self, marked: Mask) -> "DensityCells":
        """Return the cells with the marked ones halved, as far as floats and the checker allow."""
        room = max(MOST_CELLS - len(marked), 0)
        return self.cut((self.edges[:-1] + self.widths / 2)[marked & self.divisible][:room])

    @property
    def widths(self) -> Array:
        """The lengths of the cells."""
        return np.diff(self.edges)

    @property
    def divisible(self) -> Mask:
        """Whether each cell may be halved."""
        thinnest = _THINNEST * np.maximum(np.abs(self.edges[:-1]), np.abs(self.edges[1:]))
        return self.widths > np.maximum(thinnest, _NEAREST_TO_ZERO * np.ptp(self.edges))

    @property
    def blurred(self) -> Mask:
        """Whether each cell is so thin that the rounding of its nodes spoils polynomials of a high degree."""
        return self.widths < _BLURRED * np.abs(self.edges[1:])

    @cached_property
    def formula(self) -> Expression:
        """The density, but for the heights of its pixels."""
        return parse("max(f, 0)", f=parse(self.statement["formula"], **{self.name: parse("x", "x")}))

    @cached_property
    def heights(self) -> Array:
        """The factor of the formula on each cell."""
        pixels, heights = ([float(Fraction(k)) for k in self.statement[key]] for key in ("edges", "heights"))
        return np.array(heights)[cell_of(np.array(pixels), self.edges[:-1])]

    def values(self, x: Array, cells: Any) -> Array:
        """Return the density, not normalized, at points `x` of `cells`."""
        return range_of(self.formula, x=enclose(x)).middle * self.heights[cells]

    @cached_property
    def masses(self) -> Array:
        """The mass of each cell by Gauss's rule, which is accurate if the cell is kept."""
        nodes, weights = composite_rule(self.edges, ORDER)
        values = self.values(nodes, np.arange(len(nodes))[:, None])
        return np.sum(values * weights, axis=1, where=np.isfinite(values))  # a node may round onto a pole

    @cached_property
    def kept_mass(self) -> float:
        """The mass of the kept cells."""
        return float(self.masses[self.kept].sum())

    @cached_property
    def bounds(self) -> Range:
        """The range of the density on each cell, as the checker will find it."""
        slope = range_of(derivative(self.formula, "x"), x=self._box)
        by_slope = range_of(self.formula, x=enclose(self._box.middle)) + slope * around(0, self._box.radius)
        return self._on_discs.values.meet(by_slope) * self.heights

    @cached_property
    def errors(self) -> tuple[Array, Array]:
        """The checker's bounds on the errors of the density's interpolant, and of its weighted mean."""
        # A potential changes by about its own size across the domain.
        potential = Analytic(enclose(1), DILATIONS * self.widths / np.ptp(self.edges))
        weighted = on_discs(Expression("_multiply"), self._on_discs, potential)
        return errors_of(self._on_discs)[1] * self.heights, errors_of(weighted)[0] * self.heights

    @cached_property
    def _box(self) -> Range:
        # The checker finds a point from its cell's centre and radius, which takes a few roundings.
        margin = 4 * EPS * np.maximum(np.abs(self.edges[:-1]), np.abs(self.edges[1:]))
        return Range(self.edges[:-1] - margin, self.edges[1:] + margin)

    @cached_property
    def _on_discs(self) -> Analytic:
        x = Analytic(self._box, DILATIONS * self._box.radius)
        (found,) = evaluate([self.formula], {"x": x}, on_discs)
        # The zeros give a constant an entry for each cell.
        return Analytic(found.values + 0 * self.widths, found.variation + 0 * DILATIONS * self.widths)

    def edge_texts(self) -> list[str]:
        """Return the edges for a certificate. Those of the pixels keep their exact values."""
        exact = {float(Fraction(edge)): edge for edge in self.statement["edges"]}
        return [exact.get(edge, repr(edge)) for edge in self.edges.tolist()]


def resolved(cells: DensityCells, accuracy: float, price: Callable[[Array], Array]) -> DensityCells:
    """Halve cells until each is fit to be kept, or cheap to set aside. What was kept before stays so.

    `accuracy` is the share of the mass that may be misplaced on a cell. `price` takes densities, as multiples
    of the mean, and says by how much more than usual their mass counts if it is set aside.
    """
    length = np.ptp(cells.edges)
    while True:
        bounds, widths, (between_nodes, of_mean) = cells.bounds, cells.widths, cells.errors
        residuals = between_nodes / bounds.lo
        usable = (bounds.lo > 0) & (bounds.hi <= _SPREAD * bounds.lo) & (residuals < _ROUGHEST)
        mass = np.where(usable, cells.masses, bounds.lo * widths).sum()
        # A residual enters the gap with its square, and an error of the mass with its first power.
        fit = usable & (np.maximum(residuals**2 * cells.masses, of_mean * widths) < accuracy * mass)

        beside_pole = (bounds.hi == np.inf) & (widths < _BESIDE_POLE * length)
        largest = np.where(beside_pole, _POLE * cells.masses / widths, bounds.hi)
        cheap = largest * widths * price(largest * length / mass) < accuracy * mass

        finer = cells.halved(~fit & (cells.kept | ~cheap))
        if len(finer.edges) == len(cells.edges):
            return replace(cells, kept=usable & (cells.kept | ~cheap))
        cells = finer
