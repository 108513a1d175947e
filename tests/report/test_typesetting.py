"""A typeset formula, read back, is the same function."""

import html
import re
from xml.etree import ElementTree

import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

import orlicz
from orlicz.formulas.reader import read_formula
from orlicz.report.plots.lettering import phi_words
from orlicz.report.problem_formulas import formula_in, formula_of_cost, formula_of_phi
from orlicz.report.typesetting import latex_terms, mathml

FORMS = [
    "({}) + ({})",
    "({}) - ({})",
    "({})*({})",
    "({})/(2 + t*({})^2)",
    "2.5^({})*({})",
    "exp(-({})^2)*({})",
]
formulas = st.recursive(
    st.sampled_from(
        ["t", "2", "3^t", "0.37", "t^1.37", "1/t", "log(t)", "sqrt(t)", "1e-7*t", "t/1.37", "2*t/3"]
    ),
    lambda inner: st.builds(str.format, st.sampled_from(FORMS), inner, inner),
    max_leaves=4,
)


def as_text(element):
    """Read MathML as the eye does: signs that stand side by side run together."""
    parts = [as_text(child) for child in element]
    forms = {"mfrac": "(({})/({}))", "msup": "{}^({})", "msqrt": " sqrt({})", "mroot": "({})^(1/{})"}
    if element.tag in forms:
        return forms[element.tag].format(*(["".join(parts)] if element.tag == "msqrt" else parts))
    text = (element.text or "").replace("\u2062", "").replace("\u2009", " ").replace("·", "*")
    return "".join(parts) or (f" {text}" if element.tag == "mi" else text)


@given(formulas)
def test_latex_and_mathml_mean_what_the_formula_does(text):
    expr = formula_in(text, "t")
    markup = ElementTree.fromstring(f"<p>{html.unescape(mathml(expr)).replace('<wbr>', '')}</p>")
    for shown in (r"\," + " ".join(latex_terms(expr)).replace("{}", ""), as_text(markup)):
        values = [
            float(each.subs(sympy.Symbol("t", real=True), 0.7))
            for each in (expr, read_formula(shown, ["t"], "f"))
        ]
        assert values[0] == pytest.approx(values[1], rel=1e-10, abs=1e-14)


@pytest.mark.parametrize(
    "phi",
    [
        orlicz.power(1.5),
        orlicz.zygmund(),
        orlicz.huber(),
        orlicz.capacity(6),
        orlicz.tsallis(0.5),
        orlicz.exp_square(),
    ],
    ids=lambda phi: phi.label,
)
def test_the_catalogue_is_typeset_without_packages(phi):
    assert all(re.fullmatch(r"\$.*\$", word) for word in phi_words(phi.label))
    assert not re.search(r"\*|begin|operatorname|\\text", "".join(phi_words(phi.label)))
    assert "mfenced" not in mathml(formula_of_phi(phi.label))


def test_a_callable_keeps_its_name_and_a_named_cost_gets_its_formula():
    assert phi_words("my_$phi") == ["Φ:", r"my_\$phi"]
    line, square = (orlicz.Density(1, orlicz.Box([(0, 1)] * dim)) for dim in (1, 2))
    costs = [(square, "sqeuclidean"), (square, "cityblock"), (line, "x*y"), (line, "2*|x-y|^1.5")]
    assert [str(formula_of_cost(orlicz.Problem(mu, mu, cost, gamma=1).cost)) for mu, cost in costs] == [
        "Abs(x - y)**2",
        "Abs(x1 - y1) + Abs(x2 - y2)",
        "x*y",
        "2*Abs(x - y)**(3/2)",
    ]
