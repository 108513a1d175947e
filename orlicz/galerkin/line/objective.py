"""The objective of (P*) at piecewise polynomial potentials, with the residuals of their plan.

Each side integrates its own sections. The residual is then known as a function, and since it is small, a
relative accuracy that the value would not forgive is enough for the gradient and the upper bound.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import legendre
from scipy import sparse

from orlicz.galerkin.line.line_problem import LineProblem
from orlicz.galerkin.line.probed_quadrature import SpanNodes, integrate, interpolation_error
from orlicz.galerkin.line.rectangles import Rectangles, Strips, active_rectangles
from orlicz.galerkin.line.section_integrals import Sections
from orlicz.galerkin.polynomials import CellPolynomials, in_powers, local
from orlicz.galerkin.rounds import Goal
from orlicz.geometry.grid import cell_of
from orlicz.numerics.arrays import CACHE_BLOCK, Array, Indices
from orlicz.numerics.floats import FEW_EPS, TINY
from orlicz.quadrature.segments import Segments
from orlicz.young.regularizers import finite_origin

_SPARE = 4  # times more accurate than their sum are the parts of an integral, as a few of them dominate
_SLIVER = 1e-3  # of a cell; cuts this close together are one


class Accuracy(NamedTuple):
    """The error to aim at: absolute for the value, and relative for the plan's marginals.

    The kinks in the marginals are no larger than the residual. `rough` says not to cut at them beforehand.
    """

    value: float
    marginals: float
    rough: bool = False


@dataclass(frozen=True, eq=False)
class Cells:
    """The cells of a side, with the `moments` of its marginal and their errors."""

    edges: Array
    moments: Array
    errors: Array
    volumes: Array

    @classmethod
    def of(cls, setting: LineProblem, side: int, edges: Array, degree: int) -> "Cells":
        """Integrate the marginal."""
        moments, errors = setting.moments(side, edges, degree)
        return cls(edges, moments, errors, moments[:, 0] if setting.product else np.diff(edges))

    @property
    def masses(self) -> Array:
        """The mass of each cell."""
        return self.moments[:, 0]


class SideSums(NamedTuple):
    """Integrals over the cells of a side, against the reference measure.

    `conjugate` and `sent` are those of Φ̃* + Φ(0) and of the plan, each with a row for its errors. With r the
    residual less its mean on the cell, `largest` and `squares` bound |r| and the integral of r².
    """

    conjugate: Array
    sent: Array
    gradient: Array
    largest: Array
    squares: Array


@dataclass(frozen=True, eq=False)
class Predual:
    """(P*) at one pair of potentials. Each part is computed on first use."""

    setting: LineProblem
    cells: tuple[Cells, Cells]
    potentials: tuple[CellPolynomials, CellPolynomials]
    accuracy: Accuracy
    goal: Goal

    @cached_property
    def strips(self) -> list[Strips]:
        """Linear bounds on the potentials."""
        return [Strips.of(potential) for potential in self.potentials]

    @cached_property
    def rectangles(self) -> Rectangles:
        """The pairs of cells that may carry mass."""
        return active_rectangles(self.setting, *self.strips)

    @cached_property
    def sums(self) -> list[SideSums]:
        """What the plan sends from the cells of each side."""
        return [self._summed(0, self._rows[0]), self._summed(1, self._integrated(1)[0])]

    @cached_property
    def value(self) -> tuple[float, float]:
        """The objective, and its error from quadrature and rounding."""
        setting, gamma = self.setting, self.setting.problem.gamma
        constant = (
            gamma * finite_origin(setting.problem.phi) * setting.total_volume(0) * setting.total_volume(1)
        )
        (penalty, error), (again, doubt) = (gamma * sums.conjugate.sum(axis=1) for sums in self.sums)
        # Both orders of integration give the last term, so each checks the other's estimate.
        error = max(error, abs(penalty - again) - doubt)
        error += setting.conjugate_error(self.rectangles.high) * abs(penalty)
        value, size = constant - penalty, abs(constant) + abs(penalty)
        for cells, potential in zip(self.cells, self.potentials, strict=True):
            terms = cells.moments * potential.coefficients
            value, size = value + terms.sum(), size + np.abs(terms).sum()
            error += (cells.errors * np.abs(potential.coefficients)).sum()
        return float(value), float(error + (2 * FEW_EPS + 2 * setting.mass_error) * size)

    @cached_property
    def hessian(self) -> sparse.csr_array:
        """The negative Hessian. All its blocks come from the same nodes, which keeps it semidefinite."""
        (nodes, records), degree = self._rows, self.potentials[0].degree
        line, pair, moments = (np.concatenate(part) for part in zip(*records, strict=True))
        lines = nodes.values[-1].astype(np.int64)
        weights, t = np.zeros((2, max(line.max(initial=0), lines.max()) + 1))
        weights[lines] = nodes.weights * self.setting.reference(0, nodes.points) / self.setting.problem.gamma
        t[lines] = local(self.cells[0].edges, nodes.owner, nodes.points)
        used = weights[line] > 0
        line, pair, moments = line[used], pair[used], moments[used]
        (i, j), order = self.rectangles.cells, degree + 1
        n, m = (len(cells.masses) for cells in self.cells)

        def gathered(index: Indices, count: int, values: Array, factors: Array) -> Array:
            return sparse.csc_array((factors, index, np.arange(len(index) + 1)), (count, len(index))) @ values

        powers, basis = np.vander(t, 2 * degree + 1, increasing=True)[line], in_powers(degree)
        rows = gathered(i[pair], n, powers, weights[line] * moments[:, 0])
        columns = gathered(j[pair], m, moments, weights[line])
        mixed = [
            gathered(pair, len(i), moments[:, :order], weights[line] * powers[:, k]) for k in range(order)
        ]
        own = np.vstack([rows, columns])[:, np.add.outer(range(order), range(order))]
        cross, cells = basis @ np.stack(mixed, axis=1) @ basis.T, np.arange(n + m)
        entries = np.concatenate([basis @ own @ basis.T, cross, cross.transpose(0, 2, 1)])
        places = np.array([np.r_[cells, i, n + j], np.r_[cells, n + j, i]])[..., None] * order
        places = places + np.indices((order, order)).reshape(2, 1, -1)
        return sparse.csr_array((entries.ravel(), tuple(places.reshape(2, -1))), shape=((n + m) * order,) * 2)

    @cached_property
    def _rows(self) -> tuple[SpanNodes, list[tuple[Indices, Indices, Array]]]:
        return self._integrated(0)

    def _panels(self, side: int) -> Segments:
        """Cut the cells where the cuts of their sections pass from one cell of the other side to the next."""
        edges, other = self.cells[side].edges, self.cells[1 - side].edges
        panels = Segments(np.arange(len(edges) - 1), edges[:-1], edges[1:], 0 * edges[1:])
        if self.accuracy.rough:
            return panels
        whole = Segments(np.arange(len(other) - 1), other[:-1], other[1:], 0 * other[1:])
        ends = whole.sample_points(np.array([0.0, 1.0])).ravel()
        across = Sections(
            self.setting, self.potentials, self.rectangles, 1 - side, whole.line.repeat(2), ends
        )
        cuts = np.setdiff1d(across.segments().a, edges)
        cells = cell_of(edges, cuts)
        room = np.minimum(cuts - np.maximum(np.r_[-np.inf, cuts[:-1]], edges[cells]), edges[cells + 1] - cuts)
        kept = room > _SLIVER * np.diff(edges)[cells]
        return panels.cut(cells[kept], cuts[kept])[0]

    def _integrated(self, side: int) -> tuple[SpanNodes, list[tuple[Indices, Indices, Array]]]:
        """Integrate over the sections of a side. The owners of the nodes are cells.

        Their values are the two integrals of a section times the reference density, the second without it,
        its error, and the section's number. On side 0 the moments for the Hessian are recorded by number.
        """
        setting, panels, records, count = self.setting, self._panels(side), [], 0
        budget, share = self.accuracy.value / setting.problem.gamma, self.accuracy.marginals
        allowed = np.full(len(panels.line), budget / (_SPARE + len(panels.line) / 2))
        densities = self.cells[side].volumes / np.diff(self.cells[side].edges)
        volumes = densities[panels.line] * (panels.b - panels.a) + TINY
        rtol, degree = np.array([0, share / _SPARE]), self.potentials[0].degree

        def integrand(owner: Indices, x: Array) -> tuple[Array, Array]:
            nonlocal count
            self.goal.require_time()
            cells = panels.line[owner].repeat(x.shape[1])
            sections = Sections(setting, self.potentials, self.rectangles, side, cells, x.ravel())
            mean = (allowed[owner] / volumes[owner]).repeat(x.shape[1])
            atol = np.array([mean / _SPARE, share * setting.relative(side, x.ravel()) / (2 * _SPARE) + TINY])
            moments = None if side else np.zeros((2 * degree + 1, len(sections.crossed.line))).T
            sums, errors = (part.reshape(2, *x.shape) for part in sections.integrals(atol, rtol / 2, moments))
            if moments is not None:
                records.append((count + sections.crossed.line, sections.crossed.pair, moments))
            numbers, count = count + np.arange(x.size).reshape(x.shape), count + x.size
            weight = setting.reference(side, x)
            return np.array([*(sums * weight), sums[1], errors[1], numbers]), errors * weight

        atol = np.array([allowed, share * self.cells[side].masses[panels.line] / _SPARE + TINY])
        crossed = np.bincount(self.rectangles.cells[side], minlength=1).mean() + 1
        nodes = SpanNodes.joined(list(integrate(integrand, panels, atol, rtol, int(CACHE_BLOCK / crossed))))
        return nodes._replace(owner=panels.line[nodes.owner]), records

    def _summed(self, side: int, nodes: SpanNodes) -> SideSums:
        setting, cells, degree = self.setting, self.cells[side], self.potentials[0].degree
        count, (*integrands, sent, doubt, _) = len(cells.masses), nodes.values

        def by_cell(values: Array) -> Any:
            return np.bincount(nodes.owner, values, count)

        conjugate, total = (
            np.array([by_cell((values * nodes.weights).sum(axis=1)), by_cell(errors)])
            for values, errors in zip(integrands, nodes.errors, strict=True)
        )
        basis = legendre.legvander(local(cells.edges, nodes.owner, nodes.points), degree)
        projected = np.einsum("kq,kqd->dk", integrands[1] * nodes.weights, basis)
        gradient = cells.moments - np.column_stack([by_cell(column) for column in projected])
        volumes, relative = cells.volumes + TINY, setting.relative(side, nodes.points)
        reference = setting.reference(side, nodes.points)
        # A feature of the marginal that these nodes miss shows in its mass.
        missed = np.abs(by_cell((nodes.weights * reference * relative).sum(axis=1)) - cells.masses)
        residual = relative - sent - (gradient[:, 0] / volumes)[nodes.owner, None]
        between = interpolation_error(residual, nodes.weights)[0] / (nodes.weights.sum(axis=1) + TINY)
        doubt = doubt + (between + ((missed + total[1] + cells.errors[:, 0]) / volumes)[nodes.owner])[:, None]
        sizes, weights, largest = np.abs(residual) + doubt, nodes.weights.copy(), np.zeros(count)
        weights[:, [0, -1]] = weights[:, [1, -2]] / 2
        np.maximum.at(largest, nodes.owner, sizes.max(axis=1))
        return SideSums(
            conjugate, total, gradient, largest, by_cell((sizes**2 * weights * reference).sum(axis=1))
        )
