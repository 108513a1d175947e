import re
import sys

import pytest

import orlicz


def test_the_sliders_move_the_bracket_and_the_picture():
    controls, status, picture = orlicz.explore(orlicz.exact_problem("E1")).children
    gamma, p, n, own = controls.children

    def bracket():
        return tuple(map(float, re.search(r"\[(.*), (.*)\]", status.value).groups()))

    first, gamma.value = bytes(picture.value), 2
    lower, upper = bracket()
    assert lower < 1 / 6 + 1 - 1 / 144 < upper
    assert bytes(picture.value) != first
    n.value = 8
    assert bracket()[1] - bracket()[0] > 30 * (upper - lower)
    p.value = 1
    assert (own.value, bracket()[1] < 0.2) == (False, True)


def test_a_failure_is_shown_as_text():
    _, status, picture = orlicz.explore(orlicz.exact_problem("E1").replace(phi=orlicz.capacity(0.1))).children
    assert ("infeasible" in status.value, bytes(picture.value)) == (True, b"")


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "ipywidgets", None)
    with pytest.raises(orlicz.InputError, match=r'pip install "orlicz\[notebook\]"'):
        orlicz.explore(orlicz.exact_problem("E1"))
