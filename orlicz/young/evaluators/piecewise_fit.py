"""A piecewise polynomial that follows a callable to its noise level, with breaks at its kinks."""

from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from orlicz.numerics.arrays import Array
from orlicz.numerics.chebyshev import PiecewisePolynomial, adaptive_fit, left_to_right
from orlicz.young.evaluators.noise import DEGREE, ROUNDING, Fits, Function, NoiseEstimate, fit
from orlicz.young.evaluators.validation import Defect

_HALVINGS = 2  # a cell that fails after these holds a kink, which a search locates faster than halving
_MOST_BREAKS = 4000  # at a few milliseconds each; a function with more is noise or a staircase
_SLIVER = 1e-13  # relative width of an interval with too few floats for a fit


class PiecewiseFit:
    """Polynomials for Φ, φ and φ′ on adjoining intervals.

    They are fitted to `f`, which is Φ if `order` is 0 and φ if it is 1. In that case Φ starts from 0 at
    the first edge.
    """

    def __init__(self, f: Function, estimate: NoiseEstimate, order: int) -> None:
        self.left, self.right, size, series, floor = _resolved(f, estimate)
        # Terms below the noise are dropped, so that what is affine has no curvature at all.
        audible = np.abs(series) > floor[:, None] / 4
        audible[:, : 2 - order] = True
        degrees = DEGREE - audible[:, ::-1].argmax(axis=1)
        series = np.where(np.arange(DEGREE + 1) <= degrees[:, None], series, 0)[:, None]
        self.affine, self._size, self._order = degrees + order <= 1, size, order
        integral = chebyshev.chebint(series, order, lbnd=-1, axis=2)
        derivatives: list[Any] = [integral, *(chebyshev.chebder(series, k - order, axis=2) for k in (1, 2))]
        self._polynomials = [PiecewisePolynomial.of(self.left, self.right, each) for each in derivatives]
        self._offset = np.zeros_like(size)
        if order:
            self._offset[1:] = np.cumsum(integral.sum(axis=(1, 2)) * (self.right - self.left) / 2 * size)[:-1]

    def __call__(self, derivative: int, t: Array) -> Array:
        """Evaluate Φ or one of its first two derivatives."""
        (values,), _, half = self._polynomials[derivative](t)
        k = np.searchsorted(self.right[:-1], t)
        # In this order, so that nothing overflows before the result does.
        unit = self._size[k] * half if derivative < self._order else self._size[k]
        values = values * unit if derivative <= self._order else values * (unit / half)
        if derivative - self._order == 2:
            values /= half
        return values + self._offset[k] if derivative == 0 else values


def _resolved(f: Function, estimate: NoiseEstimate) -> list[Array]:
    """Return the ends, sizes, series and noise levels of fits that are as good as the noise allows."""

    def judged(left: Array, right: Array) -> tuple[Any, ...]:
        fits = estimate.cells if left is estimate.cells.left else fit(f, left, right)
        tolerance = _tolerance(fits, estimate.at(right))
        return fits.error <= tolerance, fits.size, fits.series, tolerance * fits.sensitivity

    cells = estimate.cells
    lefts, rights, good, *found = adaptive_fit(judged, *cells[:2], 2, lambda depth, *_: depth == _HALVINGS)
    done = [[column[good] for column in (lefts, rights, *found)]]
    for left, right, noise in zip(lefts[~good], rights[~good], estimate.at(rights[~good]), strict=True):
        while right - left > _SLIVER * right:
            if len(done) > _MOST_BREAKS:
                raise Defect(f"it is too rough to differentiate near t = {left:g}", "Give it as a formula")
            longest = _longest(f, left, right, noise)
            left = longest.right[0]
            if left - longest.left[0] > _SLIVER * left:
                done.append([*longest[:4], _tolerance(longest, noise) * longest.sensitivity])
    return left_to_right(done)


def _tolerance(fits: Fits, noise: Array | float) -> Array:
    return np.maximum(ROUNDING, noise / fits.size / fits.sensitivity)


def _longest(f: Function, left: float, right: float, noise: float) -> Fits:
    """Return the longest good fit that starts at `left`. A kink in its way is where it ends."""
    stops = np.append(left + np.geomspace(_SLIVER / 5 * left, right - left, 24)[:-1], right)
    best = None
    while True:
        fits = fit(f, np.full(stops.size, left), stops)
        good = np.flatnonzero(fits.error <= 2 * _tolerance(fits, noise))
        if not good.size:
            return fits.where([0]) if best is None else best
        k = good[-1]
        best = fits.where([k])
        if k == stops.size - 1 or stops[k + 1] - stops[k] < ROUNDING * right:
            return best
        stops = np.linspace(stops[k], stops[k + 1], 17)
