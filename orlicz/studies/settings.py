"""Checks on the arguments that all studies take, made before any work is done."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from orlicz.arguments import one_of, positive_number, whole_number
from orlicz.errors import InputError

_Entry = TypeVar("_Entry")


def listed(values: Any, name: str, check: Callable[[Any], _Entry]) -> list[_Entry]:
    """Return the checked entries of a list. A single value counts as a list of one."""
    entries = list(values) if np.iterable(values) and not isinstance(values, str | bytes) else [values]
    if not entries:
        raise InputError(f"{name} is empty. Give at least one value.")
    return [check(entry) for entry in entries]


def solver_options(
    method: Any = "auto", tol: Any = 1e-9, max_iter: Any = None, quadrature: Any = None
) -> dict[str, Any]:
    """Return the options that each solve gets."""
    from orlicz.solvers.methods.table import METHODS  # loads Numba

    return {
        "method": one_of(method, "method", ["auto", *METHODS]),
        "tol": positive_number(tol, "tol"),
        "max_iter": None if max_iter is None else whole_number(max_iter, "max_iter", least=0),
        "quadrature": quadrature,
    }
