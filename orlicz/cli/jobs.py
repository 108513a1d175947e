"""The commands that have a result: ``study``, ``solve``, ``value``, ``prove`` and ``report``."""

import argparse
import contextlib
import sys
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from orlicz.bounds.bracket import Bounds
from orlicz.bounds.certify import certify
from orlicz.cli.messages import say
from orlicz.cli.run_key import run_key
from orlicz.cli.workers import workers
from orlicz.errors import InputError, located
from orlicz.files.archive.storage import Run, read_archive
from orlicz.files.disk import as_path
from orlicz.files.problem.problem_file import ProblemFile, read_problem_file
from orlicz.galerkin.continuous import INTERRUPTED, solve_continuous
from orlicz.galerkin.continuous_solution import ContinuousSolution
from orlicz.progress import progress_line
from orlicz.proofs.proof import Proof
from orlicz.proofs.prove import prove
from orlicz.report.checkpoints import SAVED
from orlicz.report.digest import Digest, Result, digest
from orlicz.report.folder import ResultFolder, result_folder
from orlicz.report.proof_files import CERTIFICATE, checker_files
from orlicz.report.records import json_text
from orlicz.report.tables import as_record
from orlicz.report.terminal import print_digest
from orlicz.solvers.solve import solve
from orlicz.studies.schedule import Schedule
from orlicz.studies.settings import solver_options

_UNFINISHED = "The run was interrupted, so this is an unfinished result."


def run(options: argparse.Namespace) -> int:
    """Compute, print and write what `options` ask for. Return 0 on success and 1 otherwise."""
    source = read_problem_file(options.file)
    given = {key: getattr(options, key, None) for key in ("method", "tol", "max_iter")}
    settings = solver_options(**source.settings | {key: v for key, v in given.items() if v is not None})
    key, bounds = "" if options.out is None else run_key(source, options.command, settings), None
    with _folder(options, key) as folder:
        if options.command == "solve":
            result, bounds = _solve(source, options, settings, folder)
        elif options.command == "value":
            result = _value(source, options, folder)
        elif options.command == "prove":
            result = _prove(source, options, folder)
        else:
            result = _study(source, options, settings, folder)
        content = digest(result, bounds)
        _print(content, options)
        if isinstance(result, ContinuousSolution | Proof) and result.reason.startswith(INTERRUPTED):
            if folder is not None:
                folder.keep(result)
            say("the bracket above holds.")
            raise KeyboardInterrupt
        if folder is not None:
            with _writing(folder):
                folder.finish(result, content, Run(key, bounds=bounds))
    return 0 if content.succeeded else 1


def report(options: argparse.Namespace) -> int:
    """Print and write a saved result. Return the status that its run would have."""
    source = as_path(options.file, "SAVED")
    source = source / SAVED if source.is_dir() else source
    with _folder(options, "") as folder:
        result, noted = read_archive(source)
        with located(str(source)):
            content = digest(result, noted.bounds)
        shown = (
            content
            if noted.finished
            else replace(content, succeeded=False, verdict=f"{_UNFINISHED} {content.verdict}")
        )
        if folder is not None:
            with _writing(folder):
                folder.report(source, result, shown, noted)
        _print(shown, options)
    return 0 if content.succeeded else 1


def _folder(options: argparse.Namespace, key: str) -> contextlib.AbstractContextManager[ResultFolder | None]:
    if options.out is not None:
        # Only a study has parts to go on from.
        fresh = getattr(options, "fresh", True)
        return result_folder(as_path(options.out, "--out"), options.figures or "png", key, fresh)
    for name in ("figures", "fresh"):
        if getattr(options, name, None):
            raise InputError(f"--{name} applies to the folder of --out. Give one, or leave it out.")
    return contextlib.nullcontext()


@contextlib.contextmanager
def _writing(folder: ResultFolder) -> Iterator[None]:
    with progress_line(sys.stderr.isatty()) as show:
        show("Drawing the figures")
        yield
    print(f"The results are in {folder.path}. Open {folder.path / 'report.html'}.", file=sys.stderr)


def _print(content: Digest, options: argparse.Namespace) -> None:
    if options.json:
        print(json_text(as_record(content)), end="", flush=True)
    else:
        print_digest(content)


def _study(
    source: ProblemFile, options: argparse.Namespace, settings: dict[str, Any], folder: ResultFolder | None
) -> Result:
    with workers(options.jobs, options.scheduler) as executor:
        schedule = Schedule(executor, sys.stderr.isatty())
        if folder is not None:
            tell = partial(_tell_of_reuse, folder, "cases" if source.study.kind == "sweep" else "levels")
            schedule = replace(schedule, callback=folder.keep, done=folder.checkpoints.done, reuse=tell)
        return source.study.run(source.problem, options.n, schedule, settings)


def _tell_of_reuse(folder: ResultFolder, parts: str, reused: int, total: int) -> None:
    if reused:
        say(f"resuming in {folder.path}: {reused} of {total} {parts} are reused. --fresh starts over.")
    if folder.checkpoints.others or len(folder.checkpoints.done) > reused:
        say(f"{folder.path} holds work that this run has no use for. The run replaces it only once complete.")


def _value(source: ProblemFile, options: argparse.Namespace, folder: ResultFolder | None) -> Result:
    callback = folder.keep if folder else None
    return solve_continuous(source.problem, _rtol(options), options.max_seconds, callback=callback)


def _prove(source: ProblemFile, options: argparse.Namespace, folder: ResultFolder | None) -> Result:
    if folder is not None:
        folder.require_free([CERTIFICATE, *checker_files()])
    return prove(source.problem, _rtol(options), options.max_seconds)


def _rtol(options: argparse.Namespace) -> float:
    if not 1 <= options.digits <= sys.float_info.dig:
        raise InputError(f"--digits must be from 1 to {sys.float_info.dig}, not {options.digits}.")
    return 10.0**-options.digits


def _solve(
    source: ProblemFile, options: argparse.Namespace, settings: dict[str, Any], folder: ResultFolder | None
) -> tuple[Result, Bounds | None]:
    if options.n is None and not source.study.sizes:
        raise InputError("The size of the mesh is missing. Give the cells per axis, such as -n 256.")
    solution = solve(
        source.problem, options.n or source.study.sizes[-1], progress=sys.stderr.isatty(), **settings
    )
    if not options.bounds:
        return solution, None
    if folder is not None:
        folder.keep(solution)
    with progress_line(sys.stderr.isatty()) as show:
        show("Bounding the continuous value")
        return solution, certify(solution)
