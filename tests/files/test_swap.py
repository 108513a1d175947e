import itertools
import os

import pytest

from orlicz.files.swap import replacing, settle
from tests.killing import killed_at, needs_fork

OLD = {"a": "old", "gone": "old", "mine": "kept", "sub/a": "old", "left/a": "old"}
NEW = {"a": "new", "b": "new", "mine": "kept", "sub/a": "new", "more/a": "new"}


def visible(folder):
    paths = (path for path in (*folder.glob("*"), *folder.glob("[a-z]*/*")) if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_text() for path in paths}


def refuse(*_, **__):
    raise PermissionError


@needs_fork
@pytest.mark.parametrize("lacking", [None, "symlink", "link"])
def test_a_kill_at_any_point_leaves_all_old_files_or_all_new(tmp_path, monkeypatch, lacking):
    def replace():
        with replacing(folder, ["a", "gone", "sub/a", "left/a"]) as create:
            for name in ("a", "b", "sub/a", "more/a"):
                with create(name) as stream:
                    stream.write(b"new")

    if lacking:
        monkeypatch.setattr(os, lacking, refuse)
    outcomes = []
    for point in itertools.count():
        (folder := tmp_path / str(point)).mkdir()
        for name, text in OLD.items():
            (folder / name).parent.mkdir(exist_ok=True)
            (folder / name).write_text(text)
        killed = killed_at(point, replace)
        assert lacking or visible(folder) in (OLD, NEW)
        settle(folder)
        outcomes.append([OLD, NEW].index(visible(folder)))
        assert set(os.listdir(folder)) == {name.split("/")[0] for name in visible(folder)}
        if not killed:
            break
    assert outcomes == sorted(outcomes)
    assert (outcomes[0], outcomes[-1]) == (0, 1)


@needs_fork
def test_a_stage_that_links_elsewhere_moves_nothing(tmp_path):
    (stage := tmp_path / "out" / ".orlicz-stage").mkdir(parents=True)
    (tmp_path / "mine").write_text("kept")
    (stage / "shown").symlink_to(tmp_path)
    settle(stage.parent)
    assert (visible(tmp_path), os.listdir(stage.parent)) == ({"mine": "kept"}, [])
