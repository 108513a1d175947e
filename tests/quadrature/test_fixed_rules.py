"""The argument quadrature=: a rule is exact up to its degree, and used as asked beyond."""

import math

import numpy as np
import pytest
import quadpy

import orlicz

LINE, SQUARE, CUBE = orlicz.Interval(0, 1), orlicz.Box([(0, 1)] * 2), orlicz.Box([(0, 1)] * 3)
TRIANGLE = orlicz.TriangleMesh([(0, 0), (1, 0), (0, 1)], [(0, 1, 2)])


def mass(formula, domain, quadrature, n=1):
    return orlicz.Density(formula, domain).cell_masses(domain.mesh(n), quadrature).sum()


@pytest.mark.parametrize(
    ("domain", "quadrature", "degree"),
    [
        *((domain, "midpoint", 1) for domain in (LINE, SQUARE, TRIANGLE)),
        *((domain, 3, 5) for domain in (LINE, SQUARE, CUBE, TRIANGLE)),
        (LINE, quadpy.c1.gauss_lobatto(4), 5),
        (LINE, quadpy.c1.newton_cotes_closed(2), 3),
        (SQUARE, quadpy.c1.gauss_legendre(2), 3),
        (SQUARE, quadpy.c2.get_good_scheme(5), 5),
        (CUBE, quadpy.c3.get_good_scheme(3), 3),
        (CUBE, quadpy.cn.stroud_cn_3_3(3), 3),
        (TRIANGLE, quadpy.t2.get_good_scheme(4), 4),
    ],
)
def test_a_rule_has_its_degree(domain, quadrature, degree):
    def error(k):
        exact = 1 / ((k + 1) * (k + 2)) if domain is TRIANGLE else 1 / (k + 1)
        return abs(mass(f"x^{k}", domain, quadrature) / exact - 1)

    assert error(degree) < 1e-13
    assert error(degree + 1) > 1e-6


def test_schemes_agree_with_quadpys_own_integration():
    scheme, mesh = quadpy.t2.get_good_scheme(3), TRIANGLE.mesh(4)
    exact = scheme.integrate(lambda x: np.exp(x[0] + 2 * x[1]), mesh.outlines().transpose(1, 0, 2))
    np.testing.assert_allclose(orlicz.Density("exp(x + 2y)", TRIANGLE).cell_masses(mesh, scheme), exact)


def test_rules_follow_curved_cells():
    assert mass("x^2", orlicz.Disc(), quadpy.c2.get_good_scheme(9), 8) == pytest.approx(math.pi / 4, rel=1e-9)


def test_a_rule_is_used_as_asked_on_rough_densities():
    assert mass("(x < 0.51)", LINE, "midpoint") == 1
    assert orlicz.Density.from_array([1, 5, 1], LINE).cell_masses(LINE.mesh(1), "midpoint") == 5


@pytest.mark.parametrize(
    ("domain", "quadrature", "message"),
    [
        (LINE, "midpiont", "Did you mean 'midpoint'"),
        (LINE, 0, "at least 1"),
        (LINE, 2.5, "whole number"),
        (LINE, True, "whole number"),
        (CUBE, 900, "too many"),
        (LINE, [1, 2], "quadpy scheme"),
        (LINE, quadpy.c1.chebyshev_gauss_1(3), "weight"),
        (LINE, quadpy.c1.gauss_lobatto(3), "singularity"),
        (SQUARE, quadpy.t2.get_good_scheme(2), "c1 or c2"),
        (SQUARE, quadpy.s2.get_good_scheme(2), "c1 or c2"),
        (TRIANGLE, quadpy.c2.get_good_scheme(2), "t2"),
    ],
)
def test_unsuitable_rules_are_refused(domain, quadrature, message):
    with pytest.raises(orlicz.InputError, match=message):
        mass("x^(-1/2)" if domain is LINE else "1", domain, quadrature)


@pytest.mark.parametrize("sharpness", [3, 300])
def test_cell_masses_on_a_fine_grid_keep_their_digits_in_the_tails(sharpness):
    mu = orlicz.Density(f"exp(-{sharpness}*x)*cos(y)", orlicz.Box([(0, 1), (0, 1)]))
    edges = np.linspace(0, 1, 129)
    exact = np.outer(-np.diff(np.exp(-sharpness * edges)) / sharpness, np.diff(np.sin(edges)))
    np.testing.assert_allclose(mu.cell_masses(mu.domain.mesh(128)), exact.ravel(), rtol=1e-9)
