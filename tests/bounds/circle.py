"""Problems on a circle, whose value is known.

With uniform marginals on a circle of length L and a cost h of (x - y)/L, the potentials are constant. So the
value is the maximum over one number a of  a - γ L² ∫ Φ*((a - h(d))/γ) dd,  which SciPy finds without orlicz.
"""

import math
import warnings
from typing import NamedTuple

from scipy import integrate, optimize

ARC = "(1/2 - abs(mod(D, 1) - 1/2))"


class Wave(NamedTuple):
    """A cost as a formula in D and as a function on [0, 1], with the places where it is rough."""

    formula: str
    function: object
    breaks: tuple = (0.5,)


def arc(d):
    return min(d, 1 - d)


def power(p):
    return Wave(f"{ARC}^{p}", lambda d: arc(d) ** p)


def ripple(k):
    return Wave(
        f"1 - cos(2*pi*{k}*D)",
        lambda d: 1 - math.cos(math.tau * k * d),
        tuple(j / (2 * k) for j in range(1, 2 * k)),
    )


def truncated(r):
    return Wave(f"min({ARC}, {r})^2", lambda d: min(arc(d), r) ** 2, (r, 1 - r))


def step(r):
    return Wave(f"{ARC}^2 + ({ARC} > {r})/10", lambda d: arc(d) ** 2 + (arc(d) > r) / 10, (r, 0.5, 1 - r))


def wall(r):
    return Wave(
        f"{ARC}^2 if {ARC} < {r} else oo", lambda d: arc(d) ** 2 if arc(d) < r else math.inf, (r, 1 - r)
    )


def well(place, width):
    return Wave(
        f"-exp(-((mod(D, 1) - {place})/{width})^2)",
        lambda d: -math.exp(-(((d - place) / width) ** 2)),
        tuple(place + k * width for k in (-8, -2, 0, 2, 8)),
    )


COULOMB = Wave(f"1/{ARC}", lambda d: 1 / arc(d))
CHORD = Wave("1/abs(sin(pi*D))", lambda d: 1 / math.sin(math.pi * d))
LOGARITHM = Wave("-log(abs(2*sin(pi*D)))", lambda d: -math.log(2 * math.sin(math.pi * d)))
ONE_WAY = Wave("mod(D, 1)", lambda d: d)


def phi_text(p):
    """Return t^p/p, and t log t for p = 1."""
    return "t*log(t)" if p == 1 else f"t^{p}/{p}"


def circle_value(wave, p, gamma, length=1.0):
    """Return the value for `phi_text(p)`."""

    def mean(f):
        # The graded cuts let quad see a thin support beside 0.
        cuts = sorted({0, 1, *wave.breaks, *(x for k in range(1, 7) for x in (0.2**k, 1 - 0.2**k))})
        with warnings.catch_warnings(action="ignore", category=integrate.IntegrationWarning):
            return integrate.quad(
                lambda d: f(wave.function(d)), 0, 1, points=cuts[1:-1], epsabs=0, epsrel=1e-11, limit=2000
            )[0]

    least = min(wave.function(d) for d in (1e-9, *wave.breaks))
    if p == 1:
        return least - gamma * math.log(length**2 * mean(lambda c: math.exp((least - c) / gamma)))

    def moment(a, exponent):
        return length**2 * mean(lambda c: max((a - c) / gamma, 0) ** exponent)

    a, q = (
        optimize.brentq(lambda a: moment(a, 1 / (p - 1)) - 1, least - 1, least + 1e4, xtol=1e-12),
        p / (p - 1),
    )
    return a - gamma * moment(a, q) / q
