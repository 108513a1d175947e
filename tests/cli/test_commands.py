import json
import os
import subprocess
import sys
import time

import numpy as np
import pytest
from PIL import Image

import orlicz
from orlicz.cli.interrupts import reliable_interrupts
from orlicz.files.problem.examples import example_text
from tests.examples import UNIFORM_FILE as UNIFORM


def test_the_main_job_from_a_printed_example(run, tmp_path):
    done = run("study p.toml --out out/first --json", run("example two_bumps").out)
    assert (done.status, done.json["consistent"]) == (0, True)
    assert (round(done.json["limit"], 7), round(done.json["order"], 1)) == (0.0781302, 2)
    assert all(level["lower"] <= 0.078130168 <= level["upper"] for level in done.json["levels"])
    folder = tmp_path / "out" / "first"
    index = json.loads((folder / "results.json").read_text())
    assert index == done.json | {"complete": True, "files": index["files"]}
    assert set(index["files"]) == set(os.listdir(folder))
    assert {"results.csv", "report.html", "plan.png", "potentials.png", "convergence.png"} < set(
        index["files"]
    )
    assert orlicz.load(folder / "results.orlicz").limit == done.json["limit"]


def test_the_table_fits_a_terminal_and_shows_no_escapes(run):
    done = run("study p.toml -n 128 256 512", 'title = "[red]\\u001b[2J"\n' + example_text("two_bumps"))
    lines = done.out.splitlines()
    assert (lines[0], done.err) == ("[red] [2J", "")
    row = next(line for line in lines if line.startswith("512"))
    assert len(row) <= 80
    assert "may lie outside the bracket" in done.out
    assert float(row.split()[2]) <= 0.078130168 <= float(row.split()[3])


def test_solve(run):
    done = run("solve p.toml -n 64x32 --method nesterov --bounds --json", UNIFORM)
    assert (done.status, done.json["n"], done.json["method"]) == (0, "64x32", "nesterov")
    assert done.json["lower"] < 47 / 72 < done.json["upper"] < done.json["lower"] + 1e-3
    assert run("solve p.toml --json", UNIFORM + "n = [4, 8]").json["n"] == 8


def test_options_come_before_the_file_s_settings(run):
    problem = example_text("two_bumps") + '[solver]\nmethod = "gradient"\nmax_iter = 2\n'
    cut = run("solve p.toml -n 8", problem)
    assert (cut.status, cut.err) == (1, "")
    assert "Not converged" in cut.out
    assert run("study p.toml -n 8 16 32").status == 1
    assert run("solve p.toml -n 8 --method newton --max-iter 100").status == 0


def test_a_divergent_study(run):
    done = run("study p.toml -n 8 16 32 --json", example_text("divergent"))
    assert (done.status, done.json["divergent"], done.json["limit"], done.json["order"]) == (
        1,
        True,
        None,
        None,
    )
    assert done.json["levels"][-1]["upper"] == "inf"


def test_the_other_kinds_of_study(run):
    limit = run("study p.toml -n 1000 --json", example_text("gamma_limit")).json
    assert (limit["excess_exponent"], limit["width_exponent"]) == pytest.approx((2 / 3, 1 / 3), abs=0.03)
    joint = run("study p.toml --json", UNIFORM + 'n = [4, 8, 16]\ngamma = "h^2"').json
    assert [level["gamma"] for level in joint["levels"]] == [1 / 16, 1 / 64, 1 / 256]
    sweep = run(
        "study p.toml --json",
        UNIFORM + 'kind = "sweep"\nn = 8\ngamma = [1, 2]\nphi = ["power(2)", "capacity(0.1)"]',
    )
    assert (sweep.status, [case["converged"] for case in sweep.json["cases"]]) == (
        1,
        [True, True, False, False],
    )


def test_one_picture_onto_another(run, tmp_path):
    (tmp_path / "in").mkdir()
    for name, (row, column) in (("from.png", (80, 16)), ("to.png", (16, 64))):
        pixels = np.full((128, 128), 255, np.uint8)
        pixels[row : row + 32, column : column + 32] = 0
        Image.fromarray(pixels).save(tmp_path / "in" / name)
    (tmp_path / "in" / "p.toml").write_text('gamma = 1e-8\nmu.file = "from.png"\nnu.file = "to.png"')
    done = run("solve in/p.toml -n 128 --out out --json")
    assert done.json["transport_cost"] == pytest.approx((0.5**2 + 0.375**2) / 16, rel=1e-3)
    assert Image.open(tmp_path / "out" / "displacement.png").width > 500


