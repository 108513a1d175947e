"""Floats of all sizes, and certificates that are made without the package's search."""

import json
from fractions import Fraction
from itertools import pairwise

import numpy as np
from flint import arb
from numpy.polynomial import polynomial

from orlicz.checker.arithmetic import LARGEST, Range
from orlicz.checker.certificate import read_certificate
from orlicz.checker.stated_problem import StatedProblem
from orlicz.checker.theorem import check

QUADRATIC = {"kind": "power", "p": "2", "a": "1/2", "b": "0", "c": "0"}
ENTROPY = {"kind": "entropy", "a": "1", "b": "0", "c": "0"}
_SPECIAL = [
    0.0,
    5e-324,
    2.2250738585072014e-308,
    1.0,
    1 + 2**-52,
    1 - 2**-53,
    1 / np.e,
    709.78,
    745.2,
    LARGEST,
]


def floats(rng, count):
    """Return floats from the whole range, floats near 1, and those at which something happens."""
    kinds = [
        2.0 ** rng.uniform(-1074, 1023.9, count),
        2.0 ** rng.uniform(-8, 8, count),
        rng.choice(_SPECIAL, count),
    ]
    return np.choose(rng.integers(3, size=count), kinds) * rng.choice([-1, 1], count)


def ranges(rng, count):
    """Return ranges that are points, narrow, wide or unbounded, and three floats in each."""
    a, b = floats(rng, count), floats(rng, count)
    b = np.choose(rng.integers(3, size=count), [a, a * (1 - 10 ** rng.uniform(-15, 0, count)), b])
    lo, hi, share = np.minimum(a, b), np.maximum(a, b), rng.random(count)
    points = [lo, hi, np.clip(share * lo + (1 - share) * hi, lo, hi)]
    unbounded = rng.random((2, count)) < 0.05
    return Range(np.where(unbounded[0], -np.inf, lo), np.where(unbounded[1], np.inf, hi)), points


def holds(found, truth):
    """Tell whether a range holds one of Arb's balls. Those are so narrow that no miss can pass as a tie."""
    lo, hi = float(found.lo), float(found.hi)
    return lo <= hi and lo < np.inf and hi > -np.inf and not (truth < arb(lo) or truth > arb(hi))


def density(formula="1", edges=("0", "1"), heights=("1",)):
    return {"formula": formula, "edges": list(edges), "heights": list(heights)}


def potential(f, edges=4, set_aside=(), tolerance=1e-4, degree=4):
    """Interpolate a function on cells: so many equal ones in [0, 1], or those between the given edges."""
    edges = (
        [Fraction(k, edges) for k in range(edges + 1)] if isinstance(edges, int) else [*map(Fraction, edges)]
    )
    u = np.cos(np.pi * (np.arange(degree + 1) + 0.5) / (degree + 1))
    rows = [
        polynomial.polyfit(u, f(float(a + b) / 2 + float(b - a) / 2 * u) + 0 * u, degree)
        for a, b in pairwise(edges)
    ]
    return {
        "edges": [str(edge) for edge in edges],
        "coefficients": np.array(rows).tolist(),
        "set_aside": list(set_aside),
        "tolerances": [tolerance] * len(rows),
    }


def certificate(alpha, beta, tolerance=1e-8, most_boxes=20_000, **changes):
    problem = {"mu": density(), "nu": density(), "normalize": True, "cost": "(x - y)^2", "phi": QUADRATIC}
    problem |= {"gamma": "1", "reference": "lebesgue"} | changes
    head = {"format": "orlicz-certificate", "format_version": 1, "problem": problem}
    return head | {"alpha": alpha, "beta": beta, "tolerance": tolerance, "most_boxes": most_boxes}


def e1(**changes):
    """Return a certificate with the optimal potentials of E1, whose value is 47/72."""
    return certificate(
        potential(lambda x: 1 + (x - 0.5) ** 2), potential(lambda y: (y - 0.5) ** 2), **changes
    )


def checked(content):
    return check(read_certificate(json.dumps(content)))


def stated(content):
    return StatedProblem(read_certificate(json.dumps(content)))


def values_of(entry, x):
    """Evaluate the potential of a certificate."""
    edges = np.array([float(Fraction(edge)) for edge in entry["edges"]])
    cell = np.clip(np.searchsorted(edges, x) - 1, 0, len(edges) - 2)
    u = (2 * x - edges[cell] - edges[cell + 1]) / np.diff(edges)[cell]
    return polynomial.polyval(u, np.moveaxis(np.array(entry["coefficients"])[cell], -1, 0), tensor=False)
