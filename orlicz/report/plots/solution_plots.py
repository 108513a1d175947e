"""Pictures of densities, and of the potentials and the displacement of a solution."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from orlicz.arguments import one_of
from orlicz.densities.density import Density
from orlicz.errors import InputError
from orlicz.galerkin.continuous_solution import ContinuousSolution
from orlicz.report.plots import style
from orlicz.report.plots.cells import Side, add_colour_bar, count_cells, draw_field, draw_mass, sides
from orlicz.report.plots.displacement import draw_displacement
from orlicz.report.plots.lettering import entitle
from orlicz.report.plots.plan_plots import pictured, setting
from orlicz.solvers.solution import Solution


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
    given, solution = solution, pictured(solution)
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
    entitle(ax, ["Potentials:" if len(shown) == 2 else f"Potential {shown[0][2]}:", *setting(given)])
    return ax


def plot_displacement(solution: Solution | ContinuousSolution, ax: Axes | None = None) -> Axes:
    r"""Draw where the plan sends each point on average.

    .. math:: T(x_i) = \frac{1}{\mu_i} \sum_j P_{ij}\, y_j

    Between lines this is the graph of T. In the plane, arrows lead from x to T(x) over the shades of μ and
    ν. If the domains overlap, ν is drawn by its level lines, and the arrows are shortened as the legend says.
    Coordinates beyond the second are left out.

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
    given, solution = solution, pictured(solution)
    if solution.discrete.points is None:
        raise InputError("solution has cells without positions. Give its DiscreteProblem points=(x, y).")
    ax = style.axes_for(ax, (7.6, 5.6))
    draw_displacement(ax, solution)
    entitle(ax, ["Mean displacement:", *setting(given)])
    return ax
