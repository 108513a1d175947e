"""Interval arithmetic against Arb, on the whole range of floats."""

import operator
from fractions import Fraction

import numpy as np
import pytest
from flint import arb, fmpq

from orlicz.checker.arithmetic import Range, around, enclose, running_sums, sums_by, total, where
from tests.checker.samples import floats, holds, ranges


@pytest.mark.parametrize("operation", [operator.add, operator.sub, operator.mul, operator.truediv])
def test_the_four_operations(operation):
    rng = np.random.default_rng(1)
    (a, xs), (b, ys) = ranges(rng, 3000), ranges(rng, 3000)
    found = operation(a, b)
    for k in range(3000):
        for x, y in ((x[k], y[k]) for x in xs for y in ys):
            assert holds(found[k], operation(arb(x), arb(y))), (a[k], b[k])


@pytest.mark.parametrize("operation", [operator.add, operator.mul, operator.truediv])
def test_they_lose_only_a_few_units_in_the_last_place(operation):
    x, y = np.random.default_rng(2).uniform(1, 2, (2, 100))
    found = operation(enclose(x), y)
    assert (found.hi - found.lo <= 2e-15 * found.hi).all()


def test_signs_and_zeros_are_exact():
    zero, half_line, line = enclose(0), Range(0.0, np.inf), Range(-np.inf, np.inf)
    assert [
        (float(r.lo), float(r.hi)) for r in (zero * line, half_line * half_line, enclose(1) / half_line)
    ] == [
        (0, 0),
        (0, np.inf),
        (0, np.inf),
    ]
    assert (enclose(1) / zero).size == (enclose(1) / Range(-1.0, 1.0)).size == np.inf


def test_sizes_middles_radii_hulls_and_choices():
    rng = np.random.default_rng(3)
    (a, xs), (b, ys) = ranges(rng, 2000), ranges(rng, 2000)
    ball, both, chosen = around(a.middle, a.radius), a.hull(b), where(xs[0] > 0, a, b)
    for k in range(2000):
        for x, y in zip(xs, ys, strict=True):
            assert holds(abs(a)[k], abs(arb(x[k])))
            assert holds((-a)[k], -arb(x[k]))
            assert not abs(arb(x[k]) - arb(a.middle[k])) > arb(a.radius[k])
            assert holds(a.meet(ball)[k], arb(x[k]))
            assert holds(both[k], arb(x[k]))
            assert holds(both[k], arb(y[k]))
            assert holds(chosen[k], arb(x[k] if xs[0][k] > 0 else y[k]))


@pytest.mark.parametrize("text", ["0.1", "1/3", "-2/3", "1e-320", "1e-999", "-1e999", "1e999", "0", "0.75"])
def test_a_fraction_is_held_between_neighbouring_floats(text):
    exact = Fraction(text)
    found = enclose(exact)
    assert holds(found, arb(fmpq(exact.numerator, exact.denominator)))
    assert found.hi <= np.nextafter(found.lo, np.inf)


@pytest.mark.parametrize("scale", [1.0, 1e-160, 1e150, None])
@pytest.mark.parametrize("widths", [(0, 0), (1e-3, 0), (0, 1e-3)])
def test_matrix_products(scale, widths):
    rng = np.random.default_rng(4)
    a, b = (
        floats(rng, 64 * 8).reshape(shape) if scale is None else scale * rng.normal(size=shape)
        for shape in ((64, 8), (8, 64))
    )
    first, second = (
        enclose(x).hull(enclose(x * (1 + width))) for x, width in zip((a, b), widths, strict=True)
    )
    found = first @ second
    for i, j in rng.integers(64, size=(400, 2)):
        assert holds(found[i, j], sum(arb(x) * arb(y) for x, y in zip(a[i], b[:, j], strict=True)))


@pytest.mark.parametrize("wide", [False, True])
def test_sums(wide):
    rng = np.random.default_rng(5)
    x, group = floats(rng, 500) if wide else rng.normal(size=500), rng.integers(20, size=500)
    running, grouped = running_sums(enclose(x)), sums_by(group, enclose(x), 21)
    assert all(holds(running[k], sum(map(arb, x[:k]), arb(0))) for k in range(501))
    assert all(holds(grouped[k], sum(map(arb, x[group == k]), arb(0))) for k in range(21))
    assert holds(total(enclose(x)), sum(map(arb, x)))
