"""The folder that ``--out`` fills."""

import json
import os
import shutil
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from orlicz.errors import InputError
from orlicz.files.archive.storage import Run, write_archive
from orlicz.files.disk import remove_drafts
from orlicz.files.lock import holding
from orlicz.files.swap import replacing, settle
from orlicz.report import plan_files
from orlicz.report.checkpoints import SAVED, Checkpoints
from orlicz.report.digest import Digest, Result, digest
from orlicz.report.proof_files import NAME, proof_files
from orlicz.report.records import json_text
from orlicz.report.tables import as_csv, as_latex, as_record

_INDEX, _TABLE, _LATEX, _PAGE = "results.json", "results.csv", "results.tex", "report.html"
_MAIN_PICTURES = ("convergence", "bounds", "sweep", "plan", "displacement", "marginals", "potentials")
_PICTURES = (*_MAIN_PICTURES, "mesh", "plans", "comparison")
_NAMES = {_INDEX, _TABLE, SAVED, _PAGE, _LATEX, *plan_files.NAMES}
_NAMES |= {f"{name}.{suffix}" for name in _PICTURES for suffix in ("png", "pdf", "svg")}
# Once writing takes this many seconds, it gets a tenth of the time. A kill then costs ten writings' worth.
_SLOW, _PATIENCE = 1.0, 10


@contextmanager
def result_folder(path: Path, figures: str, key: str, fresh: bool) -> Iterator["ResultFolder"]:
    """Hold a folder for one run. If the run is cut short, what it has finished is written."""
    existing = next(folder for folder in (path, *path.absolute().parents) if os.path.lexists(folder))
    if not os.path.isdir(existing):
        raise InputError(f"--out needs a folder, and {existing} is a file. Choose another name.")
    with holding(path):
        settle(path)
        remove_drafts(path)
        folder = ResultFolder(path, figures, key, fresh)
        try:
            yield folder
        except BaseException as error:
            settle(path)
            folder.flush()
            if folder.kept is not None and isinstance(error, KeyboardInterrupt):
                place = path if folder.kept == SAVED else path / folder.kept
                raise KeyboardInterrupt(f"What was finished is in {place}.") from None
            raise


