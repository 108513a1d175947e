"""Segments of many lines at once: cutting them, and finding where a function on them is rough."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from orlicz.numerics.arrays import Array, Indices, Mask
from orlicz.numerics.floats import EPS, HUGE

_SMOOTH = 1.6  # a second difference that falls within this factor of shrink² belongs to a smooth function
_NEGLIGIBLE = 0.05  # share of the tolerance that a rough point may leave unresolved


class Segments(NamedTuple):
    """Intervals [a, b], each on a numbered line whose points are blurred by rounding of size `grain`."""

    line: Indices
    a: Array
    b: Array
    grain: Array

    def take(self, which: Indices | Mask | slice) -> "Segments":
        """Return some of the segments."""
        return Segments(self.line[which], self.a[which], self.b[which], self.grain[which])

    def blur(self, t: Array) -> Array:
        """Return the rounding at one point of each segment."""
        return np.maximum(self.grain, EPS * np.abs(t))

    def largest_blur(self) -> Array:
        """Return the rounding at the end of each segment that is farther from 0."""
        return self.blur(np.maximum(np.abs(self.a), np.abs(self.b)))

    def margins(self) -> tuple[Array, Array]:
        """Return how far from each end a point must be to count as inside."""
        width = self.b - self.a
        # At 0, floats allow a look far enough in to show even a faint singularity.
        low, high = (
            np.clip(8 * self.blur(t), width * np.where(t == 0, 2.0**-300, 2.0**-50), width / 512)
            for t in (self.a, self.b)
        )
        return low, high

    def sample_points(self, nodes: Array) -> Array:
        """Carry `nodes` from [0, 1] to each segment, with the first and the last moved just inside."""
        t = self.a[:, None] + (self.b - self.a)[:, None] * nodes
        low, high = self.margins()
        t[:, 0], t[:, -1] = self.a + low, self.b - high
        return t

    def cut(self, owner: Indices, at: Array) -> tuple["Segments", Indices]:
        """Cut segment ``owner[i]`` at ``at[i]``, leaving no slivers. Return the pieces and their parents."""
        owners = self.take(owner)
        slack = 4 * owners.blur(at)
        inside = (at > owners.a + slack) & (at < owners.b - slack)
        parent, a = np.r_[np.arange(len(self.a)), owner[inside]], np.r_[self.a, at[inside]]
        slack = np.r_[np.zeros(len(self.a)), slack[inside]]
        order = np.lexsort((a, parent))
        parent, a = parent[order], a[order]
        distinct = np.diff(a, prepend=-np.inf) > slack[order]
        distinct |= np.diff(parent, prepend=-1) > 0
        parent, a = parent[distinct], a[distinct]
        b = np.where(np.diff(parent, append=-1) == 0, np.roll(a, -1), self.b[parent])
        return Segments(self.line[parent], a, b, self.grain[parent]), parent


def close_in(
    f: Callable[[Indices, Array], Array], segments: Segments, tolerance: Array
) -> tuple[Array, Array, Mask]:
    """Bracket the roughest point of each segment by following the largest second difference.

    Return the brackets, and whether each holds a jump, kink or spike and has become too narrow to matter.
    """
    low, high = segments.sample_points(np.array([0.0, 1.0])).T
    start, stop = low.copy(), high.copy()
    finest = np.maximum(segments.blur(np.maximum(np.abs(low), np.abs(high))), EPS * (high - low))
    sharp, previous = np.zeros(len(low), dtype=bool), np.zeros(len(low))
    # With few segments, steps cost more than points do.
    active, shrink = np.arange(len(low)), 4 if len(low) > 200 else 16
    nodes = np.linspace(0, 1, 2 * shrink + 1)
    for step in range(1, 31):
        t = low[active, None] + (high - low)[active, None] * nodes
        t[:, -1] = high[active]
        values = np.fmax(np.fmin(f(segments.line[active], t), HUGE), -HUGE)
        bends = np.abs(values[:, 2:] + values[:, :-2] - 2 * values[:, 1:-1])
        bends = (bends / tolerance[active, None]).max(axis=2)
        rows, k = np.arange(len(active)), bends.argmax(axis=1)
        bend, spacing = bends[rows, k], (high - low)[active] / (2 * shrink)
        low[active], high[active] = t[rows, k], t[rows, k + 2]
        # From step to step a second difference stays at a jump, and falls by shrink² where f is smooth.
        change = bend / previous[active]
        at_end = (low[active] == start[active]) | (high[active] == stop[active])
        smooth = (change < _SMOOTH / shrink**2) | (
            at_end & (shrink**step >= 256) & (np.abs(change - 1) > 0.1)
        )
        exact = spacing <= finest[active] / 4
        sharp[active] = exact | (~smooth & (bend * spacing < _NEGLIGIBLE))
        low[active[exact]] = high[active[exact]] = t[rows, k + 1][exact]
        previous[active] = bend
        active = active[~(smooth | sharp[active])]
        if not len(active):
            break
    return low, high, sharp
