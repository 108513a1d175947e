"""Running kernels side by side.

The kernels release the interpreter lock and run on a plain thread pool. Unlike Numba's own threading layers,
that is safe when solves are themselves started from threads or from forked processes.
"""

import contextvars
import functools
import itertools
import os
from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np

from orlicz.numerics.arrays import Indices
from orlicz.solvers.kernels.compiled import announce_compilation

_Result = TypeVar("_Result")

_GRAIN = 60_000  # pairs; less work than this is done sooner than a thread wakes


def thread_count() -> int:
    """Return the number of threads to use: ``NUMBA_NUM_THREADS``, by default one per available core."""
    return int(numba.config.NUMBA_NUM_THREADS)


def in_parallel(task: Callable[[int, int], _Result], work: Indices, effort: float = 1.0) -> list[_Result]:
    """Call ``task(first, last)`` on ranges of items of about equal work, and return the results in order.

    `work` is cumulative: ``work[k]`` is the number of pairs in the items before item k. `effort` is the time
    per pair, relative to that of the fused pass.
    """
    announce_compilation()
    count, grains = len(work) - 1, int(int(work[-1]) * effort / _GRAIN)
    if grains <= 1 or (parts := min(thread_count(), grains, count)) <= 1:
        return [task(0, count)]
    cuts = [0, *np.searchsorted(work, np.arange(1, parts) * (work[-1] / parts)).tolist(), count]
    first, *others = itertools.pairwise(cuts)
    results = [_started(functools.partial(task, *bounds)) for bounds in others]
    return [task(*first), *(result() for result in results)]


def _started(work: Callable[[], _Result]) -> Callable[[], _Result]:
    """Hand `work` to the pool, and return the function that gives its result."""
    context = contextvars.copy_context()  # it carries NumPy's error state
    try:
        return _pool(os.getpid()).submit(lambda: context.run(work)).result
    except RuntimeError:  # once the main thread has ended, Python lets no pool take work, or even load
        return work
    except KeyboardInterrupt:
        # A thread that the pool has started but not yet recorded would keep the process from ending.
        _pool(os.getpid()).shutdown(wait=False)
        _pool.cache_clear()
        raise


@functools.cache
def _pool(process: int) -> Any:
    """Return the pool of one process; a forked child inherits a pool without its threads."""
    from concurrent.futures import ThreadPoolExecutor

    return ThreadPoolExecutor(max(1, thread_count() - 1), thread_name_prefix=f"orlicz-{process}")
