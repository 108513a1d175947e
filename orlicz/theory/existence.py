"""Whether a problem has a minimizer, hypothesis by hypothesis."""

import math

import numpy as np

from orlicz.bounds.certify import certify
from orlicz.densities.density import Density
from orlicz.errors import InfeasibleError, InputError, UndecidedError
from orlicz.numerics.arrays import Array
from orlicz.numerics.floats import TINY
from orlicz.numerics.search import zoom
from orlicz.quadrature.extremes import minimum_of
from orlicz.quadrature.fields import variable_names
from orlicz.solvers.solve import solve_quietly
from orlicz.spaces.norms import luxemburg_norm
from orlicz.theory.cost_hypotheses import (
    coarse_size,
    corners_and_centres,
    cost_verdicts,
    infinite_value,
    mesh_of,
    product_bound,
)
from orlicz.transport.problem import Problem, require_problem
from orlicz.young.conditions import convexity
from orlicz.young.conditions.verdict import Verdict
from orlicz.young.functions import QuasiYoungFunction
from orlicz.young.regularizers import growth_of, no_penalty, power_of


def existence(problem: Problem) -> Verdict:
    r"""Decide whether a problem has a minimizer with a density, by the corrected Theorems 3.1 and 3.4.

    Let Φ be superlinear and the cost bounded below. Then a minimizer exists exactly if some plan with the
    marginals μ and ν has

    .. math:: \int c\,\pi + \gamma \int \Phi(\pi) < \infty.

    For that, :math:`\mu, \nu \in L^\Phi` is necessary. It is sufficient if the cost is bounded and Φ has Δ₂
    and (2.1) or (2.2). A pole of the cost can make the value +∞ or −∞, and then there is none. Without strict
    convexity the minimizer need not be unique. Without superlinearity, as for γ = 0, it need not have a
    density, which stays undecided. If Φ is no Young function, its space and conditions are those of one that
    grows alike.

    Parameters
    ----------
    problem : Problem

    Returns
    -------
    Verdict
        Its ``parts`` are ``"superlinear"``, ``"cost bounded below"``, ``"integrability"`` (of
        :math:`\tilde\Phi^*(-c/\gamma)`), ``"mu in L^Phi"``, ``"nu in L^Phi"``, ``"delta2"``,
        ``"condition 2.1"``, ``"condition 2.2"``, ``"finite plan"``, ``"unique"``, ``"assumption 3.6"`` and
        ``"theorem 3.11"``. What rests on quadrature or samples is not ``proved``.

    Examples
    --------
    >>> import orlicz
    >>> spike = orlicz.Density("x^(-3/4)", orlicz.Interval(0, 1), normalize=True)
    >>> verdict = orlicz.existence(orlicz.Problem(spike, spike, gamma=0.1))
    >>> verdict.holds, verdict.parts["mu in L^Phi"].holds
    (False, False)
    >>> orlicz.existence(orlicz.Problem(spike, spike, phi="t*log(t)", gamma=0.1)).holds
    True
    """
    problem = require_problem(problem)
    if unregularized := not problem.gamma:
        problem = problem.replace(gamma=1.0, phi=no_penalty(), reference="product")
    phi, (below, continuous) = growth_of(problem.phi), cost_verdicts(problem)
    infinite = infinite_value(problem, below)
    parts = {
        "superlinear": convexity.superlinear(problem.phi.evaluator),
        "cost bounded below": below,
        "integrability": _integrability(below),
        "mu in L^Phi": _membership(problem, phi, problem.mu, "μ"),
        "nu in L^Phi": _membership(problem, phi, problem.nu, "ν"),
        "delta2": phi.delta2(),
        "condition 2.1": phi.condition_2_1(),
        "condition 2.2": phi.condition_2_2(),
    }
    parts["finite plan"] = _finite_plan(problem, parts, continuous) if infinite is None else infinite
    convex = convexity.strictly_convex(problem.phi.evaluator)
    parts["unique"] = (
        Verdict(True, convex.proved, "Φ is strictly convex, so there is at most one minimizer.")
        if convex.holds
        else Verdict(None, False, f"{convex.reason} So there may be several minimizers.")
    )
    parts["assumption 3.6"] = _assumption(problem, parts, continuous)
    parts["theorem 3.11"] = _integrable_potentials(problem, parts["assumption 3.6"])
    return Verdict(*_conclusion(parts, unregularized), parts=parts)


