import numpy as np

from orlicz.numerics import clock
from orlicz.solvers.kernels.compiled import kernel


def test_compiling_takes_no_time_on_the_clock(monkeypatch):
    ticks = iter(range(100))
    monkeypatch.setattr(clock, "_thread", type(clock._thread)())
    monkeypatch.setattr(clock, "time", type("Time", (), {"perf_counter": lambda: 10.0 * next(ticks)}))
    with clock.paused(), clock.paused():  # the readings 0 and 10, then 20 and 30
        pass
    assert clock.now() == 10
    # Without a source file, Numba has no cache and must compile.
    namespace = {}
    exec("def double(x): return 2 * x", namespace)
    assert kernel(namespace["double"])(np.float64(1)) == 2
    assert clock._thread.left_out > 30
