"""What a study can take over from an earlier one."""

from dataclasses import replace
from typing import Any

from orlicz.studies.gamma_limit import GammaStudy
from orlicz.studies.schedule import Task
from orlicz.studies.study import Study
from orlicz.studies.sweeps import Sweep


def finished_entries(result: Any) -> dict[Task, Any]:
    """Return the levels or cases of a result that need no second run, without what depends on the others.

    A solve that did not converge would fail alike. A case that raised an exception is tried again, since a
    lost worker or a lack of memory may have caused it.
    """
    if isinstance(result, Study):
        alone: dict[str, Any] = dict.fromkeys(("value_error", "potential_error", "plan_error"))
        return {Task.of(v.on_cells.discrete, v.n): replace(v, **alone) for v in result.levels}
    if isinstance(result, GammaStudy):
        return {Task.of(level.solution.discrete, result.n): level for level in result.levels}
    if isinstance(result, Sweep):
        ended = (c for c in result.cases if c.solution and (c.bounds or not c.error))
        return {Task(case.phi, case.gamma, case.n): case for case in ended}
    return {}
