import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import orlicz
from tests.examples import L_SHAPE, SQUARE, TWO_BUMPS_VALUE, density, exact, two_bumps


@pytest.fixture(scope="module")
def study():
    return orlicz.refine(two_bumps(), n=[16, 32, 64, 128, 256, 512])


def test_two_bumps(study):
    assert study.consistent
    assert round(study.limit, 7) == 0.0781302
    assert abs(study.limit - TWO_BUMPS_VALUE) <= study.limit_error < 1e-7
    assert study.order == pytest.approx(2, abs=0.02)
    assert study.gap_order == pytest.approx(2, abs=0.05)
    assert all(TWO_BUMPS_VALUE in level.bounds and study.limit in level.bounds for level in study.levels)


def test_errors_against_the_finest_level(study):
    assert study.compared_with == "finest level"
    assert study.levels[-1].plan_error is None
    assert study.plan_order == pytest.approx(1, abs=0.15)
    assert study.potential_order == pytest.approx(2, abs=0.3)


def test_the_table_and_the_display(study):
    rows = study.table()
    assert [row["n"] for row in rows] == [16, 32, 64, 128, 256, 512]
    assert {type(value) for row in rows for value in row.values()} <= {int, float, bool, type(None)}
    assert "Consistent: the limit is 0.0781302 ± " in repr(study)
    assert "<table>" in study._repr_html_()
    assert pickle.loads(pickle.dumps(study)).table() == rows


def test_the_norms_of_the_potentials_are_those_of_the_exact_ones():
    # The potentials of E4 are the constant r²/2, and for p = 2 its value is 3r²/5.
    level = orlicz.refine(exact("E4"), n=[128]).levels[0]
    assert level.potential_norms == pytest.approx((exact("E4").value * 5 / 6,) * 2, rel=1e-3)
    level = orlicz.refine(two_bumps(phi="t^3/3"), n=[32]).levels[0]
    assert level.potential_norms[0] == pytest.approx(np.mean(np.abs(level.solution.alpha) ** 1.5) ** (2 / 3))


@pytest.mark.parametrize(
    "phi",
    [
        "t^2/2",
        "t*log(t)",
        "t^1.05/1.05",
        "t^10/10",
        "t^2*log(1+t)",
        "cosh(t) - 1",
        "exp(t) - 1",
        orlicz.capacity(3),
        lambda t: t**2 + t**3,
    ],
)
def test_manufactured_solutions_are_recovered(phi):
    problem = orlicz.exact_problem("E6", phi=phi)
    study = orlicz.refine(problem, n=[12, 24, 48])
    coarse, fine = study.levels[0], study.levels[-1]
    assert study.consistent
    assert all(problem.value in level.bounds for level in study.levels)
    assert abs(study.limit - problem.value) <= study.limit_error
    assert fine.potential_error < coarse.potential_error / 2.5
    assert fine.plan_error < min(coarse.plan_error / 2.5, 0.15)


def test_discs():
    study = orlicz.refine(exact("E3"), n=[4, 8, 16])
    assert study.consistent
    assert study.limit == pytest.approx(1 + 20 / (2 * math.pi**2) - math.pi**2 / 80, abs=2e-4)
    assert study.order == pytest.approx(2, abs=0.05)


def test_gaussians():
    study = orlicz.refine(exact("E7"), n=[32, 64, 128, 256])
    assert study.limit == pytest.approx(1.5942487759, abs=1e-6)
    assert (study.order, study.potential_order, study.plan_order) == pytest.approx((2, 2, 1), abs=0.05)


def test_an_l_shape_converges_with_order_two():
    problem = orlicz.Problem(density("1", L_SHAPE), density("1", orlicz.Box([(0, 2), (0, 2)])), gamma=1)
    study = orlicz.refine(problem, n=[4, 8, 16, 32])
    assert study.consistent
    assert study.order == pytest.approx(2, abs=0.15)


def test_a_singular_marginal_in_the_orlicz_space_is_consistent():
    study = orlicz.refine(orlicz.Problem(density("x^(-1/4)"), density("1"), gamma=0.01), n=[16, 32, 64, 128])
    assert study.consistent
    assert not study.divergent
    assert study.gap_order < 1


