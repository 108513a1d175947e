import json
from types import SimpleNamespace

import pytest

from orlicz.cli import main
from orlicz.report.plots import gallery


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(command, problem=None):
        if problem is not None:
            (tmp_path / "p.toml").write_text(problem, "utf-8")
        status = main(command.split())
        out, err = capsys.readouterr()
        content = json.loads(out, parse_constant=pytest.fail) if "--json" in command and out else None
        return SimpleNamespace(status=status, out=out, err=err, json=content)

    return run


@pytest.fixture
def no_pictures(monkeypatch):
    monkeypatch.setattr(
        gallery,
        "pictures",
        lambda result, _: [gallery.Picture("plan", "", b"", repr(result).encode(), False)],
    )
