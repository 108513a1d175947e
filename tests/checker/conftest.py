import flint
import numpy as np
import pytest


@pytest.fixture(autouse=True)
def exact_and_quiet():
    """Give Arb the bits for a sum of any two floats, and let NumPy overflow as the checker does."""
    before, flint.ctx.prec = flint.ctx.prec, 2300
    with np.errstate(all="ignore"):
        yield
    flint.ctx.prec = before
