"""Regularizers that are neither Young nor quasi-Young functions."""

import math
import pickle

import numpy as np
import pytest

import orlicz
from orlicz.solvers.engine.conjugate_kernel import ConjugateKernel
from orlicz.solvers.engine.tabulation import lift
from orlicz.solvers.kernels.panels import conjugate
from orlicz.young.regularizers import as_regularizer, normal_part

S = np.array([-7.0, -1.3, -0.2, 0.3, 0.9, 2.5])


def below(limit, values):
    return np.where(limit > S, values, np.inf)


with np.errstate(invalid="ignore"):
    CONJUGATES = [
        ("t - 1 - log(t)", below(1, -np.log1p(-S))),
        (lambda t: t - 1 - np.log(t), below(1, -np.log1p(-S))),
        ("(sqrt(t) - 1)^2", below(1, S / (1 - S))),
        (lambda t: (np.sqrt(t) - 1) ** 2, below(1, S / (1 - S))),
        ("(t - 1)^2/t", below(1, 2 - 2 * np.sqrt(1 - S))),
        (lambda t: 1 / t, below(0, -2 * np.sqrt(-S))),
        ("|t - 1|/2", below(0.5, np.maximum(S, -0.5))),
        ("t*log(t) + (1 - t)*log(1 - t)", np.log1p(np.exp(S))),
        ("0 if 1/2 <= t <= 2 else oo", np.maximum(S / 2, 2 * S)),
        ("-log(t - 1)", below(0, S - 1 - np.log(-S))),
        (lambda t: t * t if t >= 0.5 else math.inf, np.where(S < 1, S / 2 - 0.25, S**2 / 4)),
        ("3", below(0, -3.0)),
    ]


@pytest.mark.parametrize(("phi", "expected"), CONJUGATES)
def test_conjugates_match_their_closed_forms(phi, expected):
    np.testing.assert_allclose(as_regularizer(phi).conjugate()(S), expected, rtol=1e-9)


@pytest.mark.parametrize(
    "phi", [*(phi for phi, _ in CONJUGATES), "t^10", "cosh(t)", "t*log+(t)", "(t - 1)^4"]
)
@pytest.mark.parametrize("sigma", [0.0, 1e-6, 1.0])
def test_the_compiled_table_meets_youngs_equality(phi, sigma):
    phi = as_regularizer(phi)
    t = np.exp(np.random.default_rng(0).uniform(-6, 3, 2000))
    t = t[(t > phi.domain_start * 1.001) & (t < phi.domain_end * 0.999)]
    kernel, jets = ConjugateKernel.of(phi, 1.0, 1.0, sigma), np.empty((3, len(t)))
    s, stiffening = phi.derivative(t) + sigma * lift(t, 1.0), sigma * ((1 + t) * np.log1p(t) - t)
    conjugate(kernel.form, s / kernel.factor - kernel.shift, jets)
    size = np.abs(s * t) + np.abs(phi(t)) + 1
    assert (
        np.abs(kernel.factor * jets[0] + kernel.floor - (s * t - phi(t) - stiffening)) <= 1e-10 * size
    ).all()
    if sigma == 1:
        np.testing.assert_allclose(jets[1], t, rtol=1e-8)


@pytest.mark.parametrize(
    ("phi", "part"),
    [("(t - 1)^2", (("power", 2, 2), -2)), ("t log t - t + 1", (("entropy", 1, 0), -1)), ("(t - 1)^4", None)],
)
def test_an_affine_term_keeps_the_fast_path(phi, part):
    assert normal_part(as_regularizer(phi)) == part


@pytest.mark.parametrize("phi", ["sqrt(t)", "log(t)", "-t^2", "1/(t - 1)", "oo", "(1 - t)^1.5"])
def test_what_is_not_convex_or_has_no_value_is_refused(phi):
    with pytest.raises(orlicz.InputError, match="is not a convex function"):
        as_regularizer(phi)


def test_young_functions_keep_their_definition():
    phi = as_regularizer("(t - 1)^2")
    for use in (orlicz.YoungFunction, orlicz.QuasiYoungFunction, lambda f: orlicz.luxemburg_norm([1, 2], f)):
        with pytest.raises(orlicz.InputError, match="value at t = 0 is 1"):
            use(phi)
    assert type(as_regularizer("t^2")) is orlicz.YoungFunction
    assert (pickle.loads(pickle.dumps(phi)), (2 * phi + orlicz.power(2))(3)) == (phi, 12.5)
