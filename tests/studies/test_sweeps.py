import contextlib
import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest

import orlicz
from tests.examples import TIGHT, exact, two_bumps


def processes():
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))


@pytest.mark.parametrize("make", [contextlib.nullcontext, ThreadPoolExecutor, processes])
def test_every_executor_gives_the_exact_values_and_keeps_the_cases_that_worked(make):
    seen = []
    with make() as executor:
        result = orlicz.sweep(
            exact("E1"),
            phi=[TIGHT, "t^2/2"],
            gamma=[1, 2],
            n=[4, (8, 6)],
            executor=executor,
            callback=seen.append,
        )
    assert [(row["gamma"], row["n"]) for row in result.table()] == 2 * [
        (1, 4),
        (1, "8x6"),
        (2, 4),
        (2, "8x6"),
    ]
    assert result.failures == result.cases[:4]
    assert all("infeasible" in case.error for case in result.failures)
    assert all(1 / 6 + case.gamma / 2 - 1 / (72 * case.gamma) in case.bounds for case in result.cases[4:])
    assert [len(partial.cases) for partial in seen] == list(range(1, 9))
    assert result.verdict.startswith("4 of 8 cases failed")


def test_a_case_that_cannot_be_sent_to_a_process_fails_alone():
    with processes() as executor:
        result = orlicz.sweep(exact("E1"), phi=[lambda t: t**2, "t^2"], n=4, bounds=False, executor=executor)
    assert [bool(case.error) for case in result.cases] == [True, False]
    assert result.cases[1].bounds is None


def test_a_solve_that_does_not_converge_is_a_failure_with_its_solution():
    result = orlicz.sweep(two_bumps(), n=16, method="gradient", max_iter=2)
    assert not result.converged
    assert "Not converged" in result.reason
    assert result.cases[0].solution.iterations == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"gamma": [1, -1]}, "gamma must be positive"),
        ({"phi": ["t^^2"]}, "Cannot read phi"),
        ({"n": [4.5]}, "whole number"),
        ({"bounds": "no"}, "True or False"),
        ({"method": "newtom"}, "newton"),
        ({"tol": 0}, "tol must be positive"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(orlicz.InputError, match=message):
        orlicz.sweep(two_bumps(), **{"n": 4, **options})


def test_cases_and_levels_show_their_rows():
    problem = orlicz.exact_problem("E1")
    for entry in (orlicz.sweep(problem, n=[8]).cases[0], orlicz.gamma_study(problem, [1, 0.5], 16).levels[0]):
        assert "\n  marginal error  " in repr(entry)
        assert "<table>" in entry._repr_html_()


def fatal_in_a_worker(t):
    if multiprocessing.parent_process() is not None:
        os._exit(1)
    return t**3


def test_a_dead_worker_costs_no_finished_case():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        result = orlicz.sweep(exact("E1"), phi=["t^2/2", fatal_in_a_worker, "t^3"], n=4, executor=pool)
    assert [case.error.split(":")[0] for case in result.cases] == ["", *["BrokenProcessPool"] * 2]
