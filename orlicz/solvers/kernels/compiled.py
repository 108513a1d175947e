"""The one place where kernels are handed to Numba.

Numba checks a cached kernel against the date of its own file alone, and unpickles its argument types before
that. A changed flag, constant or callee would run stale code, and a renamed type would not load. So the name
under which a kernel is cached holds a digest of all that it is made from.
"""

import hashlib
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba

from orlicz.numerics import clock, floats

_Function = TypeVar("_Function", bound=Callable[..., Any])

_REORDER = {"reassoc", "contract", "nsz"}
_SOURCES = [*sorted(Path(__file__).parent.glob("*.py")), Path(floats.__file__)]
_DIGEST = hashlib.sha256(b"".join([__name__.encode(), *map(Path.read_bytes, _SOURCES)])).hexdigest()[:12]
_cached: list[bool] = []  # for each kernel, whether an earlier process had compiled it


def kernel(function: _Function) -> _Function:
    """Compile `function` with strict IEEE arithmetic, so that it rounds alike wherever it is inlined."""
    return _compile(function, fastmath=False)


def summing_kernel(function: _Function) -> _Function:
    """Compile `function` with leave to reorder sums, which lets them vectorize. Inf and NaN still work."""
    return _compile(function, fastmath=_REORDER)


def inlined(function: _Function) -> _Function:
    """Compile a `summing_kernel` into its callers, where its constant arguments remove branches."""
    return _compile(function, fastmath=_REORDER, forceinline=True)


@cache
def announce_compilation() -> None:
    """Explain the pause of first use, once."""
    if not any(_cached):
        print("orlicz: compiling kernels for first use; this takes some seconds.", file=sys.stderr)


def _compile(function: _Function, **options: Any) -> _Function:
    options |= {"nogil": True, "error_model": "numpy"}
    function.__qualname__ += f"_{_DIGEST}"
    try:
        compiled = numba.njit(cache=True, **options)(function)
        _cached.append(any(Path(compiled.stats.cache_path).glob(f"*.{function.__qualname__}-*")))
    except RuntimeError:  # neither the installation nor the user's cache folder is writable
        compiled = numba.njit(**options)(function)
    compiled.compile = clock.paused()(compiled.compile)  # Numba calls it on the first use of a signature
    return compiled
