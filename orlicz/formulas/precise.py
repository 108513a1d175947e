"""Evaluating an expression at one point, to any precision and without overflow."""

import math
import threading
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import mpmath
import sympy

from orlicz.formulas.operations import GENERIC

_local = threading.local()
_AMPLE_BITS = 200  # a float survives the cancellation of 40 digits
# mpmath's exponents are unbounded, so exp(exp(exp(x))) could fill the memory.
_LARGEST_MAGNITUDE = 4096
_GROWING = ("exp", "sinh", "cosh", "tanh", "coth", "sech", "csch", "erf", "erfc", "erfi", "gamma")
_EXPONENTIAL = {
    "exp": lambda e: e,
    "sinh": lambda e: (e - 1 / e) / 2,
    "cosh": lambda e: (e + 1 / e) / 2,
    "tanh": lambda e: (e - 1 / e) / (e + 1 / e),
}
_PERIODIC = ("sin", "cos", "tan", "cot", "sec", "csc", "floor", "ceiling")


def context() -> Any:
    """Return this thread's own mpmath context, which leaves the user's precision alone."""
    if not hasattr(_local, "context"):
        _local.context = mpmath.MPContext()
    return _local.context


def evaluate(expr: sympy.Basic, point: Mapping[str, Any], bits: int = _AMPLE_BITS) -> Any:
    """Return `expr` at `point` as an mpmath number, or NaN where it is undefined or not real."""
    mp = context()
    known: dict[sympy.Basic, Any] = {}

    def value(node: sympy.Basic) -> Any:
        if node.is_Symbol:
            return mp.mpf(point[node.name])
        if node not in known:
            if isinstance(node, sympy.Piecewise):
                known[node] = next((value(part) for part, where in node.args if value(where)), mp.nan)
            elif node.args:
                known[node] = _apply(mp, type(node).__name__, [value(part) for part in node.args])
            else:
                known[node] = _constant(mp, node)
        return known[node]

    with mp.workprec(bits):
        try:
            return value(expr)
        except (ArithmeticError, ValueError):
            return mp.nan


def limit_at(expr: sympy.Expr, point: Mapping[str, float]) -> float:
    """Return the value of `expr` at `point`, or else its limit there, or NaN if none is evident."""
    mp = context()
    direct = evaluate(expr, point)
    if not mp.isnan(direct):
        return float(direct)
    sides = []
    for side in (1, -1):
        values = []
        for power in (1200, 2400):
            with mp.workprec(4 * power):
                step = side * mp.ldexp(1, -power)
                near = {name: x + step * math.sqrt(2 + k) for k, (name, x) in enumerate(point.items())}
            values.append(float(evaluate(expr, near, 4 * power)))
        if math.isclose(*values, rel_tol=1e-14, abs_tol=1e-17):
            sides.append(values[1] + 0.0 if abs(values[1]) >= abs(values[0]) / 2 else 0.0)
    # At a jump the right-hand limit is taken: most formulas live on x >= 0.
    return sides[0] if sides else math.nan


@lru_cache(maxsize=1024)
def is_double(number: sympy.Float) -> bool:
    """Tell whether a float holds `number` exactly."""
    return bool((number - float(number)).is_zero)


def _constant(mp: Any, node: sympy.Basic) -> Any:
    if node.is_Rational:
        return mp.mpf(node.p) / node.q
    if node in (sympy.true, sympy.false):
        return bool(node)
    if node.is_Float:
        # The reader's long floats stand for decimals, which may have to cancel against exact copies.
        return mp.mpf(float(node) if is_double(node) else str(node))
    if not (node.is_Number or node.is_NumberSymbol):
        raise ValueError(node)
    return mp.mpf(float(node) if node.is_Number else node.evalf(mp.dps + 5))


def _apply(mp: Any, name: str, arguments: list[Any]) -> Any:
    if name in GENERIC:
        return GENERIC[name](*arguments)
    first = arguments[0]
    if name in ("Min", "Max"):
        return (min if name == "Min" else max)(arguments)
    if name == "Heaviside":
        return arguments[1] if first == 0 else mp.mpf(first > 0)
    if name == "Pow":
        if first > 0 and mp.mag(arguments[1]) > 64:
            return _apply(mp, "exp", [arguments[1] * mp.log(first)])
        result = first ** arguments[1]
    elif name in _EXPONENTIAL and 10 < mp.mag(first) <= _LARGEST_MAGNITUDE:
        # mpmath is slow at huge arguments, so the power of two is taken out here.
        twos = int(first / mp.ln2)
        e = mp.ldexp(mp.exp(first - twos * mp.ln2), twos)
        result = _EXPONENTIAL[name](e)
    elif name == "LambertW":
        result = mp.lambertw(first, int(arguments[1]) if arguments[1:] else 0)
    else:
        if mp.mag(first) > _LARGEST_MAGNITUDE:
            if name in _PERIODIC:
                raise ValueError(name)
            arguments = [mp.inf * mp.sign(first)] if name in _GROWING else arguments
        function = getattr(mp, "ceil" if name == "ceiling" else name, None)
        if function is None:
            raise ValueError(name)
        result = function(*arguments)
    if isinstance(result, mp.mpc):
        raise ValueError(name)
    return result
