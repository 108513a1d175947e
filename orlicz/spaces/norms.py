"""The modular and the two norms of an Orlicz space."""

from typing import Any

from orlicz.geometry.domain import Domain
from orlicz.spaces.magnitudes import as_magnitude
from orlicz.spaces.scalings import amemiya_of, luxemburg_of, modular_of
from orlicz.young.regularizers import as_function


def luxemburg_norm(
    f: Any,
    phi: Any,
    domain: Domain | None = None,
    *,
    weights: Any = None,
    points: Any = None,
    measure: Any = None,
) -> float:
    r"""Return the Luxemburg norm of Definition 2.4.

    .. math:: \|f\|_\Phi = \inf\Big\{\lambda > 0 : \int_\Omega \Phi\Big(\frac{|f|}{\lambda}\Big) \le 1\Big\}

    For a quasi-Young function the same formula is used, although the triangle inequality can then fail.

    Parameters
    ----------
    f : formula, number, SymPy expression, callable, Density, array or SciPy distribution
        A function is written as for `Density`, but may change sign. An array holds samples, or with a
        `domain` the values of a piecewise constant function as in `Density.from_array`. A distribution
        stands for a random variable, whose norm has an expectation in place of the integral.
    phi : function object, formula or callable
        A Young or quasi-Young function.
    domain : domain, optional
        The set Ω. A `Density` brings its own.
    weights : array or float, optional
        The measure of each sample, by default 1.
    points : sequence of points, optional
        Peaks or singular points that are too narrow for the scan of a callable to meet.
    measure : Density or SciPy distribution, optional
        What to integrate against, in place of Lebesgue measure. It brings its own domain.

    Returns
    -------
    float
        The norm, to a relative error of 1e-9. It is ``inf`` if f is not in the space.

    Raises
    ------
    UndecidedError
        If neither a value nor divergence can be established.

    Warns
    -----
    AccuracyWarning
        If the error may be larger than 1e-9.

    Examples
    --------
    >>> import orlicz
    >>> omega = orlicz.Interval(0, 1)
    >>> round(orlicz.luxemburg_norm("log(x)", orlicz.exponential(), omega), 9)
    2.0
    >>> orlicz.luxemburg_norm("x^(-1/2)", orlicz.power(2), omega)
    inf
    >>> round(orlicz.luxemburg_norm([3, 4], "t^2"), 9)
    5.0
    >>> from scipy import stats
    >>> round(orlicz.luxemburg_norm(stats.norm(), orlicz.exp_square()) ** 2, 8)
    2.66666667
    """
    return luxemburg_of(as_magnitude(f, domain, weights, points=points, measure=measure), as_function(phi))


def orlicz_norm(
    f: Any,
    phi: Any,
    domain: Domain | None = None,
    *,
    weights: Any = None,
    points: Any = None,
    measure: Any = None,
) -> float:
    r"""Return the Orlicz norm, computed by Amemiya's formula.

    .. math:: \|f\|^\circ_\Phi = \sup\Big\{\int_\Omega |fg| : \int_\Omega \Psi(|g|) \le 1\Big\}
        = \inf_{k > 0} \frac{1}{k}\Big(1 + \int_\Omega \Phi(k|f|)\Big)

    Ψ is the complementary function, so a quasi-Young function stands for the Young function that induces
    it. The parameters, accuracy and exceptions are those of `luxemburg_norm`.

    Examples
    --------
    >>> import orlicz
    >>> round(orlicz.orlicz_norm("x^(-1/4)", orlicz.power(2), orlicz.Interval(0, 1)), 9)
    2.0
    """
    return amemiya_of(
        as_magnitude(f, domain, weights, points=points, measure=measure), as_function(phi).induced_by
    )


def modular(
    f: Any,
    phi: Any,
    domain: Domain | None = None,
    *,
    weights: Any = None,
    points: Any = None,
    measure: Any = None,
) -> float:
    r"""Return the modular, which is ``inf`` if it diverges or exceeds the range of floats.

    .. math:: \rho_\Phi(f) = \int_\Omega \Phi(|f|)

    The parameters, accuracy and exceptions are those of `luxemburg_norm`.

    Examples
    --------
    >>> import orlicz
    >>> round(orlicz.modular("x", orlicz.entropy(), orlicz.Interval(0, 1)), 9)
    -0.25
    """
    return modular_of(as_magnitude(f, domain, weights, points=points, measure=measure), as_function(phi))
