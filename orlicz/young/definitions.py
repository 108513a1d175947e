"""The ways in which a function can be given. Each yields an evaluator, any formula, and a recipe."""

# The members of the subclasses are described in `Definition`.
# ruff: noqa: D102

import contextlib
import math
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
import sympy

from orlicz.errors import InputError
from orlicz.formulas.callables import VectorizedCallable
from orlicz.formulas.operations import unsupported
from orlicz.formulas.tracing import traced
from orlicz.formulas.vocabulary import FormulaError, substituted
from orlicz.formulas.writer import formula_text
from orlicz.numerics.search import last_where
from orlicz.young.closed_forms import antiderivative, closed_conjugate, parametric_conjugate
from orlicz.young.evaluators.derived import ShiftedEvaluator
from orlicz.young.evaluators.evaluator import Evaluator, sample_points
from orlicz.young.evaluators.from_formula import FormulaEvaluator
from orlicz.young.evaluators.from_samples import SampledEvaluator
from orlicz.young.evaluators.noise import FINITE_FROM
from orlicz.young.evaluators.validation import Defect, is_young, last_zero
from orlicz.young.formula_evaluators import formula_evaluator, integral_evaluator
from orlicz.young.symbolic.pieces import T, cut
from orlicz.young.symbolic.spelling import tidied

Recipe = dict[str, Any]


@dataclass(frozen=True)
class Definition:
    """A function of `T`. Only the fields are pickled; all else is derived on demand."""

    @cached_property
    def evaluator(self) -> Evaluator:
        """The numerical side."""
        raise NotImplementedError

    @property
    def label(self) -> str:
        """A short name."""
        raise NotImplementedError

    @property
    def recipe(self) -> Recipe | None:
        """JSON values from which the function can be rebuilt."""
        return None

    @cached_property
    def expr(self) -> sympy.Expr | None:
        """The formula."""
        return None

    @cached_property
    def conjugate_expr(self) -> sympy.Expr | None:
        """The conjugate's formula in `S`."""
        return None

    @property
    def conjugate_condition(self) -> sympy.Basic | None:
        """The values of the parameters for which `conjugate_expr` holds."""
        return None

    @property
    def parameters(self) -> frozenset[sympy.Symbol]:
        """The symbols that still need values."""
        return frozenset()

    @cached_property
    def t0(self) -> float:
        """The last point at which a quasi-Young function is not positive, and 0 for a Young function."""
        return 0.0 if is_young(self.evaluator) else last_zero(self.evaluator)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(getattr(self, field.name) for field in fields(self))


def text(expr: sympy.Expr) -> str:
    """Write a formula in `T` with a variable that no parameter is named like."""
    taken = {symbol.name for symbol in expr.free_symbols}
    name = next(name for name in ("t", "x", "u", "t_") if name not in taken)
    return formula_text(expr.xreplace({T: sympy.Symbol(name)}))


def _start(values: VectorizedCallable) -> float:
    """Return the first t at which a callable is finite, if it is +∞ before that, and else 0."""
    if values(np.array([FINITE_FROM]))[0] != math.inf:
        return 0.0
    t = sample_points(FINITE_FROM, 1 / FINITE_FROM)
    inside = t[np.isfinite(values(t))][:1]
    return float(np.nextafter(last_where(lambda t: ~np.isfinite(values(t)), 0.0, inside), inside).sum())


def _callable_evaluator(function: Callable[..., Any]) -> Evaluator:
    """Fit a callable. If it has lost digits that no fit recovers, redo its steps in multiple precision."""
    if start := _start(values := VectorizedCallable(function, "the function")):
        return ShiftedEvaluator(SampledEvaluator(lambda t: values(start + t), order=0).with_warning(), start)
    fitted = SampledEvaluator(function, order=0)
    if fitted.cancelled_below and (expr := traced(function, ["t"])) is not None:
        with contextlib.suppress(Defect, FormulaError):
            pieces = cut(substituted(expr, dict.fromkeys(expr.free_symbols, T)))
            # The formula is only seen to agree with the callable, so no proof may rest on it.
            evaluator = pieces and FormulaEvaluator(pieces._replace(complete=False))
            # Rounded constants can leave a slope at 0 that nobody meant.
            if evaluator and not 0 < abs(evaluator.threshold) < 1e-14 and fitted.agrees_with(evaluator):
                return evaluator
    return fitted.with_warning()


