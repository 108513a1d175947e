"""Numba's cache, on a copy of the package."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import orlicz

USE = """
import numpy as np
from orlicz.solvers.kernels import arcs, compiled, panel_types, panels
compiled.announce_compilation()
form = panel_types.ConjugateForm(panels.POWER, 2.0, 0.0, *arcs.NO_ARCS)
print(panels.is_inline(form), len(panels.is_inline.stats.cache_hits))
"""


@pytest.fixture
def kernels(tmp_path):
    ignore = shutil.ignore_patterns("__pycache__")
    return (
        shutil.copytree(Path(orlicz.__file__).parent, tmp_path / "orlicz", ignore=ignore) / "solvers/kernels"
    )


def run(kernels, code=USE):
    root = kernels.parents[2]
    variables = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    variables |= {"HOME": str(root / "home"), "XDG_CACHE_HOME": str(root / "home")}
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=root, env=variables, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip(), "compiling" in done.stderr


def replace(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def test_first_use_says_so_and_needs_no_writable_folder(kernels):
    # Files in place of the cache folders stop even the superuser from writing.
    (kernels / "__pycache__").touch()
    (kernels.parents[2] / "home").touch()
    assert run(kernels) == ("True 0", True)


def test_an_upgrade_never_meets_the_old_cache(kernels):
    assert [run(kernels), run(kernels)] == [("True 0", True), ("True 1", False)]
    replace(kernels / "compiled.py", '"error_model": "numpy"', '"error_model": "python"')
    assert run(kernels) == ("True 0", True)
    for name in ("panels.py", "panel_types.py"):
        replace(kernels / name, "ConjugateForm", "Renamed")
    assert run(kernels, USE.replace("ConjugateForm", "Renamed")) == ("True 0", True)


def test_other_code_still_compiles_after_a_solve_from_the_cache():
    orlicz.solve(orlicz.exact_problem("E1"), n=8)
    code = """
import numba, orlicz, sympy
orlicz.solve(orlicz.exact_problem("E1"), n=8)
x = sympy.Symbol("x")
print(numba.njit(sympy.lambdify(x, x**2, "math"))(2.0))
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "4.0\n"
