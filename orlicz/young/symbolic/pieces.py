"""Cutting a formula in t > 0 into smooth pieces."""

import itertools
import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import sympy

from orlicz.formulas.effort import attempt
from orlicz.formulas.precise import context, evaluate
from orlicz.formulas.vectorized import vectorize
from orlicz.formulas.vocabulary import substituted
from orlicz.numerics.floats import HUGE, TINY

# The names cannot be typed in a formula, so they never meet a parameter.
T = sympy.Symbol("_t", positive=True)
S = sympy.Symbol("_s", real=True)

Sample = Mapping[sympy.Symbol, sympy.Expr]
_SWITCHES = (sympy.Abs, sympy.sign, sympy.Heaviside, sympy.Min, sympy.Max, sympy.core.relational.Relational)
_MOST = 64
_LARGEST = 1500  # nodes, over all pieces


class Piece(NamedTuple):
    """A formula without switches, valid for start < t ≤ stop."""

    start: sympy.Expr
    stop: sympy.Expr
    expr: sympy.Expr


class Pieces(NamedTuple):
    """The pieces of a formula from 0 to ∞. `complete` says that they are known well enough for proofs."""

    parts: tuple[Piece, ...]
    complete: bool

    @property
    def finite(self) -> tuple[Piece, ...]:
        """The pieces before the first on which the formula is ∞."""
        return tuple(itertools.takewhile(lambda piece: not piece.expr.has(sympy.oo), self.parts))

    def joined(self) -> sympy.Expr:
        """Return the pieces as one expression."""
        *first, last = self.parts
        return sympy.Piecewise(*((p.expr, sympy.Le(T, p.stop)) for p in first), (last.expr, True))


def cut(expr: sympy.Expr, sample: Sample | None = None) -> Pieces | None:
    """Return the pieces of `expr`, or None if it is too involved. Parameters are as in `sample`."""
    if expr.has(sympy.floor, sympy.ceiling, sympy.gamma):
        return None
    switches = len(expr.atoms(*_SWITCHES))
    if (1 + switches) * sum(1 for _ in sympy.preorder_traversal(expr)) > _LARGEST:
        return None
    sample = sample or {}
    waiting, complete = [Piece(sympy.S.Zero, sympy.oo, expr)], True
    parts: list[Piece] = []
    while waiting:
        if len(waiting) + len(parts) > _MOST:
            return None
        piece = waiting.pop()
        switch = _innermost(piece.expr)
        if switch is None:
            same = parts and parts[-1].expr == piece.expr
            parts.append(piece._replace(start=parts.pop().start) if same else piece)
            continue
        test = _test(switch)
        breaks, solved = roots(test, piece, sample)
        complete &= solved
        for start, stop in reversed(list(itertools.pairwise([piece.start, *breaks, piece.stop]))):
            inner = between(position(start, sample), position(stop, sample))
            sign = _sign(test.xreplace(sample), inner)
            waiting.append(Piece(start, stop, substituted(piece.expr, {switch: _settled(switch, sign)})))
    return Pieces(tuple(parts), complete)


def position(point: sympy.Expr, sample: Sample | None = None) -> float:
    """Return a constant as a float, or NaN if it is not real."""
    return float(evaluate(point.xreplace(sample or {}), {}))


def between(start: float, stop: float, fraction: float = 0.4142) -> float:
    """Return a point inside an interval that may reach to ±∞."""
    odds = fraction / (1 - fraction)
    if start == -math.inf:
        return math.log(odds) if stop == math.inf else stop - max(abs(stop), 1) / odds
    return start + (max(abs(start), 1) * odds if stop == math.inf else (stop - start) * fraction)


def roots(test: sympy.Expr, piece: Piece, sample: Sample) -> tuple[list[sympy.Expr], bool]:
    """Return the zeros of `test` inside `piece`, and whether they are provably all."""
    if not test.has(T) or test.has(sympy.oo, -sympy.oo):
        return [], True
    low, high = position(piece.start, sample), position(piece.stop, sample)
    exact = attempt(300_000, lambda: _solutions(test))
    found = {position(root, sample): root for root in exact or ()}
    # A root that no float holds begins a piece that is left out.
    beyond = any(x in (0, math.inf) and evaluate(root.xreplace(sample), {}) > 0 for x, root in found.items())
    found = {x: root for x, root in found.items() if low < x < high}
    missed = (
        [] if exact is not None and test.is_polynomial(T) else _crossings(test.xreplace(sample), low, high)
    )
    missed = [root for root in missed if not any(math.isclose(root, x, rel_tol=1e-12) for x in found)]
    found |= {float(root): root for root in missed}
    return [found[x] for x in sorted(found)], exact is not None and not missed and not beyond


