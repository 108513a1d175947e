"""Integrals of the conjugate and the plan along sections: lines on which x, or y, is fixed.

A section is cut at the other side's cells, where the cost is rough, and where s passes a level at which the
conjugate is, such as the edge of the support. What remains is smooth up to its ends.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from orlicz.galerkin.line.line_problem import LineProblem
from orlicz.galerkin.line.probed_quadrature import SpanNodes, integrate
from orlicz.galerkin.line.rectangles import Rectangles
from orlicz.galerkin.polynomials import CellPolynomials, local
from orlicz.geometry.points import join_coordinates
from orlicz.numerics.arrays import Array, Indices, Mask
from orlicz.numerics.floats import EPS, SQUARABLE
from orlicz.quadrature.segments import Segments
from orlicz.quadrature.switches import bracketed_roots, crossings

_SAMPLES = np.linspace(0, 1, 9)  # of a segment, in the search for roots
_ZOOMS = 8  # on a near tangency; each leaves 1/64 of the doubt
_SHARP = 1e-10  # of a step, to which a root is found; the probes of the quadrature see what that leaves
_ROUNDING = 2 * EPS  # of α⊕β − c, relative to the sum of the three sizes


class Crossed(NamedTuple):
    """For each rectangle that a section meets: the section, the rectangle and the other side's cell."""

    line: Indices
    pair: Indices
    cell: Indices


@dataclass(frozen=True, eq=False)
class Sections:
    """The sections through the points `x` of `side`, which lie in `cells`."""

    setting: LineProblem
    potentials: tuple[CellPolynomials, CellPolynomials]
    rectangles: Rectangles
    side: int
    cells: Indices
    x: Array

    @cached_property
    def crossed(self) -> Crossed:
        """The rectangles on the way. The `line` of a segment counts these."""
        own = self.rectangles.cells[self.side]
        order = np.argsort(own, kind="stable")
        first, last = (np.searchsorted(own[order], self.cells, side) for side in ("left", "right"))
        line = np.repeat(np.arange(len(self.x)), last - first)
        pair = order[np.arange(len(line)) + (last - np.cumsum(last - first))[line]]
        return Crossed(line, pair, self.rectangles.cells[1 - self.side][pair])

    @cached_property
    def _heights(self) -> Array:
        own = self.potentials[self.side]
        return own.on_cells(self.cells, local(own.edges[0], self.cells, self.x[:, None]))

    def _terms(self, which: Indices, y: Array) -> tuple[Array, Array, Array]:
        other, line, cell = self.potentials[1 - self.side], self.crossed.line[which], self.crossed.cell[which]
        cost = self.setting.cost(self.side, self.x[line, None], y)
        return self._heights[line], other.on_cells(cell, local(other.edges[0], cell, y)), cost

    def _above(self, level: float, which: Indices, y: Array) -> Array:
        own, other, cost = self._terms(which, y)
        return np.clip(own - self.setting.problem.gamma * level + other - cost, -SQUARABLE, SQUARABLE)

    def segments(self) -> Segments:
        """Return the smooth pieces of all sections."""
        (edges,), (line, pair, cell) = self.potentials[1 - self.side].edges, self.crossed
        switches = self.setting.cost_features.switches
        # A switch such as x − y − 1/2 is rounded like the largest of its terms.
        grain = bool(switches) * EPS * max(np.abs(p.edges[0]).max() for p in self.potentials)
        segments = Segments(np.arange(len(line)), edges[cell], edges[cell + 1], np.full(len(line), grain))

        def place(which: Indices, y: Array) -> Array:
            return join_coordinates([self.x[line[which], None], y][:: 1 - 2 * self.side])

        for switch in switches:
            samples = switch.at(place(segments.line, segments.sample_points(_SAMPLES)))
            near = np.flatnonzero(switch.is_near(samples))
            owner, places = crossings(switch, place, segments.take(near))
            segments = segments.cut(near[owner], places)[0]
        sharp = 0 if self.setting.problem.cost.formula is None else _SHARP  # a callable may jump there
        for level in self.setting.levels:
            passed: Mask = (self.rectangles.low <= level) & (level <= self.rectangles.high)
            near = np.flatnonzero(passed[pair[segments.line]])
            owner, places = _roots(partial(self._above, level), segments.take(near), sharp)
            segments = segments.cut(near[owner], places)[0]
        return segments

    def integrals(self, atol: Array, rtol: Array, moments: Array | None) -> tuple[Array, Array]:
        """Return the integrals (2, lines) of Φ̃* + Φ(0) and of the plan, and their errors.

        `atol` and `rtol` are as in `integrate`, by line. `moments` has a row for each of `crossed`, and gets
        the integrals of the conjugate's second derivative times 1, t, t², ... for the local coordinate t.
        """
        setting, gamma, segments = self.setting, self.setting.problem.gamma, self.segments()
        if (threshold := setting.problem.phi.evaluator.threshold) > -np.inf:
            middles = (segments.a + segments.b)[:, None] / 2
            segments = segments.take(~(self._above(threshold, segments.line, middles)[:, 0] <= 0))

        def integrand(owner: Indices, y: Array) -> tuple[Array, Array]:
            own, other, cost = self._terms(segments.line[owner], y)
            values = np.array(setting.jet((own + other - cost).T / gamma)).swapaxes(1, 2)
            if setting.product:
                values *= setting.reference(1 - self.side, y)
            sizes = np.abs(own) + np.abs(other) + np.minimum(np.abs(cost), SQUARABLE)
            return values, values[1:] * (sizes * (_ROUNDING / gamma))

        lines, count = self.crossed.line[segments.line], len(self.x)
        sums = np.zeros((4, count))
        for nodes in integrate(integrand, segments, atol[:, lines], rtol):
            parts = [*np.einsum("ckq,kq->ck", nodes.values[:2], nodes.weights), *nodes.errors]
            sums += [np.bincount(lines[nodes.owner], part, count) for part in parts]
            if moments is not None:
                self._add_moments(moments, segments.line[nodes.owner], nodes)
        left_out = np.abs(setting.jet(np.array([setting.faint]))[:2]) * setting.total_volume(1 - self.side)
        return sums[:2], sums[2:] + (left_out if setting.faint > threshold else 0)

    def _add_moments(self, moments: Array, which: Indices, nodes: SpanNodes) -> None:
        t = local(self.potentials[1 - self.side].edges[0], self.crossed.cell[which], nodes.points[:, 1:-1]).T
        terms = np.ascontiguousarray((nodes.values[2, :, 1:-1] * nodes.weights[:, 1:-1]).T)
        t = np.ascontiguousarray(t)
        for column in moments.T:
            np.add.at(column, which, terms.sum(axis=0))
            terms *= t


