"""The rule that turns an excess α⊕β − c into a plan density: the conjugate of Φ, as the kernels need it."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial

import numpy as np

from orlicz.numerics.arrays import Array
from orlicz.numerics.floats import HUGE_FACTOR, LEAST_POSITIVE, TINY, TINY_FACTOR
from orlicz.solvers.engine.tabulation import lift, tabulated
from orlicz.solvers.kernels.arcs import LEFT, NO_ARCS
from orlicz.solvers.kernels.panel_types import EXPONENTIAL, POWER, TABLE, ConjugateForm
from orlicz.solvers.kernels.panels import conjugate
from orlicz.young.convex import ConvexFunction
from orlicz.young.evaluators.evaluator import Evaluator
from orlicz.young.regularizers import finite_origin, normal_part

# Pairs whose density is below this share of the mean are dropped. Together they hold less than this share of
# the mass, which is below rounding, and dropping them makes entropic plans sparse for small γ.
TRUNCATION = 1e-17
_HIGHEST = 2.0**48  # density in a table, over the mean; beyond it the plan counts as overflowed
_INSIDE = 1e-9  # relative distance from the ends of the domain, where φ may be infinite
_LOGARITHM = 100  # covers a factor such as |log t| at the truncation


@dataclass(frozen=True)
class ConjugateKernel:
    """The conjugate of Φ + σh, as floor + factor · G(s / factor − shift), where `form` describes G.

    h is the stiffening of `tabulation`, with its knee at the mean density.
    """

    phi: ConvexFunction
    mean: float
    thinnest: float
    sigma: float
    form: ConjugateForm
    factor: float = 1.0
    shift: float = 0.0

    @classmethod
    def of(
        cls, phi: ConvexFunction, mean: float, thinnest: float = 0.0, sigma: float = 0.0
    ) -> "ConjugateKernel":
        """Prepare Φ for plans whose mean density is at least `mean`.

        `thinnest` is the least density of the product of the marginals, which matters if Φ(0) = ∞.
        """
        made, least = partial(cls, phi, mean, thinnest, sigma), max(TRUNCATION * mean, LEAST_POSITIVE)
        match None if sigma else normal_part(phi):
            case ("power", p, k), b:
                cut = min(least, 1.0) ** (p - 1) if p < 1.5 else 0.0  # such steep powers are like exp
                return made(ConjugateForm(POWER, 1 / (p - 1), cut, *NO_ARCS), k, b / k)
            case ("entropy", k, own), b:
                return made(
                    ConjugateForm(EXPONENTIAL, math.inf, math.log(least), *NO_ARCS), k, (own + b) / k + 1
                )
        evaluator, usual = phi.evaluator, min(max(mean or 1.0, phi.domain_start), phi.domain_end)
        least = _negligible(evaluator, usual, thinnest)
        arcs = tabulated(evaluator, least, _HIGHEST * max(usual, 1.0), sigma, mean)
        cut = arcs.rows[0, LEFT] if evaluator.origin < math.inf else -math.inf
        return made(ConjugateForm(TABLE, 1.0, cut, *arcs), 1.0, evaluator.base_slope)

    def stiffened(self, sigma: float) -> "ConjugateKernel":
        """Return the kernel with another σ."""
        return self.of(self.phi, self.mean, self.thinnest, sigma)

    @cached_property
    def sensitive(self) -> bool:
        """Whether a negligible density can have a penalty that is not negligible."""
        if self.form.kind != TABLE or self.phi.evaluator.threshold > -math.inf:
            return False
        return _negligible(self.phi.evaluator, self.mean, self.thinnest) < TRUNCATION**1.25 * self.mean

    @property
    def floor(self) -> float:
        """−Φ(0), or 0 if that is infinite."""
        return -finite_origin(self.phi)

    @property
    def threshold(self) -> float:
        """The s up to which the density is zero or negligible. It is −∞ if Φ(0) = ∞."""
        return self.factor * (self.form.cut + self.shift)

    @property
    def faint(self) -> float:
        """The threshold, or if there is none, an s that gives half the mean density."""
        return self.threshold if self.threshold > -math.inf else float(self.argument_for(self.mean / 2))

    def stiffness(self, density: float) -> float:
        """Return the mean curvature from half this density to all of it."""
        low, high = self.argument_for(np.array([density / 2, density]))
        return max(2 * float(high - low) / density, 0.0)

    def densities(self, z: Array) -> Array:
        """Return G′ at `z`."""
        jets = np.empty((3, len(z)))
        conjugate(self.form, z, jets)
        return jets[1]

    def argument_for(self, density: Array | float) -> Array:
        """Return the s that gives `density`, kept finite and inside the domain of Φ."""
        phi = self.phi
        inside = np.clip(density, max(TINY, phi.domain_start * (1 + _INSIDE)), phi.domain_end * (1 - _INSIDE))
        return np.clip(
            phi.derivative(inside) + self.sigma * lift(inside, self.mean), -HUGE_FACTOR, HUGE_FACTOR
        )


@lru_cache(maxsize=64)
def _negligible(evaluator: Evaluator, mean: float, thinnest: float) -> float:
    """Return a density that is negligible, with the penalty up to it. For −√t that takes a far lower one."""
    if evaluator.origin == math.inf:
        return max(TRUNCATION * min(thinnest, mean), TINY_FACTOR)
    trials = np.maximum(mean * TRUNCATION ** np.arange(1, 16, 0.5), TINY_FACTOR)
    if evaluator.threshold > -math.inf:
        return float(trials[0])
    gaps = evaluator.at("gap", np.r_[min(mean, evaluator.end / 2), trials])
    return float(trials[min(np.sum(gaps[1:] > _LOGARITHM * TRUNCATION * gaps[0]), len(trials) - 1)])
