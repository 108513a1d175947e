"""The picture of where a plan sends each point, for sides of any two dimensions."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, to_rgba
from matplotlib.patches import Patch

from orlicz.numerics.arrays import Array
from orlicz.numerics.floats import TINY
from orlicz.report.plots import style
from orlicz.report.plots.cells import Side, add_colour_bar, draw_field, draw_mass, keep_shape, sides
from orlicz.solvers.solution import Solution

_ARROWS = 240  # more would hide each other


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
        _draw_arrows(ax, first, second, sent, means)


def destinations(solution: Solution, targets: Array) -> tuple[Array, Array, Array]:
    """Return the mass that each cell sends, and the mean and standard deviation of its `targets`."""
    means, middle = solution.barycentric_map()[:, : targets.shape[1]], targets.mean(axis=0)
    sums = solution.plan_times(np.column_stack([np.ones(len(targets)), (targets - middle) ** 2]))
    squares = sums[:, 1:] / np.maximum(sums[:, :1], TINY)
    return sums[:, 0], means, np.sqrt(np.maximum(squares - (means - middle) ** 2, 0))


def _draw_arrows(ax: Axes, first: Side, second: Side, sent: Array, means: Array) -> None:
    frames = []
    for side in (second, first):
        _draw_tint(ax, side)
        frames.append([ax.get_xlim(), ax.get_ylim()])
    lower, upper = np.min(frames, axis=0)[:, 0], np.max(frames, axis=0)[:, 1]
    ax.set(xlim=(lower[0], upper[0]), ylim=(lower[1], upper[1]))
    keep_shape(ax)
    moving = sent > 0
    if moving.any():
        tails, heads = _bundled(first.positions[moving, :2], means[moving], sent[moving], upper - lower)
        look: dict[str, Any] = {"width": 0.003, "headwidth": 4.5, "headlength": 5.5}
        look |= {"color": style.INK, "alpha": 0.85}
        ax.quiver(*tails.T, *(heads - tails).T, angles="xy", scale_units="xy", scale=1, **look)
    keys = [
        Patch(color=side.colour, alpha=0.42, label=f"{word} {side.name}")
        for side, word in ((first, "from"), (second, "to"))
    ]
    ax.legend(handles=keys, fontsize=10, frameon=False, loc="upper left", bbox_to_anchor=(1, 1))


def _draw_tint(ax: Axes, side: Side) -> None:
    tint = LinearSegmentedColormap.from_list("tint", [to_rgba(side.colour, 0.0), to_rgba(side.colour, 0.42)])
    draw_mass(ax, side, colour_bar=False, cmap=tint)


def _bundled(tails: Array, heads: Array, weights: Array, frame: Array) -> tuple[Array, Array]:
    """Merge the arrows that start in one square of a coarse grid, and drop those that carry little."""
    # Long arrows cross each other, so there is room for fewer of them.
    length = np.average(np.linalg.norm((heads - tails) / frame, axis=1), weights=weights)
    wanted = _ARROWS / max(1, 12 * length)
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
