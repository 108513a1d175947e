"""Cost functions c(x, y), given by name, by formula or as a callable."""

import functools
import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import sympy

from orlicz.arguments import nearest
from orlicz.errors import InputError
from orlicz.formulas.enclosures.enclosure import Enclosure, enclosure_of
from orlicz.formulas.reader import as_expression
from orlicz.formulas.vectorized import on_rounded_points
from orlicz.formulas.writer import formula_text
from orlicz.memory import require_memory
from orlicz.numerics.arrays import CACHE_BLOCK, Array, blocks
from orlicz.transport.cost_callables import adapt_callable
from orlicz.transport.metrics import METRICS, SAMPLE_METRICS, metric_formula, metric_values

_HIGHEST_POWER = 20  # the kernels do not guard against overflow


@dataclass(frozen=True, eq=False)
class Cost:
    """A cost function on points that carry their coordinates on the last axis.

    Attributes
    ----------
    label : str
        Text for display.
    recipe : str or None
        The name or formula that rebuilds the cost; None for a callable.
    expr : sympy.Expr or None
        The formula, if the cost was given as one.
    distance_power : (float, float) or None
        ``(k, p)`` if the cost is k·|x − y|ᵖ with k > 0 and p ≥ 1. The kernels compute it themselves, and as
        it is convex, they prune it without a scan.
    """

    function: Callable[[Array, Array], Array] = field(repr=False)
    dims: tuple[int, int]
    label: str
    recipe: str | None = None
    expr: sympy.Expr | None = None
    distance_power: tuple[float, float] | None = None

    @property
    def name(self) -> str | None:
        """The named cost that this one equals, if any."""
        powers: dict[Any, str] = {(1, 2): "sqeuclidean", (1, 1): "euclidean"}
        return powers.get(self.distance_power) or (self.recipe if self.expr is None else None)

    @property
    def variables(self) -> tuple[str, ...]:
        """The names of the coordinates of x and then of y."""
        return _coordinates(self.dims)

    @functools.cached_property
    def formula(self) -> sympy.Expr | None:
        """The cost in its `variables`, or None for a callable."""
        symbols = sympy.symbols(self.variables, real=True)
        xs, ys = symbols[: self.dims[0]], symbols[self.dims[0] :]
        if self.expr is not None:
            return _in_coordinates(self.expr, xs, ys)
        return metric_formula(self.recipe, xs, ys) if self.recipe else None

    @property
    def enclosure(self) -> Enclosure:
        """The enclosure of a cost that has a `formula`."""
        return enclosure_of(self.formula, self.variables)

    @functools.cached_property
    def by_axis(self) -> "tuple[Cost, ...] | None":
        """The costs cₖ on lines with c(x, y) = Σ cₖ(xₖ, yₖ), if the formula shows them."""
        (dim, other), line = self.dims, (1, 1)
        if dim != other or dim == 1:
            return None
        (x, y), k = sympy.symbols("x y", real=True), self.factor(2)
        if k is not None:
            return (_named("sqeuclidean", line) if k == 1 else _from_formula(k * (x - y) ** 2, line),) * dim
        if self.formula is None:
            return None
        symbols, terms = sympy.symbols(self.variables, real=True), [sympy.S.Zero] * dim
        factor, rest = self.formula.as_independent(*symbols, as_Add=False)
        for term in sympy.Add.make_args(rest):
            axis, *others = {symbols.index(symbol) % dim for symbol in term.free_symbols} or {0}
            if others:
                return None
            terms[axis] += factor * term.xreplace({symbols[axis]: x, symbols[axis + dim]: y})
        return tuple(_from_formula(term, line) for term in terms)

    def factor(self, power: float) -> float | None:
        """Return k if the cost is k·|x − y|^power."""
        return self.distance_power[0] if self.distance_power and self.distance_power[1] == power else None

    def __call__(self, x: Array, y: Array) -> Array:
        """Evaluate the cost on two arrays of points, broadcast against each other."""
        values = self.function(x, y)
        if values.size and not values.min() > -np.inf:
            where = tuple(np.argwhere(~(values > -np.inf))[0])
            first, second = (np.broadcast_to(p, (*values.shape, p.shape[-1]))[where].tolist() for p in (x, y))
            raise InputError(
                f"cost is {values[where]} at x = {first}, y = {second}. "
                "It must be a real number, or +inf to forbid a pair."
            )
        return values

    def matrix(self, x: Array, y: Array) -> Array:
        """Return c(xᵢ, yⱼ) for all pairs of the points `x` (N, d₁) and `y` (M, d₂)."""
        require_memory(8 * len(x) * len(y), f"A {len(x)} × {len(y)} cost matrix", "Use fewer cells.")
        values = np.empty((len(x), len(y)))
        for rows in blocks(len(x), len(y), CACHE_BLOCK):
            values[rows] = self(x[rows, None], y[None])
        return values

    def __repr__(self) -> str:
        return f"Cost({self.label!r})"


def as_cost(cost: Any, samples: tuple[Array, Array]) -> Cost:
    """Turn a name, formula, expression or callable into a `Cost`, and try it on `samples` of both sides."""
    dims = (samples[0].shape[1], samples[1].shape[1])
    if isinstance(cost, Cost) and cost.dims == dims:
        return cost
    if isinstance(cost, Cost):
        if cost.recipe is None:
            raise InputError(
                f"cost was made for dimensions {cost.dims}, not {dims}. Pass the callable again."
            )
        cost = cost.recipe
    if isinstance(cost, str) and cost.strip().lower() in METRICS:
        made = _named(cost.strip().lower(), dims)
    elif isinstance(cost, str | sympy.Basic | int | float):
        made = _from_formula(cost, dims)
    elif callable(cost):
        made = Cost(adapt_callable(cost, *samples), dims, getattr(cost, "__name__", "callable"))
    else:
        raise InputError(
            f"cost must be a name, a formula or a callable c(x, y), not {type(cost).__name__}. "
            "A cost matrix belongs in DiscreteProblem(a, b, cost=matrix)."
        )
    if not made.distance_power:
        made.matrix(*samples)
    return made


