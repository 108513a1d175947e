"""Replacing several files of a folder at one stroke, so that a killed process leaves all old or all new.

A file system renames only one thing at a time. So the new files are written to a stage, beside hard links to
the old ones. Each name in the folder becomes a symbolic link through ``shown``, which points to the old
files, and nothing that a reader sees has changed. One rename turns ``shown`` to the new files. Then the links
give way to what they show, which again changes nothing, and which the next process can do as well.

Without links, as on FAT or on Windows, the stroke is the naming of the new files as ``shown``. They then
arrive one by one, and the next process brings any that are left.
"""

import os
import shutil
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from orlicz.errors import InputError

_STAGE, _ABSENT = ".orlicz-stage", ".absent"  # the second marks a name that has no file on its side


@contextmanager
def replacing(folder: Path, outdated: Collection[str]) -> Iterator[Callable[[str], BinaryIO]]:
    """Yield a function that opens a new file. At the end these files take the place of the `outdated` ones.

    A name may lead into a subfolder. On any failure the folder stays as it was. Only one process may work on
    it.
    """
    stage, names = folder / _STAGE, set(outdated)
    new = stage / "new"

    def create(name: str) -> BinaryIO:
        names.add(name)
        return _with_parent(new / name).open("xb")

    try:
        new.mkdir(parents=True)
        yield create
        for name in names:
            if (new / name).exists():
                with (new / name).open("ab") as stream:
                    os.fsync(stream.fileno())
            else:
                _with_parent(new / f"{name}{_ABSENT}").touch()
        try:
            _show_through_links(folder, names)
        except OSError:
            _bring(folder)
            (stage / "shown").unlink(missing_ok=True)
            os.replace(new, stage / "shown")
        else:
            _link(stage, stage / "shown", Path("new"))
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror or error}.") from None
    finally:
        settle(folder)


def settle(folder: Path) -> None:
    """Complete or undo a replacement that was cut short, and remove its stage."""
    try:
        if os.path.lexists(folder / _STAGE):
            _bring(folder)
            shutil.rmtree(folder / _STAGE)
    except OSError as error:
        raise InputError(
            f"Cannot replace the files in {folder}: {error.strerror or error}. Close any that are open "
            "in another program, and run the command again."
        ) from None


def _show_through_links(folder: Path, names: Collection[str]) -> None:
    stage = folder / _STAGE
    (stage / "old").mkdir()
    for name in names:
        if (folder / name).exists():
            os.link((folder / name).resolve(), _with_parent(stage / "old" / name))
        else:
            _with_parent(stage / "old" / f"{name}{_ABSENT}").touch()
    _link(stage, stage / "shown", Path("old"))
    _link(stage, stage / "shown", Path("old"))  # Windows cannot replace a link to a folder, and fails here
    for name in names:
        _link(stage, _with_parent(folder / name), Path(".." * ("/" in name), _STAGE, "shown", name))


def _link(stage: Path, path: Path, target: Path) -> None:
    os.symlink(target, stage / "link", target_is_directory=len(target.parts) == 1)
    os.replace(stage / "link", path)


def _bring(folder: Path) -> None:
    """Move the files that are shown into the folder."""
    shown = folder / _STAGE / "shown"
    # A folder from elsewhere may link to anything.
    if shown.is_dir() and shown.resolve().parent == folder.resolve() / _STAGE:
        _bring_from(shown, folder)


def _bring_from(source: Path, target: Path) -> None:
    for file in list(source.iterdir()):
        if file.is_dir() and not file.is_symlink():
            if not (target / file.name).is_symlink():
                (target / file.name).mkdir(exist_ok=True)
                _bring_from(file, target / file.name)
                with suppress(OSError):  # unless it still has files
                    (target / file.name).rmdir()
        elif file.suffix == _ABSENT:
            (target / file.stem).unlink(missing_ok=True)
        else:
            os.replace(file, target / file.name)


def _with_parent(path: Path) -> Path:
    path.parent.mkdir(exist_ok=True)
    return path
