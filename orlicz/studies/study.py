"""The result of a refinement study."""

import math
from dataclasses import dataclass

from orlicz.bounds.bracket import ESTIMATED, Bounds
from orlicz.display import Summary
from orlicz.galerkin.continuous_solution import ContinuousSolution, on_cells
from orlicz.solvers.solution import Solution
from orlicz.studies.tabulated import Entry, Row, Tabulated, attributes, rounded
from orlicz.transport.problem import Problem
from orlicz.young.conditions.verdict import Verdict


@dataclass(frozen=True, repr=False)
class Level(Entry):
    """One mesh of a refinement study.

    Attributes
    ----------
    n : int or pair of int
        Cells per axis, as given to `refine`.
    h : float
        The larger of the two mesh widths.
    solution : Solution, or ContinuousSolution for a degree above 0
    bounds : Bounds
    seconds : float
        Time for the solve and the bounds.
    potential_norms : pair of float
        The norms of α and β in :math:`L^q`, with 1/p + 1/q = 1 for a power and q = 2 for any other Φ.
    value_error : float or None
        Distance of the discrete value from the exact value, or else from the study's limit.
    potential_error, plan_error : float or None
        Distance from the exact solution, or else from the finest level: in :math:`L^2(μ) × L^2(ν)` up to
        the constant, and in :math:`L^1`, both per unit of mass.
    """

    n: int | tuple[int, int]
    h: float
    solution: Solution | ContinuousSolution
    bounds: Bounds
    seconds: float
    potential_norms: tuple[float, float]
    value_error: float | None = None
    potential_error: float | None = None
    plan_error: float | None = None

    _title = "Level of a refinement study"

    @property
    def on_cells(self) -> Solution:
        """The piecewise constant solution on this mesh.

        :meta private:
        """
        return on_cells(self.solution)

    def _row(self) -> Row:
        return {
            "n": size_label(self.n),
            "h": self.h,
            **attributes(self.on_cells.discrete, "gamma"),
            **attributes(self.solution, "value"),
            **attributes(self.bounds, "lower upper gap quadrature_error"),
            **attributes(self.solution, "marginal_error support_size iterations converged"),
            **attributes(self, "seconds value_error potential_error plan_error"),
            **dict(zip(("alpha_norm", "beta_norm"), self.potential_norms, strict=True)),
        }


@dataclass(frozen=True, repr=False)
class Study(Tabulated):
    """One problem solved and certified on finer and finer meshes. Made by `refine`.

    Attributes
    ----------
    problem : Problem
    levels : tuple of Level
        From coarse to fine.
    consistent : bool
        Whether every solve converged, all brackets overlap and the gap shrinks.
    reason : str
        Why the study is not consistent, or why it has no limit or order. Empty if there is nothing to add.
    limit, limit_error : float or None
        The value extrapolated to h = 0, and an estimate of its error. Only the brackets are bounds.
    order : float or None
        The observed order in h of the discrete value.
    gap_order, potential_order, plan_order : float or None
        The observed orders of the gap and of the errors of the potentials and the plan.
    exact_value : float or None
        The value of `exact`, or the unregularized one if γ follows a rule.
    compared_with : str
        What the errors of potentials and plan refer to: ``"exact solution"``, ``"finest level"`` or ``""``.
    gamma_rule : str
        The rule that ties γ to h. Empty if γ is fixed.
    existence : Verdict or None
        The hypotheses for a minimizer, examined only when the finest level has no upper bound.
    degree : int
        That of the potentials on a cell.
    """

    problem: Problem
    levels: tuple[Level, ...]
    consistent: bool
    reason: str = ""
    limit: float | None = None
    limit_error: float | None = None
    order: float | None = None
    gap_order: float | None = None
    potential_order: float | None = None
    plan_order: float | None = None
    exact_value: float | None = None
    compared_with: str = ""
    gamma_rule: str = ""
    existence: Verdict | None = None
    degree: int = 0

    @property
    def divergent(self) -> bool:
        """Whether the continuous value is infinite, so that the discrete values have no limit."""
        return self.existence is not None and self.existence.holds is False

    @property
    def verdict(self) -> str:
        """The outcome in a sentence, and what its bounds rest on."""
        return f"Divergent: {self.reason}" if self.divergent else f"{self._outcome()} {ESTIMATED}"

    def _outcome(self) -> str:
        if not self.consistent:
            return f"Not consistent: {self.reason}"
        findings = []
        if self.limit is not None and self.limit_error is not None:
            findings.append(f"the limit is {_with_error(self.limit, self.limit_error)}")
        if self.order is not None:
            findings.append(f"the observed order is {self.order:.2f}")
        found, last, opening = " and ".join(findings), self.levels[-1], "Consistent"
        if last.bounds.gap > 0.1 * abs(last.solution.value) + 1e-10 * last.on_cells.discrete.gamma:
            ends = f"[{last.bounds.lower:.3g}, {last.bounds.upper:.3g}]"
            opening += f", with a bracket that is still wide, {ends}"
        if found and self.reason:
            return f"{opening}: {found}; {self.reason}"
        return f"{opening}: {found}." if found else f"{opening}, but {self.reason}"

    def table(self) -> list[Row]:
        """Return one dict of plain values for each level."""
        return [level._row() for level in self.levels]

    def _summary(self) -> Summary:
        facts = [
            ("degree", self.degree or None),
            ("gamma", self.gamma_rule or None),
            ("unregularized value" if self.gamma_rule else "exact value", self.exact_value),
            ("order of the gap", rounded(self.gap_order)),
            ("order of the potentials", rounded(self.potential_order)),
            ("order of the plan", rounded(self.plan_order)),
        ]
        return self._tabulate("Refinement study", facts)

    @property
    def columns(self) -> list[str]:
        """The keys of the table that readers see.

        :meta private:
        """
        solver = [] if self.degree else ["marginal_error", "support_size"]
        return ["n", *["gamma"] * bool(self.gamma_rule), "value", "lower", "upper", "gap", *solver, "seconds"]


def _with_error(value: float, error: float) -> str:
    """Write a value with the digits that its error justifies, and an error that covers the rounding too."""
    if error == 0:
        return f"{value:.15g}"
    shown = round(value, math.ceil(-math.log10(2 * error)))
    error += abs(shown - value)
    unit = 10.0 ** math.floor(math.log10(error))
    return f"{shown:.15g} ± {math.ceil(error / unit) * unit:.1g}"


def size_label(n: int | tuple[int, int]) -> int | str:
    """Return a mesh size as one plain value: the int itself, or a pair as text such as ``"32x48"``."""
    return n if isinstance(n, int) else f"{n[0]}x{n[1]}"
