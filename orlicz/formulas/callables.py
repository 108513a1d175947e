"""Users' callables as functions of arrays."""

import contextlib
import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from orlicz.errors import InputError
from orlicz.numerics.arrays import Array


class _Untouchable:
    """An argument that only a constant function can take, since every use of it raises."""

    def _refuse(self, *arguments: Any, **options: Any) -> Any:
        raise TypeError

    __eq__ = __ne__ = __bool__ = __array__ = _refuse


class VectorizedCallable:
    """A callable as a function of arrays, also if it returns a scalar or takes only scalars."""

    def __init__(self, function: Callable[..., Any], name: str) -> None:
        self.function, self.name, self._has_worked = function, name, False

    def __call__(self, *arrays: Any) -> Array:
        """Evaluate at arrays that broadcast."""
        given = np.broadcast_arrays(*(np.asarray(array, dtype=np.float64) for array in arrays))
        shape = given[0].shape
        with np.errstate(all="ignore"):
            try:
                # Flat copies: the callable may loop over its argument, or write to it.
                result = np.asarray(self.function(*(array.flatten() for array in given)))
            except Exception:
                result = None
            if result is not None and result.ndim == 0 and self._is_constant(len(given)):
                result = np.broadcast_to(result, given[0].size)
            # Any other scalar is the mark of a reduction such as np.linalg.norm: ask point by point.
            if result is None or result.shape != (given[0].size,):
                result = self._point_by_point(zip(*(array.ravel().tolist() for array in given), strict=True))
            self._has_worked = True
            return self._real(result).reshape(shape)

    def _is_constant(self, count: int) -> bool:
        try:
            return np.ndim(self.function(*[_Untouchable()] * count)) == 0
        except Exception:
            return False

    def _point_by_point(self, points: Iterable[tuple[float, ...]]) -> Any:
        """Give NaN for a ValueError, as from ``math.log(-1)``, unless the callable never does better."""
        values, refusals = [], []
        for point in points:
            try:
                values.append(self._at(point))
            except (ValueError, ZeroDivisionError) as error:
                values.append(math.nan)
                refusals.append((point, error.with_traceback(None)))
            except Exception as error:
                raise self._failure(point, error) from error
        if len(refusals) == len(values) > 1 and not self._has_worked:
            raise self._failure(*refusals[0])
        if sizes := {np.size(value) for value in values if not isinstance(value, float | int)} - {1}:
            raise InputError(f"{self.name} must return one number for each point, not {sizes.pop()}.")
        return np.array([v if isinstance(v, float | int) else np.ravel(v)[0] for v in values])

    def _at(self, point: tuple[float, ...]) -> Any:
        with contextlib.suppress(OverflowError, ZeroDivisionError):
            return self.function(*point)
        with contextlib.suppress(OverflowError):  # NumPy's scalars give ∞ or NaN where Python's raise
            return self.function(*map(np.float64, point))
        return math.inf

    def _failure(self, point: tuple[float, ...], error: Exception) -> InputError:
        return InputError(
            f"{self.name} failed at {', '.join(f'{x:g}' for x in point)} with {type(error).__name__}: "
            f"{error}. It must take {len(point)} number(s) or array(s) and return real values."
        )

    def _real(self, result: Any) -> Array:
        if result.dtype.kind == "c":
            return np.where(result.imag == 0, result.real, math.nan).astype(np.float64)
        try:
            if result.dtype.kind not in "biufO" or (result.dtype.kind == "O" and None in result):
                raise TypeError
            return np.array(result, dtype=np.float64)
        except (TypeError, ValueError):
            first = result.ravel().tolist()[0]
            raise InputError(f"{self.name} must return real numbers, not {first!r}.") from None
