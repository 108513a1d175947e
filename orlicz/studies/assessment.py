"""From the levels of a refinement study to its limit, its orders and its verdict."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from orlicz.bounds.enclosed.hidden import hidden_cost
from orlicz.solvers.solution import Solution
from orlicz.studies.distances import AnySolution, functions_of, plan_distances, potential_distance
from orlicz.studies.rates import Extrapolation, extrapolate, observed_order
from orlicz.studies.study import Level, Study, size_label
from orlicz.theory.exact_solution import ExactProblem
from orlicz.theory.existence import existence
from orlicz.transport.problem import Problem
from orlicz.young.conditions.verdict import Verdict

_HALVED = 1.9  # ratio of widths that counts as 2, as for a disc with an odd n
_IN_STEP = 1.02  # change in the ratio of the two sides' n that rounding to whole cells explains
_LAGGING = 0.4  # a gap with less than this share of the values' order shows an unresolved feature
_ROUNDING = 1e-12  # relative, of a value summed over many pairs


@dataclass(frozen=True)
class Assessor:
    """Judges the levels of a study, by what is known of the problem beforehand."""

    problem: Problem
    exact_value: float | None
    exact: ExactProblem | None
    gamma_rule: str
    degree: int

    def study(self, levels: Sequence[Level]) -> Study:
        """Return the study of these levels, without the errors of potentials and plans."""
        verdict = self._existence if levels[-1].bounds.gap == math.inf else None
        study = Study(self.problem, tuple(levels), False, exact_value=self.exact_value)
        study = replace(study, gamma_rule=self.gamma_rule, degree=self.degree)
        if fault := self._fault(levels, verdict):
            study = replace(study, reason=fault, existence=verdict)
        else:
            found = self._extrapolation(levels)
            study = replace(
                study, consistent=True, reason=found.reason, gap_order=self._in_h(_gap_order(levels))
            )
            study = replace(study, limit=found.limit, limit_error=found.error, order=self._in_h(found.order))
        truth = study.limit if self.exact_value is None else self.exact_value
        if truth is None:
            return study
        levels = [replace(level, value_error=abs(level.solution.value - truth)) for level in levels]
        return replace(study, levels=tuple(levels))

    def with_errors(self, study: Study) -> Study:
        """Add the errors of potentials and plans, and their orders."""
        solutions, exact = [level.solution for level in study.levels], self.exact
        # Without an exact solution the finest level is the reference, and has no error of its own.
        count = len(solutions) if exact else len(solutions) - 1
        if not (count and all(s.converged for s in solutions)) or study.divergent:
            return study
        alpha, beta = (f.at for f in exact._potentials) if exact else functions_of(solutions[-1])
        potentials = [potential_distance(s, alpha, beta) for s in solutions[:count]]
        # The plans for γ → 0 have no density in the limit, and no distance in L¹ that could vanish.
        plans = (
            [None] * count if self.gamma_rule or not self.problem.gamma else _plan_errors(solutions, exact)
        )
        errors = zip(study.levels, potentials, plans, strict=False)
        levels = [replace(level, potential_error=a, plan_error=b) for level, a, b in errors]
        reference = "exact solution" if exact else "finest level"
        study = replace(study, levels=(*levels, *study.levels[count:]), compared_with=reference)
        h = _widths(study.levels)
        if h is None or not study.consistent or (not exact and count < 3):
            return study
        noise, finest = (
            10 * max(v.on_cells.marginal_error for v in study.levels) + _ROUNDING,
            study.levels[-1].on_cells,
        )
        size = max(np.abs(finest.alpha).max(), np.abs(finest.beta).max())
        return replace(
            study,
            potential_order=self._in_h(
                observed_order(h[:count], potentials, noise * size, 0.0 if exact or self.degree else h[-1])
            ),
            plan_order=self._in_h(observed_order(h[:count], plans, noise)),
        )

    def _in_h(self, order: float | None) -> float | None:
        """Turn an order in the `_widths` into one in h."""
        return None if order is None else order * (self.degree + 1)

    @cached_property
    def _existence(self) -> Verdict:
        return existence(self.problem)

    def _fault(self, levels: Sequence[Level], verdict: Verdict | None) -> str:
        """Return why the study is not consistent, or an empty string."""
        if verdict is not None and verdict.holds is False:
            return verdict.reason
        for level in levels:
            if not level.solution.converged:
                return f"the solve at {_at(level)} did not converge. {level.solution.reason}"
        last = levels[-1]
        if last.bounds.gap == math.inf:
            return f"the bracket at {_at(last)} is unbounded. {last.bounds.reason}"
        if not self.gamma_rule:
            highest = max(levels, key=lambda v: v.bounds.lower)
            lowest = min(levels, key=lambda v: v.bounds.upper)
            if highest.bounds.lower > lowest.bounds.upper:
                return f"the brackets at {_at(highest)} and {_at(lowest)} do not overlap."
            for level in levels:
                if self.exact_value is not None and self.exact_value not in level.bounds:
                    return (
                        f"the exact value {self.exact_value:.10g} lies outside the bracket at {_at(level)}."
                    )
        # Meshes of nearly one size may swap places, so the last is compared with one about half as fine.
        coarser = [v for v in levels if _cells(v) < _cells(last)]
        halved = [v for v in coarser if _width(v) >= _HALVED * _width(last)]
        # The gap at a jump of the cost scatters with the place of the jump, so it is given two halvings.
        if len(halved) > 1 and hidden_cost(self.problem, last.on_cells.discrete) == math.inf:
            halved = sorted(halved[-2:], key=lambda v: v.bounds.gap)
        for level in coarser[:1] + halved[-1:]:
            if last.bounds.gap >= level.bounds.gap and last.bounds.gap > _gap_floor(last):
                return (
                    f"the gap does not shrink: it is {level.bounds.gap:.3g} at {_at(level)} "
                    f"and {last.bounds.gap:.3g} at {_at(last)}."
                )
        return ""

    def _extrapolation(self, levels: Sequence[Level]) -> Extrapolation:
        # The dual value feels the solver's tolerance only to second order.
        values = [
            v.solution.dual_value if isinstance(v.solution, Solution) else v.solution.value for v in levels
        ]
        noise = max(_noise(level) for level in levels)
        h = _widths(levels)
        if h is None:
            found = Extrapolation(reason="the two sides are not refined in step, so they show no order.")
        else:
            found, truth = extrapolate(h, values, noise), self.exact_value
            if self.degree and truth is None and found.order is None:  # the finest bracket is nearly exact
                truth = (levels[-1].bounds.lower + levels[-1].bounds.upper) / 2
            if truth is not None:
                order = observed_order(h, [abs(value - truth) for value in values], noise)
                if order is not None:
                    reason = "the discrete values cannot be extrapolated." if found.limit is None else ""
                    found = replace(found, order=order, reason=reason)
        last = levels[-1]
        if self.degree:  # the brackets are as narrow as the errors are small
            found = replace(found, confirmed=False)
        elif found.error is not None:
            hidden = hidden_cost(self.problem, last.on_cells.discrete)
            found = replace(found, error=found.error + min(hidden, last.bounds.gap))
        if self.gamma_rule:
            return self._checked(found, noise)
        # Values can converge neatly to a wrong limit while the mesh misses a peak, but then the gap stalls.
        if (_gap_order(levels) or 0) < _LAGGING * (found.order or 2):
            found = replace(found, confirmed=False)
        if h is not None and found.limit is not None and found.error is not None and not self.degree:
            # Less than the gap can hide too. The upper bounds see it, and then have another limit.
            uppers = [level.bounds.upper - level.bounds.quadrature_error for level in levels]
            second = extrapolate(h, uppers, noise + last.bounds.quadrature_error).limit
            miss = last.bounds.gap if second is None else abs(second - found.limit)
            found = replace(found, error=found.error + miss)
        return found if len(levels) < 3 else _within_brackets(found, levels)

    def _checked(self, found: Extrapolation, noise: float) -> Extrapolation:
        """Withdraw a limit for γ → 0 that misses the unregularized value. No bracket holds this limit."""
        if found.limit is None or found.error is None or self.exact_value is None:
            return found
        if abs(found.limit - self.exact_value) <= found.error + noise:
            return found
        return Extrapolation(order=found.order, reason="the levels are too coarse to extrapolate to γ = 0.")


def _plan_errors(solutions: Sequence[AnySolution], exact: ExactProblem | None) -> list[float]:
    if exact is None:
        return plan_distances(solutions[:-1], solutions[-1], None)
    return [plan_distances([solution], solution, exact._lebesgue_density)[0] for solution in solutions]


def _within_brackets(found: Extrapolation, levels: Sequence[Level]) -> Extrapolation:
    """Make the limit agree with the brackets, and take it from them if extrapolation gives none."""
    lower, upper = max(v.bounds.lower for v in levels), min(v.bounds.upper for v in levels)
    if found.limit is not None and found.error is not None:
        limit = min(max(found.limit, lower), upper)
        if abs(limit - found.limit) <= found.error:
            certain = max(limit - lower, upper - limit)
            error = min(found.error, certain) if found.confirmed else certain
            return replace(found, limit=limit, error=error)
        found = Extrapolation(
            reason="the trend of the discrete values leads outside the brackets, so it has no order."
        )
    limit = min(max(levels[-1].solution.value, lower), upper)
    reason = f"{found.reason} The limit comes from the brackets."
    return Extrapolation(limit, max(limit - lower, upper - limit), found.order, reason)


def _gap_order(levels: Sequence[Level]) -> float | None:
    h = _widths(levels)
    gaps = [level.bounds.gap if level.bounds.gap > _gap_floor(level) else None for level in levels]
    return None if h is None else observed_order(h, gaps)


def _gap_floor(level: Level) -> float:
    """Return the gap that the solver's tolerance and rounding leave on any mesh."""
    if not isinstance(solution := level.solution, Solution):
        return 10 * _noise(level)
    return 100 * max(solution.marginal_error, 10 * _ROUNDING) * _size(level)


