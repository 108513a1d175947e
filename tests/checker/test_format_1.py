"""The certificates in format_1/ must always be checked as closely, so never write them again."""

import math
from pathlib import Path

import pytest

from orlicz.checker.certificate import read_certificate
from orlicz.checker.theorem import check


@pytest.mark.parametrize(
    ("name", "value", "rtol"),
    [
        ("pixels_and_a_power", 1 / 6 + 1 / 4 - 1 / 144, 1e-9),
        ("a_zero_and_entropy", 1, 1e-4),
        ("a_formula", math.sinh(1.5) - math.sinh(0.5) - 1, 1e-5),
    ],
)
def test_a_stored_certificate_proves_its_value(name, value, rtol):
    found = check(read_certificate((Path(__file__).with_name("format_1") / f"{name}.json").read_bytes()))
    assert found.lower <= value <= found.upper < found.lower + rtol * value