def _named(name: str, dims: tuple[int, int]) -> Cost:
    if dims[0] != dims[1]:
        raise InputError(
            f"cost {name!r} needs both sides in one dimension, and they have {dims[0]} and {dims[1]}. "
            "Give a formula in x1, x2, ..., y1, y2, ..., such as '(x1 - y1)^2'."
        )
    euclidean = name in ("euclidean", "minkowski") or (name in ("cityblock", "chebyshev") and dims[0] == 1)
    power = (1.0, 2.0) if name == "sqeuclidean" else (1.0, 1.0) if euclidean else None
    return Cost(functools.partial(metric_values, name), dims, name, name, None, power)


def _from_formula(formula: Any, dims: tuple[int, int]) -> Cost:
    if isinstance(formula, str) and (name := formula.strip().lower()) in SAMPLE_METRICS:
        raise InputError(
            f"cost {name!r} is no function of two real points. "
            f"Give DiscreteProblem the matrix scipy.spatial.distance.cdist(x, y, {name!r})."
        )
    if isinstance(formula, str) and re.fullmatch(r"[A-Za-z_-]{5,40}", formula.strip()):
        raise InputError(f"Unknown cost {formula!r}. {nearest(formula, METRICS)} A formula works too.")
    names = _coordinates(dims)
    written = as_expression(formula, ["x", "y", *names], "cost")
    symbols = sympy.symbols(names, real=True)
    xs, ys = symbols[: dims[0]], symbols[dims[0] :]
    expr = _in_coordinates(written, xs, ys)
    distance_power = _distance_power(expr, xs, ys)
    if distance_power:
        # In x² − 2xy + y² the terms cancel. The kernels subtract first, and all must see the same cost.
        factor, power = map(sympy.Rational, distance_power)
        expr = factor * metric_formula("sqeuclidean", xs, ys) ** (power / 2)
    function = functools.partial(_on_coordinates, on_rounded_points(expr, names))
    text = formula.strip() if isinstance(formula, str) else formula_text(written)
    return Cost(function, dims, text, text, written, distance_power)


def _coordinates(dims: tuple[int, int]) -> tuple[str, ...]:
    return tuple(f"{side}{k + 1}" for side, dim in zip("xy", dims, strict=True) for k in range(dim))


def _on_coordinates(function: Callable[..., Array], x: Array, y: Array) -> Array:
    return np.asarray(function(*np.moveaxis(x, -1, 0), *np.moveaxis(y, -1, 0)))


@functools.lru_cache(maxsize=64)  # SymPy evaluates the whole formula again, and a cost asks twice
def _in_coordinates(
    expr: sympy.Expr, xs: tuple[sympy.Symbol, ...], ys: tuple[sympy.Symbol, ...]
) -> sympy.Expr:
    """Replace x and y by coordinates. As vectors they may occur in abs(x - y) and its even powers."""
    (x, y), gap = sympy.symbols("x y", real=True), sympy.Dummy(real=True)
    expr = expr.xreplace({whole: parts[0] for whole, parts in ((x, xs), (y, ys)) if len(parts) == 1})
    if expr.has(x, y) and len(xs) == len(ys):
        radial = expr.xreplace({x: y + gap})
        if not radial.has(y) and radial == radial.xreplace({gap: -gap}):
            return radial.xreplace({gap: sympy.sqrt(metric_formula("sqeuclidean", xs, ys))})
    if expr.has(x, y):
        raise InputError(
            "cost uses x or y for a point with several coordinates. "
            f"Write it in {', '.join(map(str, xs + ys))}, or as a function of |x - y|."
        )
    return expr


def _distance_power(
    expr: sympy.Expr, xs: tuple[sympy.Symbol, ...], ys: tuple[sympy.Symbol, ...]
) -> tuple[float, float] | None:
    """Return k and p if `expr` is a constant times powers of |x − y|, or of any spelling of its square."""
    (k, rest), p = expr.as_independent(*xs, *ys, as_Add=False), sympy.S.Zero
    for square, exponent in (factor.as_base_exp() for factor in sympy.Mul.make_args(rest)):
        if isinstance(square, sympy.Abs) or (exponent.is_even and not square.has(sympy.Pow)):
            square, exponent = square**2, exponent / 2
        # Expanding is cheap only for a short polynomial without nested or high powers.
        plain = all(power.exp == 2 and not power.base.has(sympy.Pow) for power in square.atoms(sympy.Pow))
        if not (plain and len(xs) == len(ys) and sympy.count_ops(square) <= 12 * len(xs)):
            return None
        scale = sympy.expand(square).coeff(xs[0], 2)
        if not scale.is_positive or sympy.expand(square - scale * metric_formula("sqeuclidean", xs, ys)) != 0:
            return None
        k, p = k * scale**exponent, p + 2 * exponent
    convex = k.is_number and p.is_number and 0 < k < math.inf and 1 <= p <= _HIGHEST_POWER
    return (float(k), float(p)) if convex else None
