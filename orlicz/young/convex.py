"""Convex functions on [0, ∞), of which Young and quasi-Young functions are special cases."""

import numbers
from functools import cached_property
from typing import Any, Self

import sympy

from orlicz.arguments import positive_number
from orlicz.errors import InputError
from orlicz.formulas.reader import exact
from orlicz.young import calculus
from orlicz.young.advice import remedy_for
from orlicz.young.conjugate import Conjugate, points, scalar_or_array
from orlicz.young.definitions import Definition, Formula, Recipe, Sampled
from orlicz.young.evaluators.evaluator import Evaluator, NormalForm
from orlicz.young.evaluators.validation import Defect, check_proper
from orlicz.young.sources import Symbols, display_symbols, is_formula, read_function
from orlicz.young.symbolic.pieces import T


class ConvexFunction:
    """A convex, lower semicontinuous function on [0, ∞) that is finite on an interval.

    This is all that a regularizer needs to be. Φ(0) may be any number or ∞, and Φ need not grow.
    """

    # NumPy then leaves `np.float64(2) * phi` to this class.
    __array_ufunc__ = None
    _kind = "a convex function"

    def __init__(self, function: Any, *, derivative: Any = None, variable: Any = None) -> None:
        self._adopt(*define(function, derivative, variable, "function"), name="function")

    @classmethod
    def _made(cls, definition: Definition, symbols: Symbols, name: str = "function") -> Self:
        function = cls.__new__(cls)
        function._adopt(definition, symbols, name)
        return function

    def _adopt(self, definition: Definition, symbols: Symbols, name: str) -> None:
        self._definition, self._symbols = definition, symbols
        if definition.parameters:
            return
        try:
            self._check(definition.evaluator)
        except Defect as defect:
            remedy = (
                remedy_for(defect, definition.given) if isinstance(definition, Formula) else defect.remedy
            )
            raise InputError(
                f"{name} = {definition.label} is not {self._kind}: {defect.cause}. {remedy}."
            ) from None

    def _check(self, evaluator: Evaluator) -> None:
        check_proper(evaluator)

    def __call__(self, t: Any) -> Any:
        """Return Φ(t) for a scalar or an array. It is ∞ for t < 0."""
        return scalar_or_array(self._definition.evaluator.at("value", points(t, "t")))

    def derivative(self, t: Any) -> Any:
        """Return φ(t): the left derivative at a kink, and the right derivative at 0."""
        return scalar_or_array(self._definition.evaluator.at("slope", points(t, "t")))

    def second_derivative(self, t: Any) -> Any:
        """Return φ′(t), from the left at a kink."""
        return scalar_or_array(self._definition.evaluator.at("curvature", points(t, "t")))

    def inverse_derivative(self, s: Any) -> Any:
        r"""Return the generalized inverse :math:`\inf\{t \ge 0 : \varphi(t) \ge s\}` of the derivative."""
        return self.conjugate().derivative(s)

    def conjugate(self) -> Conjugate:
        r"""Return :math:`s \mapsto \sup_{t \ge 0} st - \Phi(t)` on the whole real line."""
        return self._conjugate

    @cached_property
    def _conjugate(self) -> Conjugate:
        return Conjugate(self._definition, self._symbols)

    @property
    def expr(self) -> sympy.Expr | None:
        """The SymPy expression, or None without a closed form."""
        expr = self._definition.expr
        return None if expr is None else expr.xreplace(self._symbols)

    @property
    def variable(self) -> sympy.Symbol:
        """The symbol in which `expr` is written."""
        return self._symbols[T]

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names of the parameters that have no value yet."""
        return tuple(sorted(symbol.name for symbol in self._definition.parameters))

    @property
    def label(self) -> str:
        """A short name, which is the formula if there is one."""
        return self._definition.label

    @property
    def domain_end(self) -> float:
        """The point beyond which Φ is ∞, or ∞ if there is none."""
        return self._definition.evaluator.end

    @property
    def domain_start(self) -> float:
        """The point below which Φ is ∞.

        :meta private:
        """
        return self._definition.evaluator.start

    @property
    def evaluator(self) -> Evaluator:
        """The values and limits of Φ.

        :meta private:
        """
        return self._definition.evaluator

    @property
    def recipe(self) -> Recipe | None:
        """JSON values from which the function is rebuilt, or None for a callable.

        :meta private:
        """
        return self._definition.recipe

    @property
    def normal_form(self) -> NormalForm | None:
        """``("power", p, k)`` for k·t^p/p, ``("entropy", k, b)`` for k·t log t + b·t, or None.

        :meta private:
        """
        return self._definition.evaluator.normal_form

    def dilated(self, a: float) -> Self:
        r"""Return :math:`t \mapsto \Phi(at)` for a > 0, whose conjugate is :math:`\tilde\Phi^*(s/a)`."""
        positive_number(a, "a")
        return self._made(calculus.scaled(self._definition, sympy.S.One, exact(a)), self._symbols)

    def __mul__(self, k: float) -> Self:
        if not isinstance(k, numbers.Real):
            return NotImplemented
        positive_number(k, "The factor of a function")
        return self._made(calculus.scaled(self._definition, exact(k), sympy.S.One), self._symbols)

    __rmul__ = __mul__

    def __truediv__(self, k: float) -> Self:
        if not isinstance(k, numbers.Real):
            return NotImplemented
        positive_number(k, "The divisor of a function")
        return self * (1 / exact(k))

    def __add__(self, other: "ConvexFunction") -> Any:
        if not isinstance(other, ConvexFunction):
            return NotImplemented
        kind = next(kind for kind in type(self).__mro__ if isinstance(other, kind))
        definition = calculus.added(self._definition, other._definition)
        return kind._made(definition, {**other._symbols, **self._symbols})  # type: ignore[attr-defined]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ConvexFunction) and self._definition == other._definition

    def __hash__(self) -> int:
        return hash(self.label)

    def __reduce__(self) -> tuple[Any, ...]:
        return self._made, (self._definition, self._symbols)

    def __repr__(self) -> str:
        if isinstance(self._definition, Formula):
            return f"{type(self).__name__}({self.label!r})"
        return f"<{type(self).__name__}: {self.label}>"

    def _repr_latex_(self) -> str | None:
        expr = self.expr
        return None if expr is None else rf"${sympy.latex(self.variable)} \mapsto {sympy.latex(expr)}$"


def define(function: Any, derivative: Any, variable: Any, name: str) -> tuple[Definition, Symbols]:
    """Return the definition of whatever was passed as a function, and the symbols to show it in."""
    if isinstance(function, ConvexFunction) or is_formula(function):
        if derivative is not None:
            raise InputError(
                f"derivative goes with a callable {name} only. A formula is differentiated exactly."
            )
        if not isinstance(function, ConvexFunction):
            expr, symbols = read_function(function, variable, name)
            return Formula(expr), symbols
    refuse_variable(variable)
    if isinstance(function, ConvexFunction):
        return function._definition, function._symbols
    if derivative is not None and is_formula(derivative):
        raise InputError("derivative must be a callable. For a formula, use from_derivative.")
    return Sampled(function, derivative), display_symbols({})


def refuse_variable(variable: Any) -> None:
    """Refuse a `variable` that came without a formula."""
    if variable is not None:
        raise InputError("variable goes with a formula only. Leave it out.")
