import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import orlicz
from orlicz.files.data.delimited import read_table

LINE, SQUARE = orlicz.Interval(0, 1), orlicz.Box([(0, 1), (0, 1)])


@pytest.fixture
def load(tmp_path):
    def load(content, domain=None, **options):
        path = tmp_path / "data.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return orlicz.load_density(path, domain, **options)

    return load


@pytest.mark.parametrize(
    "content",
    [
        "1.5\n0.25\n1250.75\n",
        "1.5,0.25,1250.75",
        "1.5 0.25   1250.75\n",
        "1,5 0,25 1250,75\n",
        "\ufeffdensity\r\n1.5\r\n\r\n0.25\r\n1250.75\r\n\r\n",
        "Survey of 2024\n\ndensity\n1.5\n0.25\n1250.75\n",
        "# made by hand\n1.5\r0.25\r1.25075e3\x1a",
        "Dichte\n1,5\n0,25\n1250,75\n",
        "1,5;0,25;1.250,75\n;;\n",
        '"1.5","0.25","1,250.75"\n',
        "sep=;\n1,5;0,25;1 250,75\n",
        "１．５\n0.25\n1.25075D3\n",
        "name,density,remark\na,1.5,\nb,0.25,checked\nc,1250.75,\n",
        "Run, 3\nx,density\nm,kg\n0.2,1.5\n0.5,0.25\n0.8,1250.75\n",
        "density\tX\n1250.75\t0.8\n1.5\t0.2\n0.25\t0.5\n",
        "0.2,1.5\n0.5,0.25\n0.8,1250.75\n",
        "Run 3\nx density\n0.2 1.5\n0.5 0.25\n0.8 1250.75\n",
        "density\n1.5\n0.25\n1250.75\n".encode("utf-16"),
        "density\n1.5\n0.25\n1250.75\n".encode("utf-16-be"),
        "Höhe\n1.5\n0.25\n1250.75\n".encode("cp1252"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*is empty and is skipped")
def test_spellings_of_one_density(load, content):
    assert load(content, LINE)([0.2, 0.5, 0.8]).tolist() == [1.5, 0.25, 1250.75]


@pytest.mark.filterwarnings("ignore:.*is empty and is skipped")
def test_rows_run_along_x(load):
    mu = load("a;b;c\n1;2;3\n\n4;5;6,5\n", SQUARE)
    assert (mu(0.1, 0.9), mu(0.9, 0.1), mu(0.9, 0.9)) == (3, 4, 6.5)


@pytest.mark.filterwarnings("ignore:.*is read as a grid")
def test_default_domain_has_square_cells(load):
    assert load("1,2,3,4\n5,6,7,8\n").domain.bounds.tolist() == [[0, 0.5], [0, 1]]


def test_points_of_a_grid_in_any_order(load):
    mu = load("y,x,rho\n10,1,1\n20,3,4\n10,3,3\n20,1,2\n")
    assert mu.domain.bounds.tolist() == [[0, 4], [5, 25]]
    assert [mu(1, 10), mu(1, 20), mu(3, 10), mu(3, 20)] == [1, 2, 3, 4]


def test_uneven_positions_get_the_nearest_value(load):
    mu = load("x,f\n0,1\n0.2,2\n1,3\n", LINE)
    assert mu.mass == pytest.approx(0.1 * 1 + 0.5 * 2 + 0.4 * 3)


def test_columns_count_as_in_a_spreadsheet(load):
    content = pd.DataFrame({"mu": [1.0, 3.0], "nu": [5.0, 9.0]}).to_csv()
    assert [load(content, columns=column).mass for column in (2, "NU", [3])] == [2, 7, 7]


def test_what_pandas_writes(load):
    values = np.array([[1.5, 2.0, 7.0], [3.0, 4.0, 0.0]])
    assert load(pd.Series([1.0, 3.0]).to_csv()).mass == 2
    assert load(pd.DataFrame(values).to_csv(), SQUARE).mass == pytest.approx(values.mean())
    labelled = pd.DataFrame(values, index=[0.25, 0.75], columns=list("abc")).to_csv()
    assert load(labelled, SQUARE).mass == pytest.approx(values.mean())
    bare = pd.DataFrame(values).to_csv(index=False)
    with pytest.raises(orlicz.InputError, match="header = true"):
        load(bare, SQUARE)
    assert load(bare, SQUARE, header=True).mass == pytest.approx(values.mean())
    assert load(bare, SQUARE, header=False).mass == pytest.approx((values.sum() + 3) / 9)


def test_samples_with_weights(load):
    content = "id,x,w\na,0.1,1\nb,0.2,2\nc,0.9,5\n"
    assert load(content, LINE, samples=True, bins=2, columns="x")(0.25) == pytest.approx(4 / 3)
    assert load(content, LINE, samples=True, bins=2, columns=["x", "w"])(0.25) == pytest.approx(3 / 4)
    assert load("-1\n2\n0.5\n", samples=True).domain.bounds.tolist() == [[-1, 2]]


@pytest.mark.parametrize(
    ("content", "with_commas", "with_points"),
    [("1.250;2.500\n", 1875, 1.875), ("1,250\t2,500\n", 1.875, 1875), ("0,5\n1,7\n", 1.1, 6)],
)
def test_doubtful_decimal_marks_are_asked_for(load, content, with_commas, with_points):
    with pytest.raises(orlicz.InputError, match=r"line 1.*decimal"):
        load(content, LINE)
    assert load(content, LINE, decimal=",").mass == pytest.approx(with_commas)
    columns = [1, 2] if content.count("\n") > 1 else None
    assert load(content, LINE, decimal=".", columns=columns).mass == pytest.approx(with_points)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "no numbers"),
        ("x,f\n", {}, "no numbers"),
        ("NaN\n1\n2\n", {}, "line 1, column 1: 'NaN'"),
        ("1.2.3\n1\n2\n", {}, "line 1"),
        ("about 1.5\n1\n2\n", {}, "heading or a faulty number"),
        ('1.5\n""\n2\n', {}, "line 2, column 1: a number is missing"),
        ("1.5,2,3\n4,,6\n", {}, "line 2, column 2: a number is missing"),
        ("1.5,2,3\n4,5\n", {}, "line 2, column 3"),
        ("1.5\n2\nTotal\n", {}, "line 3"),
        ("1.5\n1e999\n", {}, "line 2"),
        ("1,5;2.25;3,5\n", {}, "another decimal mark"),
        ("f\n1.5\n-2\n", {}, "line 3.*negative"),
        ("x,f\n0.1,\n0.2,\n", {}, "not clear which columns"),
        ("x,f\nm,kg\n0.1,\n0.2,\n", {}, "not clear which columns"),
        ("a,b\n1.5,2\n3,4\n", {}, r"1 \(a\), 2 \(b\)"),
        ("0.1,2\n0.2,4\n", {}, "positions and values"),
        ("0,0,1.5\n0,1,2\n1,0,3\n1,1,4\n", {}, "one point in each row"),
        ("x,f\n0.1,1\n0.1,2\n", {}, "repeats or lacks"),
        ("x,f\n10,1\n20,2\n", {"domain": LINE}, "does not fit the domain"),
        ("x,y,f\n0.5,0.5,1\n", {"domain": LINE}, r"2 column\(s\) of coordinates"),
        ("rain,snow\n1,2\n", {"columns": "rian"}, "Did you mean 'rain'"),
        ("1.5,2\n", {"columns": 3}, "no column 3"),
        ("1.5\n", {"shade": "dark"}, "shade does not apply"),
        ("1.5\n", {"bins": 4}, "samples only"),
        (b"PK\x03\x04\x00\x00" + bytes(range(256)), {}, "not a text file"),
    ],
)
def test_faults_are_named(load, content, options, message):
    with pytest.raises(orlicz.InputError, match=message):
        load(content, **options)


