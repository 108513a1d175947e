"""Galerkin's own brackets, before they are narrowed to that of `certify`."""

import functools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import orlicz
from orlicz.galerkin.line import adaptation
from orlicz.galerkin.line.exact_plan import excess_of
from orlicz.galerkin.line.line_problem import LineProblem
from orlicz.galerkin.line.maximization import with_coefficients
from orlicz.galerkin.line.objective import Accuracy
from orlicz.galerkin.line.probed_quadrature import integrate
from orlicz.galerkin.rounds import Goal
from orlicz.quadrature.segments import Segments
from tests.examples import exact
from tests.galerkin.random_lines import random_line_problem

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")  # the public functions turn them off


@functools.cache
def optimal(name):
    problem, edges = exact(name), [np.linspace(0, 1, 25)] * 2
    start = orlicz.solve(problem, n=96)
    ascent = adaptation._started(LineProblem(start.problem), start, edges, 3, Accuracy(1e-12, 1e-8), Goal(0))
    adaptation._maximize(ascent, 1e-14)
    return ascent.objective


def bracket(objective):
    value, error = objective.value
    return value - error, value + error + excess_of(objective).total


def spoiled(objective, size, seed, smooth=False):
    rng, terms = np.random.default_rng(seed), [p.coefficients for p in objective.potentials]
    wave = np.sin(rng.uniform(1, 9) * np.linspace(0, 1, 24))[:, None] * [1, 0, 0, 0]
    objective = replace(objective, accuracy=Accuracy(1e-12 + size**2 / 100, 1e-8 + size / 100))
    return with_coefficients(
        objective, [t + size * (wave if smooth else rng.normal(size=t.shape)) for t in terms]
    )


@pytest.mark.parametrize("name", ["E4", "E5", "E6"])
def test_spoiled_potentials_widen_the_bracket_by_their_square(name):
    brackets = [bracket(spoiled(optimal(name), size, 0)) for size in (0, 1e-5, 1e-4)]
    assert all(lower <= exact(name).value <= upper for lower, upper in brackets)
    gaps = np.ptp(brackets, axis=1)
    assert gaps[0] < gaps[1] / 10
    assert 50 < gaps[2] / gaps[1] < 200


@settings(max_examples=12)
@given(st.sampled_from(["E1", "E6"]), st.floats(-6, 0), st.integers(0, 1000), st.booleans())
def test_no_potentials_void_the_bracket(name, exponent, seed, smooth):
    lower, upper = bracket(spoiled(optimal(name), 10**exponent, seed, smooth))
    assert lower <= exact(name).value <= upper


def test_a_cell_that_is_given_up_still_leaves_a_bound():
    edges = optimal("E6").cells[0].edges
    objective = adaptation._subdivided(
        optimal("E6"), [np.insert(edges, 8, edges[7] + 1e-4), edges], Accuracy(1e-10, 1e-7)
    )
    terms = [p.coefficients.copy() for p in objective.potentials]
    terms[0][7, 0] -= 1
    excess = excess_of(broken := with_coefficients(objective, terms))
    assert np.flatnonzero(excess.given_up).tolist() == [excess.shares.argmax()] == [7]
    assert bracket(broken)[0] < exact("E6").value < bracket(broken)[1] < exact("E6").value + 1e-3


@pytest.mark.parametrize("first", range(0, 100, 25))
def test_a_hundred_brackets_meet_those_of_certify(first):
    narrower = 0
    for seed in range(first, first + 25):
        solution = orlicz.solve(random_line_problem(seed, quick=True), n=128)
        rounds = adaptation.adaptive_rounds(LineProblem(solution.problem), solution, Goal(1e-5))
        ours, theirs = next(rounds).bounds, orlicz.certify(solution)
        assert max(ours.lower, theirs.lower) <= min(ours.upper, theirs.upper), seed
        narrower += ours.gap < theirs.gap
    assert narrower >= 20


@given(st.floats(1e-6, 1 - 1e-6), st.sampled_from([0, 0.5, 1, 2]), st.floats(-11, -4))
def test_quadrature_errors_cover_a_rough_point_anywhere(place, power, exponent):
    def f(_, x):
        return np.where(x > place, np.abs(x - place) ** power, 0)[None], np.zeros((1, *x.shape))

    unit = Segments(np.arange(1), np.zeros(1), np.ones(1), np.zeros(1))
    parts = list(integrate(f, unit, np.full((1, 1), 10**exponent), np.zeros(1)))
    value, error = sum((p.values * p.weights).sum() for p in parts), sum(p.errors.sum() for p in parts)
    assert abs(value - (1 - place) ** (power + 1) / (power + 1)) <= error + 1e-16
    assert error < 30 * 10**exponent
