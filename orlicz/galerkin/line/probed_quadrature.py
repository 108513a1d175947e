"""Adaptive Gauss quadrature on many intervals at once, which hands out its nodes.

The error on a span is taken to be that of interpolation, from the last two Legendre coefficients. For a
smooth function that is about the square root of the true error, and for a kink or a jump about the true one.
A probe at each end sees what could hide before the first node. A span that is rough at one end is graded
toward it by the substitution t = u², which makes a square root smooth.
"""

from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from orlicz.numerics.arrays import CACHE_BLOCK, Array, Indices, Mask, blocks
from orlicz.numerics.floats import EPS
from orlicz.numerics.gauss import legendre_transform, probed_rule
from orlicz.quadrature.segments import Segments

ORDER = 12  # Gauss nodes of a span
_NOISY = 8  # an error within this factor of the noise in the values does not fall with the span
_ONE_SIDED = 4  # ratio of the two probes' misfits from which an end counts as rough
_DEEPEST = 60  # generations; beyond them, or beyond ...
_CROWD = 40, 2000  # ... so many spans for each segment, and so many more, errors stay as they are

# Of segments and points (K, ORDER + 2): the values (C, K, ORDER + 2), and the noise in the first few.
ProbedIntegrand = Callable[[Indices, Array], tuple[Array, Array]]


class Spans(NamedTuple):
    """Points ``origin + length * u``, or u² if `squared`, for u from `start` to `stop`, on an `owner`."""

    owner: Indices
    origin: Array
    length: Array
    start: Array
    stop: Array
    squared: Mask

    def take(self, which: Mask | slice) -> "Spans":
        """Return some of the spans."""
        return Spans._make(field[which] for field in self)


class SpanNodes(NamedTuple):
    """Finished spans. The probes come first and last in a row, and have the weight 0."""

    owner: Indices
    points: Array
    weights: Array
    values: Array
    errors: Array

    @classmethod
    def joined(cls, parts: list["SpanNodes"]) -> "SpanNodes":
        """Return all spans in one."""
        return cls._make(map(np.concatenate, zip(*parts, strict=True), (0, 0, 0, 1, 1)))


def integrate(
    f: ProbedIntegrand, segments: Segments, atol: Array, rtol: Array, block: int = CACHE_BLOCK // 2
) -> Iterator[SpanNodes]:
    """Yield spans that tile `segments`, each with errors below `atol` (C, segments) or `rtol` (C,)."""
    count, (share, more) = len(segments.a), _CROWD
    zero, allowed = np.zeros(count), share * count + more
    waiting = Spans(np.arange(count), segments.a, segments.b - segments.a, zero, zero + 1, zero > 0)
    for depth in range(_DEEPEST + 1):
        allowed -= len(waiting.owner)
        halves = []
        for some in blocks(len(waiting.owner), ORDER + 2, block):
            spans = waiting.take(some)
            points, weights, blur = _placed(spans, segments.grain[spans.owner])
            values, noise = f(spans.owner, points)
            judged, width = values[: len(noise)], weights.sum(axis=1)
            errors, probes = interpolation_error(judged, weights)
            # Rounding the points moves the values too.
            noise = np.einsum("ckq,kq->ck", noise, weights) + blur * np.abs(judged[..., -2] - judged[..., 1])
            sizes = np.abs(np.einsum("ckq,kq->ck", judged, weights))
            noise += EPS * sizes
            excess = errors / (atol[:, spans.owner] + rtol[:, None] * sizes + _NOISY * noise)
            failed = (excess > 1).any(axis=0) & (width > 1024 * blur) & (depth < _DEEPEST) & (allowed > 0)
            if failed.any():
                worst = np.nan_to_num(excess[:, failed]).argmax(axis=0)
                halves += _halved(spans.take(failed), probes[worst, np.flatnonzero(failed)])
            done = ~failed if failed.any() else slice(None)
            yield SpanNodes(
                spans.owner[done], points[done], weights[done], values[:, done], (errors + noise)[:, done]
            )
        if not halves:
            return
        waiting = Spans._make(map(np.concatenate, zip(*halves, strict=True)))


def interpolation_error(values: Array, weights: Array) -> tuple[Array, Array]:
    """Return the L¹ distance of each row from its interpolant, and the misfits of its two probes."""
    found = np.abs(_error_rows() @ values.swapaxes(-1, -2)).swapaxes(-1, -2)
    # Half the weight of the outermost node is more than its distance from the end.
    hidden = (found[..., 2] * weights[:, 1] + found[..., 3] * weights[:, -2]) / 2
    return (found[..., 0] + found[..., 1]) * weights.sum(axis=1) + hidden, found[..., 2:]


@cache
def _error_rows() -> Array:
    return np.vstack([np.pad(legendre_transform(ORDER)[-2:], ((0, 0), (1, 1))), probed_rule(ORDER)[2]])


def _placed(spans: Spans, grain: Array) -> tuple[Array, Array, Array]:
    """Return the points, with the probes just inside, their weights, and their rounding."""
    nodes, weights, _ = probed_rule(ORDER)
    extent = spans.stop - spans.start
    # In Fortran's order NumPy's inner loops run over the many spans, and not over the few nodes.
    u, weights = (spans.start + np.outer(nodes, extent)).T, np.outer(weights, np.abs(spans.length * extent)).T
    if spans.squared.any():
        weights[spans.squared] *= 2 * u[spans.squared]
        u[spans.squared] **= 2
    points = spans.origin[:, None] + spans.length[:, None] * u
    across = np.abs(points[:, -1] - points[:, 0])
    blur = np.maximum(grain, EPS * np.maximum(np.abs(points[:, 0]), np.abs(points[:, -1])))
    margin = np.copysign(np.minimum(8 * blur, across / 512), spans.length)
    points[:, 0] += margin
    points[:, -1] -= margin
    return points, weights, blur


def _halved(spans: Spans, probes: Array) -> list[Spans]:
    """Halve the spans in u. A half at a rough end of a plain span is graded toward that end."""
    middle, halves = (spans.start + spans.stop) / 2, []
    for end, (start, stop) in enumerate(((spans.start, middle), (middle, spans.stop))):
        graded = ~spans.squared & (probes[:, end] > _ONE_SIDED * probes[:, 1 - end])
        tip, other = (stop, start) if end else (start, stop)
        halves.append(
            Spans(
                spans.owner,
                np.where(graded, spans.origin + spans.length * tip, spans.origin),
                np.where(graded, spans.length * (other - tip), spans.length),
                np.where(graded, 0, start),
                np.where(graded, 1, stop),
                spans.squared | graded,
            )
        )
    return halves
