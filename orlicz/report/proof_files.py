"""What a referee needs of a proof: its certificate, and a copy of the checker."""

import json
import re
from importlib import resources
from typing import Any

from orlicz.proofs.proof import Proof

CERTIFICATE = "certificate.json"
NAME = re.compile(r"certificate\.json|checker/\w+\.py")  # also of the files of another release's checker


def checker_files() -> dict[str, bytes]:
    """Return the checker's source, by its names in the folder."""
    sources = sorted(resources.files("orlicz.checker").iterdir(), key=lambda source: source.name)
    return {
        f"checker/{source.name}": source.read_bytes() for source in sources if source.name.endswith(".py")
    }


def proof_files(result: Any) -> dict[str, bytes]:
    """Return the files of a proof, and none for another result."""
    if not isinstance(result, Proof):
        return {}
    # A line for each entry keeps the problem readable, and the potentials short.
    entries = (
        f"{json.dumps(key)}: {json.dumps(value, indent=1 if key == 'problem' else None)}"
        for key, value in result.certificate.items()
    )
    return {CERTIFICATE: ("{\n" + ",\n".join(entries) + "\n}\n").encode()} | checker_files()
