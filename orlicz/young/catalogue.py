"""Functions that have a name."""

from typing import Any

import sympy

from orlicz.arguments import finite_number, positive_number
from orlicz.errors import InputError
from orlicz.formulas.reader import exact
from orlicz.formulas.vocabulary import FormulaError
from orlicz.formulas.vocabulary import power as raised
from orlicz.young.definitions import Formula
from orlicz.young.functions import QuasiYoungFunction, YoungFunction
from orlicz.young.regularizers import as_regularizer
from orlicz.young.symbolic.pieces import T

_t = sympy.Symbol("t")


def power(p: Any) -> YoungFunction:
    r"""Return :math:`t^p/p` for p > 1, whose conjugate is :math:`s_+^q/q` with :math:`1/p + 1/q = 1`.

    Here and in the other named functions, a parameter may be a SymPy symbol.

    Examples
    --------
    >>> import orlicz
    >>> orlicz.power(3).complementary()
    YoungFunction('2*t^(3/2)/3')
    """
    exponent = _parameter(p, "p")
    if exponent.is_number and exponent <= 1:
        raise InputError(
            f"p must be greater than 1, not {float(exponent):g}. The limit p → 1 is orlicz.entropy()."
        )
    return YoungFunction(_power(exponent, "p") / exponent, variable=_t)


def entropy() -> QuasiYoungFunction:
    r"""Return the quasi-Young function :math:`t \log t`, whose conjugate is :math:`e^{s-1}`.

    Examples
    --------
    >>> import orlicz
    >>> orlicz.entropy().conjugate()(1)
    1.0
    """
    return QuasiYoungFunction(_t * sympy.log(_t))


def zygmund() -> YoungFunction:
    r"""Return :math:`t \log_+ t`, the Young function of the space L log L.

    Examples
    --------
    >>> import orlicz
    >>> orlicz.zygmund().complementary().expr
    Piecewise((t, t <= 1), (exp(t - 1), True))
    """
    return YoungFunction(sympy.Piecewise((0, _t <= 1), (_t * sympy.log(_t), True)))


def exponential() -> YoungFunction:
    r"""Return :math:`e^t - 1`, a Young function of the space :math:`L_{\exp}`.

    Examples
    --------
    >>> import orlicz
    >>> orlicz.exponential().conjugate().threshold
    1.0
    """
    return YoungFunction(sympy.exp(_t) - 1)


def exp_square() -> YoungFunction:
    r"""Return :math:`e^{t^2} - 1`, the Young function of sub-Gaussian variables.

    Examples
    --------
    >>> import orlicz
    >>> orlicz.exp_square().delta2().holds
    False
    """
    return YoungFunction(sympy.exp(_t**2) - 1)


def cosh_minus_one() -> YoungFunction:
    r"""Return :math:`\cosh t - 1`, which is quadratic near 0 and exponential near ∞.

    Examples
    --------
    >>> import orlicz
    >>> f"{orlicz.cosh_minus_one()(1e-10):.10e}"
    '5.0000000000e-21'
    """
    return YoungFunction(sympy.cosh(_t) - 1)


def power_log(p: Any) -> YoungFunction:
    r"""Return :math:`t^p \log(1 + t)` for p ≥ 1.

    Examples
    --------
    >>> import orlicz
    >>> orlicz.power_log(2)
    YoungFunction('t^2*log(t + 1)')
    """
    exponent = _parameter(p, "p")
    if exponent.is_number and exponent < 1:
        raise InputError(
            f"p must be at least 1, not {float(exponent):g}: below that the function is not convex."
        )
    return YoungFunction(_power(exponent, "p") * sympy.log(1 + _t), variable=_t)


def huber(delta: Any = 1) -> YoungFunction:
    r"""Return Huber's function: :math:`t^2/2` up to δ, and :math:`\delta t - \delta^2/2` beyond.

    Examples
    --------
    >>> import orlicz
    >>> orlicz.huber(2).conjugate()([2, 3])
    array([ 2., inf])
    """
    bend = _positive(delta, "delta")
    return YoungFunction(
        sympy.Piecewise((_t**2 / 2, _t <= bend), (bend * _t - bend**2 / 2, True)), variable=_t
    )


def tsallis(q: Any) -> QuasiYoungFunction:
    r"""Return the quasi-Young function :math:`(t^q - t)/(q - 1)` for q > 0, which is t log t at q = 1.

    It is superlinear for q ≥ 1 only.

    Examples
    --------
    >>> import orlicz
    >>> orlicz.tsallis(2)
    QuasiYoungFunction('t^2 - t')
    """
    order = _positive(q, "q")
    if order == 1:
        return entropy()
    return QuasiYoungFunction((_power(order, "q") - _t) / (order - 1), variable=_t)


def capacity(bound: Any, base: Any = "t^2/2") -> Any:
    """Return the function that is `base` up to `bound`, and ∞ beyond.

    As a regularizer it keeps the density of the plan at or below `bound`. With ``base=0`` it is the Young
    function of the space of bounded functions. The result is a `YoungFunction` if `base` is one.

    Examples
    --------
    >>> import orlicz
    >>> phi = orlicz.capacity(2)
    >>> phi([2, 3]), phi.conjugate().derivative([1, 5])
    (array([ 2., inf]), array([1., 2.]))
    """
    end = _positive(bound, "bound")
    if isinstance(base, int | float) and base == 0:
        return YoungFunction(sympy.Piecewise((0, _t <= end), (sympy.oo, True)), variable=_t)
    function = as_regularizer(base, "base")
    if isinstance(function._definition, Formula):
        expr = function._definition.given.xreplace({T: _t})
        return type(function)(sympy.Piecewise((expr, _t <= end), (sympy.oo, True)), variable=_t)
    return function + capacity(bound, 0)


def _parameter(value: Any, name: str) -> sympy.Expr:
    if isinstance(value, sympy.Expr) and value.free_symbols:
        if "t" in map(str, value.free_symbols):
            raise InputError(f"{name} must not depend on t, which is the variable. Use another symbol.")
        return value
    finite_number(value, name)
    return exact(value)


def _positive(value: Any, name: str) -> sympy.Expr:
    parameter = _parameter(value, name)
    if parameter.is_number:
        positive_number(value, name)
    return parameter


def _power(exponent: sympy.Expr, name: str) -> sympy.Expr:
    try:
        return raised(_t, exponent)
    except FormulaError as error:
        raise InputError(f"{name} is too large: {error}.") from None
