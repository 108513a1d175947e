"""For pictures of piecewise polynomial potentials: the edge of the support, and the mesh."""

import contextlib

import numpy as np
from matplotlib.axes import Axes

from orlicz.errors import InputError
from orlicz.galerkin.continuous_solution import ContinuousSolution
from orlicz.report.plots import style
from orlicz.report.plots.log_axes import trim_minor_ticks, use_log_scale
from orlicz.report.shown import PIXELS


def draw_edge(ax: Axes, result: ContinuousSolution) -> None:
    """Between intervals, draw the curve on which α⊕β − c passes the threshold of the conjugate."""
    problem = result.problem
    with contextlib.suppress(InputError):
        if result.polynomials is None or problem.cost.dims != (1, 1):
            return
        x, y = (side.domain.mesh(PIXELS[1]).centers for side in (problem.mu, problem.nu))
        slack = result.alpha(x) + result.beta(y).T - problem.cost.matrix(x, y)
        if slack.min() < (level := problem.gamma * problem.phi.conjugate().threshold) < slack.max():
            ax.contour(x[:, 0], y[:, 0], slack.T, [level], colors=style.INK, linewidths=0.7, linestyles="-")


def plot_mesh(result: ContinuousSolution, ax: Axes | None = None) -> Axes:
    """Draw the width of the cells along the first axis of each side."""
    ax = style.axes_for(ax)
    use_log_scale(ax, "y")
    for k, potential in enumerate(result.polynomials or ()):
        edges, label = potential.edges[0], f"{len(potential.edges[0]) - 1} cells along {'xy'[k]}"
        ax.stairs(np.diff(edges), edges, baseline=None, label=label, **style.line(k))
    trim_minor_ticks(ax.yaxis)
    return style.finish(ax, "x, y", "width of the cell", ["Mesh"])
