"""The commands `prove` and `check`, and the files of a proof."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import orlicz
from orlicz.proofs import stages
from tests.examples import UNIFORM_FILE as UNIFORM

OUT = Path("out")


def test_prove_writes_what_a_referee_needs(run):
    done = run("prove p.toml --digits 11 --out out --json", 'title = "<script>"\n' + UNIFORM)
    assert (done.status, done.json["kind"], done.json["digits"] >= 11) == (0, "proof", True)
    assert done.json["lower"] < 47 / 72 < done.json["upper"]
    page = (OUT / "report.html").read_text("utf-8")
    assert [word in page for word in ("Proved: ", "IEEE 754", "<img", "<script>")] == [
        True,
        True,
        True,
        False,
    ]
    # Python without its site finds no orlicz, and is given NumPy alone.
    Path("only").mkdir()
    for entry in Path(sys.modules["numpy"].__file__).parents[1].glob("numpy*"):
        Path("only", entry.name).symlink_to(entry)
    command, alone = (
        [sys.executable, "-S", "-m", "checker", "certificate.json"],
        {"PYTHONPATH": str(Path("only").resolve())},
    )
    copy = subprocess.run(
        command, cwd=OUT, env=os.environ | alone, capture_output=True, text=True, check=True
    )
    assert copy.stdout == run("check out/certificate.json").out
    assert "Proved: the infimum lies in [0.65277777777" in copy.stdout


@pytest.mark.usefixtures("no_pictures")
def test_a_saved_proof_makes_the_same_files_and_another_run_removes_them(run):
    run("prove p.toml --out out", UNIFORM)
    assert "Proved: " in run("report out --out again").out
    assert Path("again/certificate.json").read_bytes() == (OUT / "certificate.json").read_bytes()
    assert orlicz.load(OUT / "results.orlicz").certificate == json.loads(
        (OUT / "certificate.json").read_text()
    )
    assert run("prove p.toml --out out").status == run("solve p.toml -n 4 --out out").status == 0
    assert not {"checker", "certificate.json"} & set(os.listdir(OUT))


@pytest.mark.parametrize("mine", ["certificate.json", "checker/theorem.py", "checker"])
def test_no_file_of_the_user_is_replaced(run, mine):
    (OUT / mine).parent.mkdir(parents=True)
    (OUT / mine).write_text("mine")
    done = run("prove p.toml --out out", UNIFORM)
    assert (done.status, "no earlier run wrote" in done.err, (OUT / mine).read_text()) == (2, True, "mine")


def test_ctrl_c_leaves_a_certificate(run, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(stages, "discrete_start", interrupt)
    done = run("prove p.toml --out out", UNIFORM)
    assert (done.status, "Not converged, but proved" in done.out) == (130, True)
    assert run("check out/certificate.json").status == 0


@pytest.mark.parametrize(
    ("command", "problem", "status", "says"),
    [
        ("prove p.toml --max-seconds 1e-9", UNIFORM, 1, "max_seconds"),
        ("prove p.toml --digits 0", UNIFORM, 2, "--digits"),
        ("prove p.toml", 'phi = "t"\n' + UNIFORM, 2, "orlicz value"),
        ("check p.toml", UNIFORM, 2, "not JSON"),
        ("check nothing.json", None, 2, "Cannot read"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_statuses_and_messages(run, command, problem, status, says):
    done = run(command, problem)
    assert (done.status, says in done.out + done.err, done.err.count("\n") <= 1) == (status, True, True)
