"""An entropic plan that is held as two scalings of a Gibbs kernel."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from orlicz.numerics.arrays import CACHE_BLOCK, Array, Indices, blocks, dot
from orlicz.numerics.floats import TINY
from orlicz.solvers.engine.conjugate_kernel import TRUNCATION
from orlicz.solvers.gibbs.kernel import Axes, GibbsKernel, along_axes, in_range
from orlicz.solvers.kernels.plans import count_above
from orlicz.solvers.kernels.threads import in_parallel
from orlicz.transport.discrete import DiscreteProblem
from orlicz.young.regularizers import normal_part


def entropy_of(discrete: DiscreteProblem) -> tuple[float, float] | None:
    """Return T and θ if the plan is vᵢwⱼ exp((α⊕β − c)/T − θ), as for t log t − t + 1."""
    match normal_part(discrete.phi) if discrete.gamma else None:
        case ("entropy", k, own), b:
            return discrete.gamma * k, (own + b) / k + 1
    return None


@dataclass(frozen=True, eq=False)
class ProductPlan:
    """The plan uᵢ Kᵢⱼ vⱼ, with a scaling for each cell. It is truncated like any entropic plan."""

    axes: Axes
    kernel: GibbsKernel
    scalings: tuple[Array, Array]
    volumes: tuple[Array, Array]

    @classmethod
    def of(cls, discrete: DiscreteProblem, alpha: Array, beta: Array) -> "ProductPlan | None":
        """Return the plan of any potentials, if the problem has a product structure and floats hold it."""
        if (form := entropy_of(discrete)) is None or (
            axes := Axes.of(discrete.cost, discrete.points)
        ) is None:
            return None
        (temperature, shift), filled = form, (discrete.mu > 0, discrete.nu > 0)
        kernel = GibbsKernel.near(axes.costs, axes.spread(1, beta), axes.spread(1, discrete.nu), temperature)
        with np.errstate(all="ignore"):
            a, b = (
                np.where(
                    filled[k],
                    (p - axes.gathered(k, kernel.absorbed(k))) / temperature + np.log(volumes),
                    -np.inf,
                )
                for k, (p, volumes) in enumerate(zip((alpha, beta), discrete.volumes, strict=True))
            )
            u, v = np.exp(a - shift + (even := (b.max() - a.max()) / 2)), np.exp(b - even)
            return cls(axes, kernel, (u, v), discrete.volumes) if in_range(u, v, discrete.mass) else None

    @property
    def product_form(self) -> "ProductPlan | None":
        """The plan, if its factors are small enough to be computed for any use."""
        return self if len(self.axes.costs) > 1 else None

    def scaled(self, rows: Array | float, cols: Array | float) -> "ProductPlan":
        """Return the plan with its rows and columns multiplied by these factors."""
        return replace(self, scalings=(self.scalings[0] * rows, self.scalings[1] * cols))

    def squared(self) -> "ProductPlan | None":
        """Return the plan of the squared entries, if floats hold it."""
        (u, v), kernel = self.scalings, replace(self.kernel, temperature=self.kernel.temperature / 2)
        with np.errstate(all="ignore"):
            fits = in_range(u * u, v * v, self.sums(0).max() ** 2)
        return replace(self, kernel=kernel, scalings=(u * u, v * v)) if fits else None

    def sums(self, side: int, weights: Array | float = 1.0) -> Array:
        """Return the sums of the rows, or of the columns, with weights on the other side."""
        given = self.axes.spread(1 - side, self.scalings[1 - side] * weights)
        return self.scalings[side] * self.axes.gathered(side, self.kernel.onto(side, given))

    def __matmul__(self, values: Array) -> Array:
        return np.column_stack([self.sums(0, column) for column in values.T])

    def paired(self, axis: int, values: Array) -> float:
        """Return the sum of the plan times `values`, a matrix for the pairs of places along one axis."""
        (u, v), factors = (self.axes.spread(k, self.scalings[k]) for k in (0, 1)), self.kernel.factors
        if len(factors) == 1:  # without a temporary as large as the kernel
            return dot(u, np.einsum("ij,ij,j->i", factors[0], values, v))
        weighted = [factor * values if k == axis else factor for k, factor in enumerate(factors)]
        return dot(along_axes(weighted, u).ravel(), v.ravel())

    def entropy(self) -> float:
        """Return Σ P log P."""
        own = sum(dot(self.sums(k), np.log(np.maximum(self.scalings[k], TINY))) for k in (0, 1))
        return own + sum(self.paired(k, self.kernel.exponents(k)) for k in range(len(self.axes.costs)))

    def rows(self, wanted: Indices) -> Array:
        """Return some rows, dense."""
        found, places = (
            self.scalings[0][wanted, None],
            np.unravel_index(self.axes.places[0][wanted], self.axes.shape(0)),
        )
        for factor, index in zip(self.kernel.factors, places, strict=True):
            found = (found[:, :, None] * factor[index, None]).reshape(len(wanted), -1)
        found = found.take(self.axes.places[1], axis=1) * self.scalings[1]
        return np.where(found > self._least * self.volumes[0][wanted, None] * self.volumes[1], found, 0)

    def blocks(self) -> Iterator[tuple[Indices, sparse.csr_array]]:
        """Yield indices of rows, and those rows of the plan."""
        plan, filled = replace(self, kernel=replace(self.kernel)), np.flatnonzero(self.scalings[0])
        for some in blocks(len(filled), len(self.scalings[1]), CACHE_BLOCK):
            dense = plan.rows(filled[some])
            kept, width = np.flatnonzero(dense), dense.shape[1]
            pointers = np.searchsorted(kept, np.arange(len(dense) + 1) * width).astype(np.int32)
            entries = dense.ravel()[kept], (kept % width).astype(np.int32), pointers
            yield filled[some], sparse.csr_array(entries, shape=dense.shape)

    @np.errstate(divide="ignore", invalid="ignore")
    def support_size(self) -> int:
        """Count the entries. Along the last axis they are sorted, so that no pair need be visited."""
        if len(self.axes.costs) == 1:
            return sum(block.nnz for _, block in self.blocks())
        *first, last = (np.log(factor) for factor in self.kernel.factors)
        a, b = (
            np.log(self.axes.spread(k, np.nan_to_num(self.scalings[k] / self.volumes[k]))) for k in (0, 1)
        )
        a, b, rest = a.reshape(-1, last.shape[0]), b.reshape(-1, last.shape[1]), np.zeros((1, 1))
        for logs in first:
            rest = (rest[:, None, :, None] + logs.T[:, None]).reshape(len(rest) * logs.shape[1], -1)
        levels = math.log(self._least) - a.T

        def task(start: int, stop: int) -> int:
            return sum(count_above(np.sort(b + last[k]), levels[k].copy(), rest) for k in range(start, stop))

        return sum(in_parallel(task, np.arange(len(last) + 1) * rest.size))

    @cached_property
    def _least(self) -> float:
        v, w = (
            volumes[scaling > 0].sum() for volumes, scaling in zip(self.volumes, self.scalings, strict=True)
        )
        return TRUNCATION * float(self.sums(0).sum() / v / w)
