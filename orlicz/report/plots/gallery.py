"""The set of pictures that goes with a result."""

import io
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import matplotlib
from matplotlib.figure import Figure

from orlicz.galerkin.continuous_solution import ContinuousSolution, on_cells
from orlicz.proofs.proof import Proof
from orlicz.report.digest import Result
from orlicz.report.plots import style
from orlicz.report.plots.cells import draw_mass, sides
from orlicz.report.plots.function_plots import plot_mesh
from orlicz.report.plots.plan_layout import panel_rows, panels_size
from orlicz.report.plots.plan_plots import plot_plan
from orlicz.report.plots.solution_plots import plot_displacement, plot_potentials
from orlicz.report.plots.study_plots import (
    plot_brackets,
    plot_comparison,
    plot_convergence,
    plot_gamma_study,
    plot_sweep,
)
from orlicz.report.shown import main_solution
from orlicz.solvers.comparison import Comparison
from orlicz.solvers.solution import Solution
from orlicz.studies.gamma_limit import GammaStudy
from orlicz.studies.study import Study
from orlicz.studies.sweeps import Case, Sweep

# Inches of the axes. The picture grows round them to hold all labels.
_SINGLE, _SQUARE, _DOUBLE = (5.2, 3.7), (3.6, 3.6), (11.5, 4.2)
_DPI = {"png": 150, "pdf": 300, "svg": 300}  # in the last two, only cells of colour are pixels


@dataclass(frozen=True)
class Picture:
    """A finished picture, for the page and as a file of its own. A `wide` one takes the room of two."""

    name: str
    caption: str
    png: bytes
    file: bytes
    wide: bool


class _Motif(NamedTuple):
    name: str
    caption: str
    plot: Callable[..., Any]
    subject: Any
    size: tuple[float, float] = _SINGLE


def pictures(result: Result, suffix: str = "png") -> Iterator[Picture]:
    """Draw the pictures of `result` one after the other, with files of the format `suffix`."""
    for name, caption, plot, subject, size in _motifs(result):
        figure = Figure(size)
        figure.set_layout_engine("none")
        plot(subject, figure.add_axes((0, 0, 1, 1)))
        png = rendered(figure, "png")
        yield Picture(
            name,
            caption,
            png,
            png if suffix == "png" else rendered(figure, suffix),
            size[0] > 1.5 * _SINGLE[0],
        )


def rendered(figure: Figure, suffix: str, dpi: float | None = None) -> bytes:
    """Return a figure as a file, cropped to all that it holds."""
    file = io.BytesIO()
    options: dict[str, Any] = {
        "format": suffix,
        "dpi": dpi or _DPI[suffix],
        "bbox_inches": "tight",
        "facecolor": "white",
    }
    if suffix == "pdf":
        with matplotlib.rc_context({"pdf.fonttype": 42}):  # publishers refuse the default, Type 3
            figure.savefig(file, **options)
    else:
        figure.savefig(file, **options)
    return file.getvalue()


def _motifs(result: Result) -> Iterator[_Motif]:
    if isinstance(result, Sweep):
        yield _Motif("sweep", "The discrete value of each case.", plot_sweep, result)
        rows = panel_rows(result)
        if count := sum(not isinstance(solution, Case) for row in rows for solution in row):
            caption = f"The plans of {count} of the {len(result.cases)} cases, on one colour scale."
            yield _Motif("plans", caption, plot_plan, result, panels_size(rows))
        return
    which = ""
    if isinstance(result, Study):
        which, caption = (
            " on the finest mesh",
            "The gap between the bounds and the errors against the mesh width.",
        )
        if result.divergent:
            caption = "The values grow without bound as the mesh width falls."
        yield _Motif("convergence", caption, plot_convergence, result)
        caption = "The bracket of each level on the continuous value, from estimated quadrature."
        yield _Motif("bounds", caption, plot_brackets, result)
    elif isinstance(result, ContinuousSolution):
        yield _Motif("convergence", "The gap between the bounds after each mesh.", plot_convergence, result)
    elif isinstance(result, Proof):
        which = " of the certificate"
    elif isinstance(result, GammaStudy):
        which, caption = " for the smallest γ", "The excess value and the support's width as γ falls."
        yield _Motif("convergence", caption, plot_gamma_study, result)
    elif isinstance(result, Comparison):
        yield _Motif("comparison", "How the error of each method falls.", plot_comparison, result)
    yield from _of_solution(main_solution(result), which)


def _of_solution(solution: Solution | ContinuousSolution, which: str) -> Iterator[_Motif]:
    flat = all(side.dim == 1 for side in sides(on_cells(solution).discrete))
    projected = "" if flat else ", projected onto the first coordinate of each side"
    yield _Motif("plan", f"The plan{which} beside its marginals{projected}.", plot_plan, solution, _SQUARE)
    if not flat:
        caption = f"Where the plan{which} sends each point on average."
        yield _Motif("displacement", caption, plot_displacement, solution, (4.6, 4.6))
        yield _Motif("marginals", f"The marginals{which}.", _plot_marginals, on_cells(solution), _DOUBLE)
    yield _Motif(
        "potentials", f"The potentials{which}.", plot_potentials, solution, _SINGLE if flat else _DOUBLE
    )
    if isinstance(solution, ContinuousSolution) and solution.polynomials is not None:
        yield _Motif("mesh", "The cells on which the potentials are polynomials.", plot_mesh, solution)


def _plot_marginals(solution: Solution, ax: Any) -> None:
    for panel, side in zip(style.split(ax), sides(solution.discrete), strict=True):
        draw_mass(panel, side)
        panel.set_title(side.name, fontsize=14)
