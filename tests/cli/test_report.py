"""``orlicz report``, and the files that a result is written as."""

import json
import os
import shutil
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from scipy import io, sparse

import orlicz
from orlicz.report import plan_files
from orlicz.report.plots import gallery
from tests.examples import UNIFORM_FILE as UNIFORM

FORMAT_1 = Path(__file__).parents[1] / "files" / "format_1"


def test_figures_in_another_format_take_the_place_of_the_first(run):
    first = run("solve p.toml -n 4 --bounds --out out --figures svg --json", UNIFORM)
    assert ElementTree.parse("out/plan.svg").getroot().tag.endswith("svg")
    os.remove("p.toml")
    assert run("report out --out out --figures PDF --json").json == first.json
    content = Path("out/plan.pdf").read_bytes()
    assert (content[:4], b"/Type3" in content) == (b"%PDF", False)
    assert set(os.listdir("out")) == set(json.loads(Path("out/results.json").read_text())["files"])
    assert not list(Path("out").glob("*.svg"))
    assert (
        Path("out/results.tex").read_text().splitlines()[2]
        == r"n & value & transport cost & lower & upper & gap \\"
    )
    assert "--out" in run("report out --figures pdf").err
    assert "orlicz report" in run("study out/results.orlicz").err


def test_an_interrupted_run_is_reported_as_such_and_still_resumes(run, monkeypatch, no_pictures):
    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(gallery, "pictures", interrupt)
        assert run("study p.toml -n 4 8 --out out", UNIFORM).status == 130
    assert run("report out/results.orlicz --out out").status == 0
    assert "unfinished" in Path("out/report.html").read_text("utf-8")
    assert json.loads(Path("out/results.json").read_text())["complete"] is False
    assert "2 of 2 levels" in run("study p.toml -n 4 8 --out out").err


@pytest.mark.parametrize("path", sorted(FORMAT_1.glob("*.orlicz")), ids=lambda path: path.stem)
def test_results_of_the_first_format_are_reported(run, no_pictures, path):
    shutil.copy(path, "saved.orlicz")
    assert run("report saved.orlicz --out out").status in (0, 1)
    assert Path("out/results.orlicz").read_bytes() == path.read_bytes()
    assert {"report.html", "results.tex", "plan.mat", "potentials.csv"} < set(os.listdir("out"))


def written(result, folder):
    for name, content in plan_files.plan_files(result).items():
        (folder / name).write_bytes(content)
    tables = [
        pd.DataFrame(np.genfromtxt(folder / name, delimiter=",", names=True))
        for name in ("plan.csv", "potentials.csv")
    ]
    return np.load(folder / "plan.npz"), io.loadmat(folder / "plan.mat"), *tables


def test_the_plan_and_the_potentials_come_back_exactly(tmp_path):
    mu, nu = orlicz.Density("2*x", orlicz.Interval(0, 1)), orlicz.Density(1, orlicz.Box([(0, 1), (0, 1)]))
    solution = orlicz.solve(orlicz.Problem(mu, nu, "(x - y2)^2", gamma=0.01), (5, 3))
    arrays, matlab, entries, cells = written(solution, tmp_path)
    entries = entries.astype({"i": int, "j": int})
    listed = sparse.coo_array((entries["mass"], (entries["i"] - 1, entries["j"] - 1)), shape=(5, 9))
    for plan in (sparse.load_npz(tmp_path / "plan.npz"), matlab["plan"], listed):
        assert np.array_equal(plan.toarray(), solution.plan().toarray())
    for name in ("alpha", "beta"):
        for found in (arrays[name], matlab[name][:, 0], cells[name].dropna()):
            assert np.array_equal(found, getattr(solution, name))
    assert np.array_equal(entries[["y1", "y2"]], solution.discrete.points[1][entries["j"] - 1])


def test_the_cases_of_a_sweep_keep_their_numbers(tmp_path):
    sweep = orlicz.sweep(
        orlicz.exact_problem("E1"), phi=[orlicz.capacity(0.1), "t^2"], n=[2, 3], bounds=False
    )
    arrays, matlab, entries, _ = written(sweep, tmp_path)
    assert entries.groupby("case")["mass"].sum().to_dict() == pytest.approx({3: 1, 4: 1})
    assert (matlab["plan_4"].shape, arrays["shape_3"].tolist(), "alpha_1" in arrays) == (
        (3, 3),
        [2, 2],
        False,
    )


def test_a_plan_that_no_spreadsheet_holds_is_left_out(monkeypatch):
    monkeypatch.setattr(plan_files, "_SHEET_ROWS", 4)
    with pytest.warns(UserWarning, match="plan.csv is left out"):
        files = plan_files.plan_files(
            orlicz.solve(orlicz.DiscreteProblem([1, 1], [1, 1], np.zeros((2, 2)), 1))
        )
    assert set(files) == {"plan.npz", "plan.mat", "potentials.csv"}
