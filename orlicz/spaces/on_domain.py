"""The absolute value of a function on a domain, against Lebesgue measure or a weight."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import sympy

from orlicz.numerics.arrays import Array, Indices
from orlicz.quadrature.fields import AbsoluteIntegral, Field
from orlicz.quadrature.singularity_detection import given_features
from orlicz.spaces.blowup import Blowup, blowup_of, supremum_of
from orlicz.spaces.finite_sums import plain_modular
from orlicz.spaces.reach import BEYOND, Approach, Reach, sampled_reach, shortest
from orlicz.spaces.singular_formulas import DeepTail, Singularity, exact_reach, singularities_of
from orlicz.young.closed_forms import model_of
from orlicz.young.conditions.exponents import exponent
from orlicz.young.functions import QuasiYoungFunction

_SHELLS_END = 230, 28  # the depths log(1/r) that quadrature reaches at 0 and elsewhere
_TAIL_FROM = 8.0  # the depth, in a domain of size 1 or more, from which a deep tail takes over
_ACCURATE = 1e-10  # relative; a better result of quadrature is kept
_ALONG_RAY = 400  # samples


@dataclass(frozen=True, eq=False)
class OnDomain:
    """The absolute value of a field, against a measure with the density `weight` and this `mass` if given."""

    field: Field
    name: str
    weight: Field | None = None
    mass: float = math.nan

    @property
    def volume(self) -> float:
        """The measure of the domain."""
        return self.field.domain.volume if self.weight is None else self.mass

    @cached_property
    def mean(self) -> float:
        """The mean of the absolute value. Where that is undecided, it is the part that was seen."""
        integral = self._whole.integral  # which refuses a function that is undefined somewhere
        with np.errstate(all="ignore"):
            return float(integral if self.weight is None else self.integrate(lambda t: t)[0][0]) / self.volume

    @cached_property
    def supremum(self) -> float:
        """The essential supremum."""
        return supremum_of(self.field, self._whole) if self.bounded else math.inf

    @property
    def bounded(self) -> bool:
        """Whether there is no singularity."""
        return not self._singularities and self._blowup.bounded

    def integrate(self, g: Callable[[Array], Array], radius: float = 0) -> tuple[Array, Array]:
        """Integrate the columns of ``g(values)``, beyond `radius` from the poles, and give the errors."""
        field, poles = self.field, np.array([p.place for p in self._singularities or ()] if radius else [])
        if radius:
            field = replace(
                field,
                features=field.features | given_features(np.r_[poles - radius, poles + radius][:, None]),
            )

        def integrand(points: Array, values: Array, cells: Indices) -> Array:
            if self.weight is None and not radius:
                return g(np.abs(values))
            weights = np.abs(points[:, :1] - poles).min(axis=1, initial=np.inf) >= radius
            weights = weights * (1.0 if self.weight is None else self.weight.at(points))
            return np.where(weights == 0, 0, g(np.abs(values)).T * weights).T

        sums, errors = field.integrate_cells(field.base_mesh(), integrand, 1e-10)
        return sums.sum(axis=0), errors.sum(axis=0)

    def modular(self, phi: QuasiYoungFunction, k: float) -> Array:
        """Return the integral of Φ(k|f|), its error, and the integral of its absolute value."""
        found, evaluator = plain_modular(self.integrate, phi, k), phi._definition.evaluator
        if not self._singularities or self._exact_reach(phi) is None:
            return found
        model = model_of(evaluator)
        points, value, error = self._singularities, found[0], found[1]
        tails = [DeepTail(point, model, k) for point in points]
        hidden = sum(tail.hidden(_SHELLS_END[p.place != 0]) for tail, p in zip(tails, points, strict=True))
        # The formula has shown the integral to be finite, whatever quadrature makes of it.
        found[1] = error + hidden if value < math.inf else math.inf
        # The model of an integral only grows like it.
        is_itself = evaluator.pieces is not None or evaluator.model is None
        on_line = is_itself and all(point.place is not None for point in points)
        if found[1] <= _ACCURATE * found[2] < math.inf or not on_line:
            return found
        radius = min(float(np.ptp(self.field.domain.bounds)), 1) * math.exp(-_TAIL_FROM)
        if np.diff(sorted({point.place or 0.0 for point in points})).min(initial=math.inf) < 2 * radius:
            return found
        deep = plain_modular(partial(self.integrate, radius=radius), phi, k)
        for tail in tails:
            part, doubt = tail.integral(-math.log(radius))
            deep += [part, doubt, abs(part)]
        return deep if deep[1] < found[1] else found

    def reach(self, phi: QuasiYoungFunction) -> Reach:
        """Return the scalings at which the modular is finite, from the formula or else from samples."""
        mean = self.mean
        if (found := self._exact_reach(phi)) is not None and (self._singularities or self._blowup.bounded):
            return found
        if mean == math.inf:
            return Reach(0, 0)
        if self.bounded or phi.domain_end < math.inf:
            return Reach() if self.bounded else Reach(0, 0)
        growth, blowup = exponent(phi._definition.evaluator, "infinity"), self._blowup
        # A power of 1/r against a power, or against anything that outgrows all powers.
        too_steep = growth.lower == math.inf or blowup.exponent * growth.lower > BEYOND
        if self.weight is None and blowup.order == math.inf and too_steep:
            return Reach(0, 0)
        if growth.upper < math.inf:
            return Reach(all_or_nothing=blowup.order == math.inf)
        return shortest(sampled_reach(self.approach(*ray), phi) for ray in blowup.rays)

    @np.errstate(all="ignore")
    def approach(self, place: Array, step: Array, deepest: float) -> Approach:
        """Sample the function on the way to `place`."""
        depths = np.geomspace(deepest / _ALONG_RAY**2, deepest, _ALONG_RAY)
        points = place + np.exp(-depths)[:, None] * step
        depths, points = (values[self.field.domain.contains(points)] for values in (depths, points))
        lighter = 0 if self.weight is None else np.log(self.weight.at(points))
        return Approach(len(place) * depths - lighter, np.abs(self.field.at(points)))

    def _exact_reach(self, phi: QuasiYoungFunction) -> Reach | None:
        if not self._singularities:
            return None if self._singularities is None else Reach()
        if (model := model_of(phi._definition.evaluator)) is None:
            return None
        found = [exact_reach(point, model) for point in self._singularities]
        return None if None in found else shortest(filter(None, found))

    @cached_property
    def _singularities(self) -> list[Singularity] | None:
        weight = sympy.S.One if self.weight is None else self.weight.expr
        return None if weight is None else singularities_of(self.field, weight)

    @cached_property
    def _blowup(self) -> Blowup:
        return blowup_of(self.field, self._whole)

    @cached_property
    def _whole(self) -> AbsoluteIntegral:
        return self.field.absolute_integral(f"{self.name} = {self.field.label[:70]}")


def weighted(field: Field, weight: Field, mass: float) -> OnDomain:
    """Return |f| against a weight. Where that is 0, f does not count and need not be defined."""

    def function(*coordinates: Array) -> Array:
        return np.where(weight.function(*coordinates) > 0, field.function(*coordinates), 0.0)

    return OnDomain(
        replace(field, function=function, features=field.features | weight.features), "f", weight, mass
    )
