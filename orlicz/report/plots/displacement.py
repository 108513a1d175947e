"""The picture of where a plan sends each point, for sides of any two dimensions."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, to_rgb
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from scipy.ndimage import gaussian_filter
from scipy.spatial import KDTree

from orlicz.geometry.boxes import Box
from orlicz.geometry.domain import Mesh
from orlicz.geometry.grid import Grid
from orlicz.numerics.arrays import Array
from orlicz.numerics.floats import TINY
from orlicz.report.plots import style
from orlicz.report.plots.cells import Side, add_colour_bar, draw_field, draw_mass, keep_shape, sides
from orlicz.solvers.solution import Solution

_ARROWS = 240  # more would hide each other
_STRENGTH = 0.42  # of a colour under black arrows
_SAMPLES = 400  # along each axis, for level lines
_OUTLINE, _LEVELS = 0.05, (0.3, 0.55, 0.8)  # shares of the largest density
_REACH = 1.5  # of an arrow, in spacings; arrows that run side by side may overlap so much


def draw_displacement(ax: Axes, solution: Solution) -> None:
    """Draw the mean destination of each cell."""
    first, second = sides(solution.discrete)
    sent, means, spreads = destinations(solution, second.positions[:, :2])
    if first.dim == second.dim == 1:
        order = np.argsort(first.positions[:, 0])
        x, mean, spread = first.positions[order, 0], means[order, 0], spreads[order, 0]
        band: dict[str, Any] = {"color": style.GREEN, "alpha": 0.25, "linewidth": 0}
        band["label"] = "± one standard deviation"
        ax.plot(
            x, mean, color=style.GREEN, linewidth=2, marker="o" * (len(x) <= 32), label="mean destination"
        )
        ax.fill_between(x, mean - spread, mean + spread, **band)
        ax.plot(x, x, color=style.GREY, linestyle=":", label="no displacement", scalex=False, scaley=False)
        style.finish(ax, "x", "y")
    elif second.dim == 1:
        artist = draw_field(ax, first, np.nan_to_num(means[:, 0]), sent, cmap="viridis")
        add_colour_bar(ax, artist, "mean destination y")
    elif first.dim == 1:
        _draw_tint(ax, second)
        artist = ax.scatter(means[:, 0], means[:, 1], s=22, c=first.positions[:, 0], cmap="viridis")
        add_colour_bar(ax, artist, "starting point x")
    else:
        weighted = _projected(first, np.column_stack([sent, np.nan_to_num(means) * sent[:, None]]))
        means = weighted[:, 1:] / np.maximum(weighted[:, :1], TINY)
        _draw_arrows(ax, _in_the_plane(first), _in_the_plane(second), weighted[:, 0], means)


def destinations(solution: Solution, targets: Array) -> tuple[Array, Array, Array]:
    """Return the mass that each cell sends, and the mean and standard deviation of its `targets`."""
    means, middle = solution.barycentric_map()[:, : targets.shape[1]], targets.mean(axis=0)
    sums = solution.plan_times(np.column_stack([np.ones(len(targets)), (targets - middle) ** 2]))
    squares = sums[:, 1:] / np.maximum(sums[:, :1], TINY)
    return sums[:, 0], means, np.sqrt(np.maximum(squares - (means - middle) ** 2, 0))


def _projected(side: Side, values: Array) -> Array:
    """Add up the values of a grid's cells over all coordinates but the first two."""
    shape = side.mesh and side.mesh.shape
    return values.reshape(shape[0] * shape[1], -1, *values.shape[1:]).sum(axis=1) if shape else values


def _in_the_plane(side: Side) -> Side:
    if side.mesh is None or side.mesh.edges is None:
        return side
    grid = Grid(Box(side.mesh.domain.bounds[:2]), side.mesh.n, side.mesh.edges[:2])
    return replace(side, masses=_projected(side, side.masses), mesh=grid, points=grid.centers)


