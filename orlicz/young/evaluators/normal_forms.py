"""Powers and entropies, whose conjugates are known and for which the solvers have compiled kernels."""

import math
from functools import lru_cache, partial

import numpy as np
import sympy

from orlicz.formulas.effort import attempt
from orlicz.formulas.precise import evaluate
from orlicz.numerics.arrays import Array
from orlicz.young.evaluators.evaluator import Evaluator, Jet, NormalForm, Quantity
from orlicz.young.symbolic.pieces import Pieces, T, position


class PowerEvaluator(Evaluator):
    """k·t^p/p with p > 1."""

    def __init__(self, p: sympy.Expr, k: sympy.Expr) -> None:
        self._p, self._k, self._excess = position(p), position(k), position(p - 1)
        self.normal_form = ("power", self._p, self._k)

    def inside(self, quantity: Quantity, t: Array) -> Array:
        """Evaluate the closed forms."""
        p, k, excess = self._p, self._k, self._excess
        if quantity == "curvature":
            return k * excess * t ** (excess - 1)
        if quantity in ("slope", "rise"):
            return k * t**excess
        return t**p * (k / p if quantity == "value" else k * excess / p)

    def jet(self, s: Array) -> Jet:
        """The conjugate k·(s₊/k)^q/q."""
        with np.errstate(all="ignore"):
            s = np.maximum(s, 0)
            exponent = 1 / self._excess
            t = (s / self._k) ** exponent
            second = np.where(s == 0, 0.0, (s / self._k) ** (exponent - 1) * (exponent / self._k))
            return t * (s * (self._excess / self._p)), t, second


class EntropyEvaluator(Evaluator):
    """k·t log t + b·t with k > 0."""

    threshold = -math.inf

    def __init__(self, k: sympy.Expr, b: sympy.Expr) -> None:
        self._k, self._b = position(k), position(b)
        self.normal_form = ("entropy", self._k, self._b)

    def inside(self, quantity: Quantity, t: Array) -> Array:
        """Evaluate the closed forms."""
        if quantity in ("curvature", "gap"):
            return self._k * t if quantity == "gap" else self._k / t
        mean = self._k * np.log(t) + self._b
        return t * mean if quantity == "value" else mean + self._k

    def jet(self, s: Array) -> Jet:
        """The conjugate k·exp((s − b)/k − 1)."""
        with np.errstate(all="ignore"):
            t = np.exp((s - self._b) / self._k - 1)
            return self._k * t, t, t / self._k


def recognize(pieces: Pieces) -> Evaluator | None:
    """Return the evaluator of a formula that is a power or an entropy, in whatever spelling."""
    if len(pieces.parts) > 1:
        return None
    expr = pieces.parts[0].expr
    evaluator = _matched(expr)
    if evaluator is None and _looks_normal(expr):
        for rewrite in (sympy.expand, lambda e: sympy.expand(sympy.simplify(e))):
            rewritten = attempt(300_000, partial(rewrite, expr))
            if rewritten is not None and (evaluator := _matched(rewritten)) is not None:
                expr = rewritten
                break
    if evaluator is not None:
        evaluator.pieces = Pieces((pieces.parts[0]._replace(expr=expr),), pieces.complete)
    return evaluator


@lru_cache(maxsize=64)
def up_to_affine(evaluator: Evaluator) -> tuple[NormalForm, float] | None:
    """Return the normal form of Φ(t) − Φ(0) − b·t and the number b, as for (t − 1)² or t log t − t + 1."""
    pieces = evaluator.pieces
    if pieces is None or not pieces.complete or len(pieces.parts) > 1 or evaluator.origin == math.inf:
        return None
    # Both kinds have a power for their second derivative. That is quick to see, unlike SymPy's expansion.
    a, b, c = evaluator.at("curvature", np.array([1.0, 2.0, 4.0])).tolist()
    if not math.isclose(b * b, a * c) or (expr := attempt(300_000, pieces.parts[0].expr.expand)) is None:
        return None
    rest = expr.as_independent(T, as_Add=True)[1]
    slope = sympy.Add(*(term / T for term in sympy.Add.make_args(rest) if not (term / T).has(T)))
    found = _matched(rest - slope * T)
    return None if found is None or found.normal_form is None else (found.normal_form, position(slope))


def monomial(expr: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr] | None:
    """Return c and p if `expr` is written as c·t^p."""
    factor, rest = expr.as_independent(T, as_Add=False)
    base, exponent = rest.as_base_exp()
    return (factor, exponent) if base == T and not exponent.has(T) else None


def _matched(expr: sympy.Expr) -> Evaluator | None:
    if (term := monomial(expr)) is not None:
        factor, p = term
        return PowerEvaluator(p, factor * p) if 0 < position(factor) < math.inf and position(p) > 1 else None
    terms = [term.as_independent(T, as_Add=False) for term in sympy.Add.make_args(expr)]
    k, b = (sympy.Add(*(c for c, rest in terms if rest == kind)) for kind in (T * sympy.log(T), T))
    plain = all(rest in (T * sympy.log(T), T) for _, rest in terms)
    return EntropyEvaluator(k, b) if plain and 0 < position(k) < math.inf else None


def _looks_normal(expr: sympy.Expr) -> bool:
    """Tell whether Φ(t)/t is geometric or arithmetic at 1, 2 and 4, before SymPy is put to work."""
    a, b, c = (evaluate(expr, {T.name: t}, 100) / t for t in (1, 2, 4))
    return bool(abs(b * b - a * c) < 1e-12 * b * b or abs(a + c - 2 * b) < 1e-12 * (abs(a) + abs(c)))
