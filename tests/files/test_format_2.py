"""The files in format_2/ must always load, so never write them again."""

from pathlib import Path

import pytest

import orlicz
from orlicz.files.archive.storage import read_archive


def test_the_basis_of_bounds_is_kept_and_is_empty_in_format_1():
    old, new = (orlicz.load(Path(__file__).with_name(f"format_{k}") / "study.orlicz") for k in (1, 2))
    assert [level.bounds.basis for level in old.levels] == [""] * 3
    assert [level.bounds.basis for level in new.levels] == ["enclosures"] * 3
    assert orlicz.exact_problem("E4").value in new.levels[-1].bounds


def test_continuous_solutions_keep_their_functions():
    result = orlicz.load(Path(__file__).with_name("format_2") / "continuous.orlicz")
    assert all(47 / 72 in entry for entry in (*result.history, result.bounds))
    assert (result.converged, round(result.plan(0.75, 0.25), 8)) == (True, 0.875)


def test_a_run_keeps_its_note_its_pixels_and_its_holes():
    solution, run = read_archive(Path(__file__).with_name("format_2") / "run.orlicz")
    mu, nu = solution.problem.mu, solution.problem.nu
    assert (run.key.startswith("solve"), run.finished, 0 < run.bounds.gap < run.bounds.lower) == (
        True,
        True,
        True,
    )
    assert (mu(0.25, 0.25), mu(0.75, 0.25), "shades.png" in repr(mu)) == (
        pytest.approx(2.5),
        pytest.approx(1.5),
        True,
    )
    assert (nu(0.5, 0.5), nu(1.5, 1.5)) == (pytest.approx(1 / 8), 0)
