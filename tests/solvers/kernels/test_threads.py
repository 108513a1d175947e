import subprocess
import sys
import threading

import numpy as np
import pytest

from orlicz.solvers.kernels import threads
from tests.solvers.samples import bumps, dense_plan


@pytest.mark.parametrize("options", [{}, {"cost": "|x - y|^1.5"}, {"phi": "cosh(t) - 1"}])
def test_the_thread_count_changes_rounding_only(options, monkeypatch):
    monkeypatch.setattr(threads, "_GRAIN", 1000)
    plans = []
    for count in (1, 3):
        monkeypatch.setattr(threads, "thread_count", lambda count=count: count)
        plans.append(dense_plan(bumps(gamma=1e-3, **options), n=300))
    assert np.abs(plans[0] - plans[1]).sum() < 1e-12


@pytest.mark.parametrize("before", ["", "solve()"], ids=["first use", "with a pool"])
def test_a_solve_may_outlive_the_main_thread(before):
    code = f"""
import threading, orlicz
def solve():
    return orlicz.solve(orlicz.exact_problem("E1"), n=1500).value
{before}
threading.Thread(target=lambda: (threading.main_thread().join(), print(solve()))).start()
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert float(done.stdout or "nan") == pytest.approx(47 / 72), done.stderr


def test_ctrl_c_while_the_pool_starts_a_thread_leaves_none_behind(monkeypatch):
    start, started = threading.Thread.start, []

    def start_and_interrupt(thread):
        start(thread)
        started.append(thread)
        raise KeyboardInterrupt

    threads._pool.cache_clear()
    with monkeypatch.context() as patch:
        patch.setattr(threading.Thread, "start", start_and_interrupt)
        with pytest.raises(KeyboardInterrupt):
            threads._started(int)
    started[0].join(60)
    assert (started[0].is_alive(), threads._started(int)()) == (False, 0)
