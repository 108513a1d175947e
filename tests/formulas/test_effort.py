import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import mpmath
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
