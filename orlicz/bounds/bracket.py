"""The result of `certify`."""

import math
from dataclasses import dataclass

from orlicz.display import Displayed, Summary, outward, supported_digits
from orlicz.transport.costs import Cost

PROVED = "proof"  # the basis of a bracket that the checker has proved
ESTIMATED = "The bounds rest on estimated quadrature."  # said with every other


@dataclass(frozen=True, repr=False)
class Bounds(Displayed):
    """A bracket around the value of the continuous problem. ``value in bounds`` tests a number against it.

    Attributes
    ----------
    lower, upper : float
        The ends, already widened by the quadrature error. An end that could not be established is infinite.
    quadrature_error : float
        By how much the two ends together were widened for inexact integrals and rounding.
    reason : str
        Why an end is infinite or weaker than usual. Empty otherwise.
    basis : str
        What is known of the cost between the cells' centres: ``"closed form"`` for the squared distance,
        ``"enclosures"`` for another formula, and ``"samples"`` for a callable, in which a narrow feature can
        void the bracket. Empty for a result that was saved without it. All these brackets rest on estimated
        quadrature. That of `prove` does not, and has the basis ``"proof"``.
    """

    lower: float
    upper: float
    quadrature_error: float
    reason: str = ""
    basis: str = ""

    @property
    def gap(self) -> float:
        """The width of the bracket, ``upper - lower``."""
        return self.upper - self.lower if math.isfinite(self.lower) else math.inf

    def __contains__(self, value: float) -> bool:
        return bool(self.lower <= value <= self.upper)

    def meet(self, other: "Bounds") -> "Bounds":
        """Return the part that two brackets of one value share, or no bounds if there is none.

        :meta private:
        """
        lower, upper = max(self.lower, other.lower), min(self.upper, other.upper)
        if why := crossing(lower, upper):
            return no_bounds(why, self.basis)
        better = min(self, other, key=lambda bounds: (bounds.gap, bounds.upper, -bounds.lower))
        reason = "" if better.gap == math.inf > upper - lower else better.reason
        return Bounds(lower, upper, min(better.quadrature_error, upper - lower), reason, better.basis)

    def _summary(self) -> Summary:
        digits = max(supported_digits(self.lower, self.upper) + 2, 10)
        facts = [
            ("lower", outward("lower", self.lower, digits)),
            ("upper", outward("upper", self.upper, digits)),
            ("gap", f"{self.gap:.3g}"),
            ("quadrature error", f"{self.quadrature_error:.2g}"),
            ("cost known by", self.basis or None),
        ]
        notes = [self.reason] if self.reason else []
        if self.basis == PROVED:
            return Summary("Proved bounds on the continuous value", facts[:3], notes=notes)
        return Summary("Bounds on the continuous value", facts, notes=[*notes, ESTIMATED])


def no_bounds(why: str, basis: str) -> Bounds:
    """Return the bracket that has neither end."""
    return Bounds(-math.inf, math.inf, math.inf, f"No bounds: {why}.", basis)


def crossing(lower: float, upper: float) -> str | None:
    """Say why two ends make no bracket, or return None if they do."""
    if lower > upper:
        return f"{lower:.15g} from below exceeds {upper:.15g}, so an integral is wrong"
    return None


def basis_of(cost: Cost) -> str:
    """Return the `basis` of bounds for this cost."""
    return "samples" if cost.formula is None else "enclosures" if cost.factor(2) is None else "closed form"
