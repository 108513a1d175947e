"""Two-sided bounds on the value of the continuous problem."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from orlicz.bounds.bracket import Bounds, basis_of, crossing, no_bounds
from orlicz.bounds.enclosed.pair_boxes import Halvings
from orlicz.bounds.lower import lower_bound
from orlicz.bounds.marginal import Bound, NoBound, integrate_marginals
from orlicz.bounds.separable import product_lower, product_plan, product_upper
from orlicz.bounds.upper import upper_bound
from orlicz.errors import InputError
from orlicz.solvers.solution import Solution
from orlicz.transport.discrete import DiscreteProblem, with_positive_gamma
from orlicz.transport.discretization import discretize
from orlicz.transport.problem import Problem
from orlicz.young.regularizers import normal_part

# Limits on the work of one call. What the lower bound loses by its subcells falls as 1/parts².
_MOST_SUBCELLS = 20_000
_MOST_COMPILED_PAIRS = 6e7
_MOST_OTHER_PAIRS = 4.3e6
_MOST_PAIRS_UNCUT = 3e8
# By dimension, the subcells across a single cell for another cost. With n cells there are at least n^(1/3)
# times as many, so that the gap still shrinks from one coarse mesh to the next.
_LEAST_ACROSS = {1: 48, 2: 12, 3: 4}
_ROUNDING = 1e-9  # of γ; a smaller distance needs no excuse, even if the value is 0
_TABULATED = 4  # times longer that a pair takes if the conjugate comes from a table


def certify(solution: Solution) -> Bounds:
    r"""Bound the value of the continuous problem from both sides.

    .. math:: \int \alpha\,d\mu + \int \beta\,d\nu
        - \gamma \int \tilde\Phi^*\Big(\frac{\alpha \oplus \beta - c}{\gamma}\Big)
        \;\le\; \text{value} \;\le\; \int c\,\pi + \gamma \int \Phi(\pi)

    Here α and β are the solution's potentials, interpolated, and π is its plan, rounded to the exact
    marginals and spread over each pair of cells in proportion to μ(x) ν(y). The integrals are against the
    densities themselves, and their estimated errors widen the bracket. For γ = 0 the last term of (P*) is the
    constraint α⊕β ≤ c. The bounds hold for a solve that was cut short too. A cost that is a formula is
    enclosed by interval arithmetic, so that no well, pole or oscillation can hide in it. A callable can only
    be sampled.

    Parameters
    ----------
    solution : Solution
        A solution of a `Problem` on a mesh.

    Returns
    -------
    Bounds
        The discrete value need not lie between them.

    Examples
    --------
    >>> import orlicz
    >>> uniform = orlicz.Density("1", orlicz.Interval(0, 1))
    >>> bounds = orlicz.certify(orlicz.solve(orlicz.Problem(uniform, uniform, gamma=1.0), n=64))
    >>> 1 / 6 + 1 / 2 - 1 / 72 in bounds, bounds.gap < 1e-5
    (True, True)
    """
    if not isinstance(solution, Solution):
        raise InputError(
            f"solution must be the result of solve(problem, n=...), not {type(solution).__name__}."
        )
    if (problem := solution.problem) is None:
        raise InputError(
            "solution belongs to a DiscreteProblem made from arrays, which has no continuous value to bound. "
            "Compare its value with its dual_value, or solve a Problem."
        )
    # Overflow and ∞ - ∞ are expected on the way, and end in an infinite bound with its reason.
    with np.errstate(all="ignore"):
        discrete = with_positive_gamma(solution.discrete)
        posed = solution if discrete is solution.discrete else replace(solution, discrete=discrete)
        return _bracket(discrete.problem or problem, posed)


def _bracket(problem: Problem, solution: Solution) -> Bounds:
    discrete, cost, rtol = solution.discrete, problem.cost, _tolerance(problem, solution)
    basis, product = basis_of(cost), product_plan(solution)
    try:
        sides = integrate_marginals(problem, discrete, _parts(problem, solution, product is not None), rtol)
    except NoBound as failure:
        return no_bounds(str(failure), basis)
    halvings, reasons = Halvings(problem, discrete, sides, rtol), []
    below, above = Bound(-math.inf, 0), Bound(math.inf, 0)
    try:
        above = product_upper(solution, product, halvings) if product else upper_bound(solution, halvings)
    except (NoBound, InputError) as failure:
        reasons.append(f"No upper bound: {str(failure).rstrip('.')}.")
    upper = above.value + above.error
    try:
        if cost.formula is None and math.prod(discrete.shape) > _MOST_PAIRS_UNCUT:
            coarse = _coarsened(problem, discrete)
            halvings = Halvings(problem, coarse, integrate_marginals(problem, coarse, 1, rtol), rtol)
            reasons.append(
                "The lower bound samples the cost on all pairs of cells, so it uses a coarser mesh."
            )
        below = (product and product_lower(halvings)) or lower_bound(solution, halvings, upper)
    except (NoBound, InputError) as failure:
        reasons.append(f"No lower bound: {str(failure).rstrip('.')}.")
    lower = below.value - below.error
    if why := crossing(lower, upper):
        return no_bounds(why, basis)
    reasons += _excuses(solution, {"lower": (lower, below), "upper": (upper, above)})
    return Bounds(float(lower), float(upper), float(below.error + above.error), " ".join(reasons), basis)


def _excuses(solution: Solution, ends: dict[str, tuple[float, Bound]]) -> Iterator[str]:
    """Explain each finite end that is further from the discrete value than its two terms are large."""
    size = abs(solution.transport_cost) + abs(solution.value - solution.transport_cost)
    for name, (end, bound) in ends.items():
        if size + _ROUNDING * solution.discrete.gamma < (distance := abs(end - solution.value)) < math.inf:
            cause = "the mesh does not resolve the plan or the marginals"
            cause = "the mesh does not resolve the cost" if bound.loss > distance / 2 else cause
            cause = "the allowance for errors is large" if bound.error > distance / 2 else cause
            cause = cause if solution.converged else "the solve did not converge"
            yield f"The {name} bound is far from the discrete value: {cause}."


def _tolerance(problem: Problem, solution: Solution) -> float:
    """Choose a relative accuracy for the integrals that adds only a few per cent to a gap of h²/4."""
    discrete = solution.discrete
    assert discrete.meshes is not None
    share = min(mesh.size ** (-2 / mesh.dim) for mesh in discrete.meshes)
    size = (np.abs(solution.alpha) @ discrete.mu + np.abs(solution.beta) @ discrete.nu) / discrete.mass
    # An error in a mass counts with the potential there, which is large if the domains lie far apart.
    if (factor := problem.cost.factor(2)) is not None and size > 0:
        extent = max(np.ptp(mesh.domain.bounds, axis=1).max() for mesh in discrete.meshes)
        share *= min(0.02 * factor * extent**2 / size, 0.2)
    else:
        share *= 0.01
    return float(np.clip(share, 1e-11, 1e-4 if max(problem.cost.dims) > 1 else 1e-8))


def _parts(problem: Problem, solution: Solution, product: bool) -> int:
    """Choose the number of parts along each axis of a cell, as many as help and the limits on work allow."""
    sides = list(zip(solution.discrete.shape, problem.cost.dims, strict=True))
    dim, squared = max(problem.cost.dims), problem.cost.factor(2) is not None
    if product:
        load, most, squared = 0.0, 2, True
    elif squared:
        load = solution.support_size / _MOST_COMPILED_PAIRS * (1 if normal_part(problem.phi) else _TABULATED)
        most = 8 if dim == 1 else 2
    else:
        pairs = math.prod(solution.discrete.shape) if problem.cost.formula is None else solution.support_size
        load = pairs / _MOST_OTHER_PAIRS
        resolving = (math.ceil(_LEAST_ACROSS.get(d, 2) / size ** (2 / 3 / d)) for size, d in sides)
        most = max(4 if dim == 1 else 2, *resolving)
    for parts in range(most if dim <= 4 else 1, 1, -1):
        # The first cut gains the most, so it may cost more.
        allowed = 4 if parts == 2 and squared else 1
        subcells = max(size * parts**d for size, d in sides)
        if subcells <= _MOST_SUBCELLS * allowed**2 and load * parts ** sum(problem.cost.dims) <= allowed:
            return parts
    return 1


def _coarsened(problem: Problem, discrete: DiscreteProblem) -> DiscreteProblem:
    assert discrete.meshes is not None
    share = (_MOST_PAIRS_UNCUT / math.prod(discrete.shape)) ** (1 / sum(problem.cost.dims))
    first, second = (max(1, int(mesh.n * share)) for mesh in discrete.meshes)
    return discretize(problem, (first, second))
