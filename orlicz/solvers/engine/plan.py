"""The plan that belongs to a pair of potentials."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from orlicz.numerics.arrays import CACHE_BLOCK, Array, Indices
from orlicz.solvers.engine.dual import Dual
from orlicz.solvers.engine.pairs import chunks
from orlicz.solvers.kernels.plans import compress


@dataclass(frozen=True, eq=False)
class ImplicitPlan:
    """The plan vᵢwⱼ (Φ̃*)′((αᵢ + βⱼ − cᵢⱼ)/γ), computed on demand with the solver's own arithmetic."""

    dual: Dual
    offsets: tuple[Array, Array]
    cells: tuple[Indices, Indices]
    columns: int

    def blocks(self) -> Iterator[tuple[Indices, sparse.csr_array]]:
        """Yield indices of rows, and those rows of the plan."""
        dual = replace(self.dual, pairs=self.dual.pairs.fresh())
        panels = dual.support(*self.offsets)
        for first, last in chunks(panels, 0, len(panels.starts), CACHE_BLOCK):
            density = dual.densities(panels, first, last, *self.offsets)
            data, indices, pointers = compress(panels, first, last, density, *dual.volumes, self.cells[1])
            rows = self.cells[0][first * panels.height : last * panels.height]
            entries = data, indices, pointers.astype(np.int32)
            yield rows, sparse.csr_array(entries, shape=(len(rows), self.columns))