def _roots(f: Callable[[Indices, Array], Array], segments: Segments, sharp: float) -> tuple[Indices, Array]:
    """Return the segments and places, to `sharp` steps, at which a smooth `f` of lines changes sign.

    Between two samples f departs from its chord by about an eighth of a second difference. A step that is
    neither clear of 0 nor monotone by four times that margin is sampled anew.
    """
    owner, found = np.arange(len(segments.a)), []
    for zooms in range(_ZOOMS, -1, -1):
        t = np.asfortranarray(segments.sample_points(_SAMPLES))
        values = f(segments.line, t)
        before, after = values[:, :-1], values[:, 1:]
        bend, changes = np.abs(np.diff(values, 2)).max(axis=1, keepdims=True), (before > 0) != (after > 0)
        close = changes | (np.minimum(np.abs(before), np.abs(after)) < bend / 2)
        # Where most steps are in doubt after a zoom, that is rounding or a jump.
        doubt = close & (np.abs(after - before) < 2 * bend) & (zooms > 0)
        doubt &= (doubt.sum(axis=1, keepdims=True) <= 4) | (zooms == _ZOOMS)
        i, k = np.nonzero(changes & ~doubt)
        finest = segments.take(i).blur(np.abs(t[i, k]) + np.abs(t[i, k + 1])) + sharp * (
            t[i, k + 1] - t[i, k]
        )
        found.append((owner[i], segments.line[i], t[i, k], t[i, k + 1], before[i, k], after[i, k], finest))
        i, k = np.nonzero(doubt)
        owner, segments = owner[i], segments.take(i)._replace(a=t[i, k], b=t[i, k + 1])
        if not len(owner):
            break
    owner, lines, *ends = map(np.concatenate, zip(*found, strict=True))
    return owner, bracketed_roots(lambda i, y: f(lines[i], y[:, None])[:, 0], *ends)
