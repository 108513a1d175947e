"""The Hessian [[D₁, K], [Kᵀ, D₂]] of the dual objective, up to its sign."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

from orlicz.numerics.arrays import Array
from orlicz.solvers.kernels.panel_types import Panels


@dataclass(frozen=True)
class Hessian:
    """K on panels, with its row and column sums, and the positive `dampings` that join them on the diagonal.

    `lumped` holds the sums of K over each column of a panel. `width` is the number of links that matter in a
    typical row.
    """

    panels: Panels
    weights: Array
    lumped: Array
    sums: tuple[Array, Array]
    dampings: Sequence[Array]
    width: float

    @functools.cached_property
    def diagonals(self) -> tuple[Array, Array]:
        """D₁ and D₂."""
        return self.sums[0] + self.dampings[0], self.sums[1] + self.dampings[1]
