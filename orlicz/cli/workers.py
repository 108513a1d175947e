"""The executors behind ``--jobs`` and ``--scheduler``. Workers start here, so this loads little."""

import logging
import multiprocessing
import os
import signal
import threading
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import (
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
)
from contextlib import contextmanager
from typing import Any

from orlicz.cli.messages import say, show_warning
from orlicz.errors import InputError, UndecidedError
from orlicz.extras import optional

_CONNECTING = 10  # seconds that a scheduler gets to answer
_THREADS = ("NUMBA_NUM_THREADS", "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS")


@contextmanager
def workers(jobs: int | None, scheduler: str | None) -> Iterator[Executor | None]:
    """Yield the executor that the options ask for, or None to solve in turn."""
    lost: tuple[type[Exception], ...] = (BrokenExecutor, CancelledError)
    try:
        if scheduler is not None:
            distributed = optional("distributed", "dask", "--scheduler")
            lost += (distributed.KilledWorker,)
            with _client(distributed, scheduler) as client:
                yield client.get_executor(pure=False)
        elif jobs is not None and jobs > 1:
            with _LocalProcesses(jobs) as executor:
                yield executor
        else:
            yield None
    except lost as error:
        raise UndecidedError(
            f"A level was lost with its worker or scheduler ({type(error).__name__}). "
            "A worker may lack memory. "
            "With --out, the same command goes on from the finished levels."
        ) from None


@contextmanager
def _client(distributed: Any, address: str) -> Iterator[Any]:
    try:
        if not address.strip():
            raise ValueError("it is empty")
        client = distributed.Client(address, timeout=_CONNECTING, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler: no Dask scheduler answers at {address!r}: {str(error).splitlines()[0]}. "
            "Give the address that 'dask scheduler' prints, such as tcp://127.0.0.1:8786."
        ) from None
    if not client.nthreads():
        say("waiting for a worker to join the scheduler.")
    # Dask logs a lost connection with tracebacks. The command says what it means.
    log = logging.getLogger("distributed.client")
    log.disabled, before = True, log.disabled
    try:
        with client:
            yield client
    finally:
        log.disabled = before


class _LocalProcesses(ThreadPoolExecutor):
    """Processes that can die one by one, and that end with this one.

    A process pool breaks as a whole with any of its workers. So each thread here has a pool of one.
    """

    def __init__(self, count: int) -> None:
        super().__init__(count)
        self._own, self._threads_each = threading.local(), max(1, (os.cpu_count() or 1) // count)
        self._lifeline, self._held = multiprocessing.Pipe(duplex=False)

    def submit(self, work: Callable[..., Any], /, *arguments: Any) -> Future[Any]:  # type: ignore[override]
        return super().submit(self._run, work, arguments)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = True) -> None:
        self._held.close()
        super().shutdown(wait, cancel_futures=cancel_futures)

    def _run(self, work: Callable[..., Any], arguments: tuple[Any, ...], again: bool = True) -> Any:
        if not hasattr(self._own, "pool"):
            start = self._lifeline, self._threads_each
            self._own.pool = ProcessPoolExecutor(
                1, multiprocessing.get_context("spawn"), _start_worker, start
            )
        try:
            return self._own.pool.submit(work, *arguments).result()
        except BrokenExecutor:
            del self._own.pool
            if not again or self._held.closed:
                raise
            return self._run(work, arguments, again=False)


def _start_worker(lifeline: Any, threads: int) -> None:
    def watch() -> None:
        try:
            lifeline.recv()  # nothing is ever sent, so this ends when the command closes its end, or dies
        finally:
            os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the command's to handle
    threading.Thread(target=watch, daemon=True).start()
    warnings.showwarning = show_warning
    for name in _THREADS:
        os.environ.setdefault(name, str(threads))
