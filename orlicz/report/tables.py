"""Tables of results as CSV, JSON, Markdown and LaTeX."""

import csv
import io
import re
from collections.abc import Callable, Sequence
from typing import Any

from orlicz.arguments import one_of
from orlicz.errors import InputError
from orlicz.files.disk import PathLike, as_path, write_bytes
from orlicz.report.digest import Digest, Result, digest
from orlicz.report.problem_formulas import formula_of_phi
from orlicz.report.records import json_text, record
from orlicz.report.typesetting import latex_terms
from orlicz.report.user_text import printable
from orlicz.report.wording import heading, is_text, spelled

_SUFFIXES = {".csv": "csv", ".json": "json", ".md": "markdown", ".tex": "latex"}
_LATEX = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "[": "{[}",
        "*": "{*}",
    }
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
    | {"γ": r"$\gamma$", "Φ": r"$\Phi$", "Ψ": r"$\Psi$", "φ": r"$\varphi$", "∞": r"$\infty$", "∫": r"$\int$"}
    | {"α": r"$\alpha$", "β": r"$\beta$", "μ": r"$\mu$", "ν": r"$\nu$", "−": "$-$", "₊": "$_+$"}
)


def export_table(
    result: Result,
    path: PathLike | None = None,
    *,
    format: str | None = None,
    columns: Sequence[str] | None = None,
) -> str:
    r"""Return the table of a result as CSV, JSON, Markdown or LaTeX, and write it to `path` if given.

    CSV and JSON hold every column with every digit. Markdown and LaTeX hold the main columns, rounded for
    reading; lower bounds are rounded down and upper bounds up, so they stay bounds.

    Parameters
    ----------
    result : Study, GammaStudy, Sweep, Solution, ContinuousSolution, Proof, or result of `compare_methods`
    path : str or path, optional
        The file to write, completely or not at all.
    format : {"csv", "json", "markdown", "latex"}, optional
        By default the suffix of `path` decides: ``.csv``, ``.json``, ``.md`` or ``.tex``.
    columns : list of str, optional
        The keys of ``result.table()`` to include, in order.

    Returns
    -------
    str

    Examples
    --------
    >>> import orlicz
    >>> study = orlicz.refine(orlicz.exact_problem("E1"), n=[4, 8])
    >>> print(orlicz.export_table(study, format="csv", columns=["n", "h", "converged"]))
    n,h,converged
    4,0.25,true
    8,0.125,true
    """
    target = None if path is None else as_path(path)
    if format is None:
        format = _SUFFIXES.get(target.suffix.lower()) if target else None
        if format is None:
            raise InputError("format is missing. Give one, or a path that ends in .csv, .json, .md or .tex.")
    write = _WRITERS[one_of(format, "format", _WRITERS)]
    content = digest(result)
    if columns is not None:
        if not isinstance(columns, list | tuple) or not columns:
            raise InputError("columns must be a list of names, such as ['n', 'value'].")
        columns = [one_of(key, "column", content.rows[0]) for key in columns]
    text = write(content, columns)
    if target is not None:
        write_bytes(target, text.encode(errors="replace"))
    return text


def as_record(content: Digest, columns: Sequence[str] | None = None) -> dict[str, Any]:
    """Return the object that JSON output holds."""
    rows = [{key: row[key] for key in columns or row} for row in content.rows]
    in_row = () if content.rows_key else content.rows[0]
    findings = {key: value for key, value in content.findings.items() if key not in in_row}
    table = {content.rows_key: rows} if content.rows_key else rows[0]
    return record(content.kind, {"problem": content.problem, "verdict": content.verdict} | findings | table)


def as_csv(content: Digest, columns: Sequence[str] | None = None) -> str:
    """Return all digits of the table, with the problem's title, if any, in a last column."""
    title = {"title": content.problem["title"]} if content.problem["title"] and columns is None else {}
    rows = [{key: row[key] for key in columns or row} | title for row in content.rows]
    output = io.StringIO()
    writer = csv.writer(output, lineterminator="\n")
    writer.writerows([list(rows[0]), *([_csv_cell(value) for value in row.values()] for row in rows)])
    return output.getvalue()


def _csv_cell(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        # The apostrophe keeps spreadsheets from running text as a formula, also after a split at semicolons.
        return re.sub(r"(^|;)(?=[\s\"]*[=+\-@])", r"\1'", printable(value))
    return value


def _as_markdown(content: Digest, columns: Sequence[str] | None) -> str:
    keys = columns or content.columns
    lines = [[heading(key) for key in keys], ["---" if is_text(content, key) else "--:" for key in keys]]
    for row in content.rows:
        lines.append(
            [re.sub(r"([\\`*_\[\]<>|$&~])", r"\\\1", spelled(key, row[key], content.digits)) for key in keys]
        )
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def as_latex(content: Digest, columns: Sequence[str] | None = None) -> str:
    """Return the main columns as a ``tabular``."""
    keys = columns or content.columns
    head = " & ".join(heading(key).translate(_LATEX) for key in keys) + r" \\"
    body = [
        " & ".join(_latex_cell(key, row[key], content.digits) for key in keys) + r" \\"
        for row in content.rows
    ]
    alignment = "".join("l" if is_text(content, key) else "r" for key in keys)
    rule, begin = r"\hline", rf"\begin{{tabular}}{{{alignment}}}"
    return "\n".join([begin, rule, head, rule, *body, rule, r"\end{tabular}", ""])


def _latex_cell(key: str, value: Any, digits: int) -> str:
    if key == "phi" and (formula := formula_of_phi(value)) is not None:
        return f"${' '.join(latex_terms(formula))}$"
    text = spelled(key, value, digits)
    if not isinstance(value, float) or value != value:
        return text.translate(_LATEX)
    text = re.sub(r"e([-+]\d+)", lambda found: rf" \times 10^{{{int(found[1])}}}", text)
    return "$" + text.replace("inf", r"\infty") + "$"


_WRITERS: dict[str, Callable[[Digest, Sequence[str] | None], str]] = {
    "csv": as_csv,
    "json": lambda content, columns: json_text(as_record(content, columns)),
    "markdown": _as_markdown,
    "latex": as_latex,
}
