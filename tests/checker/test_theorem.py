"""Whole certificates, good and spoiled, against values in closed form."""

import ast
import copy
import json
import math
import os
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import orlicz.checker
from orlicz.checker import conjugates
from orlicz.checker.certificate import MOST_BOXES, MOST_BYTES, Refused, in_words, read_certificate
from tests.checker.samples import ENTROPY, QUADRATIC, certificate, checked, density, e1, potential

SOURCES = sorted(Path(orlicz.checker.__file__).parent.glob("*.py"))
COSH = {"kind": "formula", "formula": "cosh(t)", "end": "inf", "convex_from": 1e-6, "convex_to": 30.0}
GRADED = [0, *(Fraction(5, 4) ** -k for k in range(60, -1, -1))]


@pytest.fixture(autouse=True)
def small_table(monkeypatch):
    monkeypatch.setattr(conjugates, "_POINTS", 2**13)


def without_cost(slope, formula, edges=4, aside=(), **changes):
    """Without a cost and with a uniform ν, the optimal plan is μ, and α is Φ′(μ)."""
    alpha = potential(slope, edges, aside, 1e-5)
    for cell in aside:
        alpha["coefficients"][cell] = [0.0] * 5
    return certificate(
        alpha, potential(lambda y: 0, 2, tolerance=1e-5), cost="0", mu=density(formula), **changes
    )


# Each with its value, and a gap that it must beat.
GOOD = {
    "E1": (e1(), 47 / 72, 1e-13),
    "E1 with a constant": (e1(phi=QUADRATIC | {"c": "-3"}), 47 / 72 - 3, 1e-13),
    "E1 with the mass 2": (
        certificate(
            potential(lambda x: 2 + (x - 0.5) ** 2),
            potential(lambda y: (y - 0.5) ** 2),
            mu=density("2"),
            normalize=False,
        ),
        1 / 3 + 2 - 1 / 72,
        1e-12,
    ),
    "a circle": (
        certificate(
            potential(lambda x: 0.075 ** (2 / 3)),
            potential(lambda y: 0),
            1e-6,
            gamma="0.1",
            cost="min(abs(x - y), 1 - abs(x - y))^2",
        ),
        0.6 * 0.075 ** (2 / 3),
        1e-3,
    ),
    "entropy": (
        without_cost(lambda x: 1 + np.log(0.5 + x), "0.5 + x", phi=ENTROPY),
        1.125 * math.log(1.5) + math.log(2) / 8 - 0.5,
        1e-6,
    ),
    "the product reference": (
        without_cost(
            lambda x: 1 / 3, "2 + 2*x", reference="product", normalize=False, phi=QUADRATIC | {"c": "1"}
        ),
        0.5 + 9,
        1e-11,
    ),
    "cosh": (
        without_cost(lambda x: np.sinh(0.5 + x), "0.5 + x", phi=COSH),
        math.sinh(1.5) - math.sinh(0.5),
        1e-4,
    ),
    "a zero": (without_cost(lambda x: 2 * x, "x", GRADED[:1] + GRADED[31:], [0]), 2 / 3, 1e-4),
    "a pole": (without_cost(lambda x: 0.75 * x**-0.25, "x^(-1/4)", GRADED, [0]), 9 / 16, 1e-2),
    "a pole with the mass 1/3": (
        without_cost(lambda x: x**-0.25 / 4, "x^(-1/4)/4", GRADED, [0], normalize=False),
        1 / 16,
        1e-3,
    ),
}


@pytest.mark.parametrize("name", GOOD)
def test_good_potentials_give_a_narrow_bracket(name):
    content, value, gap = GOOD[name]
    found = checked(content)
    assert found.lower <= value <= found.upper < found.lower + gap


@pytest.mark.parametrize("name", GOOD)
@pytest.mark.parametrize("aside", [[1], "all"])
def test_any_cells_may_be_set_aside(name, aside):
    content, value, _ = copy.deepcopy(GOOD[name])
    content["alpha"]["set_aside"] += (
        [*range(len(content["alpha"]["tolerances"]))] if aside == "all" else aside
    )
    found = checked(content | {"tolerance": 1e-5})
    assert -math.inf < found.lower <= value <= found.upper < math.inf


