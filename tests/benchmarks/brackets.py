"""Brackets and limits of seeded research problems: ``python -m tests.benchmarks.brackets [COUNT [FIRST]]``.

The run fails on a false bracket, a false limit or an exception, or if over 1% of the studies are not
consistent.

The truth is a closed form on the circle or the torus. Elsewhere each problem comes twice: as it is, and
moved, scaled, with its sides swapped and with f(x) + g(y) added. The brackets of the two must then meet.
"""

import math
import random
import sys
import time
import warnings
from collections import Counter
from typing import NamedTuple

import orlicz
from tests.bounds import circle


class Case(NamedTuple):
    """A problem with its meshes. `value` is its value, or what it has more than its `twin`."""

    problem: orlicz.Problem
    sizes: list
    value: float
    twin: orlicz.Problem | None = None


def uniform(domain):
    return orlicz.Density(1, domain, normalize=True)


def pick_wave(rng):
    r = round(rng.uniform(0.15, 0.4), 3)
    powers = [circle.power(p) for p in (0.3, 0.5, 0.8, 1, 1.5, 2, 3)]
    rough = [circle.truncated(r), circle.step(r), circle.wall(r), circle.well(r, rng.choice([0.03, 0.01]))]
    poles = [circle.COULOMB, circle.CHORD, circle.LOGARITHM]
    return rng.choice([*powers, *rough, *poles, circle.ONE_WAY, circle.ripple(1), circle.ripple(3)])


def on_circle(rng):
    wave, p, gamma = pick_wave(rng), rng.choice([1, 1, 1.5, 2, 2, 3]), rng.choice([0.03, 0.1, 0.5])
    a, length = rng.choice([0, 0, -3, 1e3, 1e5]), rng.choice([1, 1, 0.5, 4])
    b = a + length * rng.choice([0, 0.5, round(rng.random(), 4)])
    cost = wave.formula.replace("D", f"(({rng.choice(['x - y', 'y - x'])})/{length})")
    value = circle.circle_value(wave, p, gamma, length)
    if rng.random() < 0.3:
        cost, value = f"({cost}) + ((x - {a})/{length})^2 + abs(y - {b})", value + 1 / 3 + length / 2
    sides = (uniform(orlicz.Interval(end, end + length)) for end in (a, b))
    n, m = rng.choice([(32, 32), (25, 25), (24, 37)])
    sizes = [(n * k, m * k) for k in (1, 2, 4, 8)]
    return Case(orlicz.Problem(*sides, cost, circle.phi_text(p), gamma), sizes, value)


def on_torus(rng):
    """For t log t the values of the two axes add up."""
    waves = [
        rng.choice([circle.power(1), circle.power(2), circle.ripple(1), circle.truncated(0.3)]) for _ in "12"
    ]
    cost = " + ".join(wave.formula.replace("D", f"(x{k} - y{k})") for k, wave in enumerate(waves, 1))
    shift, gamma = rng.choice([0, 0.123]), rng.choice([0.1, 0.5])
    sides = (uniform(orlicz.Box([(s, s + 1), (0, 1)])) for s in (0, shift))
    value = sum(circle.circle_value(wave, 1, gamma) for wave in waves)
    return Case(orlicz.Problem(*sides, cost, "t*log(t)", gamma), [4, 8, 16], value)


ON_LINE = [
    *("1/abs(X - Y)", "-log(abs(X - Y))", "abs(X - Y)^0.5", "abs(X - Y)^0.25", "min(abs(X - Y), 0.3)"),
    *("X*log(X/Y) - X + Y", "X/Y - log(X/Y) - 1 if X > 0 else oo", "-X*Y", "1 - cos(X - Y)"),
    *(
        "max(X - Y, 0)",
        "(X - Y)^2 if Y >= X - 0.4 else oo",
        "sqrt(0.01 + (X - Y)^2)",
        "exp(-abs(X - Y))/abs(X - Y)",
    ),
]
DENSITIES = ["1", "1 + X", "exp(-8*(X - 0.6)^2)", "0.3 + (X < 0.57)", "abs(sin(5*X))", "sqrt(abs(X - 0.5))"]
IN_PLANE = [
    *("1/sqrt((X1 - Y1)^2 + (X2 - Y2)^2)", "sqrt((X1 - Y1)^2 + (X2 - Y2)^2)", "-X1*Y1 - X2*Y2"),
    *("abs(X1 - Y1) + abs(X2 - Y2)", "min((X1 - Y1)^2 + (X2 - Y2)^2, 0.2)"),
    "acos(sin(X1)*sin(Y1) + cos(X1)*cos(Y1)*cos(X2 - Y2))^2",
]


