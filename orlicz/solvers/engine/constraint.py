"""The constraint α⊕β − c ≤ L on the potentials, made to hold however it is evaluated.

If Φ grows linearly with the final slope m, its conjugate is +∞ beyond m, and L = γm. For γ = 0, L = 0.
Optimal potentials touch the constraint, so one rounding error in the wrong direction makes their dual
objective −∞. A method's errors are as large as the numbers it worked with, which its potentials no longer
show once they are normalized. So no margin alone is enough: α is first lowered to its c-transform,

    αᵢ ≤ minⱼ (cᵢⱼ − βⱼ) + L,

and after that only the following errors remain. Let u = EPS/2, and let s be the constant that normalizes the
potentials again. On a pair that touches, no term or partial sum exceeds S = |αᵢ| + |βⱼ| + 2|s| + |L|.

    here        c − β, adding L, adding s, subtracting the margin           4 u S
    in a check  the first of its two sums, in any order                     1 u S
                m, the product γm, and 1/γ                                  3 u S

The last operation of a check needs nothing, since rounding never carries a number past a float. So a margin
of 8 u S suffices. It splits into a part for the row and one for the column, and a light cell with a huge
potential costs the others nothing. A cost that is computed from points adds its own error.
"""

from dataclasses import dataclass

import numpy as np

from orlicz.numerics.arrays import Array, dot
from orlicz.numerics.floats import EPS
from orlicz.solvers.engine.pairs import Pairs
from orlicz.transport.costs import Cost
from orlicz.young.convex import ConvexFunction

_SUM_ERROR = 4 * EPS  # the 8 u above
_OWN_ERROR = 2 * EPS  # of a potential, from the few sums that it has just come out of
_ONE_LESS_A_RATIO = ("cosine", "correlation")  # metrics that are 1 − r, so that r cancels the 1


@dataclass(frozen=True)
class Constraint:
    """α⊕β − c ≤ `limit`, where c is `factor` times the costs of `pairs`.

    Two evaluations of a cost may differ by ``cost_error * (|c| + cancelled)``. Here `cancelled` is the size
    of a constant that is added on the way, and whose rounding error stays when the constant cancels.
    """

    pairs: Pairs
    masses: tuple[Array, Array]
    limit: float
    factor: float = 1.0
    cost_error: float = 0.0
    cancelled: float = 0.0

    def enforced(self, alpha: Array, beta: Array) -> tuple[Array, Array]:
        """Return the potentials, lowered until they meet the constraint, and with ⟨α, μ⟩ = ⟨β, ν⟩."""
        # Each β gives up its own rounding first. Else that of a light column's huge β would lower heavy rows.
        beta = beta - _OWN_ERROR * np.abs(beta)
        touching = self.factor * self.pairs.transform(0, beta / self.factor)
        alpha = np.minimum(alpha, touching + self.limit)

        # This is more than rounding only if α was far too high, as after a solve that stopped early.
        mu, nu = self.masses
        shift = (dot(beta, nu) - dot(alpha, mu)) / (2 * mu.sum())
        alpha, beta = alpha + shift, beta - shift

        # The margin comes last, so that no later step can round it away.
        share = _SUM_ERROR + self.cost_error
        row_sizes = np.abs(alpha) + abs(shift) + abs(self.limit) + self.cancelled
        column_sizes = np.abs(beta) + abs(shift)
        return alpha - share * row_sizes, beta - share * column_sizes


def excess_limit(phi: ConvexFunction, gamma: float) -> float:
    """Return the L of the constraint, which is +∞ if there is none."""
    return gamma * phi.evaluator.max_slope if gamma else 0.0


def relative_cost_error(cost: Cost) -> float:
    """Return by what share two evaluations of a cost may differ, if no terms cancel in either.

    A distance in d dimensions has the error (d + 4) u/2, from its differences, squares, sums and root. Its
    power p has p times that. Any other cost is taken to be as accurate as the squared distance.
    """
    power = max(cost.distance_power[1], 2) if cost.distance_power else 2
    one_evaluation = power * (max(cost.dims) + 4) * EPS / 4
    return 2 * one_evaluation


def constant_term(cost: Cost) -> float:
    """Return the size of the constant in a cost such as 1 − cos(x − y)."""
    if cost.expr is None:
        return 1.0 if cost.name in _ONE_LESS_A_RATIO else 0.0
    constant, _ = cost.expr.as_independent(*cost.expr.free_symbols, as_Add=True)
    return abs(float(constant)) if constant.is_finite else 0.0
