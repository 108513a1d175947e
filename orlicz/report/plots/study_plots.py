"""Pictures of studies and of comparisons between methods."""

import sys
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from orlicz.arguments import one_of
from orlicz.display import supported_digits
from orlicz.galerkin.continuous_solution import ContinuousSolution
from orlicz.numerics.arrays import Array
from orlicz.report.plots import style
from orlicz.report.plots.lettering import number, phi_words, words
from orlicz.report.plots.log_axes import draw_slope, positive, tick, trim_minor_ticks, use_log_scale
from orlicz.report.plots.plan_plots import plot_plan
from orlicz.report.shown import main_solution
from orlicz.solvers.comparison import Comparison
from orlicz.studies.gamma_limit import GammaStudy
from orlicz.studies.study import Study, size_label
from orlicz.studies.sweeps import Sweep

_MARKERS = "os^Dv<"
_ERRORS = {"max_violation": "largest violation of the marginals", "marginal_error": "marginal error"}


def plot_convergence(study: Study | ContinuousSolution, ax: Axes | None = None) -> Axes:
    """Draw the gap and the errors of a refinement study against the mesh width, with reference slopes.

    Crosses mark levels whose solve did not converge. A divergent study shows its growing values instead.

    Parameters
    ----------
    study : Study or ContinuousSolution
        Of the latter, the gap is drawn against the number of unknowns.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import orlicz
    >>> study = orlicz.refine(orlicz.exact_problem("E1"), n=[4, 8, 16])
    >>> orlicz.plot_convergence(study).get_xlabel()
    'mesh width h'
    """
    style.require(study, Study, "study", ContinuousSolution)
    ax = style.axes_for(ax)
    use_log_scale(ax, "xy")
    column = _columns(study.table())
    if isinstance(study, ContinuousSolution):
        for k, degree in enumerate(np.unique(column["degree"])):
            own = column["degree"] == degree
            _draw_curve(ax, column["unknowns"][own], positive(column["gap"][own]), k, f"degree {degree:g}")
        _finish_log(ax, "No finite gap to show")
        title = words(study.problem.title or "The continuous value") + ["(not converged)"] * (
            not study.converged
        )
        return style.finish(ax, "unknowns", "gap between the bounds", title, legend_below=True)
    h, failed = column["h"], column["converged"] == 0
    curves: list[tuple[str, str, float | None]]
    if study.divergent:
        curves = [("discrete value", "value", None), ("lower bound", "lower", None)]
    else:
        curves = [
            ("gap between the bounds", "gap", study.gap_order),
            ("error of the value", "value_error", study.order),
            ("error of the potentials", "potential_error", study.potential_order),
            ("error of the plan", "plan_error", study.plan_order),
        ]
    slopes: dict[float, list[Array]] = {}
    for k, (label, key, order) in enumerate(curves):
        values = positive(column[key])
        _draw_curve(ax, h, values, k, label if order is None else f"{label}, order {order:.2f}")
        _mark(ax, h[failed], values[failed], "not converged")
        if order is not None and order > 0.25 and np.isfinite(values).any():
            slopes.setdefault(round(2 * order) / 2, []).append(values)
    for power, group in slopes.items():
        lowest = min(group, key=np.nanmin)
        draw_slope(ax, h, lowest, power, f"slope {power:g}", 0.4)
    _finish_log(ax, "No finite gap or error to show")
    outcome = [] if study.consistent else ["(divergent)" if study.divergent else "(not consistent)"]
    title = words(study.problem.title or "Mesh refinement") + outcome
    return style.finish(
        ax, "mesh width h", "value" if study.divergent else "gap or error", title, legend_below=True
    )


