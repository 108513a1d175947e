"""The clock behind all reported times. It leaves out the compiling and loading of code for first use.

Each thread has its own, as each waits for the compiler by itself.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_thread = threading.local()


def now() -> float:
    """Return seconds from an arbitrary origin."""
    return time.perf_counter() - getattr(_thread, "left_out", 0.0)


@contextmanager
def paused() -> Iterator[None]:
    """Set the clock back at the end of a block, to where it was at the start."""
    began = now()
    try:
        yield
    finally:
        _thread.left_out = time.perf_counter() - began
