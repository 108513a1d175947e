"""How large a function gets: its supremum, or how fast it grows at its worst singularity."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from orlicz.geometry.domain import Mesh
from orlicz.numerics.arrays import Array, Indices
from orlicz.numerics.floats import EPS
from orlicz.numerics.search import zoom
from orlicz.quadrature.fields import AbsoluteIntegral, Field
from orlicz.quadrature.patches import Patches

_CANDIDATES = 8
_LEAST_ORDER = -0.2  # that of log log is 0, and a fit may miss it by this much
# Logarithms of 1/r for the distances r at which growth is measured: near 0 on a line, and anywhere else.
_DEEP, _SHALLOW = math.log(10) * np.array([[60, 80, 100, 120], [6.5, 8.5, 10.5, 13.5]])


class Blowup(NamedTuple):
    """At distance r from its worst singularity, a function grows like log(1/r)^order.

    A power of 1/r has infinite order, and its `exponent` is given per dimension where it is clear. It is
    unbounded along the `rays`: each is a place, a step from it, and the greatest depth log(1/r) that floats
    allow.
    """

    order: float = -math.inf
    exponent: float = 0.0
    rays: tuple[tuple[Array, Array, float], ...] = ()

    @property
    def bounded(self) -> bool:
        """Whether there is no singularity. Order 0 is that of log log."""
        return self.order < _LEAST_ORDER


def blowup_of(field: Field, whole: AbsoluteIntegral) -> Blowup:
    """Look closely at the field's features, and at the places where its quadrature met the largest values."""
    domain, places = field.domain, [whole.tops, *(point[None] for point in field.features.points)]
    if domain.dim == 1:
        places += [domain.bounds.T, *(breaks[:, None] for _, breaks in field.features.breaks)]
    points, found = np.concatenate(places), [Blowup()]
    at_zero = (np.abs(points[:, 0]) < 4 * EPS * np.ptp(domain.bounds[0])) & (domain.dim == 1)
    with np.errstate(all="ignore"):
        if at_zero.any():
            points[at_zero] = np.clip(0, *domain.bounds[0])
            values, rays = _approaches(field, points[at_zero][:1], _DEEP)
            # So near to 0, a difference such as 1 - exp(-x) may have cancelled, and then shows nothing.
            usable = np.all((values > 0) & (values < np.inf), axis=(1, 2))
            if usable.any():
                found.append(_fitted(values[usable], rays[usable], _DEEP))
                points = points[~at_zero]
        found.append(_fitted(*_approaches(field, points, _SHALLOW), _SHALLOW))
    orders, exponents, all_rays = zip(*found, strict=True)
    return Blowup(max(orders), max(exponents), sum(all_rays, ()))


def supremum_of(field: Field, whole: AbsoluteIntegral) -> float:
    """Return the essential supremum of the absolute value of a bounded field."""
    cells = np.argsort(-whole.heights)[:_CANDIDATES]
    with np.errstate(all="ignore"):
        return _supremum(field, whole.mesh, cells, whole.tops[cells])


def _approaches(field: Field, places: Array, depths: Array) -> tuple[Array, Array]:
    """Return the sizes ``(rays, 4, 3)`` at half, once and twice the distances exp(-depths), and the rays."""
    domain = field.domain
    # Rays in no special direction. In the plane, some of them enter every corner that is not a needle.
    angles = 0.1 + np.arange(16 if domain.dim > 1 else 2) * (math.pi / 8 if domain.dim > 1 else math.pi)
    rays = np.stack([np.cos(angles), np.sin(angles)], axis=1)[:, : domain.dim]
    if domain.dim > 2:
        rays = np.sign(domain.bounds.mean(axis=1) - places)[:, None] * np.linspace(0.4, 1, domain.dim)
    steps = (rays * np.abs(domain.bounds).max(axis=1))[..., None, None, :]
    points = places[:, None, None, None] + (np.exp(-depths)[:, None] * [0.5, 1, 2])[..., None] * steps
    values, inside = np.full(points.shape[:-1], np.nan), domain.contains(points)
    values[inside] = np.abs(field.at(points[inside]))
    starts, steps = np.broadcast_arrays(places[:, None], steps[..., 0, 0, :])
    return values.reshape(-1, 4, 3), np.stack([starts, steps], axis=2).reshape(-1, 2, domain.dim)


