import math
from pathlib import Path

import numpy as np
import pytest

import orlicz
from orlicz.files.problem.examples import example_text, listing
from orlicz.files.problem.problem_file import read_problem_file

TUTORIALS = Path(__file__).parents[3] / "tutorials" / "problems"
PLAIN = """\
gamma = 0.25
phi = "t^3/3"
cost = "euclidean"

[mu]
density = "1 + x"
domain = [0, 2]
normalize = true

[nu]
density = "1"
domain = [3, 4]

[study]
n = [4, 8]
"""


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "problem.toml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_problem_file(path)

    return read


@pytest.fixture
def marginal(read):
    def marginal(keys):
        return read(f"gamma = 1\n[mu]\n{keys}\n[nu]\n{keys}\n").problem.mu

    return marginal


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.encode("utf-8-sig"),
        PLAIN.encode("utf-16"),
        PLAIN.encode("utf-16-le"),
        PLAIN.replace("\n", "\r\n"),
        ("# Übung\n" + PLAIN).encode("cp1252"),
        PLAIN.replace("gamma", "Gamma").replace("[mu]", "[MU]").replace("n = [", "N = ["),
        PLAIN.replace("0.25", '"0.25"').replace("[0, 2]", '["0", " 2 "]').replace("true", '"True"'),
        PLAIN.replace("0.25", '"1/4"').replace("[4, 8]", '["4", "2^3"]').replace(" = ", "\u00a0= "),
        PLAIN.replace("t^3/3", "Power(3)").replace("euclidean", "Euclidean").replace('"1"', "1"),
        "format_version = 1\n" + PLAIN.replace('"t^3/3"', '{ derivative = "t^2" }'),
    ],
)
def test_spellings_of_one_problem(read, content):
    source = read(content)
    problem = source.problem
    assert (problem.gamma, problem.phi(3), problem.cost.name, source.study.sizes) == (
        0.25,
        9,
        "euclidean",
        [4, 8],
    )
    assert (problem.mu(1), problem.nu(3.5)) == pytest.approx((0.5, 1))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("gamma", "gama", "Unknown key 'gama'. Did you mean 'gamma'"),
        ("normalize", "normalise", r"'normalise' in \[mu\]. Did you mean 'normalize'"),
        ("[study]", "[studdy]", "Did you mean 'study'"),
        ("[study]", "cost = 1\n[study]", "belongs at the top"),
        ("n = [4, 8]", "tol = 1", r"belongs in \[solver\]"),
        ("n = [4, 8]", "gamma = [1, 2]", 'kind = "gamma"'),
        ("n = [4, 8]", "n = [4.5]", "study.n must be a whole number"),
        ("gamma = 0.25", "", "'gamma' is missing"),
        ("gamma = 0.25", "gamma = 1\nGAMMA = 2", "twice"),
        ("0.25", '"0,25"', "decimal point"),
        ("0.25", "0,25", "line 1.*decimal point"),
        ('"t^3/3"', "t^3/3", "line 2.*in quotes"),
        ('"t^3/3"', "“t^3/3”", "straight quotes"),
        ("t^3/3", "entropi", "Did you mean 'entropy'"),
        ("t^3/3", "power", "takes one number"),
        ("domain = [3, 4]", "", r"'domain' is missing in \[nu\]"),
        ("[3, 4]", '{ kind = "disk" }', "Did you mean 'disc'"),
        ("[3, 4]", '{ kind = "polygon" }', "'vertices' is missing"),
        ('density = "1"', 'density = "1"\nfile = "a.csv"', "both density and file"),
        ('density = "1"', 'density = "1"\nbins = 3', "bins in .nu. does not go"),
        ('density = "1"', 'file = "problem.csv"', "problem.csv does not exist"),
        ('density = "1"', 'file = "data\\new.csv"', "paths with /"),
        ("gamma = 0.25", "format_version = 2\nnovelty = 1", "format version 2.*Upgrade"),
        ("0.25", "[" * 3000, "nested too deeply"),
    ],
)
def test_faults_are_named(read, old, new, message):
    with pytest.raises(orlicz.InputError, match=message):
        read(PLAIN.replace(old, new))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("0.25", '"CODE"'),
        ("t^3/3", "CODE"),
        ("t^3/3", "power(CODE)"),
        ("euclidean", "CODE"),
        ("1 + x", "CODE"),
        ('density = "1"', 'distribution = "CODE"'),
        ('density = "1"', 'distribution = "test"'),
        ("[study]", '[solver]\nquadrature = "quadpy.c1.__loader__(3)"\n[study]'),
    ],
)
def test_no_value_runs_as_code(read, tmp_path, old, new):
    code = f"open('{(tmp_path / 'sprung').as_posix()}', 'w').close()"
    with pytest.raises(orlicz.InputError):
        read(PLAIN.replace(old, new.replace("CODE", code)))
    assert not (tmp_path / "sprung").exists()


