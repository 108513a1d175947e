"""Manufactured problems: choose the potentials, and take the marginals of their plan as data."""

import math
import warnings
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from orlicz.arguments import pair
from orlicz.densities.density import Density
from orlicz.errors import AccuracyWarning, InputError
from orlicz.geometry.boxes import box_of_pairs
from orlicz.geometry.domain import Domain, require_domain
from orlicz.numerics.arrays import Array
from orlicz.numerics.floats import FEW_EPS
from orlicz.quadrature.cubature import integrate_cells
from orlicz.quadrature.features import ACROSS, Features
from orlicz.quadrature.fields import Field
from orlicz.quadrature.switches import Switch
from orlicz.solvers.conjugate_sums import PairSums, pair_sums
from orlicz.theory.exact_solution import ExactProblem
from orlicz.theory.trial_functions import potential_field
from orlicz.transport.problem import Problem
from orlicz.young.regularizers import degeneracy

# By dimension: points of the table along an axis, and cells of the finest quadrature mesh across.
_TABLE = {1: 513, 2: 49, 3: 15}
_ACROSS = {1: 512, 2: 24, 3: 5}
# Adaptive quadrature hardly notices the knots of a spline this smooth.
_DEGREE = 5
_RTOL = 1e-10
_WARNING_LEVEL = 1e-6


def manufactured_problem(
    alpha: Any,
    beta: Any,
    domains: Domain | tuple[Domain, Domain],
    *,
    gamma: float,
    cost: Any = "sqeuclidean",
    phi: Any = None,
) -> ExactProblem:
    r"""Build the problem whose optimal potentials are `alpha` and `beta`.

    .. math:: \pi = (\tilde\Phi^*)'\Big(\frac{\alpha \oplus \beta - c}{\gamma}\Big), \qquad
        \mu(x) = \int \pi(x, y)\,dy, \qquad \nu(y) = \int \pi(x, y)\,dx

    The marginals are computed by quadrature and kept as splines. Their errors enter the value only to
    second order. The total mass is whatever the potentials make it.

    Parameters
    ----------
    alpha, beta : formula, number or callable
        Smooth functions, written like densities. On a line, β may use x or y. They must be finite on the
        bounding boxes of their domains.
    domains : domain or pair of domains
        Of up to three dimensions.
    gamma, cost, phi
        As in `Problem`.

    Returns
    -------
    Problem
        With the further attributes ``value``, ``alpha``, ``beta`` and ``plan``, as from `exact_problem`.

    Warns
    -----
    AccuracyWarning
        If the value has fewer than six digits.

    Examples
    --------
    >>> import orlicz
    >>> problem = orlicz.manufactured_problem("0.1 + x/10", "0.1*y^2", orlicz.Interval(0, 1), gamma=0.1)
    >>> problem.value in orlicz.certify(orlicz.solve(problem, n=64))
    True
    """
    given = (domains, domains) if isinstance(domains, Domain) else pair(domains, "domains", "of domains")
    sides = [require_domain(domain, "domains") for domain in given]
    if max(domain.dim for domain in sides) > max(_TABLE):
        raise InputError(
            f"domains may have up to {max(_TABLE)} dimensions, because the marginals are tabulated."
        )
    # Uniform marginals stand in while the cost, Φ and γ are read.
    mu, nu = (Density(1, domain, normalize=True) for domain in sides)
    setting = Problem(mu, nu, cost, phi, gamma)
    if not setting.gamma or degeneracy(setting.phi):
        cause = degeneracy(setting.phi) if setting.gamma else "gamma is 0"
        raise InputError(
            f"No plan can be manufactured for phi = {setting.phi.label}: {cause}. Use t^2/2 and gamma > 0."
        )
    fields = potential_field(alpha, sides[0], "alpha"), potential_field(beta, sides[1], "beta")
    mass, value, error = _integrals(setting, fields)
    if not 0 < mass < math.inf:
        remedy = "Raise alpha or beta" if mass == 0 else "Lower alpha or beta, or raise gamma"
        raise InputError(f"alpha and beta give a plan of mass {mass:g}. {remedy}.")
    marginals, misfits = [], []
    for side, domain in enumerate(sides):
        shape, misfit = _tabulated(setting, fields, side)
        misfits.append(misfit)
        marginals.append(Density(_Spline(shape.spline, mass / Density(shape, domain).mass), domain))
    problem = setting.replace(mu=marginals[0], nu=marginals[1], title="Manufactured problem")
    # The tables differ a little from the plan's marginals, and the potentials are the slopes of the value.
    value += sum(map(_paired, fields, marginals))
    size = max(abs(value), setting.gamma * mass)
    error += size * max(misfits) ** 2
    if error > _WARNING_LEVEL * size:
        message = (
            f"The manufactured value {value:.10g} is known only to about {error:.1g}. Widen the support."
        )
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    return ExactProblem(problem, value, *fields)


