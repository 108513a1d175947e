"""Young and quasi-Young functions."""

from functools import cached_property
from typing import Any, Self

from orlicz.arguments import finite_number, nearest, one_of
from orlicz.errors import InputError
from orlicz.formulas.reader import exact
from orlicz.formulas.vocabulary import FormulaError
from orlicz.young import calculus
from orlicz.young.conditions import domination
from orlicz.young.conditions.parametric import needs_values
from orlicz.young.conditions.questions import RANGES, Conditions
from orlicz.young.conditions.verdict import Verdict
from orlicz.young.conjugate import points, scalar_or_array
from orlicz.young.convex import ConvexFunction, define, refuse_variable
from orlicz.young.definitions import Definition, Sampled, integral_of
from orlicz.young.evaluators.evaluator import Evaluator
from orlicz.young.evaluators.validation import check_quasi_young, check_young, is_young
from orlicz.young.sources import Symbols, display_symbols, is_formula, read_function


class QuasiYoungFunction(ConvexFunction, Conditions):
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
        refuse_variable(variable)
        return cls._made(Sampled(None, derivative), display_symbols({}))

    _kind = "a Young or quasi-Young function"

    def _check(self, evaluator: Evaluator) -> None:
        check_quasi_young(evaluator)

    def inverse(self, y: Any) -> Any:
        r"""Return the generalized inverse :math:`\sup\{t \ge 0 : \Phi(t) \le y\}`, for y ≥ 0."""
        levels = points(y, "y")
        if (levels < 0).any():
            raise InputError(f"y must not be negative, and {levels.min():g} is.")
        return scalar_or_array(self._definition.evaluator.level(levels))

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
        other, where = function_of(psi, "psi"), one_of(where, "where", RANGES)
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
        other = function_of(psi, "psi")
        return domination.both_ways(self.dominates(other, where), other.dominates(self, where), where)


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

    _kind = "a Young function"

    def _check(self, evaluator: Evaluator) -> None:
        check_quasi_young(evaluator)
        check_young(evaluator)


def classified(definition: Definition, symbols: Symbols, name: str) -> QuasiYoungFunction:
    """Return a Young function if `definition` is one, and else a quasi-Young function."""
    function = QuasiYoungFunction._made(definition, symbols, name)
    if definition.parameters or not is_young(definition.evaluator):
        return function
    return YoungFunction._made(definition, symbols, name)


def function_of(obj: Any, name: str) -> QuasiYoungFunction:
    """Return an argument as a Young or quasi-Young function, which may still have parameters."""
    return obj if isinstance(obj, QuasiYoungFunction) else classified(*define(obj, None, None, name), name)