@pytest.mark.parametrize(
    "phi", [QUADRATIC, QUADRATIC | {"b": "-1", "a": "100"}, COSH | {"formula": "t^2/2 + 4*max(0, 1 - t)^2"}]
)
@pytest.mark.parametrize("mass", ["1/100", "100"])
def test_the_product_plan_beside_a_pole(phi, mass):
    content = without_cost(lambda x: 0, f"0.75*{mass}*x^(-1/4)", 1, [0], normalize=False, phi=phi)
    m = float(Fraction(mass))
    x = ((np.arange(10**5) + 0.5) / 10**5) ** 2
    t = 0.75 * m * x**-0.25
    values = (
        t * t / 2 + 4 * np.maximum(0, 1 - t) ** 2
        if "formula" in phi
        else float(Fraction(phi["a"])) * t * t + float(phi["b"]) * t
    )
    assert np.mean(values * 2 * np.sqrt(x)) <= checked(content).upper < math.inf


def test_phi_at_0_may_be_a_limit():
    mu = density("1", ["0", "1/2", "1"], ["0", "2"])
    content = without_cost(lambda x: 4, "1", 2, [0], phi=COSH | {"formula": "t^2 + (t > 0)"})
    content["problem"]["mu"] = mu
    assert checked(content).upper >= 3  # the value for t² + 1


def test_a_pole_beyond_a_capacity_has_no_upper_bound():
    phi = COSH | {"formula": "t^2", "end": "40"}
    assert checked(without_cost(lambda x: 0, "x^(-1/4)", 1, [0], phi=phi)).upper == math.inf


@settings(max_examples=60)
@given(st.sampled_from(list(GOOD)), st.integers(0, 10**6), st.integers(-9, 3), st.booleans())
def test_spoiled_potentials_and_tolerances_never_give_a_false_bracket(name, seed, size, locally):
    (content, value, _), rng = copy.deepcopy(GOOD[name]), np.random.default_rng(seed)
    for key in ("alpha", "beta"):
        terms = np.array(content[key]["coefficients"])
        noise = (
            rng.normal(size=terms.shape) * 10.0**size * (rng.random(terms.shape) < (0.1 if locally else 1))
        )
        content[key]["coefficients"] = (terms + noise).tolist()
        content[key]["tolerances"] = rng.choice([1e-3, 1.0, 1e200], len(terms)).tolist()
    found = checked(content | {"tolerance": float(rng.choice([-1, 1e-6, 1e200])), "most_boxes": 2000})
    assert found.lower <= value <= found.upper


def test_the_gap_grows_with_the_square_of_the_damage():
    def gap(size):
        content = e1()
        content["alpha"]["coefficients"][1][1] += size
        found = checked(content)
        return found.upper - found.lower

    assert gap(1e-2) / gap(1e-4) == pytest.approx(1e4, rel=0.1)


def paths(value, path=()):
    yield path
    for key in (
        value if isinstance(value, dict) else range(min(len(value), 2)) if isinstance(value, list) else ()
    ):
        yield from paths(value[key], (*path, key))


JUNK = [
    None,
    True,
    -1,
    10**400,
    1e308,
    math.nan,
    math.inf,
    "",
    "0",
    "-1",
    "1/0",
    "1e999",
    "x\n",
    "\x1b[2J",
    [],
    [[]],
    {},
    "é",
]


@pytest.mark.parametrize("name", ["E1", "cosh"])
def test_junk_in_any_place_is_refused_or_is_another_problem(name):
    good, value, _ = GOOD[name]
    for path in list(paths(good))[1:]:
        for junk in JUNK:
            content = parent = copy.deepcopy(good) | {"most_boxes": 100}
            for key in path[:-1]:
                parent = parent[key]
            parent[path[-1]] = junk
            try:
                found = checked(content)
            except Refused:
                continue
            assert found.lower <= found.upper
            assert path[0] == "problem" or found.lower <= value <= found.upper
            assert in_words(read_certificate(json.dumps(content)).problem).replace("\n", "").isprintable()


