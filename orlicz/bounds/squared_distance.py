"""What both bounds need of the squared distance, in closed form from the moments of the marginals."""

import numpy as np
from scipy import sparse

from orlicz.bounds.marginal import Bound, Marginal
from orlicz.bounds.subcells import Subcells, hats
from orlicz.numerics.arrays import Array, Indices, lattice
from orlicz.numerics.floats import EPS


def squared_interpolation_error(side: Marginal, other: Subcells) -> tuple[float, float]:
    """Return the integral over μ of the greatest error in x of the squared distance, and its error.

    With z = x - anchor, the overshoot is Σ λₖ zₖ² - z² - 2 (Σ λₖ zₖ - z)·(y - anchor). The last term vanishes
    unless the cells are curved.
    """
    subcells, (masses, mass_errors), (moments, moment_errors) = side.subcells, side.hats, side.moments
    z = subcells.points[subcells.corners] - side.anchors[:, None]
    squares = (z * z).sum(axis=2)
    overshoot = (masses * squares).sum() - moments[:, -1].sum()
    error = (mass_errors * squares).sum() + moment_errors[:, -1].sum()
    if subcells.fine.edges is None:
        middle = (other.points.min(axis=0) + other.points.max(axis=0)) / 2
        lever, radius = middle - side.anchors, np.linalg.norm(other.points - middle, axis=1).max()
        drift = np.einsum("pk,pkd->pd", masses, z) - moments[:, :-1]
        drift_error = np.einsum("pk,pkd->pd", mass_errors, z) + moment_errors[:, :-1]
        # An arc is furthest from its chord in the middle.
        probes = lattice(3, subcells.fine.dim) / 2
        gaps = [w @ z + side.anchors - subcells.at(t) for t, w in zip(probes, hats(probes), strict=True)]
        furthest = np.linalg.norm(gaps, axis=2).max(axis=0)
        overshoot += 2 * radius * furthest @ masses.sum(axis=1) - 2 * (drift * lever).sum()
        error += 2 * (drift_error * np.abs(lever)).sum()
    return float(overshoot), float(error)


class SquaredCost:
    """The mean of k times the squared distance, from the cells' centres of mass and variances."""

    def __init__(self, factor: float, sides: tuple[Marginal, Marginal]) -> None:
        self.factor = factor
        bounds = np.hstack([side.density.domain.bounds for side in sides])
        # Coordinates from the middle of the domains lose no digits, however far these lie from the origin.
        origin, reach = bounds.mean(axis=1), float(np.linalg.norm(np.ptp(bounds, axis=1)))
        self.x, self.y = (self._moments(side, origin, reach) for side in sides)

    @staticmethod
    def _moments(side: Marginal, origin: Array, reach: float) -> Array:
        """Return for each cell a row: 1, the mean of x, the mean of x², and the error that they cause."""
        (moments, errors), masses = side.moments, side.hats[0].sum(axis=1)
        shift, first = side.anchors - origin, moments[:, :-1]
        second = moments[:, -1] + 2 * (shift * first).sum(axis=1) + (shift * shift).sum(axis=1) * masses
        widths = np.ptp(side.subcells.points[side.subcells.corners], axis=1).sum(axis=1)
        drift = errors[:, :-1].sum(axis=1) + 2 * widths * side.hats[1].sum(axis=1)
        error = errors[:, -1] + 2 * reach * drift + 16 * EPS * reach**2 * masses
        columns = np.column_stack([masses, first + shift * masses[:, None], second, error])
        return side.per_mass(side.subcells.to_cells(columns))

    def total(self, rows: Indices, block: sparse.csr_array) -> Bound:
        """Return the cost of some rows of a plan, and its error."""
        x, y = self.x[rows], block @ self.y
        cost = x[:, -2] @ y[:, 0] + y[:, -2].sum() - 2 * (x[:, 1:-2] * y[:, 1:-2]).sum()
        return Bound(self.factor * float(cost), self.factor * float(x[:, -1] @ y[:, 0] + y[:, -1].sum()))
