"""Saving and loading: a ZIP archive of one JSON manifest and NumPy arrays."""

import functools
import json
import os
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from orlicz.bounds.bracket import Bounds
from orlicz.errors import InputError, located
from orlicz.files.archive.encoding import Encoder, decode
from orlicz.files.archive.schema import tag_of
from orlicz.files.data.array_files import DAMAGE, read_npy
from orlicz.files.disk import PathLike, as_path, reading, writing
from orlicz.formulas.reader import stored_formulas
from orlicz.memory import require_memory
from orlicz.numerics.arrays import read_only

FORMAT_VERSION = 3
_FORMAT, _MANIFEST = "orlicz-saved", "manifest.json"
_ROOTS = (
    "continuous-solution",
    "proof",
    "round",
    "solution",
    "study",
    "gamma-study",
    "sweep",
    "comparison",
    "bounds",
    "problem",
    "discrete-problem",
)


@dataclass(frozen=True)
class Run:
    """What the command notes beside a result.

    `key` stands for all that the result's solves share, and is empty if that is not known. `bounds` go with a
    solution.
    """

    key: str = ""
    finished: bool = True
    bounds: Bounds | None = None


def save(result: Any, path: PathLike) -> None:
    """Save a solution, a study or a problem to one file, which `load` opens in every later release.

    The file holds all numbers, the plans and the data of the densities. It holds no pickle and no code, so
    of a Python callable only the name is kept. It appears complete or not at all.

    Parameters
    ----------
    result : Solution, ContinuousSolution, Proof, Study, GammaStudy, Sweep, Bounds or Problem
        Or a `DiscreteProblem`, or the result of `compare_methods`.
    path : str or path
        The file to write. The usual suffix is ``.orlicz``.

    Examples
    --------
    >>> import orlicz, tempfile
    >>> solution = orlicz.solve(orlicz.exact_problem("E1"), n=16)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     orlicz.save(solution, f"{folder}/e1.orlicz")
    ...     orlicz.load(f"{folder}/e1.orlicz").value == solution.value
    True
    """
    if isinstance(result, str | os.PathLike):
        raise InputError("result comes first and path second, as in save(study, 'study.orlicz').")
    if tag_of(result) not in _ROOTS:
        raise InputError(
            f"result must be a solution, proof, study, bounds or problem, not a {type(result).__name__}."
        )
    with writing(as_path(path)) as stream:
        write_archive(stream, result)


def write_archive(stream: BinaryIO, result: Any, run: Run | None = None) -> None:
    """Write the archive of a result."""
    with zipfile.ZipFile(stream, "w") as archive:

        def store(index: int, array: NDArray[Any]) -> None:
            with archive.open(f"arrays/{index}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)

        encoder = Encoder(store)
        root = encoder.encode(result)
        manifest = {"format": _FORMAT, "format_version": FORMAT_VERSION}
        if run is not None:
            manifest["run"] = vars(run) | {"bounds": encoder.encode(run.bounds)}
        manifest |= {"root": root, "objects": encoder.objects}
        archive.writestr(_MANIFEST, json.dumps(manifest, allow_nan=False), zipfile.ZIP_DEFLATED)


def load(path: PathLike) -> Any:
    """Open a file that `save` wrote. Nothing in it is run as code.

    A density, cost or Φ that was a Python callable comes back by name only: the numbers, tables and plots of
    the result work, and whatever needs to evaluate the callable says that it cannot.

    Parameters
    ----------
    path : str or path

    Returns
    -------
    object
        What was saved.

    Examples
    --------
    >>> import orlicz, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     orlicz.save(orlicz.refine(orlicz.exact_problem("E1"), n=[8, 16, 32]), f"{folder}/e1.orlicz")
    ...     orlicz.load(f"{folder}/e1.orlicz").consistent
    True
    """
    return read_archive(as_path(path))[0]


def read_archive(source: Path) -> tuple[Any, Run]:
    """Return the result in an archive, and the note on its run."""
    with _opened(source) as (archive, manifest), stored_formulas():

        @functools.cache
        def fetch(index: int) -> NDArray[Any]:
            with archive.open(f"arrays/{index}.npy") as member:
                array = read_npy(member, f"its array {index}")
                if member.read(1):  # reading to the end also has the checksum tested
                    raise ValueError("an array is longer than its header says")
            return read_only(array.astype(array.dtype.newbyteorder("="), copy=False))

        with located(f"Cannot load {source}"):
            roots = [manifest["root"], manifest.get("run", {}).get("bounds")]
            result, bounds = decode(manifest["objects"], roots, fetch)
        return result, replace(_noted(manifest), bounds=bounds)


def noted_run(source: Path) -> Run | None:
    """Return the note on a run without its bounds, which is quick, or None if `source` is no archive."""
    try:
        with _opened(source) as (_, manifest):
            return _noted(manifest)
    except InputError:
        return None


def _noted(manifest: dict[str, Any]) -> Run:
    return Run(str(run["key"]), bool(run["finished"])) if (run := manifest.get("run")) else Run()


@contextmanager
def _opened(source: Path) -> Iterator[tuple[zipfile.ZipFile, dict[str, Any]]]:
    with reading(source, "saved file") as stream:
        if stream.read(2) != b"PK":
            raise _foreign(source)
        try:
            with zipfile.ZipFile(stream) as archive:
                yield archive, _manifest(archive, source)
        except InputError:
            raise
        except (*DAMAGE, LookupError, TypeError, AttributeError, ArithmeticError) as error:
            raise InputError(
                f"{source} is damaged or incomplete. Copy it again, or restore it from a backup."
            ) from error


def _manifest(archive: zipfile.ZipFile, source: Path) -> dict[str, Any]:
    if _MANIFEST not in archive.namelist():
        raise _foreign(source)
    require_memory(30.0 * archive.getinfo(_MANIFEST).file_size, f"Loading {source}", "Use a larger machine.")
    manifest = json.loads(archive.read(_MANIFEST))
    if manifest.get("format") != _FORMAT:
        raise _foreign(source)
    if manifest["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{source} has format version {manifest['format_version']}, and this orlicz reads up to "
            f"{FORMAT_VERSION}. Upgrade orlicz."
        )
    return manifest


def _foreign(source: Path) -> InputError:
    return InputError(
        f"{source} was not written by orlicz.save. "
        "Problem files open with load_problem or 'orlicz study', and data files with load_density."
    )
