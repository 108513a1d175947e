"""The inequalities of Orlicz spaces, each evaluated on both sides."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from orlicz.arguments import finite_array, float_array, one_of, pair, whole_number
from orlicz.densities.density import Density
from orlicz.densities.steps import checked_weights
from orlicz.display import Displayed, Summary
from orlicz.errors import InputError
from orlicz.geometry.domain import Domain, require_domain
from orlicz.numerics.arrays import Array, read_only
from orlicz.quadrature.fields import Field
from orlicz.spaces.magnitudes import Magnitude, as_function_on, as_magnitude, is_array, magnitude_of
from orlicz.spaces.product_bounds import product_factor
from orlicz.spaces.product_spaces import function_norms, product_norm, sampled_norms
from orlicz.spaces.scalings import amemiya_of, integral_of, luxemburg_of
from orlicz.young.conjugate import scalar_or_array
from orlicz.young.regularizers import as_function

_ACCURACY = 3e-9  # relative; a side is the product of up to three numbers with nine digits


@dataclass(frozen=True, repr=False, eq=False)
class Inequality(Displayed):
    """The sides of an inequality ``left <= right``, or ``left <= middle <= right``.

    Attributes
    ----------
    statement : str
        What is compared.
    left, right : float or array
        The two sides.
    middle : float or None
        The term between them, if there is one.
    """

    statement: str
    left: Any
    right: Any
    middle: float | None = None

    @property
    def slack(self) -> Any:
        """``right - left``, or the smaller of the two gaps round `middle`. Between infinities it is 0."""
        terms = np.array([self.left, *([] if self.middle is None else [self.middle]), self.right])
        with np.errstate(invalid="ignore"):
            gaps = np.where(terms[1:] == terms[:-1], 0, np.diff(terms, axis=0)).min(axis=0)
        return scalar_or_array(gaps)

    @property
    def holds(self) -> bool:
        """Whether the slack is nowhere negative, up to the accuracy of the sides."""
        return bool(np.all(self.slack >= -_ACCURACY * np.abs(self.right)))

    def __bool__(self) -> bool:
        return self.holds

    def _summary(self) -> Summary:
        worst = np.argmin(self.slack) if np.size(self.slack) else slice(None)
        facts = [("left", self.left), ("middle", self.middle), ("right", self.right), ("slack", self.slack)]
        shown = [(name, np.ravel(value)[worst]) for name, value in facts if value is not None]
        notes = [f"Shown is the tightest of {np.size(self.slack)} cases."] if np.ndim(self.slack) else []
        return Summary(f"{'Holds' if self.holds else 'Fails'}: {self.statement}", shown, notes=notes)


def check_young(s: Any, t: Any, phi: Any) -> Inequality:
    r"""Evaluate Young's inequality :math:`st \le \Phi(t) + \tilde\Phi^*(s)`, with equality at s = φ(t).

    For a Young function and s ≥ 0, the conjugate :math:`\tilde\Phi^*` is the complementary function Ψ.

    Parameters
    ----------
    s, t : float or array
        They broadcast, and t is not negative.
    phi : function object, formula or callable
        A Young or quasi-Young function.

    Examples
    --------
    >>> import orlicz
    >>> orlicz.check_young(1, 3, orlicz.power(2)).slack
    2.0
    """
    s, t, phi = finite_array(s, "s"), finite_array(t, "t"), as_function(phi)
    if np.any(t < 0):
        raise InputError(f"t must not be negative, and {t.min():g} is. Pass its absolute value.")
    try:
        s, t = np.broadcast_arrays(s, t)
    except ValueError:
        raise InputError(f"s and t must broadcast, and the shapes {s.shape} and {t.shape} do not.") from None
    with np.errstate(over="ignore"):
        sides = [read_only(side) if t.ndim else float(side) for side in (s * t, phi(t) + phi.conjugate()(s))]
    return Inequality("s·t ≤ Φ(t) + Φ̃*(s)", sides[0], sides[1])


def check_holder(
    f: Any, g: Any, phi: Any, domain: Domain | None = None, *, weights: Any = None, norm: str = "luxemburg"
) -> Inequality:
    r"""Evaluate Hölder's inequality :math:`\int |fg| \le 2 \|f\|_\Phi \|g\|_\Psi`.

    With ``norm="orlicz"`` the right side is :math:`\|f\|_\Phi \|g\|^\circ_\Psi`, without the factor 2.
    A quasi-Young function stands for the Young function that induces it. The other arguments are as in
    `luxemburg_norm`.

    Examples
    --------
    >>> import orlicz
    >>> check = orlicz.check_holder("x", "1", orlicz.power(2), orlicz.Interval(0, 1))
    >>> round(check.left, 6), round(check.right, 6)
    (0.5, 0.57735)
    """
    phi, sharp = as_function(phi).induced_by, one_of(norm, "norm", ["luxemburg", "orlicz"]) == "orlicz"
    domain = next((h.domain for h in (f, g) if isinstance(h, Density) and domain is None), domain)
    if domain is None or weights is not None:
        first, second = as_magnitude(f, domain, weights), as_magnitude(g, domain, weights, "g")
        if np.shape(f) != np.shape(g):
            raise InputError(f"f and g must have the same shape, not {np.shape(f)} and {np.shape(g)}.")
        a, b = float_array(f, "f"), float_array(g, "g")
        with np.errstate(all="ignore"):
            product = as_magnitude(np.where((a == 0) | (b == 0), 0, a * b), None, weights)
    else:
        u, v = as_function_on(f, domain, "f"), as_function_on(g, domain, "g")
        first, second = magnitude_of(u, "f"), magnitude_of(v, "g")
        both = Field(domain, lambda *x: u.function(*x) * v.function(*x), u.features | v.features, "f·g")
        product = magnitude_of(both, "product")
    dual = (amemiya_of if sharp else luxemburg_of)(second, phi.complementary())
    right = _times(1 if sharp else 2, luxemburg_of(first, phi), dual)
    statement = "∫|fg| ≤ ‖f‖_Φ·‖g‖°_Ψ" if sharp else "∫|fg| ≤ 2·‖f‖_Φ·‖g‖_Ψ"
    return Inequality(statement, integral_of(product), right)


def check_norm_equivalence(
    f: Any, phi: Any, domain: Domain | None = None, *, weights: Any = None
) -> Inequality:
    r"""Evaluate :math:`\|f\|_\Phi \le \|f\|^\circ_\Phi \le 2 \|f\|_\Phi`, with the Orlicz norm as `middle`.

    A quasi-Young function stands for the Young function that induces it. The arguments are as in
    `luxemburg_norm`.

    Examples
    --------
    >>> import orlicz
    >>> check = orlicz.check_norm_equivalence([1, 2, 3], orlicz.power(3))
    >>> check.holds, round(check.middle / check.left, 6)
    (True, 1.889882)
    """
    size, phi = as_magnitude(f, domain, weights), as_function(phi).induced_by
    norm = luxemburg_of(size, phi)
    return Inequality("‖f‖_Φ ≤ ‖f‖°_Φ ≤ 2·‖f‖_Φ", norm, 2 * norm, amemiya_of(size, phi))


def check_marginal_norm(
    plan: Any, phi: Any, domains: Any = None, *, weights: Any = None, side: int = 1
) -> Inequality:
    r"""Evaluate Lemma 2.6, :math:`\|\pi_1\|_\Phi \le \max(1, |\Omega_2|) \|\pi\|_\Phi`.

    Parameters
    ----------
    plan : formula, callable or matrix
        The density π ≥ 0, written like a cost. A matrix holds values of the density, not masses.
    phi : function object, formula or callable
        A Young or quasi-Young function.
    domains : domain or pair of domains, optional
        The two sides. A matrix is laid over the meshes of two intervals.
    weights : pair of arrays, optional
        Instead of `domains`, the volumes of a matrix's rows and columns, by default 1.
    side : 1 or 2, optional
        Which marginal to take. For 2 the two sides change roles.

    Examples
    --------
    >>> import orlicz
    >>> check = orlicz.check_marginal_norm("x + y", orlicz.power(2), orlicz.Interval(0, 1))
    >>> round(check.left, 6), round(check.right, 6)
    (0.73598, 0.763763)
    """
    phi, axis = as_function(phi), whole_number(side, "side") - 1
    if axis > 1:
        raise InputError(f"side must be 1 or 2, not {side}.")
    if weights is not None and (domains is not None or not is_array(plan)):
        raise InputError("weights goes with a matrix plan and no domains. Give one or the other.")
    if is_array(plan):
        values = float_array(plan.toarray() if hasattr(plan, "toarray") else plan, "plan")
        if values.ndim != 2 or not values.size:
            raise InputError(
                f"plan must be a matrix with a row for each cell of side 1, not shape {values.shape}."
            )
        if domains is not None:
            weights = list(map(_cell_lengths, _domain_pair(domains), values.shape))
        v, w = (
            checked_weights(1 if x is None else x, (n,))
            for x, n in zip(_pair(weights, "weights"), values.shape, strict=True)
        )
        (left, norm), other = sampled_norms(values, v, w, axis, phi), float((w, v)[axis].sum())
    else:
        sides = _domain_pair(domains)
        (left, norm), other = function_norms(plan, sides, axis, phi), sides[1 - axis].volume
    return Inequality(f"‖π_{axis + 1}‖_Φ ≤ max(1, |Ω_{2 - axis}|)·‖π‖_Φ", left, max(1.0, other) * norm)


def check_product_norm(f: Any, g: Any, phi: Any, domains: Any = None, *, weights: Any = None) -> Inequality:
    r"""Evaluate Proposition 2.7 in the form :math:`\|f \otimes g\|_\Phi \le M \|f\|_\Phi \|g\|_\Phi`.

    With :math:`u = |f|/\|f\|_\Phi` and :math:`v = |g|/\|g\|_\Phi`, condition (2.1) gives
    :math:`M = \max(1, C)` and (2.2) gives :math:`M = \max(1, C_1 \|u\|_1 + C_2 \|v\|_1)`. A condition that
    holds only for large arguments gives a larger M. If neither is known to hold, the check is refused.

    Parameters
    ----------
    f, g : formula, callable, Density or array
        The factors, each written in its own x, y, z.
    phi : function object, formula or callable
        A Young or quasi-Young function.
    domains : domain or pair of domains, optional
        Where f and g live. Densities bring their own.
    weights : pair of arrays, optional
        Instead of `domains`, the weights of two arrays of samples, by default 1.

    Examples
    --------
    >>> import orlicz
    >>> orlicz.check_product_norm([1, 2], [3, 4, 5], orlicz.zygmund()).holds
    True
    """
    phi, factors = as_function(phi), list[Field | Magnitude]()
    sampled = weights is not None or (domains is None and is_array(f) and is_array(g))
    for h, name, domain, mass in zip(
        (f, g), "fg", _pair(domains, "domains"), _pair(weights, "weights"), strict=True
    ):
        factors.append(as_magnitude(h, domain, mass, name) if sampled else as_function_on(h, domain, name))
    sizes = [
        magnitude_of(h, name) if isinstance(h, Field) else h for h, name in zip(factors, "fg", strict=True)
    ]
    norms = [luxemburg_of(size, phi) for size in sizes]
    factor, condition = product_factor(sizes, norms, phi)
    statement = f"‖f⊗g‖_Φ ≤ {factor:.6g}·‖f‖_Φ·‖g‖_Φ, by condition {condition}"
    return Inequality(statement, product_norm(factors[0], factors[1], phi), _times(factor, *norms))


def _cell_lengths(domain: Domain, n: int) -> Array:
    if domain.dim > 1:
        raise InputError(
            "A matrix plan can be laid over two intervals only. Give the cell volumes as weights."
        )
    return domain.mesh(n).volumes


def _times(*factors: float) -> float:
    """Multiply, with 0·∞ = 0 as in integration."""
    return 0.0 if 0 in factors else math.prod(factors)


def _pair(value: Any, name: str) -> tuple[Any, Any]:
    return (
        (value, value) if value is None or isinstance(value, Domain) else pair(value, name, "(first, second)")
    )


def _domain_pair(domains: Any) -> tuple[Domain, Domain]:
    first, second = _pair(domains, "domains")
    return require_domain(first, "domains"), require_domain(second, "domains")
