"""Where Newton's method for the potentials of a certificate starts."""

from dataclasses import replace

import numpy as np

from orlicz.galerkin.continuous_solution import ContinuousSolution
from orlicz.galerkin.line.adaptation import stiffness_of
from orlicz.galerkin.polynomials import CellPolynomials, composite_rule
from orlicz.galerkin.rounds import Goal
from orlicz.numerics.arrays import Array
from orlicz.proofs.kept_potentials import DEGREE, KeptPotentials
from orlicz.proofs.kept_problem import KeptProblem
from orlicz.solvers.solution import Solution
from orlicz.solvers.solve import solve_quietly

_NODES = 4  # of a cell in the discrete problem
_ACROSS = 8  # of its nodes should fit across the support, or Newton's method starts far off
_MOST_CELLS = 512  # of a side, beyond which the start is taken as it is
_TOL = 1e-11  # marginal error, of which the gap feels the first power at each jump of a density
_LIGHT = 1e-6  # of the mass; that tolerance leaves a lighter node with few digits
_BISECTIONS = 30  # which find a potential to 1e-9 of the cost's range


def discrete_start(setting: KeptProblem, goal: Goal) -> tuple[KeptPotentials, float]:
    """Return potentials and the value of a discrete problem, on cells that resolve the plan's support."""
    while True:
        solution = solve_quietly(setting.discrete(_NODES), tol=_TOL, callback=lambda _: goal.is_late())
        goal.require_time()
        finer = []
        for side, own in enumerate(setting.cells):
            coarse = _nodes_across(solution, side) < _ACROSS and own.kept.sum() < _MOST_CELLS
            widest = own.kept & (own.widths > own.widths[own.kept].max() / 2)
            finer.append(own.halved(widest & coarse))
        if all(len(new.kept) == len(old.kept) for new, old in zip(finer, setting.cells, strict=True)):
            break
        setting = replace(setting, cells=(finer[0], finer[1]))
    alpha = _balanced(solution, 0, solution.alpha, solution.beta)
    coefficients = []
    for own, values in zip(setting.cells, (alpha, _balanced(solution, 1, solution.beta, alpha)), strict=True):
        fitted = CellPolynomials.through([np.arange(own.kept.sum() + 1.0)], values, _NODES).coefficients
        coefficients.append(np.zeros((len(own.kept), DEGREE + 1)))
        coefficients[-1][own.kept, : _NODES - 1] = fitted[:, :-1]  # the last term is mostly noise
    return KeptPotentials(setting, coefficients, stiffness_of(solution)), solution.value


def continuous_start(setting: KeptProblem, result: ContinuousSolution) -> KeptPotentials:
    """Return the potentials of `solve_continuous`, with their cells added to those of `setting`."""
    assert result.polynomials is not None
    cells, coefficients = [], []
    for own, potential in zip(setting.cells, result.polynomials, strict=True):
        cells.append(own.with_points(potential.edges[0]))
        values = potential.at(composite_rule(cells[-1].edges, DEGREE + 1)[0][..., None])
        coefficients.append(CellPolynomials.through([cells[-1].edges], values, DEGREE + 1).coefficients)
    setting = replace(setting, cells=(cells[0], cells[1]))
    return KeptPotentials(setting, coefficients, stiffness_of(result.discrete_solution))


def _nodes_across(solution: Solution, side: int) -> float:
    """Return over how many nodes of a side the mass of a node of the other side spreads, on average."""
    masses = (solution.discrete.nu, solution.discrete.mu)[side]
    # The mass m, spread evenly over n nodes, has the sum of squares m²/n.
    squares = np.zeros(len(masses))
    for rows, block in solution.plan_blocks():
        squares[rows if side else slice(None)] += block.power(2).sum(axis=side)
    counts = np.fmin(masses**2 / squares, solution.discrete.shape[side])
    return float(np.average(counts, weights=masses))


def _balanced(solution: Solution, side: int, own: Array, other: Array) -> Array:
    """Return the potential of a side, changed so that each light node sends its mass."""
    discrete, own = solution.discrete, own.copy()
    masses, (volumes, partners) = (discrete.mu, discrete.nu)[side], discrete.volumes[:: 1 - 2 * side]
    light, others = np.flatnonzero(masses < _LIGHT * discrete.mass), np.arange(len(other))
    rest = discrete.cost_at(*(light[:, None], others)[:: 1 - 2 * side]) - other
    wanted = masses[light] / volumes[light]
    # Between these two levels the plan passes, on each pair, the density that it must have on average.
    level = discrete.gamma * discrete.phi.derivative(wanted / partners.sum())
    low, high = level + rest.min(axis=1), level + rest.max(axis=1)
    for _ in range(_BISECTIONS):
        own[light] = middle = (low + high) / 2
        sent = discrete.phi.conjugate().derivative((middle[:, None] - rest) / discrete.gamma) @ partners
        low, high = np.where(sent < wanted, middle, low), np.where(sent < wanted, high, middle)
    return own
