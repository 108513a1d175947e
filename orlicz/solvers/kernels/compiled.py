"""The one place where kernels are handed to Numba."""

import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])
_REORDER = {"reassoc", "contract", "nsz"}


def kernel(function: Function) -> Function:
    """Compile `function` with strict IEEE arithmetic, so that it rounds alike wherever it is inlined."""
    return _compile(function, fastmath=False)


def summing_kernel(function: Function) -> Function:
    """Compile `function` with leave to reorder sums, which lets them vectorize. Inf and NaN still work."""
    return _compile(function, fastmath=_REORDER)


def inlined(function: Function) -> Function:
    """Compile a `summing_kernel` into its callers, where its constant arguments remove branches."""
    return _compile(function, fastmath=_REORDER, forceinline=True, no_cpython_wrapper=True)


def _compile(function: Function, **options: Any) -> Function:
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # neither the installation nor the user's cache folder is writable
        return cast(Function, numba.njit(**options)(function))


class _CompileNotice(event.Listener):
    """Explains the pause of first use. Numba sends no event when it loads a kernel from its cache."""

    said = False

    def on_start(self, happening: Any) -> None:
        """Say once that compilation has begun."""
        if not self.said and happening.data["dispatcher"].py_func.__module__.startswith("orlicz."):
            self.said = True
            print(
                "orlicz: compiling kernels for first use; this takes some seconds.",
                file=sys.stderr,
                flush=True,
            )

    def on_end(self, happening: Any) -> None:
        """Stay silent."""


event.register("numba:compile", _CompileNotice())