def _fitted(values: Array, rays: Array, depths: Array) -> Blowup:
    """Return the fastest growth along any ray. The last depth only confirms that the growth goes on."""
    rises, steps = values[..., 0] - values[..., 2], np.diff(depths)
    early, late = np.log(rises[:, 1] / rises[:, 0]) / steps[0], np.log(rises[:, 2] / rises[:, 1]) / steps[1]
    # Rises of log(1/r)^b go like log(1/r)^(b - 1), and those of a power by equal factors.
    orders = 1 + (early + late) * steps[0] / math.log(depths[2] / depths[0])
    power = (orders > 1.002) & (late > 0.87 * early)
    # Rounding errors in the function can grow too, but they do not rise evenly.
    local = np.log2((values[..., 0] - values[..., 1]) / (values[..., 1] - values[..., 2]))[:, :3]
    even = np.all(np.abs(local - late[:, None]) < 0.05 + 0.3 * np.abs(late[:, None]), axis=1)
    stalled = rises[:, 3] < rises[:, 2] * np.exp(late * steps[2]) / 5
    going_on = (rises[:, 2] > 1e-11 * values[:, 2, 0]) & ~stalled
    wild = ~even & np.all(values[:, 1:].min(axis=2) > 2 * values[:, :-1].max(axis=2), axis=1)
    # A pole can also cancel to infinity early, as that of 1/(1 - cos x) does.
    rising = (values[:, 0, 0] > 1.05 * values[:, 0, 2]) & (local[:, 0] > 0)
    wild |= rising & np.isinf(values[:, 2:]).all(axis=(1, 2))
    orders = np.where(even & going_on & ~np.isnan(orders), np.where(power, np.inf, orders), -np.inf)
    exponents = np.where((orders == np.inf) & (np.abs(late - early) < 0.005 * late), late, 0)
    orders = np.where(wild, np.inf, orders)
    worst = np.argsort(-orders)[: min(int((orders >= _LEAST_ORDER).sum()), _CANDIDATES)]
    # At the last depth rounding has begun to show.
    deepest = float(depths[2:].mean())
    return Blowup(
        float(orders.max()),
        float(exponents.max()) / rays.shape[2],
        tuple((rays[k, 0], rays[k, 1], deepest) for k in worst),
    )


def _supremum(field: Field, mesh: Mesh, cells: Indices, tops: Array) -> float:
    """Climb from `tops` within their cells, whose charts make curved boundaries straight."""
    lower, upper = mesh.chart_boxes(cells)
    sides = Patches(cells, lower, upper).sides(mesh)
    inner = np.stack([side.sample_points(np.array([0.0, 1.0])).T for side in sides], axis=-1)

    def height(chart: Array) -> Array:
        shape = (len(cells), *[1] * (chart.ndim - 2))
        low, high, first, last = (corner.reshape(*shape, -1) for corner in (lower, upper, *inner))
        # Single points have no measure, so a value counts only if one beside it comes near it.
        nudge = 2 * EPS * np.maximum(np.abs(low), np.abs(high)) * np.linspace(1, 2, mesh.dim)
        pair = np.moveaxis(np.array([np.clip(chart, low, high), np.clip(chart + nudge, first, last)]), -1, 1)
        here, beside = (np.abs(field.at(mesh.to_space(cells.reshape(shape), list(c))[0])) for c in pair)
        return np.nan_to_num(np.where(here < 1.001 * beside, here, beside), nan=0, posinf=0)

    starts = mesh.to_chart(cells, tops)
    best = height(starts).max()
    if mesh.dim <= 3:
        reach, rounding = (upper - lower).max(axis=0), EPS * np.abs([lower, upper]).max(axis=(0, 1))
        best = max(best, zoom(height, starts, reach, rounding / 4, shrink=2)[1].max())
    # Sweeps along the axes serve in any dimension. In the plane, nesting them also follows a jump's edge.
    for axis in list(range(mesh.dim)) * 4:
        starts, values = _climb(height, starts, lower, upper, axis, 1 - axis if mesh.dim == 2 else None)
        best = max(best, values.max())
        if mesh.dim <= 2:
            break
    return float(best)


def _climb(
    height: Callable[[Array], Array], starts: Array, lower: Array, upper: Array, axis: int, inner: int | None
) -> tuple[Array, Array]:
    """Maximize along `axis` on ever finer grids, and for each point of those along `inner` if given."""
    shape = (len(starts), *[1] * (starts.ndim - 2))
    low, high = (np.broadcast_to(end[:, axis].reshape(shape), starts.shape[:-1]) for end in (lower, upper))
    along, reach = np.arange(starts.shape[-1]) == axis, (high - low)[..., None] / 2

    def score(t: Array) -> Array:
        grid = np.where(along, t, starts[..., None, :])
        return height(grid) if inner is None else _climb(height, grid, lower, upper, inner, None)[1]

    best, values = zoom(score, low[..., None] + reach, reach, 2**11 * EPS * reach)
    return np.where(along, best, starts), values