def _paired(potential: Field, density: Density) -> float:
    mesh = density.domain.mesh(_ACROSS[density.domain.dim])
    return float(
        density.integrate_cells(mesh, lambda x, values, _: (potential.at(x) * values)[:, None])[0].sum()
    )


def _rule(field: Field, across: int, order: int) -> tuple[Array, Array]:
    points, weights = field.domain.mesh(across).nodes(order)
    return points.reshape(-1, field.domain.dim), weights.ravel()


def _finite(potential: Field, points: Array, name: str) -> Array:
    if not np.isfinite(values := potential.at(points)).all():
        raise InputError(f"{name} must be finite on the bounding box of its domain.")
    return values


def _sums(setting: Problem, fields: tuple[Field, Field], rules: list[tuple[Array, Array]]) -> PairSums:
    (x, v), (y, w) = rules
    potentials = _finite(fields[0], x, "alpha"), _finite(fields[1], y, "beta")
    return pair_sums(setting.cost, setting.phi, setting.gamma, (x, y), (v, w), potentials)


def _integrals(setting: Problem, fields: tuple[Field, Field]) -> tuple[float, float, float]:
    """Return the plan's mass, the last term of (P*), and the error of that term."""
    if setting.cost.dims == (1, 1):
        return _integrals_on_lines(setting, fields)
    terms = []
    for share in (8, 4, 2, 1):
        # Different rules on the two sides keep their nodes from lining up with the edge of the support.
        rules = [_rule(f, math.ceil(_ACROSS[f.domain.dim] / share), 4 + k) for k, f in enumerate(fields)]
        sums = _sums(setting, fields, rules)
        mass = float(sums.rows.sum())
        terms.append(-setting.gamma * float(sums.conjugate.sum()))
        if mass > 0 and len(terms) > 1 and abs(terms[-1] - terms[-2]) <= _RTOL * abs(terms[-1]):
            break
    return mass, terms[-1], abs(terms[-1] - terms[-2])


def _integrals_on_lines(setting: Problem, fields: tuple[Field, Field]) -> tuple[float, float, float]:
    """Do the same to rounding, by adaptive quadrature that is cut at the edge of the support."""
    conjugate, pairs = setting.phi.conjugate(), box_of_pairs(fields[0].domain, fields[1].domain)
    for name, field in zip(("alpha", "beta"), fields, strict=True):
        _finite(field, _rule(field, _ACROSS[1], 4)[0], name)

    def above(level: float, x: Array, y: Array) -> Array:
        cost = setting.cost.function(x[..., None], y[..., None])
        return (fields[0].function(x) + fields[1].function(y) - cost) / setting.gamma - level

    edge = Switch(None, partial(above, conjugate.threshold), 0, (0, 1))
    sums, errors = integrate_cells(
        pairs.mesh(ACROSS[2]),
        lambda points, _: np.transpose(conjugate.jet(above(0, *points.T))[:2]),
        10 * FEW_EPS,
        Features(switches=(edge,) if conjugate.threshold > -math.inf else ()),
    )
    return (
        float(sums[:, 1].sum()),
        -setting.gamma * float(sums[:, 0].sum()),
        setting.gamma * errors[:, 0].sum(),
    )


def _tabulated(setting: Problem, fields: tuple[Field, Field], side: int) -> tuple["_Spline", float]:
    """Return a marginal as a spline on the bounding box of its domain, and its relative error."""
    domain, other = fields[side].domain, fields[1 - side]
    axes = [np.linspace(low, high, _TABLE[domain.dim]) for low, high in domain.bounds]
    grid = np.meshgrid(*axes, indexing="ij")
    points = np.stack(grid, axis=-1).reshape(-1, domain.dim)
    rules = [
        (points, np.ones(len(points))),
        _rule(other, _ACROSS[other.domain.dim], 8 if other.domain.dim == 1 else 4),
    ]
    sums = _sums(setting, fields, rules[:: 1 - 2 * side])
    values = (sums.columns if side else sums.rows).reshape(grid[0].shape)
    if not 0 < values.sum() < math.inf:
        raise InputError("alpha and beta give marginals too narrow or too large for a table. Raise gamma.")
    coarse = _spline([axis[::2] for axis in axes], values[(slice(None, None, 2),) * domain.dim])
    return _spline(axes, values), float(np.abs(coarse(*grid) - values).sum() / values.sum())


def _spline(axes: list[Array], values: Array) -> "_Spline":
    from scipy.interpolate import NdBSpline, make_interp_spline

    knots = []
    for k, axis in enumerate(axes):
        spline = make_interp_spline(axis, values, k=_DEGREE, axis=k)
        values = np.moveaxis(spline.c, 0, k)
        knots.append(spline.t)
    return _Spline(NdBSpline(tuple(knots), values, _DEGREE), 1.0)


@dataclass(frozen=True)
class _Spline:
    """A multiple of the positive part of a spline, as a function of the coordinates."""

    spline: Any
    factor: float

    def __call__(self, *coordinates: Array) -> Array:
        return self.factor * np.maximum(self.spline(np.stack(np.broadcast_arrays(*coordinates), axis=-1)), 0)
