import subprocess
import sys

import pytest

import orlicz
from orlicz import memory

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the limits are those of Linux")


@pytest.mark.parametrize("limit", ["RLIMIT_AS", "RLIMIT_DATA"])
def test_a_limit_on_the_process_is_respected(limit):
    code = f"""
import orlicz, psutil, resource
discrete = orlicz.discretize(orlicz.exact_problem("E1"), 16000)
resource.setrlimit(resource.{limit}, (psutil.Process().memory_info().vms + 2**29, -1))
discrete.cost_matrix()
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "InputError: A 16000 × 16000 cost matrix would need 1.9 GiB" in done.stderr


@pytest.mark.parametrize(
    ("membership", "folder", "names"),
    [
        ("0::/jobs/7", "jobs", ("memory.max", "memory.current", "inactive_file")),
        ("0::/seen/from/the/host", "", ("memory.max", "memory.current", "inactive_file")),
        (
            "4:memory:/7",
            "memory/7",
            ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
        ),
    ],
)
def test_a_limit_on_a_control_group_is_respected(membership, folder, names, tmp_path, monkeypatch):
    (tmp_path / "cgroup").write_text(f"5:cpu,cpuacct:/\n{membership}\n")
    for group, limit in ((tmp_path / "jobs/7", "max"), (tmp_path / folder, 2**30)):
        group.mkdir(parents=True, exist_ok=True)
        (group / names[0]).write_text(f"{limit}\n")
        (group / names[1]).write_text(f"{3 * 2**28}\n")
        (group / "memory.stat").write_text(f"anon 5\n{names[2]} {2**28}\n")
    monkeypatch.setattr(memory, "_MEMBERSHIPS", tmp_path / "cgroup")
    monkeypatch.setattr(memory, "_GROUPS", tmp_path)
    memory.require_memory(2**29, "This", "")
    with pytest.raises(orlicz.InputError, match=r"0\.5 GiB are free"):
        memory.require_memory(2**29 + 1, "This", "")
