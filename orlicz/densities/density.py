"""Densities: the marginals of a transport problem."""

import math
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import sympy
from numpy.typing import ArrayLike

from orlicz.arguments import flag, float_array
from orlicz.densities.distributions import distribution_field, distribution_recipe, is_distribution
from orlicz.densities.mass import ACCURACY, checked_density, checked_steps
from orlicz.densities.steps import Steps, array_steps, histogram
from orlicz.display import Displayed, Summary
from orlicz.errors import AccuracyWarning, InputError
from orlicz.formulas.writer import formula_text
from orlicz.geometry.boxes import Box
from orlicz.geometry.domain import Domain, Mesh, require_domain
from orlicz.geometry.points import join_coordinates, point_text
from orlicz.numerics.arrays import Array, Indices, read_only
from orlicz.quadrature.fields import Field, as_field, checked_points
from orlicz.quadrature.fixed_rules import rule_sums, smooth_sums
from orlicz.quadrature.pixels import integrate_cubics
from orlicz.quadrature.singularity_detection import given_features


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Density(Displayed):
    r"""A function :math:`\mu \ge 0` on a domain, with mass :math:`0 < \int_\Omega \mu < \infty`.

    It may have jumps, narrow peaks, empty regions and integrable singularities. They are found once,
    from the structure of a formula or by scanning a callable, and respected on every mesh.

    Parameters
    ----------
    density : formula, number, SymPy expression, callable or SciPy distribution
        A formula is written in x, y, z or x1, x2, .... A callable takes one argument for each coordinate.
        A frozen distribution is cut off at the boundary of the domain.
    domain : Interval, Box, Disc, Polygon or TriangleMesh
        The set Ω.
    normalize : bool, optional
        Whether to scale the mass to 1.
    points : sequence of points, optional
        Peaks or singular points that are too narrow for the scan of a callable to meet.

    Attributes
    ----------
    domain : domain
        The set Ω.
    mass : float
        The integral over Ω.

    Raises
    ------
    InputError
        If the density is negative or undefined somewhere, or its mass is zero or infinite.
    UndecidedError
        If it cannot be decided whether the mass is finite.

    Warns
    -----
    AccuracyWarning
        If the mass is not known to seven digits.

    Examples
    --------
    >>> import orlicz
    >>> mu = orlicz.Density("x^(-1/2)", orlicz.Interval(0, 1))
    >>> round(mu.mass, 12), mu(0.25)
    (2.0, 2.0)
    """

    domain: Domain
    mass: float
    field: Field
    recipe: dict[str, Any] | None
    _files: tuple[str, ...] = ()  # the names of those that it or its domain were read from

    def __init__(self, density: Any, domain: Domain, *, normalize: bool = False, points: Any = None) -> None:
        domain, normalize = require_domain(domain), flag(normalize, "normalize")
        known, source = checked_points(points, domain), None
        if is_distribution(density):
            field = distribution_field(density, domain, given_features(known))
            if (parameters := distribution_recipe(density)) is not None:
                source = {"kind": "distribution", **parameters}
        elif isinstance(density, list | tuple) or np.ndim(density):
            raise InputError(
                "density is an array. Use Density.from_array, or Density.from_samples for points."
            )
        else:
            field = as_field(density, domain, "density", known)
            if field.expr is not None:
                source = {"kind": "formula", "formula": formula_text(field.expr)}
        if source is not None and len(known):
            source["points"] = known.tolist()
        self._adopt(*checked_density(field, normalize), source, normalize)

    @classmethod
    def from_array(
        cls, values: ArrayLike, domain: Domain, *, normalize: bool = False, edges: Any = None
    ) -> Self:
        """Return the piecewise constant density with the given values.

        Parameters
        ----------
        values : array
            Values of the density, not masses. Axis k of the array is coordinate k. On a `TriangleMesh`,
            one value for each triangle.
        domain : Interval, Box or TriangleMesh
            The set that the array covers. Its meshes need not line up with the array.
        normalize : bool, optional
            Whether to scale the mass to 1.
        edges : sequence of arrays, optional
            For each axis, the edges of uneven pixels. The default is the domain's own `edges` where their
            number fits, and equal pixels otherwise.

        Examples
        --------
        >>> import orlicz
        >>> mu = orlicz.Density.from_array([1, 3], orlicz.Interval(0, 1), normalize=True)
        >>> mu.cell_masses(mu.domain.mesh(3)).round(4)
        array([0.1667, 0.3333, 0.5   ])
        """
        return cls._from_steps(array_steps(values, require_domain(domain), edges, "values"), normalize)

    @classmethod
    def from_samples(
        cls,
        samples: ArrayLike,
        domain: Domain,
        *,
        bins: Any = None,
        weights: ArrayLike | None = None,
        normalize: bool = True,
    ) -> Self:
        """Return the histogram of points as a density.

        Parameters
        ----------
        samples : array of shape (K, d), or (K,) on a line
            Points of the domain.
        domain : Interval, Box or TriangleMesh
            The bins of a `TriangleMesh` are its triangles.
        bins : int or sequence, optional
            One number of bins, or for each axis a number or the edges. The default is the domain's own
            `edges`, or a number that grows like ``K**(1/(d + 2))``.
        weights : array of shape (K,), optional
            The mass of each point, by default 1.
        normalize : bool, optional
            Whether to scale the mass to 1, as is the default here.

        Examples
        --------
        >>> import orlicz
        >>> orlicz.Density.from_samples([0.1, 0.2, 0.3, 0.9], orlicz.Interval(0, 1), bins=2)(0.25)
        1.5
        """
        return cls._from_steps(histogram(samples, require_domain(domain), bins, weights), normalize)

    @classmethod
    def _from_steps(cls, steps: Steps, normalize: bool) -> Self:
        density, mesh = cls.__new__(cls), steps.mesh
        source: dict[str, Any] = {
            "kind": "array",
            "values": read_only(steps.values.reshape(mesh.shape or -1)),
        }
        if mesh.edges is not None:
            source["edges"] = list(mesh.edges)
        if steps.unit != 1:
            source["unit"] = steps.unit
        density._adopt(*checked_steps(steps, flag(normalize, "normalize")), source, normalize)
        return density

    def _adopt(self, field: Field, mass: float, source: dict[str, Any] | None, normalize: bool) -> None:
        recipe = source and source | {"domain": field.domain.recipe, "normalize": bool(normalize)}
        label = f"{field.label}, normalized" if normalize else field.label
        vars(self).update(domain=field.domain, mass=mass, field=replace(field, label=label), recipe=recipe)

    def _read_from(self, files: Iterable[str]) -> Self:
        vars(self)["_files"] = tuple(dict.fromkeys(files))
        return self

    @property
    def expr(self) -> sympy.Expr | None:
        """The SymPy expression, with the normalizing factor, or None if there is no formula."""
        return self.field.expr

    @property
    def label(self) -> str:
        """A short description."""
        return self.field.label

    def __call__(self, *coordinates: ArrayLike) -> Any:
        """Return the density at coordinates that broadcast. Outside the domain it is 0."""
        if len(coordinates) != self.domain.dim:
            raise InputError(f"The density takes {self.domain.dim} coordinate(s), one argument for each.")
        points = join_coordinates([float_array(c, "A coordinate") for c in coordinates])
        flat = points.reshape(-1, self.domain.dim)
        inside, values = self.domain.contains(flat), np.where(np.isnan(flat).any(axis=1), np.nan, 0)
        if inside.any():
            values[inside] = self.at(flat[inside])
        return values.reshape(points.shape[:-1]) if points.ndim > 1 else float(values[0])

    def at(self, points: Array) -> Array:
        """Return the density at points ``(..., d)`` of the domain.

        :meta private:
        """
        return self.field.at(points)

    def cell_masses(self, mesh: Mesh, quadrature: Any = None) -> Array:
        r"""Return :math:`\int_{\text{cell}} \mu` for each cell of a mesh of the domain.

        By default the quadrature adapts to the density. `quadrature` fixes a rule instead:
        ``"midpoint"``, a number of Gauss points per axis, or a quadpy scheme.
        """
        self._require_own(mesh)
        if quadrature is not None:
            return _usable(rule_sums(self.field, mesh, quadrature), mesh)
        if isinstance(self.field.function, Steps):
            return self.field.function.cell_integrals(mesh)
        if self.expr is not None and self.expr.is_number:
            return mesh.volumes * (self.mass / self.domain.volume)
        if self.field.features.smooth and (masses := smooth_sums(self.field, mesh, self.mass)) is not None:
            return masses
        sums, errors = self.integrate_cells(mesh, lambda _, values, __: values)
        error = max(errors.sum(), abs(sums.sum() - self.mass)) / self.mass
        if not error <= ACCURACY:
            place = point_text(mesh.centers[errors.argmax()])
            message = f"The cell masses of {self.label} may be off by {error:.1g} of the mass, near {place}."
            warnings.warn(message, AccuracyWarning, stacklevel=2)
        return np.maximum(sums[:, 0], 0)

    def integrate_cells(
        self,
        mesh: Mesh,
        integrand: Callable[[Array, Array, Indices], Array],
        rtol: float = 1e-10,
        cubic: bool = False,
    ) -> tuple[Array, Array]:
        """Return the Lebesgue integrals of ``integrand(points, density values, cells)``, and their errors.

        An integrand is `cubic` if it is a polynomial of at most that degree in each coordinate, given the
        rest.

        :meta private:
        """
        self._require_own(mesh)
        if cubic and mesh.dim > 1 and mesh.edges and isinstance(steps := self.field.function, Steps):
            pixels = steps.values.reshape(steps.mesh.shape or ())
            return integrate_cubics(
                pixels, steps.mesh.edges or (), mesh.edges, lambda x, v, k: integrand(x, v / steps.unit, k)
            )
        return self.field.integrate_cells(mesh, integrand, rtol)

    def _require_own(self, mesh: Any) -> None:
        if not isinstance(mesh, Mesh):
            raise InputError(f"mesh must come from domain.mesh(n), not be of type {type(mesh).__name__}.")
        boxes = isinstance(mesh.domain, Box) and isinstance(self.domain, Box)
        if not (
            mesh.domain == self.domain or (boxes and np.array_equal(mesh.domain.bounds, self.domain.bounds))
        ):
            raise InputError(f"mesh tiles {mesh.domain.label}, but the density lives on {self.domain.label}.")

    def _summary(self) -> Summary:
        return Summary(
            f"Density {self.label}",
            [
                ("domain", self.domain.label),
                ("mass", self.mass),
                *(("read from", name) for name in self._files),
            ],
        )


def _usable(masses: Array, mesh: Mesh) -> Array:
    bad = ~((masses >= 0) & (masses < math.inf))
    if bad.any():
        place = point_text(mesh.centers[bad.argmax()])
        raise InputError(
            f"quadrature gives the cell at {place} the mass {masses[bad][0]:g}. "
            "It has a negative weight, or a node on a singularity. Choose another rule, or leave it out."
        )
    return masses
