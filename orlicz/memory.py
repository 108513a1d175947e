"""Refusing work that would not fit in the memory that this process may use."""

import contextlib
import re
import sys
from collections.abc import Iterator
from pathlib import Path

import psutil

from orlicz.errors import InputError

_UNCHECKED = 2**27  # bytes; asking costs more time than small arrays do
_MEMBERSHIPS, _GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
# By a control group's controller, in versions 2 and 1: its limit, its use, and the part that is only cache.
_FILES = {
    "": ("memory.max", "memory.current", "inactive_file"),
    "memory": ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
}


def require_memory(size: float, what: str, remedy: str) -> None:
    """Refuse work that needs `size` bytes if the machine, or a limit on the process, leaves fewer."""
    if size >= _UNCHECKED and size > (free := max(min(_allowances()), 0)):
        sizes = f"{size / 2**30:,.1f} GiB of memory, and {free / 2**30:,.1f} GiB are free"
        raise InputError(f"{what} would need {sizes}. {remedy}")


def _allowances() -> Iterator[int]:
    yield psutil.virtual_memory().available
    if sys.platform != "linux":
        return
    process = psutil.Process()
    for kind, used in ((psutil.RLIMIT_AS, "vms"), (psutil.RLIMIT_DATA, "data")):
        if (limit := process.rlimit(kind)[0]) != psutil.RLIM_INFINITY:
            yield limit - getattr(process.memory_info(), used)
    memberships = _MEMBERSHIPS.read_text() if _MEMBERSHIPS.exists() else ""
    for controller, name in re.findall(r"^\d+:(|memory):/(.*)", memberships, re.MULTILINE):
        # A limit may sit on any enclosing group, and a container shows its own group as the root.
        for group in (Path(name), *Path(name).parents):
            folder, (most, use, cache) = _GROUPS / controller / group, _FILES[controller]
            with contextlib.suppress(OSError, ValueError):  # no such group, or the limit "max"
                counts = dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))
                room = int((folder / most).read_text()) - int((folder / use).read_text())
                yield room + int(counts.get(cache, 0))
