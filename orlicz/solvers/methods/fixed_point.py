"""Algorithm 3: a fixed-point iteration for t²/2, which is Newton's method with a constant matrix.

With cell volumes, residuals are divided by the volumes, sums become integrals, and the total volumes V and W
stand where the paper has N and M.
"""

from collections.abc import Iterator

from orlicz.solvers.engine.dual import State


def fixed_point(state: State, tol: float) -> Iterator[State]:
    """Correct both potentials by their residuals, less half the mean."""
    dual, (alpha, beta) = state.dual, state.offsets
    (mu, nu), (v, w), gamma = dual.masses, dual.volumes, dual.gamma * dual.kernel.factor
    V, W = v.sum(), w.sum()
    while True:
        yield state
        rows, columns = state.totals.masses  # of the plan (α⊕β − c)₊/γ
        f = -gamma * (rows - mu) / v
        alpha = alpha + (f - (v * f).sum() / (2 * V)) / W
        g = -gamma * (columns - nu) / w
        beta = beta + (g - (w * g).sum() / (2 * W)) / V
        state = dual.at(alpha, beta)
