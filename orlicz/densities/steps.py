"""Piecewise constant functions: pixels on a box, or one value for each given triangle."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from orlicz.arguments import finite_array, float_array, positive_number, whole_number
from orlicz.errors import InputError
from orlicz.geometry.boxes import Box
from orlicz.geometry.domain import Domain, Mesh
from orlicz.geometry.grid import Grid
from orlicz.geometry.points import as_points, join_coordinates, point_text
from orlicz.geometry.polygons import TriangleMesh
from orlicz.memory import require_memory
from orlicz.numerics.arrays import CACHE_BLOCK, Array, blocks
from orlicz.quadrature.features import Features
from orlicz.quadrature.fields import Field
from orlicz.quadrature.pixels import common_pieces


@dataclass(frozen=True, eq=False)
class Steps:
    """The function that is ``values[i] / unit`` on cell i of `mesh`.

    The values of a picture are whole numbers of a small type, and are turned into floats only block by block.
    """

    mesh: Mesh
    values: NDArray[Any]
    unit: float = 1.0

    @property
    def integral(self) -> float:
        """The integral over the domain."""
        return float(self.cell_integrals(self.mesh.domain.mesh(1)).sum())

    def __call__(self, *coordinates: Array) -> Array:
        """Evaluate at coordinates that broadcast."""
        points = join_coordinates(coordinates)
        cells = self.mesh.locate(points.reshape(-1, self.mesh.dim))
        return (self.values[cells] / self.unit).reshape(points.shape[:-1])

    def field(self) -> Field:
        """Return the function with its jumps marked. Meshes of given triangles never cut across them."""
        shape = self.mesh.shape or (self.mesh.size,)
        breaks = tuple((k, edges[1:-1]) for k, edges in enumerate(self.mesh.edges or ()))
        return Field(
            self.mesh.domain, self, Features(breaks), f"array of {' × '.join(map(str, shape))} values"
        )

    def cell_integrals(self, mesh: Mesh) -> Array:
        """Return the exact integral over each cell of another mesh of the domain."""
        if self.mesh.edges is None or mesh.edges is None:
            return self(*mesh.centers.T) * mesh.volumes
        sums = self.values.reshape(self.mesh.shape or ())
        for old, new in zip(self.mesh.edges[::-1], mesh.edges[::-1], strict=True):
            cuts, pixel, _ = common_pieces(old, new)
            starts = np.searchsorted(cuts, new[:-1])
            lines, widths = sums.reshape(-1, len(old) - 1), np.diff(cuts)
            parts = [
                np.add.reduceat(lines[rows, pixel] * widths, starts, axis=1)
                for rows in blocks(len(lines), len(pixel), CACHE_BLOCK)
            ]
            sums = np.concatenate(parts).T  # the axis that is done comes first, and the next one last
        return sums.ravel() / self.unit


def array_steps(values: ArrayLike, domain: Domain, edges: Any, name: str) -> Steps:
    """Lay an array over a domain, with its axis k along coordinate k."""
    return _laid_over(float_array(values, name), domain, edges, name)


def whole_steps(levels: NDArray[Any], unit: float, domain: Domain, edges: Any = None) -> Steps:
    """Lay ``levels / unit`` over a domain, without a copy as floats."""
    return replace(_laid_over(levels, domain, edges, "values"), unit=positive_number(unit, "unit"))


def _laid_over(array: NDArray[Any], domain: Domain, edges: Any, name: str) -> Steps:
    if isinstance(domain, TriangleMesh):
        _refuse_for_triangles(edges, "edges")
        if array.shape != (len(domain.cells),):
            raise InputError(f"{name} must hold one number for each of {len(domain.cells)} triangles.")
        return Steps(domain.mesh(1), array)
    box = _require_box(domain, name)
    if array.ndim != box.dim or not array.size:
        raise InputError(
            f"{name} must be a non-empty array with {box.dim} axes, one for each coordinate, not of shape "
            f"{array.shape}. Reshape it, or reduce a colour picture to one channel."
        )
    grid = _pixel_grid(box, array.shape, edges)
    if grid.shape != array.shape:
        raise InputError(f"edges give cells of shape {grid.shape}, but {name} has shape {array.shape}.")
    return Steps(grid, array.ravel())


def histogram(samples: ArrayLike, domain: Domain, bins: Any, weights: ArrayLike | None) -> Steps:
    """Return the function whose integral over each bin is the weight of the samples in it."""
    given = finite_array(samples, "samples")
    points = as_points(given, domain.dim, "samples")
    if points.ndim != 2 or not len(points):
        raise InputError(
            f"samples must hold one row for each of one or more points, not shape {given.shape}."
        )
    mass = np.ones(len(points)) if weights is None else checked_weights(weights, (len(points),))
    outside = np.flatnonzero(~domain.contains(points))
    if len(outside):
        raise InputError(
            f"{len(outside)} of the samples lie outside {domain.label}, the first at "
            f"{point_text(points[outside[0]])}. Enlarge the domain, or drop them."
        )
    if isinstance(domain, TriangleMesh):
        _refuse_for_triangles(bins, "bins")
        mesh = domain.mesh(1)
    else:
        mesh = _bin_grid(_require_box(domain, "samples"), bins, len(points))
    return Steps(mesh, np.bincount(mesh.locate(points), mass, mesh.size) / mesh.volumes)


def checked_weights(weights: ArrayLike, shape: tuple[int, ...]) -> Array:
    """Return the argument `weights` as finite non-negative numbers of the given shape."""
    array = finite_array(weights, "weights")
    if array.shape not in ((), shape):
        raise InputError(f"weights must be one number or have the shape {shape}, not {array.shape}.")
    if np.any(array < 0):
        raise InputError(
            f"weights must not be negative, but entry {np.argmax(array < 0)} is {array[array < 0][0]:g}."
        )
    return np.broadcast_to(array, shape)


def _bin_grid(box: Box, bins: Any, count: int) -> Grid:
    if bins is None:
        rule = max(1, round(2 ** (1 / box.dim) * count ** (1 / (box.dim + 2))))
        bins = [rule if edges is None else len(edges) - 1 for edges in box.edges]
    if isinstance(bins, str) or not np.iterable(bins):
        bins = [bins] * box.dim
    elif box.dim == 1 and len(bins) > 1:  # type: ignore[arg-type]
        bins = [bins]
    if len(bins) != box.dim:
        raise InputError(
            f"bins must be one number, or a number or an array of edges for each of {box.dim} axes."
        )
    edges = [finite_array(e, "bins") if np.iterable(e) and not isinstance(e, str) else None for e in bins]
    shape = tuple(
        whole_number(n, "bins") if e is None else len(e) - 1 for n, e in zip(bins, edges, strict=True)
    )
    require_memory(32 * np.prod(shape, dtype=float), "A histogram with these bins", "Choose fewer bins.")
    return _pixel_grid(box, shape, edges)


def _pixel_grid(box: Box, shape: tuple[int, ...], edges: Any) -> Grid:
    """Return the pixels: between `edges`, or the box's own edges where their number fits, or all equal."""
    if box.dim == 1 and np.iterable(edges) and len(edges) > 1:  # type: ignore[arg-type]
        edges = [edges]
    asked, axes = Box(box.bounds, edges=edges), []
    for k, count in enumerate(shape):
        given, own = asked.edges[k], box.edges[k]
        fits = own is not None and len(own) == count + 1
        axes.append(given if given is not None else own if fits else asked.axis_edges(k, count))
    return Grid(box, max(shape), tuple(axes))  # type: ignore[arg-type]


def _require_box(domain: Domain, name: str) -> Box:
    if not isinstance(domain, Box):
        raise InputError(
            f"{name} can be laid over an Interval, a Box or a TriangleMesh, but not over a {domain.label}. "
            "Use the enclosing Box, where the rest is then empty, or give a function."
        )
    return domain


def _refuse_for_triangles(value: Any, name: str) -> None:
    if value is not None:
        raise InputError(
            f"{name} does not apply to a TriangleMesh, whose own triangles are used. Leave it out."
        )
