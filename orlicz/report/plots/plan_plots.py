"""Pictures of plans."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize, PowerNorm

from orlicz.arguments import pair, whole_number
from orlicz.errors import InputError
from orlicz.galerkin.continuous_solution import ContinuousSolution, on_cells
from orlicz.numerics.arrays import Array
from orlicz.report.plots import style
from orlicz.report.plots.cells import (
    add_colour_bar,
    count_cells,
    draw_grid,
    draw_profile,
    fit_scale,
    shades,
    sides,
)
from orlicz.report.plots.function_plots import draw_edge
from orlicz.report.plots.lettering import entitle, number, phi_words
from orlicz.report.plots.plan_layout import frames, panel_rows, panels_size
from orlicz.report.shown import on_pixels
from orlicz.solvers.solution import Solution
from orlicz.studies.sweeps import Case, Sweep
from orlicz.transport.discrete import DiscreteProblem

Shown = Solution | ContinuousSolution

_PALE = 5  # ratio of two plans' heights from which a linear scale would hide the shape of the lower


def plot_plan(
    solution: Shown | Sequence[Shown] | Sweep,
    ax: Axes | None = None,
    *,
    coordinates: tuple[int, int] = (0, 0),
) -> Axes:
    """Draw the plan's density, with μ above it and ν to its right. White is outside the support.

    Parameters
    ----------
    solution : Solution or ContinuousSolution, a list of them, or a Sweep
        Between intervals, a continuous solution also shows the edge of its support. Several plans stand
        side by side, on one colour scale. A sweep shows up to six Φ by four γ, on its last mesh.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.
    coordinates : pair of int
        In more than one dimension, the coordinate of x and that of y, counted from 0, onto which the plan
        and its marginals are projected.

    Returns
    -------
    matplotlib.axes.Axes
        For several plans, its ``child_axes`` are their panels and then the colour bar.

    Examples
    --------
    >>> import orlicz
    >>> solution = orlicz.solve(orlicz.exact_problem("E1"), n=16)
    >>> orlicz.plot_plan(solution).get_xlabel()
    'x'
    """
    i, j = (whole_number(k, "coordinates", 0) for k in pair(coordinates, "coordinates", "(i, j)"))
    if isinstance(solution, Sequence | Sweep):
        return _side_by_side(panel_rows(solution), ax, i, j)
    shown = pictured(solution)
    ax = style.axes_for(ax, (6.4, 5.6))
    add_colour_bar(ax, _draw_plan(ax, solution, shown, i, j), _quantity(shown), left=1.22)
    flat = all(side.dim == 1 for side in sides(shown.discrete))
    entitle(ax, ["Plan:" if flat else "Projected plan:", *setting(solution)], y=1.19)
    return ax


def pictured(solution: Any) -> Solution:
    """Return the cells that a picture of `solution` shows."""
    style.require(solution, Solution, "solution", ContinuousSolution)
    return on_pixels(solution)


def setting(solution: Shown) -> list[str]:
    """Return the words that state Φ and γ in a title, and any failure."""
    discrete = on_cells(solution).discrete
    phi = phi_words(discrete.phi.label, ",") if discrete.gamma else []
    return [*phi, f"γ = {number(discrete.gamma)}", *["(not converged)"] * (not solution.converged)]


def _side_by_side(rows: list[list[Shown | Case]], ax: Axes | None, i: int, j: int) -> Axes:
    entries = [entry for row in rows for entry in row]
    shown = {k: pictured(entry) for k, entry in enumerate(entries) if not isinstance(entry, Case)}
    if not shown:
        raise InputError("solution holds no plan. Give at least one.")
    ax, (places, bar), artists = style.axes_for(ax, panels_size(rows)), frames(rows), []
    ax.set_axis_off()
    meshes_differ = len({solution.discrete.shape for solution in shown.values()}) > 1
    for k, entry in enumerate(entries):
        panel = style.axes_for(ax.inset_axes(places[k]))
        if isinstance(entry, Case):
            panel.set_axis_off()
            panel.text(0.5, 0.5, "no plan", ha="center", color=style.GREY, fontsize=12)
            title = [*phi_words(entry.phi, ","), f"γ = {number(entry.gamma)}"]
        else:
            artists.append(_draw_plan(panel, entry, shown[k], i, j))
            title = setting(entry) + ["({} × {} cells)".format(*shown[k].discrete.shape)] * meshes_differ
        entitle(panel, title, 11, overhang=1.4, y=1.19)
    tops = [artist.norm.vmax for artist in artists]
    scale = PowerNorm(0.5, 0, max(tops)) if max(tops) > _PALE * min(tops) else Normalize(0, max(tops))
    for artist in artists:
        artist.set_norm(scale)
    highest = max(artists, key=lambda artist: artist.get_array().max())
    add_colour_bar(ax.inset_axes(bar), highest, _quantity(shown[min(shown)]), left=None)
    return ax


def _quantity(solution: Solution) -> str:
    return "mass" if solution.discrete.points is None else "density of the plan"


def _draw_plan(ax: Axes, given: Shown, solution: Solution, i: int, j: int) -> Any:
    """Draw a plan with its marginals, and return the artist of its shades."""
    first, second = sides(solution.discrete)
    if i >= first.dim or j >= second.dim:
        raise InputError(
            f"coordinates count from 0 and must be below ({first.dim}, {second.dim}), not ({i}, {j})."
        )
    across, up, densities, profiles = _binned(solution, i, j)
    artist = draw_grid(ax, across, up, densities, cmap=shades(style.GREEN, lightest="#D2ECE2"))
    fit_scale(artist)
    if isinstance(given, ContinuousSolution):
        draw_edge(ax, given)
    ax.set_box_aspect(1)
    top, right = ax.inset_axes((0, 1.02, 1, 0.16), sharex=ax), ax.inset_axes((1.02, 0, 0.16, 1), sharey=ax)
    draw_profile(top, across, profiles[0], first.colour)
    draw_profile(right, up, profiles[1], second.colour, upright=False)
    for margin, side, place in ((top, first, (-0.07, 1.08)), (right, second, (1.1, -0.08))):
        margin.set_axis_off()
        ax.text(*place, side.name, color=side.colour, fontsize=14, transform=ax.transAxes)
    count_cells(ax.xaxis, first)
    count_cells(ax.yaxis, second)
    style.finish(ax, first.axis_name(i), second.axis_name(j), grid=False)
    return artist


def _binned(solution: Solution, i: int, j: int) -> tuple[Array, Array, Array, tuple[Array, Array]]:
    """Return the edges of bins along two coordinates, and the densities of the plan and the marginals."""
    first, second = sides(solution.discrete)
    (across, row_shares), (up, column_shares) = first.bins(i), second.bins(j)
    masses, by_cell = np.zeros((len(across) - 1, len(up) - 1)), row_shares.tocsc()
    if (product := solution.product_form) is not None:
        masses = np.column_stack(
            [row_shares @ product.sums(0, column_shares[[k]].toarray()[0]) for k in range(len(up) - 1)]
        )
    else:
        for rows, block in solution.plan_blocks():
            masses += (by_cell[:, rows] @ block @ column_shares.T).toarray()
    support = masses > 0
    if _has_full_support(solution.discrete):
        support = np.outer(row_shares @ first.masses > 0, column_shares @ second.masses > 0)
    densities = np.where(support, masses / np.outer(np.diff(across), np.diff(up)), np.nan)
    return (
        across,
        up,
        densities,
        (row_shares @ first.masses / np.diff(across), column_shares @ second.masses / np.diff(up)),
    )


def _has_full_support(discrete: DiscreteProblem) -> bool:
    """Tell whether all pairs of cells with mass exchange some, even where the stored plan has dropped it."""
    try:
        if not discrete.gamma or discrete.phi.conjugate().threshold > -np.inf:
            return False
        rows, columns = (np.flatnonzero(masses) for masses in (discrete.mu, discrete.nu))
        # No finer look at the cost than the picture can show.
        rows, columns = (cells[:: 1 + len(cells) // 1024] for cells in (rows, columns))
        return bool(np.isfinite(discrete.cost_at(rows[:, None], columns)).all())
    except InputError:  # a loaded solution has lost its callables
        return False