def _solutions(test: sympy.Expr) -> list[sympy.Expr] | None:
    if test.free_symbols != {T}:
        return list(sympy.solve(test, T))
    if test.is_polynomial(T):
        polynomial = sympy.Poly(test, T)
        if polynomial.degree() == 1:
            return [-polynomial.nth(0) / polynomial.nth(1)]
        if polynomial.domain.is_QQ or polynomial.domain.is_ZZ:
            return [r.evalf(40) if r.has(sympy.CRootOf) else r for r in polynomial.real_roots()]
    solutions = sympy.solveset(test, T, sympy.Interval.open(0, sympy.oo))
    return list(solutions) if solutions.is_FiniteSet else None


def _crossings(test: sympy.Expr, low: float, high: float) -> list[sympy.Expr]:
    """Find changes of sign on a grid, and locate each to 40 digits."""
    inner = max(low * (1 + 1e-12), TINY), min(high * (1 - 1e-12), HUGE)
    grid = np.unique(np.clip(np.exp(np.sinh(np.linspace(-7.24, 7.24, 6000))), *inner))
    signs = np.sign(vectorize(test, [T.name], limits=False)(grid))
    grid, signs = grid[np.abs(signs) == 1], signs[np.abs(signs) == 1]
    changes = np.flatnonzero(signs[1:] != signs[:-1])
    mp, found = context(), []
    for k in sorted(changes, key=lambda k: abs(math.log(grid[k])))[: 8 * _MOST]:
        sign = _sign(test, grid[k])
        if sign * _sign(test, grid[k + 1]) != -1:
            continue
        with mp.workprec(160):
            left, right = mp.mpf(grid[k]), mp.mpf(grid[k + 1])
            for _ in range(140):
                middle = (left + right) / 2
                same = evaluate(test, {T.name: middle}, 300) * sign > 0
                left, right = (middle, right) if same else (left, middle)
            found.append(sympy.Float(str(left), 40))
        if len(found) > _MOST:
            break
    return found


def _sign(test: sympy.Expr, t: float) -> int:
    value = evaluate(test, {T.name: t}, 300 + 4 * abs(math.frexp(t)[1]))
    return int(value > 0) - int(value < 0)


def switch_tests(expr: sympy.Expr) -> list[sympy.Expr]:
    """Return the functions at whose zeros `expr` changes its branch."""
    pairs = (itertools.combinations(node.args, 2) for node in expr.atoms(sympy.Min, sympy.Max))
    return [*map(_test, expr.atoms(*_SWITCHES)), *(a - b for a, b in itertools.chain(*pairs))]


def _test(switch: sympy.Basic) -> sympy.Expr:
    return switch.args[0] - (switch.args[1] if switch.is_Relational or _is_extremum(switch) else 0)


def _is_extremum(node: sympy.Basic) -> bool:
    return isinstance(node, sympy.Min | sympy.Max)


def _innermost(expr: sympy.Expr) -> sympy.Basic | None:
    """Return a switch with no other inside it, conditions first since they remove whole branches."""
    switches = [
        node for node in sympy.preorder_traversal(expr) if isinstance(node, _SWITCHES) and node.has(T)
    ]
    plain = [node for node in switches if not any(other != node and node.has(other) for other in switches)]
    return min(plain, key=lambda node: not node.is_Relational, default=None)


def _settled(switch: sympy.Basic, sign: int) -> sympy.Basic:
    """Return what `switch` amounts to where its test has this sign."""
    if switch.is_Relational:
        return switch.func(sign, 0)
    if _is_extremum(switch):
        first = (sign > 0) == isinstance(switch, sympy.Max)
        return switch.func(switch.args[0 if first else 1], *switch.args[2:])
    return sign * switch.args[0] if isinstance(switch, sympy.Abs) else switch.func(sign, *switch.args[1:])
