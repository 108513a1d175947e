"""All that is known of a function, as ``orlicz young`` shows it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import sympy

from orlicz.display import Displayed, Summary, cell_text
from orlicz.formulas.writer import formula_text
from orlicz.report.records import strict
from orlicz.young.conditions.verdict import Verdict
from orlicz.young.convex import define
from orlicz.young.definitions import Formula
from orlicz.young.families import condition_text
from orlicz.young.functions import YoungFunction, classified
from orlicz.young.symbolic.pieces import S, T

_CONDITIONS = {
    "delta2": ("Δ₂ near ∞", lambda phi: phi.delta2()),
    "delta2_zero": ("Δ₂ near 0", lambda phi: phi.delta2("zero")),
    "delta2_globally": ("Δ₂ globally", lambda phi: phi.delta2("globally")),
    "nabla2": ("∇₂ near ∞", lambda phi: phi.nabla2()),
    "indices": ("indices at ∞", lambda phi: phi.indices()),
    "superlinear": ("superlinear", lambda phi: phi.superlinear()),
    "strictly_convex": ("strictly convex", lambda phi: phi.strictly_convex()),
    "condition_2_1": ("condition (2.1)", lambda phi: phi.condition_2_1()),
    "condition_2_2": ("condition (2.2)", lambda phi: phi.condition_2_2()),
}
_POINTS = (0.5, 1.0, 2.0, 10.0)


@dataclass(frozen=True, repr=False)
class Description(Displayed):
    """A function's kind, its formulas (None without a closed form), some values, and its verdicts."""

    label: str
    kind: str
    t0: float | None
    formulas: Mapping[str, sympy.Expr | None]
    values: tuple[Mapping[str, float], ...]
    growth: Mapping[str, Verdict]
    condition: str | None  # on the parameters, for the conjugate's formula to hold

    def as_dict(self) -> dict[str, Any]:
        """Return the description in JSON values. Infinite numbers are the strings "inf" and "-inf"."""
        formulas = {key: None if expr is None else formula_text(expr) for key, expr in self.formulas.items()}
        growth = {key: verdict.as_dict() for key, verdict in self.growth.items()}
        head = {"formula": self.label, "kind": self.kind, "t0": self.t0}
        head |= {"holds_for": self.condition} if self.condition else {}
        return strict({**head, **formulas, "values": self.values, "growth": growth})

    def _summary(self) -> Summary:
        facts = [("kind", f"{self.kind} function" + (f", t₀ = {self.t0:.10g}" if self.t0 else ""))]
        names = {
            "induced_by": "induced by",
            "derivative": "derivative φ(t)",
            "conjugate": "conjugate Φ̃*(s)",
            "complementary": "complementary Ψ(s)",
        }
        for key, expr in self.formulas.items():
            first, *rest = _lines(expr)
            # The tilde takes no room of its own, but is counted when the labels are padded.
            facts += [(names[key], " " * ("̃" in names[key]) + first), *(("", line) for line in rest)]
        facts += [("these hold for", self.condition)] if self.condition else []
        if self.values and self.formulas["conjugate"] is None:
            facts.append(
                ("", ", ".join(f"Φ̃*({row['at']:g}) = {row['conjugate']:.10g}" for row in self.values))
            )
        rows = [(_CONDITIONS[key][0], *_told(key, verdict)) for key, verdict in self.growth.items()]
        return Summary(f"Φ(t) = {self.label}", facts, ("condition", "verdict", "details"), rows)


def describe_function(formula: Any) -> Description:
    """Describe a formula, which may have parameters, or anything else that stands for a function."""
    phi = classified(*define(formula, None, None, "formula"), "formula")
    definition, young = phi._definition, isinstance(phi, YoungFunction)
    t, s = sympy.Symbol("t"), phi.conjugate().variable
    formulas: dict[str, sympy.Expr | None] = {}
    if not (young or phi.parameters):
        formulas["induced_by"] = phi.induced_by._definition.expr
    formulas["derivative"] = definition.derivative_expr if isinstance(definition, Formula) else None
    formulas["conjugate"] = definition.conjugate_expr
    complementary = None if phi.parameters else phi.complementary()._definition.expr
    if phi.parameters and (complementary := definition.conjugate_expr) is not None:
        # With parameters the kind is unknown, but a conjugate that starts out as 0 at s = 0 tells it.
        complementary = complementary.xreplace({S: T}) if complementary.xreplace({S: 0}) == 0 else None
    formulas["complementary"] = None if complementary is None else complementary.xreplace({T: s})
    values = [
        {"at": x, "function": phi(x), "derivative": phi.derivative(x), "conjugate": phi.conjugate()(x)}
        for x in (() if phi.parameters else _POINTS)
    ]
    return Description(
        label=phi.label,
        kind="parametric" if phi.parameters else "Young" if young else "quasi-Young",
        t0=None if phi.parameters else phi.t0,
        formulas={key: None if e is None else e.xreplace({T: t, S: s}) for key, e in formulas.items()},
        values=tuple(values),
        growth={key: ask(phi) for key, (_, ask) in _CONDITIONS.items()},
        condition=None if (where := definition.conjugate_condition) is None else condition_text(where),
    )


def _lines(expr: sympy.Expr | None) -> list[str]:
    if expr is None:
        return ["no closed form found"]
    if not isinstance(expr, sympy.Piecewise):
        return [formula_text(expr)]
    branches = [(formula_text(value), where) for value, where in expr.args]
    width = max(len(text) for text, _ in branches)
    return [
        f"{text:<{width}}  " + ("beyond" if where == sympy.true else f"for {formula_text(where)}")
        for text, where in branches
    ]


def _told(key: str, verdict: Verdict) -> tuple[str, str]:
    """Return the status, and the constants or else the reason."""
    status = verdict.status.replace("holds", "found") if key == "indices" else verdict.status
    if verdict.holds and verdict.constants:
        return status, ", ".join(f"{name} = {cell_text(value)}" for name, value in verdict.constants.items())
    return status, verdict.reason.split(" So ")[0]
