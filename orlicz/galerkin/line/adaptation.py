"""Galerkin's method on meshes that are refined where the gap is, or on a given one."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from orlicz.bounds.bracket import Bounds, basis_of
from orlicz.bounds.potentials import potential_functions
from orlicz.galerkin.line.exact_plan import Excess, excess_of
from orlicz.galerkin.line.line_problem import LineProblem, with_points
from orlicz.galerkin.line.marking import refined, stuck
from orlicz.galerkin.line.maximization import Ascent, with_coefficients
from orlicz.galerkin.line.objective import Accuracy, Cells, Predual
from orlicz.galerkin.polynomials import CellPolynomials, composite_rule, subdivision
from orlicz.galerkin.rounds import Attempt, Goal, Stopped
from orlicz.geometry.grid import cell_of
from orlicz.numerics.arrays import Array
from orlicz.numerics.floats import FEW_EPS, TINY
from orlicz.solvers.solution import Solution

_DEGREE = 5  # higher ones gain little, as the potentials are only piecewise smooth
_ACROSS = 3  # cells across the support at the start
_EXPECTED = 1e-3  # of the gap, after the next round
_STEPS = 12  # of Newton's method in a round
_LEFT = 0.03  # of the gap that the polynomials allow, which Newton's method may leave
_PATIENCE = 4  # rounds in which the gap must halve
_MOST_GROWTH = 30  # of the work, while there is no upper bound
_MOST_CELLS = 50_000  # a round then takes minutes
_LOOSE = 30  # times its estimate, above which a bound on the gap has lacked room
_SUBDIVISIONS, _MOST_RECTANGLES = 8, 12_000  # limits on the search for room on a given mesh


def adaptive_rounds(setting: LineProblem, start: Solution, goal: Goal) -> Iterator[Attempt]:
    """Yield a bracket for each mesh. `start` solves the problem of `setting` on piecewise constants."""
    expected = max(_EXPECTED**2 * stiffness_of(start), goal.gap(start.value))
    accuracy = _accuracy(start, expected, expected)
    ascent = _started(setting, start, _first_edges(setting, start), _DEGREE, accuracy, goal)
    gaps, first = [math.inf] * _PATIENCE, ascent.objective.rectangles.cells.shape[1]
    while True:
        _maximize(ascent, expected)
        objective = ascent.objective
        wanted = max(goal.gap(objective.value[0]), FEW_EPS * stiffness_of(start))
        # If only the quadrature is in the way, it is repeated more accurately.
        if (excess := excess_of(objective)).total < wanted < min(expected, 4 * objective.value[1]):
            accuracy, expected = _accuracy(start, wanted, wanted), wanted
            objective = ascent.objective = replace(objective, accuracy=accuracy)
            excess = excess_of(objective)
        error = objective.value[1]
        yield _attempt(ascent, start, excess)
        gaps.append(min(excess.total + error, gaps[-1]))
        stalled = not gaps[-1] < gaps[-1 - _PATIENCE] / 2
        if stalled and (gaps[-1] < math.inf or _hopeless(objective, first, len(gaps))):
            raise Stopped("Finer cells no longer narrow the bracket.")
        if excess.total < error and expected <= wanted:
            raise Stopped("Rounding and the errors of quadrature allow no narrower bracket.")
        estimates = _estimates(objective)
        expected = max(min(_EXPECTED * excess.total, expected), wanted)
        accuracy = _accuracy(start, expected, max(min(_EXPECTED * estimates.sum(), expected), wanted))
        aim = max(wanted - 2 * error, wanted / 2, error if expected <= wanted else 0) / 2
        edges = refined(objective, excess, estimates, aim)
        if stuck(objective, excess, edges):
            raise Stopped("Floats allow no thinner cells at a singular point.")
        if sum(map(len, edges)) > _MOST_CELLS:
            raise Stopped(f"A narrower bracket would take more than {_MOST_CELLS:,} cells.")
        parents = [
            cell_of(cells.edges, fine[:-1]) for cells, fine in zip(objective.cells, edges, strict=True)
        ]
        radii = ascent.radii[np.r_[parents[0], len(objective.cells[0].masses) + parents[1]]]
        ascent = Ascent(_subdivided(objective, edges, _rough(accuracy)), radii, accuracy)


def _hopeless(objective: Predual, first: int, rounds: int) -> bool:
    """Tell whether to give up on finding room for a plan. The first mesh had `first` rectangles."""
    return rounds > 3 * _PATIENCE or objective.rectangles.cells.shape[1] > _MOST_GROWTH * first


def on_given_mesh(start: Solution, edges: list[Array], degree: int, tol: float, max_iter: int) -> Attempt:
    """Solve on the cells between `edges`. The integrals and the upper bound use finer ones."""
    assert start.problem is not None
    setting, goal = LineProblem(start.problem), Goal(0)
    accuracy = Accuracy(math.inf, min(tol, 1e-8))
    ascent = _started(setting, start, edges, degree, accuracy, goal)
    fine = [with_points(own, more) for own, more in zip(edges, _first_edges(setting, start), strict=True)]
    space = sparse.block_diag([subdivision(*both, degree) for both in zip(edges, fine, strict=True)], "csr")
    ascent = Ascent(_subdivided(ascent.objective, fine, _rough(accuracy)), ascent.radii, accuracy, space)
    for steps, _ in enumerate(ascent.steps()):
        if (steps and ascent.error <= tol) or steps == max_iter:
            break
    gap = _estimates(ascent.objective).sum() + FEW_EPS * stiffness_of(start) / _EXPECTED
    accuracy = accuracy._replace(value=_EXPECTED * gap)
    ascent.objective = objective = replace(ascent.objective, accuracy=accuracy)
    best = excess = excess_of(objective)
    for _ in range(_SUBDIVISIONS):
        if excess.total < _LOOSE * gap or len(objective.rectangles.low) > _MOST_RECTANGLES:
            break
        finer = refined(objective, excess, 0 * excess.shares, gap)
        objective = _subdivided(objective, finer, _accuracy(start, gap, gap))
        excess = excess_of(objective)
        best = min(best, excess, key=lambda found: found.total)
    return _attempt(ascent, start, best)


def _attempt(ascent: Ascent, start: Solution, excess: Excess) -> Attempt:
    objective, setting = ascent.objective, ascent.objective.setting
    (value, error), (alpha, beta) = objective.value, objective.potentials
    lower = float(np.fmax(value - error, -np.inf))
    upper = float(np.fmin(value + error + excess.total, np.inf))
    reason = "" if upper < math.inf else "No upper bound: the cells do not resolve the plan."
    bounds = Bounds(lower, upper, 2 * error, reason, basis_of(setting.problem.cost))
    first, second = (
        np.vdot(c.moments, p.coefficients) for c, p in zip(objective.cells, (alpha, beta), strict=True)
    )
    shift = np.eye(alpha.degree + 1)[0] * (second - first) / (2 * setting.mass)
    even = (
        replace(alpha, coefficients=alpha.coefficients + shift),
        replace(beta, coefficients=beta.coefficients - shift),
    )
    return Attempt(bounds, value, start, even, ascent.error, alpha.degree)


def _typical_density(start: Solution) -> float:
    discrete = start.discrete
    mean = discrete.mass / math.prod(volumes.sum() for volumes in discrete.volumes)
    return mean * math.prod(discrete.shape) / start.support_size


def stiffness_of(start: Solution) -> float:
    """Return about the gap that a residual as large as the marginals would leave."""
    discrete, t = start.discrete, min(_typical_density(start), start.discrete.phi.domain_end / 2)
    return discrete.gamma * discrete.mass * t * float(discrete.phi.second_derivative(t))


def _accuracy(start: Solution, gap: float, smooth_gap: float) -> Accuracy:
    """Return the accuracy for a `gap`, of which `smooth_gap` is of second order in the residual.

    The errors of the marginals add up along the support, and so must lie well below the residual.
    """
    residual = math.sqrt(smooth_gap / stiffness_of(start))
    return Accuracy(gap / 10, float(np.clip(_EXPECTED * residual, 1e-13, 1e-4)))


def _rough(accuracy: Accuracy) -> Accuracy:
    """Return what is enough for the first step on a mesh."""
    return Accuracy(math.inf, min(100 * accuracy.marginals, 1e-3), rough=True)


def _first_edges(setting: LineProblem, start: Solution) -> list[Array]:
    """Return the breaks, and equal cells of which a few fit across the support of `start`."""
    count = max(16, _ACROSS * math.prod(start.discrete.shape) // start.support_size)
    return [with_points(breaks, np.linspace(breaks[0], breaks[-1], count + 1)) for breaks in setting.breaks]


def _started(
    setting: LineProblem, start: Solution, edges: list[Array], degree: int, accuracy: Accuracy, goal: Goal
) -> Ascent:
    """Project the potentials of `start` on the polynomials."""
    order, coefficients = 2 * degree + 6, []
    for own, potential in zip(edges, potential_functions(start), strict=True):
        values = potential(composite_rule(own, order)[0][..., None])
        coefficients.append(CellPolynomials.through([own], values, order).coefficients[:, : degree + 1])
    objective = _posed(setting, edges, coefficients, _rough(accuracy), goal)
    radii = np.full(sum(map(len, coefficients)), stiffness_of(start) / start.discrete.mass)
    return Ascent(objective, radii, accuracy)


def _posed(
    setting: LineProblem, edges: list[Array], coefficients: list[Array], accuracy: Accuracy, goal: Goal
) -> Predual:
    first, second = (Cells.of(setting, k, edges[k], coefficients[k].shape[1] - 1) for k in (0, 1))
    alpha, beta = (CellPolynomials((edges[k],), coefficients[k]) for k in (0, 1))
    return with_coefficients(Predual(setting, (first, second), (alpha, beta), accuracy, goal), coefficients)


def _subdivided(objective: Predual, edges: list[Array], accuracy: Accuracy) -> Predual:
    """Return the same potentials on finer cells."""
    coefficients = [
        (subdivision(old.edges[0], fine, old.degree) @ old.coefficients.ravel()).reshape(len(fine) - 1, -1)
        for old, fine in zip(objective.potentials, edges, strict=True)
    ]
    return _posed(objective.setting, edges, coefficients, accuracy, objective.goal)


def _estimates(objective: Predual) -> Array:
    """Estimate each cell's part in the gap, as the gain of a Newton step for each point on its own."""
    volumes = np.concatenate([cells.volumes for cells in objective.cells])
    squares = np.concatenate([sums.squares for sums in objective.sums])
    curvature = objective.hessian.diagonal()[:: objective.potentials[0].degree + 1]
    return np.fmin(squares * volumes / (2 * curvature + TINY), _misplaced(objective)[1])


def _misplaced(objective: Predual) -> tuple[Array, Array]:
    """Return each cell's mass, and about what it would cost to send that anywhere."""
    masses = np.concatenate([cells.masses for cells in objective.cells])
    return masses, masses * sum(np.ptp(strips.mean) for strips in objective.strips)


def _maximize(ascent: Ascent, expected: float) -> None:
    """Take Newton steps until what they can gain is a small part of the gap."""
    masses, costs = _misplaced(ascent.objective)
    for steps, gain in enumerate(ascent.steps()):
        allowed = _LEFT * max(_estimates(ascent.objective).sum(), expected)
        # A cell that is far from its mass would be given up, which costs far more than a step gains.
        astray = np.abs(ascent.gradient(ascent.objective)).sum(axis=1) > _LEFT * masses
        if steps == _STEPS or (steps and gain < allowed and costs[astray].sum() < allowed):
            return
