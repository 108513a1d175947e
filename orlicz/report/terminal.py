"""Results on a terminal."""

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from orlicz.report.digest import Digest
from orlicz.report.user_text import printable
from orlicz.report.wording import about_bounds, finding_facts, heading, is_text, problem_facts, spelled

_UNLIMITED = 10_000


def print_digest(content: Digest) -> None:
    """Print the problem, the table and the verdict to standard output."""
    console = Console(highlight=False)
    console.print(Text(printable(content.title), "bold"), soft_wrap=True)
    _print_facts(console, [(heading(key), text) for key, text in problem_facts(content).items()])
    console.print()
    if content.rows_key is None:
        _print_facts(
            console,
            [(heading(key), spelled(key, content.rows[0][key], content.digits)) for key in content.columns],
        )
    else:
        _print_table(console, content)
    if about := about_bounds(content):
        console.print(Text(f"\n{about}", "dim"), soft_wrap=not console.is_terminal)
    if facts := finding_facts(content):
        console.print()
        _print_facts(console, facts)
    console.print()
    verdict = Text(printable(content.verdict), "bold green" if content.succeeded else "bold red")
    console.print(verdict, soft_wrap=not console.is_terminal)


def _print_facts(console: Console, facts: list[tuple[str, str]]) -> None:
    width = max(len(label) for label, _ in facts)
    room = max(20, console.width - width - 4) if console.is_terminal else _UNLIMITED
    for label, value in facts:
        for k, line in enumerate(Text(value).wrap(console, room)):
            console.print(Text.assemble((f"  {label * (k == 0):<{width}}  ", "dim"), line), soft_wrap=True)


def _print_table(console: Console, content: Digest) -> None:
    """Print whole numbers always: a narrow terminal loses the last columns, and no digits."""
    keys, unlimited = list(content.columns), console.options.update(width=_UNLIMITED)
    while True:
        table = Table(
            box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True, padding=(0, 0, 0, 1)
        )
        for key in keys:
            table.add_column(
                heading(key).replace(" ", "\n"), justify="left" if is_text(content, key) else "right"
            )
        for row in content.rows:
            table.add_row(
                *(Text(spelled(key, row[key], content.digits)) for key in keys),
                style=None if row.get("converged", True) else "red",
            )
        width = console.measure(table, options=unlimited).maximum
        if width <= console.width or not console.is_terminal or keys[-1] not in ("seconds", "support_size"):
            break
        keys.pop()
    table.width = width
    console.print(table, crop=False)
