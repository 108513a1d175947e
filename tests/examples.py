"""Problems that several test files share."""

import functools

import orlicz

UNIT = orlicz.Interval(0, 1)
SQUARE = orlicz.Box([(0, 1), (0, 1)])
L_SHAPE = orlicz.Polygon([(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)])
TIGHT = "t^2 if t <= 1/10 else oo"  # a capacity under which no plan of these tests stays
TWO_BUMPS_VALUE = 0.078130168

exact = functools.cache(orlicz.exact_problem)


@functools.cache
def density(formula, domain=UNIT):
    return orlicz.Density(formula, domain, normalize=True)


def two_bumps(**changes):
    mu = density("0.05 + exp(-(x-0.25)^2/(2*0.07^2)) + 0.6*exp(-(x-0.6)^2/(2*0.1^2))")
    nu = density("0.05 + 0.5*exp(-(x-0.4)^2/(2*0.05^2)) + exp(-(x-0.8)^2/(2*0.08^2))")
    return orlicz.Problem(mu, nu, **{"gamma": 1e-3, **changes})


# Its value is 1/6 + γ/2 - 1/(72γ).
UNIFORM_FILE = """\
gamma = 1
mu = { density = "1", domain = [0, 1] }
nu = { density = "1", domain = [0, 1] }
[study]
"""
