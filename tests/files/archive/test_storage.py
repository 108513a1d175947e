import dataclasses
import json
import pickle
import zipfile

import numpy as np
import pytest
import sympy
from matplotlib.figure import Figure
from scipy import stats

import orlicz
from orlicz.files.archive import stored_plans
from orlicz.files.archive.schema import KINDS, Kind
from tests.examples import TIGHT

LINE = orlicz.Interval(0, 1)
RAMP = orlicz.Problem(orlicz.Density("2*x", LINE), orlicz.Density(1, LINE), gamma=0.05, title="Ramp")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "result.orlicz"


@pytest.fixture
def reloaded(path):
    def reloaded(result):
        orlicz.save(result, path)
        return orlicz.load(path)

    return reloaded


def assert_same_solution(loaded, solution):
    assert repr(loaded) == repr(solution)
    assert np.array_equal(loaded.alpha, solution.alpha)
    assert np.array_equal(loaded.history.dual_value, solution.history.dual_value)
    assert (loaded.plan() != solution.plan()).nnz == 0
    assert not loaded.beta.flags.writeable


@pytest.mark.parametrize(
    "mu",
    [
        orlicz.Density(stats.beta(2, 3), orlicz.Interval(0, 1, grading=2)),
        orlicz.Density.from_array([[1, 0], [2, 5]], orlicz.Box([(0, 1), (0, 2)])),
        orlicz.Density("2 + x", orlicz.Disc((0, 0), 1)),
        orlicz.Density("1 + y", orlicz.Polygon([(0, 0), (2, 0), (1, 1), (0, 2)])),
    ],
    ids=["graded", "array", "disc", "polygon"],
)
def test_a_loaded_solution_is_whole(reloaded, mu):
    solution = orlicz.solve(orlicz.Problem(mu, mu, "euclidean", "t^3", 0.1, "product"), 4)
    loaded = reloaded(solution)
    assert_same_solution(loaded, solution)
    assert repr(loaded.problem) == repr(solution.problem)
    assert np.array_equal(loaded.discrete.meshes[0].centers, solution.discrete.meshes[0].centers)
    assert orlicz.solve(loaded.problem, 4).value == pytest.approx(solution.value, rel=1e-12)


def test_a_matrix_with_forbidden_pairs(reloaded):
    discrete = orlicz.DiscreteProblem(
        [1, 2, 0], [2, 1], [[0, np.inf], [1, 0], [3, 3]], 0.5, volumes=(2, [1, 3])
    )
    solution = orlicz.solve(discrete)
    loaded = reloaded(solution)
    assert_same_solution(loaded, solution)
    assert orlicz.solve(loaded.discrete).value == solution.value


@pytest.mark.parametrize(
    "run",
    [
        lambda: orlicz.refine(RAMP, [4, (8, 6), 16]),
        lambda: orlicz.refine(RAMP, [4, 8], gamma=lambda h: h),
        lambda: orlicz.refine(RAMP.replace(mu=orlicz.Density("x^(-3/4)/4", LINE)), [4, 8]),
        lambda: orlicz.gamma_study(RAMP, [0.1, 0.01], 64),
        lambda: orlicz.sweep(RAMP, n=4, phi=["t^2", TIGHT]),
        lambda: orlicz.compare_methods(RAMP, 4, ["newton", "nesterov"]),
    ],
    ids=["refinement", "rule", "divergent", "gamma", "sweep", "comparison"],
)
def test_studies(reloaded, run):
    study = run()
    loaded = reloaded(study)
    assert (type(loaded), loaded.table(), repr(loaded)) == (type(study), study.table(), repr(study))
    assert getattr(loaded, "existence", None) == getattr(study, "existence", None)


def test_a_saved_file_outlives_its_data(reloaded, path, tmp_path):
    (tmp_path / "rain.csv").write_text("1\n3\n")
    mu = orlicz.load_density(tmp_path / "rain.csv")
    orlicz.save(orlicz.Problem(mu, mu, gamma=1), path)
    (tmp_path / "rain.csv").unlink()
    assert orlicz.load(path).mu(0.75) == 3


@pytest.mark.parametrize(
    ("change", "role"),
    [
        ({"mu": orlicz.Density(lambda x: 2 * x, LINE)}, "density"),
        ({"cost": lambda x, y: np.abs(x - y) ** 3}, "cost"),
        ({"phi": lambda t: t**2 + t**4}, "regularizer"),
    ],
)
def test_callables_leave_their_numbers_and_say_what_is_lost(reloaded, change, role):
    solution = orlicz.solve(RAMP.replace(**change), 6)
    loaded = pickle.loads(pickle.dumps(reloaded(reloaded(solution))))
    assert (loaded.plan() != solution.plan()).nnz == 0
    assert (loaded.value, repr(loaded.problem)) == (solution.value, repr(solution.problem))
    assert orlicz.plot_plan(loaded, Figure().add_subplot()).images
    with pytest.raises(orlicz.InputError, match=f"The {role} .* was a Python callable"):
        orlicz.solve(loaded.problem, 6)


