"""Putting potentials and tolerances together to a certificate."""

from typing import Any

import numpy as np

from orlicz.checker.arithmetic import Range
from orlicz.checker.certificate import FORMAT, FORMAT_VERSION
from orlicz.checker.evaluation import range_of
from orlicz.checker.expressions import parse
from orlicz.galerkin.polynomials import in_powers
from orlicz.numerics.arrays import Array
from orlicz.numerics.floats import SQUARABLE
from orlicz.proofs.density_cells import DensityCells
from orlicz.proofs.kept_potentials import DEGREE, KeptPotentials
from orlicz.proofs.kept_problem import KeptProblem
from orlicz.young.convex import ConvexFunction

_FAINTEST = 1e-30  # of the mean density: the plan that the potentials give where there is no mass
_HEADROOM = 100  # the table of Φ goes so far beyond the plan, since ranges overstate it
BEFORE_END = 0.998  # of the end of Φ's domain; nearer to it, the table's points are too far apart
_TABLE = 1e-9  # of the largest density, where the table starts; below it the conjugate is known only roughly
_ROUGHEST = 0.05  # relative error of a cell's marginal from one box; a few add up, and must stay below 1


def certificate_of(statement: dict[str, Any], entries: list, tolerance: float, boxes: int) -> dict[str, Any]:
    """Return the certificate with these `entries` for α and β."""
    head = {"format": FORMAT, "format_version": FORMAT_VERSION, "problem": statement}
    return head | {"tolerance": tolerance, "most_boxes": boxes, "alpha": entries[0], "beta": entries[1]}


def potential_entry(cells: DensityCells, coefficients: Array, tolerances: Array) -> dict[str, Any]:
    """Return the entry "alpha" or "beta", from the coefficients of the powers of the local coordinate."""
    return {
        "edges": cells.edge_texts(),
        "coefficients": np.nan_to_num(coefficients).clip(-SQUARABLE, SQUARABLE).tolist(),
        "set_aside": np.flatnonzero(~cells.kept).tolist(),
        "tolerances": [
            float(f"{entry:.2g}") for entry in np.where(cells.kept, tolerances, 0).clip(0, SQUARABLE)
        ],
    }


def potential_entries(cost: str, potentials: KeptPotentials, aim: float) -> list[dict[str, Any]]:
    """Return both entries, with tolerances on the marginals that should add about `aim` to the gap."""
    setting, cells = potentials.setting, potentials.setting.cells
    powers = [terms @ in_powers(DEGREE) for terms in potentials.coefficients]

    # α ⊕ β does not change if a constant passes from one to the other, but its rounding errors do.
    means = [np.average(powers[k][own.kept, 0], weights=own.masses[own.kept]) for k, own in enumerate(cells)]
    for side in (0, 1):
        powers[side][:, 0] += (means[1 - side] - means[side]) / 2
    for side, own in enumerate(cells):
        powers[side][~own.kept] = 0
        powers[side][~own.kept, 0] = _low_enough(cost, setting, side, powers[1 - side])

    # Each kept cell may add an equal share of the gap.
    share = aim / np.count_nonzero(potentials.stiffness)
    residuals = np.split(np.fmin(np.sqrt(share / potentials.stiffness), _ROUGHEST), [len(cells[0].kept)])
    tolerances = [residuals[side] * own.bounds.lo * setting.scales[side] for side, own in enumerate(cells)]
    return list(map(potential_entry, cells, powers, tolerances))


def _low_enough(cost: str, setting: KeptProblem, side: int, other_powers: Array) -> Array:
    """Return constant potentials for the cells that are set aside, at which these send at most their mass.

    Those of α heed only the kept cells of β, and those of β all cells of α.
    """
    problem, own, other = setting.problem, setting.cells[side], setting.cells[1 - side]
    aside, partners = np.flatnonzero(~own.kept), np.flatnonzero(other.kept | bool(side))
    boxes = {
        own.name: Range(own.edges[aside, None], own.edges[aside + 1, None]),
        other.name: Range(other.edges[partners], other.edges[partners + 1]),
    }
    lowest_cost = range_of(parse(cost, "x", "y"), **boxes).lo
    highest_potential = other_powers[partners, 0] + np.abs(other_powers[partners, 1:]).sum(axis=1)

    # The density of a plan that spreads a cell's mass evenly over the other side.
    mean = setting.mass / setting.total_volume(0) / setting.total_volume(1)
    density = np.full(len(aside), mean)
    if not setting.product:
        density = (own.masses / own.widths)[aside] * setting.scales[side] / setting.total_volume(1 - side)
    level = problem.phi.derivative(np.clip(density, _FAINTEST * mean, problem.phi.domain_end / 2))
    return (lowest_cost - highest_potential).min(axis=1) + problem.gamma * level


def with_table(statement: dict[str, Any], phi: ConvexFunction, largest: float) -> dict[str, Any]:
    """Return the statement with the range of a general Φ's table, for densities up to `largest`."""
    if statement["phi"]["kind"] != "formula":
        return statement
    last = min(_HEADROOM * largest, BEFORE_END * phi.domain_end)
    while not abs(phi(last)) < SQUARABLE:
        last /= 2
    table = {"convex_from": float(f"{_TABLE * min(last, largest):.1g}"), "convex_to": float(f"{last:.4g}")}
    return statement | {"phi": statement["phi"] | table}
