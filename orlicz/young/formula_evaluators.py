"""Choosing the evaluator of a formula."""

import math
from functools import lru_cache

import numpy as np
import sympy

from orlicz.formulas.operations import unsupported
from orlicz.formulas.vectorized import vectorize
from orlicz.formulas.vocabulary import FormulaError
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
    """Return the evaluator of a convex formula without parameters. It is ∞ from its first pole on."""
    try:
        evaluator = _evaluator(expr)
    except Defect:
        if (pole := _first_pole(expr)) is None:
            raise
        evaluator = _evaluator(expr := sympy.Piecewise((expr, pole > T), (sympy.oo, True)))
    evaluator.model = expr
    return evaluator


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


def _first_pole(expr: sympy.Expr) -> sympy.Expr | None:
    """Return the first t > 0 at which a logarithm, a quotient or a tangent in `expr` takes it to +∞."""
    tests = [f.args[0] for f in expr.atoms(sympy.log)] + [1 - f.args[0] for f in expr.atoms(sympy.atanh)]
    tests += [power.base for power in expr.atoms(sympy.Pow) if power.exp.is_negative]
    tests += [sympy.cos(f.args[0]) for f in expr.atoms(sympy.tan, sympy.sec)]
    # Of a cosine's endless zeros only the first can matter.
    tests = [test.args[0] - sympy.pi / 2 if isinstance(test, sympy.cos) else test for test in tests]
    found = [root for test in tests for root in roots(test, Piece(sympy.S.Zero, sympy.oo, expr), {})[0][:1]]
    return next((t for t in sorted(found, key=position) if numerical_limit(expr, t, -1) == math.inf), None)