def test_a_marginal_outside_it_diverges():
    study = orlicz.refine(orlicz.Problem(density("1"), density("x^(-3/4)"), gamma=0.01), n=[16, 32, 64])
    assert study.divergent
    assert not study.consistent
    assert (study.limit, study.order) == (None, None)
    assert "ν is not in L^Φ" in study.verdict
    assert study.existence.parts["nu in L^Phi"].holds is False


def test_a_solve_cut_short_makes_the_study_inconsistent():
    with pytest.warns(orlicz.ConvergenceWarning, match="n = 16, 32, 64"):
        study = orlicz.refine(two_bumps(), n=[16, 32, 64], method="gradient", max_iter=5)
    assert not study.consistent
    assert "did not converge" in study.reason
    assert (study.limit, study.order) == (None, None)
    assert all(TWO_BUMPS_VALUE in level.bounds for level in study.levels)


def test_a_peak_that_the_mesh_misses_does_not_give_a_confident_limit():
    # With this cost the plan is μ(x), and the peak adds far more to ∫μ² than any of these meshes shows.
    mu = density("1 + 30*exp(-(x - 0.4)^2/2e-8)")
    study = orlicz.refine(orlicz.Problem(mu, density("1"), "x*x + y", gamma=10), n=[8, 16, 32, 64])
    value = 10 * orlicz.modular(mu, orlicz.power(2)) + 5 / 6
    assert study.limit is None or abs(study.limit - value) <= study.limit_error + 2e-3
    assert not study.consistent or "still wide" in study.verdict


def test_a_wrong_exact_value_is_noticed():
    study = orlicz.refine(two_bumps(), n=[16, 64], exact=0.0785)
    assert not study.consistent
    assert "outside the bracket at n = 64" in study.reason


def test_a_gap_that_does_not_shrink_is_noticed():
    assert "does not shrink" in orlicz.refine(two_bumps(), n=[(32, 32), (4, 512)]).reason


@pytest.mark.parametrize("n", [64, [32, 64], [100, 101]])
def test_too_few_levels_give_no_limit(n):
    study = orlicz.refine(two_bumps(), n=n)
    assert study.consistent
    assert (study.limit, study.order) == (None, None)
    assert "three meshes" in study.verdict


@pytest.mark.parametrize(
    "n", [[200, 30, 50, 90], [(20, 30), (40, 60), (80, 120), (160, 240)], np.array([32, 64, 128])]
)
def test_any_list_of_meshes(n):
    study = orlicz.refine(two_bumps(), n=n)
    assert study.order == pytest.approx(2, abs=0.15)
    assert abs(study.limit - TWO_BUMPS_VALUE) <= study.limit_error < 2e-5


@pytest.mark.parametrize(
    ("problem", "n", "value"),
    [
        (lambda: exact("E4").replace(), [16, 32, 64, 128], 0.022989283),
        (two_bumps, [(16, 16), (32, 16), (64, 16)], TWO_BUMPS_VALUE),
    ],
)
def test_without_a_trend_the_limit_comes_from_the_brackets(problem, n, value):
    study = orlicz.refine(problem(), n=n)
    assert study.order is None
    assert "from the brackets" in study.reason
    assert abs(study.limit - value) <= study.limit_error


def test_values_that_are_exact_on_every_mesh():
    study = orlicz.refine(orlicz.Problem(density("1"), density("1"), "x + 2*y", gamma=1), n=[2, 4, 8])
    assert study.consistent
    assert study.order is None
    assert study.limit == pytest.approx(2, abs=1e-12)


def test_levels_that_share_a_mesh():
    disc = density("1", orlicz.Disc((0, 0), 1))
    study = orlicz.refine(orlicz.Problem(disc, density("1", SQUARE), gamma=20), n=[(3, 4), (4, 4)])
    assert study.consistent
    assert study.limit is None


@pytest.mark.parametrize("rule", ["h^2", lambda h: h**2])
def test_gamma_and_h_go_to_zero_together(rule):
    # A shift by 1 costs 1, and the excess γ^(2/3) is h^(4/3).
    problem = orlicz.Problem(density("1"), density("1", orlicz.Interval(1, 2)), gamma=1)
    study = orlicz.refine(problem, n=[32, 64, 128, 256], gamma=rule)
    assert [row["gamma"] for row in study.table()] == [1 / n**2 for n in (32, 64, 128, 256)]
    assert study.consistent
    assert study.exact_value == pytest.approx(1)
    assert abs(study.limit - 1) <= study.limit_error < 1e-3
    assert study.order == pytest.approx(4 / 3, abs=0.03)


