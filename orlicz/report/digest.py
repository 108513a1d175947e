"""What each kind of result has to report, in one form for the terminal, the tables and the page."""

from dataclasses import dataclass, field
from typing import Any

from orlicz.bounds.bracket import ESTIMATED, Bounds
from orlicz.display import supported_digits
from orlicz.errors import InputError
from orlicz.galerkin.continuous_solution import ContinuousSolution
from orlicz.proofs.proof import Proof
from orlicz.solvers.comparison import Comparison
from orlicz.solvers.solution import Solution
from orlicz.studies.gamma_limit import GammaStudy
from orlicz.studies.study import Study, size_label
from orlicz.studies.sweeps import Sweep
from orlicz.studies.tabulated import Row, attributes, table_digits
from orlicz.transport.costs import Cost
from orlicz.transport.discrete import DiscreteProblem
from orlicz.transport.problem import Problem

_LEAST_DIGITS = 9
Result = Solution | ContinuousSolution | Proof | Study | GammaStudy | Sweep | Comparison


@dataclass(frozen=True)
class Digest:
    """A result in plain values.

    `findings` and `rows` go into JSON under their own keys, the rows under `rows_key`. Readers see the
    `columns` of the rows, and the findings that have `captions`.
    """

    kind: str
    heading: str
    source: Problem | DiscreteProblem
    succeeded: bool
    verdict: str
    findings: Row
    rows_key: str | None
    rows: list[Row]
    columns: list[str]
    captions: dict[str, str] = field(default_factory=dict)
    varied: Row = field(default_factory=dict)

    @property
    def problem(self) -> Row:
        """The statement of the `source`, with what takes the place of the parts that are `varied`."""
        return _stated(self.source) | self.varied

    @property
    def digits(self) -> int:
        """The digits with which readers see values and bounds."""
        return table_digits(self.rows, _LEAST_DIGITS)

    @property
    def title(self) -> str:
        """The user's title, or else the kind of result."""
        return self.problem["title"] or self.heading


def digest(result: Any, bounds: Bounds | None = None) -> Digest:
    """Reduce `result` to plain values. `bounds` go with a solution."""
    if isinstance(result, Study):
        return _refinement(result)
    if isinstance(result, GammaStudy):
        return _gamma_study(result)
    if isinstance(result, Sweep):
        return _sweep(result)
    if isinstance(result, Comparison):
        return _comparison(result)
    if isinstance(result, ContinuousSolution):
        return _continuous(result)
    if isinstance(result, Proof):
        return _proof(result)
    if isinstance(result, Solution):
        return _solution(result, bounds)
    raise InputError(
        f"result must come from solve, solve_continuous, prove, refine, gamma_study, sweep or "
        f"compare_methods, not be a {type(result).__name__}."
    )


def _refinement(study: Study) -> Digest:
    findings = attributes(
        study,
        "limit limit_error order consistent divergent reason gap_order potential_order plan_order "
        "exact_value compared_with degree",
    )
    captions = {
        "exact_value": "unregularized value" if study.gamma_rule else "exact value",
        "gap_order": "order of the gap",
        "potential_order": "order of the potentials",
        "plan_order": "order of the plan",
    }
    captions |= {"degree": "degree"} if study.degree else {}
    varied = {"gamma": study.gamma_rule} if study.gamma_rule else {}
    head = "refinement", "Refinement study", study.problem, study.consistent, study.verdict
    return Digest(*head, findings, "levels", study.table(), study.columns, captions, varied)


def _continuous(result: ContinuousSolution) -> Digest:
    findings = attributes(result, "value converged reason")
    findings |= attributes(result.bounds, "lower upper gap quadrature_error basis")
    findings["digits"] = supported_digits(result.bounds.lower, result.bounds.upper)
    head = "value", "The continuous value", result.problem, result.converged, result.verdict
    return Digest(
        *head, findings, "history", result.table(), ["degree", "unknowns", "lower", "upper", "gap", "seconds"]
    )


