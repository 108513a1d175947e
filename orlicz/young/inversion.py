"""Candidates for the solution t of φ(t) = s, and short spellings of expressions. None is trusted."""

import functools
from collections.abc import Callable, Iterator

import sympy

from orlicz.formulas.effort import attempt
from orlicz.formulas.operations import unsupported
from orlicz.young.pieces import S, T

_POSITIVE = sympy.Symbol("_r", positive=True)
_PAIRS = [
    (sympy.exp, sympy.log),
    (sympy.sinh, sympy.asinh),
    (sympy.cosh, sympy.acosh),
    (sympy.tanh, sympy.atanh),
    (sympy.sin, sympy.asin),
    (sympy.cos, sympy.acos),
    (sympy.tan, sympy.atan),
]
_INVERSES = dict(_PAIRS) | {second: first for first, second in _PAIRS}


def inverses(slope: sympy.Expr, positive: bool) -> Iterator[sympy.Expr]:
    """Yield expressions in `S` that may invert `slope`, the cheap ones first. `positive` says that s > 0."""
    s = _POSITIVE if positive else S
    short = tidied(slope)
    searches: list[Callable[[], list[sympy.Expr]]] = [
        lambda: _unwrapped(slope, s),
        lambda: _unwrapped(short, s),
        lambda: _unwrapped(sympy.powsimp(sympy.expand(slope)), s),
        lambda: _depressed_cubic(slope, s),
        lambda: _lambert(sympy.expand(short), s),
        lambda: sympy.solve(short - s, T, check=False, simplify=False, rational=False, quartics=False),
    ]
    for search in searches:
        for found in attempt(1_000_000, search) or ():
            # SymPy tends to return the principal branch of Lambert's W alone.
            other = found.replace(sympy.LambertW, lambda x, *_: sympy.LambertW(x, -1))
            for candidate in dict.fromkeys([found, other]):
                if unsupported(candidate) is None and sympy.count_ops(candidate) < 120:
                    yield candidate.xreplace({_POSITIVE: S})


def tidied(expr: sympy.Expr, positive: bool = False) -> sympy.Expr:
    """Return the shortest spelling found in a bounded search. `positive` says that s > 0."""
    if sympy.count_ops(expr) <= 2:
        return expr
    spellings = [expr.xreplace({S: _POSITIVE}) if positive else expr]
    for rewrite in (_gathered, sympy.factor_terms, sympy.simplify):
        best = min(spellings, key=sympy.count_ops)
        rewritten = attempt(300_000, functools.partial(rewrite, best))
        if rewritten is not None and unsupported(rewritten) is None and not rewritten.has(sympy.Piecewise):
            spellings.append(rewritten)
    return min(spellings, key=sympy.count_ops).xreplace({_POSITIVE: S})


def _gathered(expr: sympy.Expr) -> sympy.Expr:
    """Combine powers as if all bases were positive, and use that exp(W(x)) = x/W(x)."""
    expr = sympy.powsimp(sympy.expand(sympy.powdenest(expr, force=True)), force=True)
    for w in expr.atoms(sympy.LambertW):
        expr = sympy.expand(expr).subs(sympy.exp(w), w.args[0] / w)
    return expr


def _unwrapped(expr: sympy.Expr, target: sympy.Expr) -> list[sympy.Expr]:
    """Solve expr = target by undoing one operation after another, if t occurs only once."""
    if expr == T:
        return [target]
    if expr.is_Add or expr.is_Mul:
        constant, rest = expr.as_independent(T, as_Add=expr.is_Add)
        if rest.func == expr.func:
            return []
        return _unwrapped(rest, target - constant if expr.is_Add else target / constant)
    if expr.is_Pow:
        if expr.exp.has(T):
            return [] if expr.base.has(T) else _unwrapped(expr.exp, sympy.log(target) / sympy.log(expr.base))
        root = target ** (1 / expr.exp)
        return _unwrapped(expr.base, root) + (_unwrapped(expr.base, -root) if expr.exp.is_even else [])
    return _unwrapped(expr.args[0], _INVERSES[expr.func](target)) if expr.func in _INVERSES else []


def _depressed_cubic(slope: sympy.Expr, s: sympy.Expr) -> list[sympy.Expr]:
    """Solve a·t³ + b·t + c = s in real terms, where Cardano's formula as SymPy writes it needs complex ones."""
    polynomial = slope.as_poly(T)
    if polynomial is None or polynomial.degree() != 3 or polynomial.nth(2) != 0:
        return []
    a, _, b, c = polynomial.all_coeffs()
    scale = sympy.sqrt(b / (3 * a))
    return [2 * scale * sympy.sinh(sympy.asinh((s - c) / (2 * a * scale**3)) / 3)]


def _lambert(slope: sympy.Expr, s: sympy.Expr) -> list[sympy.Expr]:
    """Solve (a·t + b)·exp(c·t) = s and t^c·(a·log t + b) = s, each up to a constant term."""
    constant, rest = slope.as_independent(T, as_Add=True)
    x = sympy.Dummy(real=True)
    for t in (x, sympy.exp(x)):
        terms = sympy.powsimp(sympy.expand(rest.xreplace({T: t})))
        for exponential in terms.atoms(sympy.exp):
            c = exponential.exp.diff(x)
            linear = sympy.powsimp(sympy.expand(terms * sympy.exp(-c * x))).as_poly(x)
            if not c.has(x) and linear is not None and linear.degree() == 1:
                a, b = linear.all_coeffs()
                w = sympy.LambertW(c * (s - constant) * sympy.exp(b * c / a) / a)
                return [t.xreplace({x: w / c - b / a})]
    return []
