"""Seeded random problems, and a check of their solutions that shares no code with the solvers."""

import functools
from dataclasses import dataclass

import numpy as np
from scipy.special import xlogy

import orlicz


@dataclass(frozen=True)
class Regularizer:
    """What `orlicz` is given, and Φ and φ written out by hand."""

    given: object
    value: object
    derivative: object
    cap: float = np.inf
    positive: bool = False  # whether Φ(0) = ∞

    @functools.cached_property
    def phi(self):
        return orlicz.DiscreteProblem([1], [1], [[0]], 1.0, self.given).phi


def _power(p):
    return Regularizer(orlicz.power(p), lambda t: t**p / p, lambda t: t ** (p - 1))


def _squared_log(t):
    return t**2 * np.log1p(t)


REGULARIZERS = {f"p={p}": _power(p) for p in (1.05, 1.2, 1.5, 2, 2.5, 3, 5, 10)} | {
    "entropy": Regularizer(orlicz.entropy(), lambda t: xlogy(t, t), lambda t: np.log(t) + 1),
    "t^2 log": Regularizer("t^2*log(1+t)", _squared_log, lambda t: 2 * t * np.log1p(t) + t**2 / (1 + t)),
    "callable": Regularizer(_squared_log, _squared_log, lambda t: 2 * t * np.log1p(t) + t**2 / (1 + t)),
    "cosh": Regularizer("cosh(t) - 1", lambda t: 2 * np.sinh(t / 2) ** 2, np.sinh),
    "exp": Regularizer("exp(t) - 1", np.expm1, np.exp),
    "quartic": Regularizer("t^2/2 + t^4/4", lambda t: t**2 / 2 + t**4 / 4, lambda t: t + t**3),
    "capacity": Regularizer(orlicz.capacity(3), lambda t: t**2 / 2, lambda t: t, cap=3.0),
    "t log+ t": Regularizer(
        orlicz.zygmund(), lambda t: xlogy(t, np.maximum(t, 1)), lambda t: (t > 1) * (np.log(t) + 1)
    ),
    "KL": Regularizer("t*log(t) - t + 1", lambda t: xlogy(t, t) - t + 1, np.log),
    "reverse KL": Regularizer(
        "t - 1 - log(t)", lambda t: t - 1 - np.log(t), lambda t: 1 - 1 / t, positive=True
    ),
    "chi^2": Regularizer("(t - 1)^2", lambda t: (t - 1) ** 2, lambda t: 2 * (t - 1)),
    "Hellinger": Regularizer("(sqrt(t) - 1)^2", lambda t: (np.sqrt(t) - 1) ** 2, lambda t: 1 - t**-0.5),
    "Jensen–Shannon": Regularizer(
        "t*log(t) - (t + 1)*log((t + 1)/2)",
        lambda t: -xlogy(t, 1 + 1 / np.maximum(t, 1e-300)) + t * np.log(2) - np.log((t + 1) / 2),
        lambda t: np.log(2 * t / (t + 1)),
    ),
    "total variation": Regularizer("|t - 1|/2", lambda t: np.abs(t - 1) / 2, lambda t: np.sign(t - 1) / 2),
    "Fermi–Dirac": Regularizer(
        "t*log(t) + (1 - t)*log(1 - t)",
        lambda t: xlogy(t, t) + xlogy(1 - t, np.maximum(1 - t, 0)),
        lambda t: np.log(t) - np.log1p(-t),
        cap=1.0,
    ),
    "Huber": Regularizer(
        orlicz.huber(), lambda t: np.where(t < 1, t**2 / 2, t - 0.5), lambda t: np.minimum(t, 1)
    ),
    "box": Regularizer(orlicz.capacity(3, 0), np.zeros_like, np.zeros_like, cap=3.0),
    "gamma=0": Regularizer(None, np.zeros_like, np.zeros_like),
}


