"""Patches: parts of cells that are boxes in their cells' charts."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from orlicz.geometry.domain import Mesh
from orlicz.numerics.arrays import Array, Indices, Mask
from orlicz.quadrature.segments import Segments


class Patches(NamedTuple):
    """Boxes between `lower` and `upper`, both ``(P, d)``, in the charts of `cells`."""

    cells: Indices
    lower: Array
    upper: Array

    @classmethod
    def whole(cls, mesh: Mesh) -> "Patches":
        """Return one patch for each cell."""
        cells = np.arange(mesh.size)
        return cls(cells, *mesh.chart_boxes(cells))

    @classmethod
    def joined(cls, groups: Sequence["Patches"]) -> "Patches":
        """Return the patches of all the groups."""
        return cls(*map(np.concatenate, zip(*groups, strict=True)))

    @property
    def size(self) -> int:
        """The number of patches."""
        return len(self.cells)

    def take(self, which: Indices | Mask | slice) -> "Patches":
        """Return some of the patches."""
        return Patches(self.cells[which], self.lower[which], self.upper[which])

    def sides(self, mesh: Mesh) -> list[Segments]:
        """Return for each axis the patches' extents along it, as numbered lines."""
        lines, grain = np.arange(self.size), mesh.grain(self.cells)
        return [Segments(lines, self.lower[:, k], self.upper[:, k], grain[:, k]) for k in range(mesh.dim)]

    def sample(self, mesh: Mesh, coordinates: Sequence[Array]) -> tuple[Array, Array | float]:
        """Return points ``(P, Q, ..., Q, d)`` and Jacobians on a product of `coordinates` ``(P, Q)``."""
        shapes = [(self.size, *(-1 if j == k else 1 for j in range(mesh.dim))) for k in range(mesh.dim)]
        axes = [t.reshape(shape) for t, shape in zip(coordinates, shapes, strict=True)]
        return mesh.to_space(self.cells.reshape(-1, *[1] * mesh.dim), axes)

    def lattice(self, mesh: Mesh, count: int) -> Array:
        """Return `count` evenly spaced points per axis of each patch, as ``(P, count**d, d)``."""
        nodes, sides = np.linspace(0, 1, count), self.upper - self.lower
        axes = [self.lower[:, k, None] + sides[:, k, None] * nodes for k in range(mesh.dim)]
        return self.sample(mesh, axes)[0].reshape(self.size, -1, mesh.dim)

    def cut(self, mesh: Mesh, axis: int, owner: Indices, at: Array) -> tuple["Patches", Indices]:
        """Cut patch ``owner[i]`` across `axis` at ``at[i]``. Return the pieces and their parents."""
        pieces, parent = self.sides(mesh)[axis].cut(owner, at)
        result = self.take(parent)
        result.lower[:, axis], result.upper[:, axis] = pieces.a, pieces.b
        return result, parent

    def halved(self, along: Mask | None = None) -> tuple["Patches", Indices]:
        """Halve each patch along all axes, or those marked ``(P, d)``. Return the pieces and parents."""
        pieces, parent = self, np.arange(self.size)
        for axis in range(self.lower.shape[1]):
            chosen = np.arange(pieces.size) if along is None else np.flatnonzero(along[parent, axis])
            index = np.r_[np.arange(pieces.size), chosen]
            middle = (pieces.lower[chosen, axis] + pieces.upper[chosen, axis]) / 2
            count, pieces, parent = pieces.size, pieces.take(index), parent[index]
            pieces.upper[chosen, axis] = pieces.lower[count:, axis] = middle
        return pieces, parent
