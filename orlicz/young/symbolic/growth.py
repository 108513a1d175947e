"""The growth of a formula at 0 or at ∞, from the series of its logarithm.

If log Φ is a sum of monomials with constant coefficients, plus something bounded, then Φ is equivalent to a
function of a Hardy field. Both of its indices are then the limit of log Φ(t)/log t. A coefficient that
oscillates, as in t^(4 + sin log log t), needs the elasticity tφ(t)/Φ(t), whose range comes from enclosures.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import sympy

from orlicz.formulas.germs.germ import Germs, at_infinity, near
from orlicz.formulas.germs.scale import UNIT, Terms, Unknown, iterated_log, scaled_terms
from orlicz.formulas.germs.transseries import Series
from orlicz.formulas.vectorized import vectorize
from orlicz.formulas.vocabulary import substituted
from orlicz.young.symbolic.pieces import T

ENDS = {"infinity": (sympy.oo, -1), "zero": (sympy.S.Zero, 1)}
_PHASES = np.linspace(0, math.tau, 2**17)  # a smooth extreme is found to nine digits
_DILATION = sympy.Symbol("_K", positive=True)
_AMPLE_DILATION = sympy.Integer(10) ** 30


class Growth(NamedTuple):
    """Bounds on the two indices, NaN where unknown. They are `sharp` if they are the indices themselves."""

    lower: sympy.Expr
    upper: sympy.Expr
    sharp: bool = True
    smooth: bool = True  # whether the elasticity itself has these limits


def ends_in(where: str) -> list[str]:
    """Return the ends at which a condition is to be decided: one, or ``"globally"`` both."""
    return [end for end in ENDS if where in (end, "globally")]


@lru_cache(maxsize=256)
def growth_of(model: sympy.Expr, where: str, ranges: tuple[Any, ...] = ()) -> Growth | None:
    """Return the growth of max(`model`, 0), for parameters in these `ranges`."""
    return at_infinity(lambda germs: _growth(germs, model, where), T, dict(ranges))


def _growth(germs: Germs, model: sympy.Expr, where: str) -> Growth:
    way, branch = (1 if where == "infinity" else -1), germs.branch(near(model, T, *ENDS[where]))
    if branch is sympy.oo or germs.eventual_sign(germs(branch)) <= 0:
        return Growth(sympy.oo, sympy.oo)
    large, smooth = germs.split(germs.log(germs(branch)))[0], not (germs.phases or germs.fractions)
    if not large:
        raise Unknown
    (m, c), varying = large[0], [term for term in large if _varies(germs, (term,))]
    order = germs.compare(m, iterated_log(1))
    if order == 0 and not varying:
        return Growth(way * c, way * c, smooth=smooth)
    steep = order > 0 and germs.sign(c) == way
    # From t to 2t such a monomial gains more than itself over log t, which must outweigh what oscillates.
    gain = germs.product(m, scaled_terms(iterated_log(1), -1))
    if steep and (not varying or (varying[0] != large[0] and germs.compare(gain, varying[0][0]) > 0)):
        return Growth(sympy.oo, sympy.oo, smooth=smooth)
    if not germs.fractions and (found := _by_elasticity(germs, germs(way * T * branch.diff(T) / branch))):
        return found
    if not steep:
        raise Unknown
    return Growth(sympy.nan, sympy.oo, smooth=False)


def _by_elasticity(germs: Germs, elasticity: Series) -> Growth | None:
    m, c = elasticity.leading
    if germs.compare(m, UNIT) > 0:
        return Growth(sympy.oo, sympy.oo) if germs.bounds(c)[0] > 0 else None
    low, high = germs.bounds(c)
    if m != UNIT or not high < math.inf:
        raise Unknown
    # A phase that turns more slowly than log t lingers at each value for ever wider ranges of t.
    slow = all(germs.compare(large[0][0], iterated_log(1)) < 0 for large in germs.phases)
    if not (slow and (values := _attained(germs, c)) is not None):
        return Growth(sympy.Float(low) if low > 1 else sympy.nan, sympy.Float(high), sharp=False)
    least, most = (sympy.Float(f"{value:.9g}") for value in (values.min(), values.max()))
    return Growth(least if low > 1 else sympy.S.One if least <= 1 else sympy.nan, most, sharp=low > 1)


def _attained(germs: Germs, c: sympy.Expr) -> Any:
    """Return values that a coefficient comes back to for ever, if it depends on a single phase."""
    if len(c.free_symbols) == 1 and (phase := next(iter(c.free_symbols))) in germs.phases.values():
        return vectorize(c, [phase.name])(_PHASES)
    return None


def _varies(germs: Germs, terms: Terms) -> bool:
    return any(germs.varies(c) or (not isinstance(key, int) and _varies(germs, key)) for key, c in terms)


@lru_cache(maxsize=256)
def outgrows(big: sympy.Expr, small: sympy.Expr, where: str) -> bool | None:
    """Decide whether small(t)/big(Kt) is bounded at an end for some K. Both are positive and finite there."""

    def bounded(germs: Germs, dilation: sympy.Expr) -> bool:
        pair = (small, substituted(big, {T: dilation * T}))
        above, below = (germs.log(germs(germs.branch(near(f, T, *ENDS[where])))) for f in pair)
        if not (large := germs.split(germs.add(above, -below))[0]):
            return True
        if (values := _attained(germs, large[0][1])) is not None and values.max() > 1 / len(values):
            return False
        return germs.sign(large[0][1]) < 0

    if at_infinity(lambda germs: bounded(germs, sympy.S.One), T):
        return True
    if (
        found := at_infinity(lambda germs: bounded(germs, _DILATION), T, {_DILATION: (1, math.inf)})
    ) is not None:
        return found
    return at_infinity(lambda germs: bounded(germs, _AMPLE_DILATION), T) or None
