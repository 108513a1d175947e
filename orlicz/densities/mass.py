"""Checking that a function is a density, and finding its mass."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import sympy

from orlicz.densities.steps import Steps
from orlicz.errors import AccuracyWarning, InputError, UndecidedError
from orlicz.geometry.domain import Domain
from orlicz.geometry.points import join_coordinates, point_text
from orlicz.numerics.arrays import Array
from orlicz.numerics.floats import TINY
from orlicz.quadrature.extremes import minimum_of
from orlicz.quadrature.fields import Field, variable_names

# Relative errors of masses above this are reported.
ACCURACY = 1e-7


def checked_density(field: Field, normalize: bool) -> tuple[Field, float]:
    """Return `field`, made to refuse negative values and scaled if asked, and its mass."""
    name = f"density = {field.label[:70]}"
    if field.expr is not None and field.expr.is_number:
        typical = abs(float(field.expr))
    else:
        typical = field.typical_size(name)
    function = _NonNegative(field.function, field.domain, name, 1e-13 * typical, 1.0)
    mass = _mass(replace(field, function=function), name)
    if field.expr is not None and not field.expr.is_number:
        # Quadrature can step over a narrow dip, and enclosures cannot.
        function(
            *minimum_of(
                field.expr, variable_names(field.domain.dim), [field.domain], -function.rounding
            ).point[:, None]
        )
    if not normalize:
        return replace(field, function=function), mass
    expr = None if field.expr is None else sympy.Float(1 / mass, 17) * field.expr
    return replace(field, function=replace(function, factor=1 / mass), expr=expr), 1.0


def checked_steps(steps: Steps, normalize: bool) -> tuple[Field, float]:
    """Do the same for a piecewise constant function."""
    if not (steps.values.min() >= 0 and steps.values.max() < math.inf):
        bad = ~((steps.values >= 0) & (steps.values < math.inf))
        index = ", ".join(map(str, np.unravel_index(bad.argmax(), steps.mesh.shape or steps.mesh.size)))
        raise InputError(
            f"values[{index}] is {steps.values[bad][0]:g}, but a density is finite and not negative. "
            "Replace such entries, for example by 0."
        )
    mass = steps.integral
    if not 0 < mass < math.inf:
        raise InputError(
            f"The density has the mass {mass:g}. It must be positive and finite: check the values."
        )
    if not normalize:
        return steps.field(), mass
    return replace(steps, unit=steps.unit * mass).field(), 1.0


def _mass(field: Field, name: str) -> float:
    domain = field.domain
    if field.expr is not None and field.expr.is_number:
        place = point_text(domain.mesh(1).centers[0])
        mass, error = float(field.at(domain.mesh(1).centers)[0]) * domain.volume, 0.0
    else:
        whole = field.absolute_integral(name)
        mass, error, place = whole.integral, whole.error, point_text(whole.trouble)
    if mass == math.inf:
        raise InputError(
            f"{name} has infinite mass: it is not integrable near {place}, or overflows there. "
            "Weaken the singularity, or shrink the domain."
        )
    if error >= mass > 0 or error == math.inf:
        raise UndecidedError(
            f"It cannot be decided whether {name} has finite mass, because of its behaviour near {place}."
        )
    if mass < TINY:
        hint = "" if field.expr is not None else ", or pass the place of a very narrow peak as points="
        raise InputError(
            f"{name} has no mass on {domain.label}: it is 0 at {place} and wherever else it was tried. "
            f"Check the domain{hint}."
        )
    if error > ACCURACY * mass:
        message = f"The mass of {name} has a relative error of about {error / mass:.1g}, most near {place}."
        warnings.warn(message, AccuracyWarning, stacklevel=4)
    return mass


@dataclass(frozen=True, eq=False)
class _NonNegative:
    """A multiple of a function, which forgives values below zero only if they are due to rounding."""

    function: Callable[..., Array]
    domain: Domain
    name: str
    rounding: float
    factor: float

    def __call__(self, *coordinates: Array) -> Array:
        values = self.function(*coordinates)
        if np.any(values < 0):
            wrong = values < -self.rounding
            points = join_coordinates(coordinates)[wrong]
            inside = np.where(self.domain.contains(points), values[wrong], 0)
            if inside.any():
                k = inside.argmin()
                raise InputError(
                    f"{self.name} is negative: it is {inside[k]:.6g} at {point_text(points[k])}. "
                    "Shrink the domain, or take the positive part with max(0, ...)."
                )
            values = np.maximum(values, 0)
        return values * self.factor
