"""The folder of --out: what a run keeps, reuses and replaces."""

import errno
import itertools
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import orlicz
from orlicz.cli import main
from orlicz.files.lock import holding
from orlicz.files.problem.examples import example_text
from orlicz.report.plots import gallery
from orlicz.studies import refinement
from tests.examples import UNIFORM_FILE as UNIFORM
from tests.killing import killed_at, needs_fork

pytestmark = pytest.mark.usefixtures("no_pictures")
OUT = Path("out")
STRIDE = 17  # between the kills; test_swap.py tries every point of one replacement


def index():
    return json.loads((OUT / "results.json").read_text())


def sizes(name="results.orlicz"):
    return [level.n for level in orlicz.load(OUT / name).levels]


def contents():
    return {name: (OUT / name).read_bytes() for name in index()["files"]}


@pytest.fixture
def solved(monkeypatch):
    """List the meshes that are solved. Ctrl-C arrives on the mesh 13."""
    meshes, solve = [], refinement.solve_level

    def spy(problem, n, *arguments, **options):
        if n == 13:
            raise KeyboardInterrupt
        meshes.append(n)
        return solve(problem, n, *arguments, **options)

    monkeypatch.setattr(refinement, "solve_level", spy)
    return meshes


def test_a_study_goes_on_from_its_finished_levels(run, solved):
    assert run("study p.toml -n 8 12 13 --out out", UNIFORM).status == 130
    assert (index()["complete"], sizes()) == (False, [8, 12])
    done = run("study p.toml -n 4 8 12 16 32 --out out --json", 'title = "renamed"\n' + UNIFORM)
    assert (solved, "2 of 5 levels are reused" in done.err) == ([8, 12, 4, 16, 32], True)
    assert set(os.listdir(OUT)) == set(index()["files"])
    again = run("study p.toml -n 4 8 12 16 32 --out out --json --fresh")
    assert (solved[5:], "reused" in again.err) == ([4, 8, 12, 16, 32], False)
    for key in ("value", "lower", "upper", "value_error", "potential_error", "plan_error"):
        first, second = ([level[key] or 0 for level in each.json["levels"]] for each in (done, again))
        assert first == pytest.approx(second, rel=1e-6)
    # The finest level is now the reference, and has no error of its own.
    assert run("study p.toml -n 4 8 --out out --json").json["levels"][-1]["plan_error"] is None


@pytest.mark.parametrize(
    ("old", "new", "flags"),
    [
        ("gamma = 1", "gamma = 1.000000001", ""),
        ("gamma = 1", 'gamma = 1\nphi = "t^2"', ""),
        ("gamma = 1", 'gamma = 1\ncost = "(x - y)^4"', ""),
        ("gamma = 1", 'gamma = 1\nreference = "product"', ""),
        ("[1, 3]", "[3, 1]", ""),
        ("[0, 1]", "[1, 2]", ""),
        ("[study]", "[study]\ndegree = 1", ""),
        ("[study]", '[solver]\nquadrature = "quadpy.c1.gauss_lobatto(3)"', ""),
        ("", "", "--tol 1e-6"),
        ("", "", "--max-iter 90"),
    ],
)
def test_nothing_is_reused_of_another_problem_or_other_settings(run, solved, old, new, flags):
    problem = UNIFORM.replace('"1"', "[1, 3], normalize = true", 1)
    run("study p.toml -n 4 --out out", problem)
    assert "reused" not in run(f"study p.toml -n 4 --out out {flags}", problem.replace(old, new)).err
    assert solved == [4, 4]


def test_data_count_by_their_content(run, solved):
    problem = UNIFORM.replace('density = "1"', 'file = "a.csv"', 1)
    for content in ("0.5\n1.5\n", "f\n0.50\n1.50\n", "1.5\n0.5\n"):
        Path("a.csv").write_text(content)
        run("study p.toml -n 4 --out out", problem)
    assert (solved, index()["problem"]["data_files"]) == ([4, 4], ["a.csv"])


