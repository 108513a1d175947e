"""Floats with an exponent that does not overflow, for formulas such as log(cosh x) at x = 1000.

``numpy.longdouble`` would do on some machines only: on Windows and Apple silicon it is an ordinary float.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from orlicz.numerics.arrays import Array, Mask
from orlicz.numerics.floats import SMALLEST

_ZERO_EXPONENT = -(2**28)  # below all others, so that a zero never sets the scale of a sum
_LARGEST_LOGARITHM = 2**16  # rounding a larger one would leave its exponential fewer than eleven digits
_LN2 = (0.693147180369123816490, 1.90821492927058770002e-10)  # the first part times an exponent is exact
_COMPARISONS = (np.less, np.less_equal, np.greater, np.greater_equal, np.equal, np.not_equal)


class Wide(np.lib.mixins.NDArrayOperatorsMixin):
    """The array m·2ᵉ, which NumPy's functions accept. What it cannot compute comes out as NaN."""

    def __init__(self, mantissa: Any, exponent: Any = 0) -> None:
        self.m, twos = np.frexp(np.asarray(mantissa, dtype=np.float64))
        self.e = np.where(self.m == 0, _ZERO_EXPONENT, exponent + twos).astype(np.int32)

    def __array__(self, dtype: Any = None, copy: Any = None) -> Array:
        return np.asarray(np.ldexp(self.m, self.e))

    def __array_function__(self, function: Any, types: Any, inputs: Any, options: Any) -> Any:
        a, b = map(_wide, inputs[1:])  # formulas use no other such function than np.where
        return Wide(np.where(inputs[0], a.m, b.m), np.where(inputs[0], a.e, b.e))

    def __array_ufunc__(self, function: Any, method: str, *inputs: Any) -> Any:
        parts = list(map(_wide, inputs))
        if function in _COMPARISONS:
            return function((parts[0] - parts[1]).m, 0)
        if function in _EXACT:
            return _EXACT[function](*parts)
        plain = function(*map(np.asarray, parts))
        lost = ~_is_normal(plain) & (parts[0].m != 0) & (function not in (np.floor, np.ceil, np.heaviside))
        for part in parts:
            lost = lost | (~_is_normal(np.asarray(part)) & (part.m != 0))
        return np.where(lost, _OFF_SCALE[function](*parts) if function in _OFF_SCALE else Wide(np.nan), plain)


def _wide(value: Any) -> Wide:
    return value if isinstance(value, Wide) else Wide(value)


def _is_normal(values: Array) -> Mask:
    return (np.abs(values) >= SMALLEST) & np.isfinite(values)


def _sum(a: Wide, b: Wide) -> Wide:
    e = np.maximum(a.e, b.e)
    return Wide(np.ldexp(a.m, a.e - e) + np.ldexp(b.m, b.e - e), e)


def _exp(a: Wide) -> Wide:
    x = np.asarray(a)
    twos = np.where(np.abs(x) < _LARGEST_LOGARITHM, np.round(x / math.log(2)), 0)
    return Wide(np.exp(x - twos * _LN2[0] - twos * _LN2[1]), twos)


_EXACT: dict[Any, Callable[..., Any]] = {
    np.add: _sum,
    np.subtract: lambda a, b: a + -b,
    np.negative: lambda a: Wide(-a.m, a.e),
    np.absolute: lambda a: Wide(np.abs(a.m), a.e),
    np.multiply: lambda a, b: Wide(a.m * b.m, a.e + b.e),
    np.divide: lambda a, b: Wide(a.m / b.m, a.e - b.e),
    np.square: lambda a: a * a,
    np.reciprocal: lambda a: 1 / a,
    np.sqrt: lambda a: Wide(np.sqrt(np.ldexp(a.m, a.e % 2)), a.e // 2),
    np.maximum: lambda a, b: np.where((a < b) | np.isnan(b.m), b, a),
    np.minimum: lambda a, b: np.where((a > b) | np.isnan(b.m), b, a),
    np.exp: _exp,
}
# These serve only where the argument or the value is out of the range of floats.
_OFF_SCALE: dict[Any, Callable[..., Any]] = {
    np.log: lambda a: Wide(np.log(a.m) + a.e * math.log(2)),
    np.log1p: lambda a: np.where(a.e > 0, np.log(1 + a), a),
    np.expm1: lambda a: np.where(a.e > 0, _exp(a) - 1, a),
    np.sinh: lambda a: np.where(a.e > 0, (_exp(a) - _exp(-a)) / 2, a),
    np.cosh: lambda a: (_exp(a) + _exp(-a)) / 2,
    np.power: lambda a, b: np.sign(a.m) ** np.asarray(b) * _exp(b * np.log(abs(a))),
}
