"""Where plans stand when several are drawn side by side."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from orlicz.studies.sweeps import Case, Sweep

_MOST_ACROSS, _MOST_ROWS = 4, 6  # panels
_PANEL, _BAR = (
    (3.3, 3.75),
    1.0,
)  # inches: of a plan with its labels and two lines of title, and of the colour bar
Frame = tuple[float, float, float, float]  # left, bottom, width and height, as shares of the whole


def panel_rows(solutions: Sequence[Any] | Sweep) -> list[list[Any]]:
    """Arrange solutions in rows. Those of a sweep have one Φ each, and a case stands for a missing one."""
    if isinstance(solutions, Sweep):
        cases = solutions.cases
        phis, gammas = (list(dict.fromkeys(getattr(c, name) for c in cases)) for name in ("phi", "gamma"))
        last = {(case.phi, case.gamma): case.solution for case in cases if case.solution}
        if len(phis) > 1 and len(gammas) > 1:
            shown = _some(gammas, _MOST_ACROSS)
            return [[last.get((f, g), Case(g, f, 0)) for g in shown] for f in _some(phis, _MOST_ROWS)]
        by_mesh = [case.solution for case in cases if case.solution]
        solutions = _some(by_mesh if len(last) == 1 else list(last.values()), _MOST_ACROSS * _MOST_ROWS)
    rows = -(-len(solutions) // _MOST_ACROSS)
    across = -(-len(solutions) // max(rows, 1))
    return [list(solutions[k * across : (k + 1) * across]) for k in range(rows)]


def panels_size(rows: list[list[Any]]) -> tuple[float, float]:
    """Return the inches that these rows need."""
    return _PANEL[0] * len(rows[0]) + _BAR, _PANEL[1] * len(rows)


def frames(rows: list[list[Any]]) -> tuple[list[Frame], Frame]:
    """Return the frames of the plans, row by row, and that of the colour bar."""
    width, height = _PANEL[0] / panels_size(rows)[0], 1 / len(rows)
    places = [(c, len(rows) - 1 - r) for r, row in enumerate(rows) for c in range(len(row))]
    plans = [((c + 0.18) * width, (r + 0.13) * height, 0.66 * width, 0.58 * height) for c, r in places]
    return plans, ((len(rows[0]) - 0.02) * width, 0.13 * height, 0.05 * width, 1 - 0.42 * height)


def _some(entries: list[Any], most: int) -> list[Any]:
    return [entries[k] for k in np.linspace(0, len(entries) - 1, min(most, len(entries))).round().astype(int)]
