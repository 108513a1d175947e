import os

import pytest

import orlicz
from orlicz.files.disk import write_bytes, writing


def test_an_interrupted_write_leaves_the_old_file_and_no_other(tmp_path):
    def write_half():
        with writing(tmp_path / "table.csv") as stream:
            stream.write(b"half")
            raise KeyboardInterrupt

    (tmp_path / "table.csv").write_text("old")
    with pytest.raises(KeyboardInterrupt):
        write_half()
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"table.csv": "old"}


@pytest.mark.skipif(os.name == "nt", reason="needs links and modes")
def test_links_and_modes_survive(tmp_path):
    (tmp_path / "real").write_text("old")
    (tmp_path / "real").chmod(0o640)
    (tmp_path / "link").symlink_to("real")
    write_bytes(tmp_path / "link", b"new")
    assert (tmp_path / "link").is_symlink()
    assert ((tmp_path / "real").read_text(), (tmp_path / "real").stat().st_mode & 0o777) == ("new", 0o640)


def test_what_is_in_the_way_is_named(tmp_path):
    (tmp_path / "file").write_text("mine")
    for path in (tmp_path, tmp_path / "file" / "below"):
        with pytest.raises(orlicz.InputError, match="Cannot write"):
            write_bytes(path, b"new")
    assert (tmp_path / "file").read_text() == "mine"


def test_a_missing_file_has_its_nearest_neighbour_named(tmp_path):
    (tmp_path / "Two_Bumps.toml").touch()
    with pytest.raises(orlicz.InputError, match=r"Did you mean Two_Bumps\.toml"):
        orlicz.load_problem(tmp_path / "two_bump.toml")
    with pytest.raises(orlicz.InputError, match="is a folder"):
        orlicz.load_problem(tmp_path)
