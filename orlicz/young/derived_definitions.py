"""Functions defined in terms of others, where no formula of their own does that."""

# The members are described in `Definition`.
# ruff: noqa: D102

from dataclasses import dataclass
from functools import cached_property

import sympy

from orlicz.young.definitions import Definition, Recipe
from orlicz.young.evaluators.derived import (
    DualEvaluator,
    PositivePartEvaluator,
    ScaledEvaluator,
    SumEvaluator,
)
from orlicz.young.evaluators.evaluator import Evaluator
from orlicz.young.symbolic.pieces import S, T


def _recipe(kind: str, parts: list[Definition], **numbers: float) -> Recipe | None:
    recipes = [part.recipe for part in parts]
    return None if None in recipes else {kind: recipes, **numbers}


@dataclass(frozen=True)
class Complement(Definition):
    """The complementary function of a Young function."""

    primal: Definition

    @cached_property
    def evaluator(self) -> Evaluator:
        return DualEvaluator(self.primal.evaluator)

    @property
    def label(self) -> str:
        return f"complement of {self.primal.label}"

    @property
    def recipe(self) -> Recipe | None:
        return _recipe("complement", [self.primal])

    @cached_property
    def expr(self) -> sympy.Expr | None:
        conjugate = self.primal.conjugate_expr
        return None if conjugate is None else conjugate.xreplace({S: T})

    @cached_property
    def conjugate_expr(self) -> sympy.Expr | None:
        primal = self.primal.expr
        return None if primal is None else sympy.Piecewise((0, S <= 0), (primal.xreplace({T: S}), True))

    @property
    def parameters(self) -> frozenset[sympy.Symbol]:
        return self.primal.parameters


@dataclass(frozen=True)
class Scaled(Definition):
    """k·Φ(a·t)."""

    base: Definition
    k: sympy.Expr
    a: sympy.Expr

    @cached_property
    def evaluator(self) -> Evaluator:
        return ScaledEvaluator(self.base.evaluator, float(self.k), float(self.a))

    @property
    def label(self) -> str:
        factor = "" if self.k == 1 else f"{float(self.k):g}*"
        return f"{factor}({self.base.label})" + ("" if self.a == 1 else f" at {float(self.a):g}*t")

    @property
    def recipe(self) -> Recipe | None:
        return _recipe("scaled", [self.base], factor=float(self.k), dilation=float(self.a))

    @cached_property
    def expr(self) -> sympy.Expr | None:
        base = self.base.expr
        return None if base is None else self.k * base.xreplace({T: self.a * T})

    @cached_property
    def conjugate_expr(self) -> sympy.Expr | None:
        base = self.base.conjugate_expr
        return None if base is None else self.k * base.xreplace({S: S / (self.k * self.a)})


@dataclass(frozen=True)
class Sum(Definition):
    """The sum of two functions."""

    first: Definition
    second: Definition

    @cached_property
    def evaluator(self) -> Evaluator:
        return SumEvaluator(self.first.evaluator, self.second.evaluator)

    @property
    def label(self) -> str:
        labels = (self.first.label, self.second.label)
        return " + ".join(f"({label})" if " " in label else label for label in labels)

    @property
    def recipe(self) -> Recipe | None:
        return _recipe("sum", [self.first, self.second])

    @cached_property
    def expr(self) -> sympy.Expr | None:
        terms = [self.first.expr, self.second.expr]
        return None if None in terms else sympy.Add(*terms)


@dataclass(frozen=True)
class PositivePart(Definition):
    """max(Φ, 0), the Young function that induces a quasi-Young function. It is 0 up to `start`, if given."""

    base: Definition
    start: float | None = None

    @cached_property
    def evaluator(self) -> Evaluator:
        return PositivePartEvaluator(self.base.evaluator, self.start or self.base.t0)

    @property
    def label(self) -> str:
        return f"positive part of {self.base.label}"

    @property
    def recipe(self) -> Recipe | None:
        return _recipe("positive_part", [self.base])
