import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orlicz.studies.rates import extrapolate, observed_order


@given(
    st.floats(0.4, 2.9),
    st.floats(-3, 3).filter(lambda c: abs(c) > 0.1),
    st.lists(st.floats(1.25, 3), min_size=2, max_size=4),
)
def test_a_power_law_is_recovered_on_any_meshes(order, factor, ratios):
    h = (0.5 / np.cumprod([1, *ratios])).tolist()
    found = extrapolate(h, [1 + factor * width**order for width in h], 1e-15)
    assert found.order == pytest.approx(order, abs=1e-5)
    assert found.limit == pytest.approx(1, abs=1e-7)


@pytest.mark.parametrize(
    "law", [lambda h: h**2 + 3 * h**3, lambda h: 30 * h**2 + h**0.5, lambda h: h * np.log(h)]
)
@pytest.mark.parametrize("n", [[16, 32, 64, 128], [100, 130, 170, 220, 290], [64, 128, 256, 512, 1024, 2048]])
def test_the_error_estimate_covers_the_error_or_there_is_no_limit(law, n):
    found = extrapolate([1 / k for k in n], [law(1 / k) for k in n], 1e-15)
    assert found.reason if found.limit is None else abs(found.limit) <= found.error


@pytest.mark.parametrize(
    ("n", "values", "reason"),
    [
        ([8, 16], [1.1, 1.01], "three meshes"),
        ([100, 101, 102], [1.0003, 1.0002, 1.0001], "three meshes"),
        ([8, 16, 32], [1.1, 0.9, 1.01], "one power"),
        ([8, 16, 32, 64], [1, 2, 4, 8], "one power"),
        ([8, 16, 32, 64], [1, 2, 3, 4], "one power"),
        ([8, 16, 32, 64], [2, 1.5, 1.2, 1.19], "one power"),
        ([8, 16, 32], [2, 1, 1], "one power"),
    ],
)
def test_no_guess_is_made(n, values, reason):
    found = extrapolate([1 / k for k in n], values, 1e-12)
    assert found.limit is None
    assert found.order is None
    assert reason in found.reason


def test_values_that_are_exact_to_rounding_have_a_limit_and_no_order():
    found = extrapolate([1, 0.5, 0.25], [1 + 4e-16, 1 + 1e-16, 1], 1e-15)
    assert (found.limit, found.order) == (1, None)
    assert found.error < 1e-14


def test_observed_orders():
    h = [1 / 2**k for k in range(5)]
    assert observed_order(h, [3 * width**1.5 for width in h]) == pytest.approx(1.5)
    assert observed_order(h, [width**2 - 0.03**2 for width in h], reference_h=0.03) == pytest.approx(2)
    assert observed_order(h, [1, 1e-3, 0.5, 1e-4, 0.1]) is None
    assert observed_order(h, [1e-16, 5e-17, 2e-17, 1e-17, 5e-18], noise=1e-15) is None
    assert observed_order(h, [1, 2, 4, 8, 16]) is None
