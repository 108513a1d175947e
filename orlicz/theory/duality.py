"""The objectives of (P), (P*) and (P†), and the optimality system, at any plan or potentials.

Arrays go with a `DiscreteProblem`, such as ``solution.discrete``. Formulas and callables go with a
`Problem`, and are integrated, or with a discretized one, and are sampled at the cells' centroids.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from orlicz.bounds.rounding import HEADROOM
from orlicz.display import Displayed, Summary
from orlicz.errors import InputError
from orlicz.numerics.arrays import Array
from orlicz.theory.trial_functions import (
    PairValues,
    evaluate_objective,
    read_pairs,
    read_potential,
    require_either,
    with_quadrature_error,
)
from orlicz.transport.discrete import DiscreteProblem, cost_blocks
from orlicz.transport.problem import Problem
from orlicz.young.convex import ConvexFunction
from orlicz.young.regularizers import no_penalty

_TIE = 1e-9  # of the potentials: the solver's default tolerance


@dataclass(frozen=True, repr=False)
class Residuals(Displayed):
    r"""How far a plan and potentials are from the optimality system.

    Attributes
    ----------
    mu, nu : float
        The :math:`L^1` distances of the plan's marginals from μ and from ν, per unit of mass.
    plan : float
        The :math:`L^1` distance of the plan from the one that the potentials give, per unit of mass.
    duality_gap : float
        The objective of (P) less that of (P*). It can be negative if the plan's marginals are wrong.
    quadrature_error : float
        An estimate of the error in the three residuals; 0 for a discrete problem.
    """

    mu: float
    nu: float
    plan: float
    duality_gap: float
    quadrature_error: float

    def _summary(self) -> Summary:
        labels = ("marginal μ", "marginal ν", "plan", "duality gap", "quadrature error")
        facts = [(label, f"{value:.3g}") for label, value in zip(labels, vars(self).values(), strict=True)]
        return Summary("Residuals of the optimality system", facts)


def primal_objective(problem: Problem | DiscreteProblem, plan: Any) -> float:
    r"""Evaluate the objective of (P). The marginals are not checked; see `optimality_residuals`.

    .. math:: \int c\,\pi + \gamma \int \tilde\Phi(\pi)

    Parameters
    ----------
    problem : Problem or DiscreteProblem
    plan : matrix, formula or callable
        A dense or sparse matrix of masses, for a discrete problem. Or the density π(x, y) relative to the
        problem's reference measure, written like a cost.

    Returns
    -------
    float
        ∞ if the plan is negative somewhere, or has mass where the cost is infinite.

    Warns
    -----
    AccuracyWarning
        If the quadrature of a function leaves fewer than four digits.

    Examples
    --------
    >>> import orlicz
    >>> round(orlicz.primal_objective(orlicz.exact_problem("E1"), "1 + 2*(x - 1/2)*(y - 1/2)"), 10)
    0.6527777778
    """
    density = read_pairs(require_either(problem), plan, "plan", masses=True)
    return evaluate_objective(problem, lambda discrete: _primal_terms(discrete, density))


def predual_objective(problem: Problem | DiscreteProblem, alpha: Any, beta: Any) -> float:
    r"""Evaluate the objective of (P*), which is below the value for all potentials.

    .. math:: \int \alpha\,d\mu + \int \beta\,d\nu
        - \gamma \int \tilde\Phi^*\Big(\frac{\alpha \oplus \beta - c}{\gamma}\Big)

    Parameters
    ----------
    problem : Problem or DiscreteProblem
    alpha, beta : array, number, formula or callable
        Arrays with one entry for each cell, for a discrete problem. Or functions, written like densities.
        On a line, β may use x or y.

    Returns
    -------
    float
        Functions are integrated by plain quadrature. For a bound to rely on, use `certify`.

    Warns
    -----
    AccuracyWarning
        If the quadrature of functions leaves fewer than four digits.

    Examples
    --------
    >>> import orlicz
    >>> round(orlicz.predual_objective(orlicz.exact_problem("E1"), "1 + (x - 1/2)^2", "(y - 1/2)^2"), 10)
    0.6527777778
    """
    first, second = read_potential(require_either(problem), alpha, 0), read_potential(problem, beta, 1)
    return evaluate_objective(problem, lambda cells: _predual_terms(cells, first(cells), second(cells)))


def lambda_functional(problem: Problem | DiscreteProblem, alpha: Any, beta: Any) -> float:
    r"""Evaluate Λ, the objective of (P†), for Φ = t^p/p and 1/p + 1/q = 1.

    .. math:: \Lambda(\alpha, \beta) = \tfrac1q \|(\alpha \oplus \beta - c)_+\|_q^q
        - \gamma^{q-1} \int \alpha\,d\mu - \gamma^{q-1} \int \beta\,d\nu

    This is :math:`-\gamma^{q-1}` times the objective of (P*). A factor in front of t^p/p counts as part of γ.

    Parameters
    ----------
    problem, alpha, beta
        As in `predual_objective`.

    Returns
    -------
    float

    Examples
    --------
    >>> import orlicz
    >>> round(orlicz.lambda_functional(orlicz.exact_problem("E1"), "1 + (x - 1/2)^2", "(y - 1/2)^2"), 10)
    -0.6527777778
    """
    _, factor = _dual_exponent(require_either(problem), "Λ")
    return -factor * predual_objective(problem, alpha, beta)


def g_functional(problem: Problem | DiscreteProblem, w: Any) -> float:
    r"""Evaluate G of section 3.2 of the paper, for Φ = t^p/p and 1/p + 1/q = 1.

    .. math:: G(w) = \tfrac1q \int (w_+)^q - \frac{\gamma^{q-1}}{m} \int w\,d(\mu \otimes \nu)

    The paper has the mass m = 1. With the division by m, any mass gives

    .. math:: \Lambda(\alpha, \beta) = G(\alpha \oplus \beta - c)
        - \frac{\gamma^{q-1}}{m} \int c\,d(\mu \otimes \nu).

    Parameters
    ----------
    problem : Problem or DiscreteProblem
    w : matrix, formula or callable
        The values on the pairs of cells, for a discrete problem. Or a function w(x, y), written like a cost.

    Returns
    -------
    float

    Examples
    --------
    >>> import orlicz
    >>> round(orlicz.g_functional(orlicz.exact_problem("E1"), "x + y"), 10)
    -0.4166666667
    """
    q, factor = _dual_exponent(require_either(problem), "G")
    values = read_pairs(problem, w, "w", masses=False)

    def terms(discrete: DiscreteProblem) -> tuple[float, float]:
        power, linear, (v, w) = 0.0, 0.0, discrete.volumes
        for rows, _ in cost_blocks(discrete):
            block = values(discrete, rows)
            with np.errstate(over="ignore"):
                power += _integral(v[rows], np.maximum(block, 0) ** q, w) / q
            linear += _integral(discrete.mu[rows], block, discrete.nu)
        return power, 0.0 if power == np.inf else -factor * linear / discrete.mass

    return evaluate_objective(problem, terms)


def optimality_residuals(
    problem: Problem | DiscreteProblem, alpha: Any, beta: Any, plan: Any = None
) -> Residuals:
    r"""Measure how far potentials and a plan are from solving the optimality system.

    .. math:: \pi = (\tilde\Phi^*)'\Big(\frac{\alpha \oplus \beta - c}{\gamma}\Big), \qquad
        \int \pi\,dy = \mu, \qquad \int \pi\,dx = \nu

    Parameters
    ----------
    problem, alpha, beta
        As in `predual_objective`.
    plan : optional
        As in `primal_objective`. By default the plan is the one that the first equation gives.

    Returns
    -------
    Residuals
        With the attributes ``mu``, ``nu`` and ``plan``, the :math:`L^1` norms of the three residuals per
        unit of mass, the ``duality_gap``, and the ``quadrature_error`` of the residuals.

    Examples
    --------
    >>> import orlicz
    >>> solution = orlicz.solve(orlicz.exact_problem("E1"), n=20)
    >>> residuals = orlicz.optimality_residuals(solution.discrete, solution.alpha + 0.1, solution.beta)
    >>> round(residuals.mu, 6), round(residuals.nu, 6)
    (0.1, 0.1)
    """
    first, second = read_potential(require_either(problem), alpha, 0), read_potential(problem, beta, 1)
    given = None if plan is None else read_pairs(problem, plan, "plan", masses=True)

    def residuals(discrete: DiscreteProblem) -> tuple[float, ...]:
        a, b, (v, w) = first(discrete), second(discrete), discrete.volumes
        gamma, phi = _penalty(discrete)
        sent, received, apart, primal = np.zeros(len(v)), np.zeros(len(w)), 0.0, 0.0
        for rows, costs in cost_blocks(discrete):
            s = (a[rows, None] + b - costs) / gamma
            density = implied = phi.conjugate().derivative(s) if given is None else given(discrete, rows)
            if given is not None:
                # Where Φ is flat, any density on the flat piece answers an excess that is right to rounding.
                near = _TIE * (np.abs(a).max() + np.abs(b).max()) / gamma * bool(phi.evaluator.flats())
                implied = np.clip(density, *(phi.conjugate().derivative(s + side * near) for side in (-1, 1)))
            masses = _weighted(v[rows], density, w)
            sent[rows], received = masses.sum(axis=1), received + masses.sum(axis=0)
            apart += 0.0 if given is None else _integral(v[rows], np.abs(density - implied), w)
            primal += sum(_block_terms(discrete, rows, costs, density))
        errors = np.abs(sent - discrete.mu).sum(), np.abs(received - discrete.nu).sum(), apart
        return *(error / discrete.mass for error in errors), primal - sum(_predual_terms(discrete, a, b))

    with np.errstate(over="ignore", invalid="ignore"):
        values, errors = with_quadrature_error(problem, residuals, scale=1.0)
    return Residuals(*values.tolist(), float(errors[:3].max()))  # type: ignore[call-arg]


def _primal_terms(discrete: DiscreteProblem, density: PairValues) -> tuple[float, float]:
    terms = [
        _block_terms(discrete, rows, costs, density(discrete, rows)) for rows, costs in cost_blocks(discrete)
    ]
    return sum(term[0] for term in terms), sum(term[1] for term in terms)


def _block_terms(discrete: DiscreteProblem, rows: Any, costs: Array, density: Array) -> tuple[float, float]:
    """Return the cost and the penalty of some rows of a plan."""
    if not 0 <= density.min() <= density.max() < np.inf:
        return 0.0, np.inf
    v, w, (gamma, phi) = discrete.volumes[0][rows], discrete.volumes[1], _penalty(discrete)
    # Dividing masses by volumes may take a plan at an end of the domain of Φ just beyond it.
    inside = np.clip(density, phi.domain_start, phi.domain_end)
    density = np.where(np.abs(density - inside) <= HEADROOM * inside, inside, density)
    cost = _integral(v, np.where(density > 0, costs, 0) * density, w)
    return cost, gamma * _integral(v, phi(density), w)


def _predual_terms(discrete: DiscreteProblem, alpha: Array, beta: Array) -> tuple[float, float, float]:
    (gamma, phi), (v, w) = _penalty(discrete), discrete.volumes
    with np.errstate(over="ignore"):
        penalty = sum(
            _integral(v[rows], phi.conjugate()((alpha[rows, None] + beta - costs) / gamma), w)
            for rows, costs in cost_blocks(discrete)
        )
    return float(alpha @ discrete.mu), float(beta @ discrete.nu), -gamma * penalty


def _penalty(discrete: DiscreteProblem) -> tuple[float, ConvexFunction]:
    """Return γ and Φ, or for γ = 0 a pair that says the same and allows dividing by γ."""
    return (discrete.gamma, discrete.phi) if discrete.gamma else (1.0, no_penalty())


def _weighted(v: Array, values: Array, w: Array) -> Array:
    """Multiply by the weights. A pair without weight counts for nothing, even if its value is infinite."""
    weights = np.outer(v, w)
    return np.multiply(weights, values, out=weights, where=weights > 0)


def _integral(v: Array, values: Array, w: Array) -> float:
    with np.errstate(over="ignore", invalid="ignore"):
        total = float(v @ values @ w)
        return total if np.isfinite(total) else float(_weighted(v, values, w).sum())


def _dual_exponent(problem: Problem | DiscreteProblem, name: str) -> tuple[float, float]:
    """Return q and γ^(q-1)."""
    form = problem.phi.normal_form
    if form is None or form[0] != "power":
        raise InputError(
            f"{name} is defined for phi = t^p/p with p > 1, and the problem has {problem.phi.label}. "
            "Use predual_objective, which takes any Φ."
        )
    if not problem.gamma:
        raise InputError(f"{name} is defined for gamma > 0. Use predual_objective, which takes gamma = 0.")
    q = form[1] / (form[1] - 1)
    return q, (form[2] * problem.gamma) ** (q - 1)