def random_problem(seed, largest=300):
    """Return a regularizer's name and a feasible problem: 1 to `largest` cells a side, γ from 1e-8 to 100."""
    rng = np.random.default_rng(seed)
    name = list(REGULARIZERS)[seed % len(REGULARIZERS)]
    regularizer = REGULARIZERS[name]
    n, m = (
        round(largest ** rng.random()) if rng.random() < 0.4 else rng.integers(1, largest + 1) for _ in "nm"
    )
    dim = rng.choice([1, 1, 2, 5])
    x, y = rng.random((n, dim)), rng.random((m, dim))
    a, b = (_masses(rng, points, not regularizer.positive) for points in (x, y))
    squared = ((x[:, None] - y) ** 2).sum(axis=-1)
    tied = rng.integers(0, 4, (n, m)) / 3
    cost = [squared, squared, np.sqrt(squared), rng.random((n, m)), tied, np.round(squared, 1)][
        rng.integers(6)
    ]
    cost = cost + rng.choice([0, 0, -5, 1000])
    if rng.random() < 0.4:
        v, w = np.ones(n), np.ones(m)
    else:
        v, w = rng.uniform(0.5, 1.5, n) / n, rng.uniform(0.5, 1.5, m) / m
    # μ⊗ν/mass is a feasible plan; keep its density within the capacity, and exp of it within a float.
    peak = (a / v).max() * (b / w).max()
    limit = regularizer.cap * 0.95 if regularizer.cap < np.inf else 100 if name in ("exp", "cosh") else np.inf
    mass = min(10 ** rng.uniform(-1, 1), limit / peak)
    gamma = 10 ** rng.uniform(-8, 2) * (name != "gamma=0")
    return name, orlicz.DiscreteProblem(mass * a, mass * b, cost, gamma, regularizer.phi, volumes=(v, w))


def _masses(rng, points, with_empty_cells):
    count = len(points)
    bump = np.exp(-((points[:, 0] - rng.random()) ** 2) / (2 * 0.1**2))
    masses = [np.ones(count), rng.random(count) + 0.01, bump, rng.integers(1, 4, count) * 1.0][
        rng.integers(4)
    ]
    if rng.random() < 0.3 and with_empty_cells:
        masses = masses * ((rng.random(count) < 0.7) | (np.arange(count) == masses.argmax()))
    return masses / masses.sum()


def disagreement(solution, regularizer):
    """Recompute marginals, values and optimality from the plan. Return what is wrong, or None."""
    problem, plan = solution.discrete, solution.plan().toarray()
    cost, area, gamma = problem.cost_matrix(), np.outer(*problem.volumes), problem.gamma
    error = (np.abs(plan.sum(1) - problem.mu).sum() + np.abs(plan.sum(0) - problem.nu).sum()) / problem.mass
    if not error <= solution.tol + 1e-14:
        return f"marginal error {error:.2g}"
    density = plan / area
    if plan.min() < 0 or density.max() > regularizer.cap * (1 + 1e-12):
        return "density out of range"
    transport, penalty = (plan * cost).sum(), gamma * (area * regularizer.value(density)).sum()
    scale = (plan * np.abs(cost)).sum() + abs(penalty) + problem.mass * np.ptp(cost)
    if (
        not abs(transport - solution.transport_cost) + abs(transport + penalty - solution.value)
        <= 1e-9 * scale
    ):
        return f"value {solution.value} against {transport + penalty}"

    # Convexity: no plan Q with these marginals is better than P by more than Σ gᵢⱼ(Pᵢⱼ − Qᵢⱼ), where
    # g = c + γφ(π) − α⊕β. Positive g cost at most Σ g₊P, and negative g at most the worst in each row.
    # The floor stands in for the densities that underflow or are truncated.
    floor = 1e-15 * problem.mass / area.sum() * (not regularizer.positive)
    # At a kink or a capacity φ is any slope between those on both sides, and the best of them counts.
    excess = solution.alpha[:, None] + solution.beta - cost
    nearby = (np.clip(density * factor, floor * factor, regularizer.cap) for factor in (1 - 1e-11, 1 + 1e-11))
    with np.errstate(divide="ignore"):
        below, above = (gamma * regularizer.derivative(t) for t in nearby)
    g = np.clip(excess, below, above) - excess

    room = np.minimum(np.minimum.outer(problem.mu, problem.nu), np.maximum(regularizer.cap * area - plan, 0))
    gain = np.minimum(
        (np.maximum(-g, 0) * room).sum(), (np.where(room > 1e-9 * area, -g, 0).max(1).clip(0) @ problem.mu)
    )
    loss = (np.maximum(g, 0) * plan).sum()
    return (
        None
        if gain + loss <= 1e-8 * scale
        else f"suboptimal by up to {(gain + loss) / scale:.2g} of the scale"
    )
