"""Accepting a function as an argument, and what the solvers need to know of a regularizer."""

import math
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np
import sympy

from orlicz.errors import InputError
from orlicz.formulas.reader import exact
from orlicz.young import calculus
from orlicz.young.convex import ConvexFunction, define
from orlicz.young.definitions import Formula
from orlicz.young.evaluators.evaluator import Evaluator, NormalForm
from orlicz.young.evaluators.normal_forms import up_to_affine
from orlicz.young.evaluators.validation import Defect, check_quasi_young
from orlicz.young.formula_evaluators import closed_off
from orlicz.young.functions import QuasiYoungFunction, classified, function_of
from orlicz.young.symbolic.pieces import T

_Function = TypeVar("_Function", bound=ConvexFunction)


def as_function(obj: Any, name: str = "phi") -> QuasiYoungFunction:
    """Return a function object, formula, expression or callable as a Young or quasi-Young function."""
    return _without_parameters(function_of(obj, name), name)


def as_regularizer(obj: Any, name: str = "phi") -> ConvexFunction:
    """Return any convex function as an object of the most special class that fits."""
    if isinstance(obj, ConvexFunction):
        return _without_parameters(obj, name)
    definition, symbols = define(obj, None, None, name)
    try:
        function = _without_parameters(ConvexFunction._made(definition, symbols, name), name)
    except InputError:
        # Such as t log t + (1 − t) log(1 − t), which has no value beyond 1.
        if (
            not isinstance(definition, Formula)
            or definition.parameters
            or (closed := closed_off(definition.given)) is None
        ):
            raise
        function = ConvexFunction._made(Formula(closed), symbols, name)
    try:
        check_quasi_young(function.evaluator)
    except Defect:
        return function
    return as_function(function, name)


def _without_parameters(function: _Function, name: str) -> _Function:
    if function.parameters:
        raise InputError(
            f"{name} = {function.label} has no value for {' and '.join(function.parameters)}. Write a "
            f"formula in one variable, or use .subs({function.parameters[0]}=...) on a function object."
        )
    return function


def degeneracy(phi: ConvexFunction) -> str | None:
    """Say why the potentials may not give a plan with a density, or return None if they always do."""
    return _degeneracy(phi.evaluator)


@lru_cache(maxsize=64)
def _degeneracy(evaluator: Evaluator) -> str | None:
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


def power_of(phi: ConvexFunction) -> float | None:
    """Return p if Φ is a multiple of t^p with p > 1."""
    return phi.normal_form[1] if phi.normal_form and phi.normal_form[0] == "power" else None


def normal_part(phi: ConvexFunction) -> tuple[NormalForm, float] | None:
    """Return the normal form of Φ(t) − Φ(0) − b·t and the number b, if that is a power or an entropy."""
    return (phi.normal_form, 0.0) if phi.normal_form else up_to_affine(phi.evaluator)


def growth_of(phi: ConvexFunction) -> QuasiYoungFunction:
    """Return a Young function whose Orlicz space, on a bounded domain, is that of the large values of Φ."""
    if isinstance(phi, QuasiYoungFunction):
        return phi
    if phi.domain_end < math.inf:
        return as_function(sympy.Piecewise((0, exact(phi.domain_end) >= T), (sympy.oo, True)))
    if phi.evaluator.max_slope < math.inf:
        return as_function("t")
    candidates = 2.0 ** np.arange(1000)
    rising = float(candidates[(phi.derivative(candidates) > 0).argmax()])
    return classified(calculus.tail(phi._definition, rising), phi._symbols, "phi")


def finite_origin(phi: ConvexFunction) -> float:
    """Return Φ(0), or 0 if that is infinite: the constant that sums over a support leave out."""
    return phi.evaluator.origin if phi.evaluator.origin < math.inf else 0.0


@lru_cache(maxsize=1)
def no_penalty() -> ConvexFunction:
    """Return Φ = 0, with which any γ gives the unregularized problem."""
    return as_regularizer("0")