def test_a_title_in_an_unknown_code_page_is_not_guessed(read):
    with pytest.raises(orlicz.InputError, match="as UTF-8"):
        read(('title = "Hügel"\n' + PLAIN).encode("cp1252"))


@pytest.mark.parametrize(
    ("domain", "volume"),
    [
        ('[0, "2*pi"]', 2 * math.pi),
        ("[[0, 1], [0, 2], [1, 4]]", 6),
        ('{ kind = "Disc", center = [1, 1], radius = 2 }', 4 * math.pi),
        ('{ kind = "polygon", vertices = [[0, 0], [2, 0], [2, 1], [1, 1], [1, 2], [0, 2]] }', 3),
        ('{ kind = "triangles", points = "points.csv", cells = "cells.npy" }', 2),
    ],
)
def test_domains(marginal, tmp_path, domain, volume):
    (tmp_path / "points.csv").write_text("0,0\n2,0\n2,1\n0,1\n")
    np.save(tmp_path / "cells.npy", [[0, 1, 2], [0, 2, 3]])
    assert marginal(f"density = 1\ndomain = {domain}").mass == pytest.approx(volume)


def test_graded_and_given_edges(marginal):
    graded = marginal('density = 1\ndomain = { kind = "interval", bounds = [0, 1], grading = 2, toward = 1 }')
    assert graded.domain.mesh(2).edges[0].tolist() == [0, 0.75, 1]
    given = marginal(
        'density = 1\ndomain = { kind = "box", bounds = [[0, 1], [0, 1]], edges = [[], [0, 0.1, 1]] }'
    )
    assert [edges.tolist() for edges in given.domain.mesh(2).edges] == [[0, 0.5, 1], [0, 0.1, 1]]


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ("density = [1, 3]", 1),
        ('density = ["1", 3]\ndomain = [0, 1]\nnormalize = true', 0.5),
        ("samples = [0.1, 0.2, 0.3, 0.9]\nbins = 2\ndomain = [0, 1]", 1.5),
        ('samples = "data/rain.csv"\ncolumns = "at"\nbins = [0, 0.5, 1]\ndomain = [0, 1]', 1),
        ("file = 'data\\rain.csv'\ncolumns = [1, \"rain\"]", 7),
        ('distribution = "beta"\nparameters = [2, 2]\ndomain = [0, 1]', 6 * 0.25 * 0.75),
        ('distribution = "Expon"\nparameters = { Scale = "1/2" }\ndomain = [0, 1]', 2 * math.exp(-0.5)),
    ],
)
def test_sources_of_a_density(marginal, tmp_path, keys, expected):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "rain.csv").write_text("at,rain\n0.25,7\n0.75,9\n")
    assert marginal(keys)(0.25) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("rule", "first_cell"),
    [('"Midpoint"', 1 / 10), ("2", 1 / 8), ('"quadpy.c1.gauss_lobatto(2)"', 1 / 6)],
)
def test_quadrature(read, rule, first_cell):
    source = read(PLAIN.replace("1 + x", "x^2") + f"[solver]\nquadrature = {rule}")
    assert orlicz.discretize(source.problem, 2, source.settings["quadrature"]).mu[0] == pytest.approx(
        first_cell
    )


def test_a_scheme_for_triangles(read):
    assert read(PLAIN + '[solver]\nquadrature = "quadpy.t2.dunavant_05"').settings["quadrature"].degree == 5


def test_the_tutorials_hold_the_bundled_examples(read):
    names = [line.split()[0] for line in listing().splitlines()]
    assert "two_bumps" in names
    for name in names:
        assert example_text(name) == (TUTORIALS / f"{name}.toml").read_text("utf-8")
        assert example_text(name).isascii()  # so that any shell can redirect it to a file
        assert read(example_text(name)).study.sizes


def test_the_tutorial_s_pictures_are_found_from_any_folder():
    problem = orlicz.load_problem(TUTORIALS / "pictures.toml")
    assert problem.mu(0.5, 0.5) == 0 < problem.nu(0.5, 0.5)


@pytest.mark.parametrize("title", ["表示", "密度", "能"])  # the first and last hold the byte of a backslash
def test_a_legacy_encoding_is_named(tmp_path, title):
    (tmp_path / "p.toml").write_bytes((f'title = "{title}"\n' + example_text("two_bumps")).encode("cp932"))
    with pytest.raises(orlicz.InputError, match=r"not UTF-8.*cp932"):
        orlicz.load_problem(tmp_path / "p.toml")
