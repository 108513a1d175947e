"""Pictures of densities and of one solution."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from orlicz.arguments import one_of, pair, whole_number
from orlicz.densities.density import Density
from orlicz.errors import InputError
from orlicz.galerkin.continuous_solution import ContinuousSolution, on_cells
from orlicz.numerics.arrays import Array
from orlicz.report.plots import style
from orlicz.report.plots.cells import (
    Side,
    add_colour_bar,
    count_cells,
    draw_field,
    draw_grid,
    draw_mass,
    draw_profile,
    fit_scale,
    shades,
    sides,
)
from orlicz.report.plots.displacement import draw_displacement
from orlicz.report.plots.function_plots import draw_edge, on_pixels
from orlicz.solvers.solution import Solution
from orlicz.transport.discrete import DiscreteProblem


def plot_density(density: Density, ax: Axes | None = None) -> Axes:
    """Draw a density: as a curve on a line, and in shades in the plane.

    In more dimensions it is integrated over all coordinates but the first two.

    Parameters
    ----------
    density : Density
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import orlicz
    >>> orlicz.plot_density(orlicz.Density("1 + x", orlicz.Interval(0, 1))).get_ylabel()
    'density'
    """
    style.require(density, Density, "density")
    ax = style.axes_for(ax)
    dim, on_grid = density.domain.dim, density.domain.mesh(1).edges is not None
    mesh = density.domain.mesh({1: 512, 2: 256 if on_grid else 96}.get(dim, int(40_000 ** (1 / dim))))
    draw_mass(ax, Side(density.cell_masses(mesh), mesh, mesh.centers))
    return ax


def plot_plan(
    solution: Solution | ContinuousSolution, ax: Axes | None = None, *, coordinates: tuple[int, int] = (0, 0)
) -> Axes:
    """Draw the plan's density, with μ above it and ν to its right. White is outside the support.

    Parameters
    ----------
    solution : Solution or ContinuousSolution
        Between intervals, the latter also shows the edge of its support.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.
    coordinates : pair of int
        In more than one dimension, the coordinate of x and that of y, counted from 0, onto which the plan
        and its marginals are projected.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import orlicz
    >>> solution = orlicz.solve(orlicz.exact_problem("E1"), n=16)
    >>> orlicz.plot_plan(solution).get_xlabel()
    'x'
    """
    given, solution = solution, _pictured(solution)
    first, second = sides(solution.discrete)
    i, j = (whole_number(k, "coordinates", 0) for k in pair(coordinates, "coordinates", "(i, j)"))
    if i >= first.dim or j >= second.dim:
        raise InputError(
            f"coordinates count from 0 and must be below ({first.dim}, {second.dim}), not ({i}, {j})."
        )
    across, up, densities, profiles = _binned(solution, i, j)
    ax = style.axes_for(ax, (6.4, 5.6))
    colours = shades(style.GREEN, lightest="#D2ECE2")
    artist = draw_grid(ax, across, up, densities, cmap=colours)
    fit_scale(artist)
    if isinstance(given, ContinuousSolution):
        draw_edge(ax, given)
    ax.set_box_aspect(1)
    top, right = ax.inset_axes((0, 1.02, 1, 0.16), sharex=ax), ax.inset_axes((1.02, 0, 0.16, 1), sharey=ax)
    draw_profile(top, across, profiles[0], first.colour)
    draw_profile(right, up, profiles[1], second.colour, upright=False)
    for margin, side, place in ((top, first, (-0.06, 1.08)), (right, second, (1.08, -0.07))):
        margin.set_axis_off()
        ax.text(*place, side.name, color=side.colour, fontsize=14, transform=ax.transAxes)
    add_colour_bar(ax, artist, "mass" if first.points is None else "density of the plan", left=1.22)
    count_cells(ax.xaxis, first)
    count_cells(ax.yaxis, second)
    style.finish(ax, first.axis_name(i), second.axis_name(j), grid=False)
    name = "Plan" if first.dim == second.dim == 1 else "Projected plan"
    ax.set_title(_heading(name, given), fontsize=13, y=1.19)
    return ax


def _pictured(solution: Solution | ContinuousSolution) -> Solution:
    style.require(solution, Solution, "solution", ContinuousSolution)
    return on_pixels(solution) if isinstance(solution, ContinuousSolution) else solution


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


def plot_potentials(
    solution: Solution | ContinuousSolution, ax: Axes | None = None, *, which: str = "both"
) -> Axes:
    """Draw the potentials α and β where their marginals have mass.

    On lines they are curves, and in the plane each has a panel of its own. In more dimensions they are
    averaged, weighted by their marginals, over all coordinates but the first two.

    Parameters
    ----------
    solution : Solution or ContinuousSolution
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.
    which : {"both", "alpha", "beta"}

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import orlicz
    >>> solution = orlicz.solve(orlicz.exact_problem("E1"), n=16)
    >>> [line.get_label() for line in orlicz.plot_potentials(solution).lines]
    ['α(x)', 'β(y)']
    """
    given, solution = solution, _pictured(solution)
    both = list(zip(sides(solution.discrete), (solution.alpha, solution.beta), "αβ", strict=True))
    shown = {"both": both, "alpha": both[:1], "beta": both[1:]}[
        one_of(which, "which", ("both", "alpha", "beta"))
    ]
    apart = len(shown) == 2 and max(side.dim for side, _, _ in shown) > 1
    ax = style.axes_for(ax, (11, 4.6) if apart else style.FIGURE_SIZE)
    panels = style.split(ax) if apart else [ax] * len(shown)
    for panel, (side, values, name) in zip(panels, shown, strict=True):
        if side.dim > 1:
            add_colour_bar(panel, draw_field(panel, side, values, side.masses, cmap="viridis"), name)
            continue
        order = np.argsort(side.positions[:, 0])
        look: dict[str, Any] = style.line(name == "β") | {
            "marker": "o" if len(order) <= 32 else "",
            "markersize": 4,
        }
        curve = np.where(side.masses > 0, values, np.nan)[order]
        panel.plot(side.positions[order, 0], curve, label=f"{name}({side.letter})", **look)
        count_cells(panel.xaxis, side)
        names = [other.axis_name() for other, _, _ in shown] if not apart else [side.axis_name()]
        style.finish(panel, ", ".join(names), "potential, in units of the cost")
    ax.set_title(
        _heading("Potentials" if len(shown) == 2 else f"Potential {shown[0][2]}", given), fontsize=13
    )
    return ax


def plot_displacement(solution: Solution | ContinuousSolution, ax: Axes | None = None) -> Axes:
    r"""Draw where the plan sends each point on average.

    .. math:: T(x_i) = \frac{1}{\mu_i} \sum_j P_{ij}\, y_j

    Between lines this is the graph of T. In the plane, arrows lead from x to T(x) over the shades of μ and
    ν. Coordinates beyond the second are left out.

    Parameters
    ----------
    solution : Solution or ContinuousSolution
        Its cells must have positions: from a `Problem`, or from ``DiscreteProblem(..., points=...)``.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import orlicz
    >>> solution = orlicz.solve(orlicz.exact_problem("E1"), n=16)
    >>> orlicz.plot_displacement(solution).get_ylabel()
    'y'
    """
    given, solution = solution, _pictured(solution)
    if solution.discrete.points is None:
        raise InputError("solution has cells without positions. Give its DiscreteProblem points=(x, y).")
    ax = style.axes_for(ax, (7.6, 5.6))
    draw_displacement(ax, solution)
    ax.set_title(_heading("Mean displacement", given), fontsize=13)
    return ax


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


def _heading(name: str, solution: Solution | ContinuousSolution) -> str:
    discrete = on_cells(solution).discrete
    phi, gamma = style.plain(discrete.phi.label, 24), discrete.gamma
    return f"{name}: {f'Φ = {phi}, ' * bool(gamma)}γ = {gamma:.3g}" + (
        "" if solution.converged else "\n(not converged)"
    )
