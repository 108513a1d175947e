"""The record of a solve, step by step."""

from dataclasses import dataclass
from typing import NamedTuple

from orlicz.display import Displayed, Summary
from orlicz.numerics.arrays import Array


class Step(NamedTuple):
    """The state after `iteration` steps. Only a callback is given the potentials."""

    iteration: int
    marginal_error: float
    max_violation: float
    dual_value: float
    time: float
    alpha: Array | None = None
    beta: Array | None = None


@dataclass(frozen=True, repr=False, eq=False)
class History(Displayed):
    """Arrays whose entry k describes the state after k steps; ``history[k]`` gathers them.

    Attributes
    ----------
    marginal_error : ndarray
        The L¹ error of both marginals, over the mass.
    max_violation : ndarray
        The largest error in the mass of one cell.
    dual_value : ndarray
        The dual objective.
    time : ndarray
        Seconds since the solve began.
    """

    marginal_error: Array
    max_violation: Array
    dual_value: Array
    time: Array

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, k: int) -> Step:
        columns = self.marginal_error, self.max_violation, self.dual_value, self.time
        error, violation, dual_value, time = (float(column[k]) for column in columns)
        return Step(range(len(self))[k], error, violation, dual_value, time)

    def _summary(self) -> Summary:
        shown = sorted({*range(0, len(self), -(-len(self) // 12)), len(self) - 1})
        columns = ["step", "marginal error", "max violation", "dual value", "seconds"]
        steps = (self[k] for k in shown)
        rows = [
            [s.iteration, f"{s.marginal_error:.2e}", f"{s.max_violation:.2e}", s.dual_value, f"{s.time:.3g}"]
            for s in steps
        ]
        return Summary("History", columns=columns, rows=rows)
