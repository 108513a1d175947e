"""Brackets, verdicts and files for regularizers beyond the paper's."""

import numpy as np
import pytest
from scipy.optimize import brentq

import orlicz
from tests.examples import UNIT, density

CIRCLE = "min(|x - y|, 1 - |x - y|)^2"
U = density("1")


def on_the_circle(phi, gamma):
    """The potentials are constant, so (P*) is a maximum over one number, here on 200,000 distances."""
    cost = ((np.arange(200_000) + 0.5) / 400_000) ** 2
    top = min(gamma * phi.evaluator.max_slope, 1.0)

    def lacking(a):
        return 1 - phi.conjugate().derivative((a - cost[50::100]) / gamma).mean()

    a = top if lacking(top - 1e-13) > 0 else brentq(lacking, -1, top - 1e-13)
    return a - gamma * phi.conjugate()((a - cost) / gamma).mean()


@pytest.mark.parametrize("cost", [CIRCLE, lambda x, y: np.minimum(abs(x - y), 1 - abs(x - y)) ** 2])
@pytest.mark.parametrize(
    "phi",
    [
        "t*log+(t)",
        "t - 1 - log(t)",
        "(sqrt(t) - 1)^2",
        "|t - 1|/2",
        "(t - 1)^2",
    ],
)
def test_the_value_on_the_circle_lies_in_a_narrow_bracket(phi, cost):
    problem = orlicz.Problem(U, U, cost, phi, 0.03)
    bounds, value = orlicz.certify(orlicz.solve(problem, 32)), on_the_circle(problem.phi, 0.03)
    assert value in bounds
    assert bounds.gap < 2e-3


@pytest.mark.parametrize("reference", ["lebesgue", "product"])
@pytest.mark.parametrize(
    "phi", ["t*log(t) - t + 1", "-log(t)", "|t - 1|", "t*log(t/3) + (3 - t)*log(1 - t/3)", "0"]
)
def test_studies_are_consistent_and_survive_a_file(phi, reference, tmp_path):
    path = tmp_path / "problem.toml"
    sides = "".join(
        f'{k} = {{ density = "{f}", domain = [0, 1] }}\n'
        for k, f in (("mu", "0.5 + x"), ("nu", "1.2 - 0.4*x"))
    )
    path.write_text(f'gamma = 0.05\nphi = "{phi}"\nreference = "{reference}"\n{sides}')
    study = orlicz.refine(orlicz.load_problem(path), [8, 16, 32])
    assert (study.consistent, study.levels[2].bounds.gap < study.levels[0].bounds.gap / 4) == (True, True)
    orlicz.save(study, tmp_path / "study.orlicz")
    last, loaded = study.levels[-1], orlicz.load(tmp_path / "study.orlicz").levels[-1].solution
    assert (loaded.discrete.phi, abs(loaded.plan() - last.solution.plan()).sum()) == (study.problem.phi, 0)
    assert orlicz.certify(loaded).gap == pytest.approx(last.bounds.gap, rel=1e-3)


@pytest.mark.parametrize(("phi", "finite"), [("-log(t)", True), ("1/t", False)])
def test_a_density_that_vanishes_where_phi_is_infinite(phi, finite):
    # Without a cost the plan is 2x, whose penalty is 1 − log 2, or infinite.
    bounds = orlicz.certify(orlicz.solve(orlicz.Problem(density("x"), U, "0", phi, gamma=1), 64))
    assert (1 - np.log(2) in bounds, bounds.gap < 0.5) == (finite, finite)
    assert finite or (bounds.upper == np.inf and "may vanish" in bounds.reason)


@pytest.mark.parametrize(
    ("mu", "phi", "holds", "says"),
    [
        ("1 + x", "(t - 1)^2", True, "exactly one minimizer"),
        ("1 + x", "t^2 - log(t)", True, "exactly one minimizer"),
        ("1 + x", "t*log+(t)", True, "need not be unique"),
        ("1 + x", "(sqrt(t) - 1)^2", None, "without a density."),
        ("1 + x", "|t - 1|", None, "without a density. It need not be unique"),
        ("x^(-3/4)", lambda t: (t - 1) ** 2, False, "not in L^Φ"),
        ("x < 0.5", "t^2 - log(t)", False, "No plan stays where Φ is finite"),
    ],
)
def test_existence_says_what_is_lost(mu, phi, holds, says):
    verdict = orlicz.existence(orlicz.Problem(density(mu, UNIT), U, phi=phi, gamma=0.1))
    assert (verdict.holds, says in verdict.reason) == (holds, True)


@pytest.mark.parametrize("reference", ["lebesgue", "product"])
def test_a_density_between_two_bounds(reference):
    problem = orlicz.Problem(U, U, "x*y", "0 if 1/2 <= t <= 3/2 else oo", 1.0, reference)
    # The plan is 3/2 where x and y lie on different sides of 1/2, and 1/2 elsewhere.
    bounds = orlicz.certify(orlicz.solve(problem, 16))
    assert (1 / 4 - 1 / 32 in bounds, bounds.gap < 1e-3) == (True, True)


@pytest.mark.parametrize("phi", ["t*log(t)", "t^2 - t", "t^3 - t"])
def test_a_penalty_that_cancels_to_zero_is_inside_the_bracket(phi):
    for n in (3, 7, 50, 64, 100):
        assert 0 in orlicz.certify(orlicz.solve(orlicz.Problem(U, U, "0", phi, 1), n, tol=1e-13))