def _proof(proof: Proof) -> Digest:
    row = attributes(proof.bounds, "lower upper gap")
    row |= {"digits": supported_digits(proof.bounds.lower, proof.bounds.upper), "converged": proof.converged}
    findings = row | {"reason": proof.reason, "assumptions": list(proof.assumptions)}
    head = "proof", "A proof of the continuous value", proof.problem, proof.converged, proof.verdict
    return Digest(*head, findings, None, [row], ["lower", "upper", "gap", "digits"])


def _gamma_study(study: GammaStudy) -> Digest:
    names = "n unregularized_value unregularized_method excess_exponent width_exponent converged reason"
    findings = attributes(study, f"{names} measured_constant predicted_constant") | {"n": size_label(study.n)}
    captions = {"n": "n", "unregularized_value": f"unregularized value ({study.unregularized_method})"}
    captions |= {f"{kind}_constant": f"constant of the excess, {kind}" for kind in ("measured", "predicted")}
    head = "gamma", "The limit γ → 0", study.problem, study.converged, study.verdict
    return Digest(*head, findings, "levels", study.table(), study.columns, captions, {"gamma": None})


def _sweep(sweep: Sweep) -> Digest:
    head = "sweep", "Sweep", sweep.problem, sweep.converged, sweep.verdict
    findings = attributes(sweep, "converged reason")
    return Digest(*head, findings, "cases", sweep.table(), sweep.columns, varied={"gamma": None, "phi": None})


def _comparison(comparison: Comparison) -> Digest:
    solutions = comparison.solutions
    rows = [_solution_row(solution) | {"method": method} for method, solution in solutions.items()]
    done = sum(solution.converged for solution in solutions.values())
    verdict, succeeded = f"{done} of {len(rows)} methods converged.", done == len(rows)
    columns = ["method", "value", "marginal_error", "iterations", "converged", "seconds"]
    first = next(iter(solutions.values()))
    head = "comparison", "Methods compared", first.problem or first.discrete, succeeded, verdict
    return Digest(*head, {"converged": succeeded}, "methods", rows, columns)


def _solution(solution: Solution, bounds: Bounds | None) -> Digest:
    row = _solution_row(solution)
    columns = [key for key in row if key != "converged"]
    verdict = f"Converged: the discrete value is {solution.value:.10g}."
    if not solution.converged:
        verdict = f"Not converged: {solution.reason.rstrip('.')}."
    if bounds is not None:
        row |= attributes(bounds, "lower upper gap quadrature_error")
        columns[5:5] = ["lower", "upper", "gap"]
        verdict = f"{verdict} {ESTIMATED} {bounds.reason[:1].upper()}{bounds.reason[1:]}".strip()
    head = "solution", "Solution", solution.problem or solution.discrete, solution.converged, verdict
    return Digest(*head, row | {"reason": solution.reason}, None, [row], columns)


def _solution_row(solution: Solution) -> Row:
    meshes = solution.discrete.meshes
    n = (meshes[0].n, meshes[1].n) if meshes else solution.discrete.shape
    names = "method value transport_cost dual_value marginal_error support_size iterations converged seconds"
    return {"n": size_label(n[0] if n[0] == n[1] else n)} | attributes(solution, names)


def _stated(problem: Problem | DiscreteProblem) -> Row:
    files: list[str] = []
    if isinstance(problem, Problem):
        title, files = problem.title, list(dict.fromkeys(problem.mu._files + problem.nu._files))
        marginals = [f"{side.label} on {side.domain.label}" for side in (problem.mu, problem.nu)]
    else:
        title, marginals = "", [f"{size} masses" for size in problem.shape]
    return {
        "title": title,
        "mu": marginals[0],
        "nu": marginals[1],
        "mass": problem.mass,
        "cost": problem.cost.label if isinstance(problem.cost, Cost) else "matrix",
        "phi": problem.phi.label,
        "gamma": problem.gamma,
        "reference": problem.reference,
        "data_files": files,
    }