def test_a_large_plan_is_stored_only_if_the_potentials_do_not_give_it(reloaded, path, monkeypatch):
    solution = orlicz.solve(RAMP.replace(phi=orlicz.entropy()), 100)
    monkeypatch.setattr(stored_plans, "MOST_ENTRIES", 100)
    assert abs(reloaded(solution).plan() - solution.plan()).sum() < 1e-13
    assert path.stat().st_size < 8 * solution.support_size
    rounded = dataclasses.replace(solution, alpha=solution.alpha.round(6))
    assert (reloaded(rounded).plan() != solution.plan()).nnz == 0


@pytest.mark.parametrize("cost", ["euclidean", "2*(x - y)^2", "|x - y|^3"])
def test_a_loaded_cost_is_recognized_again(tmp_path, cost):
    uniform = orlicz.Density(1, orlicz.Interval(0, 1))
    problem = orlicz.Problem(uniform, uniform, cost, gamma=1)
    orlicz.save(problem, tmp_path / "problem.orlicz")
    loaded = orlicz.load(tmp_path / "problem.orlicz").cost
    assert loaded.distance_power == problem.cost.distance_power


def test_every_field_of_every_result_is_stored():
    # A density is stored as its recipe, a cost likewise, and a plan as a matrix.
    rebuilt = {
        "proof": {"certificate"},
        "density": {"field", "recipe"},
        "cost": {"function", "expr", "distance_power", "recipe"},
        "solution": {"plan_source"},
    }
    for tag, kind in KINDS.items():
        if dataclasses.is_dataclass(kind.cls):
            fields = {field.name for field in dataclasses.fields(kind.cls)}
            assert fields - {name.split("=")[-1] for name in kind.names.split()} == rebuilt.get(tag, set()), (
                tag
            )


def test_damage_anywhere_is_noticed_or_harmless(path):
    solution = orlicz.solve(orlicz.DiscreteProblem([1, 2], [2, 1], [[0, 1], [1, 0]], 1))
    orlicz.save(solution, path)
    content, refused = path.read_bytes(), 0
    flipped = (
        content[:k] + bytes([content[k] ^ 0x55]) + content[k + 1 :] for k in range(0, len(content), 47)
    )
    for damaged in (*flipped, content[: len(content) // 2], content[:-1]):
        path.write_bytes(damaged)
        try:
            assert_same_solution(orlicz.load(path), solution)
        except orlicz.InputError:
            refused += 1
    assert refused > 50


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 99}, "format version 99.*Upgrade"),
        ({"format": "other"}, "not written by orlicz.save"),
        ({"objects": [{"type": "os.system", "fields": {"command": "exit"}}]}, "damaged"),
        (
            {
                "objects": [
                    {"type": "function", "fields": {"label": "", "recipe": {"dict": {"formula": "t.real"}}}}
                ]
            },
            "Cannot load",
        ),
    ],
)
def test_foreign_manifests(path, change, message):
    manifest = {"format": "orlicz-saved", "format_version": 1, "root": {"object": 0}, "objects": []} | change
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("manifest.json", json.dumps(manifest))
    with pytest.raises(orlicz.InputError, match=message):
        orlicz.load(path)


def test_a_failed_save_keeps_the_old_file(path):
    orlicz.save(RAMP, path)
    for arguments in ((orlicz.Bounds(0, object(), 0), path), ([RAMP], path), (path, RAMP)):
        with pytest.raises(orlicz.InputError):
            orlicz.save(*arguments)
    assert orlicz.load(path).title == "Ramp"
    assert list(path.parent.iterdir()) == [path]


X = sympy.Symbol("x")


@pytest.mark.parametrize(
    "build",
    [
        lambda: sympy.Add(*(sympy.exp(-((X - k / 307) ** 2) / 0.123456789) / (k + 1.5) for k in range(300))),
        lambda: sympy.horner(sum(X**k / (k + 1) for k in range(40))),
        lambda: sympy.Max(*(k * X - sympy.Rational(k * k, 70) for k in range(35)), evaluate=False) + 1,
    ],
    ids=["long", "deep", "wide"],
)
def test_an_expression_beyond_the_limits_of_typed_text_loads(build, tmp_path):
    mu = orlicz.Density(1, orlicz.Interval(0, 1))
    problem, x = orlicz.Problem(mu, mu, build(), gamma=1), np.array([[0.2], [0.9]])
    orlicz.save(problem, tmp_path / "large.orlicz")
    assert orlicz.load(tmp_path / "large.orlicz").cost(x, x) == pytest.approx(problem.cost(x, x), rel=1e-13)


def test_a_formula_that_could_not_be_read_back_is_saved_by_name(tmp_path):
    mu = orlicz.Density(1 + X**20000, orlicz.Interval(0, 0.5), normalize=True)
    solution = orlicz.solve(orlicz.Problem(mu, mu, gamma=1), n=4)
    with pytest.warns(orlicz.AccuracyWarning, match="Only the name"):
        orlicz.save(solution, tmp_path / "steep.orlicz")
    assert orlicz.load(tmp_path / "steep.orlicz").value == solution.value


def test_a_stored_name_outlives_the_name_in_the_code():
    kind = Kind(orlicz.Bounds, "low=lower upper quadrature_error")
    fields = kind.fields(orlicz.Bounds(1, 2, 0))
    assert (fields, kind.rebuild(fields).lower) == ({"low": 1, "upper": 2, "quadrature_error": 0}, 1)
