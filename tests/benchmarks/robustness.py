"""`auto` on seeded random problems: ``python -m tests.benchmarks.robustness [COUNT [FIRST_SEED]]``.

The run fails if fewer than 99.5% converge, or if a converged solution does not survive a recomputation.
"""

import collections
import statistics
import sys
import warnings

import orlicz
from tests.solvers.random_problems import REGULARIZERS, disagreement, random_problem


def main(count=1000, first=0):
    warnings.simplefilter("ignore", orlicz.ConvergenceWarning)
    results, wrong = collections.defaultdict(list), 0
    for seed in range(first, first + count):
        name, problem = random_problem(seed)
        solution = orlicz.solve(problem)
        fault = disagreement(solution, REGULARIZERS[name]) if solution.converged else solution.reason
        if fault:
            print(f"seed {seed}, {name}, {problem.shape}: {fault}", file=sys.stderr, flush=True)
        wrong += solution.converged and fault is not None
        results[name].append((solution.converged, solution.seconds))
    print("| Φ | problems | converged | median time | longest |\n|---|---|---|---|---|")
    converged = 0
    for name, runs in results.items():
        successes, times = zip(*runs, strict=True)
        converged += sum(successes)
        median = statistics.median(times)
        print(f"| {name} | {len(runs)} | {sum(successes)} | {median:.2g} s | {max(times):.2g} s |")
    print(f"\n{converged} of {count} converged; {wrong} of these failed the recomputation.")
    return int(wrong > 0 or converged < 0.995 * count)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
