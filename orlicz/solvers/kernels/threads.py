"""Running kernels side by side.

The kernels release the interpreter lock and run on a plain thread pool. Unlike Numba's own threading layers,
that is safe when solves are themselves started from threads or from forked processes.
"""

import contextvars
import functools
import itertools
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numba
import numpy as np

from orlicz.arguments import Indices

Result = TypeVar("Result")

_GRAIN = 60_000  # pairs; less work than this is done sooner than a thread wakes


def thread_count() -> int:
    """Return the number of threads to use: ``NUMBA_NUM_THREADS``, by default one per available core."""
    return int(numba.config.NUMBA_NUM_THREADS)


def in_parallel(task: Callable[[int, int], Result], work: Indices, effort: float = 1.0) -> list[Result]:
    """Call ``task(first, last)`` on ranges of items of about equal work, and return the results in order.

    `work` is cumulative: ``work[k]`` is the number of pairs in the items before item k. `effort` is the time
    per pair, relative to that of the fused pass.
    """
    count, grains = len(work) - 1, int(int(work[-1]) * effort / _GRAIN)
    if grains <= 1 or (parts := min(thread_count(), grains, count)) <= 1:
        return [task(0, count)]
    cuts = [0, *np.searchsorted(work, np.arange(1, parts) * (work[-1] / parts)).tolist(), count]
    first, *others = itertools.pairwise(cuts)
    # The context carries NumPy's error state.
    futures = [_pool(os.getpid()).submit(contextvars.copy_context().run, task, *bounds) for bounds in others]
    return [task(*first), *(future.result() for future in futures)]


@functools.cache
def _pool(process: int) -> ThreadPoolExecutor:
    """Return the pool of one process; a forked child inherits a pool without its threads."""
    return ThreadPoolExecutor(max(1, thread_count() - 1), thread_name_prefix=f"orlicz-{process}")
