"""The continuous problem (P)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from orlicz.arguments import finite_number, one_of
from orlicz.densities.density import Density
from orlicz.display import Displayed, Summary
from orlicz.errors import InputError
from orlicz.numerics.arrays import Array
from orlicz.transport.costs import Cost, as_cost
from orlicz.young.catalogue import power
from orlicz.young.convex import ConvexFunction
from orlicz.young.regularizers import as_regularizer

REFERENCES = ("lebesgue", "product")
_MASS_TOLERANCE = 1e-9  # relative; the masses come from quadrature


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Problem(Displayed):
    r"""Regularized optimal transport between two densities.

    .. math:: \inf_{\pi \ge 0} \int c\,\pi + \gamma \int \Phi(\pi)
        \quad\text{over plans with the marginals } \mu, \nu

    Parameters
    ----------
    mu, nu : Density
        The marginals, of equal mass. Their domains may differ in shape and dimension.
    cost : str, SymPy expression or callable
        A name of SciPy's such as ``"sqeuclidean"`` or ``"cityblock"``, a formula in ``x, y``
        (``x1, x2, ..., y1, y2, ...`` in more dimensions), or a broadcasting callable ``c(x, y)``. In more
        than one dimension its arguments carry the coordinates on the last axis. The value +∞ forbids a pair.
    phi : function object, formula or callable, default t²/2
        The regularizer Φ: any convex, lower semicontinuous function on [0, ∞).
    gamma : float
        The strength γ ≥ 0 of the regularization. It means the same on every mesh. At 0, Φ plays no part.
    reference : {"lebesgue", "product"}
        The measure that π is a density for, and that Φ(π) is integrated against: Lebesgue's, or μ⊗ν.
    title : str
        A heading for tables, plots and reports.

    Examples
    --------
    >>> import orlicz
    >>> mu = orlicz.Density("1 + x", orlicz.Interval(0, 1), normalize=True)
    >>> nu = orlicz.Density("1", orlicz.Interval(2, 3))
    >>> problem = orlicz.Problem(mu, nu, phi="t*log(t)", gamma=0.1)
    >>> problem.replace(gamma=0.01).gamma
    0.01
    """

    mu: Density
    nu: Density
    cost: Cost
    phi: ConvexFunction
    gamma: float
    reference: str
    title: str

    def __init__(
        self,
        mu: Density,
        nu: Density,
        cost: Any = "sqeuclidean",
        phi: Any = None,
        gamma: float | None = None,
        reference: str = "lebesgue",
        title: str = "",
    ) -> None:
        for name, density in (("mu", mu), ("nu", nu)):
            if not isinstance(density, Density):
                raise InputError(
                    f"{name} must be a Density, not {type(density).__name__}. "
                    "Write Density(formula, domain), or use DiscreteProblem for arrays of masses."
                )
        if abs(mu.mass - nu.mass) > _MASS_TOLERANCE * max(mu.mass, nu.mass):
            raise InputError(
                f"mu and nu must have the same mass, and they have {mu.mass:.12g} and {nu.mass:.12g}. "
                "Rescale one of them, or set normalize to true for both."
            )
        if not isinstance(title, str):
            raise InputError(f"title must be text, not {type(title).__name__}.")
        gamma, reference = checked_gamma(gamma), one_of(reference, "reference", REFERENCES)
        cost, phi = as_cost(cost, (_sample_points(mu), _sample_points(nu))), checked_phi(phi)
        vars(self).update(mu=mu, nu=nu, gamma=gamma, reference=reference, cost=cost, phi=phi, title=title)

    @property
    def mass(self) -> float:
        """The total mass of either marginal."""
        return self.mu.mass

    def replace(self, **changes: Any) -> "Problem":
        """Return a copy with some of the constructor's arguments changed."""
        for name in changes:
            one_of(name, "argument", vars(self))
        return Problem(**(vars(self) | changes))

    def _summary(self) -> Summary:
        mu, nu = (f"{side.label} on {side.domain.label}" for side in (self.mu, self.nu))
        return Summary(self.title or "Problem", [("μ", mu), ("ν", nu), *stated_facts(self)])


def stated_facts(problem: Any) -> list[tuple[str, Any]]:
    """Return what a continuous and a discrete problem both show of themselves."""
    facts = [("mass", problem.mass), ("cost", getattr(problem.cost, "label", "matrix"))]
    return [*facts, ("Φ", problem.phi.label), ("γ", problem.gamma), ("reference", problem.reference)]


def checked_gamma(gamma: Any) -> float:
    """Return γ as a float that is not negative."""
    if gamma is None:
        raise InputError("gamma is missing. Give the strength of the regularization, such as gamma=1e-3.")
    if (strength := finite_number(gamma, "gamma")) < 0:
        raise InputError(f"gamma must be positive, or 0 for no regularization, not {strength:g}.")
    return abs(strength)


def checked_phi(phi: Any) -> ConvexFunction:
    """Return Φ as a function object; None stands for t²/2."""
    return power(2) if phi is None else as_regularizer(phi)


def _sample_points(density: Density) -> Array:
    domain = density.domain
    centers = domain.mesh(7 if domain.dim == 1 else 3 if domain.dim <= 3 else 1).centers
    return centers[np.linspace(0, len(centers) - 1, min(7, len(centers))).astype(int)]


def require_problem(problem: Any) -> Problem:
    """Return `problem` as a plain `Problem`, which can be saved and sent to workers."""
    if not isinstance(problem, Problem):
        raise InputError(
            f"problem must be a Problem, not {type(problem).__name__}. Write Problem(mu, nu, gamma=...)."
        )
    return problem if type(problem) is Problem else problem.replace()
