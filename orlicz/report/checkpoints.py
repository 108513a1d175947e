"""The saved results in a folder that a run can go on from, and where it may keep its own."""

import itertools
import os
import re
import warnings
from pathlib import Path
from typing import Any

from orlicz.errors import InputError
from orlicz.files.archive.storage import noted_run, read_archive
from orlicz.studies.resuming import finished_entries
from orlicz.studies.schedule import Task

SAVED = "results.orlicz"
_BESIDE = re.compile(r"unfinished(-\d+)?\.orlicz")


class Checkpoints:
    """The archives that runs have left in a folder, as a run with `key` sees them.

    No archive is overwritten by an unfinished result that lacks any of its levels.
    """

    def __init__(self, folder: Path, key: str, fresh: bool) -> None:
        self._folder = folder
        runs = {
            name: noted_run(folder / name)
            for name in (SAVED, *filter(_BESIDE.fullmatch, sorted(os.listdir(folder))))
        }
        self.others = any(run and run.key != key for run in runs.values())
        self.beside = [name for name, run in runs.items() if name != SAVED and run and run.key]
        self.done: dict[Task, Any] = {}
        self._unfinished: dict[str, set[Task]] = {}
        # A single solve in between is no reason to give up a study.
        self._other_command = [
            name
            for name, run in runs.items()
            if run and not run.finished and run.key.startswith("study") and not key.startswith("study")
        ]
        for name, run in runs.items():
            if run is not None and run.key == key:
                self.done |= (entries := {} if fresh else self._entries(name))
                if not run.finished:
                    self._unfinished[name] = set(entries)

    def still_wanted(self, result: Any) -> list[str]:
        """Return the unfinished archives that a complete `result` leaves: those with more of its study."""
        levels = finished_entries(result).keys()
        penalties = {task[:2] for task in levels}
        return self._other_command + [
            name
            for name, tasks in self._unfinished.items()
            if not tasks <= levels and any(task[:2] in penalties for task in tasks)
        ]

    def place_for(self, result: Any) -> str:
        """Return the name under which an unfinished `result` costs no earlier work."""
        if not (self._folder / SAVED).exists():
            return SAVED
        levels = finished_entries(result).keys()
        spare = [name for name, tasks in self._unfinished.items() if tasks <= levels]
        names = (f"unfinished{f'-{k}' * (k > 1)}.orlicz" for k in itertools.count(1))
        return next(
            itertools.chain(spare, (name for name in names if not os.path.lexists(self._folder / name)))
        )

    def _entries(self, name: str) -> dict[Task, Any]:
        try:
            return finished_entries(read_archive(self._folder / name)[0])
        except InputError as error:
            warnings.warn(f"Nothing is reused from {name}. {error}", stacklevel=2)
            return {}
