"""Algorithm 1: cyclic projection for t²/2, which is Dykstra's method.

With ρ = (α⊕β − c)₋, the paper solves Σⱼ (ρᵢⱼ + αᵢ + βⱼ − cᵢⱼ) = γμᵢ for α, and then the columns' equations
for β. Since ρ + α⊕β − c = (α⊕β − c)₊, both need only the plan's marginals, and ρ is never formed. With cell
volumes, sums become integrals, and the total volumes V and W stand where the paper has N and M.
"""

from collections.abc import Iterator

from orlicz.solvers.engine.dual import State


def cyclic_projection(state: State, tol: float) -> Iterator[State]:
    """Project onto π ≥ 0, onto the row sums, and onto the column sums, in turn."""
    dual, (alpha, beta) = state.dual, state.offsets
    (mu, nu), (v, w), gamma = dual.masses, dual.volumes, dual.gamma * dual.kernel.factor
    V, W = v.sum(), w.sum()
    while True:
        yield state
        rows, columns = state.totals.masses  # of (ρ + α⊕β − c)/γ
        rise = gamma * (mu - rows) / (v * W)
        alpha = alpha + rise
        columns = columns + w * (v * rise).sum() / gamma  # the same ρ, with the new α
        beta = beta + gamma * (nu - columns) / (w * V)
        state = dual.at(alpha, beta)
