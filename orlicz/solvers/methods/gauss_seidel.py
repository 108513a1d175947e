"""Exact alternating maximization of the dual, for any Φ.

For t²/2 this is the nonlinear Gauss–Seidel method of Lorenz, Manns and Meyer. For t log t it is Sinkhorn's
method on the potentials, which never forms exp(−c/γ) and so cannot underflow.
"""

from collections.abc import Iterator

from orlicz.solvers.engine.balance import balance
from orlicz.solvers.engine.dual import State


def gauss_seidel(state: State, tol: float) -> Iterator[State]:
    """Make the row sums right by moving α, then the column sums by moving β."""
    exactness = max(min(tol / 100, 1e-12), 1e-15)
    while True:
        yield state
        state = balance(state, 0, exactness)
        state = balance(state, 1, exactness)
