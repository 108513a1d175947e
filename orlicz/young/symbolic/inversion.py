"""Candidates for the solution t of φ(t) = s. None is trusted before it has been checked."""

from collections.abc import Callable, Iterator

import sympy

from orlicz.formulas.effort import attempt
from orlicz.formulas.operations import unsupported
from orlicz.young.symbolic.pieces import S, T
from orlicz.young.symbolic.spelling import tidied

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
        lambda: _lambert(slope, s),
        lambda: sympy.solve(short - s, T, check=False, simplify=False, rational=False, quartics=False),
    ]
    for search in searches:
        for found in attempt(1_000_000, search) or ():
            # SymPy tends to return the principal branch of Lambert's W alone.
            other = found.replace(sympy.LambertW, lambda x, *_: sympy.LambertW(x, -1))
            for candidate in dict.fromkeys([found, other]):
                if unsupported(candidate) is None and sympy.count_ops(candidate) < 120:
                    yield candidate.xreplace({_POSITIVE: S})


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
    """Solve a·t³ + b·t + c = s in real terms, which SymPy's form of Cardano's formula is not."""
    polynomial = slope.as_poly(T)
    if polynomial is None or polynomial.degree() != 3 or polynomial.nth(2) != 0:
        return []
    a, _, b, c = polynomial.all_coeffs()
    scale = sympy.sqrt(b / (3 * a))
    return [2 * scale * sympy.sinh(sympy.asinh((s - c) / (2 * a * scale**3)) / 3)]


def _lambert(slope: sympy.Expr, s: sympy.Expr) -> list[sympy.Expr]:
    """Solve with Lambert's W, in terms of x = t, or of a logarithm or an exponent that occurs."""
    x, found = sympy.Dummy(positive=True), []
    for inner in {T, *slope.atoms(sympy.log), *(e.exp for e in slope.atoms(sympy.exp))}:
        for t in _unwrapped(inner, x) if inner.has(T) else ():
            terms = sympy.expand(sympy.powdenest(slope.xreplace({inner: x}).xreplace({T: t}), force=True))
            constant, rest = sympy.powsimp(terms).as_independent(x, as_Add=True)
            found += [t.xreplace({x: root}) for root in _lambert_roots(rest, x, s - constant)]
    return sorted(found, key=sympy.default_sort_key)


def _lambert_roots(expr: sympy.Expr, x: sympy.Symbol, y: sympy.Expr) -> list[sympy.Expr]:
    """Solve (a·x + b)·exp(c·x) = y, a·x^b·exp(c·x) = y or a·x + b·exp(c·x) = y."""
    exponentials = [e for e in expr.atoms(sympy.exp) if e.has(x)]
    if len(exponentials) != 1 or (c := exponentials[0].exp.diff(x)).has(x):
        return []
    factor = expr.coeff(exponentials[0]) * exponentials[0].xreplace({x: 0})
    rest = sympy.expand(expr - expr.coeff(exponentials[0]) * exponentials[0])
    if rest != 0:
        a = rest / x
        root = y / a - sympy.LambertW(c * factor / a * sympy.exp(c * y / a)) / c
        return [] if a.has(x) or factor.has(x) else [root]
    a, b = factor.diff(x), factor.xreplace({x: 0})
    if not a.has(x):
        return [sympy.LambertW(c * y * sympy.exp(b * c / a) / a) / c - b / a]
    a, b = factor.as_coeff_exponent(x)
    return [] if a.has(x) else [b / c * sympy.LambertW(c / b * (y / a) ** (1 / b))]
