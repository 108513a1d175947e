"""A function of a random variable with one of SciPy's laws.

A continuous law is cut into a core and tails, and x = b ± s(1/u − 1) takes each tail to 0 < u ≤ 1, where the
rules for singularities apply. A discrete law is summed outward from its median, in blocks that double.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import sympy

from orlicz.arguments import finite_array
from orlicz.errors import InputError, UndecidedError
from orlicz.formulas.callables import VectorizedCallable
from orlicz.formulas.reader import as_expression, exact
from orlicz.formulas.vectorized import vectorize
from orlicz.formulas.vocabulary import substituted
from orlicz.geometry.boxes import Interval
from orlicz.numerics.arrays import Array
from orlicz.numerics.floats import FEW_EPS
from orlicz.quadrature.features import Features
from orlicz.quadrature.fields import Field, as_field
from orlicz.quadrature.shell_series import sum_series
from orlicz.quadrature.singularity_detection import given_features
from orlicz.spaces.finite_sums import Samples, plain_modular
from orlicz.spaces.on_domain import OnDomain, weighted
from orlicz.spaces.reach import Approach, Reach, outruns, sampled_reach, shortest
from orlicz.young.conditions.exponents import exponent
from orlicz.young.functions import QuasiYoungFunction

_LANDMARKS = np.array([1e-12, 1e-8, 1e-4, 0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99])  # quantiles that cut the core
_TAIL_CUTS = np.geomspace(0.25, 0.25**19, 19)  # of u, so that no hump far out goes unseen
_DEEPEST = 230  # of log(1/u)
_BLOCKS = 20  # of atoms on each side, the last with half a million
_POWER_LIKE = 2.0**-100  # the fall across the last block, of a tail that is extrapolated and not cut off
_FAR_OUT = np.array([1e10, 1e20, 1e30])  # times the extent of the core
_SAME_POWER = 0.02  # relative change of a tail's exponent between these points
_SUMMED = 0.99  # of the probability, which the blocks must hold for the rest to be extrapolated
_UNDERFLOW, _LAST = 700, 0.8  # the last depth −log(probability) that floats hold, and a stretch before it
_LOST = 100  # times the integrand there, which covers any tail that has begun to fall
_SETTLED = 1e-9  # relative growth over the last eighth of a tail, below which a function is bounded there


@dataclass(frozen=True, eq=False)
class UnderLaw:
    """The absolute value of a function on the `parts` of a law, with the `tails` along which it may grow."""

    parts: Sequence["OnDomain | _Atoms"]
    tails: Sequence[Approach]
    heavy: bool  # whether a tail falls like a power
    mass_error: float = 0.0  # of SciPy's own values, as their sum shows it
    volume = 1.0

    @cached_property
    def mean(self) -> float:
        """The expectation."""
        with np.errstate(all="ignore"):
            return float(self.integrate(lambda t: t)[0][0])

    @cached_property
    def supremum(self) -> float:
        """The essential supremum."""
        far = [np.fmax.accumulate(tail.sizes) for tail in self.tails]
        if any(not sizes[-1] <= sizes[-len(sizes) // 8] * (1 + _SETTLED) < math.inf for sizes in far):
            return math.inf
        return max([*(part.supremum for part in self.parts), *(float(sizes[-1]) for sizes in far)])

    def integrate(self, g: Callable[[Array], Array]) -> tuple[Array, Array]:
        """Return the expectations of the columns of ``g(values)``, and their errors."""
        sums, errors = np.sum([part.integrate(g) for part in self.parts], axis=0)
        for depths, sizes in self.tails:
            # Beyond this stretch the law underflows, so its share of the integral stands for what is lost.
            end = min(depths[depths < math.inf].max(initial=0), _UNDERFLOW)
            cut_off = end == _UNDERFLOW or np.isposinf(depths).any()
            if cut_off and not self.heavy and (last := (depths > _LAST * end) & (depths <= end)).any():
                errors = errors + _LOST * np.fmax.reduce(
                    np.abs(g(sizes[last]).T) * np.exp(-depths[last]), axis=-1
                )
        return sums, np.where(sums == math.inf, 0, errors + self.mass_error * np.abs(sums))

    def modular(self, phi: QuasiYoungFunction, k: float) -> Array:
        """Return the expectation of Φ(k|f|), its error, and that of its absolute value."""
        return plain_modular(self.integrate, phi, k)

    def reach(self, phi: QuasiYoungFunction) -> Reach:
        """Return the scalings at which the modular is finite."""
        core, growth = self.parts[0].reach(phi), exponent(phi._definition.evaluator, "infinity")
        if (self.heavy and self.mean == math.inf) or (phi.domain_end < math.inf == self.supremum):
            return Reach(0, 0)
        if phi.domain_end < math.inf or not core.limit:
            return core
        far = shortest(sampled_reach(tail, phi) for tail in self.tails)
        if not growth.upper < math.inf:
            return shortest([far, core])
        if any(outruns(tail, growth.lower) for tail in self.tails):
            return Reach(0, 0)
        # On a lighter tail quadrature would take an overflow, or a hump beyond its shells, for divergence.
        return Reach(all_or_nothing=core.all_or_nothing or (self.heavy and far.limit < math.inf))


@dataclass(frozen=True, eq=False)
class _Atoms(Samples):
    """Atoms in their order from the median. If `endless`, the sums over their blocks are extrapolated."""

    endless: bool

    def integrate(self, g: Callable[[Array], Array]) -> tuple[Array, Array]:
        if not self.endless:
            return super().integrate(g)
        terms = np.atleast_2d(self.weights * g(self.values).T)
        blocks = np.add.reduceat(terms, 2 ** np.arange(_BLOCKS) - 1, axis=1)
        return sum_series(blocks, FEW_EPS * np.abs(blocks))


@np.errstate(all="ignore")
def under_law(f: Any, law: Any, name: str, points: Any = None) -> "UnderLaw | Samples":
    """Return |f(X)| for a formula or callable f, and the frozen distribution in the argument `name`."""
    try:
        quantile = law.ppf if hasattr(law, "ppf") else law.icdf
        (low, high), median = map(float, law.support()), float(quantile(0.5))
    except (AttributeError, TypeError, ValueError):
        raise InputError(
            f"{name} must be a frozen distribution of one variable with single numbers as parameters, such "
            "as scipy.stats.gamma(2). For several variables, make a Density of it on a domain."
        ) from None
    if math.isnan(median):
        raise InputError(f"{name} has parameters out of range. See SciPy's manual.")
    f = f if callable(f) and not isinstance(f, sympy.Basic) else as_expression(f, ["x"], "f")
    family = getattr(law, "dist", law)
    if any("discrete" in kind.__name__.lower() for kind in type(family).__mro__):
        if points is not None:
            raise InputError("points goes with a continuous measure. Leave it out.")
        return _discrete(f, law, (low, high), median)
    return _continuous(f, law, (low, high), quantile(_LANDMARKS), points)


def _continuous(f: Any, law: Any, support: tuple[float, float], marks: Array, points: Any) -> UnderLaw:
    given = finite_array([] if points is None else points, "points").ravel()
    spread = marks[-1] - marks[3]
    ends = [
        end if math.isfinite(end) else float(pick(np.r_[mark, given] + way * spread / 8))
        for end, mark, pick, way in zip(
            support, (marks[3], marks[-1]), (np.min, np.max), (-1, 1), strict=True
        )
    ]
    core, unit = Interval(*ends), Interval(0, 1)
    inner = marks[(marks > ends[0]) & (marks < ends[1])]
    weight = Field(core, law.pdf, given_features(inner[:, None]), "measure")
    own = as_field(f, core, "f", points)
    falls = np.diff(law.logpdf(np.outer([-1, 1], _FAR_OUT) * max(spread, *np.abs(marks))))
    heavy = (np.abs(falls[:, 1] / falls[:, 0] - 1) < _SAME_POWER).tolist()
    parts, tails = [weighted(own, weight, 1.0)], []
    for end, edge, step, power_like in zip(support, ends, (-spread, spread), heavy, strict=True):
        if math.isfinite(end):
            continue
        place = partial(_on_tail, edge, step)
        if isinstance(f, sympy.Basic):
            x = sympy.Symbol("x", real=True)
            field = as_field(substituted(f, {x: _on_tail(exact(edge), exact(step), x)}), unit, "f")
            field = replace(field, label=own.label)
        else:
            field = as_field(partial(lambda place, u: own.function(place(u)), place), unit, "f")
        field = replace(field, features=field.features | given_features(_TAIL_CUTS[:, None]))
        density = Field(unit, partial(_tail_density, law, edge, step, power_like), Features(), "measure")
        parts.append(OnDomain(field, "f", density, 1.0))
        tails.append(parts[-1].approach(np.zeros(1), np.ones(1), _DEEPEST))
    return _checked(UnderLaw(parts, tails, any(heavy)))


def _checked(found: UnderLaw) -> UnderLaw:
    (mass,), _ = found.integrate(np.ones_like)
    return replace(found, mass_error=abs(mass - 1) if math.isfinite(mass) else math.inf)


def _on_tail(edge: Any, step: Any, u: Any) -> Any:
    return edge + step * (1 / u - 1)


def _tail_density(law: Any, edge: float, step: float, power_like: bool, u: Array) -> Array:
    logarithm = law.logpdf(_on_tail(edge, step, u))
    # A power does not end where it underflows. The shells stop at NaN, and are extrapolated from there.
    logarithm = np.where(power_like & (logarithm < -_UNDERFLOW), np.nan, logarithm)
    return np.asarray(np.exp(logarithm + np.log(abs(step)) - 2 * np.log(u)))


def _discrete(f: Any, law: Any, support: tuple[float, float], median: float) -> "UnderLaw | Samples":
    function = vectorize(f, ["x"]) if isinstance(f, sympy.Basic) else VectorizedCallable(f, "f")

    def sizes(x: Any) -> Array:
        if np.isnan(values := np.abs(function(x))).any():
            raise InputError(
                f"f is undefined or not real at x = {x[np.isnan(values)][0]:g}, where the law has mass."
            )
        return values

    family = getattr(law, "dist", law)
    if hasattr(family, "xk"):
        return Samples(
            sizes((family.xk + support[0] - family.xk.min())[family.pk > 0]), family.pk[family.pk > 0]
        )
    parts, tails = [], []
    for end, start, way in zip(support, (median - 1, median), (-1, 1), strict=True):
        count = int(min(way * (end - start) + 1, 2**_BLOCKS - 1))
        # Most laws underflow long before the last block.
        x = start + way * np.arange(
            next((n for n in 4 ** np.arange(4, 10) if n < count and not law.pmf(start + way * n)), count)
        )
        masses = law.pmf(x)
        endless = len(x) == 2**_BLOCKS - 1 and masses[-1] > _POWER_LIKE * masses[len(x) // 2]
        x, masses = (x, masses) if endless else (x[masses > 0], masses[masses > 0])
        parts.append(_Atoms(sizes(x), masses, bool(endless)))
        if math.isinf(end) and len(x) > 1:
            far = x[-1] + way * np.geomspace(1, 1e30, len(x) // 4 + 8)
            tails.append(
                Approach(
                    np.r_[-np.log(masses * (1 + np.arange(len(x)))), far * 0 + np.inf],
                    np.r_[parts[-1].values, np.abs(function(far))],
                )
            )
    if sum(part.volume for part in parts) < _SUMMED:
        raise UndecidedError(
            "The law is spread over too many atoms to be summed. Approximate it by a continuous one."
        )
    return _checked(UnderLaw(parts, tails, any(part.endless for part in parts)))
