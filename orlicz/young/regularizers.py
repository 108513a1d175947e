"""Accepting a function as an argument, and as the regularizer of a problem that is to be solved."""

import math
from functools import lru_cache
from typing import Any

from orlicz.errors import InputError
from orlicz.young.definitions import Formula, text
from orlicz.young.evaluators.evaluator import Evaluator
from orlicz.young.functions import QuasiYoungFunction, classified, define
from orlicz.young.symbolic.pieces import T


def as_function(obj: Any, name: str = "phi") -> QuasiYoungFunction:
    """Return a function object, formula, expression or callable as a function with no free parameters."""
    function = (
        obj if isinstance(obj, QuasiYoungFunction) else classified(*define(obj, None, None, name), name)
    )
    if function.parameters:
        raise InputError(
            f"{name} = {function.label} has no value for {' and '.join(function.parameters)}. Write a "
            f"formula in one variable, or use .subs({function.parameters[0]}=...) on a function object."
        )
    return function


def require_regularizer(phi: QuasiYoungFunction) -> None:
    """Refuse a function that is not superlinear or not strictly convex, and offer one that is."""
    cause = _unusable(phi._definition.evaluator)
    if cause is None:
        return
    if _is_zygmund(phi):
        nearby = "orlicz.entropy(), which is t*log(t) and has the same Orlicz space"
    elif isinstance(phi._definition, Formula):
        nearby = repr(text(phi._definition.given + T**2 / 100))
    else:
        nearby = "phi + 0.02 * orlicz.power(2)"
    raise InputError(
        f"phi = {phi.label} cannot serve as a regularizer: {cause}. A nearby function that works is {nearby}."
    )


@lru_cache(maxsize=64)
def _unusable(evaluator: Evaluator) -> str | None:
    if evaluator.max_slope < math.inf:
        return (
            f"it is not superlinear, since Φ(t)/t tends to {evaluator.max_slope:g}, so the optimal plan "
            "need not have a density"
        )
    if flats := evaluator.flats():
        return (
            f"it is not strictly convex, being affine from t = {flats[0][0]:g} to {flats[0][1]:g}, so the "
            "potentials do not determine the plan"
        )
    return None


def _is_zygmund(phi: QuasiYoungFunction) -> bool:
    return all(math.isclose(phi(t), t * max(math.log(t), 0)) for t in (0.5, 1.5, 7.0, 1e9))


def power_of(phi: QuasiYoungFunction) -> float | None:
    """Return p if Φ is a multiple of t^p with p > 1."""
    return phi.normal_form[1] if phi.normal_form and phi.normal_form[0] == "power" else None
