"""Reading and writing files, with one clear message for whatever the file system refuses."""

import codecs
import difflib
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from orlicz.errors import InputError

PathLike = str | os.PathLike[str]
UNDECODED = "\ufffd"
_DRAFT = ".orlicz-{}.part"

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def as_path(path: Any, name: str = "path") -> Path:
    """Return `path` as a Path, with a leading ``~`` expanded."""
    text = os.fspath(path) if isinstance(path, str | os.PathLike) else None
    if not isinstance(text, str):
        raise InputError(f"{name} must be the name of a file, not a {type(path).__name__}.")
    if not text or "\0" in text:
        raise InputError(f"{name} must be the name of a file, not {text!r}.")
    return Path(os.path.expanduser(text))


@contextmanager
def reading(path: Path, what: str) -> Iterator[BinaryIO]:
    """Open the regular file `path`, which messages call `what`."""
    try:
        if not path.exists():
            raise InputError(f"The {what} {path} does not exist.{_similar_name(path)}")
        if not path.is_file():
            raise InputError(f"The {what} {path} is {'a folder' if path.is_dir() else 'no regular file'}.")
        stream = path.open("rb")
    except OSError as error:
        raise InputError(f"Cannot read the {what} {path}: {error.strerror}.") from None
    with stream:
        yield stream


def read_text(path: Path, what: str) -> str:
    """Return the text of a UTF-8, UTF-16 or UTF-32 file, with newlines of one kind.

    Bytes of other encodings become `UNDECODED`. They do no harm in comments and titles of tables, and the
    caller refuses them where their meaning matters.
    """
    with reading(path, what) as stream:
        content = stream.read()
    text = content.decode(_encoding(content), errors="replace")
    # Old Windows programs end a file with Ctrl-Z.
    text = text.lstrip("\ufeff").rstrip("\x1a\0").replace("\r\r\n", "\n")
    if "\0" in text:
        raise InputError(f"The {what} {path} is not a text file. Save it as plain text in UTF-8.")
    return text.replace("\r\n", "\n").replace("\r", "\n")


@contextmanager
def writing(path: Path) -> Iterator[BinaryIO]:
    """Open a file that replaces `path` once it is complete. On any failure `path` stays as it was."""
    target = Path(os.path.realpath(path))
    draft = target.parent / _DRAFT.format(secrets.token_hex(6))
    try:
        if target.exists() and not target.is_file():
            raise InputError(f"Cannot write {path}: it is not a regular file. Give the name of a file.")
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"Cannot write {path}: it is read-only. Choose another name.")
        target.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("xb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from None
    finally:
        with suppress(OSError):
            draft.unlink()


def write_bytes(path: Path, content: bytes) -> None:
    """Write `content` to `path`, completely or not at all."""
    with writing(path) as stream:
        stream.write(content)


def remove_drafts(folder: Path) -> None:
    """Remove what `writing` left in `folder` when its process was killed."""
    for draft in folder.glob(_DRAFT.format("*")):
        with suppress(OSError):
            draft.unlink()


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero that comes with every ASCII character.
    even, odd = content[:400:2].count(0), content[1:400:2].count(0)
    if max(even, odd) > min(len(content), 400) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def _similar_name(path: Path) -> str:
    try:
        names = {name.lower(): name for name in os.listdir(path.parent)}
    except OSError:
        return ""
    close = difflib.get_close_matches(path.name.lower(), names, n=1, cutoff=0.7)
    return f" Did you mean {names[close[0]]}?" if close else ""
