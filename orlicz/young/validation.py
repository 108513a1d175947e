"""The checks of Definitions 2.1 and 2.2, each naming a point where it fails."""

import math

import numpy as np

from orlicz.arguments import Array
from orlicz.young.shape import EPSILON, LARGEST, Shape, sample_points


class Defect(Exception):
    """Why a function is not admissible, and what to do. The caller adds the function's name."""

    def __init__(self, cause: str, remedy: str) -> None:
        super().__init__(f"{cause}. {remedy}.")

    @classmethod
    def undefined(cls, t: float) -> "Defect":
        """Complain of a value that is not a real number or +∞."""
        return cls(
            f"it has no real value at t = {t:g}",
            "Define it for all t ≥ 0. It may be infinite beyond a point, as in 't^2 if t <= 1 else oo'",
        )

    @classmethod
    def infinite(cls) -> "Defect":
        """Complain of a function that is ∞ right from 0."""
        return cls("it is infinite for small t > 0, at t = 1e-30 for example", "It must be finite near 0")

    @classmethod
    def finite_again(cls, t: float) -> "Defect":
        """Complain of finite values after infinite ones."""
        return cls(
            f"it is finite at t = {t:g} and infinite before", "It must be finite on an interval from 0"
        )

    @classmethod
    def concave(cls, t: float) -> "Defect":
        """Complain of a derivative that decreases."""
        return cls(
            f"it is not convex at t = {t:g}, where its derivative decreases", "Choose a convex function"
        )


def check_convex(shape: Shape) -> None:
    """Check a shape with exact derivatives, at moderate scales first."""
    points = sample_points(0, min(shape.end * (1 - 1e-12), LARGEST))
    kinks = np.array(shape.kinks())
    points = np.unique(np.concatenate([points, kinks, kinks * (1 + 1e-13)]))
    for t in (points[(points > 1e-3) & (points < 1e3)], points):
        value, slope = shape.at("value", t), shape.at("slope", t)
        check_increasing(t, slope, 1e-11 * np.abs(slope))
        if (bad := np.isnan(value) | (value == -math.inf)).any():
            raise Defect.undefined(_plainest(t[bad]))
        # A pole between two samples leaves the slopes in order, but not the values.
        with np.errstate(all="ignore"):
            check_chords(t, value, 1e-12 * (np.abs(value) + t * np.abs(slope)))


def check_increasing(t: Array, slope: Array, noise: Array) -> None:
    """Check that samples of φ increase, up to their `noise`."""
    with np.errstate(all="ignore"):
        highest_so_far = np.fmax.accumulate(slope - noise)
        falls = highest_so_far[:-1] > (slope + noise + 1e-300)[1:]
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
            allowed = noise[left] + noise[middle] + weight * noise[right] + 8 * EPSILON * np.abs(chord)
            above = (value[middle] - chord > allowed + 1e-290) & (weight > 1e-290)
        if above.any():
            raise Defect.concave(_plainest(t[middle][above]))


def check_quasi_young(shape: Shape) -> None:
    """Check what Definition 2.2 asks of a convex function."""
    if math.isnan(shape.origin):
        raise Defect.undefined(0)
    if shape.origin > 0 or shape.origin == -math.inf:
        remedy = f"Subtract {shape.origin:g}" if math.isfinite(shape.origin) else "It must be finite there"
        raise Defect(f"its value at t = 0 is {shape.origin:g}, not 0", remedy)
    if shape.max_slope <= 0:
        value = float(shape.at("value", 1.0))
        if value == 0:
            raise Defect("it is identically 0, at t = 1 for example", "Choose a function that grows")
        raise Defect(
            f"it never becomes positive: its value at t = 1 is {value:g}", "Choose a function that grows"
        )


def check_young(shape: Shape) -> None:
    """Check what Definition 2.1 asks of a quasi-Young function."""
    remedy = "It is a quasi-Young function: use orlicz.QuasiYoungFunction"
    if shape.origin < 0:
        raise Defect(f"its value at t = 0 is {shape.origin:g}, not 0", remedy)
    if shape.threshold < 0:
        t = sample_points(0, min(shape.end, LARGEST))
        values = shape.at("value", t)
        raise Defect(
            f"it is negative: its value at t = {t[values.argmin()]:.3g} is {values.min():.3g}", remedy
        )


def is_young(shape: Shape) -> bool:
    """Tell whether a quasi-Young function is a Young function."""
    return shape.origin == 0 and shape.threshold >= 0


def _plainest(t: Array) -> float:
    """Pick the point nearest to 1, which reads best."""
    return float(t[np.abs(np.log(np.maximum(t, 1e-320))).argmin()])
