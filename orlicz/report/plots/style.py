"""The look that all plots share. It is set on each axes, so that Matplotlib's global state stays as it is."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes

from orlicz.errors import InputError
from orlicz.report.plots.lettering import entitle

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"
INK, GREY, FAINT = "#222222", "#6E6E6E", "#E4E4E4"
COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY)
LINE_STYLES = ("-", "--", "-.", ":")
FIGURE_SIZE = (6.4, 4.8)
_TWO_COLUMNS = 4.9  # inches of axes, under which two columns of a legend fit


def axes_for(ax: Axes | None, size: tuple[float, float] = FIGURE_SIZE) -> Axes:
    """Return `ax`, or the axes of a new pyplot figure of `size` inches, in the shared look."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=size, layout="constrained").add_subplot()
    elif not isinstance(ax, Axes):
        raise InputError(
            f"ax must be one Matplotlib Axes, not {type(ax).__name__}. Leave it out to get a new figure."
        )
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(GREY)
    ax.tick_params(which="both", color=GREY, labelsize=10)
    ax.set_axisbelow(True)
    return ax


def split(ax: Axes) -> list[Axes]:
    """Hide `ax` and return two panels side by side in its place, each with room for a colour bar."""
    ax.set_axis_off()
    return [axes_for(ax.inset_axes((left, 0, 0.38, 0.94))) for left in (0, 0.58)]


def line(index: int) -> dict[str, Any]:
    """Return the ``plot`` keywords of the `index`-th curve. Curves differ in dashes too, for grey prints."""
    colour, dashes = COLOURS[index % len(COLOURS)], LINE_STYLES[index % len(LINE_STYLES)]
    return {"color": colour, "linestyle": dashes, "linewidth": 2.0}


def finish(
    ax: Axes,
    xlabel: str,
    ylabel: str,
    title: Sequence[str] = (),
    *,
    grid: bool = True,
    legend_below: bool = False,
) -> Axes:
    """Label `ax`, with the words of a title, and a legend if any of its artists has a label."""
    ax.set_xlabel(xlabel, fontsize=12)
    ax.set_ylabel(ylabel, fontsize=12)
    if title:
        entitle(ax, title)
    if grid:
        ax.grid(True, color=FAINT, linewidth=0.8)
    if ax.get_legend_handles_labels()[0]:
        below: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.45, -0.16)}
        below |= {"ncols": 1 + (ax.bbox.width > _TWO_COLUMNS * ax.figure.dpi), "frameon": False}
        ax.legend(fontsize=10, framealpha=0.9, edgecolor=FAINT, **(below if legend_below else {}))
    return ax


def require(value: Any, kind: type, name: str, other: type | None = None) -> None:
    """Refuse to draw anything but a `kind`, or the `other` one."""
    if not isinstance(value, (kind, other or kind)):
        raise InputError(f"{name} must be a {kind.__name__}, not {type(value).__name__}.")