@pytest.mark.parametrize(
    ("study", "grown", "message"),
    [
        (
            'kind = "sweep"\nn = 4\nphi = ["huber(2)", "t log t", "capacity(0.1)"]\ngamma = [1]',
            "[2, 1]",
            "2 of 6 cases",
        ),
        ('kind = "gamma"\nn = 32\ngamma = [1]', "[2, 1, 0.5]", "1 of 3 levels"),
        ('gamma = "h^2"\ndegree = 1\nn = [2]', "[2, 3]", "1 of 2 levels"),
    ],
    ids=["sweep", "gamma", "rule"],
)
def test_every_kind_of_study_resumes(run, study, grown, message):
    run("study p.toml --out out", UNIFORM + study)
    done = run("study p.toml --out out --json", UNIFORM + study[:-3] + grown)
    rows, alone = (
        each.json.get("levels") or each.json["cases"] for each in (done, run("study p.toml --json"))
    )
    assert f"{message} are reused" in done.err
    assert [row["value"] or 0 for row in rows] == pytest.approx(
        [row["value"] or 0 for row in alone], rel=1e-8
    )


def test_a_complete_result_stays_and_unfinished_levels_are_kept_beside_it(run, solved):
    run("study p.toml -n 4 --out out", UNIFORM)
    before = contents()
    assert "unfinished.orlicz" in run("study p.toml -n 5 6 13 --out out").err
    run("study p.toml -n 7 13 --out out --tol 1e-5")
    assert (contents(), sizes("unfinished.orlicz"), sizes("unfinished-2.orlicz")) == (before, [5, 6], [7])
    assert run("report out/unfinished.orlicz --out out").status == 2
    run("study p.toml -n 4 5 --out out")  # the level 6 is still wanted
    assert set(os.listdir(OUT)) == {*index()["files"], "unfinished.orlicz"}
    run("study p.toml -n 4 5 6 --out out")
    assert (solved, set(os.listdir(OUT))) == ([4, 5, 6, 7], set(index()["files"]))


@pytest.mark.parametrize("command", ["study", "solve"])
def test_a_shorter_run_spares_the_levels_of_an_interrupted_one(run, solved, command):
    run("study p.toml -n 4 8 13 --out out", UNIFORM)
    run(f"{command} p.toml -n 4 --out out")
    assert (index()["complete"], sizes("unfinished.orlicz")) == (True, [4, 8])


def test_a_complete_study_of_another_gamma_says_what_it_replaces(run, solved):
    run("study p.toml -n 4 13 --out out", UNIFORM)
    assert "no use for" in run("study p.toml -n 4 --out out", UNIFORM.replace("gamma = 1", "gamma = 2")).err
    assert set(os.listdir(OUT)) == set(index()["files"])


def test_a_damaged_archive_is_computed_again(run, solved):
    run("study p.toml -n 4 --out out", UNIFORM)
    saved = OUT / "results.orlicz"
    saved.write_bytes(saved.read_bytes().replace(b"NUMPY", b"NUMPX"))
    done = run("study p.toml -n 4 --out out")
    assert (done.status, "damaged" in done.err, solved, sizes()) == (0, True, [4, 4], [4])


@needs_fork
@pytest.mark.parametrize("earlier", [True, False])
def test_a_run_that_is_killed_while_saving_leaves_a_whole_result(run, earlier):
    run("study p.toml -n 2 --out first", UNIFORM)
    for point in itertools.count(0, STRIDE):
        shutil.rmtree(OUT, ignore_errors=True)
        old = shutil.copytree("first", OUT) and contents() if earlier else None
        if not killed_at(point, lambda: main(["study", "p.toml", "-n", "2", "4", "--out", "out"])):
            break
        kept = max([len(sizes(path.name)) for path in OUT.glob("*.orlicz") if path.exists()], default=0)
        if earlier or (OUT / "results.json").exists():
            now = contents()
            assert [level["n"] for level in index()["levels"]] == sizes()
            assert now["results.csv"].count(b"\n") == 1 + len(sizes())
            assert index()["complete"] or not earlier
            assert (
                now == old
                or not index()["complete"]
                or now["plan.png"] == repr(orlicz.load(OUT / "results.orlicz")).encode()
            )
        done = run("study p.toml -n 2 4 --out out")
        assert (done.status, f"{kept} of 2 levels" in done.err) == (0, kept > 0)
        assert (index()["complete"], sizes(), set(os.listdir(OUT))) == (True, [2, 4], set(index()["files"]))
        assert not any(path.is_symlink() for path in OUT.iterdir())
    assert point > 70


