"""The files in format_3/ must always load, so never write them again."""

from pathlib import Path

import orlicz
from tests.checker.samples import checked


def test_a_proof_keeps_its_bracket_and_its_certificate():
    proof = orlicz.load(Path(__file__).with_name("format_3") / "proof.orlicz")
    assert (proof.converged, proof.bounds.basis, len(proof.assumptions)) == (True, "proof", 4)
    assert (47 / 72 in proof.bounds, proof.problem.gamma) == (True, 1)
    found = checked(proof.certificate)
    assert found.lower < 47 / 72 < found.upper < found.lower + 1e-12
