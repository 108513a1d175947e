"""Functions of two variables, one from each of two domains, and the norms of them and their marginals.

On two intervals they are integrated adaptively. In more dimensions that would take too long, so they
are sampled at Gauss nodes, twice, and the difference is reported.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import sympy

from orlicz.errors import AccuracyWarning, InputError, UndecidedError
from orlicz.formulas.reader import as_expression
from orlicz.formulas.vectorized import vectorize
from orlicz.geometry.boxes import Box, box_of_pairs
from orlicz.geometry.domain import Domain
from orlicz.geometry.points import join_coordinates
from orlicz.memory import require_memory
from orlicz.numerics.arrays import Array, Indices
from orlicz.quadrature.features import Features
from orlicz.quadrature.fields import Field, as_field
from orlicz.quadrature.lines import Budget, LineIntegrator
from orlicz.quadrature.segments import Segments
from orlicz.quadrature.switches import crossings
from orlicz.spaces.finite_sums import Samples
from orlicz.spaces.magnitudes import Magnitude, as_samples, magnitude_of
from orlicz.spaces.on_domain import OnDomain
from orlicz.spaces.scalings import luxemburg_of
from orlicz.young.functions import QuasiYoungFunction

_Nodes = tuple[Array, Array]
_NODES = 1500  # on each side, which makes about two million pairs


def sampled_norms(plan: Array, v: Array, w: Array, axis: int, phi: QuasiYoungFunction) -> tuple[float, float]:
    """Return the norms of a marginal and of a plan, given by its values and the two sides' weights."""
    whole = as_samples(plan, np.outer(v, w), "plan")
    known = np.where(np.outer(v, w) > 0, plan, 0)
    marginal = as_samples(known @ w, v, "plan") if axis == 0 else as_samples(v @ known, w, "plan")
    return luxemburg_of(marginal, phi), luxemburg_of(whole, phi)


def function_norms(
    plan: Any, domains: tuple[Domain, Domain], axis: int, phi: QuasiYoungFunction
) -> tuple[float, float]:
    """Return the same for a formula or callable."""
    if domains[0].dim == domains[1].dim == 1:
        field = as_field(plan, box_of_pairs(*domains), "plan")
        whole = luxemburg_of(magnitude_of(field, "plan"), phi)
        try:
            return luxemburg_of(OnDomain(_marginal(field, axis), "marginal"), phi), whole
        except InputError:
            raise UndecidedError("The marginal of plan could not be integrated along every line.") from None
    function = _of_two_points(plan, domains)

    def norms(x: _Nodes, y: _Nodes) -> tuple[float, float]:
        return sampled_norms(function(x[0][:, None], y[0]), x[1], y[1], axis, phi)

    first, second = _twice(norms, domains)
    return first, second


def product_norm(f: Field | Magnitude, g: Field | Magnitude, phi: QuasiYoungFunction) -> float:
    """Return the Luxemburg norm of f⊗g."""
    sides = [magnitude_of(h, "f") if isinstance(h, Field) else h for h in (f, g)]
    if isinstance(sides[0], Samples) and isinstance(sides[1], Samples):
        return _outer_norm(sides[0], sides[1], phi)
    assert isinstance(f, Field)
    assert isinstance(g, Field)
    if f.domain.dim == g.domain.dim == 1:
        breaks = tuple((k, places) for k, h in enumerate((f, g)) for _, places in h.features.breaks)
        square = box_of_pairs(f.domain, g.domain)
        field = Field(square, lambda x, y: f.function(x) * g.function(y), Features(breaks), "f⊗g")
        return luxemburg_of(OnDomain(field, "product"), phi)

    def norm(x: _Nodes, y: _Nodes) -> tuple[float]:
        return (_outer_norm(as_samples(f.at(x[0]), x[1], "f"), as_samples(g.at(y[0]), y[1], "g"), phi),)

    return _twice(norm, (f.domain, g.domain))[0]


def _outer_norm(f: Samples, g: Samples, phi: QuasiYoungFunction) -> float:
    require_memory(48.0 * f.values.size * g.values.size, "The product of f and g", "Use fewer samples.")
    values, weights = np.outer(f.values, g.values), np.outer(f.weights, g.weights)
    return luxemburg_of(Samples(values.ravel(), weights.ravel()), phi)


