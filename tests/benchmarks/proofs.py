"""How long do proofs take, and are they sound on problems that nobody chose?

``python -m tests.benchmarks.proofs`` times the manual's cases, each in a process of its own.
``python -m tests.benchmarks.proofs COUNT FIRST`` compares seeded proofs with `solve_continuous`.
"""

import multiprocessing
import resource
import sys
import time
import timeit
import warnings

import numpy as np

import orlicz
from tests.examples import UNIT, density, two_bumps
from tests.galerkin.random_lines import random_line_problem


def ramp(mu="1 + x", **changes):
    return orlicz.Problem(density(mu), density("1"), **{"gamma": 0.01} | changes)


def pixels():
    rng = np.random.default_rng(0)
    sides = (orlicz.Density.from_array(rng.uniform(0.2, 2, n), UNIT, normalize=True) for n in (100, 64))
    return orlicz.Problem(*sides, gamma=0.01)


CASES = {
    "`two_bumps.toml`": (two_bumps, 10),
    "the same with $t \\log t$, γ = 0.01": (lambda: two_bumps(phi="t log t", gamma=0.01), 12),
    "as stated": (ramp, 10),
    "$t^{3/2}$": (lambda: ramp(phi="t^1.5"), 7),
    "$t^3/3$": (lambda: ramp(phi="t^3/3"), 7),
    "the cost $\\lvert x - y\\rvert$": (lambda: ramp(cost="|x - y|"), 7),
    "μ jumps at $1/\\pi$": (lambda: ramp("1 + 2*(x < 1/pi)"), 7),
    "100 and 64 random pixels": (pixels, 7),
    "$\\cosh t - 1$": (lambda: ramp(phi="cosh(t) - 1"), 5),
    "$t^2 \\log(1 + t)$": (lambda: ramp(phi="t^2 log(1 + t)"), 5),
    "$\\mu = 2x$": (lambda: ramp("x"), 5),
    "$\\mu \\propto x^{-1/4}$": (lambda: ramp("x^(-1/4)"), 5),
    "the arcsine law, product reference": (lambda: ramp("1/sqrt(x*(1 - x))", reference="product"), 5),
}


def timed(name):
    make, digits = CASES[name]
    problem = make()
    orlicz.solve(problem, 64)  # loads the kernels
    began = time.perf_counter()
    converged = orlicz.prove(problem, 10.0**-digits).converged
    return converged, time.perf_counter() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def table():
    easy = min(timeit.repeat(lambda: orlicz.solve_continuous(two_bumps(), 1e-12), number=1, repeat=4))
    print(f"solve_continuous takes {easy:.2f} s for twelve digits of two_bumps.")
    for name, (_, digits) in CASES.items():
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            converged, seconds, mebibytes = pool.apply(timed, [name])
        figures = f"{seconds:.1f} s", f"{seconds / easy:.0f}", f"{mebibytes:.0f} MiB"
        print("", name, digits if converged else "missed", *figures, "", sep=" | ", flush=True)


def seeded(count, first):
    warnings.simplefilter("ignore", orlicz.ConvergenceWarning)
    sound = converged = 0
    for seed in range(first, first + count):
        problem = random_line_problem(seed)
        try:
            bounds = orlicz.solve_continuous(problem, 1e-8, 3).bounds
        except orlicz.InfeasibleError:
            bounds = orlicz.Bounds(np.inf, np.inf, 0.0)
        proof = orlicz.prove(problem, 1e-5, 40)
        meet = max(proof.bounds.lower, bounds.lower) <= min(proof.bounds.upper, bounds.upper)
        sound, converged = sound + meet, converged + proof.converged
        if not (meet and proof.converged):
            facts = (
                problem.mu.label,
                problem.nu.label,
                problem.cost.label,
                problem.phi.label,
                problem.reference,
            )
            print(
                seed,
                "" if meet else "DISJOINT",
                *facts,
                f"{problem.gamma:.1g}",
                proof.verdict,
                sep=" | ",
                flush=True,
            )
    print(f"{sound} of {count} meet the bracket of solve_continuous; {converged} reach five digits in 40 s")
    return sound == count


if __name__ == "__main__":
    sys.exit(not seeded(*map(int, sys.argv[1:])) if sys.argv[1:] else table())
