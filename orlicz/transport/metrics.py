"""SciPy's names for distances, as formulas in the coordinates that serve both NumPy and SymPy."""

from collections.abc import Callable, Sequence
from functools import reduce
from types import SimpleNamespace
from typing import Any

import numpy as np
import sympy
from scipy.special import rel_entr

from orlicz.numerics.arrays import Array

Point = Sequence[Any]

_NUMBERS = SimpleNamespace(
    sqrt=lambda u: np.sqrt(np.maximum(u, 0)),
    largest=lambda terms: reduce(np.maximum, terms),
    unless=lambda zero, value: np.where(zero == 0, 0.0, value),
    divergence=rel_entr,
)
_SYMBOLS = SimpleNamespace(
    sqrt=sympy.sqrt,
    largest=lambda terms: sympy.Max(*terms, evaluate=False),
    unless=lambda zero, value: sympy.Piecewise((0, sympy.Eq(zero, 0)), (value, True)),
    divergence=lambda p, q: p * sympy.log(p / q),
)


def _sqeuclidean(x: Point, y: Point, ops: Any) -> Any:
    return sum((a - b) ** 2 for a, b in zip(x, y, strict=True))


def _euclidean(x: Point, y: Point, ops: Any) -> Any:
    return ops.sqrt(_sqeuclidean(x, y, ops))


def _cityblock(x: Point, y: Point, ops: Any) -> Any:
    return sum(abs(a - b) for a, b in zip(x, y, strict=True))


def _chebyshev(x: Point, y: Point, ops: Any) -> Any:
    return ops.largest(abs(a - b) for a, b in zip(x, y, strict=True))


def _cosine(x: Point, y: Point, ops: Any) -> Any:
    lengths = ops.sqrt(sum(a**2 for a in x)) * ops.sqrt(sum(b**2 for b in y))
    return 1 - sum(a * b for a, b in zip(x, y, strict=True)) / lengths


def _correlation(x: Point, y: Point, ops: Any) -> Any:
    means = sum(x) / len(x), sum(y) / len(y)
    return _cosine([a - means[0] for a in x], [b - means[1] for b in y], ops)


def _canberra(x: Point, y: Point, ops: Any) -> Any:
    return sum(ops.unless(a - b, abs(a - b) / (abs(a) + abs(b))) for a, b in zip(x, y, strict=True))


def _braycurtis(x: Point, y: Point, ops: Any) -> Any:
    return _cityblock(x, y, ops) / _cityblock(x, [-b for b in y], ops)


def _hamming(x: Point, y: Point, ops: Any) -> Any:
    return sum(ops.unless(a - b, 1) for a, b in zip(x, y, strict=True)) / len(x)


def _jensenshannon(x: Point, y: Point, ops: Any) -> Any:
    totals = sum(x), sum(y)
    shares = ((a / totals[0], b / totals[1]) for a, b in zip(x, y, strict=True))
    return ops.sqrt(
        sum(ops.divergence(p, (p + q) / 2) + ops.divergence(q, (p + q) / 2) for p, q in shares) / 2
    )


METRICS: dict[str, Callable[[Point, Point, Any], Any]] = {
    "sqeuclidean": _sqeuclidean,
    "euclidean": _euclidean,
    "minkowski": _euclidean,  # SciPy's default exponent is 2
    "cityblock": _cityblock,
    "chebyshev": _chebyshev,
    "cosine": _cosine,
    "correlation": _correlation,
    "canberra": _canberra,
    "braycurtis": _braycurtis,
    "hamming": _hamming,
    "jensenshannon": _jensenshannon,
}
# These are no functions of two real points: they depend on the whole sample, or take truth values.
SAMPLE_METRICS = (
    "seuclidean",
    "mahalanobis",
    "dice",
    "jaccard",
    "rogerstanimoto",
    "russellrao",
    "sokalsneath",
    "yule",
)


def metric_values(name: str, x: Array, y: Array) -> Array:
    """Evaluate a metric on points with their coordinates on the last axis."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(
            METRICS[name](list(np.moveaxis(x, -1, 0)), list(np.moveaxis(y, -1, 0)), _NUMBERS), dtype=float
        )


def metric_formula(name: str, x: Point, y: Point) -> sympy.Expr:
    """Return a metric in the symbols of the coordinates."""
    return METRICS[name](x, y, _SYMBOLS)
