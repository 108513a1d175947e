"""What a release offers, read through its public names alone.

``python -m tests.released.record FOLDER`` writes the record of the installed version into FOLDER, which holds
its problem files and saved results. Run it once for a release, with that release. Never run it again.

A record holds names, keys and numbers. It holds no sentence that is composed afresh, such as a verdict, and
no count that rounding can change, such as that of the steps.
"""

import contextlib
import csv
import dataclasses
import inspect
import io
import json
import re
import sys
import tempfile
import warnings
import zipfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.io import loadmat

import orlicz
from orlicz.cli import main

# The folder in tests/files/ with the samples of the format that a release introduced.
FORMATS = {"0.1.0": "format_1", "0.2.0": "format_2"}
COMMANDS = ("", "study", "solve", "value", "report", "young", "example")
# Runs with --out, each on a file in the release's folder. The record of 0.1.0 has none.
RUNS = {
    "value": ("value", "problems/degree.toml", "--digits", "9", "--max-seconds", "600"),
    "report of a solution": ("report", "saved/unregularized.orlicz", "--figures", "svg"),
    "report of a sweep": ("report", "saved/two_cases.orlicz", "--figures", "pdf"),
}
PROTOCOLS = (
    "__call__",
    "__contains__",
    "__bool__",
    "__len__",
    "__getitem__",
    "__add__",
    "__mul__",
    "__rmul__",
)
PROTOCOLS += ("__truediv__", "_repr_html_", "_repr_latex_")
# These lack an underscore, but the manual has never named them.
INTERNAL = {
    "field",
    "recipe",
    "normal_form",
    "plan_source",
    "at",
    "integrate_cells",
    "on_meshes",
    "axis_edges",
}
INTERNAL |= {"chart_boxes", "to_space", "to_chart", "grain", "gauss_nodes", "place_rule"}
INTERNAL |= {"function", "multiple", "distance_power"}
INTERNAL |= {"domain_start", "evaluator", "by_axis", "enclosure", "factor", "formula", "variables"}
INTERNAL |= {"plan_times", "product_form", "meet", "columns", "on_cells", "bulge", "enclose"}
INTERNAL |= {"functions", "polynomials"}


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in parameters]


def members(instance):
    """Map the public members of an object to their signatures, or to None if they are no methods."""
    names = (name for name in dir(instance) if name in PROTOCOLS or not name.startswith("_"))
    found = {name: getattr(instance, name) for name in names if name not in INTERNAL}
    return {name: signature(member) if inspect.ismethod(member) else None for name, member in found.items()}


def instances():
    """Return one object of each kind that a program can get hold of."""
    exact, phi, steps = orlicz.exact_problem("E1"), orlicz.power(2), []
    solution = orlicz.solve(exact, n=8, callback=steps.append)
    study, sweep = orlicz.refine(exact, n=[4, 8]), orlicz.sweep(exact, n=4)
    limit, corners = orlicz.gamma_study(exact, [1.0], n=16), [(0, 0), (1, 0), (0, 1)]
    domains = [orlicz.Interval(0, 1), orlicz.Box([(0, 1)] * 2), orlicz.Disc(), orlicz.Polygon(corners)]
    domains.append(orlicz.TriangleMesh(corners, [(0, 1, 2)]))
    named = [
        phi,
        orlicz.entropy(),
        phi.conjugate(),
        phi.delta2(),
        exact,
        exact.replace(),
        exact.mu,
        exact.cost,
    ]
    named += [solution, solution.discrete, solution.history, steps[0], orlicz.certify(solution), *domains]
    named += [study, study.levels[0], sweep, sweep.cases[0], limit, limit.levels[0]]
    named += [orlicz.compare_methods(exact, 4), orlicz.check_young(1, 1, phi)]
    named.append(orlicz.optimality_residuals(solution.discrete, solution.alpha, solution.beta))
    labels = "young quasi-young conjugate verdict exact problem density cost solution discrete history step "
    labels += "bounds interval box disc polygon triangles study level sweep case gamma-study gamma-level "
    labels += "comparison inequality residuals"
    meshes = {f"mesh of {type(domain).__name__}": domain.mesh(2) for domain in domains}
    continuous = orlicz.solve_continuous(exact, rtol=1e-6)
    of_any_degree = {"continuous": continuous, "round": continuous.history[0]}
    return dict(zip(labels.split(), named, strict=True)) | meshes | of_any_degree


