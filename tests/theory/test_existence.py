import pytest

import orlicz
from tests.examples import density, two_bumps


def verdict(mu="1", nu="1", **options):
    return orlicz.existence(orlicz.Problem(density(mu), density(nu), gamma=0.1, **options))


def holds(result, *names):
    return [result.parts[name].holds for name in names]


def test_the_quadratic_problem_meets_every_theorem():
    result = orlicz.existence(two_bumps())
    assert result.holds
    assert not result.proved
    assert [name for name, part in result.parts.items() if not part.holds] == ["condition 2.2"]
    assert verdict().proved


def test_a_singular_marginal_is_in_l_log_l_but_not_in_l2():
    assert verdict("x^(-1/4)").holds
    assert holds(verdict("x^(-1/2)"), "mu in L^Phi", "nu in L^Phi", "finite plan") == [False, True, False]
    entropic = verdict("x^(-3/4)", phi="t*log(t)")
    assert entropic.holds
    assert holds(entropic, "condition 2.1", "condition 2.2", "assumption 3.6") == [False, True, False]
    assert verdict("x^(-3/4)", reference="product").holds


def test_marginals_in_the_orlicz_space_do_not_suffice():
    result = verdict("(x < 1/2)", "(x < 1/2)", phi=orlicz.capacity(1))
    assert holds(result, "mu in L^Phi", "nu in L^Phi") == [True, True]
    assert result.holds is False


def test_a_capacity_that_only_the_supports_together_exceed():
    assert verdict("(x < 1/2)", "(x < 1/2)", phi=orlicz.capacity(3)).holds is False


def test_the_conditions_on_products_are_not_necessary():
    result = verdict(phi="exp(t) - 1")
    assert holds(result, "delta2", "condition 2.1", "condition 2.2") == [False, False, False]
    assert result.holds


def test_a_plan_other_than_the_product_may_show_existence():
    assert verdict("1 + x", "1 + x", phi=orlicz.capacity(1.72)).holds
    assert verdict(cost="Piecewise(((x - y)^2, abs(x - y) < 0.2), (oo, True))").holds


def test_without_superlinearity_nothing_is_claimed():
    result = verdict(phi="t")
    assert result.holds is None
    assert holds(result, "superlinear", "unique") == [False, None]


def test_uniqueness_needs_strict_convexity():
    result = verdict(phi=orlicz.zygmund())
    assert result.holds
    assert result.parts["unique"].holds is None


def test_a_cost_unbounded_below_is_undecided():
    assert verdict(cost="log(abs(x - y + 0.0001*x*y))").holds is None


@pytest.mark.parametrize(
    ("options", "assumption"),
    [
        ({"mu": "x"}, False),
        ({"nu": "abs(x - 0.3183)^(1/2)"}, False),
        ({"cost": "(x < y)"}, None),
        ({"phi": "t^1.5"}, True),
    ],
)
def test_theorem_3_11_is_silent_outside_its_hypotheses(options, assumption):
    assert holds(verdict(**options), "assumption 3.6", "theorem 3.11") == [assumption, None]


def shifted(cost, start=0.1):
    sides = (orlicz.Density(1, orlicz.Interval(a, a + 1)) for a in (0, start))
    return orlicz.Problem(*sides, cost, gamma=0.1)


@pytest.mark.parametrize(
    ("cost", "exists", "words"),
    [
        ("-1/|x-y|", False, "−∞"),
        ("(x-y)^2 - 1/(y - 0.7)^2", False, "−∞"),
        ("(x-y)^2 + 1/|x-0.3|", False, "+∞"),
        ("(1 + x)/(y - 0.71)^2", False, "+∞"),
        ("(x-y)^2 + 1/sqrt(|x-0.3|)", True, "minimizer"),
        ("1/|x-y|", True, "minimizer"),
        ("-1/|x-y|^0.3", None, "unbounded below"),
        ("1/(x - 0.3)", None, "unbounded below"),
        ("-exp(-((x - y - 0.3)/1e-6)^2)", True, "minimizer"),
    ],
)
def test_a_pole_in_the_formula_is_seen(cost, exists, words):
    found = orlicz.existence(shifted(cost))
    assert found.holds is exists
    assert words in found.reason


def test_a_hidden_jump_or_zero_is_not_called_absent():
    parts = verdict(cost="atan(1/(x - y + 0.01234))").parts["assumption 3.6"].parts
    assert parts["cost continuous"].holds is None
    dip = verdict(mu="1 - exp(-((x - 0.31234)/1e-9)^2)").parts["assumption 3.6"].parts
    assert dip["mu bounded away from 0"].holds is not True
    assert dip["nu bounded away from 0"].proved


def test_continuity_is_not_proved_for_a_power_that_jumps_at_the_origin():
    assert not verdict(cost="x^y").parts["assumption 3.6"].parts["cost continuous"].proved
