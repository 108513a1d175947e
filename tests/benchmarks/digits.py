"""Are the narrow brackets sound? ``python -m tests.benchmarks.digits [COUNT [FIRST]]``.

Each seeded problem is bracketed by Galerkin's method alone. Every such bracket must meet that of `certify`,
and all others of the same problem, which come from other meshes and so from other quadrature nodes.
"""

import sys
import time

import numpy as np

import orlicz
from orlicz.galerkin.high_order import high_order_rounds
from orlicz.galerkin.rounds import Goal, Stopped
from tests.galerkin.random_lines import random_line_problem

RTOL, SECONDS = 1e-10, 10


def examined(seed):
    """Return whether the brackets agree, the last relative gap, and the time."""
    problem = random_line_problem(seed)
    solution, began = orlicz.solve(problem, n=200), time.perf_counter()
    goal, brackets, gap = Goal(RTOL, deadline=began + SECONDS), [], np.inf
    try:
        with np.errstate(all="ignore"):
            for attempt in high_order_rounds(solution, goal):
                brackets.append(attempt.bounds)
                if (gap := min(gap, attempt.bounds.gap / abs(attempt.value))) <= RTOL:
                    break
    except Stopped as stop:
        facts = problem.mu.label, problem.nu.label, problem.cost.label, problem.phi.label, problem.reference
        print(
            f"{seed}: {gap:.0e} after {len(brackets)}, γ = {problem.gamma:.1g},",
            *facts,
            str(stop)[:20],
            flush=True,
        )
    seconds = time.perf_counter() - began
    brackets.append(orlicz.certify(solution))
    if not (sound := max(b.lower for b in brackets) <= min(b.upper for b in brackets)):
        print(f"{seed}: UNSOUND", [(b.lower, b.upper) for b in brackets], flush=True)
    return sound, gap, seconds


if __name__ == "__main__":
    count, first = (*map(int, sys.argv[1:]), *(100, 0)[len(sys.argv) - 1 :])
    sound, gaps, seconds = np.array([examined(seed) for seed in range(first, first + count)]).T
    print(
        f"{sound.sum():.0f} of {count} sound; {(gaps <= RTOL).sum()} reach {RTOL:g} in {SECONDS} s", end="; "
    )
    print(f"{(gaps <= 1e-6).sum()} reach 1e-6; median {np.median(seconds):.2g} s")
    sys.exit(not sound.all())
