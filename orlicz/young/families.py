"""Formulas with parameters: the regions of their values in which they are Young or quasi-Young functions.

Such a formula changes its character where an exponent or a factor passes 0, 1 or one of its own constants.
These numbers cut each parameter's axis into points and intervals, and one admissible sample makes a region
count.
"""

import itertools
import re
from collections.abc import Iterable
from functools import lru_cache
from typing import Any, NamedTuple

import sympy

from orlicz.formulas.operations import unsupported
from orlicz.formulas.vocabulary import FormulaError, checked, substituted
from orlicz.formulas.writer import formula_text
from orlicz.young.evaluators.evaluator import Evaluator
from orlicz.young.formula_evaluators import admissible
from orlicz.young.symbolic.pieces import Sample, T

_OO, _R = sympy.oo, sympy.Rational
_MOST_OWN_CUTS = 4  # constants of the formula at which a single parameter's axis is cut too
_TRIED, _MOST_COMBINATIONS = 3, 81  # samples checked in a region, and those they are chosen from
_INSIDE, _FAR = 1e-12, 1e100  # how near an open interval is enclosed to a finite end, and to ∞


class Region(NamedTuple):
    """For each parameter a point or an open interval, with a `sample` and the function's evaluator there."""

    cells: dict[sympy.Symbol, sympy.Set]
    sample: Sample
    evaluator: Evaluator

    @property
    def points(self) -> Sample:
        """The parameters that have a single value."""
        return {p: self.sample[p] for p, cell in self.cells.items() if cell.is_FiniteSet}

    @property
    def ranges(self) -> tuple[Any, ...]:
        """The others, with closed ranges that fill their intervals up to rounding."""
        return tuple(
            (p, (max(float(cell.inf) + _INSIDE, -_FAR), min(float(cell.sup) - _INSIDE, _FAR)))
            for p, cell in self.cells.items()
            if not cell.is_FiniteSet
        )


@lru_cache(maxsize=64)
def regions_of(expr: sympy.Expr) -> list[Region]:
    """Return the admissible regions. Of three or more parameters, only positive values are tried."""
    symbols, found = sorted(expr.free_symbols - {T}, key=str), []
    for cells in itertools.product(_cells(expr, len(symbols)), repeat=len(symbols)):
        sets = [sympy.FiniteSet(a) if a == b else sympy.Interval.open(a, b) for a, b, _ in cells]
        choices = (
            [v for v in cell[2] if sympy.check_assumptions(v, p) is not False]
            for p, cell in zip(symbols, cells, strict=True)
        )
        # Distinct values come first, since equal ones may cancel.
        combinations = itertools.islice(itertools.product(*choices), _MOST_COMBINATIONS)
        for values in sorted(combinations, key=lambda values: -len(set(values)))[:_TRIED]:
            sample = dict(zip(symbols, values, strict=True))
            if evaluator := evaluator_at(expr, sample):
                found.append(Region(dict(zip(symbols, sets, strict=True)), sample, evaluator))
                break
    return found


def _cells(expr: sympy.Expr, count: int) -> list[tuple[Any, Any, list[sympy.Expr]]]:
    """Return the ends of each cell of an axis, and the values to try in it. The usual cells come first."""
    cuts = {sympy.S.Zero, sympy.S.One}
    if count == 1:
        cuts |= {sympy.S(2), *sorted({abs(c) for c in expr.atoms(sympy.Rational)})[-_MOST_OWN_CUTS:]}
    ends = sorted(cuts, reverse=True)
    cells = [(ends[0], _OO, [ends[0] + step for step in (_R(3, 2), 2, 8)])]
    cells += [(a, b, [(a + b) / 2, (a + 3 * b) / 4]) for b, a in itertools.pairwise(ends)]
    cells += [(a, a, [a]) for a in ends]
    return [*cells, (-_OO, 0, [_R(-1, 2), _R(-1)])] if count <= 2 else [(0, _OO, [_R(5, 2), _R(3, 2), _R(4)])]


def condition_for(regions: Iterable[Region]) -> sympy.Basic:
    """Return the condition that the parameters lie in one of the regions."""
    boxes = [region.cells for region in regions]
    for p in boxes[0]:
        joined: dict[Any, Any] = {}
        for box in boxes:
            others = tuple(cell for q, cell in box.items() if q != p)
            joined[others] = box | {p: box[p] | joined.get(others, box)[p]}
        boxes = list(joined.values())
    return sympy.Or(*(sympy.And(*(_within(p, cell) for p, cell in box.items())) for box in boxes))


def _within(p: sympy.Symbol, cell: sympy.Set) -> sympy.Basic:
    if cell.is_Union:
        return sympy.Or(*(_within(p, part) for part in cell.args))
    if cell.is_FiniteSet:
        return sympy.Or(*(sympy.Eq(p, value) for value in cell))
    return sympy.And(
        cell.inf.is_infinite or (p > cell.inf if cell.left_open else p >= cell.inf),
        cell.sup.is_infinite or (p < cell.sup if cell.right_open else p <= cell.sup),
    )


def evaluator_at(expr: sympy.Expr, sample: Sample) -> Evaluator | None:
    """Return the evaluator for these values of the parameters, if they are admissible."""
    try:
        given = checked(substituted(expr, sample))
    except (FormulaError, TypeError):
        return None
    return admissible(given) if given.has(T) and unsupported(given) is None else None


def condition_text(condition: sympy.Basic) -> str:
    """Write a condition on parameters for a reader."""
    if condition is sympy.true:
        return "all values of the parameters"
    text = re.sub(r"Eq\((\w+), ([\d/]+)\)", r"\1 = \2", formula_text(condition))
    return re.sub(r"\(([^()]*)\)", r"\1", text).replace(">=", "≥").replace("<=", "≤")
