"""Checks on the arguments that all studies take, made before any work is done."""

from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any, TypeVar

import numpy as np

from orlicz.arguments import flag, one_of, positive_number, whole_number
from orlicz.errors import InputError
from orlicz.measures.mesh import Mesh
from orlicz.transport.arrays import pair
from orlicz.transport.problem import Problem

Size = int | tuple[int, int]
T = TypeVar("T")


def require_problem(problem: Any) -> Problem:
    """Return `problem` as a plain `Problem`, which can be saved and sent to workers."""
    if not isinstance(problem, Problem):
        raise InputError(
            f"problem must be a Problem, not {type(problem).__name__}. Write Problem(mu, nu, gamma=...)."
        )
    return problem if type(problem) is Problem else problem.replace()


def listed(values: Any, name: str, check: Callable[[Any], T]) -> list[T]:
    """Return the checked entries of a list. A single value counts as a list of one."""
    entries = list(values) if np.iterable(values) and not isinstance(values, str | bytes) else [values]
    if not entries:
        raise InputError(f"{name} is empty. Give at least one value.")
    return [check(entry) for entry in entries]


def mesh_size(n: Any) -> Size:
    """Return `n` as an int, or as a pair of them."""
    if np.iterable(n) and not isinstance(n, str):
        first, second = pair(n, "n", "(n1, n2)")
        return whole_number(first, "n"), whole_number(second, "n")
    return whole_number(n, "n")


def meshes_of(problem: Problem, n: Size) -> tuple[Mesh, Mesh]:
    """Return the meshes of both sides. Those too large for memory are refused."""
    first, second = (n, n) if isinstance(n, int) else n
    return problem.mu.domain.mesh(first), problem.nu.domain.mesh(second)


def solver_options(method: Any, tol: Any, max_iter: Any, quadrature: Any) -> dict[str, Any]:
    """Return the options that each solve gets."""
    from orlicz.solvers.methods import METHODS  # loads Numba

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
