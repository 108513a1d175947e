"""What a method reports after each step."""

from typing import Protocol

from orlicz.numerics.arrays import Array


class Iterate(Protocol):
    """A plan and potentials. The objectives leave out the penalty of the zero plan."""

    @property
    def potentials(self) -> tuple[Array, Array]:
        """α and β."""

    @property
    def error(self) -> float:
        """The L¹ error of both marginals, over the mass."""

    @property
    def violation(self) -> float:
        """The largest error in the mass of one cell."""

    @property
    def misfit(self) -> float:
        """What is left of the other conditions of optimality, on the scale of the marginal error."""

    @property
    def value(self) -> float:
        """The plan's objective."""

    @property
    def transport_cost(self) -> float:
        """Σ cᵢⱼPᵢⱼ."""

    @property
    def dual_value(self) -> float:
        """The dual objective."""
