"""Evaluating a smooth formula to full relative accuracy.

In floats, cosh t − 1 loses its digits near 0 and log cosh t overflows at 711. So the floats are compared
with multiple precision across all scales, and where they are wrong, a table of precise values stands in.
"""

import itertools
import math
from typing import Any

import numpy as np
import sympy

from orlicz.arguments import Array
from orlicz.formulas.precise import context, evaluate
from orlicz.formulas.vectorized import vectorize
from orlicz.young.pieces import T
from orlicz.young.tables import Table

_OUTWARD = np.concatenate([np.arange(0.37, 6, 0.7), np.geomspace(6.9, 705, 14)])
_PROBES = np.concatenate([-_OUTWARD[::-1], _OUTWARD])  # logarithms of t
_ACCURACY = 1e-13
_FEW_BITS = 100


class StableFormula:
    """A formula in t, for flat arrays with start < t ≤ stop."""

    def __init__(self, expr: sympy.Expr, start: float, stop: float) -> None:
        self._expr = expr
        self._plain = vectorize(expr, [T.name], limits=False)
        self._decays = not expr.replace(sympy.log, lambda x: x).is_algebraic_expr(T)
        sizes = (abs(context().mag(float(n))) for n in expr.atoms(sympy.Number) if n != 0 and n.is_finite)
        self._spare_bits = 200 + 4 * min(max(sizes, default=0), 1100)
        low, high = math.log(max(start, 5e-324)), min(math.log(stop), 709.79)
        probes = _PROBES[(low < _PROBES) & (high > _PROBES)]
        t = np.exp(probes)
        precise = np.array([float(self._evaluate(x, self._bits(x))) for x in t])
        with np.errstate(all="ignore"):
            # Rounding t alone moves the result by more when it is steep, as it is when huge or tiny.
            allowed = _ACCURACY * (1 + np.abs(np.log(np.abs(precise) + 1e-300)) / 100)
            wrong = ~np.isclose(self._plain(t), precise, rtol=allowed, atol=1e-305, equal_nan=True)
        # Errors only grow towards the ends. A probe that is right out there is so by luck, as in 0 = 0.
        wrong |= np.logical_or.accumulate((wrong & (probes < -10))[::-1])[::-1]
        wrong |= np.logical_or.accumulate(wrong & (probes > 10))
        edges = np.concatenate([[low], probes, [high]])
        cells = np.pad(wrong, (1, 0)) | np.pad(wrong, (0, 1))
        # Where t is large, most errors are mild or come from overflow, and a few extra digits mend them.
        mild = [x > 1e2 and float(self._evaluate(x, _FEW_BITS)) == y for x, y in zip(t, precise, strict=True)]
        self._probes, self._mild = t, np.array([True, *mild]) & np.array([*mild, True])
        self._patches = []
        for bad, run in itertools.groupby(range(cells.size), key=cells.__getitem__):
            if bad:
                numbers = list(run)
                cuts = edges[numbers[0] : numbers[-1] + 2]
                table = Table(self._logarithms, cuts, lambda u: np.full_like(u, 10 * _ACCURACY), most=16)
                first = 0.0 if cuts[0] == low else math.exp(cuts[0])
                self._patches.append((first, math.inf if cuts[-1] == high else math.exp(cuts[-1]), table))

    def __call__(self, t: Array) -> Array:
        """Evaluate at `t`."""
        values = self._plain(t)
        for first, last, table in self._patches:
            patched = np.flatnonzero((t >= first) & (t <= last))
            if patched.size:
                logs, signs = table(np.log(t[patched]))[0]
                values[patched] = np.exp(logs) * signs
                missing = patched[np.isnan(logs)]
                values[missing] = [float(self._precise(x)) for x in t[missing]]
        return values

    def _bits(self, t: float) -> int:
        """Allow for cancellation of order eight near 0, of order two near ∞, and down to exp(-2t)."""
        size = abs(math.frexp(t)[1])
        lost = min(8 * size, 1100 + size if t < 1 else 200 + 2 * size) + self._decays * 3 * min(float(t), 370)
        return self._spare_bits + int(lost)

    def _evaluate(self, t: float, bits: int) -> Any:
        return evaluate(self._expr, {T.name: float(t)}, bits)

    def _precise(self, t: float) -> Any:
        cell = np.searchsorted(self._probes, t)
        mild = self._mild[cell] and self._probes.size > 0
        return self._evaluate(t, 2 * _FEW_BITS if mild else self._bits(t))

    def _logarithms(self, u: Array) -> Array:
        mp = context()
        values = [self._precise(t) for t in np.exp(np.clip(u, -744, 709.78))]
        logs = np.array([float(mp.log(abs(value))) for value in values])
        signs = np.array([-1.0 if value < 0 else 1.0 for value in values])
        return np.array([logs, np.where(logs < -745, 1.0, signs)])
