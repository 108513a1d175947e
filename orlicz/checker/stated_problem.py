"""The problem of a certificate as formulas, with the integrals of its densities over the cells.

On each cell the formulas are in a local coordinate that runs from −1 to 1, and in constants of the cell.
"""

from bisect import bisect_right
from fractions import Fraction
from itertools import pairwise
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from .arithmetic import Array, Range, around, enclose, joined, total
from .certificate import require
from .conjugates import Phi, TabulatedPhi
from .discs import DILATIONS, Analytic, on_discs, times
from .evaluation import derivative, evaluate, range_of
from .expressions import ONE, ZERO, Expression, number, parse
from .gauss_rule import NODES, WEIGHTS, errors_of, interpolant
from .poles import power_bound
from .primitives import power

WHOLE = Range(-1.0, 1.0)


class Parts(NamedTuple):
    """Parts of `cells`, each within `half` of `middle` in the local coordinate. All are exact floats."""

    cells: Array
    middle: Array
    half: Array


class Measure:
    """A density in the variable `name`, scaled to `mass` unless that is None, and its potential."""

    def __init__(self, density: SimpleNamespace, potential: SimpleNamespace, name: str, mass: Any) -> None:
        pixels, edges = [*map(Fraction, density.edges)], [*map(Fraction, potential.edges)]
        self.name, self.local, self.cells = name, f"{name}_local", np.arange(len(edges) - 1)
        self.kept = np.setdiff1d(self.cells, potential.set_aside)
        self.tolerances, self.length = np.array(potential.tolerances), float(edges[-1] - edges[0])
        self.radii = joined((b - a) / 2 for a, b in pairwise(edges))
        heights = joined(Fraction(density.heights[bisect_right(pixels, edge) - 1]) for edge in edges[:-1])
        centres = joined((a + b) / 2 for a, b in pairwise(edges))
        self._constants = {f"{name}_centre": centres, f"{name}_radius": self.radii, f"{name}_height": heights}
        centre, radius, height, local = (parse(key, key) for key in (*self._constants, self.local))
        self.position = centre + radius * local
        self.density = height * parse("max(f, 0)", f=parse(density.formula, **{name: self.position}))
        self.potential = ZERO
        for k, column in enumerate(np.transpose(potential.coefficients)[::-1]):  # Horner's rule
            self._constants[f"{name}_{k}"] = enclose(column)
            self.potential = self.potential * local + parse(f"{name}_{k}", f"{name}_{k}")

        means = self.expanded(self.density)[0].meet(self.range_on_cells(self.density))
        self.masses = means.meet(self.mean_powers(Fraction(1))) * self.radii * 2
        self.mass, place = total(self.masses), float(edges[self.masses.hi.argmax()])
        require(self.mass.hi < np.inf, f"A density cannot be shown to be integrable near {name} = {place:g}")
        require(self.mass.lo > 0, f"The density in {name} cannot be shown to have any mass")
        if mass is not None:
            self._constants[f"{name}_height"] = heights * (mass / self.mass)
            self.masses, self.mass = self.masses * (mass / self.mass), mass
        by_rule = self.expanded(self.potential * self.density)[0] * self.radii * 2
        self.potential_integral = total(by_rule.meet(self.range_on_cells(self.potential) * self.masses))

    def at(self, cells: Array, local: Range) -> dict[str, Range]:
        """Return the formulas' variables at these local coordinates. The last axis is that of `cells`."""
        return {key: values[cells] for key, values in self._constants.items()} | {self.local: local}

    def on(self, parts: Parts) -> dict[str, Range]:
        """Return the variables on parts of cells."""
        return self.at(parts.cells, Range(parts.middle - parts.half, parts.middle + parts.half))

    def on_discs(self, parts: Parts) -> dict[str, Analytic]:
        """Return the variables on the discs round them."""
        variables = {key: Analytic(values) for key, values in self.on(parts).items()}
        return variables | {self.local: Analytic(variables[self.local].values, times(DILATIONS, parts.half))}

    def lengths(self, parts: Parts) -> Range:
        """Return their lengths."""
        return self.radii[parts.cells] * (2 * parts.half)

    def range_on_cells(self, formula: Expression) -> Range:
        """Enclose a formula on each cell, directly and by the mean value theorem."""
        slope = range_of(derivative(formula, self.local), **self.at(self.cells, WHOLE))
        by_slope = around(range_of(formula, **self.at(self.cells, enclose(0))), slope.size)
        return range_of(formula, **self.at(self.cells, WHOLE)).meet(by_slope)

    def expanded(self, formula: Expression) -> tuple[Range, Range]:
        """Return a formula's mean on each cell, and columns of coefficients of polynomials that hold it."""
        values = range_of(formula, **self.at(self.cells, NODES[:, None]))
        (f,) = evaluate([formula], self.on_discs(Parts(self.cells, 0.0, np.ones(len(self.cells)))), on_discs)
        mean_error, interpolation_error = errors_of(f)
        return around(WEIGHTS @ values, mean_error), interpolant(values, interpolation_error)

    def mean_powers(self, k: Fraction) -> Range:
        """Enclose the mean of the density's k-th power on each cell, also beside a pole."""
        largest = self.range_on_cells(self.density).hi
        means = np.array(power(enclose(largest), k).hi)
        for cell in np.flatnonzero(largest == np.inf):
            means[cell] = power_bound(self.density, self.local, **self.at(cell, WHOLE)).mean(k)
        return Range(np.zeros(len(means)), means)


class StatedProblem:
    """Both `sides`, Φ, the cost, and s = (α + β − c)/γ in the local coordinates.

    λ has the density `reference`. Its two factors give the cells their `volumes`.
    """

    def __init__(self, certificate: SimpleNamespace) -> None:
        given, self.cost = certificate.problem, parse(certificate.problem.cost, "x", "y")
        self.tolerance, self.most_boxes = certificate.tolerance, certificate.most_boxes
        mu = Measure(given.mu, certificate.alpha, "x", enclose(1) if given.normalize else None)
        nu = Measure(given.nu, certificate.beta, "y", mu.mass)
        self.sides, self.mass, self.gamma = (mu, nu), mu.mass, enclose(Fraction(given.gamma))
        self.phi = (TabulatedPhi if given.phi.kind == "formula" else Phi)(given.phi)
        local_cost = parse(given.cost, x=mu.position, y=nu.position)
        self.s = (mu.potential + nu.potential + -local_cost) * number(1 / Fraction(given.gamma))
        self.is_product = given.reference == "product"
        self.reference = mu.density * nu.density if self.is_product else ONE
        self.volumes = [side.masses if self.is_product else side.radii * 2 for side in self.sides]