def test_a_second_run_is_refused_while_the_first_holds_the_folder(run):
    with holding(OUT):
        done = run("study p.toml -n 4 --out out", UNIFORM)
        assert (done.status, "Another run" in done.err) == (2, True)
    assert run("study p.toml -n 4 --out out").status == 0


def test_a_full_disk_leaves_no_claim_to_be_complete(run, monkeypatch):
    def sync(descriptor):
        if any(OUT.rglob("plan.png")):
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", sync)
    done = run("solve p.toml -n 4 --out out", UNIFORM)
    assert (done.status, "No space" in done.err, index()["complete"]) == (2, True, False)
    assert set(os.listdir(OUT)) == set(index()["files"])


@pytest.mark.parametrize("name", ["results.csv", "results.json", "plan.png"])
def test_a_user_s_files_are_never_replaced(run, tmp_path, name):
    (tmp_path / name).write_text("mine")
    assert run("solve p.toml -n 4 --out .", UNIFORM).status == 2
    assert run(f"solve p.toml -n 4 --out {name}").status == 2
    assert (tmp_path / name).read_text() == "mine"


def test_a_second_run_replaces_only_the_first_one_s_files(run, tmp_path, monkeypatch):
    (tmp_path / "plan.csv").write_text("mine")
    assert "plan.csv is left as it is" in run("solve p.toml -n 4 --out .", UNIFORM).err
    first = json.loads((tmp_path / "results.json").read_text())
    (tmp_path / "results.json").write_text(json.dumps(first | {"files": [*first["files"], "p.toml"]}))
    (tmp_path / ".orlicz-0a1b.part").touch()
    assert run("solve p.toml -n 4 --tol -1 --out .").status == 2
    assert (tmp_path / "plan.png").exists()
    monkeypatch.setattr(gallery, "pictures", lambda *_: [])
    assert run("solve p.toml -n 8 --out .").status == 0
    assert set(os.listdir(tmp_path)) == {"p.toml", "plan.csv", *first["files"]} - {"plan.png"}
    assert (tmp_path / "plan.csv").read_text() == "mine"


@pytest.mark.parametrize("point", range(18))  # nine renames store a level
def test_ctrl_c_in_the_middle_of_a_write_loses_no_level(run, tmp_path, monkeypatch, point):
    replace, calls = os.replace, iter(range(100))

    def interrupted_once(*paths):
        if next(calls) == point:
            raise KeyboardInterrupt
        replace(*paths)

    monkeypatch.setattr(os, "replace", interrupted_once)
    done = run("study p.toml -n 4 8 16 --out out", UNIFORM)
    assert (done.status, "What was finished is in out" in done.err) == (130, True)
    assert sizes() == [4, 8][: 1 + point // 9]
    assert len(os.listdir(tmp_path / "out")) == 3


@pytest.mark.skipif(os.name == "nt", reason="needs SIGINT")
def test_ctrl_c_stops_a_study_and_keeps_its_finished_levels(tmp_path):
    problem = example_text("two_bumps") + '[solver]\nmethod = "gradient"\nmax_iter = 1000000000\n'
    (tmp_path / "p.toml").write_text(problem)
    command = [sys.executable, "-m", "orlicz", "study", "p.toml", "-n", "4", "20000", "--out", "out"]
    # A test run in the background inherits a SIGINT that is ignored.
    settings = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL), "stderr": subprocess.PIPE}
    with subprocess.Popen(command, cwd=tmp_path, text=True, **settings) as process:
        try:
            while process.poll() is None and not (tmp_path / "out" / "results.orlicz").exists():
                time.sleep(0.05)
            process.send_signal(signal.SIGINT)
            message = process.communicate(timeout=120)[1]
        finally:
            process.kill()
    assert process.returncode == 130
    assert message.endswith("What was finished is in out.\n")
    index = json.loads((tmp_path / "out" / "results.json").read_text())
    assert (index["complete"], [level["n"] for level in index["levels"]]) == (False, [4])