def _conclusion(parts: dict[str, Verdict], unregularized: bool) -> tuple[bool | None, bool, str]:
    plan = parts["finite plan"]
    if plan.holds is False:
        return False, plan.proved, plan.reason
    several = "" if parts["unique"].holds else " It need not be unique, since Φ is not strictly convex."
    if unregularized:
        return None, False, "With γ = 0 a minimizer need not have a density, and need not be unique."
    if not parts["superlinear"].holds:
        return (
            None,
            False,
            f"Φ is not superlinear, so a minimizer may be a measure without a density.{several}",
        )
    needed = [parts[name] for name in ("superlinear", "cost bounded below", "finite plan")]
    for part in needed:
        if not part.holds:
            return None, False, part.reason
    kind = "exactly one minimizer" if parts["unique"].holds else "a minimizer"
    return (
        True,
        all(part.proved for part in needed),
        f"(P) has {kind}, and its value equals that of (P*).{several}",
    )


def _integrability(below: Verdict) -> Verdict:
    """Decide the hypothesis of Theorem 3.1 that Φ̃*(-c/γ) is integrable."""
    if below.holds:
        return Verdict(True, below.proved, "The cost is bounded below, so Φ̃*(-c/γ) is integrable.")
    return Verdict(None, False, f"It is undecided whether Φ̃*(-c/γ) is integrable. {below.reason}")


def _membership(problem: Problem, growth: QuasiYoungFunction, density: Density, name: str) -> Verdict:
    if problem.reference == "product":
        return Verdict(True, True, f"Relative to itself {name} has the density 1.")
    space = f"L^Φ for Φ = {problem.phi.label}"
    try:
        norm = luxemburg_norm(density, growth)
    except UndecidedError as error:
        return Verdict(None, False, f"It is undecided whether {name} is in {space}. {error}")
    if norm == math.inf:
        return Verdict(
            False, False, f"The marginal {name} is not in {space}, so every plan has an infinite penalty."
        )
    constant = density.expr is not None and not density.expr.free_symbols
    return Verdict(True, constant, f"{name} has the Luxemburg norm {norm:.6g}.", constants={"norm": norm})


def _finite_plan(problem: Problem, parts: dict[str, Verdict], continuous: Verdict) -> Verdict:
    """Decide whether some plan with the right marginals has a finite objective."""
    members = [parts["mu in L^Phi"], parts["nu in L^Phi"]]
    for member in members:
        if member.holds is False:
            return member
    if problem.reference == "lebesgue" and problem.phi.evaluator.origin < math.inf:
        for name in ("2.1", "2.2"):
            needed = [*members, parts["delta2"], parts[f"condition {name}"], continuous]
            if all(part.holds for part in needed):
                reason = f"μ⊗ν/mass has a finite penalty, by Δ₂ and ({name})."
                return Verdict(True, all(part.proved for part in needed), reason)
    if (refusal := _over_capacity(problem)) is not None:
        return refusal
    n, name, value = coarse_size(problem), "μ⊗ν/mass", product_bound(problem)

    for factor in (1, 4):
        if not math.isfinite(value):
            try:
                solution = solve_quietly(problem, (factor * n[0], factor * n[1]))
                name, value = "A computed plan", certify(solution).upper
            except InputError as error:
                # Averaging over cells keeps a capacity, so a mesh without a plan rules out all plans.
                if isinstance(error, InfeasibleError) and continuous.holds:
                    return Verdict(False, False, f"No plan stays where Φ is finite. {error}")
    if math.isfinite(value):
        return Verdict(
            True, False, f"{name} has an objective of at most {value:.6g}.", constants={"objective": value}
        )
    return Verdict(None, False, "No plan with a finite objective was found, and none was ruled out.")


