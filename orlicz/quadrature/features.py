"""What is known about where a function is rough, and the patches with which its integration starts."""

from dataclasses import dataclass, replace

import numpy as np

from orlicz.geometry.domain import Mesh
from orlicz.geometry.grid import Grid
from orlicz.numerics.arrays import CACHE_BLOCK, Array, Indices, Mask, blocks
from orlicz.quadrature.patches import Patches
from orlicz.quadrature.switches import Switch

# A function with no known features is resolved by this many patches across the domain, by dimension.
ACROSS = {1: 64, 2: 16, 3: 4}


@dataclass(frozen=True, eq=False)
class Features:
    """Where a function is rough. Found once, and used on every mesh.

    `breaks` are pairs of an axis and coordinates along it; they apply to tensor grids. `points` are peaks
    and singular points. Each of `marks` flags the rough blocks of a regular grid on the bounding box.
    `fineness` multiplies the number of patches across.
    """

    breaks: tuple[tuple[int, Array], ...] = ()
    points: tuple[Array, ...] = ()
    switches: tuple[Switch, ...] = ()
    marks: tuple[Mask, ...] = ()
    fineness: int = 1

    @property
    def smooth(self) -> bool:
        """Whether nothing rough was found."""
        return not (self.breaks or self.points or self.switches or self.marks)

    def __or__(self, other: "Features") -> "Features":
        lists = (
            getattr(self, key) + getattr(other, key) for key in ("breaks", "points", "switches", "marks")
        )
        return replace(Features(*lists), fineness=max(self.fineness, other.fineness))

    def patches(self, mesh: Mesh) -> Patches:
        """Divide the cells so that every feature lies on the edge of a patch, or cannot hide inside one."""
        patches = Patches.whole(mesh)
        for axis, places in self.breaks if isinstance(mesh, Grid) else ():
            first = np.searchsorted(places, patches.lower[:, axis])
            counts = np.searchsorted(places, patches.upper[:, axis]) - first
            owner = np.repeat(np.arange(patches.size), counts)
            index = np.arange(len(owner)) - (np.cumsum(counts) - counts - first)[owner]
            patches, _ = patches.cut(mesh, axis, owner, places[index])
        across = ACROSS.get(mesh.dim, 1) * self.fineness
        if mesh.h * across > 1.5 * np.ptp(mesh.domain.bounds, axis=1).min():
            patches = _resolved(mesh, patches, across, None)
        for marks in self.marks:
            patches = _resolved(mesh, patches, len(marks), marks)
        for point in self.points:
            patches = _cut_at(mesh, patches, point)
        return patches

    def marked(self, mesh: Mesh, patches: Patches) -> Mask:
        """Tell which patches meet a marked block."""
        met = np.zeros(patches.size, dtype=bool)
        for marks in self.marks:
            met |= _meets(marks, _in_blocks(mesh, patches, len(marks)))
        return met

    def beside_point(self, mesh: Mesh, patches: Patches) -> Mask:
        """Tell which patches are no farther from one of the `points` than they are wide."""
        corners = patches.lattice(mesh, 2)
        centers, reach = corners.mean(axis=1), 1.5 * np.ptp(corners, axis=1).max(axis=1)
        return np.array([np.abs(centers - point).max(axis=1) < reach for point in self.points]).max(axis=0)

    def near_switch(self, mesh: Mesh, patches: Patches) -> Mask:
        """Tell for each patch and switch, as ``(P, switches)``, whether the switch may flip there."""
        near = np.zeros((patches.size, len(self.switches)), dtype=bool)
        for group in blocks(patches.size if self.switches and mesh.dim <= 3 else 0, 64, CACHE_BLOCK):
            points = patches.take(group).lattice(mesh, 5)
            for k, switch in enumerate(self.switches):
                near[group, k] = switch.is_near(switch.at(points))
        return near


def _resolved(mesh: Mesh, patches: Patches, across: int, marks: Mask | None) -> Patches:
    """Halve the patches, or those that meet `marks`, until `across` of them fit into the bounding box."""
    finished = []
    while patches.size:
        points = _in_blocks(mesh, patches, across)
        cube = points.reshape(patches.size, *[3 if mesh.dim == 2 else 2] * mesh.dim, mesh.dim)
        spans = [np.ptp(cube, axis=k + 1).reshape(patches.size, -1).max(axis=1) for k in range(mesh.dim)]
        wide = np.stack(spans, axis=1) > 1.5
        if marks is not None:
            wide &= _meets(marks, points)[:, None]
        divided = wide.max(axis=1)
        finished.append(patches.take(~divided))
        patches, _ = patches.take(divided).halved(wide[divided])
    return Patches.joined(finished)


def _in_blocks(mesh: Mesh, patches: Patches, across: int) -> Array:
    """Return points that span each patch, in units of which `across` fit into the bounding box."""
    origin, extent = mesh.domain.bounds[:, 0], np.ptp(mesh.domain.bounds, axis=1)
    return (patches.lattice(mesh, 3 if mesh.dim == 2 else 2) - origin) * (across / extent)


def _meets(marks: Mask, points: Array) -> Mask:
    """Tell which patches, spanned by `points`, meet a marked block, from a table of cumulative counts."""
    bulge = np.ptp(points, axis=1).max(axis=1, keepdims=True) / 10
    low, high = points.min(axis=1) - bulge, points.max(axis=1) + bulge
    table: Indices = np.pad(marks, (1, 0)).astype(np.int64)
    for axis in range(marks.ndim):
        table = table.cumsum(axis=axis)
    ends = np.clip([np.floor(low), np.floor(high) + 1], 0, len(marks)).astype(np.int64)
    count = np.zeros(len(low), dtype=np.int64)
    for corner in np.ndindex(*[2] * marks.ndim):
        index = tuple(ends[c, :, k] for k, c in enumerate(corner))
        count += (-1) ** (marks.ndim - sum(corner)) * table[index]
    return count > 0


def _cut_at(mesh: Mesh, patches: Patches, point: Array) -> Patches:
    """Cut the patches at and beside `point`, so that each comes nearest to it at a corner."""
    close = (np.abs(mesh.centers - point).max(axis=1) < 2 * mesh.h)[patches.cells]
    some = patches.take(close)
    place = mesh.to_chart(some.cells, np.tile(point, (some.size, 1)))
    side = some.upper - some.lower
    beside = np.all((place > some.lower - side) & (place < some.upper + side), axis=1)
    for axis in range(mesh.dim):
        some, parent = some.cut(mesh, axis, np.flatnonzero(beside), place[beside, axis])
        place, beside = place[parent], beside[parent]
    return Patches.joined([patches.take(~close), some])
