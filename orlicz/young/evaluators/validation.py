"""The checks of Definitions 2.1 and 2.2, each naming a point where it fails."""

import math

import numpy as np

from orlicz.formulas.writer import formula_text
from orlicz.numerics.arrays import Array
from orlicz.numerics.floats import EPS, LARGEST, LEAST_POSITIVE, TINY, TINY_FACTOR
from orlicz.young.evaluators.evaluator import Evaluator, sample_points

_NOISE = 1e-12  # relative error of Φ from a formula; φ is allowed ten times as much


class Defect(Exception):
    """Why a function is not admissible, and what to do. The caller adds the function's name."""

    def __init__(self, cause: str, remedy: str, local: bool = False) -> None:
        """A defect is `local` if the function may well be admissible for large t."""
        super().__init__(f"{cause}. {remedy}.")
        self.cause, self.remedy, self.local = cause, remedy, local

    @classmethod
    def undefined(cls, t: float) -> "Defect":
        """Complain of a value that is not a real number or +∞."""
        return cls(
            f"it has no real value at t = {t:g}",
            "Define it for all t ≥ 0. It may be infinite beyond a point, as in 't^2 if t <= 1 else oo'",
            local=True,
        )

    @classmethod
    def infinite(cls) -> "Defect":
        """Complain of a function that is ∞ right from 0."""
        return cls("it is infinite for small t > 0, at t = 1e-30 for example", "It must be finite near 0")

    @classmethod
    def finite_again(cls, t: float) -> "Defect":
        """Complain of finite values after infinite ones."""
        return cls(f"it is finite at t = {t:g} and infinite before", "It must be finite on an interval")

    @classmethod
    def concave(cls, t: float) -> "Defect":
        """Complain of a derivative that decreases."""
        return cls(
            f"it is not convex at t = {t:g}, where its derivative decreases",
            "Choose a convex function",
            local=True,
        )


def check_convex(evaluator: Evaluator) -> None:
    """Check an evaluator with exact derivatives, at moderate scales first."""
    points = sample_points(0, min(evaluator.end * (1 - 1e-12), LARGEST))
    kinks = np.array(evaluator.kinks())
    points = np.unique(np.concatenate([points, kinks, kinks * (1 + 1e-13)]))
    for t in (points[(points > 1e-3) & (points < 1e3)], points):
        value, slope = evaluator.at("value", t), evaluator.at("slope", t)
        check_increasing(t, slope, 10 * _NOISE * np.abs(slope))
        if (bad := np.isnan(value) | (value == -math.inf)).any():
            raise Defect.undefined(_plainest(t[bad]))
        # A pole between two samples leaves the slopes in order, but not the values.
        with np.errstate(all="ignore"):
            check_chords(t, value, _NOISE * (np.abs(value) + t * np.abs(slope)))


def check_increasing(t: Array, slope: Array, noise: Array) -> None:
    """Check that samples of φ increase, up to their `noise`."""
    with np.errstate(all="ignore"):
        highest_so_far = np.fmax.accumulate(slope - noise)
        falls = highest_so_far[:-1] > (slope + noise + TINY)[1:]
        falls &= slope[1:] < slope[:-1]
    if falls.any():
        raise Defect.concave(_plainest(t[:-1][falls]))


def check_chords(t: Array, value: Array, noise: Array) -> None:
    """Check that samples of Φ lie below their chords, up to their `noise`."""
    for step in (1, 16, 256):
        left, middle, right = slice(None, -2 * step), slice(step, -step), slice(2 * step, None)
        with np.errstate(all="ignore"):
            weight = (t[middle] - t[left]) / (t[right] - t[left])
            chord = (1 - weight) * value[left] + weight * value[right]
            allowed = noise[left] + noise[middle] + weight * noise[right] + 8 * EPS * np.abs(chord)
            above = (value[middle] - chord > allowed + TINY_FACTOR) & (weight > TINY_FACTOR)
        if above.any():
            raise Defect.concave(_plainest(t[middle][above]))


def check_proper(evaluator: Evaluator) -> None:
    """Check that a convex function is a number or +∞ at 0."""
    if not evaluator.origin > -math.inf:
        raise Defect.undefined(0)


def check_quasi_young(evaluator: Evaluator) -> None:
    """Check what Definition 2.2 asks of a convex function."""
    if math.isnan(evaluator.origin):
        raise Defect.undefined(0)
    if evaluator.start:
        raise Defect.infinite()
    if evaluator.origin > 0 or evaluator.origin == -math.inf:
        cause, exact = f"its value at t = 0 is {evaluator.origin:g}, not 0", evaluator.exact_origin
        if not math.isfinite(evaluator.origin):
            raise Defect(cause, "It must be finite there", local=True)
        amount = formula_text(exact) if exact is not None else repr(evaluator.origin).removesuffix(".0")
        raise Defect(cause, f"Subtract {f'({amount})' if ' ' in amount else amount}")
    if evaluator.max_slope <= 0:
        value = float(evaluator.at("value", 1.0))
        if value == 0:
            raise Defect("it is identically 0, at t = 1 for example", "Choose a function that grows")
        raise Defect(
            f"it never becomes positive: its value at t = 1 is {value:g}", "Choose a function that grows"
        )


def check_young(evaluator: Evaluator) -> None:
    """Check what Definition 2.1 asks of a quasi-Young function."""
    remedy = "It is a quasi-Young function: use orlicz.QuasiYoungFunction"
    if evaluator.origin < 0:
        raise Defect(f"its value at t = 0 is {evaluator.origin:g}, not 0", remedy)
    if evaluator.threshold < 0:
        t = sample_points(0, min(evaluator.end, LARGEST))
        values = evaluator.at("value", t)
        raise Defect(
            f"it is negative: its value at t = {t[values.argmin()]:.3g} is {values.min():.3g}", remedy
        )


def is_young(evaluator: Evaluator) -> bool:
    """Tell whether a quasi-Young function is a Young function."""
    return evaluator.origin == 0 and evaluator.threshold >= 0


def last_zero(evaluator: Evaluator) -> float:
    """Return the last point at which a quasi-Young function is not positive."""
    return evaluator.zero_until if is_young(evaluator) else float(evaluator.level(np.zeros(())))


def _plainest(t: Array) -> float:
    """Pick the point nearest to 1, which reads best."""
    return float(t[np.abs(np.log(np.maximum(t, LEAST_POSITIVE))).argmin()])
