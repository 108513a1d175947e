import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orlicz.numerics.acceleration import aitken, best_limit, levin_columns, wynn_columns
from orlicz.numerics.arrays import blocks
from orlicz.numerics.interpolation_table import InterpolationTable
from orlicz.numerics.search import zoom


@given(st.integers(1, 3), st.integers(0, 1000))
def test_zoom_finds_a_cusp_to_its_resolution(dim, seed):
    peaks = np.random.default_rng(seed).uniform(-1, 1, (5, dim))
    found, _ = zoom(lambda p: -np.abs(p - peaks[:, None]).sum(axis=-1), 0 * peaks, 1.0, 1e-12, shrink=4)
    np.testing.assert_allclose(found, peaks, atol=1e-12)


def test_a_table_follows_a_kink_and_gives_up_only_beside_it():
    table = InterpolationTable(
        lambda u: np.array([np.abs(np.sin(u))]), np.array([1.0, 2, 5]), lambda u: 1e-12, 64
    )
    u = np.r_[np.linspace(1, 5, 999), np.pi]
    (values,), slopes = table(u)
    np.testing.assert_allclose(values[:-1], np.abs(np.sin(u[:-1])), atol=1e-12)
    np.testing.assert_allclose(slopes[:-1], (np.sign(np.sin(u)) * np.cos(u))[:-1], atol=1e-9)
    assert np.isnan(values[-1])


def test_acceleration_sums_two_geometric_series_and_a_slow_one():
    k = np.arange(1.0, 25)
    terms = np.array([0.99**k + (-0.5) ** k, k**-2])
    sums = terms.cumsum(axis=1)
    with np.errstate(all="ignore"):
        limits, errors = best_limit([*wynn_columns(sums), *levin_columns(sums, terms)], 0 * sums)
    assert limits == pytest.approx([99 - 1 / 3, np.pi**2 / 6], rel=1e-7)
    assert errors.max() < 1e-5
    assert aitken(3 + 0.9, 3 + 0.81, 3 + 0.729) == pytest.approx(3)


@given(st.integers(0, 50), st.integers(0, 9), st.integers(1, 30))
def test_blocks_cover_each_row_once(count, width, budget):
    assert [k for rows in blocks(count, width, budget) for k in range(count)[rows]] == list(range(count))
