"""A problem as a certificate states it, or the reason why it cannot be proved."""

import math
import re
from fractions import Fraction
from typing import Any

import numpy as np
import sympy

from orlicz.checker.arithmetic import enclose
from orlicz.checker.certificate import FORMULA, LONGEST_FORMULA, MOST_CELLS, Refused
from orlicz.checker.evaluation import range_of
from orlicz.checker.expressions import parse
from orlicz.densities.density import Density
from orlicz.errors import InputError
from orlicz.formulas.effort import attempt
from orlicz.formulas.reader import exact, read_formula, stored_formulas
from orlicz.formulas.vectorized import vectorize
from orlicz.numerics.arrays import Array
from orlicz.numerics.floats import FEW_EPS, HUGE
from orlicz.proofs.checker_language import checker_text
from orlicz.quadrature.extremes import minimum_of
from orlicz.quadrature.fields import variable_names
from orlicz.transport.problem import Problem
from orlicz.young.convex import ConvexFunction
from orlicz.young.regularizers import degeneracy
from orlicz.young.symbolic.pieces import T

_X, _Y, _T = sympy.symbols("x y t", real=True)
_MOST_PIXELS = MOST_CELLS // 2  # which leaves room to halve each
_SAMPLES, _SAME = 32, 1e-6  # a slip in a translation shows almost anywhere, and far above rounding
_EXPANSION_EFFORT = 300_000  # calls that SymPy may spend on recognizing Φ


def cannot_prove(cause: str) -> InputError:
    """Return the refusal of a problem."""
    return InputError(
        f"This problem cannot be proved, since {cause}. solve_continuous, or 'orlicz value', gives a bracket "
        "that rests on estimated quadrature."
    )


def statement_of(problem: Problem) -> dict[str, Any]:
    """Return the entry "problem" of a certificate. For a general Φ, the range of its table is missing."""
    if problem.cost.dims != (1, 1):
        raise cannot_prove("proofs cover only transport between two intervals")
    if not problem.gamma:
        raise cannot_prove("γ is 0")
    if problem.cost.formula is None:
        raise cannot_prove("the cost is a callable. Write it as a formula")
    domains = [problem.mu.domain, problem.nu.domain]
    for cost in (problem.cost.formula, -problem.cost.formula):
        if cost.has(sympy.oo) or minimum_of(cost, problem.cost.variables, domains, -HUGE).bound < -HUGE:
            raise cannot_prove("the cost is not known to be bounded")
    coordinates = dict(zip(sympy.symbols(problem.cost.variables, real=True), (_X, _Y), strict=True))
    ends = {"x": domains[0].bounds[0], "y": domains[1].bounds[0]}
    return {
        "mu": _density(problem.mu, "mu", _X),
        "nu": _density(problem.nu, "nu", _Y),
        "normalize": bool(problem.mu.recipe and problem.mu.recipe["normalize"]),
        "cost": _text(problem.cost.formula.xreplace(coordinates), "the cost", **ends),
        "phi": _regularizer(problem.phi),
        "gamma": number_text(exact(problem.gamma)),
        "reference": problem.reference,
    }


def number_text(number: sympy.Rational | Fraction) -> str:
    """Return a rational number exactly: as a decimal if it is a short one, and else as a fraction."""
    decimal = repr(number.numerator / number.denominator).removesuffix(".0")
    return decimal if Fraction(decimal) == Fraction(str(number)) else str(number)


def _text(expr: sympy.Expr, name: str, **ranges: Array) -> str:
    """Return a formula in the checker's language. Its variables have these `ranges`."""
    try:
        text = checker_text(expr, name)
        if len(text) > LONGEST_FORMULA:
            raise InputError(f"{name} is longer than {LONGEST_FORMULA} characters")
        if not re.fullmatch(FORMULA, text):
            raise InputError(f"{name} holds a function for which the checker has no bounds")
        if not _agree(expr, text, ranges):
            raise InputError(f"the checker would misread {name}. Spell it in another way")
    except InputError as error:
        raise cannot_prove(str(error)) from None
    except (Refused, RecursionError) as error:
        raise cannot_prove(f"the checker cannot read {name}. {str(error).rstrip('.')}") from None
    return text


