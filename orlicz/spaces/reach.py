"""Up to which scaling k the integral of Φ(k|f|) is finite, by samples on the way to a singularity.

Quadrature cannot tell, since the integrand may take off only beyond the range of floats. Let the measure
within some distance of the singularity be e^(−L). Then the integral is finite if kf stays below Φ⁻¹(e^L), so
the critical k is the limit of the ratio of the increments of Φ⁻¹(e^L) and f.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from orlicz.numerics.arrays import Array
from orlicz.young.functions import QuasiYoungFunction

_DEEPEST = 650  # of L, for e^L to fit a float with room to spare
_SHARES = np.array([0.45, 0.6, 0.78, 1])  # of the greatest L, at which the ratio is formed
# Logarithmic slopes of the ratio against L: noise, and too steep for a correction if steady, or in any case.
_FLAT, _CLEAR, _STEEP = 3e-3, 0.15, 1.0
_FADING = 0.9  # a slope that falls to this share from one step to the next; 1/L gives 0.77
BEYOND = 1.05  # fitted exponents are good to a few per cent, and 1 is critical
_LEVEL = 0.98  # a rate that keeps this share from one step to the next is not on its way down
_STILL_TO_COME = 3  # times a fading slope; 1/L has one such slope to come, and 1/√L two


class Reach(NamedTuple):
    """The modular of kf is finite for k < `safe`, infinite for k > `limit`, and undecided in between."""

    safe: float = math.inf
    limit: float = math.inf
    closed: bool = True  # whether it may be finite at the limit itself
    all_or_nothing: bool = False  # with Δ₂, quadrature at any one k tells whether it is finite after all


class Approach(NamedTuple):
    """The sizes of a function on the way to a singularity, and the depths L at which they are met."""

    depths: Array
    sizes: Array


def shortest(reaches: Iterable[Reach]) -> Reach:
    """Return the reach of a function with several singularities."""
    found = [Reach(), *reaches]
    return min(found, key=lambda reach: reach[1:3])._replace(safe=min(reach.safe for reach in found))


@np.errstate(all="ignore")
def sampled_reach(approach: Approach, phi: QuasiYoungFunction) -> Reach:
    """Extrapolate the ratio, with a margin that leaves a borderline case undecided."""
    if (found := _deepest(approach)) is None:
        return Reach()
    depths, sizes = found
    if sizes[-1] == math.inf:
        return Reach(0)
    if not np.diff(sizes).min() > 0:
        # It has stopped growing, unless its last step was the first.
        return Reach() if not sizes[-1] > sizes[-2] * (1 + _FLAT) else Reach(0)
    ratios = np.diff(phi.inverse(np.exp(depths))) / np.diff(sizes)
    (early, late), ratio = (
        np.diff(np.log(ratios)) / np.diff(np.log(depths[1:] + depths[:-1])),
        float(ratios[-1]),
    )
    steady = abs(late) > max(_FADING * abs(early), _FLAT)
    if late > _CLEAR or late < -(_CLEAR if steady else _STEEP):
        return Reach() if late > 0 else Reach(0, 0)
    if steady:
        return Reach(ratio) if late > 0 else Reach(0, ratio)
    margin = math.exp(_STILL_TO_COME * abs(late) + _FLAT)
    return Reach(ratio / margin, ratio * margin) if margin < math.inf else Reach(0)


@np.errstate(all="ignore")
def outruns(approach: Approach, power: float) -> bool:
    """Tell whether this power of the function grows steadily faster than the measure falls."""
    finite = np.isfinite(approach.sizes)
    if (found := _deepest(Approach(approach.depths[finite], approach.sizes[finite]))) is None:
        return False
    *_, early, late = power * np.diff(np.log(found.sizes)) / np.diff(found.depths)
    return bool(max(BEYOND, _LEVEL * early) < late < math.inf)


def _deepest(approach: Approach) -> Approach | None:
    """Return the largest sizes so far at four of the greatest depths, if it has any depth."""
    usable = (approach.depths < _DEEPEST) & ~np.isnan(approach.sizes)
    depths, sizes = (np.maximum.accumulate(values[usable]) for values in approach)
    if not len(depths) or not depths[-1] > 0:
        return None
    chosen = np.searchsorted(depths, depths[-1] * _SHARES)
    return Approach(depths[chosen], sizes[chosen])
