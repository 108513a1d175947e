"""Classical Young functions of the kinds in the books on Orlicz spaces, with their growth derived by hand."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import orlicz
from orlicz import YoungFunction

OO, ROOT_2 = math.inf, math.sqrt(2)
WAVE = "sin(log(log(t)))"

# Φ, its indices at ∞ and at 0, and for the index 1 whether it is superlinear. "φ = " gives the derivative.
TABLE = [
    *((f"t^{p}/{p}", p, p) for p in (1.01, 1.5, 2, 3, 40)),
    *((f"t^{p}*log(1+t)", p, p + 1, True) for p in (1, 1.5, 2, 4)),
    *((f"t^{p}*log(e+t)^{q}", p, p, True) for p, q in ((1, 1), (1, 3), (2, 0.5), (2, -1), (3, -2))),
    *((f"t^{p}*log(log(e^e+t))", p, p, True) for p in (1, 2)),
    *((f"t^{p}*(abs(log(t)) + 1)", p, p) for p in (3, 5)),
    *((f"exp(t^{p}) - 1", OO, p) for p in (1, 1.5, 2, 3)),
    *((f"t^{p} + t^{q}", q, p) for p, q in ((1, 2), (2, 3), (1.5, 7))),
    *((f"max(t^{p}, t^{q})", q, p) for p, q in ((1, 2), (2, 4))),
    *((f"(1 + t^2)^({p}/2) - 1", p, 2, False) for p in (1, 1.5, 3)),
    *((f"(t - 1)_+^{p}", p, OO, False) for p in (1, 2)),
    ("t", 1, 1, False),
    ("t*log(max(1, t))", 1, OO, True),
    ("(1+t)*log(1+t) - t", 1, 2, True),
    ("t*asinh(t)", 1, 2, True),
    ("t*asinh(t) - sqrt(1+t^2) + 1", 1, 2, True),
    ("t*sqrt(log(1+t))", 1, 1.5, True),
    ("t*log(1 + log(1+t))", 1, 2, True),
    ("t*log(1 + log(1 + log(1+t)))", 1, 2, True),
    ("t*exp(sqrt(log(1+t)))", 1, 1, True),
    ("t*W(t)", 1, 2, True),
    ("t - log(1+t)", 1, 2, False),
    ("t - atan(t)", 1, 3, False),
    ("t + exp(-t) - 1", 1, 2, False),
    ("t^2/(1+t)", 1, 2, False),
    ("log(cosh(t))", 1, 2, False),
    ("log((1 + e^t)/2)", 1, 1, False),
    ("t*atan(t)", 1, 2, False),
    ("t*atan(t) - log(1+t^2)/2", 1, 2, False),
    ("t*erf(t) + (exp(-t^2) - 1)/sqrt(pi)", 1, 2, False),
    ("t^2/2 if t <= 1 else t - 1/2", 1, 2, False),
    ("t^3 if t <= 1 else 3*t^2/2 - 1/2", 2, 3),
    ("t^2/log(e+t)", 2, 2),
    ("t^3/(1+t)", 2, 3),
    ("t^4/(1+t^2)", 2, 4),
    ("t^2*atan(t)", 2, 3),
    ("t^2*exp(sqrt(log(1+t)))", 2, 2),
    ("t^2 + cos(t) - 1", 2, 2),
    ("t^2/2 + cos(t) - 1", 2, 4),
    ("t^3/6 + sin(t) - t", 3, 5),
    ("t^2*(3 + sin(log(t)))", 2, 2),
    ("t^3*exp(sin(log(t))/2)", 3, 3),
    ("t^(3 - 1/(1+t))", 3, 2),
    ("t^(3 + 1/log(e+t))", 3, 4),
    ("max(t, t^1.001/3)", 1.001, 1),
    ("max(t^2, t^2.01/10000)", 2.01, 2),
    ("max(t^3, t^2.99/10000)", 3, 2.99),
    ("t^2 + 1e-300*t^2.5", 2.5, 2),
    ("max(t^2, t*exp(log(1+t)^2/1000)/2 - t)", OO, 2),
    (f"t^(4 + {WAVE}) if t > e else t^4", (4 - ROOT_2, 4 + ROOT_2), 4),
    (f"t^(3 + {WAVE}/2) if t > e else t^3", (3 - ROOT_2 / 2, 3 + ROOT_2 / 2), 3),
    (f"t^3*(3 + {WAVE}) if t > e else 3*t^3", 3, 3),
    ("t^(5 + sin(log(log(1/t)))) if t < 1/e else t^6*e", 6, (5 - ROOT_2, 5 + ROOT_2)),
    ("e^t - t - 1", OO, 2),
    ("e^t - 1 - t - t^2/2", OO, 3),
    ("cosh(t) - 1", OO, 2),
    ("sinh(t) - t", OO, 3),
    ("t*e^t", OO, 1),
    ("t*sinh(t)", OO, 2),
    ("2^t - 1", OO, 1),
    ("exp(t^2) - 1 - t^2", OO, 4),
    ("exp(exp(t)) - e", OO, 1),
    ("exp(exp(t^2)) - e", OO, 2),
    ("(1+t)^t - 1", OO, 2),
    ("(1+t)^(1 + log(1+t)) - 1", OO, 1),
    ("t^2*(1+t)^sqrt(log(1+t))", OO, 2),
    ("t^2*(1+t)^log(log(e+t))", OO, 2),
    ("cosh(sqrt(t)) - 1", OO, 1),
    ("t*exp(sqrt(t))", OO, 1),
    ("exp(t^2/log(e+t)) - 1", OO, 2),
    ("erfi(t)", OO, 1),
    ("gamma(t+2) - 1", OO, 1),
    ("t*exp(-1/t)", 1, OO, False),
    ("t^2*exp(-1/t^2)", 2, OO),
    ("exp(t - 1/t)", OO, OO),
    ("-log(1 - t^2)", OO, 2),
    ("-log(1 - t) - t", OO, 2),
    ("t^2/(1 - t)", OO, 2),
    ("-log(cos(t))", OO, 2),
    ("tan(t)", OO, 1),
    ("0 if t <= 1 else oo", OO, OO),
    ("1 - sqrt(1 - t^2) if t <= 1 else oo", OO, 2),
    ("φ = ceil(t)", 2, 1),
    ("φ = floor(t)", 2, OO),
    ("φ = floor(t)^2 + t", 3, 2),
    ("φ = ceil(sqrt(t))", 1.5, 1),
    ("φ = 2^floor(log2(t))", 2, 2),
    ("φ = ceil(log(1+t))", 1, 1, True),
    ("φ = 2^floor(t)", OO, 1),
    ("φ = t if t < 1 else gamma(floor(t) + 2)", OO, 2),
    ("φ = t - sin(t)", 2, 4),
    ("φ = exp(t^2) - 1", OO, 3),
    ("φ = t/log(e+t)", 2, 2),
    ("φ = log(log(e+t))", 1, 2, True),
]


def made(text):
    return YoungFunction.from_derivative(text[4:]) if text.startswith("φ = ") else YoungFunction(text)


@pytest.mark.parametrize("row", TABLE, ids=lambda row: row[0])
def test_growth(row):
    phi, superlinear = made(row[0]), row[1] != 1 or row[3]
    assert (phi.superlinear().holds, phi.superlinear().proved) == (superlinear, True)
    for where, index in zip(("infinity", "zero"), row[1:3], strict=True):
        lower, upper = index if isinstance(index, tuple) else (index, index)
        verdicts = phi.delta2(where), phi.nabla2(where), phi.indices(where)
        assert [(v.holds, v.proved) for v in verdicts] == [
            (upper < OO, True),
            (lower > 1, True),
            (True, True),
        ]
        assert verdicts[2].constants == pytest.approx({"lower": lower, "upper": upper}, rel=1e-8)


def test_what_the_series_cannot_settle_is_undecided():
    assert made("φ = t if t < e else t + exp(2^floor(log2(log(t))))").delta2().holds is None


# Each dominates those before it, and none after it.
CHAIN = [
    *("t", "t*log(log(e+t))", "t*log(t)", "t^2/log(e+t)", "t^2", "max(t^2, t^2.01/10000)", "t^40"),
    *("(1+t)^(1 + log(1+t)) - 1", "t*exp(sqrt(t))", "cosh(t) - 1", "(1+t)^t - 1", "exp(t^2) - 1"),
    *("exp(exp(t)) - e", "t^2 if t <= 1 else oo"),
]


@pytest.mark.parametrize("k", range(1, len(CHAIN)))
def test_a_chain_of_spaces(k):
    small, big = (orlicz.QuasiYoungFunction(text) for text in CHAIN[k - 1 : k + 1])
    assert (big.dominates(small).status, small.dominates(big).status) == ("holds (proved)", "fails (proved)")
    assert big.equivalent(small).holds is False


@pytest.mark.parametrize(
    ("first", "second", "at_infinity", "at_zero"),
    [
        (orlicz.entropy(), orlicz.zygmund(), True, True),
        (orlicz.zygmund().complementary(), "e^t - 1", True, True),
        (orlicz.exponential().complementary(), "(1+t)*log(1+t) - t", True, False),
        (orlicz.exponential(), "cosh(t) - 1", True, False),
        (orlicz.exponential(), "t*exp(1000*t)", True, True),
        (orlicz.power(2), "t^2*(3 + sin(log(t)))", True, True),
        (orlicz.power(2), lambda t: t**2 + t**3, False, True),
        (orlicz.power(4), f"t^(4 + {WAVE}) if t > e else t^4", False, True),
        (orlicz.huber(), "t", True, False),
    ],
)
def test_equivalence(first, second, at_infinity, at_zero):
    found = [first.equivalent(second, where).holds for where in ("infinity", "zero", "globally")]
    assert found == [at_infinity, at_zero, at_infinity and at_zero]


def test_the_constants_of_domination_work():
    phi, psi = orlicz.exponential(), orlicz.power(9)
    constants = phi.dominates(psi).constants
    points = [constants["t0"] * 1.1**k for k in range(60)]
    assert all(psi(t) <= phi(constants["K"] * t) for t in points)
    assert any(psi(t) > phi(0.9 * constants["K"] * t) for t in points)


@settings(max_examples=4, deadline=None, derandomize=True)
@given(st.sampled_from(TABLE), st.sampled_from([0.001, 0.5, 7]), st.sampled_from([0.02, 3, 100]))
def test_verdicts_survive_scaling_dilation_and_equivalence(row, factor, dilation):
    phi = made(row[0])
    for other in (factor * phi.dilated(dilation), phi + YoungFunction("t")):
        assert other.equivalent(phi).holds is True
        assert (other.delta2().holds, other.nabla2().holds) == (phi.delta2().holds, phi.nabla2().holds)
        assert other.indices().constants == pytest.approx(phi.indices().constants)


@pytest.mark.parametrize(
    ("formula", "delta2", "nabla2", "words"),
    [
        (r"\frac{t^p}{p}", True, None, "p ≥ 1"),
        ("t^p*log(1+t)", True, None, "p ≥ 1"),
        ("exp(t^p) - 1", False, True, "p ≥ 1"),
        ("a*t^2", True, True, "a > 0"),
        ("t^2 + exp(a*t) - 1", None, True, "fails for a > 0"),
    ],
)
def test_verdicts_with_parameters(formula, delta2, nabla2, words):
    phi = orlicz.QuasiYoungFunction(formula)
    assert (phi.delta2().holds, phi.nabla2().holds) == (delta2, nabla2)
    assert words in phi.delta2().reason
    assert phi.complementary().nabla2().holds is delta2
