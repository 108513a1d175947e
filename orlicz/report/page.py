"""The report: one HTML page that holds everything it shows."""

import base64
import platform
from collections.abc import Iterable
from html import escape
from importlib import metadata, resources
from typing import Any

from orlicz.densities.density import Density
from orlicz.files.disk import PathLike, as_path, write_bytes
from orlicz.report.digest import Digest, Result, digest
from orlicz.report.plots.gallery import Picture, pictures
from orlicz.report.problem_formulas import formula_in, formula_of_cost, formula_of_density, formula_of_phi
from orlicz.report.typesetting import mathml
from orlicz.report.user_text import printable
from orlicz.report.wording import about_bounds, finding_facts, heading, is_text, problem_facts, spelled
from orlicz.transport.costs import Cost

_PACKAGES = ("orlicz", "numpy", "scipy", "sympy", "numba", "matplotlib")
_OBJECTIVE = (
    "<math><mo>∫</mo><mi>c</mi><mi>π</mi><mo>+</mo><mi>γ</mi><mo>∫</mo>"
    '<mi mathvariant="normal">Φ</mi>'
    '<mo stretchy="false">(</mo><mi>π</mi><mo stretchy="false">)</mo></math>'
)
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def write_report(result: Result, path: PathLike) -> None:
    """Write one HTML page with the problem, the verdict, the table, the plots and the versions used.

    The page has no scripts and refers to no other file, so it can be mailed or shown without a network.

    Parameters
    ----------
    result : Study, GammaStudy, Sweep, Solution, ContinuousSolution, Proof, or result of `compare_methods`
    path : str or path
        The file to write, completely or not at all.

    Examples
    --------
    >>> import orlicz, tempfile
    >>> study = orlicz.refine(orlicz.exact_problem("E1"), n=[4, 8, 16])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     orlicz.write_report(study, f"{folder}/report.html")
    """
    target, content = as_path(path), digest(result)
    write_bytes(target, page(content, pictures(result)))


def page(content: Digest, shown: Iterable[Picture]) -> bytes:
    """Return the report."""
    title = escape(printable(content.title))
    versions = [f"{name} {_version(name)}" for name in _PACKAGES] + [f"Python {platform.python_version()}"]
    about = about_bounds(content)
    parts = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        f"<title>{title}</title>",
        f"<style>\n{resources.files('orlicz.report').joinpath('page.css').read_text('utf-8')}</style>",
        "</head>\n<body>",
        f'<p class="kind">{content.heading}</p>' if content.problem["title"] else "",
        f"<h1>{title}</h1>",
        f'<p class="verdict{"" if content.succeeded else " failed"}">{escape(content.verdict)}</p>',
        "<h2>Problem</h2>",
        f"<p>Minimize {_OBJECTIVE} over the plans <i>π</i> with the marginals <i>μ</i> and <i>ν</i>.</p>",
        _statement(content),
        "<h2>Results</h2>",
        _table(content),
        f'<p class="note">{about}</p>' if about else "",
        _facts(finding_facts(content)),
        '<h2>Plots</h2>\n<div class="pictures">',
        *map(_figure, shown),
        "</div>\n<h2>Versions</h2>",
        f'<p class="note">{escape(", ".join(versions))}</p>',
        "</body>\n</html>\n",
    ]
    return "\n".join(filter(None, parts)).encode(errors="replace")


def _statement(content: Digest) -> str:
    """Return the problem's parts, with every formula typeset."""
    texts, source = problem_facts(content), content.source
    formulas = {
        "phi": formula_of_phi(source.phi.label),
        "gamma": formula_in(content.varied.get("gamma") or "", "h"),
    }
    if isinstance(source.cost, Cost):
        formulas["cost"] = formula_of_cost(source.cost)
    shown = {key: _typeset(formulas.get(key), text) for key, text in texts.items()}
    for key, side in (("mu", source.mu), ("nu", source.nu)):
        if isinstance(side, Density) and (formula := formula_of_density(side)) is not None:
            scaled = ", normalized," * side.label.endswith(", normalized")
            shown[key] = f"{mathml(formula)}{scaled} on {escape(side.domain.label)}"
    return _listing((heading(key), markup) for key, markup in shown.items())


def _typeset(formula: Any, text: str) -> str:
    return escape(text) if formula is None else mathml(formula)


def _facts(facts: list[tuple[str, str]]) -> str:
    return _listing((label, escape(text)) for label, text in facts)


def _listing(facts: Iterable[tuple[str, str]]) -> str:
    entries = "".join(f"<dt>{escape(label)}</dt><dd>{markup}</dd>\n" for label, markup in facts)
    return entries and f"<dl>\n{entries}</dl>"


def _cell(key: str, value: Any, digits: int) -> str:
    return _typeset(formula_of_phi(value) if key == "phi" else None, spelled(key, value, digits))


def _table(content: Digest) -> str:
    if content.rows_key is None:
        return _facts(
            [(heading(key), spelled(key, content.rows[0][key], content.digits)) for key in content.columns]
        )
    marks = {key: ' class="text"' * is_text(content, key) for key in content.columns}
    head = "".join(f'<th scope="col"{mark}>{heading(key)}</th>' for key, mark in marks.items())
    rows = (
        "".join(
            f'<td data-label="{heading(key)}"{mark}>{_cell(key, row[key], content.digits)}</td>'
            for key, mark in marks.items()
        )
        for row in content.rows
    )
    body = "".join(f"<tr>{row}</tr>\n" for row in rows)
    table = f"<table>\n<thead><tr>{head}</tr></thead>\n<tbody>\n{body}</tbody>\n</table>"
    return f'<div class="scroll" tabindex="0">{table}</div>'


def _figure(picture: Picture) -> str:
    source = f"data:image/png;base64,{base64.b64encode(picture.png).decode()}"
    image = f'<img alt="Plot: {picture.name}" src="{source}">'
    mark = ' class="wide"' * picture.wide
    return f"<figure{mark}>{image}<figcaption>{escape(picture.caption)}</figcaption></figure>"


def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "(version unknown)"