def plot_gamma_study(study: GammaStudy, ax: Axes | None = None) -> Axes:
    """Draw the excess value and the support's width against γ, with the fitted slopes.

    Hollow markers are levels whose support the mesh does not resolve; the fits leave them out.

    Parameters
    ----------
    study : GammaStudy
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import orlicz
    >>> study = orlicz.gamma_study(orlicz.exact_problem("E1"), [1e-2, 1e-3, 1e-4], n=200)
    >>> orlicz.plot_gamma_study(study).get_xlabel()
    'γ'
    """
    style.require(study, GammaStudy, "study")
    ax = style.axes_for(ax)
    use_log_scale(ax, "xy")
    column = _columns(study.table())
    gamma, failed, coarse = column["gamma"], column["converged"] == 0, column["resolved"] == 0
    curves = [
        ("excess over the unregularized value", "excess", study.excess_exponent),
        ("width of the support", "width", study.width_exponent),
    ]
    for k, (label, key, power) in enumerate(curves):
        values = positive(column[key])
        _draw_curve(ax, gamma, values, k, label)
        hollow: dict[str, Any] = {"marker": _MARKERS[k], "color": style.COLOURS[k]}
        hollow |= {"markersize": 6, "markerfacecolor": "white"}
        _mark(ax, gamma[coarse], values[coarse], "not resolved by the mesh", **hollow)
        _mark(ax, gamma[failed], values[failed], "not converged")
        if power is not None:
            draw_slope(ax, gamma, np.where(coarse | failed, np.nan, values), power, f"slope {power:.3f}", 0.6)
    _finish_log(ax, "No positive excess or width to show")
    title = words(getattr(study.problem, "title", "") or "The limit γ → 0")
    return style.finish(ax, "γ", "excess or width", title, legend_below=True)


def plot_comparison(
    comparison: Comparison,
    ax: Axes | None = None,
    *,
    error: str = "max_violation",
    against: str = "iterations",
) -> Axes:
    """Draw how the error of each method falls.

    Without `ax`, the new figure has the marginals and the plan on the left and the errors on the right, like
    Figures 1 and 2 of the paper. Markers are staggered, so that methods that coincide stay visible.

    Parameters
    ----------
    comparison : result of `compare_methods`
    ax : matplotlib.axes.Axes, optional
        Where to draw the errors, alone.
    error : {"max_violation", "marginal_error"}
        The largest violation of one constraint, or the relative sum of all violations.
    against : {"iterations", "time"}

    Returns
    -------
    matplotlib.axes.Axes
        The axes of the errors.

    Examples
    --------
    >>> import orlicz
    >>> methods = ["gradient", "nesterov"]
    >>> comparison = orlicz.compare_methods(orlicz.exact_problem("E1"), n=8, methods=methods)
    >>> [line.get_label() for line in orlicz.plot_comparison(comparison).lines]
    ['gradient', 'nesterov']
    """
    style.require(comparison, Comparison, "comparison")
    error, timed = (
        one_of(error, "error", _ERRORS),
        one_of(against, "against", ("iterations", "time")) == "time",
    )
    solutions = comparison.solutions
    if ax is None:
        from matplotlib import pyplot

        left, ax = pyplot.figure(figsize=(12, 5.2), layout="constrained").subplots(1, 2)
        plot_plan(main_solution(comparison), left)
    ax = style.axes_for(ax)
    use_log_scale(ax, "y")
    for k, (method, solution) in enumerate(solutions.items()):
        errors = positive(getattr(solution.history, error))
        step = -(-len(errors) // 6)
        marks = {
            "marker": _MARKERS[k % len(_MARKERS)],
            "markevery": (k * step // len(solutions), step),
        }
        look: dict[str, Any] = style.line(k) | marks | {"linestyle": "-", "linewidth": 1.4, "markersize": 7}
        ax.plot(solution.history.time if timed else np.arange(len(errors)), errors, label=method, **look)
    ax.set_xlim(left=0)
    _finish_log(ax, "Every error is zero")
    return style.finish(ax, "seconds" if timed else "iteration", _ERRORS[error], ["Methods compared"])


def plot_brackets(study: Study, ax: Axes | None = None) -> Axes:
    """Draw each level's bracket and discrete value.

    The brackets shrink by decades, so the axis is logarithmic on both sides of the limit, or of the narrowest
    bracket. If γ follows a rule they hold different values, and each is measured from its own middle.
    """
    ax = style.axes_for(ax)
    rows = study.table()
    column, places = _columns(rows), np.arange(len(rows), dtype=float)
    lower, upper = (np.where(np.isfinite(column[key]), column[key], np.nan) for key in ("lower", "upper"))
    gaps, origin, quantity = positive(upper - lower), 0.0, "value"
    if np.isfinite(gaps).all() if study.gamma_rule else np.isfinite(gaps).any():
        origin, quantity = (lower + upper) / 2, "distance from the middle of the bracket"
        if not study.gamma_rule:
            k = np.nanargmin(gaps)
            digits = min(supported_digits(lower[k], upper[k]) + 2, sys.float_info.dig)
            origin = float(f"{origin[k] if study.limit is None else study.limit:.{digits}g}")
            quantity = f"value {'−+'[origin < 0]} {number(abs(origin), sys.float_info.dig)}"
        ax.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(np.nanmin(gaps) / 2)))
        ax.yaxis.set_major_formatter(tick)
    ax.vlines(places, lower - origin, upper - origin, color=style.BLUE, alpha=0.25, linewidth=9)
    for ends, marker, label in ((upper, "v", "upper bound"), (lower, "^", "lower bound")):
        if np.isfinite(ends).any():
            ax.plot(places, ends - origin, marker, color=style.BLUE, markersize=7, label=label)
    ax.plot(
        places, column["value"] - origin, "o", color=style.VERMILION, markersize=5, label="discrete value"
    )
    failed, unbounded = column["converged"] == 0, np.isnan(upper)
    _mark(ax, places[failed], (column["value"] - origin)[failed], "not converged")
    top: dict[str, Any] = {
        "transform": ax.get_xaxis_transform(),
        "marker": r"$\uparrow$",
        "markersize": 11,
        "color": style.BLUE,
    }
    _mark(ax, places[unbounded], np.full(unbounded.sum(), 0.96), "no upper bound", **top)
    if unbounded.any():
        ax.margins(y=0.15)
    if study.limit is not None and not study.gamma_rule:
        ax.axhline(
            study.limit - origin,
            color=style.GREY,
            linewidth=1,
            linestyle=(0, (5, 3)),
            label="extrapolated limit",
        )
    ax.set_xticks(places, [str(row["n"]) for row in rows])
    return style.finish(
        ax, "cells per axis n", quantity, words("Bounds on the continuous value"), legend_below=True
    )


