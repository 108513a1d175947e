"""One line of status on standard error."""

import contextlib
import time
from collections.abc import Callable, Iterator


@contextlib.contextmanager
def progress_line(enabled: bool) -> Iterator[Callable[[str], None]]:
    """Yield a function that shows its text as the current status.

    A terminal gets a spinner that disappears at the end. A log file gets a line a second at most.
    """
    if not enabled:
        yield lambda text: None
        return
    from rich.console import Console
    from rich.text import Text

    console = Console(stderr=True)
    if console.is_terminal or console.is_jupyter:
        with console.status("") as status:
            yield lambda text: status.update(Text(text))
        return
    due = 0.0

    def log(text: str) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + 1
            console.print(Text(text), soft_wrap=True)

    yield log
