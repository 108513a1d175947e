"""How keys and numbers are spelled for readers."""

import math
from typing import Any

from orlicz.display import outward
from orlicz.report.digest import Digest
from orlicz.report.user_text import printable

_HEADINGS = {
    "mu": "μ",
    "nu": "ν",
    "phi": "Φ",
    "gamma": "γ",
    "support_size": "support",
    "width_cells": "in cells",
    "seconds": "time (s)",
}
_PRECISE = {"value", "transport_cost", "dual_value", "exact_value", "unregularized_value"}
_DIGITS = 9


def heading(key: str) -> str:
    """Return the column heading for `key`."""
    return _HEADINGS.get(key, key.replace("_", " "))


def spelled(key: str, value: Any, digits: int = _DIGITS) -> str:
    """Format `value` with as many digits as its `key` deserves. Bounds are rounded outward."""
    if value is None:
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float):
        return printable(str(value))
    if not math.isfinite(value):
        return str(value)
    if key in ("lower", "upper"):
        return outward(key, value, digits)
    if key in _PRECISE:
        return f"{value:#.{digits}g}".rstrip(".")
    if key == "seconds" or key.endswith("_order"):
        return f"{value:.2f}"
    if key == "gap" or key.endswith("_error"):
        return f"{value:.1e}"
    return f"{value:.{_DIGITS if key == 'mass' else 4}g}"


def is_text(digest: Digest, key: str) -> bool:
    """Tell whether a column holds words, which are aligned left."""
    return key != "n" and isinstance(digest.rows[0][key], str)


def problem_facts(digest: Digest) -> list[tuple[str, str]]:
    """Return the statement of the problem as labelled lines."""
    stated = {key: value for key, value in digest.problem.items() if key != "title" and value is not None}
    if isinstance(stated.get("gamma"), float):
        stated["gamma"] = f"{stated['gamma']:.10g}"
    return [(heading(key), spelled(key, value)) for key, value in stated.items()]


def finding_facts(digest: Digest) -> list[tuple[str, str]]:
    """Return the findings that neither the table nor the verdict shows, as labelled lines."""
    found = {key: digest.findings[key] for key in digest.captions if digest.findings[key] is not None}
    return [(digest.captions[key], spelled(key, value, digest.digits)) for key, value in found.items()]
