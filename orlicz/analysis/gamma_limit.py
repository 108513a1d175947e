"""The limit γ → 0 on a fixed mesh."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from orlicz.analysis.tabulated import Row, Tabulated, rounded

if TYPE_CHECKING:
    from orlicz.display import Summary
    from orlicz.solvers.solution import Solution
    from orlicz.transport.problem import Problem


@dataclass(frozen=True)
class GammaLevel:
    """One γ of a `GammaStudy`.

    Attributes
    ----------
    gamma : float
    solution : Solution
    excess : float
        The discrete value less the unregularized one.
    width : float
        The diameter of the set that one point is sent to, averaged over μ.
    width_cells : float
        The same in cells.
    resolved : bool
        Whether the support is wide enough, in cells, for this level to count in the fits.
    """

    gamma: float
    solution: Solution
    excess: float
    width: float
    width_cells: float
    resolved: bool


@dataclass(frozen=True, repr=False)
class GammaStudy(Tabulated):
    """One problem solved for smaller and smaller γ. Made by `gamma_study`.

    Attributes
    ----------
    problem : Problem
    n : int or pair of int
    levels : tuple of GammaLevel
        From the largest γ to the smallest.
    unregularized_value : float
        The optimal transport cost without a penalty.
    unregularized_method : str
        ``"quantiles"`` or ``"linear program"``.
    excess_exponent, width_exponent : float or None
        The slopes of excess and width against γ on logarithmic axes, at the smallest resolved γ.
    reason : str
        Which levels were left out of the fits, or why there is no exponent. Empty if there is nothing to add.
    """

    problem: Problem
    n: int | tuple[int, int]
    levels: tuple[GammaLevel, ...]
    unregularized_value: float
    unregularized_method: str
    excess_exponent: float | None = None
    width_exponent: float | None = None
    reason: str = ""

    @property
    def converged(self) -> bool:
        """Whether every solve converged."""
        return all(level.solution.converged for level in self.levels)

    @property
    def verdict(self) -> str:
        """The outcome in a sentence."""
        exponents = {"the excess value": self.excess_exponent, "the support's width": self.width_exponent}
        found = [f"{name} scales as γ^{power:.3f}" for name, power in exponents.items() if power is not None]
        if not found:
            return f"No exponents: {self.reason}"
        return f"As γ → 0, {' and '.join(found)}" + (f"; {self.reason}" if self.reason else ".")

    def table(self) -> list[Row]:
        """Return one dict of plain values for each γ."""
        return [
            {
                "gamma": level.gamma,
                "value": float(level.solution.value),
                "transport_cost": float(level.solution.transport_cost),
                "excess": level.excess,
                "width": level.width,
                "width_cells": level.width_cells,
                "resolved": level.resolved,
                "marginal_error": float(level.solution.marginal_error),
                "support_size": int(level.solution.support_size),
                "iterations": int(level.solution.iterations),
                "converged": bool(level.solution.converged),
                "seconds": float(level.solution.seconds),
            }
            for level in self.levels
        ]

    def _summary(self) -> Summary:
        facts = [
            (f"unregularized value ({self.unregularized_method})", self.unregularized_value),
            ("exponent of the excess", rounded(self.excess_exponent)),
            ("exponent of the width", rounded(self.width_exponent)),
        ]
        keys = ["gamma", "value", "excess", "width", "width_cells", "resolved", "converged", "seconds"]
        return self._tabulate("Study of γ → 0", facts, keys)
