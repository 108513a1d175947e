"""Seeded problems between intervals."""

import numpy as np

import orlicz

# The first few of each are quick to solve.
DENSITIES = [
    "1 + {a}*{u}",
    "1.2 + sin(5*{a}*{u} + {b})",
    "0.2 + exp(-({u} - {b})^2/{a}*20)",
    "1 + 2*{a}*({u} > {b})",
    "0.3 + |{u} - {b}|",
    "{u}",
    "{u}^(-{a}/4)",
    "({u} - {b})^2",
    "exp(-({u} - {b})^2*20)",
    "({u} < {b}/2) + ({u} > {b})",
    "sqrt({u}*(1 - {u}))",
]
COSTS = [
    "sqeuclidean",
    "sqeuclidean",
    "|x - y|",
    "cosh(x - y)",
    "-x*y^2",
    "|x - y|^1.5",
    "sin(3*x - 4*y)",
    "(x - y)^2 + (y > x)/20",
]
PHIS = [
    "t^2/2",
    "t log t",
    "t^1.5",
    "(t - 1)^2",
    "t log t - t + 1",
    "t^3/3",
    "cosh(t) - 1",
    "t^2 log(1 + t)",
    "t^1.2",
    "t^2 - log(t)",
]


def random_line_problem(seed, quick=False):
    rng = np.random.default_rng(seed)

    def pick(choices, few):
        return choices[rng.integers(few if quick else len(choices))]

    def density():
        start, length = rng.choice([0, 0, -0.5, 0.25]), rng.choice([1, 1, 0.5, 2])
        a, b = rng.uniform(0.2, 0.8, 2).round(3)
        formula = pick(DENSITIES, 5).format(a=a, b=b, u=f"((x - ({start}))/{length})")
        return orlicz.Density(formula, orlicz.Interval(start, start + length), normalize=True)

    mu, nu, gamma = density(), density(), 10 ** rng.uniform(-0.7 if quick else -2.3, 0.3)
    return orlicz.Problem(
        mu, nu, pick(COSTS, 2), pick(PHIS, 5), gamma, rng.choice(["lebesgue", "product"]).item()
    )
