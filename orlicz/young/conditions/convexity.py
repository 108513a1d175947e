"""Superlinearity and strict convexity."""

import math
from functools import lru_cache

import sympy

from orlicz.formulas.effort import attempt
from orlicz.young.conditions.verdict import Verdict
from orlicz.young.evaluators.derived import DualEvaluator
from orlicz.young.evaluators.evaluator import Evaluator
from orlicz.young.symbolic.limits import exact_limit
from orlicz.young.symbolic.pieces import Piece, T, position


def is_symbolic(evaluator: Evaluator) -> bool:
    """Tell whether the pieces of a function, or of the one it is complementary to, are known exactly."""
    if isinstance(evaluator, DualEvaluator):
        return is_symbolic(evaluator.primal)
    return evaluator.pieces is not None and evaluator.pieces.complete


def has_model(evaluator: Evaluator) -> bool:
    """Tell whether a formula gives the growth of a function, or of the one it is complementary to."""
    return (evaluator.primal if isinstance(evaluator, DualEvaluator) else evaluator).model is not None


@lru_cache(maxsize=64)
def superlinear(evaluator: Evaluator) -> Verdict:
    """Decide whether Φ(t)/t → ∞."""
    slope, proved = evaluator.max_slope, has_model(evaluator)
    if evaluator.model is not None and evaluator.end == math.inf:
        limit = exact_limit(evaluator.model / T, sympy.oo, -1)
        slope, proved = (slope, False) if limit is None else (position(limit), True)
    if evaluator.end < math.inf:
        return Verdict(True, proved, f"Φ is ∞ beyond t = {evaluator.end:g}.")
    if slope == math.inf:
        return Verdict(
            True, proved, "Φ(t)/t tends to ∞." if proved else "Φ(t)/t grows as far as it was sampled."
        )
    reason = f"Φ(t)/t {'tends to' if proved else 'levels off at'} {slope:g}."
    return Verdict(False, proved, reason, constants={"slope": slope})


@lru_cache(maxsize=64)
def strictly_convex(evaluator: Evaluator) -> Verdict:
    """Decide whether Φ is affine on no interval."""
    if flats := evaluator.flats():
        start, stop = flats[0]
        proved = is_symbolic(evaluator) and (
            evaluator.pieces is None or any(part.expr.diff(T, 2) == 0 for part in evaluator.pieces.finite)
        )
        return Verdict(False, proved, f"Φ is affine from t = {start:g} to {stop:g}.", witness=(start, stop))
    if isinstance(evaluator, DualEvaluator):
        pieces = evaluator.primal.pieces
        smooth = pieces is not None and len(pieces.finite) == 1 and strictly_convex(evaluator.primal).proved
        return Verdict(True, smooth, "The complementary function has no kink.")
    if evaluator.pieces is not None and is_symbolic(evaluator) and all(map(_curved, evaluator.pieces.finite)):
        return Verdict(True, True, "Φ″ is positive, except at isolated points.")
    return Verdict(True, False, "φ increases wherever it was sampled.")


def _curved(piece: Piece) -> bool:
    """Prove that Φ″ ≥ 0 on a piece that is not affine. Being analytic, Φ″ then has isolated zeros only."""
    # The new variable runs over all positive numbers, which is what SymPy can reason about.
    t = piece.start + (T if piece.stop is sympy.oo else (piece.stop - piece.start) * T / (1 + T))
    curvature = piece.expr.diff(T, 2).xreplace({T: t})

    def proved() -> bool:
        expr = curvature
        for rewrite in (lambda e: e, sympy.expand, sympy.factor, sympy.simplify):
            expr = rewrite(expr)
            if _nonnegative(expr):
                return True
        return False

    return bool(attempt(600_000, proved))


def _nonnegative(expr: sympy.Expr) -> bool:
    # SymPy does not know the signs of these on the positive axis.
    odd = (sympy.asinh, sympy.atan, sympy.erf, sympy.sinh)
    known = {f: sympy.Dummy(positive=True) for f in expr.atoms(*odd) if f.args[0].is_positive}
    return bool(expr.xreplace(known).is_nonnegative)
