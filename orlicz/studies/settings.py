"""Checks on the arguments that all studies take, made before any work is done."""

from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any, TypeVar

import numpy as np

from orlicz.arguments import flag, one_of, positive_number, whole_number
from orlicz.errors import InputError

_Entry = TypeVar("_Entry")


def listed(values: Any, name: str, check: Callable[[Any], _Entry]) -> list[_Entry]:
    """Return the checked entries of a list. A single value counts as a list of one."""
    entries = list(values) if np.iterable(values) and not isinstance(values, str | bytes) else [values]
    if not entries:
        raise InputError(f"{name} is empty. Give at least one value.")
    return [check(entry) for entry in entries]


def solver_options(method: Any, tol: Any, max_iter: Any, quadrature: Any) -> dict[str, Any]:
    """Return the options that each solve gets."""
    from orlicz.solvers.methods.table import METHODS  # loads Numba

    return {
        "method": one_of(method, "method", ["auto", *METHODS]),
        "tol": positive_number(tol, "tol"),
        "max_iter": None if max_iter is None else whole_number(max_iter, "max_iter", least=0),
        "quadrature": quadrature,
    }


def check_reporting(progress: Any, callback: Any, executor: Any = None) -> None:
    """Refuse a `progress`, `callback` or `executor` of the wrong kind."""
    flag(progress, "progress")
    if callback is not None and not callable(callback):
        raise InputError(f"callback must be a function of the result so far, not {type(callback).__name__}.")
    if executor is not None and not isinstance(executor, Executor):
        raise InputError(
            f"executor must be a concurrent.futures.Executor, not {type(executor).__name__}. "
            "Pass ThreadPoolExecutor(), ProcessPoolExecutor() or Dask's client.get_executor()."
        )