def _twice(
    norms: Callable[[_Nodes, _Nodes], tuple[float, ...]], domains: tuple[Domain, Domain]
) -> tuple[float, ...]:
    rough, fine = (norms(_nodes(domains[0], fewer), _nodes(domains[1], fewer)) for fewer in (1, 0))
    error = max(0 if a == b else abs(a - b) / max(a, b) for a, b in zip(rough, fine, strict=True))
    if not error <= 1e-9:
        message = f"Norms on a product of domains come from fixed rules, which differ by {error:.1g} here."
        warnings.warn(message, AccuracyWarning, stacklevel=4)
    return fine


def _nodes(domain: Domain, fewer: int) -> _Nodes:
    across = _NODES ** (1 / domain.dim)
    mesh = domain.mesh(max(1, int(across / 8)))
    order = max(2, min(12, int((_NODES / mesh.size) ** (1 / domain.dim))))
    points, weights = mesh.nodes(order - fewer)
    require_memory(48.0 * weights.size**2, "Sampling the product of the domains", "Pass arrays with weights.")
    return points.reshape(-1, domain.dim), weights.ravel()


def _of_two_points(plan: Any, domains: tuple[Domain, Domain]) -> Callable[[Array, Array], Array]:
    """Read a plan that is written like a cost: in x1, x2, y1, ..., or as a callable of two points."""
    if callable(plan) and not isinstance(plan, sympy.Basic):
        return partial(_call_on_points, plan)
    names = [
        letter if domain.dim == 1 else f"{letter}{k + 1}"
        for letter, domain in zip("xy", domains, strict=True)
        for k in range(domain.dim)
    ]
    function = vectorize(as_expression(plan, names, "plan"), names)
    return lambda x, y: function(*np.moveaxis(x, -1, 0), *np.moveaxis(y, -1, 0))


def _call_on_points(plan: Callable[..., Any], x: Array, y: Array) -> Array:
    values = np.asarray(plan(*(p[..., 0] if p.shape[-1] == 1 else p for p in (x, y[None]))), dtype=np.float64)
    if values.shape not in ((), (len(x), len(y)), (len(x), 1), (1, len(y))):
        raise InputError("plan must return one number for each pair of points. Reduce over the last axis.")
    return np.broadcast_to(values, (len(x), len(y)))


def _marginal(plan: Field, axis: int) -> Field:
    """Return the integral over the other coordinate, as a function of coordinate `axis`."""
    places = [np.empty(0), np.empty(0)]
    for k, more in (*plan.features.breaks, *((k, p[k]) for p in plan.features.points for k in range(2))):
        places[k] = np.union1d(places[k], more)
    a, b = plan.domain.bounds[1 - axis]
    cuts = np.union1d(np.linspace(a, b, 129 if plan.features.marks else 9), np.clip(places[1 - axis], a, b))
    line = Box(plan.domain.bounds[[axis]])
    return Field(line, _LineIntegrals(plan, axis, cuts), Features(((0, places[axis]),)), plan.label)


@dataclass(frozen=True, eq=False)
class _LineIntegrals:
    plan: Field
    axis: int
    cuts: Array

    def __call__(self, x: Array) -> Array:
        def place(lines: Indices, t: Array) -> Array:
            return join_coordinates([x.ravel()[lines, None], t][:: 1 - 2 * self.axis])

        lines = np.repeat(np.arange(x.size), len(self.cuts) - 1)
        ends = np.tile(self.cuts[:-1], x.size), np.tile(self.cuts[1:], x.size)
        segments = Segments(lines, *ends, np.zeros(len(lines)))
        with np.errstate(all="ignore"):
            for switch in self.plan.features.switches:
                segments, _ = segments.cut(*crossings(switch, place, segments))
            integrator = LineIntegrator(
                lambda i, t: (self.plan.at(place(i, t))[..., None], None), 1e-12, Budget(np.inf), 16, 600
            )
            values, errors = integrator.integrate(segments, np.zeros((x.size, 1)))
        largest = np.abs(values[np.isfinite(values)]).max(initial=0)
        return np.where(errors <= 1e-7 * largest, values, np.nan).reshape(x.shape)
