"""A formula as a program on intervals.

Plain interval arithmetic overstates a range by the first order of the box's width, as it forgets that two
terms share a variable. Where derivatives are carried along, the mean value theorem makes that second order.
"""

import math
import operator
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache, reduce
from typing import Any

import numpy as np
import sympy

from orlicz.formulas.enclosures.expansion import Axes, Expansion
from orlicz.formulas.enclosures.spellings import other_spellings
from orlicz.formulas.enclosures.translation import Operation, translated
from orlicz.numerics.arrays import Mask
from orlicz.numerics.floats import FEW_EPS, HUGE
from orlicz.numerics.intervals import Intervals, outward

_MOST_STEPS_SPLIT = 4  # as for a torus in the plane, written with two `mod` a side; each doubles the work


@lru_cache(maxsize=256)
def enclosure_of(expr: sympy.Expr, variables: tuple[str, ...]) -> "Enclosure":
    """Return the enclosure of `expr`, whose variables come in this order."""
    return Enclosure(expr, variables)


class Enclosure:
    """Encloses a formula on boxes, which are given as one `Intervals` for each variable and broadcast."""

    def __init__(self, expr: sympy.Expr, variables: Sequence[str]) -> None:
        self._expr, self._variables = expr, list(variables)
        self._program: list[tuple[sympy.Basic, Operation, list[int]]] = []
        self._slots: dict[sympy.Basic, int] = {}
        self._result = self._slot(expr)

    @np.errstate(all="ignore")
    def __call__(self, boxes: Sequence[Intervals]) -> Intervals:
        """Enclose the values by plain interval arithmetic, which is all that points need."""
        return self._respelled(boxes, self._run(boxes, frozenset([()]), {})[self._result].value)

    @np.errstate(all="ignore")
    def expand(self, boxes: Sequence[Intervals], second: Iterable[Axes] = ()) -> tuple[Expansion, Intervals]:
        """Enclose the values, the gradient and the `second` derivatives, and apart the central values."""
        middles = [box.lo / 2 + box.hi / 2 for box in boxes]
        radii = [np.maximum(b.hi - m, m - b.lo) for b, m in zip(boxes, middles, strict=True)]
        central = self._run(list(map(Intervals, middles)), frozenset([()]), {})

        def narrowed(found: Expansion, slot: int) -> Expansion:
            slopes = (found[k,].magnitude * radius for k, radius in enumerate(radii) if (k,) in found.parts)
            reach = sum(slopes, np.float64(0))
            centred = central[slot].value + outward(-reach, reach, FEW_EPS * len(radii), underflow=True)
            return Expansion(found.parts | {(): found.value.meet(centred)}, found.wanted)

        wanted = frozenset([(), *((k,) for k in range(len(boxes))), *second])
        found = self._run(boxes, wanted, {}, narrowed)[self._result]
        found.parts[()] = self._respelled(boxes, found.value)
        return found, central[self._result].value

    def _respelled(self, boxes: Sequence[Intervals], value: Intervals) -> Intervals:
        """Narrow the enclosures that are unbounded by other spellings."""
        if np.any(lost := (value.magnitude == math.inf) & (value.lo < HUGE)):
            lost = np.broadcast_to(lost, np.broadcast_shapes(*(np.shape(box.lo) for box in boxes)))
            for spelling in other_spellings(self._expr):
                other = enclosure_of(spelling, tuple(self._variables))
                found = other._run(_taken(boxes, lost), frozenset([()]), {})[other._result].value
                value = value.meet(_placed(found, lost))
        return value

    def _run(
        self,
        boxes: Sequence[Intervals],
        wanted: frozenset[Axes],
        pinned: dict[int, Any],
        narrowed: Callable[[Expansion, int], Expansion] | None = None,
    ) -> list[Any]:
        """Return the results of all steps. Those in `pinned` are taken as given."""
        one = Intervals(np.float64(1))
        slots: list[Any] = [
            Expansion({(): box} | ({(k,): one} if (k,) in wanted else {}), wanted)
            for k, box in enumerate(boxes)
        ]
        for slot, (node, operation, used) in enumerate(self._program, len(boxes)):
            found = operation(*(slots[k] for k in used)) if used else operation(wanted)
            if slot in pinned:
                found = Expansion({(): Intervals(pinned[slot])}, wanted)
            slots.append(narrowed(found, slot) if narrowed and _shares_variables(node) else found)
        result = slots[self._result]
        result.parts[()] = self._by_cases(boxes, slots, pinned)
        return slots

    def _by_cases(self, boxes: Sequence[Intervals], slots: list[Any], pinned: dict[int, Any]) -> Intervals:
        """Narrow the result where `floor` steps once, by taking its two values in turn, as `mod` needs."""
        value = slots[self._result].value
        for slot, (node, _, _) in enumerate(
            self._program if len(pinned) < _MOST_STEPS_SPLIT else (), len(boxes)
        ):
            if not isinstance(node, sympy.floor | sympy.ceiling):
                continue
            shape, step = np.broadcast_shapes(*(np.shape(box.lo) for box in boxes)), slots[slot].value
            if (split := np.broadcast_to(step.hi - step.lo == 1, shape)).any():
                pick = operator.itemgetter(split)
                some = _taken(boxes, split)
                given = {k: pick(np.broadcast_to(known, shape)) for k, known in pinned.items()}
                ends = (pick(np.broadcast_to(end, shape)) for end in (step.lo, step.hi))
                runs = (self._run(some, frozenset([()]), given | {slot: end}) for end in ends)
                cases = reduce(Intervals.hull, (run[self._result].value for run in runs))
                value = value.meet(_placed(cases, split))
        return value

    def _slot(self, node: sympy.Basic) -> int:
        if node.is_Symbol:
            return self._variables.index(node.name)
        if node not in self._slots:
            operation, parts = translated(node, self._variables, enclosure_of)
            self._program.append((node, operation, [self._slot(part) for part in parts]))
            self._slots[node] = len(self._variables) + len(self._program) - 1
        return self._slots[node]


def _taken(boxes: Sequence[Intervals], chosen: Mask) -> list[Intervals]:
    return [Intervals(*(np.broadcast_to(end, chosen.shape)[chosen] for end in (b.lo, b.hi))) for b in boxes]


def _placed(found: Intervals, chosen: Mask) -> Intervals:
    """Return `found` on the `chosen` boxes, and the whole line on the others."""
    lo, hi = np.full(chosen.shape, -math.inf), np.full(chosen.shape, math.inf)
    lo[chosen], hi[chosen] = found.lo, found.hi
    return Intervals(lo, hi)


@lru_cache(maxsize=4096)
def _shares_variables(node: sympy.Basic) -> bool:
    arguments = node.args if node.is_Add or node.is_Mul else ()
    return sum(len(argument.free_symbols) for argument in arguments) > len(node.free_symbols)