def _draw_arrows(ax: Axes, first: Side, second: Side, sent: Array, means: Array) -> None:
    # Two shades on top of each other show neither.
    lines = first.mesh is not None and second.mesh is not None and _overlap(first.mesh, second.mesh)
    frames = []
    for side in (second, first):
        (_draw_levels if lines and side is second else _draw_tint)(ax, side)
        frames.append([ax.get_xlim(), ax.get_ylim()])
    lower, upper = np.min(frames, axis=0)[:, 0], np.max(frames, axis=0)[:, 1]
    ax.set(xlim=(lower[0], upper[0]), ylim=(lower[1], upper[1]))
    keep_shape(ax)
    target: Any = Line2D([], [], color=second.colour) if lines else Patch(color=_tint(second))
    keys = {f"from {first.name}": Patch(color=_tint(first)), f"to {second.name}": target}
    if (moving := sent > 0).any():
        tails, heads = first.positions[moving, :2], means[moving]
        # Long arrows cross each other. Either they are shortened, or there is room for fewer.
        length = np.average(np.linalg.norm((heads - tails) / (upper - lower), axis=1), weights=sent[moving])
        tails, heads = _bundled(tails, heads, sent[moving], _ARROWS / (1 if lines else max(1, 12 * length)))
        shortening = _shortening(tails, heads) if lines else 1
        look: dict[str, Any] = {
            "width": 0.003,
            "headwidth": 4.5,
            "headlength": 5.5,
            "color": style.INK,
            "zorder": 3,
        }
        ax.quiver(*tails.T, *(heads - tails).T, angles="xy", scale_units="xy", scale=shortening, **look)
        if shortening > 1:
            keys[f"1/{shortening} of the way"] = Line2D(
                [], [], color=style.INK, linestyle="", marker="$→$", markersize=14
            )
    ax.legend(keys.values(), keys, fontsize=10, frameon=False, loc="upper left", bbox_to_anchor=(1, 1))


def _overlap(first: Mesh, second: Mesh) -> bool:
    return bool(second.domain.contains(first.centers).any() or first.domain.contains(second.centers).any())


def _shortening(tails: Array, heads: Array) -> int:
    """Return the factor after which nine in ten arrows keep clear of their neighbours."""
    if len(tails) < 2:
        return 1
    spacing = np.median(KDTree(tails).query(tails, 2)[0][:, 1])
    return max(1, math.ceil(np.quantile(np.linalg.norm(heads - tails, axis=1), 0.9) / (_REACH * spacing)))


def _tint(side: Side) -> tuple[float, float, float]:
    red, green, blue = (1 - _STRENGTH * (1 - part) for part in to_rgb(side.colour))
    return red, green, blue


def _draw_tint(ax: Axes, side: Side) -> None:
    # Cells that are translucent would show their seams.
    shades = [(0, (1.0, 1.0, 1.0, 0.0)), (0.01, (1.0, 1.0, 1.0, 1.0)), (1, (*_tint(side), 1.0))]
    draw_mass(ax, side, colour_bar=False, cmap=LinearSegmentedColormap.from_list("tint", shades))


def _draw_levels(ax: Axes, side: Side) -> None:
    """Draw the outline of a plane density, and some level lines."""
    mesh = side.mesh
    assert mesh is not None
    x, y = (np.linspace(a - (b - a) / 50, b + (b - a) / 50, _SAMPLES) for a, b in mesh.domain.bounds)
    points = np.stack(np.meshgrid(x, y), axis=-1)
    inside, density = mesh.domain.contains(points), np.zeros((_SAMPLES, _SAMPLES))
    density[inside] = (side.masses / mesh.volumes)[mesh.locate(points[inside])]
    blur = _SAMPLES / math.sqrt(mesh.size) / 2  # half a cell, which hides their steps
    smooth = gaussian_filter(density, blur) / np.maximum(gaussian_filter(1.0 * inside, blur), TINY)
    top = smooth[inside].max()
    look: dict[str, Any] = {"colors": side.colour, "zorder": 2}
    if np.ptp(smooth[inside]) > _OUTLINE * top:
        ax.contour(x, y, np.ma.masked_where(~inside, smooth), top * np.array(_LEVELS), linewidths=0.6, **look)
    ax.contour(
        x, y, gaussian_filter(1.0 * (inside & (smooth > _OUTLINE * top)), 1), [0.5], linewidths=1.8, **look
    )
    ax.set(xlim=(x[0], x[-1]), ylim=(y[0], y[-1]))


def _bundled(tails: Array, heads: Array, weights: Array, wanted: float) -> tuple[Array, Array]:
    """Merge the arrows that start in one square of a coarse grid, and drop those that carry little."""
    if len(tails) <= wanted:
        return tails, heads
    scaled = (tails - tails.min(axis=0)) / np.maximum(np.ptp(tails, axis=0), TINY)
    for across in (4, 6, 8, 11, 16, 22, 32, 45, 64):
        squares = np.minimum(scaled * across, across - 1).astype(int) @ [across, 1]
        totals = np.bincount(squares, weights)
        kept = totals > 0.1 * np.average(totals, weights=totals)
        if kept.sum() > wanted / 2:
            break
    sums = np.column_stack([np.bincount(squares, weights * column) for column in np.c_[tails, heads].T])
    merged = sums[kept] / totals[kept, None]
    return merged[:, :2], merged[:, 2:]