def plot_sweep(sweep: Sweep, ax: Axes | None = None) -> Axes:
    """Draw the value against γ, or against n if γ is fixed, with one curve for each other combination."""
    ax = style.axes_for(ax)
    by_gamma = len({case.gamma for case in sweep.cases}) > 1
    sizes = list(dict.fromkeys(case.n for case in sweep.cases))
    curves: dict[str, list[tuple[float, float, bool]]] = {}
    for case in sweep.cases:
        label = " ".join(phi_words(case.phi, f", n = {size_label(case.n)}" * (by_gamma and len(sizes) > 1)))
        place = case.gamma if by_gamma else sizes.index(case.n)
        value = case.solution.value if case.solution else np.nan
        curves.setdefault(label, []).append((place, value, bool(case.error)))
    if by_gamma and not all(case.gamma for case in sweep.cases):
        ax.set_xscale("symlog", linthresh=min(case.gamma for case in sweep.cases if case.gamma))
    elif by_gamma:
        use_log_scale(ax, "x")
    else:
        ax.set_xticks(range(len(sizes)), [str(size_label(n)) for n in sizes])
    for k, (label, points) in enumerate(curves.items()):
        places, values, failed = np.array(sorted(points)).T
        _draw_curve(ax, places, values, k, label)
        _mark(ax, places[failed > 0], values[failed > 0], "not converged")
    _finish_log(ax, "No case has a value")
    title = words(sweep.problem.title or "Sweep")
    return style.finish(
        ax, "γ" if by_gamma else "cells per axis n", "discrete value", title, legend_below=True
    )


def _columns(rows: list[dict[str, Any]]) -> dict[str, Array]:
    keys = [key for key in rows[0] if key != "n"]
    return {key: np.array([row[key] for row in rows], dtype=float) for key in keys}


def _draw_curve(ax: Axes, x: Array, y: Array, index: int, label: str) -> None:
    if np.isfinite(y).any():
        ax.plot(x, y, marker=_MARKERS[index % len(_MARKERS)], markersize=6, label=label, **style.line(index))


def _mark(ax: Axes, x: Array, y: Array, label: str, **look: Any) -> None:
    """Mark some points of a curve, with one legend entry however many curves have such marks."""
    if np.isfinite(y).any():
        look = look or {"marker": "x", "markersize": 12, "color": style.INK}
        known = label in ax.get_legend_handles_labels()[1]
        ax.plot(x, y, linestyle="", zorder=3, label=None if known else label, **look)


def _finish_log(ax: Axes, if_empty: str) -> None:
    if not any(np.isfinite(np.asarray(line.get_ydata(), dtype=float)).any() for line in ax.lines):
        ax.set(xlim=(1e-2, 1), ylim=(1e-2, 1), xticks=[], yticks=[])
        ax.text(0.5, 0.5, if_empty, transform=ax.transAxes, ha="center", color=style.GREY, fontsize=12)
    for axis in (ax.xaxis, ax.yaxis):
        if axis.get_scale() == "log":
            trim_minor_ticks(axis)
