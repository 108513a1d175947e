"""Observed orders and extrapolated limits, or the reason why a sequence has none."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from orlicz.numerics.search import last_where

# Meshes closer than this differ by little more than the scatter from where their cell edges fall.
_LEAST_RATIO = 1.2
# Two successive orders that differ by more are not one order.
_AGREEMENT = 0.3
_ORDERS = (0.1, 8.0)  # outside these, values stall or have met by chance
_ABOVE_NOISE = 10  # a difference of fewer noises has no digit to give an order
_MODEST_ORDER = 3  # three values always fit some order, and a higher one is chance


@dataclass(frozen=True)
class Extrapolation:
    """A limit with its error estimate and an order. `reason` says why any of them is missing.

    The error is `confirmed` if it rests on more values than the fit has unknowns.
    """

    limit: float | None = None
    error: float | None = None
    order: float | None = None
    reason: str = ""
    confirmed: bool = True


def spaced(h: Sequence[float]) -> list[int]:
    """Return the positions, coarse to fine, of the finest mesh and of those far enough apart to compare."""
    kept: list[int] = []
    for k in reversed(range(len(h))):
        if not kept or h[k] >= _LEAST_RATIO * h[kept[-1]]:
            kept.append(k)
    return kept[::-1]


def order_of_three(h: Sequence[float], values: Sequence[float]) -> float | None:
    """Return the p for which three values lie on a curve L + C h^p, if there is a plausible one."""
    first, second = values[0] - values[1], values[1] - values[2]
    if not first * math.copysign(1, second) > 0 or second == 0:
        return None

    def excess(p: Any) -> float:
        return ((h[0] / h[1]) ** p - 1) / (1 - (h[2] / h[1]) ** p) - first / second

    if excess(_ORDERS[0]) > 0 or excess(_ORDERS[1]) < 0:
        return None
    return float(last_where(lambda p: excess(p) <= 0, *_ORDERS))


def extrapolate(h: Sequence[float], values: Sequence[float], noise: float) -> Extrapolation:
    """Extrapolate `values`, each uncertain by `noise`, to h = 0 with a fitted order."""
    kept = spaced(h)
    h, values = [h[k] for k in kept], [values[k] for k in kept]
    if len(h) < 3:
        return Extrapolation(
            reason="extrapolation needs three meshes, each at least 20% finer than the last."
        )
    count = len(h)
    while count > 1 and abs(values[count - 1] - values[count - 2]) <= _ABOVE_NOISE * noise:
        count -= 1
    if count == len(h):
        return _richardson(h, values, noise)
    # The last values have settled. Earlier ones may still show the order; one chance agreement shows nothing.
    earlier = _richardson(h[:count], values[:count], noise) if count >= 3 else Extrapolation()
    if count == len(h) - 1 and earlier.order is None:
        return _ERRATIC
    error = (abs(values[-1] - values[-2]) + 2 * noise) / (min(h[-2] / h[-1], 2) - 1)
    reason = "" if earlier.order else "the values agree to the accuracy of the solves, so they show no order."
    return Extrapolation(values[-1], error, earlier.order, reason)


_ERRATIC = Extrapolation(reason="the discrete values do not follow one power of h, so they show no order.")


def _richardson(h: Sequence[float], values: Sequence[float], noise: float) -> Extrapolation:
    orders, limits = [], []
    for end in range(len(h), max(len(h) - 3, 2), -1):
        order = order_of_three(h[end - 3 : end], values[end - 3 : end])
        if order is None:
            break
        orders.append(order)
        step = values[end - 1] - values[end - 2]
        limits.append(values[end - 1] + step / ((h[end - 2] / h[end - 1]) ** order - 1))
    if len(orders) < min(2, len(h) - 2) or abs(orders[0] - orders[min(1, len(orders) - 1)]) > _AGREEMENT:
        return _ERRATIC
    order, ratio, correction = orders[0], h[-2] / h[-1], abs(limits[0] - values[-1])
    gain = 1 / min(1, ratio**order - 1)
    if len(orders) == 1:
        # Nothing confirms the order, so the error relies on first order only.
        error = max(2 * correction, abs(values[-1] - values[-2]) / (min(ratio, 2) - 1)) + 4 * noise * gain**2
        return Extrapolation(limits[0], error, order, confirmed=False) if order <= _MODEST_ORDER else _ERRATIC
    # Two limits may agree by chance, so the step before counts too, and a share of the correction.
    # It is large unless the order is the 2 of smooth problems: another order is often still on its way down.
    steps = [abs(a - b) / ratio ** (k * (order + 1)) for k, (a, b) in enumerate(pairwise(limits))]
    share = 1.0 if abs(order - 2) > 0.1 else 0.2 if len(orders) == 2 else 0.01
    return Extrapolation(limits[0], 2 * gain * max(steps) + share * correction + 4 * noise * gain**2, order)


def observed_order(
    h: Sequence[float], errors: Sequence[float | None], noise: float = 0.0, reference_h: float = 0.0
) -> float | None:
    """Return the p in errors ≈ C h^p on the finest meshes, or None if there is no steady one.

    Errors that were measured against a mesh of width `reference_h` are fitted to C (h^p - reference_h^p).
    """
    points = [(h[k], errors[k]) for k in spaced(h)]
    while points and (points[-1][1] is None or points[-1][1] <= _ABOVE_NOISE * noise):
        points.pop()
    usable: list[tuple[float, float]] = []
    for width, error in points:
        usable = [*usable, (width, error)] if error and _ABOVE_NOISE * noise < error < math.inf else []
    slopes = [
        order_of_three((h0, h1, reference_h), (e0, e1, 0.0)) if reference_h else math.log(e0 / e1, h0 / h1)
        for (h0, e0), (h1, e1) in pairwise(usable[-3:])
    ]
    if slopes and slopes[0] and slopes[-1] and abs(slopes[-1] - slopes[0]) <= _AGREEMENT:
        return slopes[-1] if slopes[-1] >= _ORDERS[0] else None
    if len(usable) < 4:
        return None
    # Errors that scatter around a line still have an order, if the scatter leaves little doubt about it.
    widths, sizes = np.transpose(usable[-5:])
    slope = 2.0
    for _ in range(8 if reference_h else 1):
        whole = sizes / (1 - (reference_h / widths) ** max(slope, _ORDERS[0]))
        (slope, _), covariance = np.polyfit(np.log(widths), np.log(whole), deg=1, cov=True)
    return float(slope) if slope >= _ORDERS[0] and covariance[0, 0] <= (_AGREEMENT / 2) ** 2 else None
