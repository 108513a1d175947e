"""Users' text, made safe to show."""

import re

# Control characters, which terminals obey, and lone surrogates, which no encoding takes.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\ud800-\udfff]")


def printable(text: str) -> str:
    """Return `text` on one line, with spaces in place of control characters."""
    return " ".join(_UNPRINTABLE.sub(" ", text).split())
