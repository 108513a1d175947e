"""One process at a time in a folder."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from orlicz.errors import InputError

_NAME = ".orlicz-lock"


@contextmanager
def holding(folder: Path) -> Iterator[None]:
    """Make `folder` if need be, and hold it against other runs. What was made for nothing is removed.

    The operating system owns the lock and drops it with the process. The file alone means nothing.
    """
    import filelock

    path, made = folder / _NAME, [each for each in (folder, *folder.parents) if not os.path.lexists(each)]
    with ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            with path.open("ab") as opened:
                stack.enter_context(filelock.FileLock(path).acquire(timeout=0))
                # The last holder removes the file, and a lock on a removed file would keep nobody out.
                if not os.path.samestat(os.fstat(opened.fileno()), path.stat()):
                    raise FileNotFoundError
        except (filelock.Timeout, FileNotFoundError):
            raise InputError(
                f"Another run is using {folder}, and holds its lock. Wait for it, or choose another folder."
            ) from None
        except OSError as error:
            raise InputError(f"Cannot write to {folder}: {error.strerror}. Choose another folder.") from None
        try:
            yield
        finally:
            with suppress(OSError):
                path.unlink()
                for each in made:
                    each.rmdir()
