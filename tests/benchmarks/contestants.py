"""Ourselves and the peers, each timed in a process of its own.

A contestant prepares a case and returns the call to time, and a function from its result to the plan's
marginal error. Peers get their cost matrix for free, in the memory order that they prefer.
"""

import dataclasses
import functools
import itertools
import multiprocessing
import re
import resource
import sys
import time
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import orlicz
from tests.benchmarks.cases import TOL


@dataclass(frozen=True)
class Timing:
    name: str
    seconds: float = np.inf
    error: float = np.inf
    peak: float = np.nan  # bytes, of the whole process

    @property
    def reached(self):
        return self.error <= TOL


def _error(a, b, plan):
    return (np.abs(plan.sum(1) - a).sum() + np.abs(plan.sum(0) - b).sum()) / a.sum()


def _our_error(solution):
    a, b = np.array(solution.discrete.mu), np.array(solution.discrete.nu)
    if solution.discrete.meshes and solution.discrete.meshes[0].dim == 2 and solution.product_form:
        gamma, (v, w) = solution.discrete.gamma, solution.discrete.volumes
        scalings = v * np.exp(solution.alpha / gamma - 1), w * np.exp(solution.beta / gamma)
        return _grid_error(*_on_axes(solution.discrete), *scalings)
    for rows, block in solution.plan_blocks():
        a[rows] -= block.sum(axis=1)
        b -= block.sum(axis=0)
    return (np.abs(a).sum() + np.abs(b).sum()) / solution.discrete.mass


def _on_axes(discrete):
    """Return the masses on the square, and the Gibbs kernel along one axis."""
    n = discrete.meshes[0].n
    x = (np.arange(n) + 0.5) / n
    return (
        discrete.mu.reshape(n, n),
        discrete.nu.reshape(n, n),
        np.exp(-((x[:, None] - x) ** 2) / discrete.gamma),
    )


def _grid_error(a, b, kernel, u, v):
    u, v = np.reshape(u, a.shape), np.reshape(v, a.shape)
    return np.abs(u * (kernel @ v @ kernel) - a).sum() + np.abs(v * (kernel @ u @ kernel) - b).sum()


def on_grid(case):
    problem = case.problem()
    return lambda: orlicz.solve(problem, case.n, tol=TOL), _our_error


def on_matrix(case):
    arrays, phi = case.arrays(), case.phi
    return lambda: orlicz.solve(orlicz.DiscreteProblem(*arrays, phi), tol=TOL), _our_error


def regot(solver, tol, case):
    import regot

    a, b, cost, reg = case.arrays()
    call = functools.partial(
        getattr(regot, solver), np.asfortranarray(cost), a, b, reg, tol=tol, max_iter=100_000
    )
    return call, lambda result: _error(a, b, result.plan)


def pot(solver, tol, case):
    import ot

    a, b, cost, reg = case.arrays()
    function = ot.smooth.smooth_ot_dual if solver == "smooth_ot_dual" else getattr(ot.bregman, solver)
    return lambda: function(a, b, cost, reg, stopThr=tol, numItermax=100_000), lambda plan: _error(a, b, plan)


def cvxpy(solver, tol, case):
    import cvxpy as cp

    a, b, cost, reg = case.arrays()
    n, m = cost.shape

    def solve():
        density = cp.Variable((n, m), nonneg=True)  # of order 1, which the solver needs
        penalty = reg * (n * m) ** (1 - case.p) * cp.sum(cp.power(density, case.p)) / case.p
        marginals = [cp.sum(density, axis=1) == a * n * m, cp.sum(density, axis=0) == b * n * m]
        cp.Problem(cp.Minimize(cp.sum(cp.multiply(cost, density)) + penalty), marginals).solve(
            solver, tol_feas=tol
        )
        return density.value / (n * m)

    return solve, lambda plan: _error(a, b, plan)


