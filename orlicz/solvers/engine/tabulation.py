"""The table of the conjugate of Φ + σh, for any convex Φ and σ ≥ 0.

The *stiffening* h has the slope h′(t) = m log(1 + t/m), where m is the mean density. So it is t²/2 for thin
densities, and curves less for thick ones. One σ then suits a plan that has both, as under total variation.

The graph of φ is sampled once, at chosen t, so no equation is solved. Adding σh shears it to (t, φ(t) +
σh′(t)), and the same samples serve every σ. Beyond the last one Φ goes on as its tangent, which can only
raise the conjugate.
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from orlicz.numerics.arrays import Array
from orlicz.numerics.chebyshev import adaptive_fit, chebyshev_points
from orlicz.numerics.floats import HUGE_FACTOR, SQUARABLE, TINY
from orlicz.numerics.search import last_where
from orlicz.solvers.kernels.arcs import (
    INVERSE_WIDTH,
    LEFT,
    NODES,
    POLYNOMIAL,
    VALUE,
    WIDTH,
    Arcs,
    fitted,
    guide_of,
)
from orlicz.young.evaluators.evaluator import Evaluator

ACCURACY = 1e-13  # of an arc: relative in t, or else in φ
_OCTAVES = 16  # the range is widened to multiples of this, so that similar problems share their samples
_CLOSEST = 44  # octaves by which the arcs close in on an end of the domain; a few hundred floats remain
_MOST_ARCS = 2**16  # in one round; more are asked for only by noise


def lift(t: Array, mean: float) -> Array:
    """Return h′(t)."""
    return mean * np.log1p(t / mean) if mean else t


def tabulated(evaluator: Evaluator, least: float, most: float, sigma: float, mean: float) -> Arcs:
    """Tabulate the densities from `least` to `most`, against z = φ(t) + σh′(t) less the base slope.

    If Φ(0) is finite, the table begins at t = 0 and its values at 0. Otherwise they are the conjugate's own.
    """
    low, high = math.floor(math.log2(least) / _OCTAVES), math.ceil(math.log2(most) / _OCTAVES)
    t, rise = _samples(evaluator, low * _OCTAVES, high * _OCTAVES)
    z = np.maximum.accumulate((rise + sigma * lift(t, mean)).ravel()).reshape(t.shape) + 0.0
    rows = fitted(t, z)
    polynomials, spans = rows[:-1, POLYNOMIAL:], np.diff(rows[:, LEFT])
    areas = polynomials.sum(axis=1) * rows[:-1, WIDTH]
    areas += t[:-1, -1] * (spans - rows[:-1, WIDTH])
    # The conjugate is the integral of t over z. Summing outward from where it is known cancels nothing.
    known = 0
    if evaluator.origin == math.inf:
        first = t[:, 0]
        added = sigma * ((mean + first) * lift(first, mean) - mean * first)
        values = z[:, 0] * first - evaluator.at("value", first) - added
        known = int(np.nanargmin(np.abs(z[:, 0] * t[:, 0]) + np.abs(values)))
        rows[:, VALUE] = values[known]
    rows[known + 1 :, VALUE] += np.cumsum(areas[known:])
    rows[:known, VALUE] -= np.cumsum(areas[:known][::-1])[::-1]
    return Arcs(rows, guide_of(rows[:, LEFT].copy()))


@lru_cache(maxsize=32)
@np.errstate(all="ignore")
def _samples(evaluator: Evaluator, low: int, high: int) -> tuple[Array, Array]:
    """Return t and the rise at the nodes of arcs from about 2^low to 2^high."""
    tolerance = ACCURACY + evaluator.noise

    def judged(left: Array, right: Array) -> tuple[Any, ...]:
        t = chebyshev_points(left, right, 2 * NODES - 1)
        # At a kink the evaluator gives the slope from the left.
        rise = evaluator.at("rise", np.column_stack([np.nextafter(left, math.inf), t[:, 1:]]))
        rise[:, 0] = np.where(np.isin(left, joints), rise[:, 0], evaluator.at("rise", left))
        doubt = ACCURACY * np.abs(rise).max(axis=1) + evaluator.noise * np.abs(
            rise + evaluator.base_slope
        ).max(axis=1)
        # If t is a polynomial in φ, and in φ plus as much of a logarithm, it is one under every shear.
        logs, span = np.log(t / left[:, None]), np.ptp(rise, axis=1)
        weight = 1 / (span + doubt + TINY)
        sheared = logs / logs[:, -1:] + (rise - rise[:, :1]) * weight[:, None]
        good = _interpolates(t, rise, tolerance, doubt)
        good &= _interpolates(t, sheared, tolerance, np.where(span > 0, doubt * weight, 0))
        return good, t[:, ::2], rise[:, ::2]

    def hopeless(depth: int, widths: Array, good: Any) -> bool:
        return depth >= _CLOSEST // 2 or 4 * np.sum(~good) > _MOST_ARCS

    joints = evaluator.joints()
    edges = _edges(evaluator, low, high, joints)
    *_, t, rise = adaptive_fit(judged, edges[:-1], edges[1:], 4, hopeless)
    head, tail = [], []
    if evaluator.origin < math.inf:  # a chord from t = 0 that encloses the right area
        foot = rise[0, 0] - 2 * float(evaluator.at("gap", t[0, 0])) / t[0, 0]
        head = [
            np.linspace(
                [0, max(foot, evaluator.threshold - evaluator.base_slope)], [t[0, 0], rise[0, 0]], NODES
            ).T
        ]
    if t[-1, -1] < evaluator.end * (1 - 2.0 ** (1 - _CLOSEST)):
        tail = [
            np.linspace([t[-1, -1], rise[-1, -1]], [min(evaluator.end, SQUARABLE), rise[-1, -1]], NODES).T
        ]
    t, rise = (
        np.vstack([*(h[k] for h in head), nodes, *(e[k] for e in tail)]) for k, nodes in enumerate((t, rise))
    )
    return t, rise


def _edges(evaluator: Evaluator, low: int, high: int, joints: Array) -> Array:
    """Return octaves, closing in on both ends of the domain, as far as the slope is a moderate float."""
    start, end, closer = evaluator.start, evaluator.end, 2.0 ** -np.arange(1, _CLOSEST + 1)
    octaves = 2.0 ** np.arange(max(low, -1000), min(high, math.log2(SQUARABLE) - 1) + 1)
    edges = np.unique(np.r_[octaves, joints, start, end, start * (1 + closer), end * (1 - closer)])
    edges = edges[(edges >= (start or octaves[0])) & (edges <= min(end, octaves[-1]))]

    def moderate(t: Array) -> Any:
        return np.abs(evaluator.at("rise", t)) * np.maximum(t, 1) < HUGE_FACTOR

    kept = edges[moderate(edges)]
    if kept[-1] < edges[-1] * (1 - closer[-2]):  # an exponential overflows within the next octave
        kept = np.union1d(kept, last_where(moderate, kept[-1:], 2 * kept[-1:]))
    return kept


def _interpolates(t: Array, z: Array, tolerance: float, doubt: Array) -> Any:
    """Tell whether the arcs through the even nodes meet the odd ones, in t or within `doubt` in z."""
    rows = fitted(t[:, ::2].copy(), z[:, ::2].copy())
    u = (z[:, 1::2] - rows[:, LEFT, None]) * rows[:, INVERSE_WIDTH, None]
    found = np.polynomial.polynomial.polyval(
        u, (rows[:, POLYNOMIAL:] * np.arange(1, NODES + 1)).T[:, :, None], tensor=False
    )
    allowed = tolerance * t[:, 0] + np.ptp(t, axis=1) * ((doubt + TINY) / np.ptp(z, axis=1))
    return np.abs(found - t[:, 1::2]).max(axis=1) <= allowed
