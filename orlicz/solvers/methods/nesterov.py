"""Algorithm 4: Nesterov's accelerated gradient descent on the dual, for t²/2.

With cell volumes, gradients are taken in L², so residuals are divided by the volumes, and the total volumes
V and W stand where the paper has N and M.
"""

import itertools
from collections.abc import Iterator

from orlicz.solvers.engine.dual import State


def nesterov(state: State, tol: float) -> Iterator[State]:
    """Take gradient steps with τ = 1/(V + W) from extrapolated points."""
    dual = state.dual
    (mu, nu), (v, w), gamma = dual.masses, dual.volumes, dual.gamma * dual.kernel.factor
    tau = 1 / (v.sum() + w.sum())
    alpha, beta = alpha_old, beta_old = state.offsets
    for n in itertools.count():
        yield state
        sigma = n / (n + 3)
        alpha_bar = alpha + sigma * (alpha - alpha_old)
        beta_bar = beta + sigma * (beta - beta_old)
        rows, columns = dual.at(alpha_bar, beta_bar).totals.masses  # of the plan (ᾱ⊕β̄ − c)₊/γ
        alpha_old, alpha = alpha, alpha_bar - tau * gamma * (rows - mu) / v
        beta_old, beta = beta, beta_bar - tau * gamma * (columns - nu) / w
        state = dual.at(alpha, beta)  # the paper's πⁿ belongs to (ᾱ, β̄); we report the plan of (α, β)
