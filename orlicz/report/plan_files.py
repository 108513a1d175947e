"""The plan and the potentials as files that NumPy, MATLAB and a spreadsheet open."""

import io
import warnings
from typing import Any

import numpy as np

from orlicz.memory import require_memory
from orlicz.report.digest import Result
from orlicz.report.shown import main_solution, on_pixels
from orlicz.solvers.solution import Solution
from orlicz.studies.sweeps import Sweep

NAMES = ("plan.npz", "plan.mat", "plan.csv", "potentials.csv")
FORMAT_VERSION = 1
# Entries of a plan: 100 MB that nobody asked for, and what keeps a variable of MATLAB under its 2 GB.
IN_A_RUN, ON_REQUEST = 2**22, 2**27
_BYTES_PER_ENTRY = 80  # for the matrix and both files
_SHEET_ROWS = 2**20  # the most that Excel and LibreOffice open


def plan_files(result: Result, most: int = IN_A_RUN) -> dict[str, bytes]:
    """Return the files of the main solution, with a plan of at `most` so many entries.

    Those of a sweep hold every case, under its number.
    """
    from scipy.io import savemat

    if isinstance(result, Sweep):
        solutions = {str(k): case.solution for k, case in enumerate(result.cases, 1) if case.solution}
    else:
        solutions = {"": on_pixels(main_solution(result))}
    if not solutions:
        return {}
    entries = sum(solution.support_size for solution in solutions.values())
    if entries > most:
        remedy = "orlicz.load gives it" if entries > ON_REQUEST else "'orlicz report' writes it"
        warnings.warn(
            f"The plan has {entries:,} entries, and is left out of the files. {remedy}.", stacklevel=2
        )
    else:
        require_memory(_BYTES_PER_ENTRY * entries, "Writing the plan", "Use a larger machine.")
        if entries >= _SHEET_ROWS:
            warnings.warn(f"plan.csv is left out, as no spreadsheet has {entries:,} rows.", stacklevel=2)
    cases = {case: _arrays(solution, entries <= most) for case, solution in solutions.items()}
    variables: dict[str, Any] = {"format_version": FORMAT_VERSION}
    for case, arrays in cases.items():
        variables |= {f"{name}_{case}".rstrip("_"): array for name, array in arrays.items()}
    matlab, numpy = io.BytesIO(), io.BytesIO()
    savemat(matlab, variables, oned_as="column")
    for name in [name for name in variables if name.startswith("plan")]:
        # These are the names under which scipy.sparse.load_npz finds a matrix.
        plan = variables.pop(name)
        parts = {"format": b"coo", "shape": plan.shape, "row": plan.row, "col": plan.col, "data": plan.data}
        variables |= {name.replace("plan", part): value for part, value in parts.items()}
    np.savez(numpy, **variables)
    files = {
        "plan.npz": numpy.getvalue(),
        "plan.mat": matlab.getvalue(),
        "potentials.csv": _potentials(cases),
    }
    return files | ({"plan.csv": _entries(cases)} if entries < _SHEET_ROWS else {})


def _arrays(solution: Solution, with_plan: bool) -> dict[str, Any]:
    discrete = solution.discrete
    arrays = {"alpha": solution.alpha, "beta": solution.beta, "mu": discrete.mu, "nu": discrete.nu}
    arrays |= dict(zip("xy", discrete.points or (), strict=False))
    return arrays | ({"plan": solution.plan().tocoo()} if with_plan else {})


def _potentials(cases: dict[str, dict[str, Any]]) -> bytes:
    """Return a row for each cell of either side."""
    x, y = (_coordinates(next(iter(cases.values())), letter) for letter in "xy")
    lines = [_heading(cases, "cell", *x, "mu", "alpha", *y, "nu", "beta")]
    for case, arrays in cases.items():
        left, right = _texts(arrays, "x", "mu", "alpha"), _texts(arrays, "y", "nu", "beta")
        left += ["," * (len(x) + 1)] * (len(right) - len(left))
        right += ["," * (len(y) + 1)] * (len(left) - len(right))
        lines += [
            f"{case and case + ','}{k},{a},{b}" for k, (a, b) in enumerate(zip(left, right, strict=True), 1)
        ]
    return "\n".join([*lines, ""]).encode()


def _entries(cases: dict[str, dict[str, Any]]) -> bytes:
    """Return a row for each pair of cells with mass."""
    x, y = (_coordinates(next(iter(cases.values())), letter) for letter in "xy")
    lines = [_heading(cases, "i", "j", *x, *y, "mass")]
    for case, arrays in cases.items():
        plan, start = arrays["plan"], case and case + ","
        left, right = (
            [f"{text}," for text in _texts(arrays, letter)] if x else [""] * max(plan.shape)
            for letter in "xy"
        )
        pairs = zip(plan.row.tolist(), plan.col.tolist(), plan.data.tolist(), strict=True)
        lines += [f"{start}{i + 1},{j + 1},{left[i]}{right[j]}{mass!r}" for i, j, mass in pairs]
    return "\n".join([*lines, ""]).encode()


def _heading(cases: dict[str, Any], *names: str) -> str:
    return ",".join(["case"] * ("" not in cases) + list(names))


def _coordinates(arrays: dict[str, Any], letter: str) -> list[str]:
    dim = arrays[letter].shape[1] if letter in arrays else 0
    return [letter] if dim == 1 else [f"{letter}{k + 1}" for k in range(dim)]


def _texts(arrays: dict[str, Any], *names: str) -> list[str]:
    rows = np.column_stack([arrays[name] for name in names if name in arrays]).tolist()
    return [",".join(map(repr, row)) for row in rows]
