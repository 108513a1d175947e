"""Superlinearity and strict convexity."""

import math
from functools import lru_cache

import sympy

from orlicz.formulas.effort import attempt
from orlicz.young.derived_shapes import DualShape
from orlicz.young.limits import checked_limit
from orlicz.young.pieces import Piece, T, position
from orlicz.young.shape import Shape
from orlicz.young.verdict import Verdict


def is_symbolic(shape: Shape) -> bool:
    """Tell whether the pieces of a function, or of the one it is complementary to, are known exactly."""
    if isinstance(shape, DualShape):
        return is_symbolic(shape.primal)
    return shape.pieces is not None and shape.pieces.complete


@lru_cache(maxsize=64)
def superlinear(shape: Shape) -> Verdict:
    """Decide whether Φ(t)/t → ∞."""
    if shape.end < math.inf:
        proved = superlinear(shape.primal).proved if isinstance(shape, DualShape) else is_symbolic(shape)
        return Verdict(True, proved, f"Φ is ∞ beyond t = {shape.end:g}.")
    proved = is_symbolic(shape)
    if proved and shape.pieces is not None and shape.normal_form is None:
        limit = checked_limit(shape.pieces.parts[-1].expr.diff(T), sympy.oo, -1)
        proved = limit is not None and math.isclose(position(limit), shape.max_slope)
    if shape.max_slope == math.inf:
        return Verdict(
            True, proved, "Φ(t)/t tends to ∞." if proved else "Φ(t)/t grows as far as it was sampled."
        )
    reason = f"Φ(t)/t {'tends to' if proved else 'levels off at'} {shape.max_slope:g}."
    return Verdict(False, proved, reason, constants={"slope": shape.max_slope})


@lru_cache(maxsize=64)
def strictly_convex(shape: Shape) -> Verdict:
    """Decide whether Φ is affine on no interval."""
    if flats := shape.flats():
        start, stop = flats[0]
        proved = is_symbolic(shape) and (
            shape.pieces is None or any(part.expr.diff(T, 2) == 0 for part in shape.pieces.finite)
        )
        return Verdict(False, proved, f"Φ is affine from t = {start:g} to {stop:g}.", witness=(start, stop))
    if isinstance(shape, DualShape):
        pieces = shape.primal.pieces
        smooth = pieces is not None and len(pieces.finite) == 1 and strictly_convex(shape.primal).proved
        return Verdict(True, smooth, "The complementary function has no kink.")
    if shape.pieces is not None and is_symbolic(shape) and all(map(_curved, shape.pieces.finite)):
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
