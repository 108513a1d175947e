"""Young and quasi-Young functions."""

import numbers
from functools import cached_property
from typing import Any, Self

import sympy

from orlicz.arguments import finite_number, nearest, one_of, positive_number
from orlicz.errors import InputError
from orlicz.formulas.reader import exact
from orlicz.formulas.vocabulary import FormulaError
from orlicz.young import calculus
from orlicz.young.advice import remedy_for
from orlicz.young.conditions import domination
from orlicz.young.conditions.parametric import needs_values
from orlicz.young.conditions.questions import RANGES, Conditions
from orlicz.young.conditions.verdict import Verdict
from orlicz.young.conjugate import Conjugate, points, scalar_or_array
from orlicz.young.definitions import Definition, Formula, Recipe, Sampled, integral_of
from orlicz.young.evaluators.evaluator import NormalForm
from orlicz.young.evaluators.validation import Defect, check_quasi_young, check_young, is_young
from orlicz.young.sources import Symbols, display_symbols, is_formula, read_function
from orlicz.young.symbolic.pieces import T


class QuasiYoungFunction(Conditions):
    r"""A convex function on [0, ∞) that is at most 0 up to some t₀, and positive beyond.

    This is Definition 2.2 of the paper; :math:`t \log t` is the model. Kinks, flat pieces and the value ∞
    are allowed. Functions can be added, and multiplied by positive numbers.

    Parameters
    ----------
    function : str, sympy.Expr or callable
        A formula may hold parameters, as ``"t^p/p"`` does. They get their values through `subs`.
    derivative : callable, optional
        The derivative of a callable `function`, for two more digits in the conjugate.
    variable : str or sympy.Symbol, optional
        The variable of a formula with several symbols, if it is not t or x.

    Raises
    ------
    InputError
        If the definition fails at a sampled point. The message names the point.

    Examples
    --------
    >>> import orlicz
    >>> phi = orlicz.QuasiYoungFunction("t log t")
    >>> phi(0), phi.t0, phi.conjugate().expr
    (0.0, 1.0, exp(s - 1))
    """

    # NumPy then leaves `np.float64(2) * phi` to this class.
    __array_ufunc__ = None

    def __init__(self, function: Any, *, derivative: Any = None, variable: Any = None) -> None:
        self._adopt(*define(function, derivative, variable, "function"), name="function")

    @classmethod
    def from_derivative(cls, derivative: Any, *, variable: Any = None) -> Self:
        r"""Return :math:`\Phi(t) = \int_0^t \varphi`, for an increasing formula or callable φ.

        Examples
        --------
        >>> import orlicz
        >>> orlicz.YoungFunction.from_derivative("asinh(t)").expr
        t*asinh(t) - sqrt(t**2 + 1) + 1
        """
        if is_formula(derivative):
            expr, symbols = read_function(derivative, variable, "derivative")
            return cls._made(integral_of(expr), symbols)
        _refuse_variable(variable)
        return cls._made(Sampled(None, derivative), display_symbols({}))

    @classmethod
    def _made(cls, definition: Definition, symbols: Symbols, name: str = "function") -> Self:
        function = cls.__new__(cls)
        function._adopt(definition, symbols, name)
        return function

    def _adopt(self, definition: Definition, symbols: Symbols, name: str) -> None:
        self._definition, self._symbols = definition, symbols
        if definition.parameters:
            return
        young = isinstance(self, YoungFunction)
        try:
            check_quasi_young(definition.evaluator)
            if young:
                check_young(definition.evaluator)
        except Defect as defect:
            kind = "a Young function" if young else "a Young or quasi-Young function"
            remedy = (
                remedy_for(defect, definition.given) if isinstance(definition, Formula) else defect.remedy
            )
            raise InputError(
                f"{name} = {definition.label} is not {kind}: {defect.cause}. {remedy}."
            ) from None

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

    def inverse(self, y: Any) -> Any:
        r"""Return the generalized inverse :math:`\sup\{t \ge 0 : \Phi(t) \le y\}`, for y ≥ 0."""
        levels = points(y, "y")
        if (levels < 0).any():
            raise InputError(f"y must not be negative, and {levels.min():g} is.")
        return scalar_or_array(self._definition.evaluator.level(levels))

    def conjugate(self) -> Conjugate:
        r"""Return :math:`s \mapsto \sup_{t \ge 0} st - \Phi(t)` on the whole real line."""
        return self._conjugate

    @cached_property
    def _conjugate(self) -> Conjugate:
        return Conjugate(self._definition, self._symbols)

    def complementary(self) -> "YoungFunction":
        r"""Return the complementary Young function :math:`\Psi(s) = \int_0^s \varphi^{-1}`.

        For a quasi-Young function it is that of `induced_by`.
        """
        return self._complementary

    @cached_property
    def _complementary(self) -> "YoungFunction":
        return YoungFunction._made(calculus.complement(self.induced_by._definition), self._symbols)

    @cached_property
    def induced_by(self) -> "YoungFunction":
        """The Young function max(Φ, 0), which agrees with Φ from `t0` on."""
        if isinstance(self, YoungFunction):
            return self
        young = not self.parameters and is_young(self._definition.evaluator)
        definition = self._definition if young else calculus.positive_part(self._definition)
        return YoungFunction._made(definition, self._symbols)

    @property
    def t0(self) -> float:
        """The point from which Φ agrees with `induced_by`. It is 0 for a Young function."""
        return self._definition.t0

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

    def subs(self, values: Any = None, /, **named: float) -> Self:
        """Return the function with numbers for parameters, given by keyword or in a dictionary.

        Examples
        --------
        >>> import orlicz
        >>> orlicz.YoungFunction("t^p/p").subs(p=3)
        YoungFunction('t^3/3')
        """
        if not isinstance(values, dict | None):
            raise InputError("subs takes keywords or a dictionary, as in subs(p=3) or subs({p: 3}).")
        known, chosen = {symbol.name: symbol for symbol in self._definition.parameters}, {}
        for key, value in {**(values or {}), **named}.items():
            if str(key) not in known:
                remedy = nearest(str(key), known) if known else "It has none."
                raise InputError(f"{self.label} has no parameter {str(key)!r}. {remedy}")
            finite_number(value, str(key))
            chosen[known[str(key)]] = exact(value)
        try:
            definition = calculus.with_values(self._definition, chosen) if chosen else self._definition
            return self._made(definition, self._symbols)
        except FormulaError as error:
            raise InputError(f"These values do not suit {self.label}: {error}.") from None

    def dominates(self, psi: Any, where: str = "infinity") -> Verdict:
        r"""Decide whether :math:`\Psi(t) \le \Phi(Kt)` for some K.

        Near infinity that says :math:`L^\Phi \subset L^\Psi` on a bounded domain. A quasi-Young function
        stands for the Young function that induces it.

        Parameters
        ----------
        psi : function object, formula or callable
        where : {"infinity", "zero", "globally"}
            For all t ≥ t₀, for all t ≤ t₀, or for all t.

        Returns
        -------
        Verdict
            With the constants ``K`` and ``t0``.

        Examples
        --------
        >>> import orlicz
        >>> orlicz.entropy().dominates("t").holds, orlicz.power(9).dominates(orlicz.exponential()).holds
        (True, False)
        """
        other, where = _function(psi), one_of(where, "where", RANGES)
        if parameters := self._definition.parameters | other._definition.parameters:
            return needs_values(parameters)
        big, small = (f.induced_by._definition.evaluator for f in (self, other))
        return domination.dominates(big, small, where)

    def equivalent(self, psi: Any, where: str = "infinity") -> Verdict:
        r"""Decide whether :math:`\Phi(t/K) \le \Psi(t) \le \Phi(Kt)`, so that the two give the same space.

        The arguments are as in `dominates`. The ``parts`` are ``"dominates"`` and ``"dominated"``.

        Examples
        --------
        >>> import orlicz
        >>> orlicz.entropy().equivalent(orlicz.zygmund()).status
        'holds (proved)'
        """
        other = _function(psi)
        return domination.both_ways(self.dominates(other, where), other.dominates(self, where), where)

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

    def __add__(self, other: "QuasiYoungFunction") -> "QuasiYoungFunction":
        if not isinstance(other, QuasiYoungFunction):
            return NotImplemented
        young = isinstance(self, YoungFunction) and isinstance(other, YoungFunction)
        definition = calculus.added(self._definition, other._definition)
        return (YoungFunction if young else QuasiYoungFunction)._made(
            definition, {**other._symbols, **self._symbols}
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, QuasiYoungFunction) and self._definition == other._definition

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


