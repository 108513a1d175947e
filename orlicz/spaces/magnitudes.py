"""From the arguments of a norm to the absolute value of a function: integrals of g(|f|), and its growth."""

import math
from typing import Any

import numpy as np

from orlicz.arguments import float_array
from orlicz.densities.density import Density
from orlicz.densities.distributions import is_distribution
from orlicz.densities.steps import Steps, array_steps, checked_weights
from orlicz.errors import InputError
from orlicz.geometry.domain import require_domain
from orlicz.numerics.arrays import Array
from orlicz.quadrature.fields import Field, as_field
from orlicz.spaces.finite_sums import Samples
from orlicz.spaces.laws import UnderLaw, under_law
from orlicz.spaces.on_domain import OnDomain, weighted

Magnitude = Samples | OnDomain | UnderLaw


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
    if isinstance(steps := field.function, Steps):
        return as_samples(steps.values / steps.unit, steps.mesh.volumes, name)
    if field.expr is not None and field.expr.is_number:
        return Samples(np.array([math.fabs(field.expr)]), np.array([field.domain.volume]))
    return OnDomain(field, name)


def as_magnitude(
    f: Any, domain: Any, weights: Any, name: str = "f", points: Any = None, measure: Any = None
) -> Magnitude:
    """Read the arguments that all the norms share."""
    # A kernel estimate is a distribution, but on a domain it is the function that it is when called.
    if is_distribution(f) and not (callable(f) and domain is not None):
        if any(other is not None for other in (domain, weights, points, measure)):
            raise InputError(
                f"{name} is a random variable, which brings its own measure. Give it alone, or for the norm "
                f"of its density pass orlicz.Density({name}, domain)."
            )
        return under_law("x", f, name)
    if measure is not None:
        return _against(f, measure, domain, weights, points)
    if weights is not None and (domain is not None or not is_array(f)):
        raise InputError(f"weights goes with an array of values {name} and no domain. Give one or the other.")
    if domain is None and points is None and is_array(f):
        values = float_array(f, name)
        return as_samples(values, checked_weights(1 if weights is None else weights, values.shape), name)
    return magnitude_of(as_function_on(f, domain, name, points), name)


def _against(f: Any, measure: Any, domain: Any, weights: Any, points: Any) -> Magnitude:
    if weights is not None:
        raise InputError("weights and measure both give the measure. Leave one out.")
    if isinstance(measure, Density):
        if domain is not None and require_domain(domain) != measure.domain:
            raise InputError(
                f"domain is {domain.label}, but measure lives on {measure.domain.label}. Leave it out."
            )
        return weighted(as_function_on(f, measure.domain, "f", points), measure.field, measure.mass)
    if not is_distribution(measure):
        raise InputError(f"measure must be a Density or a SciPy distribution, not {type(measure).__name__}.")
    if domain is not None or is_array(f) or isinstance(f, Density):
        raise InputError(
            "A distribution as measure goes with a formula or callable f and no domain. To cut it off, pass "
            "measure=orlicz.Density(distribution, domain)."
        )
    return under_law(f, measure, "measure", points)
