"""Problems with known solutions, to test methods and measure errors against."""

import math
from collections.abc import Callable
from typing import Any

from orlicz.arguments import one_of, positive_number
from orlicz.densities.density import Density
from orlicz.errors import InputError
from orlicz.geometry.boxes import Interval
from orlicz.geometry.disc import Disc
from orlicz.geometry.domain import Domain
from orlicz.theory.exact_solution import ExactProblem
from orlicz.theory.manufactured import manufactured_problem
from orlicz.theory.trial_functions import potential_field
from orlicz.transport.problem import Problem, checked_phi
from orlicz.young.catalogue import entropy, power

_PERIODIC = "min(abs(x - y), 1 - abs(x - y))^2"


def exact_problem(
    name: str, *, gamma: float | None = None, p: float | None = None, phi: Any = None
) -> ExactProblem:
    r"""Return one of seven problems whose value, potentials and plan are known.

    The marginals are uniform and the cost is the squared distance, unless the table says otherwise.

    ====  =======================================================  =====================  =========
    name  problem                                                  valid for              default γ
    ====  =======================================================  =====================  =========
    E1    [0, 1] to [0, 1], t²/2                                   γ ≥ 1/2                1
    E2    [0, 2] to [1, 4], t²/2                                   γ ≥ 18                 20
    E3    unit disc to unit disc, t²/2                             γ ≥ 2π²                20
    E4    [0, 1] closed to a circle, t^p/p                         support radius ≤ 1/2   0.01
    E5    the same, t log t                                        any γ                  0.05
    E6    manufactured on [0, 1], any Φ                            any γ                  0.1
    E7    Gaussians, t log t relative to μ⊗ν                       any γ                  0.6
    ====  =======================================================  =====================  =========

    For example, E1 has

    .. math:: \pi = 1 + \tfrac2\gamma (x - \tfrac12)(y - \tfrac12), \qquad
        \text{value} = \tfrac16 + \tfrac\gamma2 - \tfrac1{72\gamma}.

    Parameters
    ----------
    name : {"E1", ..., "E7"}
    gamma : float, optional
    p : float, default 2
        The exponent of E4.
    phi : function object, formula or callable, default t²/2
        The regularizer of E6.

    Returns
    -------
    Problem
        With the further attributes ``value``, the potentials ``alpha`` and ``beta``, which are called like a
        density, and the plan's density ``plan``, which is called like a cost. `refine` measures errors
        against them.

    Examples
    --------
    >>> import orlicz
    >>> problem = orlicz.exact_problem("E4", p=3)
    >>> round(problem.value, 10), problem.value in orlicz.certify(orlicz.solve(problem, n=32))
    (0.0318309886, True)
    """
    name = one_of(name.upper() if isinstance(name, str) else name, "name", _PROBLEMS)
    build, default = _PROBLEMS[name]
    options = {key: value for key, value in (("p", p), ("phi", phi)) if value is not None}
    for key in options:
        if (owner := {"p": "E4", "phi": "E6"}[key]) != name:
            raise InputError(f"{key} applies to {owner} only, not to {name}. Leave it out.")
    return build(default if gamma is None else positive_number(gamma, "gamma"), **options)


def _solved(problem: Problem, value: float, alpha: Any, beta: Any) -> ExactProblem:
    first = potential_field(alpha, problem.mu.domain, "alpha")
    return ExactProblem(problem, value, first, potential_field(beta, problem.nu.domain, "beta"))


def _uniform(domain: Domain) -> Density:
    return Density(1, domain, normalize=True)


def _full_support(
    name: str, first: Domain, second: Domain, variances: float, least: float, gamma: float
) -> ExactProblem:
    """Solve t²/2 with π = 1/volume + (2/γ)(x - x̄)·(y - ȳ), given Σ var(xₖ) var(yₖ)."""
    if gamma < least:
        raise InputError(f"gamma must be at least {least:.6g} for {name}, or else its plan turns negative.")
    volume, (mean_x, mean_y) = first.volume * second.volume, (d.bounds.mean(axis=1) for d in (first, second))
    apart = float(((mean_x - mean_y) ** 2).sum())
    spreads = sum(d.radius**2 / 2 if isinstance(d, Disc) else d.volume**2 / 12 for d in (first, second))
    value = apart + spreads + gamma / (2 * volume) - 2 * volume * variances / gamma
    squares = ([f"({x} - {m})^2" for x, m in zip("xy", mean, strict=False)] for mean in (mean_y, mean_x))
    alpha, beta = (" + ".join([*terms, f"({(gamma / volume - apart) / 2})"]) for terms in squares)
    return _solved(Problem(_uniform(first), _uniform(second), gamma=gamma, title=name), value, alpha, beta)


