"""Results as strict JSON."""

import json
import math
from typing import Any

import numpy as np

FORMAT_VERSION = 1


def record(kind: str, content: dict[str, Any]) -> dict[str, Any]:
    """Put the marks before `content` by which later releases and other programs know it."""
    return {"format": "orlicz-results", "format_version": FORMAT_VERSION, "kind": kind} | content


def json_text(content: Any) -> str:
    """Return JSON that every parser accepts: infinities become ``"inf"`` and ``"-inf"``, and NaN ``null``."""
    return json.dumps(strict(content), indent=2, allow_nan=False) + "\n"


def strict(value: Any) -> Any:
    """Return `value` in the types of JSON, with text for infinite numbers."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: strict(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [strict(entry) for entry in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value
