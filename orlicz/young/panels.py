"""A piecewise polynomial that follows a callable to its noise level, with breaks at its kinks."""

import numpy as np
from numpy.polynomial import chebyshev as series

from orlicz.arguments import Array
from orlicz.young.survey import DEGREE, ROUNDING, Fits, Function, Survey, fit
from orlicz.young.validation import Defect

_MOST_BREAKS = 4000


class Panels:
    """Polynomials for Φ, φ and φ′ on adjoining intervals.

    They are fitted to `f`, which is Φ if `order` is 0 and φ if it is 1. In that case Φ starts from 0 at
    the first edge.
    """

    def __init__(self, f: Function, survey: Survey, order: int) -> None:
        fits, tolerance = _resolved(f, survey)
        self.left, self.right = fits.left, fits.right
        self._half = (fits.right - fits.left) / 2
        # Terms below the noise are dropped, so that what is affine has no curvature at all.
        audible = np.abs(fits.series) > (tolerance * fits.sensitivity / 4)[:, None]
        audible[:, : 2 - order] = True
        degrees = DEGREE - audible[:, ::-1].argmax(axis=1)
        fitted = np.where(np.arange(DEGREE + 1) <= degrees[:, None], fits.series, 0).T
        self.affine = degrees + order <= 1
        self._size, self._order = fits.size, order
        self._offset = np.zeros_like(fits.size)
        integral = series.chebint(fitted, order, lbnd=-1)
        self._series = [integral, *(series.chebder(fitted, k - order) for k in (1, 2))]
        if order:
            self._offset[1:] = np.cumsum(integral.sum(axis=0) * self._half * self._size)[:-1]

    def __call__(self, derivative: int, t: Array) -> Array:
        """Evaluate Φ or one of its first two derivatives."""
        k = np.minimum(np.searchsorted(self.right, t), self.right.size - 1)
        half = self._half[k]
        values = series.chebval((t - self.left[k]) / half - 1, self._series[derivative][:, k], tensor=False)
        # In this order, so that nothing overflows before the result does.
        unit = self._size[k] * half if derivative < self._order else self._size[k]
        values = values * unit if derivative <= self._order else values * (unit / half)
        if derivative - self._order == 2:
            values /= half
        return values + self._offset[k] if derivative == 0 else values


def _resolved(f: Function, survey: Survey) -> tuple[Fits, Array]:
    """Return fits that meet their tolerances, and these."""
    fits, done = survey.cells, []
    noise = survey.noise(fits.right)
    for halvings in range(3):
        if halvings:
            middle = fits.left + (fits.right - fits.left) / 2
            fits = fit(f, np.append(fits.left, middle), np.append(middle, fits.right))
            noise = np.tile(noise, 2)
        tolerance = _tolerance(fits, noise)
        good = fits.error <= tolerance
        done.append((fits.where(good), tolerance[good]))
        fits, noise = fits.where(~good), noise[~good]
        if not noise.size:
            break
    for left, right, level in zip(fits.left, fits.right, noise, strict=True):
        while right - left > 1e-13 * right:
            if len(done) > _MOST_BREAKS:
                raise Defect(f"it is too rough to differentiate near t = {left:g}", "Give it as a formula")
            longest = _longest(f, left, right, level)
            left = longest.right[0]
            if left - longest.left[0] > 1e-13 * left:
                done.append((longest, _tolerance(longest, level)))
    joined = Fits(*(np.concatenate(column) for column in zip(*(part for part, _ in done), strict=True)))
    order = np.argsort(joined.left)
    return joined.where(order), np.concatenate([allowed for _, allowed in done])[order]


def _tolerance(fits: Fits, noise: Array | float) -> Array:
    return np.maximum(ROUNDING, noise / fits.size / fits.sensitivity)


def _longest(f: Function, left: float, right: float, noise: float) -> Fits:
    """Return the longest good fit that starts at `left`. A kink in its way is where it ends."""
    stops = np.append(left + np.geomspace(2e-14 * left, right - left, 24)[:-1], right)
    best = None
    while True:
        fits = fit(f, np.full(stops.size, left), stops)
        good = np.flatnonzero(fits.error <= 2 * _tolerance(fits, noise))
        if not good.size:
            return fits.where([0]) if best is None else best
        k = good[-1]
        best = fits.where([k])
        if k == stops.size - 1 or stops[k + 1] - stops[k] < 1e-15 * right:
            return best
        stops = np.linspace(stops[k], stops[k + 1], 17)
