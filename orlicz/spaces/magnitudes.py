"""The absolute value of a function, as far as norms need it: integrals of g(|f|), and its growth."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from orlicz.arguments import float_array
from orlicz.densities.density import Density
from orlicz.densities.steps import Steps, array_steps, checked_weights
from orlicz.errors import InputError
from orlicz.geometry.domain import require_domain
from orlicz.numerics.arrays import Array
from orlicz.quadrature.fields import AbsoluteIntegral, Field, as_field
from orlicz.spaces.blowup import Blowup, blowup_of, supremum_of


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

    @property
    def blowup(self) -> Blowup:
        """Finitely many values have no singularity."""
        return Blowup()

    @cached_property
    def supremum(self) -> float:
        """The largest value."""
        return float(self.values.max(initial=0))

    def integrate(self, g: Callable[[Array], Array]) -> tuple[Array, Array]:
        """Return the sums of the columns of ``g(values)``, and their errors."""
        sums = np.atleast_1d((self.weights * g(self.values).T).sum(axis=-1))
        return sums, np.zeros_like(sums)


@dataclass(frozen=True, eq=False)
class OnDomain:
    """The absolute value of a field."""

    field: Field
    name: str

    @property
    def volume(self) -> float:
        """The volume of the domain."""
        return self.field.domain.volume

    @property
    def mean(self) -> float:
        """The mean of the absolute value. Where that is undecided, it is the part that was seen."""
        return self._whole.integral / self.volume

    @cached_property
    def blowup(self) -> Blowup:
        """The growth at the worst singularity."""
        return blowup_of(self.field, self._whole)

    @cached_property
    def supremum(self) -> float:
        """The essential supremum."""
        return supremum_of(self.field, self._whole) if self.blowup.bounded else math.inf

    def integrate(self, g: Callable[[Array], Array]) -> tuple[Array, Array]:
        """Return the integrals of the columns of ``g(values)``, and their errors."""
        sums, errors = self.field.integrate_cells(self._whole.mesh, lambda _, v, __: g(np.abs(v)), 1e-10)
        return sums.sum(axis=0), errors.sum(axis=0)

    @cached_property
    def _whole(self) -> AbsoluteIntegral:
        return self.field.absolute_integral(f"{self.name} = {self.field.label[:70]}")


Magnitude = Samples | OnDomain


def is_array(f: Any) -> bool:
    """Tell whether `f` holds values, as opposed to describing a function."""
    return isinstance(f, list | tuple | range) or bool(np.ndim(f))


def as_samples(values: Array, weights: Array, name: str) -> Samples:
    """Return the absolute values that have weight."""
    used = weights > 0
    if np.isnan(values[used]).any():
        index = ", ".join(map(str, np.argwhere(np.isnan(values) & used)[0]))
        raise InputError(f"{name}[{index}] is NaN. Remove it, or give it the weight 0.")
    return Samples(np.abs(values[used]), weights[used])


def as_function_on(f: Any, domain: Any, name: str, points: Any = None) -> Field:
    """Return a density, an array laid over `domain`, or a function on it, as a field."""
    if points is not None and (isinstance(f, Density) or is_array(f)):
        raise InputError(f"points goes with a formula or a callable, and {name} is neither. Leave it out.")
    if isinstance(f, Density):
        if domain is not None and require_domain(domain) != f.domain:
            raise InputError(f"domain is {domain.label}, but {name} lives on {f.domain.label}. Leave it out.")
        return f.field
    if domain is None:
        raise InputError(f"{name} is a function, so it needs a domain, such as orlicz.Interval(0, 1).")
    if is_array(f):
        return array_steps(f, require_domain(domain), None, name).field()
    return as_field(f, require_domain(domain), name, points)


def magnitude_of(field: Field, name: str) -> Magnitude:
    """Return the absolute value of a field, as a finite sum where it is one."""
    if isinstance(field.function, Steps):
        return as_samples(field.function.values, field.function.mesh.volumes, name)
    if field.expr is not None and field.expr.is_number:
        return Samples(np.array([math.fabs(field.expr)]), np.array([field.domain.volume]))
    return OnDomain(field, name)


def as_magnitude(f: Any, domain: Any, weights: Any, name: str = "f", points: Any = None) -> Magnitude:
    """Read the arguments that all the norms share."""
    if weights is not None and (domain is not None or not is_array(f)):
        raise InputError(f"weights goes with an array of values {name} and no domain. Give one or the other.")
    if domain is None and points is None and is_array(f):
        values = float_array(f, name)
        return as_samples(values, checked_weights(1 if weights is None else weights, values.shape), name)
    return magnitude_of(as_function_on(f, domain, name, points), name)
