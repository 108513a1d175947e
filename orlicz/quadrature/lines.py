"""Adaptive integration along many lines at once, with jumps, kinks and singular points."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from orlicz.numerics.arrays import Array, Indices, Mask, blocks
from orlicz.numerics.floats import EPS, TINY, TINY_FACTOR
from orlicz.numerics.gauss import probed_rule
from orlicz.quadrature.segments import Segments, close_in
from orlicz.quadrature.shell_series import sum_series

_BLOCK = 2048  # segments whose nodes stay in the cache
_LEAST_SHELLS, _MOST_SHELLS = 6, 330  # fewer cannot be extrapolated; the last lies at 1e-100
_GRADING = 0.5 ** np.arange(1, 8)  # the cuts towards a steep end
_STEEP = 12  # an end whose misfit exceeds the other's this often holds the trouble
_UNSEEN = 100  # what cannot be seen is allowed this multiple of what can
_RISING = 1.05  # over a factor 16 in distance, which is the growth of r^(-0.02)
_NARROWEST = 1e-200  # a width whose products with weights and tolerances do not underflow


class _Estimate(NamedTuple):
    """For each segment and component. `misfit` and `spike` have an axis for the two ends in between."""

    value: Array
    magnitude: Array  # the integral of |f|
    misfit: Array
    inherited: Array  # from the errors of the values
    noise: Array
    spike: Mask


@dataclass
class Budget:
    """The evaluations of the integrand that are left. Once they are spent, results stand as they are."""

    left: float


@dataclass
class LineIntegrator:
    """Integrates ``f(lines (S,), t (S, Q)) -> (values (S, Q, m), their errors or None)`` over segments.

    With `outer`, each value is itself an integral. Those are too dear for a search, so trouble inside
    a segment is left to the caller, who can make the patch smaller. The lines on which it gives up are
    added to `unfinished`, and the rough points that it meets to `found`.
    """

    f: Callable[[Indices, Array], tuple[Array, Array | None]]
    rtol: float
    budget: Budget
    order: int
    most_segments: int = 400
    outer: bool = False
    extrapolate: bool = True
    found: list[tuple[Indices, Array]] = field(default_factory=list)
    unfinished: list[Indices] = field(default_factory=list)

    def integrate(self, segments: Segments, atol: Array) -> tuple[Array, Array]:
        """Return each line's integral and error, shaped like `atol`.

        In each round a segment is accepted, or divided, or has its singular halves summed by shells.
        """
        (total, error, size), spent = np.zeros((3, *atol.shape)), np.zeros(len(atol))
        while len(line := segments.line):
            parts = (self._estimate(segments.take(some)) for some in blocks(len(line), 1, _BLOCK))
            found = _Estimate(*map(np.concatenate, zip(*parts, strict=True)))
            tolerance = np.where(np.isinf(total[line]), np.inf, self._tolerance(line, found, atol, size))
            singular, blurred = self._singular_ends(segments, found, tolerance)
            halved = singular[:, 0] | singular[:, 1]
            again, steep = self._to_divide(segments, found, tolerance, ~(blurred | halved), spent)
            doubt = np.where(blurred[:, None], _UNSEEN * found.magnitude, found.misfit.sum(axis=1))
            done = ~(again | halved)
            for sums, part in (
                (total, found.value),
                (error, doubt + found.inherited),
                (size, found.magnitude),
            ):
                np.add.at(sums, line[done], part[done])
            left = [segments.take(again)]
            if again.any():
                left = [self._divided(left[0], steep[again], tolerance[again])]
            if halved.any():
                left.append(self._add_shells(segments.take(halved), singular[halved], atol, total, error))
                size = np.maximum(size, np.where(np.isfinite(total), np.abs(total), 0))
            segments = Segments(*map(np.concatenate, zip(*left, strict=True)))
        return np.nan_to_num(total, posinf=np.inf, neginf=-np.inf), settled_errors(total, error)

    def _tolerance(self, line: Indices, found: _Estimate, atol: Array, size: Array) -> Array:
        """Allow a segment `rtol` of its own integral, or a sixteenth of what its line is allowed."""
        seen = size.copy()
        np.add.at(seen, line, found.magnitude)
        return np.maximum(self.rtol * found.magnitude, np.maximum(atol, self.rtol * seen)[line] / 16) + TINY

    def _to_divide(
        self, segments: Segments, found: _Estimate, tolerance: Array, regular: Mask, spent: Array
    ) -> tuple[Mask, Mask]:
        """Return the `regular` segments that fail and can be divided, and the steep ends of all."""
        line, fresh = segments.line, spent[segments.line] == 0
        spent += np.bincount(line, minlength=len(spent))
        failing = found.misfit.sum(axis=1) > tolerance + found.noise
        finest = np.maximum((2**14 if self.outer else 64) * segments.blur(segments.b), _NARROWEST)
        wanted = regular & failing.any(axis=1) & (segments.b - segments.a > finest)
        again = wanted & (self.budget.left > 0) & (spent[line] < self.most_segments)
        ends = np.where(failing[:, None], found.misfit / tolerance[:, None], 0).max(axis=2)
        steep = ends > _STEEP * ends[:, ::-1]
        if self.outer:
            # One halving parts two steep ends. More pay only if the function is nearly resolved.
            again &= steep.any(axis=1) | fresh | (ends.sum(axis=1) < 2.0**self.order / 8)
        self.unfinished.append(line[wanted & ~again])
        return again, steep

    def _estimate(self, segments: Segments) -> _Estimate:
        nodes, weights, rows = probed_rule(self.order)
        values, errors = self.f(segments.line, segments.sample_points(nodes))
        width = (segments.b - segments.a)[:, None]
        probes, inner, beside = values[:, [0, -1]], values[:, 1:-1], np.abs(values[:, [1, -2]])
        lost = ~np.isfinite(inner)
        clean = np.where(lost, 0, inner) if lost.any() else inner
        value, magnitude = width * (weights[1:-1] @ clean), width * (weights[1:-1] @ np.abs(clean))
        inherited = np.zeros_like(value) if errors is None else width * (weights[1:-1] @ errors[:, 1:-1])
        misfit = np.abs(probes + rows[:, 1:-1] @ clean)
        blind = ~np.isfinite(probes) | (False if errors is None else np.isinf(errors[:, [0, -1]]))
        misfit = (
            np.where(blind, _UNSEEN * beside + _NARROWEST * np.isinf(probes), misfit) * width[:, None] / 2
        )
        spike = blind | (np.abs(probes) > 2 * np.abs(clean).max(axis=1, keepdims=True))
        blur = segments.largest_blur()[:, None]
        noise = 32 * blur * np.abs(np.diff(clean, axis=1)).sum(axis=1) + 64 * EPS * magnitude + 4 * inherited
        if lost.any():
            # One such node may have hit a singular point. Several show a whole stretch.
            count = lost.sum(axis=1)
            stretch = (count > 1) & (width > 2.0**12 * blur)
            endless = np.where(np.isinf(inner), inner, 0).sum(axis=1)
            value = np.where(stretch, value + endless, value)
            inherited = np.where(stretch & (endless == 0), np.inf, inherited)
            misfit = np.where(count[:, None] > 0, _UNSEEN * magnitude[:, None] + _NARROWEST, misfit)
            misfit, spike = np.where(stretch[:, None], 0, misfit), spike & (count == 0)[:, None]
        return _Estimate(value, magnitude, misfit, inherited, noise, spike)

    def _singular_ends(self, segments: Segments, found: _Estimate, tolerance: Array) -> tuple[Mask, Mask]:
        """Return the ends at which f grows as near as floats get, and the segments too short for shells."""
        # Rounding may seem to excuse a singular end, since it makes the function vary so much.
        suspected = (found.spike & (found.misfit > tolerance[:, None])).any(axis=2) & self.extrapolate
        index, side = np.nonzero(suspected)
        singular = np.zeros_like(suspected)
        if len(index):
            some = segments.take(index)
            low, high = some.margins()
            end, step = np.where(side, some.b, some.a), np.where(side, -high, low)
            values = np.abs(self.f(some.line, end[:, None] + step[:, None] * [1, 16, 256])[0])
            nearest, near, far = np.moveaxis(values, 1, 0)
            # Beside a singular point that lies off the line, f rises too, but ever less.
            growing = (nearest > _RISING * near) & (nearest - near > (near - far) / 2)
            singular[index, side] = (growing | ~np.isfinite(nearest)).any(axis=1)
        deep = self._shell_counts(segments) >= _LEAST_SHELLS
        return singular & deep, np.logical_or(*(singular & ~deep).T)

    def _shell_counts(self, segments: Segments) -> Indices:
        """Return how many shells fit into each half. Inner lines must get deeper than outer ones."""
        blur = np.stack([segments.blur(segments.a), segments.blur(segments.b)], axis=1)
        floor = np.maximum(blur * 2.0 ** (19 if self.outer else 9), TINY_FACTOR)
        room = np.log2((segments.b - segments.a)[:, None] / 2) - np.log2(floor)
        return np.clip(room, 0, _MOST_SHELLS).astype(np.int64)

    def _add_shells(
        self, segments: Segments, singular: Mask, atol: Array, total: Any, error: Any
    ) -> Segments:
        """Add the integrals over the halves with a singular end to the sums, and return the other halves."""
        index, side = np.nonzero(singular)
        some, counts = segments.take(index), self._shell_counts(segments)[index, side]
        end, reach = np.where(side, some.b, some.a), np.where(side, -0.5, 0.5) * (some.b - some.a)
        owner, k = np.nonzero(np.arange(counts.max()) < counts[:, None])
        near, far = end[owner] + reach[owner] * 0.5 ** (k + 1), end[owner] + reach[owner] * 0.5**k
        shells = Segments(np.arange(len(k)), np.minimum(near, far), np.maximum(near, far), some.grain[owner])
        lines = some.line[owner]
        plain = replace(self, f=lambda i, t: self.f(lines[i], t), found=[], unfinished=[])
        plain.most_segments, plain.extrapolate = 60, False
        terms, errors = np.full((2, len(index), atol.shape[1], counts.max()), np.nan)
        terms[owner, :, k], errors[owner, :, k] = plain.integrate(shells, atol[lines] / 16)
        self.unfinished += [lines[shell[k[shell] < 8]] for shell in plain.unfinished]
        sums, doubts = sum_series(terms.reshape(-1, counts.max()), errors.reshape(-1, counts.max()))
        np.add.at(total, some.line, sums.reshape(len(index), -1))
        np.add.at(error, some.line, doubts.reshape(len(index), -1))
        index, side = np.nonzero(~singular)
        rest = segments.take(index)
        middle = rest.a + (rest.b - rest.a) / 2
        return rest._replace(a=np.where(side, middle, rest.a), b=np.where(side, rest.b, middle))

    def _divided(self, segments: Segments, steep: Mask, tolerance: Array) -> Segments:
        """Cut at the rough point if there is one, else geometrically towards a steep end, else in half."""
        a, b, everyone = segments.a, segments.b, np.arange(len(segments.a))
        owners, places = [everyone], [a + (b - a) / 2]
        if not self.outer:
            low, high, sharp = close_in(lambda i, t: self.f(i, t)[0], segments, tolerance)
            steep = ~sharp[:, None] & (np.stack([high - a, b - low], axis=1) < (b - a)[:, None] / 100)
            margin = (b - a) * 1e-12
            middle = np.where(sharp & (low > a + margin) & (high < b - margin), low, places[0])
            owners, places = [everyone, *[everyone[sharp]] * 2], [middle, low[sharp], high[sharp]]
            self.found.append((segments.line[sharp], (low + high)[sharp] / 2))
        index, side = np.nonzero(steep)
        end, reach = np.where(side, b[index], a[index]), np.where(side, -1, 1) * (b - a)[index]
        owners.append(np.repeat(index, len(_GRADING)))
        places.append((end[:, None] + reach[:, None] * _GRADING).ravel())
        return segments.cut(np.concatenate(owners), np.concatenate(places))[0]


def settled_errors(total: Array, error: Array) -> Array:
    """Return the errors of sums: none where a part diverges, and infinite where the sum has no meaning."""
    return np.where(np.isinf(total), 0, np.where(np.isnan(total) | np.isnan(error), np.inf, error))
