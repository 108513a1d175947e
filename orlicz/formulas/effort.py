"""A limit on the work that SymPy may do."""

import sys
import time
from collections.abc import Callable
from inspect import CO_GENERATOR
from types import FrameType
from typing import Any, TypeVar

_Result = TypeVar("_Result")
_SECONDS_PER_CALL = 5e-6  # five times the usual, so that the clock only stops calls that are few but slow
_CLOCK_EVERY = 64  # calls; reading the clock costs as much as several


class _Exhausted(BaseException):
    """Not an `Exception`, so that SymPy's own handlers let it pass."""


def within(calls: int, work: Callable[[], _Result]) -> _Result | None:
    """Return ``work()``, or None if it makes more than `calls` function calls. A million take a second.

    Unlike a signal, counting works in any thread and on any system, and unlike a clock it does not depend
    on the machine's load. It does depend on what SymPy has cached. The count needs one of the thread's two
    hooks, and takes none from a debugger, a profiler or coverage.py.
    """
    if sys.gettrace() is not None and sys.getprofile() is not None:
        from concurrent.futures import ThreadPoolExecutor

        with ThreadPoolExecutor(1, initializer=sys.setprofile, initargs=(None,)) as fresh:
            return fresh.submit(lambda: within(calls, work)).result()
    left, importing, deadline = calls, None, time.thread_time() + 1 + _SECONDS_PER_CALL * calls

    def count(frame: FrameType, event: str, argument: Any) -> Any:
        nonlocal left, importing, deadline
        if importing is not None:
            if frame is importing and event == "return":
                importing, deadline = None, deadline + time.thread_time()
        elif event == "call" and frame.f_code.co_name == "<module>":
            # SymPy imports much on first use. That is not charged, and must not be cut short.
            importing, deadline = frame, deadline - time.thread_time()
        elif event == "call":
            left -= 1
            if left % _CLOCK_EVERY == 0 and time.thread_time() > deadline:
                left = min(left, 0)
            if left < 0 and _can_stop(frame):
                raise _Exhausted
        return count if frame is importing else None

    set_hook = sys.settrace if sys.gettrace() is None else sys.setprofile
    set_hook(count)
    try:
        return work()
    except _Exhausted:
        return None
    finally:
        set_hook(None)


def attempt(calls: int, work: Callable[[], _Result]) -> _Result | None:
    """Like `within`, and None also if SymPy gives up, which it does with errors of every type."""
    try:
        return within(calls, work)
    except Exception:
        return None


def _can_stop(frame: FrameType) -> bool:
    """Tell whether an error raised here reaches the caller and leaves nothing half done.

    mpmath's contexts change a precision that all threads share, so they always finish and restore it.
    """
    pure = ("sympy", "mpmath.libmp")
    if frame.f_code.co_flags & CO_GENERATOR or not frame.f_globals.get("__name__", "").startswith(pure):
        return False
    caller: FrameType | None = frame
    while caller is not None and caller.f_code is not within.__code__:
        module = caller.f_globals.get("__name__", "")
        in_context = module.startswith("mpmath") and not module.startswith(pure)
        if in_context or caller.f_code.co_name in ("__exit__", "__del__", "__setattr__"):
            return False
        caller = caller.f_back
    return True
