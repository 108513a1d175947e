"""Sliders for a lecture."""

import html
import math
from functools import lru_cache
from typing import Any

from matplotlib.figure import Figure

from orlicz.errors import InputError, UndecidedError
from orlicz.extras import optional
from orlicz.report.plots.gallery import rendered
from orlicz.report.plots.plan_plots import plot_plan
from orlicz.report.plots.solution_plots import plot_displacement, plot_potentials
from orlicz.report.plots.study_plots import plot_brackets
from orlicz.report.wording import spelled
from orlicz.studies.refinement import solve_level
from orlicz.studies.study import Level, Study
from orlicz.transport.problem import Problem, require_problem
from orlicz.young.catalogue import entropy, power
from orlicz.young.regularizers import power_of

# Cells per axis by dimension: the first shown, and the most that a few seconds allow.
_MESHES = {1: (64, 1024), 2: (16, 64), 3: (6, 12)}
_LEAST_CELLS, _DECADES, _LARGEST_POWER = 2, 3, 4.0
_FIRST_GAMMA = 1e-3  # for a problem without a penalty, which a logarithmic slider cannot show


def explore(problem: Problem) -> Any:
    r"""Return sliders for γ, p and the mesh, with the plan, the potentials and the bracket that follow them.

    .. math:: \Phi(t) = t^p/p \text{ for } p > 1, \qquad \Phi(t) = t \log t \text{ at } p = 1.

    The problem keeps its own Φ until p is moved. Without a penalty it starts at γ = 0.001. This needs a
    notebook, and the extra ``notebook``.

    Parameters
    ----------
    problem : Problem

    Returns
    -------
    ipywidgets.VBox
        It shows itself as the last expression of a cell.

    Examples
    --------
    >>> import orlicz
    >>> panel = orlicz.explore(orlicz.exact_problem("E1"))
    >>> [control.description for control in panel.children[0].children]
    ['γ', 'p', 'n', 'own Φ']
    """
    problem, widgets = require_problem(problem), optional("ipywidgets", "notebook", "explore")
    start, own_power = problem.gamma or _FIRST_GAMMA, power_of(problem.phi)
    decade, (cells, most) = round(math.log10(start)), _MESHES.get(max(problem.cost.dims), (2, 4))
    gamma = widgets.FloatLogSlider(
        start, min=decade - _DECADES, max=decade + _DECADES, description="γ", readout_format=".2g"
    )
    p = widgets.FloatSlider(
        own_power or 2, min=1, max=max(_LARGEST_POWER, own_power or 0), step=0.1, description="p"
    )
    n = widgets.IntSlider(cells, min=_LEAST_CELLS, max=most, description="n")
    own, picture, status = (
        widgets.Checkbox(True, description="own Φ"),
        widgets.Image(format="png"),
        widgets.HTML(),
    )
    picture.layout.max_width = "100%"

    @lru_cache(maxsize=16)
    def level(gamma: float, p: float | None, n: int) -> Level:
        phi = problem.phi if p is None else entropy() if p == 1 else power(p)
        return solve_level(problem.replace(gamma=gamma, phi=phi), n)

    def update(change: Any = None) -> None:
        if change is not None and change.owner is p and own.value:
            own.value = False  # which calls this again
            return
        try:
            sizes = sorted({max(n.value // k, 1) for k in (4, 2, 1)})
            levels = tuple(
                level(gamma.value, None if own.value else round(p.value, 6), size) for size in sizes
            )
            picture.value, text = _picture(Study(problem, levels, False)), _outcome(levels[-1])
        except (InputError, UndecidedError, MemoryError) as error:
            picture.value, text = b"", f"No result: {error}"
        picture.layout.display = None if picture.value else "none"
        # The classes keep MathJax from reading dollar signs in users' text as mathematics.
        status.value = f'<span class="tex2jax_ignore mathjax_ignore">{html.escape(text)}</span>'

    for control in (gamma, p, n, own):
        control.observe(update, "value")
    update()
    return widgets.VBox([widgets.HBox([gamma, p, n, own], layout={"flex_flow": "row wrap"}), status, picture])


def _outcome(level: Level) -> str:
    lower, upper = (spelled(end, getattr(level.bounds, end)) for end in ("lower", "upper"))
    value = f"The discrete value is {spelled('value', level.solution.value)}."
    found = value if level.solution.converged else f"Not converged. {level.solution.reason}"
    return f"The continuous value lies in [{lower}, {upper}]. {found} {level.bounds.reason}".strip()


def _picture(study: Study) -> bytes:
    solution, figure = study.levels[-1].solution, Figure((15, 4))
    figure.set_layout_engine("none")
    plot_plan(solution, figure.add_axes((0, 0, 0.22, 0.82)))
    if max(study.problem.cost.dims) == 1:
        plot_potentials(solution, figure.add_axes((0.4, 0, 0.26, 0.9)))
    else:
        plot_displacement(solution, figure.add_axes((0.39, 0, 0.22, 0.9)))
        plot_potentials(solution, figure.add_axes((0.1, -1.3, 0.75, 1)))
    plot_brackets(study, figure.add_axes((0.78, 0.12, 0.22, 0.78)))
    return rendered(figure, "png", dpi=80)
