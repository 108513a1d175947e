"""For pictures of piecewise polynomial potentials: pixels, the edge of the support, and the mesh."""

import contextlib
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes

from orlicz.errors import InputError
from orlicz.galerkin.continuous_solution import ContinuousSolution
from orlicz.report.plots import style
from orlicz.report.plots.log_axes import trim_minor_ticks, use_log_scale
from orlicz.solvers.solution import Solution, plan_from_potentials
from orlicz.transport.discretization import discretize

_PIXELS = {1: 600, 2: 64, 3: 16}  # along an axis, by dimension


def on_pixels(result: ContinuousSolution) -> Solution:
    """Return the potentials at the centres of a picture's pixels, with their plan."""
    with contextlib.suppress(InputError):  # a loaded result has lost its callables
        if result.polynomials is not None:
            discrete = discretize(result.problem, _PIXELS[max(result.problem.cost.dims)])
            assert discrete.points is not None
            alpha, beta = (f(points) for f, points in zip(result.functions, discrete.points, strict=True))
            plan = plan_from_potentials(discrete, alpha, beta)
            return replace(
                result.discrete_solution, discrete=discrete, alpha=alpha, beta=beta, plan_source=plan
            )
    return result.discrete_solution


def draw_edge(ax: Axes, result: ContinuousSolution) -> None:
    """Between intervals, draw the curve on which α⊕β − c passes the threshold of the conjugate."""
    problem = result.problem
    with contextlib.suppress(InputError):
        if result.polynomials is None or problem.cost.dims != (1, 1):
            return
        x, y = (side.domain.mesh(_PIXELS[1]).centers for side in (problem.mu, problem.nu))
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
    return style.finish(ax, "x, y", "width of the cell", "Mesh")
