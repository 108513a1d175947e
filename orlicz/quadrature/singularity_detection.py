"""Finding the features of a function: from the structure of a formula, or by scanning a callable."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import sympy
from numpy.lib.stride_tricks import sliding_window_view

from orlicz.formulas.enclosures.enclosure import enclosure_of
from orlicz.geometry.boxes import Box
from orlicz.geometry.domain import Domain
from orlicz.geometry.points import join_coordinates
from orlicz.numerics.arrays import Array, Mask
from orlicz.numerics.floats import EPS, HUGE, SQUARABLE
from orlicz.numerics.intervals import Intervals
from orlicz.numerics.search import zoom
from orlicz.quadrature.features import ACROSS, Features
from orlicz.quadrature.segments import Segments
from orlicz.quadrature.switches import Switch, crossings, switches_of

# Blocks across a scan, by dimension. Each spans eight steps.
_BLOCKS = {1: 16384, 2: 144, 3: 12}
_MOST_POINTS = {1: 4096, 2: 64, 3: 8}
_EIGHTH, _FOURTH = np.array([1, -8, 28, -56, 70, -56, 28, -8, 1]) / 70, np.array([1, -4, 6, -4, 1]) / 6
_ABOVE_ROUNDING = 1e-12  # an eighth difference above this share of the values is not their rounding
_ROUGH = 1e-3  # a resolved function has eighth differences below this share of its fourth
_ISOLATED = 0.01  # two blocks from a rough point, differences have fallen to this share


def given_features(points: Array) -> Features:
    """Return the features for points ``(K, d)`` at which a function is known to be rough."""
    if points.shape[1] == 1 and len(points):
        return Features(breaks=((0, np.unique(points)),))
    return Features(points=tuple(points))


def formula_features(expr: sympy.Expr, variables: Sequence[str], domain: Domain) -> Features:
    """Return the features of a formula. Switches of one coordinate on a box become fixed breaks."""
    features = Features()
    with np.errstate(all="ignore"):
        for switch in switches_of(expr, variables):
            if not may_flip(switch, variables, domain):
                continue
            if len(switch.axes) == 1 and isinstance(domain, Box):
                features |= Features(breaks=((switch.axes[0], _breaks(switch, domain)),))
            else:
                features |= Features(points=_turning_points(switch, domain), switches=(switch,))
        if domain.dim == 2:
            features |= Features(points=_corners(features.switches, domain))
    return features


def may_flip(switch: Switch, variables: Sequence[str], domain: Domain) -> bool:
    """Tell by its enclosures whether a switch may make the formula rough somewhere on the domain."""
    mesh = Box(domain.bounds[list(switch.axes)]).mesh(ACROSS.get(len(switch.axes), 1))
    lower, upper = mesh.chart_boxes(cells := np.arange(mesh.size))
    enclosure = enclosure_of(switch.expr, tuple(variables[k] for k in switch.axes))
    found = enclosure.expand(list(map(Intervals, lower.T, upper.T)))[0].value
    # The middle is the value nearest to 0.
    ends = np.broadcast_arrays(found.lo, np.clip(0, found.lo, found.hi), found.hi, cells)[:3]
    return bool(switch.is_near(np.clip(np.transpose(ends), -SQUARABLE, SQUARABLE)).any())


def _breaks(switch: Switch, domain: Domain) -> Array:
    a, b = domain.bounds[switch.axes[0], :, None]
    whole = Segments(np.arange(1), a, b, np.zeros(1))
    _, places = crossings(switch, lambda _, t: join_coordinates([t] * domain.dim), whole, samples=8192)
    return np.unique(places)


def _search_grid(domain: Domain) -> tuple[Array, Array]:
    """Return a grid that reaches a little beyond the bounding box, and its steps."""
    count = 8 * ACROSS[domain.dim]
    step = np.ptp(domain.bounds, axis=1) / count
    index = np.moveaxis(np.indices((count + 5,) * domain.dim), 0, -1)
    return domain.bounds[:, 0] + step * (index - 1.9), step


def _corners(switches: Sequence[Switch], domain: Domain) -> tuple[Array, ...]:
    """Return the points of the plane at which two switches vanish, by Newton's method."""
    points, step = _search_grid(domain)
    windows = [_neighbours(switch.at(points), 1) for switch in switches]
    flips = [(values.min(axis=-1) < 0) & (values.max(axis=-1) > 0) for values in windows]
    found = [np.empty((0, 2))]
    for (first, one), (second, other) in itertools.combinations(zip(switches, flips, strict=True), 2):
        x = points[1:-1, 1:-1][one & other]
        for _ in range(10 if len(x) else 0):
            nearby = x[:, None] + 1e-6 * step * np.array([[0, 0], [1, 0], [0, 1]])
            (f, fx, fy), (g, gx, gy) = (
                (v := s.at(nearby).T) - v[0] * [[0], [1], [1]] for s in (first, second)
            )
            move = 1e-6 * np.stack([fy * g - gy * f, gx * f - fx * g], axis=1) / (fx * gy - fy * gx)[:, None]
            x = x + move * step
        if len(x):
            # Two spellings of one curve meet everywhere, but do not cross.
            crossing = np.abs(fx * gy - fy * gx) > 1e-4 * np.hypot(fx, fy) * np.hypot(gx, gy)
            found.append(x[crossing & (np.abs(move).max(axis=1) < 1e-9)])
    corners = np.concatenate(found)
    _, distinct = np.unique(np.round(1e6 * corners / step + 0.37), axis=0, return_index=True)
    return tuple(corners[distinct][:256])


