import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from orlicz.bounds import rounding


@pytest.mark.parametrize("dense_pairs", [0, 10**6])
@given(st.integers(0, 10**6), st.integers(1, 9), st.integers(1, 9))
def test_any_plan_is_rounded_to_the_marginals(dense_pairs, seed, n, m):
    random = np.random.default_rng(seed)
    a, b = (random.random(size) * (np.arange(size) != 1) for size in (n, m))
    b *= a.sum() / b.sum()
    matrix = sparse.csr_array(random.random((n, m)) * (random.random((n, m)) < 0.4))
    rows = random.permutation(n)[1:]
    with pytest.MonkeyPatch.context() as group:
        group.setattr(rounding, "_MOST_DENSE_PAIRS", dense_pairs)
        plan, *lacks = rounding.scale_down(lambda: [(rows, matrix[rows])], a, b)
        plan = rounding.fill_up(plan, a, b, *lacks)
    result = np.zeros((n, m))
    for some, block in plan():
        result[some] += block.toarray()
    assert result.min() >= 0
    np.testing.assert_allclose(result.sum(axis=1), a, atol=1e-14)
    np.testing.assert_allclose(result.sum(axis=0), b, atol=1e-14)
