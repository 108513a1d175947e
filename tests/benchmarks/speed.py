"""Speed and memory against the peers: ``python -m tests.benchmarks.speed [SECTION ...]``.

Tables go to standard output as Markdown, single runs to standard error. Run it on an idle machine.
"""

import argparse
import dataclasses
import functools
import os
import platform
import statistics
import subprocess
import sys
import tempfile
import time
import timeit
import tracemalloc
from pathlib import Path

import numpy as np

import orlicz
from tests.benchmarks import cases
from tests.benchmarks.contestants import emd, fastest_peer, measure, on_grid, on_matrix, ott_grid, sinkhorn
from tests.solvers.paper_algorithms import TRANSCRIPTIONS

ROOT = Path(__file__).parents[2]
log = functools.partial(print, file=sys.stderr, flush=True)


def table(title, columns, rows):
    print(f"\n### {title}\n\n| {' | '.join(columns)} |\n|{'---|' * len(columns)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)


def ours(prepare, case):
    timing = measure("orlicz", prepare, case)
    log(f"{case.label}, {prepare.__name__}: {timing.seconds:.3g} s, error {timing.error:.1e}")
    if not timing.reached:
        raise SystemExit(f"orlicz missed the tolerance on {case.label}")
    return timing


def seconds(value):
    return f"{value * 1e3:.3g} ms" if value < 0.9995 else f"{value:.3g} s"


def cost_of(timing):
    return f"{seconds(timing.seconds)}, {timing.peak / 2**20:.0f} MiB"


def best_of(call, repeat=5):
    return min(timeit.repeat(call, number=1, repeat=repeat))


def race(title, group):
    ratios = []

    def rows():
        for case in group:
            grid = ours(on_grid, case) if case.dim <= 2 else None
            matrix, peer = ours(on_matrix, case), fastest_peer(case, log)
            cells = [case.label, peer.name, cost_of(peer) if peer.reached else "-"]
            for timing in (grid, matrix):
                ratio = timing and peer.seconds / timing.seconds
                cells += [cost_of(timing), f"{ratio:.{0 if ratio > 10 else 2}f}×"] if timing else ["-", "-"]
            ratios.append(peer.seconds / (grid or matrix).seconds)
            yield cells

    table(
        title,
        ["case", "fastest peer", "its cost", "from `Problem`", "ratio", "from the matrix", "ratio"],
        rows(),
    )
    print(f"\nGeometric mean of the first ratios: {statistics.geometric_mean(ratios):.3g}×")


def powers():
    race("Other powers", cases.POWERS)
    timings = {p: ours(on_grid, dataclasses.replace(cases.LARGE[0], p=p)) for p in (2, 3, 1.5)}
    rows = [[str(p), cost_of(t), f"{t.seconds / timings[2].seconds:.1f}×"] for p, t in timings.items()]
    table(f"Powers at {cases.LARGE[0].label}", ["p", "cost", "time over p = 2"], rows)


def scaling():
    timings = [ours(on_grid, case) for case in cases.SCALING]
    growth = ["-", *(f"{timings[k].seconds / timings[k - 1].seconds:.1f}×" for k in (1, 2)), "-"]
    rows = [[c.label, cost_of(t), g] for c, t, g in zip(cases.SCALING, timings, growth, strict=True)]
    table("Meshes too large for a cost matrix", ["case", "cost", "time over the row above"], rows)


def hard():
    easy = functools.cache(lambda case: ours(on_grid, case).seconds)
    timings = ((case, ours(on_grid, case), easy(beside)) for case, beside in cases.HARD)
    rows = ([case.label, cost_of(t), seconds(unit), f"{t.seconds / unit:.1f}×"] for case, t, unit in timings)
    table("Off the main road", ["case", "cost", "t²/2, squared distance", "ratio"], rows)


def separable():
    def best(case, *contestants):
        timings = [measure("peer", prepare, case, limit=60) for prepare in contestants]
        return min((timing.seconds for timing in timings if timing.reached), default=np.inf)

    def rows():
        for case in cases.SEPARABLE:
            relaxed = [functools.partial(sinkhorn, factor) for factor in (1.5, 1.6, 1.8, 1.85, 1.9)]
            peers = best(case, functools.partial(sinkhorn, 1)), best(case, ott_grid), best(case, *relaxed)
            own = ours(on_grid, case)
            yield [
                case.label,
                cost_of(own),
                *(f"{seconds(peer)}, {peer / own.seconds:.1f}×" for peer in peers),
            ]

    table("Entropy on a grid", ["case", "ours", "NumPy Sinkhorn", "OTT-JAX `Grid`", "overrelaxed"], rows())


def unregularized():
    timings, peer = (
        [ours(on_grid, case) for case in cases.UNREGULARIZED],
        measure("emd", emd, cases.UNREGULARIZED[0]),
    )
    rows = [[case.label, cost_of(t), "-"] for case, t in zip(cases.UNREGULARIZED, timings, strict=True)]
    rows[0][2] = f"{cost_of(peer)}, {peer.seconds / timings[0].seconds:.0f}×"
    table("Linear programs", ["case", "ours", "`ot.emd`"], rows)


def continuous():
    easy, line = ours(on_grid, cases.SMALL[0]).seconds, cases.SMALL[0].problem()
    spike, ramp = (orlicz.Density(f, line.mu.domain, normalize=True) for f in ("x^(-1/4)", "x"))
    uniform = orlicz.Problem(*[orlicz.Density(1, line.mu.domain)] * 2, gamma=0.01)
    step = orlicz.Density("1 + (x > 1/pi)", line.mu.domain, normalize=True)

    def rows():
        for label, problem, rtol in [
            ("two bumps, γ = 1e-3", line, 1e-12),
            ("t log t, γ = 0.01", line.replace(phi="t log t", gamma=0.01), 1e-12),
            ("the same in 2-D", cases.SEPARABLE[0].problem(), 1e-10),
            ("t^3/3", line.replace(phi="t^3/3"), 1e-10),
            ("a jump", uniform.replace(mu=step), 1e-10),
            ("μ = 2x", uniform.replace(mu=ramp), 1e-10),
            ("μ ∝ x^(-1/4)", uniform.replace(mu=spike), 1e-8),
        ]:
            result = (run := functools.partial(orlicz.solve_continuous, problem, rtol))()
            took = best_of(run, 3 if result.history[-1].seconds < 3 else 1)
            yield [
                label,
                f"{rtol:g}",
                str(result.history[-1].unknowns),
                seconds(took),
                f"{took / easy:.0f}×",
                result.verdict,
            ]

    table("The continuous value", ["case", "rtol", "unknowns", "time", "over 1-D 1000", "verdict"], rows())


def steps():
    a, b, cost, reg = cases.LARGE[0].arrays()
    discrete, rows = orlicz.DiscreteProblem(a, b, cost, reg), []
    for method, transcription in TRANSCRIPTIONS.items():
        iteration = transcription(a, b, cost, reg)
        plain = best_of(functools.partial(next, iteration))
        compare = functools.partial(orlicz.compare_methods, discrete, methods=[method], max_iter=200)
        fused = np.diff(compare().solutions[method].history.time).mean()
        tracemalloc.start()
        compare(max_iter=5)
        share = tracemalloc.get_traced_memory()[1] / cost.nbytes
        tracemalloc.stop()
        rows.append([method, seconds(plain), seconds(fused), f"{plain / fused:.0f}×", f"{share:.2f}"])
    columns = ["method", "NumPy", "ours", "ratio", "our memory, in N×M matrices"]
    table("One step of the paper's algorithms on a 4000 × 4000 matrix", columns, rows)


def bounds():
    rows = []
    for case in (cases.LARGE[0], cases.LARGE[2], *cases.ENCLOSED, cases.SEPARABLE[0]):
        solve = on_grid(case)[0]
        certify = functools.partial(orlicz.certify, solve())
        times = best_of(solve), best_of(certify, 3)
        tracemalloc.start()
        certify()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        rows.append(
            [case.label, *map(seconds, times), f"{times[1] / times[0]:.1f}×", f"{peak / 2**20:.0f} MiB"]
        )
    table("Bounds", ["case", "`solve`", "`certify`", "ratio", "memory of `certify`"], rows)


def throughput():
    from orlicz.solvers.engine.layout import Layout
    from orlicz.solvers.kernels.threads import in_parallel, thread_count

    data = np.ones(2**26)
    halves = np.arange(0, len(data) + 1, len(data) // 64)
    read = best_of(lambda: in_parallel(lambda i, j: data[halves[i] : halves[j]].max(), halves))
    rows = [["reading memory", "-", f"{data.nbytes / read / 1e9:.1f}"]]
    case = dataclasses.replace(cases.LARGE[0], gamma=10.0)  # every pair carries mass
    grid, matrix = orlicz.discretize(case.problem(), case.n), orlicz.DiscreteProblem(*case.arrays())
    for label, discrete, hessian, traffic in [
        ("computed costs", grid, False, 0),
        ("computed costs, storing the Hessian", grid, True, 8),
        ("costs from a matrix", matrix, False, 8),
    ]:
        solution, layout = orlicz.solve(discrete), Layout.of(discrete)
        one_pass = functools.partial(
            layout.dual.start, *layout.inward(solution.alpha, solution.beta), hessian
        )
        rate = one_pass().totals.panels.offsets[-1] / best_of(one_pass) / 1e9
        rows.append([label, f"{rate:.2f}", f"{rate * traffic:.1f}"])
    table(f"The inner pass on {thread_count()} threads", ["pass", "10⁹ pairs a second", "GB a second"], rows)


def startup():
    def wall(*arguments, **variables):
        began = time.perf_counter()
        subprocess.run(
            [sys.executable, *arguments], check=True, capture_output=True, env=os.environ | variables
        )
        return seconds(time.perf_counter() - began)

    with tempfile.TemporaryDirectory() as scratch:
        study = ["-m", "orlicz", "study", str(ROOT / "tutorials/problems/two_bumps.toml")]
        cache = {"NUMBA_CACHE_DIR": f"{scratch}/cache"}
        rows = [
            ["`import orlicz`", wall("-c", "import orlicz")],
            ["`orlicz --help`", wall("-m", "orlicz", "--help")],
            ["`orlicz study two_bumps.toml`, first use", wall(*study, **cache)],
            ["the same, kernels cached", wall(*study, **cache)],
            ["the same with `--out`", wall(*study, "--out", f"{scratch}/out", **cache)],
        ]
    table("Whole processes", ["command", "time"], rows)


def plot():
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6, 4), layout="constrained")
    ax, sides = figure.subplots(), np.array([16, 32, 64, 128, 256, 512])
    group = [cases.Case(2, int(n), 1e-7 * (512 / n) ** 4) for n in sides]
    own = [ours(on_grid, case).seconds for case in group]
    ax.loglog(sides**2, own, "o-", color="#0072B2", label="orlicz")
    peers = [fastest_peer(case, log).seconds for case in group[:3]]
    ax.loglog(sides[:3] ** 2, peers, "s-", color="#D55E00", label="fastest of POT and RegOT")
    ax.loglog(sides[2:] ** 2, own[-1] / 2 * (sides[2:] / 512) ** 2, ":", color="grey", label="slope 1")
    ax.set(
        xlabel="cells on each side", ylabel="seconds", title="2-D, t²/2, support of a fixed width in cells"
    )
    ax.legend()
    figure.savefig(ROOT / "docs/images/scaling.png", dpi=130)


SECTIONS = {
    "small": functools.partial(race, "Small cases, t²/2", cases.SMALL),
    "large": functools.partial(race, "Large cases, t²/2", cases.LARGE),
    "clouds": functools.partial(race, "Random points, t²/2", cases.CLOUDS),
    "entropic": functools.partial(race, "Entropy", cases.ENTROPIC),
    "unfavourable": functools.partial(race, "Unfavourable cases", cases.UNFAVOURABLE),
} | {
    section.__name__: section
    for section in (
        powers,
        hard,
        separable,
        unregularized,
        continuous,
        scaling,
        steps,
        bounds,
        throughput,
        startup,
        plot,
    )
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "sections", nargs="*", metavar="SECTION", help=f"any of {', '.join(SECTIONS)}; default all"
    )
    chosen = parser.parse_args().sections or list(SECTIONS)
    if unknown := set(chosen) - set(SECTIONS):
        parser.error(f"unknown sections: {', '.join(unknown)}")
    print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for name in chosen:
        SECTIONS[name]()
