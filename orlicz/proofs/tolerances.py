"""The tolerances of a stage, which govern the three parts of the gap that the checker reports."""

import math
from dataclasses import dataclass

import numpy as np

from orlicz.checker.theorem import ProvedBracket
from orlicz.numerics.floats import TINY

# The shares of the gap that the three parts may have. The first is the dearest to lower.
_QUADRATURE, _REARRANGEMENT, _SET_ASIDE = 0.4, 0.25, 0.1
_BOXES, _CELLS = 1000, 100  # about so many of each add up their errors at first
_LARGEST_STEP = 1e-4  # the factor by which a part is asked to fall at most, since its trend may change
# To divide the quadrature's error by r, that of a box is divided by r to a power: 4/3 along the edge of the
# support, 3/2 along a kink of the cost, and 2 along a jump. A clear fall between two stages shows which.
_USUAL_POWER, _POWERS, _CLEAR_FALL = 1.4, (1.0, 2.0), 10
_FINEST_POTENTIALS = 0.02  # of the gap; the checker seldom overstates their error more than tenfold
_IF_INFINITE = 0.01  # the factor for a part that is infinite, which says nothing of how far off it is


@dataclass(frozen=True)
class Tolerances:
    """Errors in units of the value, and as `before`, the first of them and the bracket of the stage before.

    They are those of a `box`, of the bounds on the `residuals`, of the `potentials`, and of a `cell`.
    """

    box: float
    residuals: float
    potentials: float
    cell: float
    before: tuple[float, ProvedBracket] | None = None

    @classmethod
    def guessed(cls, gap: float) -> "Tolerances":
        """Return tolerances that should about give this gap."""
        return cls(gap / _BOXES, _REARRANGEMENT * gap / 2, _REARRANGEMENT * gap / 2, gap / _CELLS)

    def tightened(self, gap: float, last: ProvedBracket) -> "Tolerances":
        """Return the tolerances for this gap, given that the present ones led to the `last` bracket."""

        def factor(share: float, part: float) -> float:
            wanted = share * gap / (part + TINY) if part < math.inf else _IF_INFINITE
            return float(np.clip(wanted, _LARGEST_STEP, 1))

        for_boxes = factor(_QUADRATURE, last.quadrature)
        for_residuals = factor(_REARRANGEMENT, last.rearrangement)
        power, guess, finest = _USUAL_POWER, self.guessed(gap), _FINEST_POTENTIALS * gap
        if self.before is not None:
            box, bracket = self.before
            if 0 < last.quadrature < bracket.quadrature / _CLEAR_FALL < math.inf:
                measured = math.log(box / self.box) / math.log(bracket.quadrature / last.quadrature)
                power = float(np.clip(measured, *_POWERS))
            # If the second part has hardly fallen, it is due to the potentials or to constant plans on boxes.
            if bracket.rearrangement / 2 < last.rearrangement < math.inf:
                for_boxes, finest = min(for_boxes, for_residuals), 0.0
        return Tolerances(
            min(guess.box, self.box * for_boxes**power),
            min(guess.residuals, self.residuals * for_residuals),
            min(guess.potentials, self.potentials, max(self.potentials * for_residuals, finest)),
            min(guess.cell, self.cell * factor(_SET_ASIDE, last.set_aside)),
            (self.box, last),
        )
