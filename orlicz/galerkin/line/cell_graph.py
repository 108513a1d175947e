"""The cells of both sides as the nodes of one graph, whose edges are the rectangles that may carry mass."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from orlicz.galerkin.line.objective import Predual
from orlicz.numerics.arrays import Array, Indices, Mask
from orlicz.numerics.floats import FEW_EPS


@dataclass(frozen=True, eq=False)
class CellGraph:
    """The cells of μ, which are the `rows`, come first. `sent` has a second row for its errors.

    Each rectangle has two `ends`, a reference measure in `areas`, and a plan between `low` and `high`.
    """

    objective: Predual
    rows: Mask
    masses: Array
    mass_errors: Array
    volumes: Array
    sent: Array
    ends: Indices
    areas: Array
    low: Array
    high: Array

    @classmethod
    def of(cls, objective: Predual) -> "CellGraph":
        """Number the cells."""
        setting, cells, rectangles = objective.setting, objective.cells, objective.rectangles
        rows = np.repeat([True, False], [len(side.masses) for side in cells])
        masses, errors, volumes = np.hstack(
            [[side.masses, side.errors[:, 0], side.volumes] for side in cells]
        )
        errors = errors + (FEW_EPS + setting.mass_error) * masses
        ends, sent = (
            rectangles.cells + np.array([[0], [rows.sum()]]),
            np.hstack([s.sent for s in objective.sums]),
        )
        low, high = np.fmin(setting.jet(np.array([rectangles.low, rectangles.high]))[1], np.inf)
        return cls(
            objective, rows, masses, errors, volumes, sent, ends, volumes[ends].prod(axis=0), low, high
        )

    def by_cell(self, values: Array) -> Any:
        """Add up a value of each rectangle, or one for each of its two ends."""
        return np.bincount(
            self.ends.ravel(), np.broadcast_to(values, self.ends.shape).ravel(), len(self.rows)
        )