def _e1(gamma: float) -> ExactProblem:
    return _full_support("E1", Interval(0, 1), Interval(0, 1), 1 / 144, 0.5, gamma)


def _e2(gamma: float) -> ExactProblem:
    return _full_support("E2", Interval(0, 2), Interval(1, 4), 1 / 4, 18, gamma)


def _e3(gamma: float) -> ExactProblem:
    return _full_support("E3", Disc((0, 0), 1), Disc((0, 0), 1), 1 / 8, 2 * math.pi**2, gamma)


def _e4(gamma: float, p: float = 2) -> ExactProblem:
    phi = power(positive_number(p, "p"))
    q = p / (p - 1)
    log_beta = math.lgamma(0.5) + math.lgamma(q) - math.lgamma(q + 0.5)
    radius = math.exp(((q - 1) * math.log(gamma) - log_beta) / (2 * q - 1))
    if radius > 0.5 * (1 + 1e-12):
        most = math.exp((log_beta - (2 * q - 1) * math.log(2)) / (q - 1))
        raise InputError(
            f"gamma must be at most {most:.6g} for E4 with p = {p:g}, or else its support wraps round."
        )
    uniform = _uniform(Interval(0, 1))
    problem = Problem(uniform, uniform, _PERIODIC, phi, gamma, title="E4")
    return _solved(problem, radius**2 * (2 * q - 1) / (2 * q + 1), radius**2 / 2, radius**2 / 2)


def _e5(gamma: float) -> ExactProblem:
    value = -gamma * math.log(math.sqrt(math.pi * gamma) * math.erf(0.5 / math.sqrt(gamma)))
    uniform = _uniform(Interval(0, 1))
    problem = Problem(uniform, uniform, _PERIODIC, entropy(), gamma, title="E5")
    return _solved(problem, value, (gamma + value) / 2, (gamma + value) / 2)


def _e6(gamma: float, phi: Any = None) -> ExactProblem:
    # On the diagonal the plan's density stays within about half of `usual`, whatever Φ is.
    phi = checked_phi(phi)
    usual = min(1.0, phi.domain_end / 2)
    middle, top = (gamma * float(phi.derivative(t)) for t in (usual, 1.5 * usual))
    alpha = f"({middle / 2}) + {(top - middle) / 2}*cos(3*x)"
    beta = f"({middle / 2}) + {(top - middle) / 4}*sin(2*x)"
    made = manufactured_problem(alpha, beta, Interval(0, 1), gamma=gamma, phi=phi)
    return ExactProblem(made.replace(title="E6"), made.value, *made._potentials)


def _e7(gamma: float) -> ExactProblem:
    # The plan is Gaussian. Its variances are a and b, its means 0 and 1, and the tails cut off hold 1e-17.
    a, b = 0.5, 0.8
    covariance = 2 * a * b / (math.sqrt(4 * a * b + gamma**2 / 4) + gamma / 2)
    determinant = gamma * covariance / 2
    information = -math.log(determinant / (a * b)) / 2
    mu = Density(f"exp(-x^2/{2 * a})", Interval(-6, 6), normalize=True)
    nu = Density(f"exp(-(x - 1)^2/{2 * b})", Interval(-6.6, 8.6), normalize=True)
    problem = Problem(mu, nu, phi=entropy(), gamma=gamma, reference="product", title="E7")
    constant = (gamma * (1 + information) + 1) / 2
    alpha = f"({1 - covariance / a})*x^2 - 2*x + {constant}"
    beta = f"({1 - covariance / b})*(x - 1)^2 + 2*(x - 1) + {constant}"
    return _solved(problem, 1 + a + b - 2 * covariance + gamma * information, alpha, beta)


_PROBLEMS: dict[str, tuple[Callable[..., ExactProblem], float]] = {
    "E1": (_e1, 1.0),
    "E2": (_e2, 20.0),
    "E3": (_e3, 20.0),
    "E4": (_e4, 0.01),
    "E5": (_e5, 0.05),
    "E6": (_e6, 0.1),
    "E7": (_e7, 0.6),
}