@pytest.mark.parametrize(
    ("text", "says"),
    [
        (" " * MOST_BYTES + "{}", "at most 8,000,000 bytes"),
        ("[" * 100_000, "not JSON"),
        (b"\xff\xfe\xfd", "not JSON"),
        ("[]", "no certificate"),
        (e1() | {"format_version": 2}, "format version 1"),
        (e1() | {"lower": 0.7}, "just the keys"),
        (e1(most_boxes=MOST_BOXES + 1), "must not exceed"),
        (e1(most_boxes=15), "more pairs"),
        (e1() | {"alpha": e1()["alpha"] | {"tolerances": [1.0] * 5000}}, "more than 4096 cells"),
        (e1() | {"alpha": potential(np.sin, degree=12)}, "terms"),
        (e1() | {"alpha": potential(np.sin, [0, "1/2", "1/2", 1])}, "increase"),
        (e1() | {"alpha": potential(np.sin, [0, 1, 2])}, "end with"),
        (e1(mu=density("1", ["0", "0.3", "1"], ["1", "2"])), "all edges"),
        (e1(mu=density("1", ["0", "0.5", "1"], ["3", "-1"])), "negative"),
        (e1(cost="x+" * 1000 + "x"), "problem.cost"),
        (e1(cost="-" * 1999 + "x"), "nested|no formula"),
        (e1(cost="_jump(x)"), "problem.cost"),
        (e1(cost="x # + y"), "problem.cost"),
        (e1(mu=density("1/x")), "integrable near x = 0"),
        (e1(nu=density("-1")), "any mass"),
        (e1(gamma="0"), "positive"),
        (e1(phi=QUADRATIC | {"p": "1"}), "p > 1"),
        (e1(phi=ENTROPY | {"a": "-1"}), "a > 0"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_refusals_say_why(text, says):
    with pytest.raises(Refused, match=says):
        checked(text) if isinstance(text, dict) else read_certificate(text)


def test_the_statement_shows_all_of_the_problem():
    pixels = density("y", ["0", "1/4", "1"], ["0.1", "7"])
    content = e1(nu=pixels, phi=COSH | {"end": "40"}, reference="product", gamma="1e-3")
    assert in_words(read_certificate(json.dumps(content)).problem).splitlines()[1:] == [
        "  the marginal mu(x) = 1 on [0, 1], scaled to the mass 1",
        "  the marginal nu(y) = y, times [0.1, 7] between the edges [0, 1/4, 1], scaled to the mass of mu",
        "  Phi(t) = cosh(t) up to t = 40, then inf",
        "  c(x, y) = (x - y)^2",
        "  gamma = 1e-3",
        "  lambda = mu(x) nu(y) dx dy",
    ]


def test_the_checker_is_short_and_stands_alone():
    texts = [source.read_text(encoding="utf-8") for source in SOURCES]
    assert sum(text.count("\n") for text in texts) <= 1500
    for node in (node for text in texts for node in ast.walk(ast.parse(text))):
        if isinstance(node, ast.Import):
            assert {alias.name for alias in node.names} <= {"numpy", *sys.stdlib_module_names}
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 1 or (
                not node.level and node.module.split(".")[0] in sys.stdlib_module_names
            )


@pytest.mark.parametrize(("arguments", "status"), [(["c.json"], 0), (["missing.json"], 2), ([], 2)])
def test_the_command(tmp_path, arguments, status):
    (tmp_path / "c.json").write_text(json.dumps(e1()), encoding="utf-16")
    command, path = [sys.executable, "-m", "orlicz.checker", *arguments], str(SOURCES[0].parents[2])
    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": path}}
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert (done.returncode, done.stderr.count("\n")) == (status, status // 2)
    if not status:
        lower, upper = map(Fraction, done.stdout.split("lies in [")[1].split("]")[0].split(", "))
        found = checked(e1())
        assert lower <= found.lower < Fraction(47, 72) < found.upper <= upper < lower + 1e-13
