"""What the command says on standard error."""

import sys
from typing import Any

from orlicz.report.user_text import printable


def say(message: str) -> None:
    """Print one line, marked as the command's."""
    print("orlicz:", printable(message), file=sys.stderr)


def show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    """Take the place of ``warnings.showwarning``."""
    say(f"warning: {message}")
