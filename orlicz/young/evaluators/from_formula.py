"""The evaluator of a function given by a formula."""

import itertools
import math
from functools import cached_property

import numpy as np
import sympy

from orlicz.formulas.cancellation import StableFormula
from orlicz.formulas.precise import evaluate
from orlicz.numerics.arrays import Array
from orlicz.young.evaluators.evaluator import Quantity
from orlicz.young.evaluators.legendre import LegendreEvaluator
from orlicz.young.evaluators.validation import Defect, check_convex
from orlicz.young.symbolic.limits import exact_limit, numerical_limit
from orlicz.young.symbolic.pieces import Piece, Pieces, T, between, position


class FormulaEvaluator(LegendreEvaluator):
    """Differentiates each piece symbolically, and evaluates it without cancellation."""

    pieces: Pieces
    exact_origin: sympy.Expr

    def __init__(self, pieces: Pieces) -> None:
        self.pieces, self._parts = pieces, pieces.finite
        _check_pieces(pieces)
        self._stops = np.array([position(part.stop) for part in self._parts])
        self.end = float(self._stops[-1])
        self._formulas: dict[tuple[Quantity, int], StableFormula] = {}
        first = self._parts[0].expr
        limits = [exact_limit(expr, sympy.S.Zero, 1) for expr in (first, first.diff(T))]
        if None in limits:
            # No proof may rest on a limit that was only estimated.
            self.pieces = pieces._replace(complete=False)
            limits = [sympy.Float(numerical_limit(expr, sympy.S.Zero, 1)) for expr in (first, first.diff(T))]
        self.exact_origin, self._threshold = limits
        self.origin, self.threshold = position(self.exact_origin), position(self._threshold)
        check_convex(self)

    @cached_property
    def max_slope(self) -> float:  # type: ignore[override]
        """The limit of φ, on a last branch that may begin beyond the range of floats."""
        if self.end < math.inf:
            return math.inf
        slope = self._parts[-1].expr.diff(T)
        limit = exact_limit(slope if self.model is None else self.model / T, sympy.oo, -1)
        return numerical_limit(slope, sympy.oo, -1) if limit is None else position(limit)

    def inside(self, quantity: Quantity, t: Array) -> Array:
        """Evaluate each piece at its own points."""
        if len(self._parts) == 1:
            values = self._formula(quantity, 0)(t)
        else:
            values, index = np.empty_like(t), np.searchsorted(self._stops, t)
            for k in np.unique(index):
                values[index == k] = self._formula(quantity, k)(t[index == k])
        if self.end < math.inf and (last := t == self.end).any():
            values[last] = self._at_end[quantity]
        return values

    def flats(self) -> list[tuple[float, float]]:
        """Return the pieces whose second derivative vanishes."""
        return [(position(p.start), position(p.stop)) for p in self._parts if is_affine(p)]

    def kinks(self) -> list[float]:
        """Return the breaks at which the slopes differ."""
        return [
            position(left.stop)
            for left, right in itertools.pairwise(self._parts)
            if _differ(left.expr.diff(T), right.expr.diff(T), left.stop)
        ]

    def asymptote(self) -> float:
        """Return the limit of the gap."""
        return numerical_limit(self._expression("gap", self._parts[-1]), sympy.oo, -1)

    @cached_property
    def _at_end(self) -> dict[Quantity, float]:
        last = self._parts[-1]
        quantities: tuple[Quantity, ...] = ("value", "slope", "curvature", "rise", "gap")
        return {q: numerical_limit(self._expression(q, last), last.stop, -1) for q in quantities}

    def _formula(self, quantity: Quantity, k: int) -> StableFormula:
        key = ("slope" if quantity == "rise" and not self.base_slope else quantity, k)
        if key not in self._formulas:
            part = self._parts[k]
            expr = self._expression(quantity, part)
            self._formulas[key] = StableFormula(expr, T.name, position(part.start), position(part.stop))
        return self._formulas[key]

    def _expression(self, quantity: Quantity, part: Piece) -> sympy.Expr:
        if quantity == "value":
            return part.expr
        slope = part.expr.diff(T)
        if quantity == "curvature":
            return slope.diff(T)
        if quantity == "gap":
            origin = self.exact_origin if math.isfinite(self.origin) else 0
            return sympy.Add(*(T * term for term in sympy.Add.make_args(slope))) - part.expr + origin
        return slope - self._threshold if quantity == "rise" and self.base_slope else slope


def is_affine(piece: Piece) -> bool:
    """Tell whether the second derivative of a piece vanishes, also in disguise."""
    curvature = piece.expr.diff(T, 2)
    start, stop = position(piece.start), position(piece.stop)
    for fraction in (0.13, 0.57, 0.91):
        rough, fine = (evaluate(curvature, {T.name: between(start, stop, fraction)}, b) for b in (300, 600))
        if fine != 0 and abs(rough - fine) <= 1e-9 * abs(fine):
            return False
    return True


def _differ(left: sympy.Expr, right: sympy.Expr, point: sympy.Expr) -> bool:
    """Tell whether two pieces fail to meet, by more than a break typed to 12 digits explains."""
    below, above = numerical_limit(left, point, -1), numerical_limit(right, point, 1)
    nearby = abs(float(evaluate(right, {T.name: position(point) * 1.001})))
    return not math.isclose(below, above, rel_tol=1e-11, abs_tol=1e-8 * nearby if nearby < math.inf else 0)


def _check_pieces(pieces: Pieces) -> None:
    for k, part in enumerate(pieces.parts):
        inner = between(position(part.start), position(part.stop))
        value = evaluate(part.expr, {T.name: inner})
        if math.isnan(value) or (value < 0 and part.expr.has(sympy.oo, -sympy.oo)):
            raise Defect.undefined(inner)
        if k >= len(pieces.finite) and not part.expr.has(sympy.oo):
            raise Defect.finite_again(inner)
    if not pieces.finite:
        raise Defect.infinite()
    for left, right in itertools.pairwise(pieces.finite):
        if _differ(left.expr, right.expr, left.stop):
            raise Defect(
                f"it jumps at t = {position(left.stop):g}, so it is not convex", "Make its pieces meet"
            )
