"""A certificate must state the user's formula, in the checker's fewer words."""

import contextlib
import re

import numpy as np
import pytest
import sympy

from orlicz.checker.arithmetic import Range, enclose
from orlicz.checker.certificate import FORMULA
from orlicz.checker.evaluation import range_of
from orlicz.checker.expressions import parse
from orlicz.errors import InputError
from orlicz.formulas.reader import read_formula
from orlicz.formulas.vectorized import vectorize
from orlicz.formulas.vocabulary import FUNCTIONS
from orlicz.proofs.checker_language import checker_text

LACKING = {"gamma", "erfi", "where", "indicator"}
CALLS = [
    f"3 - 2*{name}({', '.join(['x/2 - 1/8', '0.7 - x^2'][:least])})^2"
    for name, (_, least, _) in FUNCTIONS.items()
    if name not in LACKING
]
OTHERS = [
    "x^2 if x < 0.3 else -x if 0.5 <= x < 1 or x > 2 else 1/x",
    "-(x < 1)^2 + 2*(not (x > 0.4 and x < 0.9)) - (x == 1) + (x != 2)",
    "max(x, 1/2, x^2) - min(x, 0.3, 1 - x)",
    "-x^-2 + (-x)^3 + 2^-x + x^x + 1/(1 + x)^pi + x^1.2345 + (2*x)^0.3 + e*x + 1e-20*x + 1e30/x",
    "3*x^2*log(x)*sin(x) + (4 - x)*log(1 - x/4) + (x - 4)^2*log(4 - x) + x*log(x)^2",
    "2.1/(1 + exp(-200*x))",
    "x/(1 + exp(-200*(x - 1))) - 3/(1 + exp(300*x - 150))",
]


def in_the_checker(expr):
    text = checker_text(expr, "f")
    assert re.fullmatch(FORMULA, text)
    return parse(text, "x")


@pytest.mark.parametrize("formula", CALLS + OTHERS)
@np.errstate(all="ignore")
def test_the_values_are_sympys(formula):
    expr, compared = read_formula(formula, ["x"], "f"), 0
    for x in (-2.375, -0.875, 0.125, 0.4375, 0.5, 1, 1.5, 2, 2.75, 3.5):
        at = {sympy.Symbol("x", real=True): sympy.Rational(x)}
        truth, *parts = (part.subs(at).evalf(30) for part in (expr, *expr.atoms(sympy.acos, sympy.acosh)))
        is_real = all(value.is_real for value in (truth, *parts))
        if is_real and (found := range_of(in_the_checker(expr), x=enclose(x))).size < np.inf:
            assert found.lo <= truth <= found.hi
            compared += found.radius < 1e-9 * found.size
    assert compared


@pytest.mark.parametrize("formula", ["x*log(x)", "x^2*log(3*x)*x", "sqrt(x)*log(x)", "(2 - 2*x)*log(1 - x)"])
@np.errstate(all="ignore")
def test_a_logarithm_times_its_argument_stays_bounded(formula):
    assert range_of(in_the_checker(read_formula(formula, ["x"], "f")), x=Range(0.0, 1.0)).size < 2


def random_formula(rng, depth):
    if not depth:
        return rng.choice(["x", "x", "(1 - x)", "0.3", "2/3", "1e-3", "pi", "7"])
    shapes = "a + b; a - b; a*b; a/b; -a; a^2; a^-3; |a|^0.7; |a|^pi; |a|^b; sqrt(|a|); (a < b); max(a, b)"
    shapes += (
        "; a if b > x else x; sign(a); sec(a); atan(a); erfc(a); |a|*log(|a|); 1/(1 + exp(-200*a)); 0.15/a"
    )
    parts = {name: f"({random_formula(rng, depth - 1)})" for name in "ab"}
    return re.sub(r"\b[ab]\b", lambda name: parts[name[0]], rng.choice(shapes.split("; ")))


@np.errstate(all="ignore")
def test_random_formulas_keep_their_meaning():
    rng, compared, x = np.random.default_rng(0), 0, np.array([0.1337, 0.618, 1.41])
    for _ in range(150):
        with contextlib.suppress(InputError):
            expr = read_formula(random_formula(rng, rng.integers(2, 4)), ["x"], "f")
            found, values = range_of(in_the_checker(expr), x=enclose(x)), vectorize(expr, ["x"])(x)
            close = np.isfinite(values) & (found.radius < 1e-10 * found.size)
            assert np.allclose(found.middle[close], values[close], rtol=1e-7), expr
            compared += close.sum()
    assert compared > 200
