"""Problem files."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from orlicz.errors import InputError, located
from orlicz.files.disk import PathLike, as_path
from orlicz.files.problem import marginal_keys
from orlicz.files.problem.named_functions import quadrature_rule, regularizer
from orlicz.files.problem.sections import Section, count, formula, number, read_toml, text, word
from orlicz.files.problem.study_keys import StudyPlan, read_study
from orlicz.transport.problem import REFERENCES, Problem, checked_gamma

FORMAT_VERSION = 1

_TOP = ("format_version", "title", "gamma", "phi", "cost", "reference")
_SOLVER = ("method", "tol", "max_iter", "quadrature")
# TOML puts a key into the table above it, which is the commonest slip in these files.
_HOMES = (
    dict.fromkeys(_TOP, "at the top of the file, before the first [table]")
    | dict.fromkeys(marginal_keys.KEYS, "in [mu] or [nu]")
    | dict.fromkeys(_SOLVER, "in [solver]")
    | dict.fromkeys(("n", "kind", "exact", "degree"), "in [study]")
)


@dataclass(frozen=True)
class ProblemFile:
    """All that a problem file says. `settings` are keyword arguments of `solve` and of the studies."""

    problem: Problem
    settings: dict[str, Any]
    study: StudyPlan


def load_problem(path: PathLike) -> Problem:
    """Read the problem in a TOML file.

    Nothing in the file is run as code. Paths in it start from its own folder. Its ``[solver]`` and
    ``[study]`` tables are for the ``orlicz`` command and are no part of the problem.

    Parameters
    ----------
    path : str or path

    Returns
    -------
    Problem

    Examples
    --------
    >>> import orlicz, pathlib, tempfile
    >>> text = '''
    ... gamma = 0.01
    ... mu = { density = "2*x", domain = [0, 1] }
    ... nu = { density = "1", domain = [1, 2] }
    ... '''
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "ramp.toml")
    ...     _ = path.write_text(text)
    ...     orlicz.load_problem(path).gamma
    0.01
    """
    return read_problem_file(path).problem


def read_problem_file(path: PathLike) -> ProblemFile:
    """Read the problem, the solver's settings and the study."""
    source = as_path(path)
    try:
        content = read_toml(source)
    except InputError:
        from orlicz.files.archive.storage import noted_run  # loads every kind of result

        if noted_run(source) is None:
            raise
        raise InputError(
            f"{source} is a saved result, not a problem file. Open it with 'orlicz report' or orlicz.load."
        ) from None
    with located(str(source)):
        return _interpret(Section(content), source.parent)


def _interpret(top: Section, folder: Path) -> ProblemFile:
    version = top.get("format_version", count) or FORMAT_VERSION
    if version > FORMAT_VERSION:
        raise InputError(
            f"It has format version {version}, and this orlicz reads up to {FORMAT_VERSION}. Upgrade orlicz."
        )
    top.allow((*_TOP, "mu", "nu", "solver", "study"), _HOMES)
    # All keys are checked before any is missed, because a missing key is often a misplaced one.
    sides = [
        marginal_keys.checked_section(top.get(name), name, _HOMES) for name in ("mu", "nu") if name in top
    ]
    solver = Section(top.get("solver") if "solver" in top else {}, "solver")
    solver.allow(_SOLVER, _HOMES)
    study = read_study(top.get("study") if "study" in top else {}, _HOMES)
    for name in ("mu", "nu"):
        top.require(name, f'a table [{name}] with density = "1" and domain = [0, 1]')
    given = top.given(title=text, gamma=number, phi=regularizer, cost=formula, reference=word(REFERENCES))
    for key in ("gamma", "phi"):
        if isinstance(study.arguments.get(key), list):
            given.setdefault(key, study.arguments[key][0])
    if "gamma" not in given:
        top.require("gamma", "gamma = 1e-3 at the top of the file")
    checked_gamma(given["gamma"])
    settings = solver.given(
        method=_method, tol=number, max_iter=partial(count, least=0), quadrature=quadrature_rule
    )
    mu, nu = (marginal_keys.read_marginal(side, folder) for side in sides)
    return ProblemFile(Problem(mu, nu, **given), settings, study)


def _method(value: Any, name: str) -> str:
    return text(value, name).lower()
