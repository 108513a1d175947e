"""Choosing the evaluator of a formula."""

import contextlib
import math
from functools import lru_cache

import numpy as np
import sympy

from orlicz.formulas.operations import unsupported
from orlicz.formulas.precise import evaluate
from orlicz.formulas.vectorized import vectorize
from orlicz.formulas.vocabulary import FormulaError, substituted
from orlicz.young.evaluators.derived import ShiftedEvaluator
from orlicz.young.evaluators.evaluator import Evaluator, sample_points
from orlicz.young.evaluators.from_formula import FormulaEvaluator
from orlicz.young.evaluators.from_samples import SampledEvaluator
from orlicz.young.evaluators.from_steps import SteppedEvaluator, between_steps, has_steps
from orlicz.young.evaluators.normal_forms import recognize
from orlicz.young.evaluators.validation import Defect, check_quasi_young
from orlicz.young.symbolic.limits import numerical_limit
from orlicz.young.symbolic.pieces import Piece, T, cut, position, roots

_SAME = 1e-9  # relative; a formula that differs more from the integral of its derivative has a jump


@lru_cache(maxsize=64)
def formula_evaluator(expr: sympy.Expr) -> Evaluator:
    """Return the evaluator of a convex formula without parameters. It is ∞ beyond its poles."""
    try:
        evaluator = _evaluator(expr)
    except Defect:
        if (start := _start(expr)) is not None:
            evaluator = ShiftedEvaluator(
                formula_evaluator(substituted(expr, {T: T + start})), position(start)
            )
        elif (end := _first_pole(expr, -1, tangents=False)) is not None:
            evaluator = _evaluator(expr := sympy.Piecewise((expr, end > T), (sympy.oo, True)))
        else:
            raise
    evaluator.model = expr
    return evaluator


def closed_off(expr: sympy.Expr) -> sympy.Expr | None:
    """Return the formula with ∞ beyond its first vertical tangent, where any convex function ends."""
    end = _first_pole(expr, -1)
    return None if end is None else sympy.Piecewise((expr, end >= T), (sympy.oo, True))


def integral_evaluator(derivative: sympy.Expr) -> Evaluator:
    """Return the evaluator of the function with this derivative."""
    evaluator: Evaluator
    if has_steps(derivative):
        evaluator = SteppedEvaluator(derivative)
    else:
        evaluator = SampledEvaluator(vectorize(derivative, [T.name]), order=1).with_warning()
    evaluator.model = T * derivative
    return evaluator


def admissible(expr: sympy.Expr) -> Evaluator | None:
    """Return the evaluator of a Young or quasi-Young formula, and None for any other."""
    try:
        evaluator = formula_evaluator(expr)
        check_quasi_young(evaluator)
    except Defect:
        return None
    return evaluator


def _evaluator(expr: sympy.Expr) -> Evaluator:
    try:
        pieces = cut(expr)
    except FormulaError as error:
        raise Defect("one of its pieces cannot be evaluated", f"There {error}") from None
    if pieces is not None:
        return (recognize(pieces) if pieces.complete else None) or FormulaEvaluator(pieces)
    values = vectorize(expr, [T.name])
    if has_steps(expr) and unsupported(slope := between_steps(expr)) is None:
        stepped, t = SteppedEvaluator(slope), sample_points(1e-3, 1e3)
        if np.allclose(stepped.at("value", t), values(t), rtol=_SAME, atol=_SAME * abs(values(1.0))):
            return stepped
    return SampledEvaluator(values, order=0).with_warning()


def _start(expr: sympy.Expr) -> sympy.Expr | None:
    """Return the t > 0 below which a formula is ∞, or has no value and ends in a vertical tangent."""
    with contextlib.suppress(FormulaError):
        if (pieces := cut(expr)) is not None and not pieces.finite:
            return next((part.start for part in pieces.parts if not part.expr.has(sympy.oo)), None)
    pole = _first_pole(expr, 1)
    return pole if pole is not None and math.isnan(evaluate(expr, {T.name: position(pole) / 2})) else None


def _first_pole(expr: sympy.Expr, side: int, tangents: bool = True) -> sympy.Expr | None:
    """Return the first t > 0 towards which `expr` rises to ∞, from the right if `side` is 1.

    With `tangents`, it is enough that its slope does.
    """
    tests = [f.args[0] for f in expr.atoms(sympy.log)] + [1 - f.args[0] for f in expr.atoms(sympy.atanh)]
    tests += [power.base for power in expr.atoms(sympy.Pow) if (power.exp - 1).is_negative]
    tests += [sympy.cos(f.args[0]) for f in expr.atoms(sympy.tan, sympy.sec)]
    # Of a cosine's endless zeros only the first can matter.
    tests = [test.args[0] - sympy.pi / 2 if isinstance(test, sympy.cos) else test for test in tests]
    found = [root for test in tests for root in roots(test, Piece(sympy.S.Zero, sympy.oo, expr), {})[0][:1]]
    signs = [expr, slope] if tangents and not unsupported(slope := -side * expr.diff(T)) else [expr]
    vertical = (t for t in found if any(numerical_limit(sign, t, side) == math.inf for sign in signs))
    return min(vertical, key=position, default=None)