@pytest.mark.parametrize(
    ("command", "old", "new", "message"),
    [
        ("study p.toml", 'nu = { density = "1"', 'nu = { density = "2"', "same mass, and they have 1 and 2"),
        ("study p.toml", 'mu = { density = "1"', 'mu = { density = "4*x - 1"', "is negative"),
        ("solve p.toml", "gamma = 1", "gamma = -1", "gamma must be positive"),
        ("study p.toml", "gamma", "gamam", "Did you mean 'gamma'"),
        ("study p.toml", "n = 4", "", "meshes are missing"),
        ("solve p.toml", "n = 4", "", "-n 256"),
        ("solve p.toml -n 0", "", "", "positive whole number"),
        ("solve p.toml -n 100000000000000", "", "", "GiB"),
        ("solve p.toml --method newtn", "", "", "Did you mean 'newton'"),
        ("solve p.toml --meth newton", "", "", "--meth"),
        ("solve q.toml", "", "", "q.toml does not exist"),
        ("study p.toml --jobs 0", "", "", "positive whole number"),
        ("study p.toml --jobs 2 --scheduler a", "", "", "not allowed with"),
        ("study p.toml --scheduler nothing://127.0.0.1:1", "", "", "no Dask scheduler"),
        ("study p.toml --figures jpg", "", "", "'pdf'"),
        ("report p.toml", "", "", "orlicz study"),
        ("young sqrt(t)", "", "", "convex"),
        ("example bumps", "", "", "Did you mean 'two_bumps'"),
    ],
)
def test_bad_input_gives_one_message_and_writes_nothing(run, tmp_path, command, old, new, message):
    done = run(command + " --json --out out" * (".toml" in command), (UNIFORM + "n = 4").replace(old, new))
    assert (done.status, done.out, done.err.count("\n")) == (2, "", 1)
    assert message in done.err
    assert os.listdir(tmp_path) == ["p.toml"]


def test_value_prints_the_digits_that_it_brackets(run, no_pictures, tmp_path):
    done = run("value p.toml --digits 11 --out results", UNIFORM)
    assert (done.status, "the value is 0.65277777777" in done.out) == (0, True)
    index = json.loads((tmp_path / "results/results.json").read_text())
    assert index["lower"] <= 47 / 72 <= index["upper"]
    assert (index["kind"], index["digits"] >= 11, index["history"][-1]["gap"]) == (
        "value",
        True,
        index["gap"],
    )
    assert orlicz.load(tmp_path / "results/results.orlicz").bounds.lower == index["lower"]
    assert run("value p.toml --max-seconds 1e-9 --json").status == 1
    assert [
        run(f"value p.toml {bad}").status for bad in ("--digits 0", "--digits 40", "--max-seconds 0")
    ] == [2] * 3


def test_a_problem_file_gives_the_degree_of_a_study(run):
    study = run("study p.toml --json", UNIFORM + "n = [2, 4, 8]\ndegree = 1").json
    assert (study["degree"], round(study["order"], 1)) == (1, 4.0)


def test_an_interrupt_that_python_drops_is_raised_again():
    class Finalized:
        def __del__(self):
            raise KeyboardInterrupt

    def work():
        with reliable_interrupts():
            Finalized()
            for _ in range(1000):
                time.sleep(0.01)

    with pytest.raises(KeyboardInterrupt):
        work()


def test_young(run):
    found = run("young t*log(t) --json").json
    assert (found["kind"], found["conjugate"], found["format_version"]) == ("quasi-Young", "exp(s - 1)", 1)
    assert "t^3/3" in run("young power(3)").out
    assert run("young t^p/p --json").json["growth"]["delta2"]["holds"] is True
    assert run("young -sqrt(t)+t --json").json["t0"] == pytest.approx(1)


def test_help_and_the_list_of_examples_load_nothing_slow():
    script = (
        "import sys, contextlib, orlicz.cli\n"
        "with contextlib.suppress(SystemExit): orlicz.cli.main(['--help'])\n"
        "assert 'numpy' not in sys.modules\n"
        "orlicz.cli.main(['example'])\n"
        "assert not {'sympy', 'scipy', 'numba', 'matplotlib'} & set(sys.modules)"
    )
    shown = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout
    assert b"exit status" in shown
    assert b"divergent" in shown
