"""Reading a certificate, which may come from anyone. Only its form is checked here."""

import json
import re
from fractions import Fraction
from itertools import pairwise
from types import SimpleNamespace
from typing import Any

FORMAT, FORMAT_VERSION = "orlicz-certificate", 1
# With formulas of a usual length, a check then fits in 2 GiB. Its time is that of boxes times length.
MOST_BYTES, MOST_CELLS, MOST_TERMS, MOST_BOXES, LONGEST_FORMULA = 8_000_000, 4096, 12, 2_500_000, 2000

# The form. A string is the pattern of a string, a list holds the form of its entries, a tuple alternatives.
DECIMAL = r"[0-9]{1,100}(\.[0-9]{1,100})?(e(-[0-9]{1,3}|\+?[0-9]{1,2}))?"
_EXACT = rf"-?({DECIMAL}|[0-9]{{1,100}}/[1-9][0-9]{{0,400}})"
FORMULA = rf"[a-z0-9.,+*/^()<>= -]{{1,{LONGEST_FORMULA}}}"
_DENSITY = {"formula": FORMULA, "edges": [_EXACT], "heights": [_EXACT]}
_POTENTIAL = {"edges": [_EXACT], "coefficients": [[float]], "set_aside": [int], "tolerances": [float]}
_PHI = (
    {"kind": "power", "p": _EXACT, "a": _EXACT, "b": _EXACT, "c": _EXACT},
    {"kind": "entropy", "a": _EXACT, "b": _EXACT, "c": _EXACT},
    {"kind": "formula", "formula": FORMULA, "end": f"inf|{_EXACT}", "convex_from": float, "convex_to": float},
)
_PROBLEM = {"mu": _DENSITY, "nu": _DENSITY, "normalize": bool, "cost": FORMULA, "phi": _PHI}
_PROBLEM |= {"gamma": _EXACT, "reference": "lebesgue|product"}
_FORM = {"format": FORMAT, "format_version": int, "problem": _PROBLEM}
_FORM |= {"alpha": _POTENTIAL, "beta": _POTENTIAL, "tolerance": float, "most_boxes": int}


class Refused(Exception):
    """The certificate cannot be checked. The message says why."""


def require(condition: Any, message: str) -> None:
    """Refuse the certificate unless the condition holds."""
    if not condition:
        raise Refused(f"{message}.")


def read_certificate(text: str | bytes) -> SimpleNamespace:
    """Return the certificate in a JSON text, with its keys as attributes."""
    require(len(text) <= MOST_BYTES, f"A certificate has at most {MOST_BYTES:,} bytes")
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise Refused(f"This is not JSON: {error}.") from None
    require(isinstance(content, dict) and content.get("format") == FORMAT, "This is no certificate of orlicz")
    require(content.get("format_version") == FORMAT_VERSION, "This checker reads format version 1 only")
    found = _read(content, _FORM, "certificate")
    for density, potential in ((found.problem.mu, found.alpha), (found.problem.nu, found.beta)):
        pixels, edges = ([*map(Fraction, own.edges)] for own in (density, potential))
        require(all(a < b for a, b in [*pairwise(pixels), *pairwise(edges)]), "Edges must increase")
        require(len(pixels) > 1 and {*pixels} <= {*edges}, "A potential must have all edges of its density")
        require((edges[0], edges[-1]) == (pixels[0], pixels[-1]), "A potential must end with its density")
        require(len(density.heights) == len(pixels) - 1, "There must be one height for each pixel")
        require(min(map(Fraction, density.heights)) >= 0, "A height is negative")
        cells, terms = range(len(edges) - 1), {*map(len, potential.coefficients)}
        fitting = len(potential.coefficients) == len(potential.tolerances) == len(cells)
        require(fitting and {*potential.set_aside} <= {*cells}, "The lists of a potential must fit its cells")
        require(len(terms) == 1, "All polynomials of a potential must have equally many terms")
        require(max(terms) <= MOST_TERMS, f"A polynomial has at most {MOST_TERMS} terms")
    require(Fraction(found.problem.gamma) > 0, "gamma must be positive")
    first, second = (len(own.tolerances) - len({*own.set_aside}) for own in (found.alpha, found.beta))
    require(first * second <= found.most_boxes, "There are more pairs of kept cells than most_boxes")
    require(found.most_boxes <= MOST_BOXES, f"most_boxes must not exceed {MOST_BOXES:,}")
    return found


def _read(value: Any, form: Any, place: str) -> Any:
    match form, value:
        case tuple(), dict():
            fitting = [one for one in form if one["kind"] == value.get("kind")]
            return _read(value, [*fitting, *form][0], place)
        case dict(), dict():
            require(value.keys() == form.keys(), f"{place} must have just the keys {', '.join(form)}")
            return SimpleNamespace(**{key: _read(value[key], form[key], f"{place}.{key}") for key in form})
        case list(), list():
            require(len(value) <= MOST_CELLS + 1, f"{place} has entries for more than {MOST_CELLS} cells")
            return [_read(entry, form[0], f"{place}[{k}]") for k, entry in enumerate(value)]
        case str(), str() if re.fullmatch(form, value):
            return value
        case type(), int() | float() if abs(value) < 1e300:
            if type(value) is form or (type(value), form) == (int, float):  # JSON may write 1.0 as 1
                return form(value)
    raise Refused(f"{place} does not have the form that the specification gives it.")


def in_words(problem: SimpleNamespace) -> str:
    """Say which problem a certificate is about."""
    lines, phi = [], vars(problem.phi)
    for name, side in (("mu(x)", problem.mu), ("nu(y)", problem.nu)):
        heights = "" if side.heights == ["1"] else f", times [{', '.join(side.heights)}] between the edges"
        lines.append(f"the marginal {name} = {side.formula}{heights or ' on'} [{', '.join(side.edges)}]")
    lines[0] += ", scaled to the mass 1" if problem.normalize else ""
    lines[1] += ", scaled to the mass of mu"
    written = {"power": "{a}*t^({p}) + {b}*t + {c}", "entropy": "{a}*t*log(t) + {b}*t + {c}"}
    lines.append("Phi(t) = " + written.get(phi["kind"], "{formula} up to t = {end}, then inf").format(**phi))
    lines += [f"c(x, y) = {problem.cost}", f"gamma = {problem.gamma}"]
    lines.append("lambda = " + ("dx dy" if problem.reference == "lebesgue" else "mu(x) nu(y) dx dy"))
    return "\n  ".join(["Minimize the integral of c*t + gamma*Phi(t) over plans t lambda >= 0, with", *lines])
