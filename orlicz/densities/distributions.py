"""SciPy's distributions as functions on a domain."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from orlicz.arguments import finite_array, one_of
from orlicz.errors import InputError
from orlicz.geometry.domain import Domain
from orlicz.geometry.points import join_coordinates
from orlicz.numerics.arrays import Array
from orlicz.quadrature.features import Features
from orlicz.quadrature.fields import Field
from orlicz.quadrature.singularity_detection import given_features, scanned_features

_MULTIVARIATE = {"multivariate_normal": ("mean", "cov"), "multivariate_t": ("loc", "shape", "df")}


def is_distribution(obj: Any) -> bool:
    """Tell whether `obj` looks like one of SciPy's distributions, without importing SciPy."""
    return hasattr(obj, "pdf") or hasattr(obj, "pmf")


def distribution_field(distribution: Any, domain: Domain, known: Features) -> Field:
    """Return the probability density of `distribution`, restricted to the domain."""
    if hasattr(distribution, "pmf") and not hasattr(distribution, "pdf"):
        raise InputError("density is a discrete distribution. Pass its probabilities to Density.from_array.")
    estimate = type(distribution).__name__ == "gaussian_kde"
    dim = distribution.d if estimate else getattr(distribution, "dim", 1)
    if dim != domain.dim:
        raise InputError(f"density is a distribution in {dim} dimension(s), and the domain has {domain.dim}.")
    function = _Pdf(distribution, estimate)
    try:
        function(*domain.bounds[:, [0, 1, 1]])
    except (TypeError, ValueError) as error:
        raise InputError(
            f"density must be a frozen distribution with single numbers as parameters, such as "
            f"scipy.stats.beta(2, 3). Its pdf failed with: {error}"
        ) from error
    if hasattr(distribution, "support") and np.isnan(distribution.support()).any():
        raise InputError(f"density = {_label(distribution)} has parameters out of range. See SciPy's manual.")
    # A kernel estimate is smooth on the scale of its bandwidth, and too slow to scan.
    if not estimate:
        known = known | _landmarks(distribution, domain) | scanned_features(function, domain)
    return Field(domain, function, known, _label(distribution))


def distribution_recipe(distribution: Any) -> dict[str, Any] | None:
    """Return the name and parameters of a distribution of scipy.stats, or None for any other."""
    from scipy import stats

    name = type(distribution).__name__.removesuffix("_frozen")
    if name in _MULTIVARIATE:
        values = {key: np.asarray(getattr(distribution, key)).tolist() for key in _MULTIVARIATE[name]}
        return {"name": name, "args": [], "keywords": values}
    if not hasattr(distribution, "dist") or not isinstance(distribution.dist, stats.rv_continuous):
        return None
    family: Any = distribution.dist
    if type(vars(stats).get(family.name)) is not type(family):
        return None
    keywords = {key: np.asarray(value).item() for key, value in distribution.kwds.items()}
    arguments = [np.asarray(value).item() for value in distribution.args]
    return {"name": family.name, "args": arguments, "keywords": keywords}


def distribution_from_recipe(name: Any, args: Any, keywords: Any) -> Any:
    """Freeze the continuous distribution `name`. Nothing else in scipy.stats can be reached."""
    from scipy import stats

    families = [key for key, value in vars(stats).items() if isinstance(value, stats.rv_continuous)]
    family = getattr(stats, one_of(name, "distribution", [*families, *_MULTIVARIATE]))
    try:
        values = {key: finite_array(value, key)[()] for key, value in keywords.items()}
        return family(*finite_array(args, "The parameters").tolist(), **values)
    except (TypeError, ValueError, AttributeError, np.linalg.LinAlgError) as error:
        names = _MULTIVARIATE.get(name) or [family.shapes, "optionally loc and scale"]
        wanted = ", ".join(filter(None, names))
        cause = "" if isinstance(error, TypeError) else f" {str(error).rstrip('.')}."
        raise InputError(f"The distribution {name} takes the parameters {wanted}.{cause}") from None


@dataclass(frozen=True, eq=False)
class _Pdf:
    distribution: Any
    by_columns: bool

    def __call__(self, *coordinates: Array) -> Array:
        points = join_coordinates(coordinates)
        flat = points.reshape(-1, len(coordinates))
        given = flat.T if self.by_columns else flat[:, 0] if len(coordinates) == 1 else flat
        with np.errstate(all="ignore"):
            return np.array(self.distribution.pdf(given), dtype=np.float64).reshape(points.shape[:-1])


def _landmarks(distribution: Any, domain: Domain) -> Features:
    """Return the ends of the support, and the middle of a distribution too narrow for a scan to meet."""
    extent = np.ptp(domain.bounds, axis=1).max()
    marks = list(distribution.support()) if hasattr(distribution, "support") else []
    quantile = getattr(distribution, "ppf", getattr(distribution, "icdf", None))
    if quantile is not None and quantile(0.75) - quantile(0.25) < 1e-3 * extent:
        marks.append(quantile(0.5))
    for middle, spread, *_ in _MULTIVARIATE.values():
        matrix = getattr(distribution, spread, None)
        if isinstance(matrix, np.ndarray) and np.linalg.eigvalsh(matrix)[0] < (1e-2 * extent) ** 2:
            marks.append(getattr(distribution, middle))
    points = np.array(marks, dtype=np.float64).reshape(-1, domain.dim)
    inside = np.all((points > domain.bounds[:, 0]) & (points < domain.bounds[:, 1]), axis=1)
    return given_features(points[inside])


def _label(distribution: Any) -> str:
    recipe = distribution_recipe(distribution)
    if recipe is None:
        return type(distribution).__name__
    parameters = [*map(str, recipe["args"]), *(f"{key}={value}" for key, value in recipe["keywords"].items())]
    return f"{recipe['name']}({', '.join(parameters)})"