class ResultFolder:
    """Writes a result's files, and replaces only those that an earlier run listed in its ``results.json``.

    Every change is made at one stroke, and an earlier result goes only when the new one is whole. `kept` is
    the archive that has this run's work.
    """

    def __init__(self, path: Path, figures: str, key: str, fresh: bool) -> None:
        self.path, self._figures, self._unfinished = path, figures, Run(key, finished=False)
        self.kept: str | None = None
        self._place = ""
        self._waiting: Result | None = None
        self._due = 0.0
        self.require_free([_INDEX, _TABLE, SAVED, _PAGE, *(f"{name}.{figures}" for name in _MAIN_PICTURES)])
        self.checkpoints = Checkpoints(path, key, fresh)

    def require_free(self, names: Iterable[str]) -> None:
        """Refuse the folder if it has a file of one of these names that no earlier run wrote."""
        for name in filter(self._is_foreign, names):
            raise InputError(
                f"--out could replace {self.path / name}, which no earlier run wrote. "
                "Move it, or choose another folder."
            )

    def keep(self, result: Result) -> None:
        """Write the numbers of an unfinished run, or hold them for `flush` if writing has become slow."""
        self._waiting = result
        if (began := time.monotonic()) >= self._due:
            self.flush()
            took = time.monotonic() - began
            self._due = began + _PATIENCE * took if took > _SLOW else 0.0

    def flush(self) -> None:
        """Write the numbers that are not on disk yet."""
        if (result := self._waiting) is None:
            return
        # Chosen once: a write that was cut short may have got through, and would look like another run's.
        name = self._place = self._place or self.checkpoints.place_for(result)
        files = self._numbers(digest(result), proof_files(result), complete=False) if name == SAVED else {}
        with replacing(self.path, self._listed() if files else ()) as create:
            with create(name) as stream:
                write_archive(stream, result, self._unfinished)
            for other, content in files.items():
                with create(other) as stream:
                    stream.write(content)
        self.kept, self._waiting = name, None

    def finish(self, result: Result, content: Digest, run: Run) -> None:
        """Write all the files of a run, in place of an earlier result and of unfinished ones."""
        if self.kept is None:  # drawing takes a while, and may fail
            self._waiting = result
        self.flush()
        assert self.kept is not None
        spared = self.checkpoints.still_wanted(result)
        outdated = {*self.checkpoints.beside, self.kept} - {*spared}
        with self._publishing(result, content, run, outdated, plan_files.IN_A_RUN) as create:
            with create(SAVED) as stream:
                write_archive(stream, result, run)
            if SAVED in spared:
                _copy(self.path / SAVED, create(self.kept))
        self.kept = SAVED

    def report(self, source: Path, result: Result, content: Digest, run: Run) -> None:
        """Write all the files of the result that was saved in `source`, and lose no other run's work."""
        own = (self.path / SAVED).exists() and (self.path / SAVED).samefile(source)
        if not own and self._listed() and not (run.finished and self._index().get("complete")):
            raise InputError(
                f"{self.path} holds another result, and one of the two is unfinished. Choose another folder."
            )
        with self._publishing(result, content, run, (), plan_files.ON_REQUEST) as create:
            _copy(source, create(SAVED))

    @contextmanager
    def _publishing(
        self, result: Result, content: Digest, run: Run, outdated: Iterable[str], most_entries: int
    ) -> Iterator[Callable[[str], BinaryIO]]:
        """Write all files but the archive, which is left to the block."""
        from orlicz.report.page import page
        from orlicz.report.plots import gallery

        self.require_free(proof_files(result))
        shown = list(gallery.pictures(result, self._figures))
        files = {f"{picture.name}.{self._figures}": picture.file for picture in shown}
        files |= {
            _PAGE: page(content, shown),
            _LATEX: as_latex(content, _for_print(content)).encode(errors="replace"),
        }
        files |= plan_files.plan_files(result, most_entries) | proof_files(result)
        for name in [name for name in files if self._is_foreign(name)]:
            warnings.warn(
                f"{self.path / name} is left as it is, since no earlier run wrote it.", stacklevel=2
            )
            del files[name]
        with replacing(self.path, {*self._listed(), *outdated}) as create:
            for name, data in self._numbers(content, files, run.finished).items():
                with create(name) as stream:
                    stream.write(data)
            yield create

    @staticmethod
    def _numbers(content: Digest, more: dict[str, bytes], complete: bool) -> dict[str, bytes]:
        """Return the index and the table, before `more` files."""
        index = as_record(content) | {"complete": complete, "files": [_INDEX, _TABLE, SAVED, *more]}
        return {_INDEX: json_text(index).encode(), _TABLE: as_csv(content).encode(errors="replace")} | more

    def _is_foreign(self, name: str) -> bool:
        subfolder = (self.path / name).parent
        if "/" in name and (subfolder.is_symlink() or subfolder.is_file()):
            return True
        return os.path.lexists(self.path / name) and name not in self._listed()

    def _listed(self) -> set[str]:
        files = self._index().get("files")
        names = {name for name in files if isinstance(name, str)} if isinstance(files, list) else set()
        ours = {name for name in names if name in _NAMES or NAME.fullmatch(name)}
        return {name for name in ours if "/" not in name or not (self.path / name).parent.is_symlink()}

    def _index(self) -> dict[str, Any]:
        try:
            index = json.loads((self.path / _INDEX).read_bytes())
            return index if index["format"] == "orlicz-results" else {}
        except (OSError, ValueError, LookupError, TypeError, RecursionError):
            return {}


def _for_print(content: Digest) -> list[str]:
    """Return columns that fit a page. The solver's effort is left out, unless it is the subject."""
    effort = ("support_size", "seconds", "marginal_error", "dual_value", "iterations", "method")
    return [key for key in content.columns if key not in effort or content.kind == "comparison"]


def _copy(source: Path, target: BinaryIO) -> None:
    with target, source.open("rb") as stream:
        shutil.copyfileobj(stream, target)