@np.errstate(all="ignore")
def _agree(expr: sympy.Expr, text: str, ranges: dict[str, Array]) -> bool:
    """Compare a formula with its translation at random points, as the checker cannot know the first."""
    rng = np.random.default_rng(0)
    points = {name: rng.uniform(ends[0], ends[1], _SAMPLES) for name, ends in ranges.items()}
    meant = vectorize(expr, list(points))(*points.values())
    read = range_of(parse(text, *points), **{name: enclose(values) for name, values in points.items()})
    return not (np.abs(read.middle - meant) > read.radius + _SAME * np.abs(meant)).any()


def _density(density: Density, name: str, symbol: sympy.Symbol) -> dict[str, Any]:
    recipe = density.recipe or {"kind": "callable"}
    start, stop = (exact(end) for end in density.domain.bounds[0])
    if recipe["kind"] == "formula":
        with stored_formulas():  # the recipe has the formula without the rounded factor that normalizes it
            expr = read_formula(recipe["formula"], variable_names(1), name)
        expr = expr.xreplace(dict.fromkeys(expr.free_symbols, symbol))
        text = _text(expr, name, **{symbol.name: density.domain.bounds[0]})
        return {"formula": text, "edges": [number_text(start), number_text(stop)], "heights": ["1"]}
    if recipe["kind"] != "array":
        raise cannot_prove(f"{name} is a {recipe['kind']}. Write its density as a formula, or give an array")
    (edges,), count = recipe["edges"], len(recipe["values"])
    if count > _MOST_PIXELS:
        raise cannot_prove(f"{name} has more than {_MOST_PIXELS} pixels. Merge them into wider ones")
    equal = [start + (stop - start) * sympy.Rational(k, count) for k in range(count + 1)]
    are_equal = np.abs(edges - np.array(equal, dtype=float)).max() <= FEW_EPS * np.abs(edges).max()
    heights = (exact(value) / exact(recipe.get("unit", 1)) for value in recipe["values"].tolist())
    return {
        "formula": "1",
        "edges": [number_text(edge) for edge in (equal if are_equal else map(exact, edges.tolist()))],
        "heights": [number_text(height) for height in heights],
    }


def _regularizer(phi: ConvexFunction) -> dict[str, Any]:
    if phi.expr is None:
        raise cannot_prove("Φ has no formula")
    if (cause := degeneracy(phi)) is not None:
        raise cannot_prove(f"Φ{cause.removeprefix('it')}")
    if phi.domain_start > 0:
        raise cannot_prove(f"Φ is infinite below t = {phi.domain_start:g}")
    expr, pieces = phi.expr.xreplace({phi.variable: T}), phi.evaluator.pieces
    if pieces is not None and pieces.complete and len(pieces.finite) == 1:
        expr = pieces.finite[0].expr
    if phi.domain_end == math.inf and (closed_form := _closed_form(expr)) is not None:
        return closed_form
    end = "inf" if phi.domain_end == math.inf else number_text(exact(phi.domain_end))
    usual = np.array([0, min(phi.domain_end, 10)])
    return {"kind": "formula", "formula": _text(expr.xreplace({T: _T}), "Φ", t=usual), "end": end}


def _closed_form(expr: sympy.Expr) -> dict[str, str] | None:
    """Recognize a·tᵖ + bt + c and a·t log t + bt + c, if all their numbers are rational."""
    expanded = attempt(_EXPANSION_EFFORT, expr.expand)
    terms = dict((expr if expanded is None else expanded).as_coefficients_dict())
    b, c = terms.pop(T, 0), terms.pop(sympy.S.One, 0)
    if len(terms) != 1:
        return None
    ((term, a),) = terms.items()
    base, p = term.as_base_exp()
    # A float here is a long decimal, which SymPy holds to 30 digits.
    numbers = {key: number_text(Fraction(str(value))) for key, value in zip("abc", (a, b, c), strict=True)}
    if term == T * sympy.log(T):
        return {"kind": "entropy", **numbers}
    if base == T and p.is_Number and p > 1:
        return {"kind": "power", "p": number_text(Fraction(str(p))), **numbers}
    return None
