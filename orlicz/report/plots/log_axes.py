"""Logarithmic axes, and reference slopes on them."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, NullFormatter
from numpy.typing import ArrayLike

from orlicz.numerics.arrays import Array
from orlicz.report.plots import style
from orlicz.report.plots.lettering import number, power_of_ten


def positive(values: ArrayLike) -> Array:
    """Return `values` with NaN, a hole in the curve, for all that a logarithmic axis cannot show."""
    array = np.array(values, dtype=float)
    return np.where(np.isfinite(array) & (array > 0), array, np.nan)


def use_log_scale(ax: Axes, which: str) -> None:
    """Make the axes named in `which` logarithmic. Call it before drawing."""
    for letter in which:
        axis = ax.xaxis if letter == "x" else ax.yaxis
        (ax.set_xscale if letter == "x" else ax.set_yscale)("log")
        axis.set_major_formatter(FuncFormatter(tick))
        axis.set_minor_formatter(NullFormatter())


def trim_minor_ticks(axis: Axis) -> None:
    """Label the minor ticks of a logarithmic axis with too few major ones, and else drop them."""
    lower, upper = sorted(axis.get_view_interval())
    if upper > 100 * lower:
        axis.set_ticks([], minor=True)
    else:
        labelled = "123456789" if upper < 3 * lower else "25"
        if lower > 1e-4 and upper < 1e5:
            axis.set_major_formatter(FuncFormatter(lambda t, _: f"{t:g}"))
        axis.set_minor_formatter(FuncFormatter(lambda t, _: tick(t) if f"{t:e}"[0] in labelled else ""))


def draw_slope(ax: Axes, x: Array, y: Array, power: float, label: str, shift: float) -> None:
    """Draw a line of slope `power` along the curve, `shift` times as high as its last point."""
    shown = np.flatnonzero(np.isfinite(y))
    if len(shown) < 2:
        return
    ends = x[[shown[len(shown) // 3], shown[-1]]]
    heights = shift * y[shown[-1]] * (ends / ends[1]) ** power
    ax.plot(ends, heights, color=style.GREY, linewidth=1, linestyle=(0, (5, 3)))
    above, rising = shift > 1, power > 0
    ax.annotate(
        label,
        (np.sqrt(ends).prod(), np.sqrt(heights).prod()),
        xytext=(-3 if above == rising else 3, 3 if above else -3),
        textcoords="offset points",
        ha="right" if above == rising else "left",
        va="bottom" if above else "top",
        color=style.GREY,
        fontsize=10,
    )


def tick(value: float, _: float | None = None) -> str:
    """Spell a tick of a logarithmic axis."""
    exponent = math.log10(abs(value)) if value else 0.5
    whole = abs(exponent - round(exponent)) < 1e-9
    return "−" * int(value < 0) + power_of_ten(round(exponent)) if whole else number(value)
