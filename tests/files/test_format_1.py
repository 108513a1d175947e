"""The files in format_1/ were written by release 0.1.0. They must always load, so never write them again."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pytest

import orlicz
from orlicz.files.archive.schema import KINDS
from orlicz.files.archive.storage import FORMAT_VERSION

FOLDER = Path(__file__).with_name("format_1")


def load(name):
    return orlicz.load(FOLDER / f"{name}.orlicz")


def test_the_files_pin_every_type():
    tags = set()
    for path in Path(__file__).parent.glob("format_*/*.orlicz"):
        with zipfile.ZipFile(path) as archive:
            tags |= {entry["type"] for entry in json.loads(archive.read("manifest.json"))["objects"]}
    assert tags == set(KINDS)
    assert FOLDER.with_name(f"format_{FORMAT_VERSION}").is_dir()


@pytest.mark.parametrize(
    ("name", "pick"),
    [
        ("study", lambda study: study.levels[-1].solution),
        ("divergent", lambda study: study.levels[-1].solution),
        ("gamma_study", lambda study: study.levels[-1].solution),
        ("sweep", lambda sweep: sweep.cases[0].solution),
        ("triangles", lambda solution: solution),
        ("implied_plan", lambda solution: solution),
    ],
)
def test_the_stored_numbers_solve_the_rebuilt_problem_on_the_rebuilt_cells(name, pick):
    solution = pick(load(name))
    problem, meshes, plan = solution.problem, solution.discrete.meshes, solution.plan().toarray()
    assert plan.sum(axis=1) == pytest.approx(problem.mu.cell_masses(meshes[0]), abs=1e-8)
    assert plan.sum(axis=0) == pytest.approx(problem.nu.cell_masses(meshes[1]), abs=1e-8)
    volumes = np.outer(*solution.discrete.volumes)
    transport = (problem.cost.matrix(meshes[0].centers, meshes[1].centers) * plan).sum()
    assert transport + problem.gamma * (volumes * problem.phi(plan / volumes)).sum() == pytest.approx(
        solution.value
    )


def test_the_findings_of_studies():
    study, divergent = load("study"), load("divergent")
    assert (study.problem.title, study.consistent, [level.n for level in study.levels]) == (
        "Uniform, γ = 1",
        True,
        [2, 4, 8],
    )
    assert 47 / 72 in study.levels[-1].bounds
    assert (divergent.divergent, divergent.limit, divergent.levels[-1].bounds.upper) == (True, None, np.inf)
    assert [level.gamma for level in load("gamma_study").levels] == [1, 0.1]
    assert "not superlinear" in load("sweep").cases[-1].error


def test_a_discrete_problem_and_callables():
    plan = load("comparison").solutions["nesterov"].plan()
    assert plan.toarray() == pytest.approx(np.array([[1, 0], [1, 1]]), abs=1e-8)
    assert load("callables").plan().sum(axis=1) == pytest.approx(np.array([1, 3, 5]) / 9)
