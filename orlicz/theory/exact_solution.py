"""Problems that carry their own solutions."""

from dataclasses import dataclass, fields
from dataclasses import replace as replace_fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from orlicz.arguments import float_array
from orlicz.display import Summary
from orlicz.geometry.points import as_points
from orlicz.numerics.arrays import Array
from orlicz.quadrature.fields import Field
from orlicz.transport.problem import Problem


@dataclass(frozen=True, init=False, repr=False, eq=False)
class ExactProblem(Problem):
    """A `Problem` whose solution is known. Made by `exact_problem` and `manufactured_problem`.

    Attributes
    ----------
    value : float
        The optimal value.
    alpha, beta : callable
        Optimal potentials. Like a density, each takes one argument for each coordinate.
    """

    value: float
    _potentials: tuple[Field, Field]

    def __init__(self, problem: Problem, value: float, alpha: Field, beta: Field) -> None:
        vars(self).update(vars(problem), value=float(value), _potentials=(alpha, beta))

    @property
    def alpha(self) -> Any:
        """The potential on the side of μ."""
        return self._potentials[0].function

    @property
    def beta(self) -> Any:
        """The potential on the side of ν."""
        return self._potentials[1].function

    def plan(self, x: ArrayLike, y: ArrayLike) -> Array:
        """Return the optimal plan's density, relative to the problem's reference measure.

        Like a cost, this broadcasts, and in more than one dimension takes the coordinates on the last axis.
        """
        first, second = (
            float_array(given, name)[..., None] if dim == 1 else as_points(given, dim, name)
            for given, dim, name in zip((x, y), self.cost.dims, "xy", strict=True)
        )
        return self._density(first, second)

    def replace(self, **changes: Any) -> Problem:
        """Return a plain `Problem` with some of the constructor's arguments changed."""
        plain = Problem(**{field.name: getattr(self, field.name) for field in fields(Problem)})
        return plain.replace(**changes)

    def _density(self, x: Array, y: Array) -> Array:
        slack = self._potentials[0].at(x) + self._potentials[1].at(y) - self.cost(x, y)
        return np.asarray(self.phi.conjugate().derivative(slack / self.gamma))

    def _lebesgue_density(self, x: Array, y: Array) -> Array:
        return self._density(x, y) * (self.mu.at(x) * self.nu.at(y) if self.reference == "product" else 1)

    def _summary(self) -> Summary:
        summary = super()._summary()
        return replace_fields(summary, facts=[*summary.facts, ("exact value", self.value)])
