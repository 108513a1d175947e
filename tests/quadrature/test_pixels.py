import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

import orlicz


@given(
    arrays(float, array_shapes(min_dims=2, max_dims=3, max_side=7), elements=st.sampled_from([0, 1, 2.5])),
    st.integers(1, 4),
)
def test_cubics_agree_with_the_adaptive_rule(values, n):
    box = orlicz.Box([(1, 2 + k) for k in range(values.ndim)], grading=2)
    density, mesh = orlicz.Density.from_array(values + 0.5, box, normalize=True), box.mesh(n)

    def integrand(x, f, cells):
        return np.column_stack([np.exp(f) * x[:, 0] ** 3 * x[:, -1] ** 2, cells + f * x[:, 1]])

    (sums, errors), (truth, _) = (
        density.integrate_cells(mesh, integrand, 1e-13, cubic) for cubic in (True, False)
    )
    assert sums == pytest.approx(truth, rel=1e-12)
    assert np.all((errors > 0) & (errors < 1e-12 * sums))


def test_a_fine_picture_has_the_bracket_of_the_coarse_one_that_it_repeats():
    square, coarse = orlicz.Box([(0, 1)] * 2), np.array([[1.0, 0, 2], [3, 3, 1]])
    found = []
    for values in (coarse, np.kron(coarse, np.ones((500, 400)))):
        mu = orlicz.Density.from_array(values, square, normalize=True)
        found.append(
            orlicz.certify(orlicz.solve(orlicz.Problem(mu, orlicz.Density(1, square), gamma=0.01), 7))
        )
    assert (found[1].lower, found[1].upper) == pytest.approx((found[0].lower, found[0].upper), rel=1e-8)