def test_each_level_starts_from_the_one_before():
    cold = orlicz.solve(two_bumps(), 64, method="gauss-seidel", tol=1e-3)
    warm = orlicz.refine(two_bumps(), n=[32, 64], method="gauss-seidel", tol=1e-3).levels[-1].solution
    assert warm.history.marginal_error[0] < cold.history.marginal_error[0] / 10


def test_an_executor_gives_the_same_study(study):
    with ThreadPoolExecutor(2) as executor:
        parallel = orlicz.refine(two_bumps(), n=[16, 32, 64], executor=executor)
    for ours, theirs in zip(parallel.levels, study.levels, strict=False):
        assert ours.bounds.lower == pytest.approx(theirs.bounds.lower, abs=1e-8)
        assert ours.solution.value == pytest.approx(theirs.solution.value, abs=1e-9)


def test_the_callback_has_seen_the_finished_levels_when_the_study_is_interrupted():
    seen = []

    def cost(x, y):
        if len(seen) == 2:
            raise KeyboardInterrupt
        return (x - y) ** 2

    with pytest.raises(KeyboardInterrupt):
        orlicz.refine(two_bumps(cost=cost), n=[8, 16, 32], callback=seen.append)
    assert [[level.n for level in partial.levels] for partial in seen] == [[8], [8, 16]]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n": []}, "n is empty"),
        ({"n": [8, 8]}, "more than once"),
        ({"n": [8, 0]}, "whole number"),
        ({"n": [8, 10**13]}, "memory"),
        ({"gamma": 0.1}, "rule in the mesh width"),
        ({"gamma": "h - 0.1"}, "gamma at h = 0.0625"),
        ({"exact": "1"}, "exact must be a real number"),
        ({"executor": 4}, "executor must be"),
        ({"callback": 1}, "callback must be"),
        ({"method": "newtom"}, "newton"),
    ],
)
def test_bad_input_is_refused_before_any_level(options, message):
    seen = []
    with pytest.raises(orlicz.InputError, match=message):
        orlicz.refine(two_bumps(), **{"n": [8, 16], "callback": seen.append, **options})
    assert not seen


def on_unit_interval(cost, mu="1", **options):
    sides = (orlicz.Density(f, orlicz.Interval(0, 1)) for f in (mu, "1"))
    return orlicz.Problem(*sides, cost, **options)


def test_a_wave_that_every_mesh_aliases_gives_no_false_limit():
    problem = on_unit_interval("1 - cos(2*pi*128*(x-y))", phi="t*log(t)", gamma=0.5)
    study = orlicz.refine(problem, [16, 64, 128])
    assert all(0.5880032293 in level.bounds for level in study.levels)
    assert (study.consistent, study.limit) == (False, None)


@pytest.mark.parametrize(
    ("cost", "mu", "added"),
    [
        ("(x-y)^2 + (1 - cos(2*pi*128*(x-y)))/1e6", "1", 1e-6),
        (lambda x, y: (x - y) ** 2 + (1 - np.cos(256 * np.pi * (x - y))) / 1e6, "1", 1e-6),
        ("sqeuclidean", "1 + cos(2*pi*128*x)/500", 1e-6),
    ],
)
def test_a_wave_below_the_gap_still_counts_in_the_error(cost, mu, added):
    study = orlicz.refine(on_unit_interval(cost, mu, gamma=1), [8, 16, 32, 64, 128])
    assert study.consistent
    assert abs(study.limit - (47 / 72 + added)) <= study.limit_error < 1e-4


@pytest.mark.parametrize(("cost", "words"), [("(x-y)^2 + 1/|x-0.3|", "+∞"), ("-1/|x-y+0.1|", "−∞")])
def test_a_pole_that_makes_the_value_infinite(cost, words):
    study = orlicz.refine(on_unit_interval(cost, gamma=0.1), [8])
    assert (study.consistent, study.divergent, study.limit) == (False, True, None)
    assert words in study.reason
