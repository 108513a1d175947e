"""Closed forms of conjugates and integrals. SymPy proposes them, and numbers accept or reject each."""

import functools
import itertools
import math

import numpy as np
import sympy

from orlicz.formulas.effort import attempt
from orlicz.formulas.operations import unsupported
from orlicz.formulas.precise import evaluate
from orlicz.formulas.vocabulary import FormulaError, checked
from orlicz.numerics.floats import HUGE, TINY
from orlicz.numerics.gauss import gauss_rule
from orlicz.young.evaluators.derived import DualEvaluator
from orlicz.young.evaluators.evaluator import Evaluator
from orlicz.young.evaluators.from_formula import is_affine
from orlicz.young.families import Region, condition_for, evaluator_at, regions_of
from orlicz.young.symbolic.inversion import inverses
from orlicz.young.symbolic.limits import exact_limit, numerical_limit
from orlicz.young.symbolic.pieces import Piece, Pieces, S, Sample, T, between, cut, position
from orlicz.young.symbolic.spelling import length, tidied

Branch = tuple[sympy.Expr, sympy.Basic]
_FRACTIONS = (1e-6, 1e-3, 0.07, 0.31, 0.53, 0.79, 0.97, 0.999, 1 - 1e-6)
_TRIAL_VALUES = tuple(map(sympy.Rational, ("5/2", "3/2", "1/2", "4", "2", "1", "-1/2", "-2")))
_REMEMBERED = 256  # searches; a second one might get further on SymPy's cache, and answer otherwise


@functools.lru_cache(maxsize=_REMEMBERED)
def closed_conjugate(evaluator: Evaluator) -> sympy.Expr | None:
    """Return the conjugate as a formula in `S`, if one is found that agrees with the numerical one."""
    expr = None if evaluator.pieces is None else _conjugate(evaluator.pieces, evaluator, {})
    return expr if expr is not None and _agrees(expr, evaluator) else None


def model_of(evaluator: Evaluator) -> sympy.Expr | None:
    """Return the evaluator's model. For a complementary function that starts the search for a closed form."""
    if not isinstance(evaluator, DualEvaluator):
        return evaluator.model
    pieces = evaluator.primal.pieces
    conjugate = closed_conjugate(evaluator.primal) if pieces is not None and pieces.complete else None
    return None if conjugate is None else conjugate.xreplace({S: T})


@functools.lru_cache(maxsize=_REMEMBERED)
def parametric_conjugate(expr: sympy.Expr) -> tuple[sympy.Expr, sympy.Basic] | None:
    """Return the conjugate of a formula with parameters, and the condition on them under which it holds.

    Each form is checked in all admissible regions. If it has a wrong value in one, it carries its condition.
    """
    left, forms, misleading = regions_of(expr), list[Branch](), False
    for region in regions_of(expr):
        if region not in left or (region.points and not misleading):
            continue
        given = expr.xreplace(region.points)
        pieces = cut(given, region.sample)
        if pieces is None or (form := _conjugate(pieces, region.evaluator, region.sample)) is None:
            if not forms:
                return None
            continue
        values = [(other, _at(form, other.sample)) for other in left]
        right = [other for other, value in values if value is not None and _holds(form, expr, other)]
        misleading |= any(
            other not in right and (value is not None or not other.points) for other, value in values
        )
        left = [other for other in left if other not in right]
        forms += [(form, condition_for(right))] if right else []
    if not forms:
        return None
    return (sympy.Piecewise(*forms) if misleading else forms[0][0]), sympy.Or(*(where for _, where in forms))


def _holds(form: sympy.Expr, expr: sympy.Expr, region: Region) -> bool:
    """Check a form at the region's sample, and with the values of two parameters in one interval swapped."""
    samples = [region.sample]
    for p, q in itertools.combinations(region.cells, 2):
        if region.cells[p] == region.cells[q]:
            samples.append({**region.sample, p: region.sample[q], q: region.sample[p]})
    trials = ((_at(form, sample), evaluator_at(expr, sample)) for sample in samples)
    return all(value is not None and _agrees(value, evaluator) for value, evaluator in trials if evaluator)


def _at(form: sympy.Expr, sample: Sample) -> sympy.Expr | None:
    """Put values in, or return None if that leaves the formula undefined, as p = 1 does to s^(p/(p − 1))."""
    try:
        return checked(form.xreplace(sample))
    except (FormulaError, TypeError):
        return None


@functools.lru_cache(maxsize=_REMEMBERED)
def antiderivative(derivative: sympy.Expr) -> sympy.Expr | None:
    """Return the integral of `derivative` from 0, if one is found whose own derivative agrees."""
    sample = _sample(derivative)
    pieces = None if sample is None else cut(derivative, sample)
    if sample is None or pieces is None:
        return None
    parts, reached = [], sympy.S.Zero
    for part in pieces.finite:
        integral = attempt(1_000_000, functools.partial(sympy.integrate, part.expr, T, conds="none"))
        if integral is None or unsupported(integral) is not None or not _is_integral(integral, part, sample):
            return None
        start = _limit(integral, part.start, 1, sample)
        if start is None or not math.isfinite(position(start, sample)):
            return None
        parts.append(part._replace(expr=integral - start + reached))
        last = part is pieces.finite[-1]
        if not last and (reached := _limit(parts[-1].expr, part.stop, -1, sample)) is None:
            return None
    return Pieces((*parts, *pieces.parts[len(parts) :]), pieces.complete).joined()


