import datetime
import sys
import zipfile

import openpyxl
import pandas as pd
import pytest

import orlicz


@pytest.fixture
def book(tmp_path):
    def write(**sheets):
        content = openpyxl.Workbook()
        for name, rows in sheets.items():
            sheet = content.create_sheet(name)
            for row in rows:
                sheet.append(row)
        content.save(tmp_path / "a.xlsx")
        return tmp_path / "a.xlsx"

    return write


@pytest.mark.filterwarnings("error", "ignore:.*which ends in .2024-01-03")
@pytest.mark.parametrize(
    "rows",
    [
        [[1.125], [0.1], [2500]],
        [[], [None, None, 1.125, 0.1, 2500]],
        [["Survey", 2024], [], ["x", "rain"], ["m", 1], [0.8, 2500], [0.2, 1.125], [0.5, "0.1"]],
        [["day", "rain"], *([datetime.date(2024, 1, k + 1), v] for k, v in enumerate([1.125, 0.1, 2500]))],
    ],
)
def test_layouts_of_one_density(book, rows):
    mu = orlicz.load_density(book(notes=[["no numbers"]], data=rows), orlicz.Interval(0, 1))
    assert mu([0.2, 0.5, 0.8]).tolist() == [1.125, 0.1, 2500]


def test_what_pandas_writes_and_a_choice_of_sheets(book, tmp_path):
    pd.DataFrame({"x": [0.5, 1.5], "f": [1.0, 3.0]}).to_excel(tmp_path / "b.xlsx")
    assert orlicz.load_density(tmp_path / "b.xlsx").mass == 4
    path = book(mu=[[1]], nu=[[2]])
    assert orlicz.load_density(path, key="nu").mass == 2
    with pytest.raises(orlicz.InputError, match="'mu', 'nu'"):
        orlicz.load_density(path)


def test_a_decimal_comma_in_text_does_not_change_the_numbers(book):
    with pytest.raises(orlicz.InputError, match="decimal mark"):
        orlicz.load_density(path := book(data=[[1.125], ["1,5"]]))
    assert orlicz.load_density(path, decimal=",").mass == (1.125 + 1.5) / 2


def test_a_formula_whose_result_is_empty_text(book, tmp_path):
    with zipfile.ZipFile(book(data=[["x", "f", "note"], [0.5, 1, '=""'], [1.5, 3]])) as written:
        parts = {name: written.read(name) for name in written.namelist()}
    with zipfile.ZipFile(tmp_path / "b.xlsx", "w") as computed:  # as a spreadsheet program saves it
        for name, content in parts.items():
            computed.writestr(name, content.replace(b'<c r="C2"', b'<c r="C2" t="str"'))
    assert orlicz.load_density(tmp_path / "b.xlsx").mass == 4


def test_faults_are_named(book, monkeypatch):
    with pytest.raises(orlicz.InputError, match="line 1, column 2: the formula has no stored result"):
        orlicz.load_density(book(data=[[1, "=2*A1"], [2, "=2*A2"]]))
    with pytest.warns(UserWarning, match="line 2 is empty"):
        orlicz.load_density(path := book(data=[[1], [], [2], [3]]))
    path.write_text("1,2")
    with pytest.raises(orlicz.InputError, match="no workbook"):
        orlicz.load_density(path)
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(orlicz.InputError, match=r'pip install "orlicz\[files\]"'):
        orlicz.load_density(path)
