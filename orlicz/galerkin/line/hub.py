"""Mass that the rectangles cannot place, and what it costs to place it anyway.

The *hub* H is a plan of mass 1 and bounded density, with the marginals f and g. If a plan lacks e₁ and e₂ of
its marginals, each of mass ε, then adding e₁⊗g + f⊗e₂ − εH makes it exact. On a cell that was given up that
is all of the plan. Elsewhere it adds to a density t, and Φ(t + d) − Φ(t) ≤ d φ(t + d).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from orlicz.galerkin.line.cell_graph import CellGraph
from orlicz.galerkin.line.rectangles import cost_range
from orlicz.numerics.arrays import Array, Indices, Mask, lattice
from orlicz.numerics.floats import TINY
from orlicz.numerics.intervals import Intervals
from orlicz.young.regularizers import finite_origin

_BOXES = 16  # along a side, on which the cost is enclosed
_RTOL = 1e-3  # of the penalty on the cells given up, which need only be bounded


@dataclass(frozen=True, eq=False)
class Hub:
    """The hub within the `room` of each rectangle. `labels` number the parts that rooms connect."""

    graph: CellGraph
    room: Array
    labels: Indices

    @cached_property
    def kept(self) -> Mask:
        """The cells that were not given up."""
        return self.graph.by_cell(self.room) > 0

    @cached_property
    def _needed(self) -> bool:
        masses = self.graph.masses
        return len(set(self.labels[masses > 0])) > 1 or bool(self.graph.sent[0, masses == 0].any())

    @cached_property
    def leaks(self) -> Array:
        """A bound on the plan's mass on each rectangle between two parts."""
        graph = self.graph
        most = np.fmin(graph.high * graph.areas, graph.sent.sum(axis=0)[graph.ends].min(axis=0))
        return most * (np.not_equal(*self.labels[graph.ends]) & self._needed)

    @cached_property
    def imbalances(self) -> Array:
        """For each part, a bound on how much more its rows lack than its columns, or the reverse."""
        graph, setting = self.graph, self.graph.objective.setting
        faint = setting.jet(np.array([setting.faint]))[1] * setting.total_volume(0) * setting.total_volume(1)
        apart = np.abs(np.bincount(self.labels, np.where(graph.rows, graph.masses, -graph.masses))) + faint
        bounds = apart + np.bincount(self.labels, graph.mass_errors + graph.by_cell(self.leaks))
        return bounds * ((np.bincount(self.labels, self.kept) > 0) & self._needed)

    @cached_property
    def _density(self) -> Array:
        """A multiple of the hub: the room, cut off at its mean."""
        return np.minimum(self.room, np.average(self.room, weights=self.room * self.graph.areas))

    @property
    def taken(self) -> float:
        """The share of the room that εH takes at most."""
        rerouted = self.graph.masses[~self.kept].sum() + self.leaks.sum() + self.imbalances.sum()
        return float(rerouted / (self._density @ self.graph.areas))

    @property
    def culprits(self) -> Array:
        """The rerouted mass by cell. What leaks from a cell that was given up is not its partner's fault."""
        kept = self.kept[self.graph.ends]
        return self.graph.masses * ~self.kept + self.graph.by_cell(self.leaks * (kept <= kept[::-1]))

    def cost(self, roots: Indices) -> tuple[Array, float]:
        """Bound γ ∫ B on each cell given up, and what is added on the rest. The imbalances lie at `roots`."""
        graph, kept, objective = self.graph, self.kept, self.graph.objective
        if not self._needed:
            return 0 * graph.masses, 0.0
        problem, rows, partners = objective.setting.problem, graph.rows, graph.ends[::-1]
        marginals = graph.by_cell(self._density * graph.areas) / (self._density @ graph.areas)
        densest = [float((marginals / (graph.volumes + TINY))[side].max()) for side in (~rows, rows)]
        lowest = np.concatenate([strips.values.lo for strips in objective.strips])
        slack = (
            self._dearest() - lowest - np.where(rows, lowest[kept & ~rows].min(), lowest[kept & rows].min())
        )
        conjugate = np.concatenate([sums.conjugate.sum(axis=0) for sums in objective.sums])
        dropped = problem.gamma * (conjugate + np.concatenate([self._alone(k, densest[k]) for k in (0, 1)]))
        dropped += np.where(graph.masses > 0, graph.masses * slack, 0)
        # What each kept cell lacks: its mass, and its largest density.
        stranded = np.zeros(len(rows))
        stranded[roots] = self.imbalances[self.labels[roots]]
        lacking = graph.by_cell(self.leaks * ~kept[partners]) + stranded
        peaks = graph.by_cell(np.where(kept[partners], 0, graph.high * graph.volumes[partners]))
        added = max((peaks + stranded / graph.volumes)[kept].max() * sum(densest), self._density.max())
        base, slopes = problem.phi.derivative(added), problem.phi.derivative(graph.high + self.room + added)
        steeper = graph.by_cell(np.where(kept[partners], (slopes - base) * marginals[partners], 0))
        prices = np.maximum(problem.gamma * (base + steeper) + slack, 0)
        return np.where(kept | (graph.volumes == 0), 0, dropped), float(
            (lacking * prices)[kept & (lacking > 0)].sum()
        )

    def _dearest(self) -> float:
        cells, boxes = self.graph.objective.cells, []
        for side, k in zip(cells, lattice(_BOXES, 2).T, strict=True):
            edges = np.linspace(side.edges[0], side.edges[-1], _BOXES + 1)
            boxes.append(Intervals(edges[k], edges[k + 1]))
        return float(np.max(cost_range(self.graph.objective.setting, boxes)[0].hi))

    def _alone(self, side: int, densest: float) -> Array:
        """Bound ∫∫ Φ(μ(x) g(y)) − Φ(0) on the cells given up. By convexity the densest g is the worst."""
        setting, cells = self.graph.objective.setting, self.graph.objective.cells[side]
        phi, lost = setting.problem.phi, ~self.kept[self.graph.rows != side]
        if not cells.volumes[lost].any() or phi.evaluator.origin == np.inf:
            return np.where(lost, np.inf, 0)

        def penalty(points: Array, _: Array, cell: Indices) -> Array:
            values, x = np.zeros(len(cell)), points[lost[cell], 0]
            rise = phi(densest * setting.relative(side, x)) - finite_origin(phi)
            values[lost[cell]] = np.maximum(rise, 0) * setting.reference(side, x) / densest
            return values[:, None]

        return np.add(
            *setting.density(side).integrate_cells(setting.grid(side, cells.edges), penalty, _RTOL)
        )[:, 0]
