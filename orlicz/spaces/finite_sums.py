"""A function with finitely many values, and the modular of any function that can integrate."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from orlicz.numerics.arrays import Array
from orlicz.spaces.reach import Reach
from orlicz.young.functions import QuasiYoungFunction

Integrator = Callable[[Callable[[Array], Array]], tuple[Array, Array]]


@np.errstate(all="ignore")
def plain_modular(integrate: Integrator, phi: QuasiYoungFunction, k: float) -> Array:
    """Return the integral of Φ(k|f|), its error, and the integral of its absolute value."""

    def columns(t: Array) -> Array:
        # Rounding must not push the argument past the point where Φ becomes infinite.
        values = phi(np.minimum(k * t, phi.domain_end))
        return np.stack([values, np.abs(values)], axis=1) if phi.t0 else values

    sums, errors = integrate(columns)
    return np.array([sums[0], errors[0], sums[-1]])


@dataclass(frozen=True, eq=False)
class Samples:
    """Absolute values with positive weights."""

    values: Array
    weights: Array

    @property
    def volume(self) -> float:
        """The measure of the whole space."""
        return float(self.weights.sum())

    @cached_property
    def mean(self) -> float:
        """The mean of the absolute values."""
        return float(self.values @ (self.weights / self.volume))

    def reach(self, phi: QuasiYoungFunction) -> Reach:
        """Finitely many values have no singularity, unless one is infinite."""
        return Reach(0, 0) if self.supremum == np.inf else Reach()

    @cached_property
    def supremum(self) -> float:
        """The largest value."""
        return float(self.values.max(initial=0))

    def integrate(self, g: Callable[[Array], Array]) -> tuple[Array, Array]:
        """Return the sums of the columns of ``g(values)``, and their errors."""
        sums = np.atleast_1d((self.weights * g(self.values).T).sum(axis=-1))
        return sums, np.zeros_like(sums)

    def modular(self, phi: QuasiYoungFunction, k: float) -> Array:
        """Return the integral of Φ(k|f|), its error, and the integral of its absolute value."""
        return plain_modular(self.integrate, phi, k)
