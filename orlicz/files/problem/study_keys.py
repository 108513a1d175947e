"""The ``[study]`` table of a problem file."""

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

from orlicz.errors import InputError, located
from orlicz.files.problem.named_functions import regularizer
from orlicz.files.problem.sections import Section, count, formula, listed, number, switch, word
from orlicz.transport.discretization import Size
from orlicz.transport.problem import Problem, checked_gamma

if TYPE_CHECKING:
    from orlicz.studies.schedule import Schedule

KEYS = {
    "refinement": ("kind", "n", "gamma", "exact", "degree"),
    "gamma": ("kind", "n", "gamma"),
    "sweep": ("kind", "n", "gamma", "phi", "bounds"),
}


@dataclass(frozen=True)
class StudyPlan:
    """A study to run: its kind, its meshes, and the other arguments of the function that runs it."""

    kind: str
    sizes: list[Size]
    arguments: dict[str, Any]

    def run(
        self, problem: Problem, sizes: list[Size] | None, schedule: "Schedule", options: dict[str, Any]
    ) -> Any:
        """Run the study with the solver's `options`, on the meshes `sizes` if given."""
        # Reading a problem needs none of these, and they are slow to load.
        from orlicz.studies.gamma_limit import run_gamma_study
        from orlicz.studies.refinement import run_refinement
        from orlicz.studies.sweeps import run_sweep

        sizes = sizes or self.sizes
        if not sizes:
            raise InputError(
                "The sizes of the meshes are missing. Add a table [study] with a line such as "
                "n = [16, 32, 64], or give -n 16 32 64."
            )
        if self.kind == "refinement":
            return run_refinement(problem, sizes, schedule, options, **self.arguments)
        if self.kind == "sweep":
            return run_sweep(problem, sizes, schedule, options, **self.arguments)
        if len(sizes) > 1:
            raise InputError('A study of kind "gamma" uses one mesh. Give a single n.')
        return run_gamma_study(problem, sizes[0], schedule, options, **self.arguments)


def read_study(content: Any, homes: dict[str, str]) -> StudyPlan:
    """Read the table. `homes` tells where the keys of other tables belong."""
    section = Section(content, "study")
    elsewhere = {key: f'to a study with kind = "{kind}"' for kind, keys in KEYS.items() for key in keys}
    kind = section.get("kind", word(list(KEYS))) or "refinement"
    section.allow(KEYS[kind], homes | elsewhere)
    if kind == "gamma":
        section.require("gamma", "gamma = [1e-2, 1e-3, 1e-4]")
    gamma = _rule if kind == "refinement" else listed(_strength)
    arguments = section.given(
        gamma=gamma, exact=number, degree=partial(count, least=0), phi=listed(regularizer), bounds=switch
    )
    return StudyPlan(kind, section.get("n", listed(_size)) or [], arguments)


def _strength(value: Any, name: str) -> float:
    with located(name):
        return checked_gamma(number(value, name))


def _rule(value: Any, name: str) -> str:
    if isinstance(value, list):
        raise InputError(f'{name} lists several values. Add kind = "gamma" or kind = "sweep" to [study].')
    if not isinstance(value, str) or "h" not in value:
        raise InputError(
            f'{name} must be a rule in the mesh width h, such as "h^2". '
            "A fixed gamma belongs at the top of the file, before the first [table]."
        )
    return formula(value, name)


def _size(value: Any, name: str) -> Size:
    if not isinstance(value, list):
        return count(value, name)
    if len(value) != 2:
        raise InputError(f"{name} must list whole numbers, or pairs [n1, n2] for the two sides.")
    return count(value[0], name), count(value[1], name)
