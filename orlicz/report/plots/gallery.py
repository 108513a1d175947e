"""The set of pictures that goes with a result, as PNG."""

import io
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from matplotlib.figure import Figure

from orlicz.galerkin.continuous_solution import ContinuousSolution, on_cells
from orlicz.report.digest import Result
from orlicz.report.plots import style
from orlicz.report.plots.cells import draw_mass, sides
from orlicz.report.plots.function_plots import plot_mesh
from orlicz.report.plots.plan_plots import plot_displacement, plot_plan, plot_potentials
from orlicz.report.plots.study_plots import (
    plot_brackets,
    plot_comparison,
    plot_convergence,
    plot_gamma_study,
    plot_sweep,
)
from orlicz.solvers.comparison import Comparison
from orlicz.solvers.solution import Solution
from orlicz.studies.gamma_limit import GammaStudy
from orlicz.studies.study import Study
from orlicz.studies.sweeps import Sweep

_SINGLE, _DOUBLE = (6.4, 5.2), (12.8, 5.2)
# Left, bottom, width and height of the axes. Automatic layout, which the rest get, doubles the time to draw.
_FRAMES = {
    "convergence": (0.14, 0.28, 0.82, 0.65),
    "bounds": (0.19, 0.11, 0.78, 0.82),
    "plan": (0.14, 0.11, 0.54, 0.65),
    "displacement": (0.14, 0.11, 0.66, 0.79),
    "potentials": (0.15, 0.11, 0.82, 0.79),
}


@dataclass(frozen=True)
class Picture:
    """A finished picture. A `wide` one takes the room of two."""

    name: str
    caption: str
    png: bytes
    wide: bool


def pictures(result: Result) -> Iterator[Picture]:
    """Draw the pictures of `result`, one after the other."""
    if isinstance(result, Study):
        caption = "The gap between the bounds and the errors against the mesh width, on logarithmic axes."
        if result.divergent:
            caption = "The values grow without bound as the mesh width falls."
        yield _picture("convergence", caption, plot_convergence, result)
        caption = "The bracket of each level holds the value of the continuous problem."
        yield _picture("bounds", caption, plot_brackets, result)
        yield from _of_solution(result.levels[-1].solution, " on the finest mesh")
    elif isinstance(result, ContinuousSolution):
        yield _picture("convergence", "The gap between the bounds after each mesh.", plot_convergence, result)
        yield from _of_solution(result, "")
    elif isinstance(result, GammaStudy):
        yield _picture(
            "convergence", "The excess value and the support's width as γ falls.", plot_gamma_study, result
        )
        yield from _of_solution(result.levels[-1].solution, " for the smallest γ")
    elif isinstance(result, Sweep):
        yield _picture("sweep", "The discrete value of each case.", plot_sweep, result)
    elif isinstance(result, Comparison):
        yield _picture("comparison", "How the error of each method falls.", plot_comparison, result)
        yield from _of_solution(
            min(result.solutions.values(), key=lambda solution: solution.marginal_error), ""
        )
    else:
        yield from _of_solution(result, "")


def _of_solution(solution: Solution | ContinuousSolution, which: str) -> Iterator[Picture]:
    flat = all(side.dim == 1 for side in sides(on_cells(solution).discrete))
    projected = "" if flat else ", projected onto the first coordinate of each side"
    yield _picture("plan", f"The plan{which} beside its marginals{projected}.", plot_plan, solution)
    if not flat:
        caption = f"Where the plan{which} sends each point on average."
        yield _picture("displacement", caption, plot_displacement, solution)
        yield _picture("marginals", f"The marginals{which}.", _plot_marginals, on_cells(solution), _DOUBLE)
    size = _SINGLE if flat else _DOUBLE
    yield _picture("potentials", f"The potentials{which}.", plot_potentials, solution, size)
    if isinstance(solution, ContinuousSolution) and solution.polynomials is not None:
        yield _picture("mesh", "The cells on which the potentials are polynomials.", plot_mesh, solution)


def _plot_marginals(solution: Solution, ax: Any) -> None:
    for panel, side in zip(style.split(ax), sides(solution.discrete), strict=True):
        draw_mass(panel, side)
        panel.set_title(side.name, fontsize=14)


def _picture(
    name: str, caption: str, plot: Callable[..., Any], result: Any, size: tuple[float, float] = _SINGLE
) -> Picture:
    frame = _FRAMES.get(name) if size == _SINGLE else None
    figure, png = Figure(size), io.BytesIO()
    figure.set_layout_engine("none" if frame else "constrained")
    plot(result, figure.add_axes(frame) if frame else figure.add_subplot())
    figure.savefig(png, format="png", dpi=150, facecolor="white", pil_kwargs={"compress_level": 3})
    return Picture(name, caption, png.getvalue(), size == _DOUBLE)