@dataclass(frozen=True)
class Formula(Definition):
    """Φ as an expression."""

    given: sympy.Expr

    @cached_property
    def evaluator(self) -> Evaluator:
        if self.parameters:
            names = sorted(symbol.name for symbol in self.parameters)
            raise InputError(
                f"{self.label} has no value for {' and '.join(names)}. Put a number in its place, or call "
                f".subs({', '.join(name + '=...' for name in names)}) on the function."
            )
        return formula_evaluator(self.given)

    @property
    def label(self) -> str:
        return text(self.given)

    @property
    def recipe(self) -> Recipe:
        return {"formula": self.label}

    @cached_property
    def expr(self) -> sympy.Expr:
        return self.given

    @cached_property
    def conjugate_expr(self) -> sympy.Expr | None:
        if self.parameters:
            found = parametric_conjugate(self.given)
            return None if found is None else found[0]
        return closed_conjugate(self.evaluator)

    @property
    def conjugate_condition(self) -> sympy.Basic | None:
        found = parametric_conjugate(self.given) if self.parameters else None
        return None if found is None else found[1]

    @property
    def derivative_expr(self) -> sympy.Expr | None:
        """The formula of φ."""
        if self.parameters:
            derivative = self.given.diff(T)
            return tidied(derivative) if unsupported(derivative) is None else None
        pieces = self.evaluator.pieces
        if pieces is None:
            return None
        slopes = [part._replace(expr=tidied(part.expr.diff(T))) for part in pieces.finite]
        return pieces._replace(parts=(*slopes, *pieces.parts[len(slopes) :])).joined()

    @property
    def parameters(self) -> frozenset[sympy.Symbol]:
        return frozenset(self.given.free_symbols - {T})


@dataclass(frozen=True)
class Sampled(Definition):
    """Φ, or φ, or both, as callables."""

    function: Callable[..., Any] | None
    derivative: Callable[..., Any] | None

    @cached_property
    def evaluator(self) -> Evaluator:
        if self.derivative is None:
            assert self.function is not None
            return _callable_evaluator(self.function)
        if self.function is None:
            return SampledEvaluator(self.derivative, order=1).with_warning()
        given = SampledEvaluator(self.function, order=0)
        if not math.isfinite(given.origin):
            raise Defect(f"its value at t = 0 is {given.origin:g}", "It must be finite there")
        evaluator = SampledEvaluator(self.derivative, order=1, origin=given.origin)
        t = sample_points(1e-2, min(evaluator.end, given.end, 1e2))
        integral, values = evaluator.at("value", t), VectorizedCallable(self.function, "the function")(t)
        with np.errstate(all="ignore"):
            wrong = np.abs(integral - values) > 1e-7 * (np.abs(values) + t * np.abs(evaluator.at("slope", t)))
        if wrong.any() or not math.isclose(evaluator.end, given.end):
            where = t[wrong][0] if wrong.any() else min(evaluator.end, given.end)
            raise Defect(
                f"its values and its derivative disagree at t = {where:g}", "Correct one, or omit derivative"
            )
        return evaluator.with_warning()

    @property
    def label(self) -> str:
        name = getattr(self.function or self.derivative, "__name__", "<lambda>")
        name = "callable" if name == "<lambda>" else name
        return name if self.function else f"integral of {name}"


@dataclass(frozen=True)
class Integral(Definition):
    """φ as an expression whose integral has no closed form."""

    derivative: sympy.Expr

    @cached_property
    def evaluator(self) -> Evaluator:
        return integral_evaluator(self.derivative)

    @property
    def label(self) -> str:
        return f"integral of {text(self.derivative)}"

    @property
    def recipe(self) -> Recipe:
        return {"derivative": text(self.derivative)}


def integral_of(derivative: sympy.Expr) -> Definition:
    """Return the function with this derivative, as a formula if SymPy finds one."""
    expr = antiderivative(derivative)
    if expr is None and derivative.free_symbols - {T}:
        raise InputError(
            f"No closed form was found for the integral of derivative = {text(derivative)}. Put numbers in "
            "place of its parameters."
        )
    return Integral(derivative) if expr is None else Formula(expr)