def _turning_points(switch: Switch, domain: Domain) -> tuple[Array, ...]:
    """Return the local extremes of a switch that are near zero: peaks, poles and tiny islands."""
    if len(switch.axes) != domain.dim or domain.dim > 3:
        return ()
    points, step = _search_grid(domain)
    found: list[Array] = []
    for sign in (1, -1):
        values = sign * switch.at(points)
        around = _neighbours(values, 1)
        here = values[(slice(1, -1),) * domain.dim]
        rise = around.max(axis=-1) - here
        lowest = (here <= around.min(axis=-1)) & (np.abs(here) < 16 * rise)
        best = np.argsort(np.abs(here[lowest]))[: _MOST_POINTS[domain.dim] // 2]
        starts = points[(slice(1, -1),) * domain.dim][lowest][best]
        found += list(_located(lambda p, sign=sign: -sign * switch.at(p), starts, 4 * step, domain))
    return tuple(np.unique(found, axis=0)) if found else ()


def scanned_features(f: Callable[..., Array], domain: Domain) -> Features:
    """Return the features of a callable, from high differences of its values on a fine grid."""
    if domain.dim > 3:
        return Features()
    dim, blocks = domain.dim, _BLOCKS[domain.dim]
    # The odd offsets keep the grid off round numbers and symmetry axes, where a kink could pass unseen.
    step = np.ptp(domain.bounds, axis=1) / (8 * blocks + 0.71)
    axes = list(domain.bounds[:, :1] + step[:, None] * (np.arange(8 * blocks + 1) + 0.27))
    with np.errstate(all="ignore"):
        rows = 1 + 2**15 * len(axes[0]) // len(axes[0]) ** dim
        slabs = ([axes[0][k : k + rows], *axes[1:]] for k in range(0, len(axes[0]), rows))
        values = np.concatenate([_inside(f, domain, join_coordinates(np.ix_(*slab))) for slab in slabs])
        eighth = _block_differences(values, _EIGHTH, 0)
        fourth = np.fmax(_block_differences(values, _FOURTH, 0), _block_differences(values, _FOURTH, 4))
        size = np.abs(np.nan_to_num(values[(slice(4, None, 8),) * dim], posinf=0, neginf=0))
        marked = eighth > _ABOVE_ROUNDING * np.maximum(size, size.mean())
        rough = marked & (eighth > _ROUGH * fourth)
        # A corner or a thin line reaches further than the grid can see it.
        spread = _neighbours(np.pad(rough, 1), 1).max(axis=-1) if dim == 2 else rough
        features = Features(marks=(spread,) if rough.any() else (), fineness=4 if dim == 1 else 1)
        if not marked.any():
            return features
        padded = np.pad(eighth, 2)
        near, wide = _neighbours(padded, 1)[(slice(1, -1),) * dim], _neighbours(padded, 2)
        rim = np.abs(np.indices((5,) * dim) - 2).max(axis=0).ravel() == 2
        # Large differences all along a curve are left to the marks.
        isolated = (wide[..., rim].max(axis=-1) < _ISOLATED * eighth) | (rough & (dim == 1))
        peaks = marked & isolated & (eighth >= near.max(axis=-1))
        index = np.argwhere(peaks)[np.argsort(-eighth[peaks])[: _MOST_POINTS[dim]]]
        starts = domain.bounds[:, 0] + step * (8 * index + 4.27)
        points = _located(lambda p: _bumpiness(_inside(f, domain, p), dim), starts, 8 * step, domain)
        if dim == 1 and features.marks:
            features = replace(features, marks=(rough & ~_beside_poles(f, domain, points[:, 0], step[0]),))
    return features | given_features(points)


def _beside_poles(f: Callable[..., Array], domain: Domain, places: Array, step: float) -> Mask:
    """Flag the blocks of a line round singular points. These cannot hide, and wide shells sum them better."""
    distances = step * np.array([[1e-6, 1], [-1e-6, -1]])
    values = np.abs(_inside(f, domain, (places[:, None, None] + distances)[..., None]))
    deeper = np.abs(_inside(f, domain, (places[:, None] + distances[:, 0] / 16)[..., None]))
    poles = places[((values[..., 0] > 100 * values[..., 1]) & (deeper > 2 * values[..., 0])).any(axis=1)]
    beside = np.zeros(_BLOCKS[1], dtype=bool)
    for block in ((poles - domain.bounds[0, 0]) / (8 * step)).astype(int):
        beside[max(block - 8, 0) : block + 9] = True
    return beside


def _inside(f: Callable[..., Array], domain: Domain, points: Array) -> Array:
    """Evaluate f in the domain, and put NaN outside, where f need not be defined."""
    inside = domain.contains(points)
    if inside.all():
        return f(*np.moveaxis(points, -1, 0))
    values = np.full(inside.shape, np.nan)
    if inside.any():
        values[inside] = f(*(points[..., k][inside] for k in range(domain.dim)))
    return values


def _block_differences(values: Array, stencil: Array, offset: int) -> Array:
    """Return for each block the largest difference along any line of the grid through it."""
    blocks = len(values) // 8
    largest = np.zeros((blocks,) * values.ndim)
    for axis in range(values.ndim):
        windows = sliding_window_view(np.moveaxis(values, axis, -1), len(stencil), axis=-1)[..., offset::8, :]
        sizes = np.abs(np.einsum("...k,k->...", windows[..., :blocks, :], stencil))
        for other in range(values.ndim - 1):
            sizes = np.fmax.reduceat(sizes, 8 * np.arange(blocks), axis=other)
        largest = np.fmax(largest, np.moveaxis(sizes, -1, axis))
    return largest


def _neighbours(values: Array, reach: int) -> Array:
    """Return, on a last axis, the values within `reach` of each entry that has them all."""
    windows = sliding_window_view(values, (2 * reach + 1,) * values.ndim)
    return windows.reshape(*windows.shape[: values.ndim], -1)


def _bumpiness(values: Array, dim: int) -> Array:
    """Return the size of the fourth differences at each point of some grids, given one in each row."""
    values = np.clip(values, -HUGE, HUGE).reshape(len(values), *[round(values.shape[1] ** (1 / dim))] * dim)
    total = np.zeros(values.shape)
    for axis in range(1, values.ndim):
        sizes = np.nan_to_num(np.abs(np.diff(values, 4, axis=axis)))
        np.moveaxis(total, axis, 0)[2:-2] += np.moveaxis(sizes, axis, 0)
    return total.reshape(len(total), -1)


def _located(score: Callable[..., Array], starts: Array, reach: Array, domain: Domain) -> Array:
    """Return the peaks of `score`, to rounding. The grids only halve, as a score may peak a few steps off."""
    rounding = EPS * np.abs(domain.bounds).max(axis=1)
    points, _ = zoom(score, starts, reach, rounding / 4, shrink=2)
    return np.where(np.abs(points) < 2 * rounding, 0, points)
