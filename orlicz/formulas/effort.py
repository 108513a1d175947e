"""A limit on the work that SymPy may do."""

import sys
import time
from collections.abc import Callable
from inspect import CO_GENERATOR
from types import FrameType
from typing import Any, TypeVar

import mpmath

Result = TypeVar("Result")


class _Exhausted(BaseException):
    """Not an `Exception`, so that SymPy's own handlers let it pass."""


def within(calls: int, work: Callable[[], Result]) -> Result | None:
    """Return ``work()``, or None if it makes more than `calls` function calls.

    The calls are counted by a trace function. Unlike a signal this works in any thread and on any
    system, unlike a worker thread it leaves nothing running, and unlike a clock it gives the same answer
    on a busy machine. A million calls take about a second. Processor time is limited as well, for
    calls that are few but slow.
    """
    left, importing = calls, False
    deadline = time.thread_time() + 1 + 5e-6 * calls

    def count(frame: FrameType, event: str, argument: Any) -> Any:
        nonlocal left, importing, deadline
        if importing:
            return None
        if frame.f_code.co_name == "<module>":
            # SymPy imports much on first use. That is not charged, and must not be cut short.
            importing, deadline = True, deadline - time.thread_time()
            return imported
        left -= 1
        if left % 64 == 0 and time.thread_time() > deadline:
            left = min(left, 0)
        if left < 0 and _can_stop(frame):
            raise _Exhausted
        return None

    def imported(frame: FrameType, event: str, argument: Any) -> Any:
        nonlocal importing, deadline
        if event == "return":
            importing, deadline = False, deadline + time.thread_time()
        return imported

    previous, precision = sys.gettrace(), mpmath.mp.prec
    sys.settrace(count)
    try:
        return work()
    except _Exhausted:
        mpmath.mp.prec = precision
        return None
    finally:
        sys.settrace(previous)


def attempt(calls: int, work: Callable[[], Result]) -> Result | None:
    """Like `within`, and None also if SymPy gives up, which it does with errors of every type."""
    try:
        return within(calls, work)
    except Exception:
        return None


def _can_stop(frame: FrameType) -> bool:
    """Tell whether an error raised here reaches the caller and leaves nothing half done."""
    code = frame.f_code
    if code.co_flags & CO_GENERATOR or not frame.f_globals.get("__name__", "").startswith(
        ("sympy", "mpmath")
    ):
        return False
    caller: FrameType | None = frame
    while caller is not None and caller.f_code is not within.__code__:
        if caller.f_code.co_name in ("__exit__", "__del__", "__setattr__"):
            return False
        caller = caller.f_back
    return True
