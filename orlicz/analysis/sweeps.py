"""Sweeps over γ, Φ and the mesh, on any executor."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from orlicz.analysis.bounds import Bounds
from orlicz.analysis.study import size_label
from orlicz.analysis.tabulated import Row, Tabulated

if TYPE_CHECKING:
    from orlicz.display import Summary
    from orlicz.solvers.solution import Solution
    from orlicz.transport.problem import Problem


@dataclass(frozen=True)
class Case:
    """One combination of a `Sweep`.

    Attributes
    ----------
    gamma : float
    phi : str
        The regularizer's label.
    n : int or pair of int
    solution : Solution or None
        None if the solve raised an exception.
    bounds : Bounds or None
        None if the case failed or no bounds were asked for.
    error : str
        The exception, or why the solve did not converge. Empty if the case succeeded.
    """

    gamma: float
    phi: str
    n: int | tuple[int, int]
    solution: Solution | None = None
    bounds: Bounds | None = None
    error: str = ""

    def _row(self) -> Row:
        solution, bounds = self.solution, self.bounds
        return {
            "phi": self.phi,
            "gamma": self.gamma,
            "n": size_label(self.n),
            "value": float(solution.value) if solution else None,
            "transport_cost": float(solution.transport_cost) if solution else None,
            "lower": bounds.lower if bounds else None,
            "upper": bounds.upper if bounds else None,
            "gap": bounds.gap if bounds else None,
            "marginal_error": float(solution.marginal_error) if solution else None,
            "support_size": int(solution.support_size) if solution else None,
            "iterations": int(solution.iterations) if solution else None,
            "converged": bool(solution and solution.converged),
            "seconds": float(solution.seconds) if solution else None,
            "error": self.error,
        }


@dataclass(frozen=True, repr=False)
class Sweep(Tabulated):
    """One problem solved for every combination of Φ, γ and n. Made by `sweep`.

    Attributes
    ----------
    problem : Problem
    cases : tuple of Case
        In the order given, with n varying fastest and Φ slowest.
    """

    problem: Problem
    cases: tuple[Case, ...]

    @property
    def failures(self) -> tuple[Case, ...]:
        """The cases that raised an exception or did not converge."""
        return tuple(case for case in self.cases if case.error)

    @property
    def converged(self) -> bool:
        """Whether every case succeeded."""
        return not self.failures

    @property
    def reason(self) -> str:
        """What went wrong in the first failed case. Empty if none failed."""
        if self.converged:
            return ""
        case = self.failures[0]
        return f"Φ = {case.phi}, γ = {case.gamma:g}, n = {size_label(case.n)}: {case.error}"

    @property
    def verdict(self) -> str:
        """The outcome in a sentence."""
        if self.converged:
            return f"{len(self.cases)} of {len(self.cases)} cases converged."
        return f"{len(self.failures)} of {len(self.cases)} cases failed, the first at {self.reason}"

    def table(self) -> list[Row]:
        """Return one dict of plain values for each case."""
        return [case._row() for case in self.cases]

    def _summary(self) -> Summary:
        bounds = ["lower", "upper"] if any(case.bounds for case in self.cases) else []
        return self._tabulate("Sweep", [], ["phi", "gamma", "n", "value", *bounds, "converged", "seconds"])
