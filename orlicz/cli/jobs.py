"""The commands that compute: ``study``, ``solve`` and ``value``."""

import argparse
import sys
from typing import Any

from orlicz.bounds.bracket import Bounds
from orlicz.bounds.certify import certify
from orlicz.errors import InputError
from orlicz.files.disk import as_path
from orlicz.files.problem.problem_file import ProblemFile, read_problem_file
from orlicz.galerkin.continuous import INTERRUPTED, solve_continuous
from orlicz.galerkin.continuous_solution import ContinuousSolution
from orlicz.progress import progress_line
from orlicz.report.digest import Result, digest
from orlicz.report.folder import ResultFolder
from orlicz.report.records import json_text
from orlicz.report.tables import as_record
from orlicz.report.terminal import print_digest
from orlicz.solvers.solve import solve


def run(options: argparse.Namespace) -> int:
    """Compute, print and write what `options` ask for. Return 0 on success and 1 otherwise."""
    source = read_problem_file(options.file)
    folder = None if options.out is None else ResultFolder(as_path(options.out, "--out"))
    given = {key: getattr(options, key, None) for key in ("method", "tol", "max_iter")}
    settings = source.settings | {key: value for key, value in given.items() if value is not None}
    settings["progress"] = sys.stderr.isatty()
    try:
        if options.command == "solve":
            result, bounds = _solve(source, options, settings, folder)
        elif options.command == "value":
            result, bounds = _value(source, options, folder), None
        else:
            result, bounds = (
                source.study.run(source.problem, options.n, callback=folder and folder.keep, **settings),
                None,
            )
        content = digest(result, bounds)
        if options.json:
            print(json_text(as_record(content)), end="", flush=True)
        else:
            print_digest(content)
        if folder is not None:
            with progress_line(settings["progress"]) as show:
                show("Drawing the plots")
                folder.finish(result, content)
            print(f"The results are in {folder.path}. Open {folder.path / 'report.html'}.", file=sys.stderr)
    except BaseException as error:
        if folder is not None and folder.rescue() and isinstance(error, KeyboardInterrupt):
            raise KeyboardInterrupt(f"What was finished is in {folder.path}.") from None
        raise
    if isinstance(result, ContinuousSolution) and result.reason.startswith(INTERRUPTED):
        raise KeyboardInterrupt("The bracket above holds.")
    return 0 if content.succeeded else 1


def _value(source: ProblemFile, options: argparse.Namespace, folder: ResultFolder | None) -> Result:
    if not 1 <= options.digits <= sys.float_info.dig:
        raise InputError(f"--digits must be from 1 to {sys.float_info.dig}, not {options.digits}.")
    return solve_continuous(
        source.problem, 10.0**-options.digits, options.max_seconds, callback=folder.keep if folder else None
    )


def _solve(
    source: ProblemFile, options: argparse.Namespace, settings: dict[str, Any], folder: ResultFolder | None
) -> tuple[Result, Bounds | None]:
    if options.n is None and not source.study.sizes:
        raise InputError("The size of the mesh is missing. Give the cells per axis, such as -n 256.")
    solution = solve(source.problem, options.n or source.study.sizes[-1], **settings)
    if not options.bounds:
        return solution, None
    if folder is not None:
        folder.keep(solution)
    with progress_line(settings["progress"]) as show:
        show("Bounding the continuous value")
        return solution, certify(solution)
