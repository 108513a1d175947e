"""The key by which a run knows work that it may reuse."""

from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from orlicz.files.archive.encoding import fingerprint
from orlicz.files.problem.problem_file import ProblemFile


def run_key(source: ProblemFile, command: str, options: dict[str, Any]) -> str:
    """Return the command and a digest of all that a solve depends on, but for its Φ, γ and mesh.

    Data count by their content. So does our own code, since a later version may correct a result.
    """
    problem, rule = source.problem, options["quadrature"]
    if hasattr(rule, "weights"):  # a quadpy scheme
        options = options | {"quadrature": [np.array(rule.points, float), np.array(rule.weights, float)]}
    study = (
        source.study.kind,
        source.study.arguments.get("degree", 0),
        source.study.arguments.get("bounds", True),
    )
    stated = problem.mu.recipe, problem.nu.recipe, problem.cost.recipe, problem.reference
    return f"{command} {fingerprint([_code(), stated, study, options])}"


@cache
def _code() -> str:
    package = Path(__file__).parents[1]
    return fingerprint([np.frombuffer(path.read_bytes(), np.uint8) for path in sorted(package.rglob("*.py"))])
