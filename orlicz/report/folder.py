"""The folder that ``--out`` fills."""

import json
import os
import time
from pathlib import Path

from orlicz.errors import InputError
from orlicz.files.archive.storage import save
from orlicz.files.disk import write_bytes
from orlicz.report.digest import Digest, Result, digest
from orlicz.report.records import json_text
from orlicz.report.tables import as_csv, as_record

_INDEX, _TABLE, _SAVED, _PAGE = "results.json", "results.csv", "results.orlicz", "report.html"
_PICTURES = ("convergence", "bounds", "sweep", "plan", "displacement", "marginals", "potentials", "mesh")
_NAMES = (_INDEX, _TABLE, _SAVED, _PAGE, *(f"{name}.png" for name in _PICTURES))


class ResultFolder:
    """Writes a result's files, and replaces only those that an earlier run listed in its ``results.json``.

    Nothing changes on disk before the first result is there, so bad input costs no earlier results.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._latest: tuple[Result, Digest | None] | None = None
        self._due = 0.0
        existing = next(folder for folder in (path, *path.absolute().parents) if os.path.lexists(folder))
        if not os.path.isdir(existing):
            raise InputError(f"--out needs a folder, and {existing} is a file. Choose another name.")
        if not os.access(existing, os.W_OK | os.X_OK):
            raise InputError(f"--out: there is no permission to write to {existing}. Choose another folder.")
        earlier = self._written_earlier()
        self._outdated: set[str] | None = earlier  # None once this run has begun to write
        for name in _NAMES:
            if name not in earlier and os.path.lexists(path / name):
                raise InputError(
                    f"--out could replace {path / name}, which no earlier run wrote. "
                    "Move it, or choose another folder."
                )

    def keep(self, result: Result) -> None:
        """Write the numbers of an unfinished run, or hold them for `rescue` if writing has become slow."""
        self._latest, began = (result, None), time.monotonic()
        if began >= self._due:
            self._write_numbers(result, None)
            took = time.monotonic() - began
            self._due = began + 10 * took if took > 1 else 0.0

    def finish(self, result: Result, content: Digest) -> None:
        """Write the numbers, the pictures and the report."""
        self._write_numbers(result, content)
        from orlicz.report.page import page
        from orlicz.report.plots.gallery import pictures

        shown = list(pictures(result))
        files = {f"{picture.name}.png": picture.png for picture in shown} | {_PAGE: page(content, shown)}
        self._write_index(content, list(files), complete=True)
        for name, data in files.items():
            write_bytes(self.path / name, data)

    def rescue(self) -> bool:
        """Write the numbers that are not on disk yet, after a run was cut short. Tell whether it left any."""
        if self._latest is not None:
            self._write_numbers(*self._latest)
        return self._outdated is None

    def _write_numbers(self, result: Result, final: Digest | None) -> None:
        self._latest = result, final
        content = final or digest(result)
        # An earlier run's pictures beside these numbers would mislead.
        for name in sorted((self._outdated or set()) - {_INDEX}):
            try:
                (self.path / name).unlink(missing_ok=True)
            except OSError as error:
                raise InputError(f"Cannot replace {self.path / name}: {error.strerror}.") from None
        self._outdated = None
        self._write_index(content, [], complete=final is not None)
        write_bytes(self.path / _TABLE, as_csv(content).encode(errors="replace"))
        save(result, self.path / _SAVED)
        self._latest = None

    def _write_index(self, content: Digest, more: list[str], complete: bool) -> None:
        index = as_record(content) | {"complete": complete, "files": [_INDEX, _TABLE, _SAVED, *more]}
        write_bytes(self.path / _INDEX, json_text(index).encode())

    def _written_earlier(self) -> set[str]:
        try:
            index = json.loads((self.path / _INDEX).read_bytes())
            return set(index["files"]) & set(_NAMES) if index["format"] == "orlicz-results" else set()
        except (OSError, ValueError, LookupError, TypeError, RecursionError):
            return set()