def _noise(level: Level) -> float:
    if not isinstance(solution := level.solution, Solution):
        return min(level.bounds.quadrature_error, _ROUNDING * _size(level))
    gap, size = abs(solution.value - solution.dual_value), _size(level)
    return min(gap, solution.marginal_error * size) + _ROUNDING * size


def _size(level: Level) -> float:
    solution, discrete = level.on_cells, level.on_cells.discrete
    potentials = np.abs(solution.alpha) @ discrete.mu + np.abs(solution.beta) @ discrete.nu
    return float(abs(solution.value) + potentials)


def _widths(levels: Sequence[Level]) -> list[float] | None:
    """Return a width for each level, or None if the sides are refined at different paces.

    For the degree k it is h^(k + 1), in which orders are those of piecewise constants.
    """
    power = 1 if isinstance(solution := levels[0].solution, Solution) else solution.history[-1].degree + 1
    ratios = [1.0 if isinstance(level.n, int) else level.n[0] / level.n[1] for level in levels[-5:]]
    return [_width(level) ** power for level in levels] if max(ratios) <= _IN_STEP * min(ratios) else None


def _width(level: Level) -> float:
    """Return the side of an average cell, which varies more evenly with n than the longest side does."""
    assert level.on_cells.discrete.meshes is not None
    first, second = level.on_cells.discrete.meshes
    return math.sqrt(first.size ** (-1 / first.dim) * second.size ** (-1 / second.dim))


def _cells(level: Level) -> int:
    return math.prod(level.on_cells.discrete.shape)


def _at(level: Level) -> str:
    return f"n = {size_label(level.n)}"
