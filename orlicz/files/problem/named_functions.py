"""Regularizers and quadrature rules that a problem file names. Names are looked up in fixed tables."""

import inspect
import re
from collections.abc import Callable
from typing import Any

from orlicz.arguments import one_of
from orlicz.errors import InputError, located
from orlicz.extras import optional
from orlicz.files.problem.sections import Section, count, formula, number, text
from orlicz.young import catalogue
from orlicz.young.convex import ConvexFunction
from orlicz.young.functions import QuasiYoungFunction
from orlicz.young.regularizers import as_regularizer

_CATALOGUE: dict[str, Callable[..., QuasiYoungFunction]] = {
    "power": catalogue.power,
    "entropy": catalogue.entropy,
    "zygmund": catalogue.zygmund,
    "exponential": catalogue.exponential,
    "exp_square": catalogue.exp_square,
    "cosh_minus_one": catalogue.cosh_minus_one,
    "power_log": catalogue.power_log,
    "huber": catalogue.huber,
    "tsallis": catalogue.tsallis,
    "capacity": catalogue.capacity,
}
_LINE_SCHEMES = (
    "gauss_legendre",
    "gauss_lobatto",
    "gauss_radau",
    "gauss_kronrod",
    "clenshaw_curtis",
    "fejer_1",
    "fejer_2",
)
_MOST_LINE_POINTS = 100


def regularizer(value: Any, name: str) -> ConvexFunction:
    """Read a formula, a name from the catalogue such as ``"tsallis(1.5)"``, or ``{ derivative = ... }``."""
    if isinstance(value, dict):
        section = Section(value, name)
        section.allow(["derivative"])
        section.require("derivative", 'derivative = "asinh(t)"')
        with located(name):
            return as_regularizer(
                QuasiYoungFunction.from_derivative(section.get("derivative", formula)), name
            )
    return as_regularizer(named_or_formula(formula(value, name), name), name)


def named_or_formula(written: str, name: str) -> QuasiYoungFunction | str:
    """Return the catalogue's function if `written` names one, and else `written` itself."""
    call = re.fullmatch(r"([a-z_]{5,30})(?:\((.*)\))?", written.strip().lower())
    if call is None or (call[1] not in _CATALOGUE and call[2] is not None):
        return written
    make = _CATALOGUE[one_of(call[1], name, _CATALOGUE)]
    arguments = [number(call[2], name)] if (call[2] or "").strip() else []
    try:
        inspect.signature(make).bind(*arguments)
    except TypeError:
        form = f"{call[1]}" if arguments else f"{call[1]}(2)"
        raise InputError(
            f'{name} = {written!r} takes {"no" if arguments else "one"} number. Write "{form}".'
        ) from None
    with located(name):
        return make(*arguments)


def quadrature_rule(value: Any, name: str) -> Any:
    """Read ``"midpoint"``, a number of Gauss points, or a scheme such as ``"quadpy.t2.dunavant_05"``."""
    written = text(value, name).lower() if isinstance(value, str) else value
    if not isinstance(written, str) or written[:1].isdigit():
        return count(written, name)
    if written == "midpoint":
        return written
    scheme = re.fullmatch(r"quadpy\.(c1|c2|c3|t2)\.(\w+)(?:\((\d{0,9})\))?", written)
    if scheme is None:
        raise InputError(
            f'Unknown {name} {written[:60]!r}. Give "midpoint", a number of Gauss points per axis, '
            'or a scheme such as "quadpy.c1.gauss_lobatto(4)" or "quadpy.t2.dunavant_05".'
        )
    module = optional(f"quadpy.{scheme[1]}", "quadpy", name)
    if scheme[1] != "c1":
        if scheme[3]:
            raise InputError(f"{name}: the schemes of {scheme[1]} take no number. Leave it out.")
        plain = {key: make for key, make in module.schemes.items() if not inspect.signature(make).parameters}
        return plain[one_of(scheme[2], name, plain)]()
    make = getattr(module, one_of(scheme[2], name, _LINE_SCHEMES))
    if not 2 <= int(scheme[3] or 0) <= _MOST_LINE_POINTS:
        raise InputError(f"{name} needs from 2 to {_MOST_LINE_POINTS} points, as in {scheme[2]}(4).")
    return make(int(scheme[3]))
