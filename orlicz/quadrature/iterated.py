"""Integration over rough patches as an integral of integrals.

Along a line, a jump or a singular curve is just a point, which can be found. The inner integrals then
vary smoothly, except where the curve leaves the patch, and those places are found on the patch's edges.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from orlicz.geometry.domain import Mesh
from orlicz.numerics.arrays import Array, Indices, Mask
from orlicz.quadrature.lines import Budget, LineIntegrator
from orlicz.quadrature.patches import Patches
from orlicz.quadrature.segments import Segments
from orlicz.quadrature.switches import Switch, crossings

Integrand = Callable[[Array, Indices], Array]


def weighted_values(f: Integrand, cells: Indices, points: Array, jacobian: Array | float) -> Array:
    """Return f times the Jacobian at points ``(len(cells), ..., d)``, as ``(len(cells), ..., m)``."""
    shape = points.shape[:-1]
    values = f(points.reshape(-1, points.shape[-1]), np.repeat(cells, np.prod(shape[1:])))
    values = np.asarray(values, dtype=np.float64).reshape(*shape, -1)
    return values if isinstance(jacobian, float) else values * jacobian[..., None]


class PatchIntegrals(NamedTuple):
    """Per patch: the integral, its error, whether halving could help, and whether rough points lay close."""

    value: Array
    error: Array
    unfinished: Mask
    crowded: Mask


@dataclass
class IteratedIntegral:
    """Integrates over `patches` along the chart's `axes`, the outermost first."""

    mesh: Mesh
    f: Integrand
    patches: Patches
    axes: Sequence[int]
    switches: Sequence[Switch]
    rtol: float
    budget: Budget

    def integrate(self, atol: Array) -> PatchIntegrals:
        """Integrate each patch to the absolute tolerances `atol`, of shape ``(P, m)``."""
        self._sides = self.patches.sides(self.mesh)
        self._unfinished, self._crowded = np.zeros((2, self.patches.size), dtype=bool)
        value, error = self._level(0, np.arange(self.patches.size), self.patches.lower, atol)
        return PatchIntegrals(value, error, self._unfinished, self._crowded)

    def _level(self, depth: int, patch: Indices, origins: Array, atol: Array) -> tuple[Array, Array]:
        """Integrate over ``axes[depth:]``, with the coordinates before them as in `origins`."""
        if depth == self.mesh.dim - 1:
            integrator, segments = self._along(self.axes[depth], patch, origins)
        else:
            integrator, segments = self._across(depth, patch, origins, atol)
        result = integrator.integrate(segments, atol)
        self._unfinished[patch[np.concatenate(integrator.unfinished)]] = True
        self._rough_points(integrator, self.axes[depth], patch)
        return result

    def _rough_points(self, integrator: LineIntegrator, axis: int, patch: Indices) -> tuple[Indices, Array]:
        """Return the lines and places of the rough points that were met, and note where they crowd."""
        lines, places = map(np.concatenate, zip((patch[:0], np.empty(0)), *integrator.found, strict=True))
        # A line that runs along a singular curve shows nothing but rounding.
        real = np.flatnonzero(np.bincount(lines, minlength=len(patch))[lines] <= 4)
        order = real[np.lexsort((places[real], lines[real]))]
        lines, places = lines[order], places[order]
        gaps = np.diff(places) / (self.patches.upper - self.patches.lower)[patch[lines[1:]], axis]
        self._crowded[patch[lines[1:][(np.diff(lines) == 0) & (gaps > 1e-3) & (gaps < 0.25)]]] = True
        return lines, places

    def _across(
        self, depth: int, patch: Indices, origins: Array, atol: Array
    ) -> tuple[LineIntegrator, Segments]:
        """Return an integrator of the inner integrals, and segments on which they are smooth."""
        axis = self.axes[depth]
        segments = self._sides[axis].take(patch)._replace(line=np.arange(len(patch)))
        per_length = atol / (4 * (segments.b - segments.a))[:, None]

        def inner(lines: Indices, t: Array) -> tuple[Array, Array]:
            lines = np.repeat(lines, t.shape[1])
            starts = origins[lines]
            starts[:, axis] = t.ravel()
            values, errors = self._level(depth + 1, patch[lines], starts, per_length[lines])
            return values.reshape(*t.shape, -1), errors.reshape(*t.shape, -1)

        segments, _ = segments.cut(*self._exits(depth, patch, origins, atol))
        order = self._order - 2 * (self.mesh.dim - 1)
        return LineIntegrator(inner, self._rtol(depth), self.budget, order, outer=True), segments

    @property
    def _order(self) -> int:
        return 16 if self.rtol < 1e-8 or self.mesh.dim == 1 else 12

    def _rtol(self, depth: int) -> float:
        return self.rtol / 4**depth

    def _along(self, axis: int, patch: Indices, origins: Array) -> tuple[LineIntegrator, Segments]:
        """Return an integrator for lines through `origins`, and their segments between the switches."""
        cells = self.patches.cells[patch]

        def place(lines: Indices, t: Array) -> tuple[Array, Array | float]:
            coordinates = [t if k == axis else origins[lines, k, None] for k in range(self.mesh.dim)]
            return self.mesh.to_space(cells[lines, None], coordinates)

        def f(lines: Indices, t: Array) -> tuple[Array, None]:
            self.budget.left -= t.size
            return weighted_values(self.f, cells[lines], *place(lines, t)), None

        segments = self._sides[axis].take(patch)._replace(line=np.arange(len(patch)))
        cuts = [crossings(switch, lambda i, t: place(i, t)[0], segments) for switch in self.switches]
        if cuts:
            segments, _ = segments.cut(*map(np.concatenate, zip(*cuts, strict=True)))
        most = 3000 if self.mesh.dim == 1 else 200
        return LineIntegrator(f, self._rtol(self.mesh.dim - 1), self.budget, self._order, most), segments

    def _exits(self, depth: int, patch: Indices, origins: Array, atol: Array) -> tuple[Indices, Array]:
        """Return where the integrand is rough along the edges that run parallel to ``axes[depth]``."""
        later = self.axes[depth + 1 :]
        count = 2 ** len(later)
        owner = np.repeat(np.arange(len(patch)), count)
        starts, tolerance = origins[owner], atol[owner]
        for bit, axis in enumerate(later):
            side = self._sides[axis].take(patch[owner])
            rows = np.arange(len(owner))
            starts[:, axis] = side.sample_points(np.array([0.0, 1.0]))[rows, (rows >> bit) & 1]
            tolerance = tolerance / (side.b - side.a)[:, None]
        integrator, segments = self._along(self.axes[depth], patch[owner], starts)
        integrator.extrapolate, integrator.most_segments = False, 40
        integrator.integrate(segments, tolerance)
        lines, places = self._rough_points(integrator, self.axes[depth], patch[owner])
        return owner[np.r_[segments.line, lines]], np.r_[segments.a, places]
