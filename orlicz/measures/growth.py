"""How large a function gets: its supremum, or how fast it grows at its worst singularity.

Integration alone cannot tell that x^(-0.001) is outside the space of e^t - 1, since the integrand only
takes off below 1e-3000. Comparing the growth of the function with that of Φ can.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from orlicz.arguments import Array, Indices
from orlicz.measures.discovery import zoom
from orlicz.measures.domain import EPS
from orlicz.measures.fields import Field, Survey
from orlicz.measures.mesh import Mesh
from orlicz.measures.patches import Patches
from orlicz.young.functions import QuasiYoungFunction

_CANDIDATES = 8


class Growth(NamedTuple):
    """The essential supremum of a function. If it is infinite, the function grows like log(1/r)^order.

    A power of 1/r has infinite order. `doubt` is the uncertainty of the order.
    """

    supremum: float
    order: float = 0.0
    doubt: float = 0.0


def growth_of(field: Field, survey: Survey) -> Growth:
    """Look closely at the places where the survey of a field met its largest values."""
    with np.errstate(all="ignore"):
        orders, doubts = _orders(field, survey.tops)
        if np.any(orders > -0.2):
            k = int(np.nanargmax(orders))
            return Growth(math.inf, float(orders[k]), float(doubts[k]))
        cells = np.argsort(-survey.heights)[:_CANDIDATES]
        return Growth(_supremum(field, survey.mesh, cells, survey.tops[cells]))


@lru_cache(maxsize=64)
def exponential_order(phi: QuasiYoungFunction) -> float | None:
    """Return κ if Φ grows like exp(t^κ), a small κ if only faster than all powers, and else None."""
    levels = np.array([1e100, 1e120, 1e270, 1e290])
    steps = np.log(phi.inverse(levels))
    if not steps[1] - steps[0] > 1.2 * (steps[3] - steps[2]):
        return None
    return math.log(290 / 120) / float(steps[3] - steps[1])


def _orders(field: Field, tops: Array) -> tuple[Array, Array]:
    """Fit the increments of the field along rays into `tops`. Bounded functions get a negative order."""
    domain = field.domain
    extent, size = np.ptp(domain.bounds, axis=1), np.abs(domain.bounds).max(axis=1)
    at_zero = (np.abs(tops[:, 0]) < 4 * EPS * extent[0]) & (domain.dim == 1)
    tops = np.where(at_zero[:, None], 0, tops)
    # The last distance is as near as rounding allows, and only confirms that the growth goes on.
    depths = np.where(at_zero[:, None], [60, 80, 100, 120], [5, 7, 9, 13]) * math.log(10)
    # Rays in no special direction. In the plane, some of them enter every corner that is not a needle.
    angles = 0.1 + np.arange(16 if domain.dim > 1 else 2) * (math.pi / 8 if domain.dim > 1 else math.pi)
    rays = np.stack([np.cos(angles), np.sin(angles)], axis=1)[:, : domain.dim]
    if domain.dim > 2:
        rays = np.sign(domain.bounds.mean(axis=1) - tops)[:, None] * np.linspace(0.4, 1, domain.dim)
    distances = np.exp(-depths)[:, None, :, None] * [0.5, 2]
    points = tops[:, None, None, None] + distances[..., None] * (rays * size)[..., None, None, :]
    values, inside = np.full(points.shape[:-1], np.nan), domain.contains(points)
    values[inside] = np.abs(field.at(points[inside]))
    rises = values[..., 0] - values[..., 1]
    early, late = np.log(rises[..., 1] / rises[..., 0]), np.log(rises[..., 2] / rises[..., 1])
    # Rises of log(1/r)^b go like log(1/r)^(b - 1), and those of a power by equal factors.
    orders = 1 + (early + late) / np.log(depths[:, 2] / depths[:, 0])[:, None]
    orders = np.where(np.abs(orders - 1) < 2e-3, 1, orders)
    doubts = 3 * np.abs(orders - 1) / depths[:, :1]
    power = (orders > 1) & (late > 0.87 * early)
    going_on = (rises[..., 2] > 1e-11 * values[..., 2, 0]) & ~(rises[..., 3] < 0.3 * rises[..., 2])
    orders = np.where(going_on, np.where(power, np.inf, orders), -np.inf)
    # Values beyond the range of floats leave no increments to fit.
    orders = np.where(np.isinf(values[..., 2:, :]).all(axis=(2, 3)), np.inf, orders)
    return orders.ravel(), np.nan_to_num(doubts).ravel()


def _supremum(field: Field, mesh: Mesh, cells: Indices, tops: Array) -> float:
    """Climb from `tops` within their cells, whose charts make curved boundaries straight."""
    sides = Patches(cells, *mesh.chart_boxes(cells)).sides(mesh)
    lower, upper = np.stack([side.sample_points(np.array([0.0, 1.0])).T for side in sides], axis=-1)

    def height(chart: Array) -> Array:
        shape = (len(cells), *[1] * (chart.ndim - 2))
        low, high = lower.reshape(*shape, -1), upper.reshape(*shape, -1)
        # The lesser of two neighbouring values ignores a value taken at one point only.
        nudge = 2 * EPS * np.maximum(np.abs(low), np.abs(high)) * np.linspace(1, 2, mesh.dim)
        pair = (np.moveaxis(np.clip(chart + step, low, high), -1, 0) for step in (0, nudge))
        here, beside = (np.abs(field.at(mesh.to_space(cells.reshape(shape), list(c))[0])) for c in pair)
        return np.nan_to_num(np.where(here < 1.001 * beside, here, beside), nan=0, posinf=0)

    starts = mesh.to_chart(cells, tops)
    best = height(starts).max()
    if mesh.dim <= 3:
        reach, rounding = (upper - lower).max(axis=0), EPS * np.abs([lower, upper]).max(axis=(0, 1))
        best = max(best, height(zoom(height, starts, reach, rounding)).max())
    # Sweeps along the axes serve in any dimension. In the plane, nesting them also follows a jump's edge.
    for axis in list(range(mesh.dim)) * 4:
        inner = 1 - axis if mesh.dim == 2 else None
        starts, values = _climb(height, starts, lower, upper, axis, inner)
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
    for _ in range(14):
        grid = np.repeat(starts[..., None, :], 17, axis=-2)
        grid[..., axis] = np.linspace(low, high, 17, axis=-1)
        values = height(grid) if inner is None else _climb(height, grid, lower, upper, inner, None)[1]
        k = values.argmax(axis=-1)[..., None]
        low, high = (np.take_along_axis(grid[..., axis], np.clip(k + j, 0, 16), -1)[..., 0] for j in (-1, 1))
    return np.take_along_axis(grid, k[..., None], -2)[..., 0, :], values.max(axis=-1)
