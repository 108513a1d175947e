"""The files in format_2/ must always load, so never write them again."""

from pathlib import Path

import orlicz


def test_the_basis_of_bounds_is_kept_and_is_empty_in_format_1():
    old, new = (orlicz.load(Path(__file__).with_name(f"format_{k}") / "study.orlicz") for k in (1, 2))
    assert [level.bounds.basis for level in old.levels] == [""] * 3
    assert [level.bounds.basis for level in new.levels] == ["enclosures"] * 3
    assert orlicz.exact_problem("E4").value in new.levels[-1].bounds


def test_continuous_solutions_keep_their_functions():
    result = orlicz.load(Path(__file__).with_name("format_2") / "continuous.orlicz")
    assert all(47 / 72 in entry for entry in (*result.history, result.bounds))
    assert (result.converged, round(result.plan(0.75, 0.25), 8)) == (True, 0.875)
