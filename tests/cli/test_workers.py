import os
import signal
import time

import pytest

from orlicz.cli.workers import workers
from orlicz.errors import UndecidedError
from orlicz.report.folder import ResultFolder
from tests.examples import UNIFORM_FILE as UNIFORM

pytestmark = pytest.mark.usefixtures("no_pictures")


def test_jobs_run_a_study(run):
    done = run("study p.toml --jobs 2 --json --out out", UNIFORM + "n = [8, 16, 32]")
    assert (done.status, done.json["limit"]) == (0, pytest.approx(47 / 72, abs=1e-6))


def test_a_process_that_dies_costs_only_its_own_job():
    with workers(2, None) as executor:
        futures = [executor.submit(os._exit, 1), *(executor.submit(abs, -k) for k in range(4))]
        assert [future.result() for future in futures[1:]] == [0, 1, 2, 3]
    with pytest.raises(UndecidedError, match="lost with its worker"), workers(2, None):
        futures[0].result()


def test_leaving_stops_the_processes():
    with workers(2, None) as executor:
        executor.submit(abs, 1).result()
        sleeping = executor.submit(time.sleep, 3600)
    assert sleeping.done()


@pytest.mark.skipif(os.name == "nt", reason="needs SIGKILL")
def test_a_sweep_on_a_cluster_outlives_a_worker(run, monkeypatch):
    distributed, keep, killed = pytest.importorskip("distributed"), ResultFolder.keep, []
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}

    def keep_and_kill(folder, result):
        if not killed:
            busy = next(worker for worker in cluster.scheduler.workers.values() if worker.processing)
            killed.append(busy.address)
            os.kill(busy.pid, signal.SIGKILL)
        keep(folder, result)

    monkeypatch.setattr(ResultFolder, "keep", keep_and_kill)
    study = UNIFORM + f'kind = "sweep"\nn = [16, 200]\ngamma = {list(range(1, 6))}'
    with distributed.LocalCluster(**options, silence_logs=50) as cluster:
        done = run(f"study p.toml --scheduler {cluster.scheduler_address} --out out --json", study)
        assert killed[0] not in cluster.scheduler.workers
    assert (done.status, len(done.json["cases"])) == (0, 10)
    assert all(
        c["lower"] <= 1 / 6 + c["gamma"] / 2 - 1 / (72 * c["gamma"]) <= c["upper"] for c in done.json["cases"]
    )
