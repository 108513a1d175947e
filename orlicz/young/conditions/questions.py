"""The questions that can be asked of a function. Each is answered by a `Verdict`."""

from collections.abc import Callable
from typing import Any

from orlicz.arguments import one_of
from orlicz.young.conditions import convexity, doubling, products
from orlicz.young.conditions.parametric import (
    family_delta2,
    family_indices,
    family_nabla2,
    family_superlinear,
    needs_values,
)
from orlicz.young.conditions.verdict import Verdict
from orlicz.young.definitions import Definition
from orlicz.young.derived_definitions import Complement

RANGES = ("infinity", "zero", "globally")
_OF_FAMILIES: dict[Any, Callable[..., Verdict]] = {
    doubling.delta2: family_delta2,
    doubling.nabla2: family_nabla2,
    doubling.indices: family_indices,
    convexity.superlinear: family_superlinear,
}
_OF_COMPLEMENTS: dict[Any, Callable[..., Verdict]] = {
    doubling.delta2: family_nabla2,
    doubling.nabla2: family_delta2,
}


class Conditions:
    """The growth and convexity conditions of a Young or quasi-Young function.

    Near zero and globally, Δ₂, ∇₂ and the indices of a quasi-Young function are those of max(Φ, 0).
    With parameters, these and superlinearity are decided for the values at which the function is admissible.
    """

    _definition: Definition

    def _ask(self, question: Callable[..., Verdict], *arguments: Any) -> Verdict:
        definition = self._definition
        if not definition.parameters:
            return question(definition.evaluator, *arguments)
        answers = _OF_FAMILIES
        if isinstance(definition, Complement):
            definition, answers = definition.primal, _OF_COMPLEMENTS
        return (
            answers[question](definition.expr, *arguments)
            if question in answers
            else needs_values(definition.parameters)
        )

    def delta2(self, where: str = "infinity") -> Verdict:
        r"""Decide whether Φ is finite and :math:`\Phi(2t) \le C\,\Phi(t)`.

        Parameters
        ----------
        where : {"infinity", "zero", "globally"}
            For all t ≥ t₀, for all t ≤ t₀ with Φ(t₀) > 0, or for all t.

        Returns
        -------
        Verdict
            With the constants ``C`` and ``t0``, or as witness a point t where Φ(2t)/Φ(t) is large.

        Examples
        --------
        >>> import orlicz
        >>> orlicz.exponential().delta2().holds, orlicz.exponential().delta2("zero").holds
        (False, True)
        """
        return self._ask(doubling.delta2, one_of(where, "where", RANGES))

    def nabla2(self, where: str = "infinity") -> Verdict:
        r"""Decide whether :math:`\Phi(\ell t) \ge 2\ell\,\Phi(t)` for some ℓ > 1, which is Δ₂ for Ψ.

        `where` is as in `delta2`. The constants are ``l`` and ``t0``.
        """
        return self._ask(doubling.nabla2, one_of(where, "where", RANGES))

    def indices(self, where: str = "infinity") -> Verdict:
        r"""Return the constants ``lower`` and ``upper`` between which the growth of Φ lies as a power.

        Near ``"infinity"`` and ``"zero"`` they are the Matuszewska–Orlicz indices. ``"globally"`` they are
        Simonenko's, the infimum and supremum of :math:`t\varphi(t)/\Phi(t)`. The verdict holds if they
        were determined.

        Examples
        --------
        >>> import orlicz
        >>> orlicz.power_log(2).indices("zero").constants
        {'lower': 3.0, 'upper': 3.0}
        """
        return self._ask(doubling.indices, one_of(where, "where", RANGES))

    def superlinear(self) -> Verdict:
        r"""Decide whether :math:`\Phi(t)/t \to \infty`. If not, the constant ``slope`` is the limit."""
        return self._ask(convexity.superlinear)

    def strictly_convex(self) -> Verdict:
        """Decide whether Φ is strictly convex where it is finite. A witness is an affine stretch."""
        return self._ask(convexity.strictly_convex)

    def condition_2_1(self, where: str = "globally") -> Verdict:
        r"""Decide the paper's condition (2.1): :math:`\Phi(xy) \le C\,\Phi(x)\,\Phi(y)`.

        `where` is ``"globally"``, as in the paper, or ``"infinity"`` for a finite Φ and all large x
        and y. A witness is a pair (x, y).
        """
        return self._ask(products.condition_2_1, one_of(where, "where", RANGES[::2]))

    def condition_2_2(self, where: str = "globally") -> Verdict:
        r"""Decide the paper's condition (2.2): :math:`\Phi(xy) \le C_1 x\Phi(y) + C_2 \Phi(x) y`.

        Φ must also be superlinear. `where` and the witness are as in `condition_2_1`.
        """
        return self._ask(products.condition_2_2, one_of(where, "where", RANGES[::2]))