def run(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.redirect_stderr(io.StringIO()):
        try:
            status = main(list(map(str, arguments)))
        except SystemExit as stop:
            status = stop.code
    return status, out.getvalue()


def interface():
    """Return the names, signatures, attributes, keys of results and flags."""
    public, objects = {name: getattr(orlicz, name) for name in orlicz.__all__}, instances()
    errors = {name: c for name, c in public.items() if inspect.isclass(c) and issubclass(c, Exception)}
    verdict = orlicz.existence(objects["problem"])
    tables = ("study", "sweep", "gamma-study", "comparison", "continuous")
    exports = {key: orlicz.export_table(objects[key], format="json") for key in (*tables, "solution")}
    return {
        "signatures": {name: signature(value) for name, value in public.items() if name not in errors},
        "errors": {name: dict.fromkeys(base.__name__ for base in c.__mro__) for name, c in errors.items()},
        "members": {label: members(instance) for label, instance in objects.items()},
        "tables": {label: keys(objects[label].table()) for label in tables},
        "exports": {label: keys(json.loads(text)) for label, text in exports.items()},
        "hypotheses": dict.fromkeys(verdict.parts),
        "flags": {
            command: dict.fromkeys(re.findall(r"(?<![\w-])--?[a-z][a-z-]*", run(*command.split(), "-h")[1]))
            for command in COMMANDS
        },
        "examples": dict.fromkeys(line.split()[0] for line in run("example")[1].splitlines()),
        "young": {
            formula: keys(json.loads(run("young", formula, "--json")[1])) for formula in ("t^3", "t log t")
        },
    }


def keys(value):
    """Reduce JSON to its keys."""
    if isinstance(value, list):
        return [keys(value[0])] if value and isinstance(value[0], dict) else None
    return {key: keys(entry) for key, entry in value.items()} if isinstance(value, dict) else None


def problem_file(path):
    """Return the problem in a file, and what the command makes of its solver and study tables."""
    status, output = run("study", path, "--json")
    result = json.loads(output)
    rows = result.get("levels") or result["cases"]
    return {
        "problem": content(orlicz.load_problem(path)),
        "status": status,
        "keys": keys(result),
        "rows": [{key: row[key] for key in ("n", "gamma", "value") if key in row} for row in rows],
    }


def folder_of_results(path):
    """Return the files that ``solve --out`` writes, with the keys of the JSON and the columns of the CSV."""
    with tempfile.TemporaryDirectory() as folder:
        flags = ["-n", "4x6", "--bounds", "--method", "newton", "--tol", "1e-8", "--max-iter", "99"]
        status, _ = run("solve", path, *flags, "--out", folder)
        return {
            "status": status,
            "files": dict.fromkeys(sorted(file.name for file in Path(folder).iterdir())),
            "json": keys(json.loads(Path(folder, "results.json").read_text())),
            "csv": dict.fromkeys(Path(folder, "results.csv").read_text().splitlines()[0].split(",")),
        }


def run_with_out(folder, name):
    """Return what one of the RUNS prints and writes."""
    command, file, *flags = RUNS[name]
    with tempfile.TemporaryDirectory() as temporary:
        out = Path(temporary)
        status, output = run(command, folder / file, *flags, "--json", "--out", out)
        printed = json.loads(output)
        return {
            "status": status,
            "printed": keys(printed),
            "values": {key: printed[key] for key in ("format", "kind", "value") if key in printed},
            "files": dict.fromkeys(sorted(file.name for file in out.iterdir())),
            "json": keys(json.loads((out / "results.json").read_text(encoding="utf-8"))),
            "csv": dict.fromkeys(csv_columns(out / "results.csv")),
            # A new solve chooses its own mesh, so only the plan files of a saved result have fixed numbers.
            "plan files": plan_files(out) if command == "report" else keys(plan_files(out)),
        }


def plan_files(out):
    """Return the variables and the columns of the plan files, opened as the manual says."""
    with np.load(out / "plan.npz") as archive:
        numpy = {name: _variable(array) for name, array in archive.items()}
    if "data" in numpy:  # a sweep has data_1, data_2, ... instead, which SciPy does not look for
        numpy["load_npz"] = _variable(sparse.load_npz(out / "plan.npz"))
    matlab = loadmat(out / "plan.mat")
    found = {
        "plan.npz": numpy,
        # The names with underscores are the file's header, which holds the date.
        "plan.mat": {name: _variable(array) for name, array in matlab.items() if not name.startswith("__")},
    }
    for file in ("plan.csv", "potentials.csv"):
        found[file] = {name: _column(texts) for name, texts in csv_columns(out / file).items()}
    return found


def _variable(array):
    if sparse.issparse(array):
        return {"sparse": content(array.toarray())}
    return array.item().decode() if array.dtype.kind == "S" else content(array)


def _column(texts):
    # In potentials.csv the side with fewer cells ends in empty fields.
    numbers = [float(text) for text in texts if text]
    return content(np.array(numbers))


def csv_columns(path):
    with open(path, encoding="utf-8", newline="") as file:
        heading, *rows = csv.reader(file)
    return {name: [row[k] for row in rows] for k, name in enumerate(heading)}


def saved_file(path):
    """Return all that a saved file opens to, and the fields that saving it again writes."""
    result = orlicz.load(path)
    with tempfile.TemporaryDirectory() as folder:
        orlicz.save(result, Path(folder, "again.orlicz"))
        with zipfile.ZipFile(Path(folder, "again.orlicz")) as archive:
            objects = json.loads(archive.read("manifest.json"))["objects"]
    return {"content": content(result), "fields": {o["type"]: dict.fromkeys(o["fields"]) for o in objects}}


def content(value):
    """Reduce a result to plain values. Functions stand for their values at a few points."""
    if isinstance(value, np.ndarray | np.generic):
        flat = np.ravel(value).astype(float)
        # Sums with uneven weights notice any change of order, and keep the record short.
        sums = [flat @ np.cos(k * np.arange(flat.size)) for k in range(3)]
        return {"shape": list(value.shape), "sums": flat.tolist() if flat.size <= 3 else sums}
    if isinstance(value, Mapping):
        return {key: content(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [content(entry) for entry in value]
    if value is None or isinstance(value, bool | int | float | str):
        return value
    return content(_evaluated(value) | _attributes(value))


def _attributes(value):
    if hasattr(value, "centers"):
        return {name: getattr(value, name) for name in ("n", "h", "centers", "volumes")}
    names = [field.name for field in dataclasses.fields(value)] if dataclasses.is_dataclass(value) else []
    # The problem is reached through the solutions, where it comes with its cells.
    skipped = INTERNAL | {"expr"} | ({"problem"} if hasattr(value, "table") else set())
    return {name: getattr(value, name) for name in names if name not in skipped}


def _evaluated(value):
    try:
        if hasattr(value, "discrete_solution"):
            x, y = _inner_points(value.problem.mu.domain), _inner_points(value.problem.nu.domain)
            return {"alpha": value.alpha(x), "beta": value.beta(y), "plan": value.plan(x[:, None], y)}
        if isinstance(value, orlicz.Solution):
            return {"plan": value.plan().toarray()}
        if isinstance(value, orlicz.Density) and "hole" in value.domain.label:
            # Round a square hole several triangulations are equally good, and rounding picks one.
            return {"label": value.label, "values": value(_inner_points(value.domain))}
        if isinstance(value, orlicz.Density):
            return {"label": value.label, "masses": value.cell_masses(value.domain.mesh(3))}
        if isinstance(value, orlicz.QuasiYoungFunction):
            return {"label": value.label, "values": value(np.array([0.3, 1.1, 1.9]))}
        if hasattr(value, "dims"):
            return {"values": value.matrix(*(np.array([[0.2], [0.7]]) * np.ones(dim) for dim in value.dims))}
    except orlicz.InputError:  # a callable, of which only the name was saved
        return {"label": value.label}
    return {}


def _inner_points(domain):
    """Return points on the diagonal of a domain's box. They avoid the edges of cells, where values jump."""
    low, high = domain.bounds.T
    points = low + np.array([[0.137], [0.419], [0.773]]) * (high - low)
    return points[:, 0] if domain.dim == 1 else points


def saved_files(folder):
    samples = Path(__file__).parents[1] / "files" / FORMATS[folder.name]
    return sorted([*samples.glob("*.orlicz"), *folder.glob("saved/*.orlicz")])


def problem_files(folder):
    return sorted(folder.glob("problems/*.toml"))


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    warnings.simplefilter("ignore", orlicz.AccuracyWarning)
    records = {
        "interface": interface() | {"folder": folder_of_results(problem_files(folder)[0])},
        "problems": {path.name: problem_file(path) for path in problem_files(folder)},
        "saved": {path.name: saved_file(path) for path in saved_files(folder)},
        "runs": {name: run_with_out(folder, name) for name in RUNS},
    }
    for name, record in records.items():
        lines = (
            f"{json.dumps(key)}: {json.dumps(value, ensure_ascii=False)}" for key, value in record.items()
        )
        with open(folder / f"{name}.json", "x", encoding="utf-8") as file:
            file.write("{\n" + ",\n".join(lines) + "\n}\n")
