import json
import math

import numpy as np
import pytest

from orlicz import InputError
from orlicz.formulas.reader import read_formula
from orlicz.formulas.vectorized import vectorize
from orlicz.report.young_summary import describe_function


def test_entropy():
    description = describe_function("t*log(t)")
    found = json.loads(json.dumps(description.as_dict(), allow_nan=False))
    assert (found["kind"], found["t0"], found["derivative"]) == ("quasi-Young", 1, "log(t) + 1")
    assert found["conjugate"] == "exp(s - 1)"
    complementary = vectorize(read_formula(found["complementary"], ["s"], "text"), ["s"])
    np.testing.assert_allclose(complementary([0.5, 2]), [0.5, math.e])
    assert found["growth"]["delta2"]["holds"] is True
    assert "quasi-Young function, t₀ = 1" in str(description)


def test_numbers_stand_in_for_a_closed_form():
    description = describe_function(np.square)
    assert description.as_dict()["conjugate"] is None
    assert "Φ̃*(10) = 25" in str(description)


def test_infinite_values_are_valid_json():
    assert '"conjugate": "inf"' in json.dumps(describe_function("t").as_dict(), allow_nan=False)


def test_parameters():
    found = describe_function("k t^2").as_dict()
    assert (found["kind"], found["derivative"], found["complementary"]) == (
        "parametric",
        "2*k*t",
        "s^2/(4*k)",
    )


def test_bad_formula():
    with pytest.raises(InputError, match="not convex"):
        describe_function("sqrt(t)")
