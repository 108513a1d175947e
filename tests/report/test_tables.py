import csv
import dataclasses
import io
import json
import math
from html.parser import HTMLParser

import pytest
from hypothesis import given
from hypothesis import strategies as st

import orlicz
from orlicz.report.wording import spelled

TITLE = '=SUM(A1) <script>alert("$x$")</script> & 100%'


@pytest.fixture(scope="module")
def study():
    return orlicz.refine(orlicz.exact_problem("E1").replace(title=TITLE), [4, 8, 16])


@pytest.fixture(scope="module")
def unbounded(study):
    level = dataclasses.replace(study.levels[0], bounds=orlicz.Bounds(-1e-12, math.inf, math.nan))
    return dataclasses.replace(study, levels=(level,))


def test_csv_keeps_every_digit_and_the_title_as_text(study, tmp_path):
    text = orlicz.export_table(study, tmp_path / "table.CSV")
    assert (tmp_path / "table.CSV").read_text() == text
    rows = list(csv.DictReader(io.StringIO(text)))
    assert [float(row["lower"]) for row in rows] == [level.bounds.lower for level in study.levels]
    assert rows[0]["title"] == "'" + TITLE


def test_json_is_strict(study, unbounded):
    whole = json.loads(orlicz.export_table(study, format="json"))
    assert (whole["format_version"], whole["limit"], whole["levels"]) == (1, study.limit, study.table())
    level = json.loads(orlicz.export_table(unbounded, format="json"), parse_constant=pytest.fail)["levels"][0]
    assert (level["upper"], level["quadrature_error"]) == ("inf", None)


def test_markdown_and_latex(unbounded):
    columns = ["n", "gamma", "lower", "upper", "plan_error"]
    level = dataclasses.replace(unbounded.levels[0], plan_error=0.00123)
    study = dataclasses.replace(unbounded, levels=(level,))
    assert orlicz.export_table(study, format="markdown", columns=columns).splitlines() == [
        "| n | γ | lower | upper | plan error |",
        "| --: | --: | --: | --: | --: |",
        "| 4 | 1 | -1.00000000e-12 | inf | 1.2e-03 |",
    ]
    latex = orlicz.export_table(study, format="latex", columns=columns).splitlines()
    assert latex[0] == r"\begin{tabular}{rrrrr}"
    assert latex[2] == r"n & $\gamma$ & lower & upper & plan error \\"
    assert latex[4] == r"4 & $1$ & $-1.00000000 \times 10^{-12}$ & $\infty$ & $1.2 \times 10^{-3}$ \\"


def test_formulas_are_text_in_markdown_and_typeset_in_latex(study):
    sweep = orlicz.sweep(study.problem, n=4, phi=["t^2*log(1+t)"], bounds=False)
    assert r"t^2\*log" in orlicz.export_table(sweep, format="markdown")
    assert r"$t^{2}\,\log{\left(t + 1 \right)}$ &" in orlicz.export_table(sweep, format="latex")


@given(st.floats(allow_nan=False, min_value=-1e300, max_value=1e300, allow_subnormal=False))
def test_rounded_bounds_are_still_bounds(value):
    lower, upper = float(spelled("lower", value)), float(spelled("upper", value))
    assert lower <= value <= upper
    assert upper - lower <= 1.1e-8 * abs(value)


def test_bad_arguments(study, tmp_path):
    for arguments, message in [
        ({"path": tmp_path / "table.xlsx"}, "format is missing"),
        ({"format": "latx"}, "Did you mean 'latex'"),
        ({"format": "csv", "columns": ["valeu"]}, "Did you mean 'value'"),
    ]:
        with pytest.raises(orlicz.InputError, match=message):
            orlicz.export_table(study, **arguments)
    with pytest.raises(orlicz.InputError, match="result must come from"):
        orlicz.export_table(study.problem, format="csv")
    assert not list(tmp_path.iterdir())


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.links, self.texts = set(), [], []
        self.feed(text)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.links += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)


def test_the_page_holds_everything_and_runs_nothing(study, tmp_path):
    orlicz.write_report(study, tmp_path / "report.html")
    page = Page((tmp_path / "report.html").read_text("utf-8"))
    assert "script" not in page.tags
    assert {"math", "mfrac", "msup"} < page.tags
    assert not {"sqeuclidean", "t^2/2"} & set(page.texts)
    assert [link[:22] for link in page.links] == ["data:image/png;base64,"] * 4
    assert {TITLE, study.verdict, f"{study.levels[-1].solution.value:.9f}"} <= set(page.texts)
    assert any("orlicz 0" in text and "numpy 2" in text for text in page.texts)
