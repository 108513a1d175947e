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
_ABOUT_BOUNDS = "“lower” and “upper” enclose the value of the continuous problem, and are rounded outward."
_ABOUT_PROOF = "The checker has proved them from a certificate, and assumes only this."
_ABOUT_VALUE = (
    " “value” is that of the discrete problem on the mesh. It differs from the continuous value by the "
    "discretization error, so it may lie outside the bracket."
)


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


def problem_facts(digest: Digest) -> dict[str, str]:
    """Return the statement of the problem, by its keys."""
    stated = digest.problem | {"title": None, "data_files": ", ".join(digest.problem["data_files"]) or None}
    if isinstance(stated["gamma"], float):
        stated["gamma"] = f"{stated['gamma']:.10g}"
    return {key: spelled(key, value) for key, value in stated.items() if value is not None}


def about_bounds(digest: Digest) -> str:
    """Return what a reader has to know of the bounds in the table, if there are any."""
    if "lower" not in digest.columns:
        return ""
    if digest.kind == "proof":
        return " ".join([_ABOUT_BOUNDS, _ABOUT_PROOF, *digest.findings["assumptions"]])
    return _ABOUT_BOUNDS + _ABOUT_VALUE * ("value" in digest.columns)


def finding_facts(digest: Digest) -> list[tuple[str, str]]:
    """Return the findings that neither the table nor the verdict shows, as labelled lines."""
    found = {key: digest.findings[key] for key in digest.captions if digest.findings[key] is not None}
    return [(digest.captions[key], spelled(key, value, digest.digits)) for key, value in found.items()]
