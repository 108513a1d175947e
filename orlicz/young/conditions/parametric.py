"""Verdicts on a formula with parameters, in each region where it is a Young or quasi-Young function."""

from collections.abc import Callable, Collection

import sympy

from orlicz.formulas.germs.germ import Germs, at_infinity
from orlicz.formulas.germs.scale import Scale
from orlicz.formulas.vocabulary import substituted
from orlicz.young.conditions.verdict import Verdict
from orlicz.young.families import Region, condition_for, condition_text, regions_of
from orlicz.young.symbolic.growth import ENDS, Growth, ends_in, growth_of
from orlicz.young.symbolic.pieces import T


def family_delta2(expr: sympy.Expr, where: str) -> Verdict:
    """Decide Δ₂: the upper indices are finite."""
    return _by_region(expr, "Δ₂", lambda region: _all_ends(expr, region, where, _is_finite))


def family_nabla2(expr: sympy.Expr, where: str) -> Verdict:
    """Decide ∇₂: the lower indices exceed 1."""
    return _by_region(expr, "∇₂", lambda region: _all_ends(expr, region, where, _exceeds_one))


def family_superlinear(expr: sympy.Expr) -> Verdict:
    """Decide whether Φ(t)/t → ∞."""

    def holds(germs: Germs, region: Region) -> bool:
        branch = germs.branch(substituted(expr, region.points))
        return branch is sympy.oo or germs.limit(germs(branch / T)) is sympy.oo

    return _by_region(
        expr, "Superlinearity", lambda region: at_infinity(lambda g: holds(g, region), T, dict(region.ranges))
    )


def family_indices(expr: sympy.Expr, where: str) -> Verdict:
    """Return the indices at an end as formulas in the parameters, if the same ones serve in all regions."""
    found = [(region, _growth(expr, region, where)) for region in regions_of(expr) if where in ENDS]
    first = found[0][1] if found else None
    if first is None or not first.sharp or sympy.nan in first[:2]:
        return needs_values(expr.free_symbols - {T})
    right = [
        r for r, own in found if own and own[:2] == tuple(index.xreplace(r.points) for index in first[:2])
    ]
    lower, upper = (index if index.free_symbols else float(index) for index in first[:2])
    reason = f"For {_text(right)}, where it is admissible, the indices come from the series of log Φ."
    return Verdict(True, True, reason, constants={"lower": lower, "upper": upper})


def needs_values(parameters: Collection[sympy.Symbol]) -> Verdict:
    """Return the verdict on a question that is answered for numbers only."""
    names = ", ".join(sorted({symbol.name for symbol in parameters}))
    return Verdict(None, False, f"The answer may depend on {names}. Give values with subs.")


def _by_region(expr: sympy.Expr, name: str, decide: Callable[[Region], bool | None]) -> Verdict:
    outcomes: dict[bool | None, list[Region]] = {}
    for region in regions_of(expr):
        outcomes.setdefault(decide(region), []).append(region)
    if not outcomes.keys() - {None}:
        return needs_values(expr.free_symbols - {T})
    words = {True: "holds", False: "fails", None: "is undecided"}
    reason = f"{name} " + ", and ".join(f"{words[key]} for {_text(some)}" for key, some in outcomes.items())
    if len(outcomes) > 1:
        return Verdict(None, False, f"{reason}. Give values with subs.")
    return Verdict(next(iter(outcomes)), True, f"{reason}, where the function is admissible.")


def _all_ends(
    expr: sympy.Expr, region: Region, where: str, test: Callable[[Growth, Region], bool | None]
) -> bool | None:
    growths = (_growth(expr, region, end) for end in ends_in(where))
    found = [None if growth is None else test(growth, region) for growth in growths]
    return False if False in found else None if None in found else True


def _growth(expr: sympy.Expr, region: Region, end: str) -> Growth | None:
    return growth_of(substituted(expr, region.points), end, region.ranges)


def _is_finite(growth: Growth, region: Region) -> bool:
    return growth.upper is not sympy.oo


def _exceeds_one(growth: Growth, region: Region) -> bool | None:
    if growth.lower is sympy.oo or growth.lower == 1:
        return growth.lower is sympy.oo
    return Scale(dict(region.ranges)).bounds(growth.lower - 1)[0] > 0 or None


def _text(regions: list[Region]) -> str:
    return condition_text(condition_for(regions))
