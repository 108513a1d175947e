"""An admissible formula in place of one that is convex for large t only."""

import numpy as np
import sympy

from orlicz.formulas.operations import unsupported
from orlicz.formulas.vectorized import vectorize
from orlicz.formulas.vocabulary import substituted
from orlicz.numerics.floats import FEW_EPS
from orlicz.young.definitions import text
from orlicz.young.evaluators.validation import Defect
from orlicz.young.formula_evaluators import admissible
from orlicz.young.symbolic.pieces import T

_JOINS = [2**k for k in (*range(13), 16, 24, 32, 64)]  # where the new head may end
_TRIED = 2  # heads that pass the quick test, and are then checked in full


def remedy_for(defect: Defect, expr: sympy.Expr) -> str:
    """Return what to do about a defect of the formula `expr`."""
    if defect.local and (patched := _with_convex_head(expr)) is not None:
        return f"This has the same tail, and so the same Orlicz space on a bounded domain: {text(patched)!r}"
    return defect.remedy


@np.errstate(all="ignore")
def _with_convex_head(expr: sympy.Expr) -> sympy.Expr | None:
    """Replace the start by Φ(a)·(t/a)ᵖ. The join is convex if aφ(a) ≥ pΦ(a)."""
    slope = expr.diff(T)
    if unsupported(slope) is not None:
        return None
    values, slopes, tried = vectorize(expr, [T.name]), vectorize(slope, [T.name]), 0
    for a in _JOINS:
        t = a * 2.0 ** np.arange(0, 200, 1 / 16)
        phi, height = slopes(t), float(values(a))
        if not (0 < height <= a * phi[0] < np.inf and np.all(phi[1:] >= phi[:-1] * (1 - FEW_EPS))):
            continue
        # A curved head keeps the function strictly convex, and so the plan unique.
        p = next(
            p for p in (2, sympy.Rational(3, 2), sympy.Rational(9, 8), 1) if float(p) * height <= a * phi[0]
        )
        patched = sympy.Piecewise(
            (substituted(expr, {T: sympy.Integer(a)}) * (T / a) ** p, a >= T), (expr, True)
        )
        if admissible(patched):
            return patched
        if (tried := tried + 1) == _TRIED:
            break
    return None
