"""Text in plots: users' words as they are, formulas typeset, and titles that fit."""

import contextlib
import re
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from orlicz.report.problem_formulas import formula_of_phi
from orlicz.report.typesetting import latex_terms
from orlicz.report.user_text import printable

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_SIZE, _SMALLEST = 13.0, 7.0  # points


def words(text: str) -> list[str]:
    """Return the words of users' text, in which Matplotlib then finds no mathematics."""
    return printable(text).replace("$", r"\$").split()


def phi_words(label: str, after: str = "") -> list[str]:
    """Return the terms of the Φ with this label, or else the label's words. `after` joins the last."""
    if (formula := formula_of_phi(label)) is not None:
        first, *others = latex_terms(formula)
        terms = [f"${term}$" for term in (rf"\Phi(t) = {first}", *others)]
        with contextlib.suppress(ValueError, RecursionError):  # Matplotlib may lack a symbol
            _width(" ".join(terms), _SIZE)
            return [*terms[:-1], terms[-1] + after]
    return ["Φ:", *words(label + after)]


def number(value: float, digits: int = 3) -> str:
    """Spell a number with a power of ten in place of an exponent."""
    mantissa, _, exponent = f"{value:.{digits}g}".partition("e")
    power = exponent and power_of_ten(int(exponent))
    return (power if mantissa == "1" and power else mantissa + (power and f"×{power}")).replace("-", "−")


def power_of_ten(exponent: int) -> str:
    """Spell 10 to a power."""
    return "10" + str(exponent).translate(_SUPERSCRIPTS)


def entitle(
    ax: Axes, parts: Sequence[str], size: float = _SIZE, overhang: float = 1.1, **placement: Any
) -> None:
    """Set a title, in lines `overhang` times as wide as `ax`. Only a word that is longer is broken."""
    room = overhang * 72 * ax.figure.bbox.width / ax.figure.dpi * ax.get_position(original=True).width
    fonts = _fonts_for(" ".join(parts))
    formulas = [_width(part, size, fonts) for part in parts if _is_formula(part)]
    size = max(size * min(1, room / max(formulas, default=room)), _SMALLEST)
    lines: list[str] = []
    for part in parts:
        whole = _is_formula(part) or _width(part, size, fonts) <= room
        for k, piece in enumerate([part] if whole else re.findall(r"\\\$|.", part)):
            longer = f"{lines[-1]}{' ' * (k == 0)}{piece}" if lines else ""
            if longer and _width(longer, size, fonts) <= room:
                lines[-1] = longer
            else:
                lines.append(piece)
    ax.set_title("\n".join(lines), fontsize=size, fontfamily=list(fonts), **placement)


def _is_formula(part: str) -> bool:
    return "$" in part.replace(r"\$", "")


def _width(text: str, size: float, fonts: tuple[str, ...] = ()) -> float:
    font = FontProperties(family=list(fonts) or None, size=size)
    return text_to_path.get_text_width_height_descent(text, font, _is_formula(text))[0]


def _fonts_for(text: str) -> tuple[str, ...]:
    """Return the default font, and installed ones for the characters that it lacks."""
    default = FontProperties()
    families, lacking = (
        list(default.get_family()),
        set(map(ord, text)) - _characters(font_manager.findfont(default)),
    )
    for entry in font_manager.fontManager.ttflist if lacking else ():
        if entry.weight == 400 and "Last" not in entry.name and (found := lacking & _characters(entry.fname)):
            families.append(entry.name)
            lacking -= found
    return tuple(families)


@lru_cache(maxsize=8)
def _characters(file: str) -> set[int]:
    try:
        return set(font_manager.get_font(file).get_charmap())
    except (OSError, RuntimeError):  # Matplotlib's list of fonts is older than the system's
        return set()
