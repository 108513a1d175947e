"""The constant that conditions (2.1) and (2.2) give for the norm of a product f⊗g."""

import math
from collections.abc import Sequence

import numpy as np

from orlicz.errors import InputError
from orlicz.spaces.magnitudes import Magnitude
from orlicz.young.functions import QuasiYoungFunction


def product_factor(
    sizes: Sequence[Magnitude], norms: Sequence[float], phi: QuasiYoungFunction
) -> tuple[float, str]:
    """Return M with ‖f⊗g‖ ≤ M·‖f‖·‖g‖, and the condition that gives it.

    The condition bounds the modular of u⊗v, where u and v are f and g scaled to norm 1. By convexity a
    modular of at most M ≥ 1 means a norm of at most M. Where the condition starts only at t0, u and v
    are first raised to at least t0.
    """
    for where in ("globally", "infinity"):
        verdicts = {"(2.1)": phi.condition_2_1(where), "(2.2)": phi.condition_2_2(where)}
        for condition, verdict in verdicts.items():
            if not verdict.holds:
                continue
            if not all(0 < norm < math.inf for norm in norms):
                return 1.0, condition
            constants = verdict.constants
            floor = max(constants.get("t0", 1.0), 1.0, phi.t0) if where == "infinity" else 0.0
            (u, phi_u), (v, phi_v) = (_moments(*pair, phi, floor) for pair in zip(sizes, norms, strict=True))
            if condition == "(2.1)":
                return max(1.0, constants["C"] * phi_u * phi_v), condition
            return max(1.0, constants["C1"] * u * phi_v + constants["C2"] * phi_u * v), condition
    reasons = " ".join(f"{condition}: {verdict.reason}" for condition, verdict in verdicts.items())
    raise InputError(
        f"phi = {phi.label} is not known to satisfy (2.1) or (2.2), so Proposition 2.7 gives no bound. "
        f"{reasons} Use luxemburg_norm on a Box for the norm of a product itself."
    )


def _moments(size: Magnitude, norm: float, phi: QuasiYoungFunction, floor: float) -> tuple[float, float]:
    """Return the integrals of u and of Φ(u), for u = max(|f| / norm, floor)."""
    with np.errstate(all="ignore"):
        sums, _ = size.integrate(lambda t: np.stack([u := np.maximum(t / norm, floor), phi(u)], axis=1))
    return float(sums[0]), float(sums[1])