class YoungFunction(QuasiYoungFunction):
    r"""A function :math:`\Phi(t) = \int_0^t \varphi` with an increasing :math:`\varphi \ge 0`.

    This is Definition 2.1 of the paper: Φ is convex, Φ(0) = 0, and it is neither 0 nor ∞ throughout. The
    parameters, attributes and methods are those of `QuasiYoungFunction`.

    Examples
    --------
    >>> import orlicz
    >>> phi = orlicz.YoungFunction("cosh t - 1")
    >>> phi.complementary().expr
    t*asinh(t) - sqrt(t**2 + 1) + 1
    >>> phi.delta2().holds
    False
    """


def define(function: Any, derivative: Any, variable: Any, name: str) -> tuple[Definition, Symbols]:
    """Return the definition of whatever was passed as a function, and the symbols to show it in."""
    if isinstance(function, QuasiYoungFunction) or is_formula(function):
        if derivative is not None:
            raise InputError(
                f"derivative goes with a callable {name} only. A formula is differentiated exactly."
            )
        if not isinstance(function, QuasiYoungFunction):
            expr, symbols = read_function(function, variable, name)
            return Formula(expr), symbols
    _refuse_variable(variable)
    if isinstance(function, QuasiYoungFunction):
        return function._definition, function._symbols
    if derivative is not None and is_formula(derivative):
        raise InputError("derivative must be a callable. For a formula, use from_derivative.")
    return Sampled(function, derivative), display_symbols({})


def classified(definition: Definition, symbols: Symbols, name: str) -> QuasiYoungFunction:
    """Return a Young function if `definition` is one, and else a quasi-Young function."""
    function = QuasiYoungFunction._made(definition, symbols, name)
    if definition.parameters or not is_young(definition.evaluator):
        return function
    return YoungFunction._made(definition, symbols, name)


def _function(psi: Any) -> QuasiYoungFunction:
    return psi if isinstance(psi, QuasiYoungFunction) else classified(*define(psi, None, None, "psi"), "psi")


def _refuse_variable(variable: Any) -> None:
    if variable is not None:
        raise InputError("variable goes with a formula only. Leave it out.")
