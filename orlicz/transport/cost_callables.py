"""Finding out how a user's callable c(x, y) wants its points."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from orlicz.arguments import Array
from orlicz.errors import InputError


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
    failure: Exception | None = None
    fallback = None
    for bare in (True, False):
        single, whole = _Adapted(function, bare, looped=True), _Adapted(function, bare, looped=False)
        expected, error = _attempt(single, x, y)
        if expected is None:
            # Masked assignment, for one, needs arrays: give it one pair per call, as arrays.
            pairs = [_attempt(whole, a[None], b[None, None])[0] for a in x for b in y[0]]
            expected = None if any(p is None for p in pairs) else np.reshape(np.array(pairs), (5, 7))
            failure = failure or error
        else:
            fallback = fallback or single
        values, _ = _attempt(whole, x, y)
        if values is not None and expected is not None and np.allclose(values, expected, 1e-6, 0, True):
            return whole
    if fallback is None:
        raise InputError(
            f"cost could not be called as c(x, y): {failure}. It must return one number per pair of points; "
            "in more than one dimension the coordinates are on the last axis."
        ) from failure
    return fallback


def _attempt(function: _Adapted, x: Array, y: Array) -> tuple[Array | None, Exception | None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)
            return function(x, y), None
    except Exception as error:  # a callable that dislikes a convention may raise anything
        return None, error
