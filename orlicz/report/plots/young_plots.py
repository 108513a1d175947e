"""Pictures of a Young function and of Young's inequality."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from orlicz.arguments import one_of, positive_number
from orlicz.errors import InputError
from orlicz.numerics.arrays import Array
from orlicz.report.plots import style
from orlicz.report.plots.lettering import number, phi_words
from orlicz.young.functions import QuasiYoungFunction
from orlicz.young.regularizers import as_function

_CURVES = {
    "function": "Φ",
    "derivative": "derivative φ",
    "complementary": "complementary Ψ",
    "conjugate": "conjugate Φ̃*",
}


def plot_young(
    phi: Any, *, upto: float | None = None, curves: Sequence[str] = tuple(_CURVES), ax: Axes | None = None
) -> Axes:
    r"""Draw a function with its derivative, its complementary function and its conjugate.

    A curve that ends in a dot and a dotted arrow is ∞ from there on.

    Parameters
    ----------
    phi : function object, formula or callable
    upto : float, optional
        The right end of the horizontal axis.
    curves : sequence of str
        Any of ``"function"``, ``"derivative"``, ``"complementary"`` and ``"conjugate"``.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.

    Examples
    --------
    >>> import orlicz
    >>> orlicz.plot_young("t^2/2").get_title()
    '$\\Phi(t) = t^{2} / 2$'
    """
    phi = as_function(phi)
    names = [one_of(name, "curve", _CURVES) for name in ([curves] if isinstance(curves, str) else curves)]
    if not names:
        raise InputError(f"curves is empty. Name some of {', '.join(map(repr, _CURVES))}.")
    right = _extent(phi) if upto is None else positive_number(upto, "upto")
    ax = style.axes_for(ax)
    heights, lowest = [], 0.0
    for name in names:
        f, end = _curve(phi, name)
        t = np.linspace(-right / 3 if name == "conjugate" else 0, min(right, end), 801)
        values, look = f(t), style.line(list(_CURVES).index(name))
        finite = np.isfinite(values)
        ax.plot(*_broken(t[finite], values[finite], f), label=_CURVES[name], **look)
        if finite.any():
            heights.append(values[finite].max())
            lowest = min(lowest, values[finite].min())
        if end < right and finite[-1]:
            ax.plot(end, values[-1], "o", color=look["color"], markersize=5)
            ax.annotate(
                "", (end, 1), (end, values[-1]), ("data", "axes fraction"), "data", _rising(look["color"])
            )
    # One steep curve must not flatten the others.
    top = max(min(max(heights, default=1), 2.5 * float(np.median(heights or [1]))), -lowest / 4) or 1.0
    ax.set_ylim(max(lowest, -top / 2) - 0.04 * top, 1.08 * top)
    ax.set_xlim(-right / 3 if "conjugate" in names else 0, right)
    ax.axhline(0, color=style.GREY, linewidth=0.8, zorder=1)
    return style.finish(ax, "t or s", "value", phi_words(phi.label))


def plot_young_inequality(phi: Any, t: float = 1.5, s: float = 1.0, *, ax: Axes | None = None) -> Axes:
    r"""Draw Young's inequality :math:`st \le \Phi(t) + \Psi(s)` as areas.

    The area under the graph of φ up to `t` and the area beside it up to `s` cover the rectangle of these
    sides, with nothing to spare if s = φ(t). A quasi-Young function is replaced by its ``induced_by``.

    Examples
    --------
    >>> import orlicz
    >>> orlicz.plot_young_inequality("t^2/2", t=2, s=1).get_title()
    'st = 2 ≤ Φ(t) + Ψ(s) = 2.5'
    """
    young = as_function(phi).induced_by
    t, s = positive_number(t, "t"), positive_number(s, "s")
    under, beside = young(t), young.complementary()(s)
    for name, value, area, end in (
        ("t", t, under, young.domain_end),
        ("s", s, beside, young.complementary().domain_end),
    ):
        if area == math.inf:
            limit = f"below {end:g}" if end < math.inf else "that is smaller"
            raise InputError(
                f"The area up to {name} = {value:g} is infinite. Choose a value of {name} {limit}."
            )
    reach = young.inverse_derivative(s)
    width = 1.15 * max(t, reach if reach < math.inf else 3 * t)
    height = 1.15 * max(s, young.derivative(t) if young.derivative(t) < math.inf else 3 * s)
    # Sampled along both axes, the graph has its steep and its vertical stretches too.
    x = np.union1d(np.linspace(0, min(width, young.domain_end), 600), [t])
    y = np.union1d(np.linspace(0, height, 600), [s])
    across = np.minimum(np.concatenate([x, young.inverse_derivative(y)]), 2 * width)
    up = np.minimum(np.concatenate([young.derivative(x), y]), 2 * height)
    order = np.argsort(across / width + up / height)
    across, up = across[order], up[order]
    ax = style.axes_for(ax)
    shade: dict[str, Any] = {"alpha": 0.3, "linewidth": 0}
    for fill, along, rise, end, colour, label in (
        (ax.fill_between, across, up, t, style.BLUE, f"Φ(t) = {number(under, 4)}"),
        (ax.fill_betweenx, up, across, s, style.ORANGE, f"Ψ(s) = {number(beside, 4)}"),
    ):
        fill(np.minimum(along, end), np.where(along <= end, rise, 0), color=colour, label=label, **shade)
    ax.plot(across, up, color=style.INK, linewidth=2, label=" ".join(["φ for", *phi_words(young.label)]))
    outline = Rectangle((0, 0), t, s, fill=False, edgecolor=style.VERMILION, linestyle="--", linewidth=2)
    ax.add_patch(outline).set_label(f"st, for t = {t:g} and s = {s:g}")
    ax.set(xlim=(0, width), ylim=(0, 1.25 * height))
    return style.finish(
        ax, "t", "s", [f"st = {number(s * t, 4)}", f"≤ Φ(t) + Ψ(s) = {number(under + beside, 4)}"], grid=False
    )


def _curve(phi: QuasiYoungFunction, name: str) -> tuple[Callable[[Array], Array], float]:
    """Return a function, and the point beyond which it is ∞."""
    if name in ("function", "derivative"):
        return phi if name == "function" else phi.derivative, phi.domain_end
    return phi.conjugate() if name == "conjugate" else phi.complementary(), phi.complementary().domain_end


def _extent(phi: QuasiYoungFunction) -> float:
    """Return a right end that shows Φ reach a few units, and the end of its domain if that is near."""
    reach = phi.inverse(4.0)
    if reach == phi.domain_end:
        return 1.25 * reach
    # The conjugate only leaves 0 at φ(0+).
    return max(reach, 1.25 * phi.t0, min(2.5 * phi.conjugate().threshold, 2 * reach))


def _broken(t: Array, values: Array, f: Callable[[Array], Array]) -> tuple[Array, Array]:
    """Lift the pen at jumps: steps that hardly shrink when they are halved six times."""
    if t.size < 2:
        return t, values
    steps = np.diff(values)
    large = np.flatnonzero(steps > 0.02 * np.ptp(values))
    fine = np.diff(f(np.linspace(t[large], t[large + 1], 65)), axis=0)
    jumps = large[fine.max(axis=0, initial=0) > 0.8 * steps[large]] + 1
    return np.insert(t, jumps, np.nan), np.insert(values, jumps, np.nan)


def _rising(colour: str) -> dict[str, Any]:
    return {"arrowstyle": "->", "color": colour, "linestyle": ":", "linewidth": 1.2}
