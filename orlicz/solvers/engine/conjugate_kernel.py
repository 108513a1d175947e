"""The rule that turns an excess α⊕β − c into a plan density: the conjugate of Φ, as the kernels need it."""

import math
from dataclasses import dataclass

import numpy as np

from orlicz.numerics.arrays import Array
from orlicz.numerics.floats import HUGE_FACTOR, LEAST_POSITIVE, TINY
from orlicz.solvers.kernels.panels import EXPONENTIAL, GIVEN, POWER, ConjugateForm, conjugate
from orlicz.young.functions import QuasiYoungFunction

# Pairs whose density is below this share of the mean are dropped. Together they hold less than this share of
# the mass, which is below rounding, and dropping them makes entropic plans sparse for small γ.
TRUNCATION = 1e-17


@dataclass(frozen=True)
class ConjugateKernel:
    """Φ̃*(s) = floor + factor · G(s / factor − shift), where `form` describes G."""

    phi: QuasiYoungFunction
    form: ConjugateForm
    factor: float = 1.0
    shift: float = 0.0
    floor: float = 0.0

    @classmethod
    def of(cls, phi: QuasiYoungFunction, mean_density: float) -> "ConjugateKernel":
        """Prepare Φ for plans whose mean density is at least `mean_density`."""
        least = max(TRUNCATION * mean_density, LEAST_POSITIVE)
        match phi.normal_form:
            case ("power", p, k):
                cut = min(least, 1.0) ** (p - 1) if p < 1.5 else 0.0  # such steep powers are like exp
                return cls(phi, ConjugateForm(POWER, 1 / (p - 1), cut), k)
            case ("entropy", k, b):
                return cls(phi, ConjugateForm(EXPONENTIAL, math.inf, math.log(least)), k, b / k + 1)
        cut = phi.conjugate().threshold
        cut = cut if math.isfinite(cut) else phi.derivative(least)
        return cls(phi, ConjugateForm(GIVEN, 1.0, float(cut)), floor=-float(phi(0.0)))

    @property
    def compiled(self) -> bool:
        """Whether the kernels can evaluate G themselves."""
        return self.form.kind != GIVEN

    @property
    def threshold(self) -> float:
        """The s up to which the density is zero or negligible."""
        return self.factor * (self.form.cut + self.shift)

    def jets(self, z: Array) -> Array:
        """Return G, G′ and G″ at `z` as a (3, len(z)) array."""
        jets = np.zeros((3, len(z)))
        if self.compiled:
            conjugate(self.form, z, jets)
        elif len(support := np.flatnonzero(z > self.form.cut)):
            value, jets[1, support], jets[2, support] = self.phi.conjugate().jet(z[support])
            jets[0, support] = value - self.floor
        return jets

    def argument_for(self, density: Array | float) -> Array:
        """Return the s that gives `density`, kept finite and inside the domain of Φ."""
        inside = np.clip(density, TINY, self.phi.domain_end * (1 - 1e-9))
        return np.minimum(self.phi.derivative(inside), HUGE_FACTOR)