def sinkhorn(relaxation, case):
    """Sinkhorn's method with one matrix product for each axis. Overrelaxation begins after 20 steps."""
    discrete = orlicz.discretize(case.problem(), case.n)

    def solve():
        a, b, kernel = _on_axes(discrete)
        u = v = np.ones_like(a)
        for step in itertools.count():
            plain, sums = relaxation == 1 or step < 20, kernel @ v @ kernel
            if step % 10 == 9 and np.abs(u * sums - a).sum() <= TOL / 2:
                return u, v
            u = a / sums if plain else u * (a / (u * sums)) ** relaxation
            sums = kernel @ u @ kernel
            v = b / sums if plain else v * (b / (v * sums)) ** relaxation

    return solve, lambda scalings: _grid_error(*_on_axes(discrete), *scalings)


def ott_grid(case):
    import jax

    jax.config.update("jax_enable_x64", True)
    from ott.geometry.grid import Grid
    from ott.solvers import linear

    discrete, x = (
        orlicz.discretize(case.problem(), case.n),
        jax.numpy.asarray((np.arange(case.n) + 0.5) / case.n),
    )
    masses = jax.numpy.asarray(discrete.mu), jax.numpy.asarray(discrete.nu)

    @jax.jit
    def compiled(a, b):
        grid = Grid(x=[x, x], epsilon=case.gamma)
        return linear.solve(grid, a, b, threshold=TOL, lse_mode=False, max_iterations=100_000).scalings

    def solve():
        return jax.block_until_ready(compiled(*masses))

    solve()
    return solve, lambda scalings: _grid_error(*_on_axes(discrete), *map(np.asarray, scalings))


def emd(case):
    import ot

    a, b, cost, _ = case.arrays()
    return lambda: ot.emd(a, b, cost, numItermax=10**9), lambda plan: _error(a, b, plan)


PEERS = {
    2: [(regot, "qrot_grssn"), (regot, "qrot_bcd"), (regot, "qrot_lbfgs_semi_dual"), (pot, "smooth_ot_dual")],
    1: [(pot, "sinkhorn_knopp"), (regot, "sinkhorn_splr"), (regot, "sinkhorn_ssns"), (regot, "sinkhorn_bcd")],
}


def _peak_memory():
    if sys.platform != "linux":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    # On Linux, getrusage would report the parent's peak if that is larger.
    return 1024 * int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1])


def _child(prepare, case, pipe):
    warnings.simplefilter("ignore")
    if prepare in (on_grid, on_matrix):
        prepare(dataclasses.replace(case, n=40))[0]()  # loads the kernels
    call, error_of = prepare(case)
    times = []
    while len(times) < 7 and sum(times) < 3:
        pipe.send(None)
        result, began = None, time.perf_counter()
        result = call()
        times.append(time.perf_counter() - began)
    peak = _peak_memory()
    pipe.send("timed")
    pipe.send((min(times), float(error_of(result)), peak))


def measure(name, prepare, case, limit=600):
    """Return the best of up to seven runs. A run is abandoned after `limit` seconds."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_child, args=(prepare, case, theirs))
    process.start()
    theirs.close()
    try:
        message = "setting up"
        while not isinstance(message, tuple):
            if not ours.poll(limit if message is None else None):
                return Timing(name)
            message = ours.recv()
        return Timing(name, *message)
    except EOFError:
        return Timing(name)
    finally:
        process.kill()
        process.join()


def fastest_peer(case, log):
    """Run every peer at the loosest setting that reaches the tolerance, for as long as it can still win."""
    best = Timing("none")
    for library, solver in PEERS.get(case.p, [(cvxpy, "CLARABEL")]):
        # The peers stop on an L² norm, which RegOT's quadratic solvers multiply by `reg`.
        scale = case.reg if solver.startswith("qrot") else 1
        for tol in scale * np.array([1e-8, 1e-9, 3e-10, 1e-10, 1e-11]):
            prepare = functools.partial(library, solver, tol)
            timing = measure(
                f"{library.__name__} `{solver}`", prepare, case, min(1.1 * best.seconds + 0.1, 300)
            )
            log(f"  {timing.name}, setting {tol:g}: {timing.seconds:.3g} s, error {timing.error:.1e}")
            if timing.reached and timing.seconds < best.seconds:
                best = timing
            if timing.reached or timing.seconds > best.seconds or timing.error > 1e-5:
                break
    return best
