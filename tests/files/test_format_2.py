"""The files in format_2/ must always load, so never write them again. Format 2 adds `Bounds.basis`."""

from pathlib import Path

import orlicz


def test_the_basis_of_bounds_is_kept_and_is_empty_in_format_1():
    old, new = (orlicz.load(Path(__file__).with_name(f"format_{k}") / "study.orlicz") for k in (1, 2))
    assert [level.bounds.basis for level in old.levels] == [""] * 3
    assert [level.bounds.basis for level in new.levels] == ["enclosures"] * 3
    assert orlicz.exact_problem("E4").value in new.levels[-1].bounds