def _is_integral(integral: sympy.Expr, part: Piece, sample: Sample) -> bool:
    """Compare differences with quadrature, which also exposes a jump from a wrong branch."""
    start, stop = position(part.start, sample), position(part.stop, sample)
    integral, derivative = integral.xreplace(sample), part.expr.xreplace(sample)
    nodes, weights = gauss_rule(24)
    t = [between(start, stop, fraction) for fraction in np.linspace(0.05, 0.9, 18)]
    for a, b in itertools.pairwise(t):
        values = [evaluate(derivative, {T.name: a + (b - a) * x}, 100) for x in nodes.tolist()]
        area = sum(w * value for w, value in zip(weights.tolist(), values, strict=True)) * (b - a)
        difference = evaluate(integral, {T.name: b}, 300) - evaluate(integral, {T.name: a}, 300)
        if not abs(difference - area) <= 1e-7 * (b - a) * max(map(abs, values)):
            return False
    return True


def _sample(expr: sympy.Expr) -> Sample | None:
    """Return values for the parameters that respect their assumptions, distinct ones if possible."""
    symbols = sorted(expr.free_symbols - {T}, key=str)
    choices = [[v for v in _TRIAL_VALUES if sympy.check_assumptions(v, x) is not False] for x in symbols]
    combinations = itertools.islice(itertools.product(*choices), 512)
    best = max(combinations, key=lambda values: len(set(values)), default=None)
    return None if best is None else dict(zip(symbols, best, strict=True))


def _limit(expr: sympy.Expr, point: sympy.Expr, side: int, sample: Sample) -> sympy.Expr | None:
    """Return a limit. The sample settles the signs of symbolic exponents."""
    if (limit := exact_limit(expr, point, side, sample)) is not None:
        return tidied(limit) if limit.free_symbols else limit
    estimate = numerical_limit(expr.xreplace(sample), point.xreplace(sample), side)
    return {0: sympy.S.Zero, math.inf: sympy.oo, -math.inf: -sympy.oo}.get(estimate)


def _conjugate(pieces: Pieces, evaluator: Evaluator, sample: Sample) -> sympy.Expr | None:
    """Go through the slopes from −∞ upward: a corner of Φ gives an affine branch, an arc a curved one."""
    branches: list[Branch] = []
    reached = -sympy.oo

    def corner(t: sympy.Expr, value: sympy.Expr, up_to: sympy.Expr) -> None:
        low, high = position(reached, sample), position(up_to, sample)
        if low < high and not math.isclose(low, high, rel_tol=1e-11):
            branches.append((S * t - value, sympy.Le(S, up_to)))

    for part in pieces.finite:
        slope = part.expr.diff(T)
        first, last = _limit(slope, part.start, 1, sample), _limit(slope, part.stop, -1, sample)
        value = _limit(part.expr, part.start, 1, sample)
        if first is None or last is None or value is None:
            return None
        corner(part.start, value, first)
        reached = last
        if is_affine(Piece(*(entry.xreplace(sample) for entry in part))):
            continue
        arc = _arc(part, (first, last), evaluator, sample)
        if arc is None:
            return None
        unattained = part.stop is sympy.oo and last is not sympy.oo
        branches.append((arc, sympy.Lt(S, last) if unattained else sympy.Le(S, last)))
        if unattained and evaluator.asymptote() < math.inf:
            edge = _limit(last * T - part.expr, sympy.oo, -1, sample)
            if edge is None:
                return None
            branches.append((edge, sympy.Le(S, last)))
    if reached is not sympy.oo:
        value = sympy.oo if part.stop is sympy.oo else _limit(part.expr, part.stop, -1, sample)
        if value is None:
            return None
        branches.append((sympy.oo if part.stop is sympy.oo else S * part.stop - value, sympy.true))
    return sympy.Piecewise(*branches[:-1], (branches[-1][0], True))


def _arc(
    part: Piece, slopes: tuple[sympy.Expr, sympy.Expr], evaluator: Evaluator, sample: Sample
) -> sympy.Expr | None:
    """Return st − Φ(t) with t solving φ(t) = s on the right branch, in its shortest spelling."""
    low, high = (position(slope, sample) for slope in slopes)
    points = [between(low, high, fraction) for fraction in _FRACTIONS]
    inner = {**sample, S: sympy.Float(points[4])}
    for inverse in inverses(part.expr.diff(T), positive=low >= 0):
        if not _matches(inverse.xreplace(sample), points[2:-2], evaluator, 1):
            continue
        forms = [S * T - part.expr, tidied(T * part.expr.diff(T) - part.expr)]
        raw = [attempt(100_000, functools.partial(form.xreplace, {T: inverse})) for form in forms]
        usable = [expr for expr in raw if expr is not None and unsupported(expr) is None]
        for expr in sorted([*(tidied(expr, inner) for expr in usable), *usable], key=length):
            if _matches(expr.xreplace(sample), points, evaluator, 0):
                return expr
    return None


def _agrees(expr: sympy.Expr, evaluator: Evaluator) -> bool:
    spread = np.geomspace(1.1e-6, 0.9e6, 25)
    breaks = [position(side) for r in expr.atoms(sympy.Rel) for side in r.args if side.is_number]
    near = [b + sign * step * max(abs(b), 1e-3) for b in breaks for sign in (-1, 1) for step in (1e-4, 0.05)]
    return _matches(expr, [*spread.tolist(), *(-spread[::3]).tolist(), 0.0, *near], evaluator, 0)


def _matches(expr: sympy.Expr, points: list[float], evaluator: Evaluator, order: int) -> bool:
    """Tell whether `expr` is the conjugate (order 0) or its derivative (order 1) at the points."""
    for s, number in zip(points, evaluator.jet(np.array(points))[order].tolist(), strict=True):
        formula = float(evaluate(expr, {S.name: s}, 400))
        slack = 1e-12 * abs(evaluator.origin) + TINY
        if not (math.isclose(formula, number, rel_tol=1e-8, abs_tol=slack) or min(formula, number) > HUGE):
            return False
    return True