def _over_capacity(problem: Problem) -> Verdict | None:
    """Rule out all plans if Φ is infinite even when each point spreads its mass evenly."""
    capacity = problem.phi.domain_end
    if problem.reference == "product" and 1 / problem.mass > capacity:
        return Verdict(
            False, True, "Every plan has the mean density 1/mass relative to μ⊗ν, where Φ is infinite."
        )
    if problem.reference == "product" or math.isinf(capacity):
        return None
    for name, density, other in (("μ", problem.mu, problem.nu), ("ν", problem.nu, problem.mu)):
        mesh = mesh_of(density, 4096)
        if (density.cell_masses(mesh) / mesh.volumes).max() > capacity * other.domain.volume * (1 + 1e-6):
            reason = f"{name} exceeds the capacity of Φ times the other volume, so no plan stays under it."
            return Verdict(False, False, reason)
    return None


def _assumption(problem: Problem, parts: dict[str, Verdict], continuous: Verdict) -> Verdict:
    """Decide Assumption 3.6, which is about Φ = t^p/p."""
    is_power = bool(power_of(problem.phi)) and problem.reference == "lebesgue"
    needed = {
        "power": Verdict(
            is_power, True, f"Φ is {'' if is_power else 'not '}a power, relative to Lebesgue measure."
        ),
        "cost continuous": continuous,
        "cost bounded below": parts["cost bounded below"],
        "mu in L^p": parts["mu in L^Phi"],
        "nu in L^p": parts["nu in L^Phi"],
        "mu bounded away from 0": _positive(problem.mu, "μ"),
        "nu bounded away from 0": _positive(problem.nu, "ν"),
        "unit mass": Verdict(math.isclose(problem.mass, 1), False, f"The mass is {problem.mass:.10g}."),
    }
    for outcome in (False, None):
        for part in needed.values():
            if part.holds is outcome:
                return Verdict(
                    outcome, part.proved and outcome is False, part.reason, part.witness, parts=needed
                )
    reason = "The cost is continuous, and the marginals are in Lᵖ and bounded away from 0."
    return Verdict(True, False, reason, parts=needed)


def _positive(density: Density, name: str) -> Verdict:
    """Decide whether a density has a positive lower bound, by its enclosures and its least samples."""
    domain, h = density.domain, mesh_of(density, 4096).h

    def depth(points: Array) -> Array:
        values, inside = np.full(points.shape[:-1], np.nan), domain.contains(points)
        values[inside] = -density.at(points[inside])
        return values

    points, enclosed = corners_and_centres(density, 4096), None
    if density.expr is not None:
        enclosed = minimum_of(density.expr, variable_names(domain.dim), [domain], TINY)
    points, before = zoom(depth, points[np.argsort(-depth(points))[:8]], h, h / 2**15, shrink=2)
    points, after = zoom(depth, points, h / 2**15, h / 2**23, shrink=2)
    least, best = -float(after.max()), points[after.argmax()]
    if enclosed is not None and enclosed.value < TINY:
        least, best = 0.0, enclosed.point
    positive = enclosed is not None and enclosed.bound > 0
    # A minimum that keeps falling as the search closes in is a zero.
    if not positive and (least <= 0 or least < -0.8 * before.max()):
        return Verdict(False, False, f"{name} vanishes or tends to 0 somewhere.", tuple(best.tolist()))
    if enclosed is not None and not positive:
        return Verdict(None, False, f"No zero of {name} was found, but its enclosures do not rule one out.")
    return Verdict(
        True,
        positive,
        f"The least value of {name} that was found is {least:.6g}.",
        constants={"delta": least},
    )


def _integrable_potentials(problem: Problem, assumption: Verdict) -> Verdict:
    form = problem.phi.normal_form
    if not assumption.holds or form is None:
        return Verdict(
            None, False, "The theorem needs Assumption 3.6, so it says nothing about the potentials."
        )
    if form[1] < 2:
        return Verdict(None, False, f"The theorem covers p ≥ 2 only, and p is {form[1]:g}.")
    q = form[1] / (form[1] - 1)
    return Verdict(
        True, assumption.proved, f"(P†) has a solution, with potentials in L^{q:.4g}.", constants={"q": q}
    )