@given(
    arrays(float, st.tuples(st.integers(1, 5), st.integers(2, 5)), elements=st.floats(-1e12, 1e12)),
    st.sampled_from([(",", "."), ("\t", "."), (" ", "."), (";", ","), ("\t", ","), ("|", ".")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32"]),
)
def test_written_numbers_come_back_exactly(tmp_path_factory, values, marks, encoding):
    path = tmp_path_factory.mktemp("table") / "data.txt"
    lines = (marks[0].join(f"{value:.17e}".replace(".", marks[1]) for value in row) for row in values)
    path.write_text("\n".join(lines), encoding)
    table = read_table(path)
    assert table.numbers(table.numeric).tolist() == values.tolist()


@given(st.text('0123456789,.;\t -e"x#\n', max_size=30), st.sampled_from([None, LINE, SQUARE]), st.booleans())
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_any_text_gives_a_density_or_a_message(tmp_path_factory, text, domain, samples):
    path = tmp_path_factory.mktemp("table") / "data.csv"
    path.write_text(text)
    try:
        mass = orlicz.load_density(path, domain, samples=samples).mass
    except orlicz.InputError:
        return
    assert 0 < mass < np.inf


def test_samples_under_names_that_are_not_the_coordinates_in_order(load):
    with pytest.warns(UserWarning, match="columns y, x"):
        load("y,x\n5,0.1\n6,0.3\n", samples=True)


def test_falling_positions(load):
    mu = load("1.0,5.5\n0.75,4.0\n0.5,3.0\n0.25,2.0\n")
    assert (mu.domain.bounds.tolist(), mu([0.25, 1]).tolist()) == ([[0.125, 1.125]], [2, 5.5])


@pytest.mark.parametrize(
    "content",
    [
        *(
            f"x,f\n{units}\n0,1\n0.2,2\n1,3\n"
            for units in ("m,1", "-,-", "[m],[1/m]", "1,kg/m^3", "mm,%", ",kg", "(-),(-)")
        ),
        "x f\nm kg\n0 1\n0.2 2\n1 3\n",
        "x;f\nµm;1\n0;1\n0,2;2\n1;3\n",
    ],
)
def test_a_row_of_units_is_no_data(load, content):
    assert load(content, LINE).mass == load(content, LINE, columns=["x", "f"]).mass == pytest.approx(2.3)


@pytest.mark.parametrize("first", ["O.1,1", "nan,1", "-,1", ",1"])
def test_a_faulty_first_row_is_not_taken_for_units(load, first):
    with pytest.raises(orlicz.InputError, match="line 2"):
        load(f"x,f\n{first}\n0.2,2\n1,3\n")


@pytest.mark.parametrize(
    ("content", "domain", "message"),
    [
        ("f\n1.5\n\n2\n3\n", LINE, "line 3 is empty"),
        ("1.5\n\n0.25\n", LINE, "line 2 is empty"),
        ("f\n-\n1.5\n2\n", LINE, "line 2 is empty"),
        ("1.5,2\n,\n3,4\n", SQUARE, "line 2 is empty"),
        ("1.5,2\n3,4\n,\n", SQUARE, "line 3 is empty"),
        ("1.5,2,\n3,4,\n", SQUARE, "column 3 is empty"),
        (",1.5,2\n,3,4\n", SQUARE, "column 1 is empty"),
        ("year,v\n2001,10 mm\n2002,20 mm\n", None, "column 2, which ends in '20 mm', is not read"),
        ("year,wet\n2001,yes\n2002,no\n2003,no\n", None, "column 2 is not read"),
        ("day,v\n2024-01-01,1.5\n2024-01-09,2\n", LINE, "column 1, which"),
        ("month,v\nJan,4\nFeb,5\nTotal,9\n", LINE, "'Total'"),
        ("0.5,3\n0.1,2\n0.9,4\n", None, r"columns = \[1, 2\]"),
        ("0.1,3,1,1\n0.2,2,5,1\n0.3,4,2,1\n", None, "positions and values"),
        ("0.1,0.2,0.3\n5,1,2\n", None, "transposed"),
    ],
)
def test_a_doubtful_reading_is_announced(load, content, domain, message):
    with pytest.warns(UserWarning, match=message):
        load(content, domain)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "content",
    [
        "T\n\nf\n1.5\n2\n\n\n",
        "x,f,\n0,1,\n\n1,2,\n,,\n",
        "1.5,2,3\n2.5,3,4\n3.5,4,5\n",
        "1.5,2,3,\n",
        "position,density\n-,-\n0.5,1\n1.5,4\n2.5,2\n",
    ],
)
def test_a_plain_reading_is_silent(load, content):
    assert load(content).mass > 0
