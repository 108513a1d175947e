"""Making sure that Ctrl-C arrives."""

import _thread
import contextlib
import sys
import threading
from collections.abc import Iterator
from typing import Any


@contextlib.contextmanager
def reliable_interrupts() -> Iterator[None]:
    """Raise KeyboardInterrupt also where Python would drop it, or wrap it in another exception.

    It is dropped inside finalizers and callbacks from C, which imports and Numba's compiler often run.
    """
    previous = sys.unraisablehook

    def repeat(dropped: Any) -> None:
        if isinstance(dropped.exc_value, KeyboardInterrupt):
            timer = threading.Timer(0.02, _thread.interrupt_main)
            timer.daemon = True
            timer.start()
        else:
            previous(dropped)

    sys.unraisablehook = repeat
    try:
        yield
    except Exception as error:
        cause: BaseException | None = error
        while cause is not None and not isinstance(cause, KeyboardInterrupt):
            cause = cause.__cause__ or cause.__context__
        if cause is None:
            raise
        raise KeyboardInterrupt from None
    finally:
        sys.unraisablehook = previous
