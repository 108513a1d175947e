"""Programs and files made for a release keep working. Each folder here is the record of one release."""

import json
import math
from pathlib import Path

import numpy as np
import pytest

import orlicz
from tests.released import record

RELEASES = sorted(Path(__file__).parent.glob("[0-9]*"))

pytestmark = pytest.mark.filterwarnings("ignore:In this study the mesh:orlicz.errors.AccuracyWarning")


def recorded(folder, name):
    return json.loads((folder / f"{name}.json").read_text(encoding="utf-8"))


def losses(old, new, place=""):
    """List what `new` lacks of `old`, or has changed. It may hold more keys."""
    if isinstance(old, dict) and isinstance(new, dict):
        missing = [f"{place}/{key} is gone" for key in old if key not in new]
        return missing + [
            loss for key in old if key in new for loss in losses(old[key], new[key], f"{place}/{key}")
        ]
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return [
            loss
            for k, pair in enumerate(zip(old, new, strict=True))
            for loss in losses(*pair, f"{place}/{k}")
        ]
    if isinstance(old, float) and isinstance(new, float):
        same = math.isclose(old, new, rel_tol=1e-7, abs_tol=1e-10) or (math.isnan(old) and math.isnan(new))
    else:
        same = old == new
    return [] if same else [f"{place} was {old!r} and is {new!r}"]


def accepts_old_calls(old, new):
    """Tell whether each call that fits the parameters `old` means the same under `new`."""
    if old is None or new is None:
        return old == new
    kinds, defaults = {name: kind for name, kind, _ in new}, {name: default for name, _, default in new}
    return (
        all(new[k : k + 1] and new[k][:2] == p[:2] for k, p in enumerate(old) if "POSITIONAL" in p[1])
        and all(name in kinds and default in (None, defaults[name]) for name, _, default in old)
        and all(d is not None or kind.startswith("VAR") or [name, kind, d] in old for name, kind, d in new)
    )


@pytest.fixture(scope="module")
def interface():
    return record.interface()


@pytest.mark.parametrize("folder", RELEASES, ids=lambda folder: folder.name)
class TestInterface:
    def test_functions_and_methods_accept_the_old_calls(self, folder, interface):
        old = recorded(folder, "interface")
        groups = [(old["signatures"], interface["signatures"])]
        groups += [(members, interface["members"][kind]) for kind, members in old["members"].items()]
        for before, now in groups:
            assert not set(before) - set(now)
            assert not [name for name in before if not accepts_old_calls(before[name], now[name])]

    @pytest.mark.parametrize(
        "part", ["errors", "tables", "exports", "hypotheses", "flags", "examples", "young"]
    )
    def test_keys_and_flags_remain(self, folder, interface, part):
        assert not losses(recorded(folder, "interface")[part], interface[part])

    def test_the_folder_of_results(self, folder):
        now = record.folder_of_results(record.problem_files(folder)[0])
        assert not losses(recorded(folder, "interface")["folder"], now)


def each(name):
    releases = [folder for folder in RELEASES if (folder.name, name) != ("0.1.0", "runs")]
    cases = [(folder, file) for folder in releases for file in recorded(folder, name)]
    return pytest.mark.parametrize(("folder", "name"), cases, ids=[f"{f.name}/{file}" for f, file in cases])


@each("problems")
def test_a_problem_file_means_the_same(folder, name):
    assert not losses(recorded(folder, "problems")[name], record.problem_file(folder / "problems" / name))


@each("saved")
def test_a_saved_result_opens_whole_and_keeps_its_stored_names(folder, name):
    (path,) = (path for path in record.saved_files(folder) if path.name == name)
    assert not losses(recorded(folder, "saved")[name], record.saved_file(path))


@each("runs")
def test_a_run_writes_the_same_files(folder, name):
    assert not losses(recorded(folder, "runs")[name], record.run_with_out(folder, name))


def test_the_cells_of_a_disc_keep_their_numbers():
    # A saved mesh of a disc holds only n: rings outward, and in ring k the 8k + 4 sectors anticlockwise.
    x, y = (orlicz.Disc((1, 2), 3).mesh(9).centers - [1, 2]).T
    ring, sector = np.transpose([(k, j) for k in range(5) for j in range(8 * k + 4)])
    assert np.array_equal(np.floor(np.hypot(x, y) / 0.6), ring)
    assert np.arctan2(y, x) % (2 * np.pi) == pytest.approx(2 * np.pi * (sector + 0.5) / (8 * ring + 4))


@pytest.mark.parametrize(
    ("now", "accepted"),
    [
        (lambda a, b=1, c=2, *, d=3, e=4: 0, True),
        (lambda a=0, b=1, d=3: 0, True),
        (lambda a, c=2, b=1, *, d=3: 0, False),
        (lambda a, *, b=1, d=3: 0, False),
        (lambda a, b=2, *, d=3: 0, False),
        (lambda a, b=1: 0, False),
        (lambda a, b=1, *, d=3, e: 0, False),
    ],
)
def test_the_guard_tells_a_broken_signature(now, accepted):
    assert accepts_old_calls(record.signature(lambda a, b=1, *, d=3: 0), record.signature(now)) == accepted


def test_the_guard_tells_a_lost_key_and_a_changed_number():
    assert len(losses({"a": [{"b": 1.0, "c": None}]}, {"a": [{"b": 1.001, "d": None}], "e": 0})) == 2
