"""Algorithm 2: gradient descent on the dual, for t²/2.

With cell volumes, gradients are taken in L², so residuals are divided by the volumes, and the total volumes
V and W stand where the paper has N and M.
"""

from collections.abc import Iterator

from orlicz.solvers.engine.dual import State


def gradient(state: State, tol: float) -> Iterator[State]:
    """Step along the gradient with τ = 1/(V + W), the inverse of its Lipschitz constant."""
    dual, (alpha, beta) = state.dual, state.offsets
    (mu, nu), (v, w), gamma = dual.masses, dual.volumes, dual.gamma * dual.kernel.factor
    tau = 1 / (v.sum() + w.sum())
    while True:
        yield state
        rows, columns = state.totals.masses  # of the plan (α⊕β − c)₊/γ
        alpha = alpha - tau * gamma * (rows - mu) / v
        beta = beta - tau * gamma * (columns - nu) / w
        state = dual.at(alpha, beta)
