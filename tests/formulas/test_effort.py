import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import mpmath
import pytest
import sympy

from orlicz.formulas.effort import attempt, within

x = sympy.Symbol("x")


def endless():
    total = x
    while True:
        with mpmath.workprec(300):
            total = sympy.expand(total * (x + 1))


def test_endless_work_is_stopped_and_leaves_no_trace():
    before = sys.gettrace(), threading.active_count(), mpmath.mp.prec
    assert within(20_000, endless) is None
    assert (sys.gettrace(), threading.active_count(), mpmath.mp.prec) == before
    assert within(1_000_000, lambda: sympy.factor(x**2 - 1)) == (x - 1) * (x + 1)


def test_the_limit_works_in_a_thread():
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(within, 20_000, endless).result(timeout=60) is None


def test_an_attempt_may_fail():
    assert attempt(1_000_000, lambda: sympy.Poly(1 / x + sympy.sin(x), x)) is None


@pytest.mark.parametrize("hooks", [("trace",), ("profile",), ("trace", "profile")])
def test_debuggers_and_profilers_keep_their_hooks(hooks):
    called = set()

    def note(frame, event, argument):
        called.add(frame.f_code.co_name)

    def watched():
        for hook in hooks:
            getattr(sys, f"set{hook}")(note)
        try:
            return within(20_000, endless), [getattr(sys, f"get{hook}")() for hook in hooks]
        finally:
            sys.settrace(None), sys.setprofile(None)

    with ThreadPoolExecutor(1, initializer=sys.settrace, initargs=(None,)) as pool:
        assert pool.submit(watched).result(timeout=60) == (None, [note] * len(hooks))
    assert "endless" in called or len(hooks) == 2


def test_a_stop_leaves_the_precision_that_another_thread_chose():
    def work():
        thread = threading.Thread(target=setattr, args=(mpmath.mp, "prec", 123))
        thread.start(), thread.join()
        endless()

    with mpmath.workprec(53):
        assert (within(20_000, work), mpmath.mp.prec) == (None, 123)
