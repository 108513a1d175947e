"""Conjugates against mpmath, which maximizes directly and never sees our formulas."""

import math
from functools import cache

import mpmath
import numpy as np
import pytest

import orlicz

mp = mpmath.MPContext()
mp.dps = 60
INF = math.inf


def capped(f, end):
    return lambda t: f(t) if t <= end else mp.inf


# Formula, NumPy callable as a user would write it, and the same for mpmath.
CASES = {
    "t^2/2": (lambda t: t**2 / 2, lambda t: t**2 / 2),
    "t^1.05/1.05": (lambda t: t**1.05 / 1.05, lambda t: t ** mp.mpf("1.05") / mp.mpf("1.05")),
    "t^10/10": (lambda t: t**10 / 10, lambda t: t**10 / 10),
    "t log t": (lambda t: t * np.log(t), lambda t: t * mp.log(t)),
    "t log+ t": (lambda t: t * np.log(np.maximum(t, 1)), lambda t: t * mp.log(max(t, 1))),
    "e^t - 1": (lambda t: np.exp(t) - 1, mp.expm1),
    "e^(t^2) - 1": (lambda t: np.exp(t**2) - 1, lambda t: mp.expm1(t**2)),
    "cosh t - 1": (lambda t: np.cosh(t) - 1, lambda t: 2 * mp.sinh(t / 2) ** 2),
    "t^2 log(1+t)": (lambda t: t**2 * np.log(1 + t), lambda t: t**2 * mp.log1p(t)),
    "t log(1+t)": (lambda t: t * np.log(1 + t), lambda t: t * mp.log1p(t)),
    "t^1.5 log(1+t)": (lambda t: t**1.5 * np.log(1 + t), lambda t: t**1.5 * mp.log1p(t)),
    "t^2/2 if t < 1.3 else 1.3 t - 0.845": (
        lambda t: np.where(t < 1.3, t**2 / 2, 1.3 * t - 0.845),
        lambda t: t**2 / 2 if t < mp.mpf("1.3") else mp.mpf("1.3") * t - mp.mpf("0.845"),
    ),
    "2(t^1.5 - t)": (lambda t: 2 * (t**1.5 - t), lambda t: 2 * (t**1.5 - t)),
    "2(t - sqrt(t))": (lambda t: 2 * (t - np.sqrt(t)), lambda t: 2 * (t - mp.sqrt(t))),
    "t^2/2 if t <= 3 else oo": (lambda t: np.where(t <= 3, t**2 / 2, INF), capped(lambda t: t**2 / 2, 3)),
    # The rest are outside the catalogue.
    "t^2/2 + t^4/4": (lambda t: t**2 / 2 + t**4 / 4, lambda t: t**2 / 2 + t**4 / 4),
    "e^t - 1 - t": (lambda t: np.exp(t) - 1 - t, lambda t: mp.expm1(t) - t),
    "(1+t) log(1+t) - t": (lambda t: (1 + t) * np.log(1 + t) - t, lambda t: (1 + t) * mp.log1p(t) - t),
    "sinh t - t": (lambda t: np.sinh(t) - t, lambda t: mp.sinh(t) - t),
    "t e^t": (lambda t: t * np.exp(t), lambda t: t * mp.exp(t)),
    "sqrt(1+t^2) - 1": (lambda t: np.sqrt(1 + t**2) - 1, lambda t: mp.sqrt(1 + t**2) - 1),
    "log(cosh(t))": (lambda t: np.log(np.cosh(t)), lambda t: mp.log(mp.cosh(t))),
    "t - log(1+t)": (lambda t: t - np.log(1 + t), lambda t: t - mp.log1p(t)),
    "max(0, t-0.7)^2": (lambda t: np.maximum(0, t - 0.7) ** 2, lambda t: max(0, t - mp.mpf("0.7")) ** 2),
    "max(t^2, t^3/1.7)": (lambda t: np.maximum(t**2, t**3 / 1.7), lambda t: max(t**2, t**3 / mp.mpf("1.7"))),
    "max(0.3 t, t^2)": (lambda t: np.maximum(0.3 * t, t**2), lambda t: max(mp.mpf("0.3") * t, t**2)),
    "t + t^1.5": (lambda t: t + t**1.5, lambda t: t + t**1.5),
    "t log t + t^2": (lambda t: t * np.log(t) + t**2, lambda t: t * mp.log(t) + t**2),
    "t^3/(1+t)": (lambda t: t**3 / (1 + t), lambda t: t**3 / (1 + t)),
    "t log(1+t)^2": (lambda t: t * np.log1p(t) ** 2, lambda t: t * mp.log1p(t) ** 2),
    "e^(t^1.5) - 1": (lambda t: np.exp(t**1.5) - 1, lambda t: mp.expm1(t**1.5)),
    "-log(1-t) - t if t < 1 else oo": (
        lambda t: np.where(t < 1, -np.log(1 - t) - t, INF),
        lambda t: -mp.log1p(-t) - t if t < 1 else mp.inf,
    ),
}
POINTS = [1e-6, 3e-5, 1e-3, 0.04, 0.5, 0.999, 1.000001, 1.01, 2.2, 4.3, 17.0, 300.0, 1e4, 1e6]


def supremum(f, s):
    """Maximize st − f(t) by golden sections of log t. Twenty digits of t give forty of a smooth maximum."""

    def gain(u):
        t = mp.exp(u)
        return mp.mpf(s) * t - f(t) if u < 20 or f(mp.mpf(30)) < 1e9 else -mp.inf

    high = next((u for u in (2, 8, 32, 128, 800) if gain(u) <= gain(u - 1)), None)
    if high is None:
        return mp.inf
    low, ratio = mp.mpf(-300 if gain(-24) >= gain(-23) else -24), (mp.sqrt(5) - 1) / 2
    left, right = high - ratio * (high - low), low + ratio * (high - low)
    at_left, at_right = gain(left), gain(right)
    for _ in range(110):
        if at_left >= at_right:
            high, right, at_right = right, left, at_left
            left = high - ratio * (high - low)
            at_left = gain(left)
        else:
            low, left, at_left = left, right, at_right
            right = low + ratio * (high - low)
            at_right = gain(right)
    return max(at_left, at_right, 0)


@cache
def truth(formula):
    return [float(supremum(CASES[formula][1], s)) for s in POINTS]


@pytest.mark.parametrize("formula", CASES)
def test_conjugate_of_a_formula(formula):
    np.testing.assert_allclose(
        orlicz.QuasiYoungFunction(formula).conjugate()(POINTS), truth(formula), rtol=1e-10
    )


@pytest.mark.parametrize("formula", CASES)
def test_conjugate_of_a_callable(formula):
    conjugate = orlicz.QuasiYoungFunction(CASES[formula][0]).conjugate()
    np.testing.assert_allclose(conjugate(POINTS), truth(formula), rtol=1e-8)
