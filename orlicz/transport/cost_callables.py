"""Finding out how a user's callable c(x, y) wants its points."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from orlicz.errors import InputError
from orlicz.numerics.arrays import Array


@dataclass(frozen=True)
class _Adapted:
    """A callable with its calling convention.

    `bare` says that a one-dimensional side comes without a coordinate axis, `looped` that the callable takes
    one pair at a time.
    """

    function: Callable[..., Any]
    bare: bool
    looped: bool

    def __call__(self, x: Array, y: Array) -> Array:
        shape = np.broadcast_shapes(x.shape[:-1], y.shape[:-1])
        if not self.looped:
            return np.broadcast_to(self._evaluate(x, y), shape)
        xs, ys = (np.broadcast_to(p, (*shape, p.shape[-1])).reshape(-1, p.shape[-1]) for p in (x, y))
        return np.array([self._evaluate(*pair).item() for pair in zip(xs, ys, strict=True)]).reshape(shape)

    def _evaluate(self, x: Array, y: Array) -> Array:
        # Copies, because the callable may work in place.
        arguments = (p[..., 0].copy()[()] if self.bare and p.shape[-1] == 1 else p.copy() for p in (x, y))
        with np.errstate(all="ignore"):
            values = np.asarray(self.function(*arguments))
        if values.dtype.kind not in "biuf":
            raise InputError(f"cost must return real numbers, not {values.dtype}.")
        return values.astype(np.float64, copy=False)


def adapt_callable(function: Callable[..., Any], x: Array, y: Array) -> Callable[[Array, Array], Array]:
    """Wrap `function` so that it broadcasts over points, judging by the sample points `x` and `y`.

    Broadcasting is trusted only if it reproduces the values of single pairs: ``np.linalg.norm(x - y)``
    accepts arrays too, and returns one number for all of them.
    """
    # Lengths that no dimension is likely to share, so that a reduction over the wrong axis shows.
    x, y = np.resize(x, (5, x.shape[1]))[:, None], np.resize(y, (7, y.shape[1]))[None]
    singles = [_Adapted(function, bare, looped=True) for bare in (True, False)]
    wholes = [_Adapted(function, bare, looped=False) for bare in (True, False)]
    # The first convention that works is the only one tried on single pairs: NumPy warns about the others.
    attempts = ((single, _attempt(single, x, y)) for single in singles)
    expected: Any
    single, expected = next(((s, v) for s, v in attempts if not isinstance(v, Exception)), (None, None))
    for whole in wholes:
        if isinstance(values := _attempt(whole, x, y), Exception):
            continue
        if single is None:
            # Masked assignment, for one, needs arrays: give it one pair per call, as arrays.
            pairs = [_attempt(whole, a[None], b[None, None]) for a in x for b in y[0]]
            expected = np.reshape([np.nan if isinstance(p, Exception) else p.item() for p in pairs], (5, 7))
        if np.allclose(values, expected, rtol=1e-6, atol=0, equal_nan=True):
            return whole
    if single is None:
        failure = _attempt(singles[0], x, y)
        raise InputError(
            f"cost could not be called as c(x, y): {failure}. It must return one number per pair of points; "
            "in more than one dimension the coordinates are on the last axis."
        ) from failure
    return single


def _attempt(function: _Adapted, x: Array, y: Array) -> Any:
    try:
        return function(x, y)
    except Exception as error:  # a callable that dislikes a convention may raise anything
        return error