def on_line(rng):
    """With the product reference, the value does not change with the scale."""
    cost, densities, shift = rng.choice(ON_LINE), rng.choices(DENSITIES, k=2), rng.choice([0, 0.1, 0.137])
    phi = rng.choice(["t^2/2", "t*log(t)", "t^1.5/1.5", "t*log(1+t)"])
    gamma, reference = rng.choice([0.02, 0.1, 1]), rng.choice(["lebesgue", "product"])

    def problem(origin, scale, swapped):
        x, y = (f"(({name} - {origin})/{scale})" for name in "xy")
        sides = [
            orlicz.Density(
                f.replace("X", x),
                orlicz.Interval(origin + scale * a, origin + scale * (a + 1)),
                normalize=True,
            )
            for f, a in zip(densities, (0.1, 0.1 + shift), strict=True)
        ]
        first, second = (y, x) if swapped else (x, y)
        text = f"({cost.replace('X', first).replace('Y', second)}){' + 1 + sin(3*x) - y' * swapped}"
        return orlicz.Problem(*sides[:: -1 if swapped else 1], text, phi, gamma, reference)

    moved = problem(rng.choice([0, 7, -1e3]), rng.choice([1, 0.25, 2]) if reference == "product" else 1, True)
    added = 1 + mean(moved.mu, lambda x: math.sin(3 * x)) - mean(moved.nu, lambda y: y)
    return Case(moved, [20, 40, 80, 160], added, problem(0, 1, False))


def mean(density, f):
    from scipy.integrate import quad

    a, b = density.domain.bounds[0]
    rough = [a + (b - a) * (x - start) for start in (0.1, 0.2, 0.237) for x in (0.5, 0.57, math.pi / 5)]
    return quad(lambda x: f(x) * density(x), a, b, points=rough, epsabs=1e-11, epsrel=1e-13, limit=500)[0]


def in_plane(rng):
    cost, phi = rng.choice(IN_PLANE), rng.choice(["t^2/2", "t*log(t)"])
    shapes = [
        lambda o: orlicz.Box([(o, o + 1), (0, 0.8)]),
        lambda o: orlicz.Disc((o + 0.5, 0.5), 0.5),
        lambda o: orlicz.Polygon([(o, 0), (o + 1, 0.2), (o + 0.4, 1)]),
    ]
    chosen = rng.choices(shapes, k=2)

    def problem(origin, names):
        text = cost
        for old, new in zip("XY", names, strict=True):
            text = text.replace(f"{old}1", f"({new}1 - {origin})").replace(f"{old}2", f"{new}2")
        sides = [orlicz.Density("1 + y", shape(origin), normalize=True) for shape in chosen]
        return orlicz.Problem(*sides[:: 1 if names == "xy" else -1], text, phi, 0.1)

    return Case(problem(rng.choice([0, 50]), "yx"), [3, 6, 12], 0.0, problem(0, "xy"))


def make_case(seed):
    rng = random.Random(seed)
    return rng.choices([on_circle, on_line, on_torus, in_plane], [9, 7, 1, 2])[0](rng)


def judge(case):
    """Return "sound", or what is wrong."""
    study, low, high = orlicz.refine(case.problem, case.sizes), case.value, case.value
    if case.twin is not None:
        other = orlicz.certify(orlicz.solve(case.twin, case.sizes[-1] + 1))
        low, high = low + other.lower, high + other.upper
    low, high = low - 1e-10 * abs(low), high + 1e-10 * abs(high)  # the accuracy of the truth
    if any(level.bounds.lower > high or level.bounds.upper < low for level in study.levels):
        return "false bracket"
    if not study.consistent:
        return f"no finite bracket or not consistent: {study.reason}"
    return "sound" if low - study.limit_error <= study.limit <= high + study.limit_error else "false limit"


def main(count=200, first=0):
    tally = Counter()
    warnings.simplefilter("ignore", orlicz.ConvergenceWarning)
    for seed in range(first, first + count):
        case, began = make_case(seed), time.perf_counter()
        try:
            outcome = judge(case)
        except Exception as error:
            outcome = f"exception: {error!r}"
        tally[outcome.split(":")[0]] += 1
        print(
            f"{seed:4} {time.perf_counter() - began:5.1f} s  {case.problem.cost.label[:90]}  {outcome}",
            flush=True,
        )
    print(dict(tally))
    undecided = tally["no finite bracket or not consistent"]
    return int(tally["sound"] + undecided < count or undecided > count / 100)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
