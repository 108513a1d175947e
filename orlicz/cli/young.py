"""The command ``young``."""

import shutil
import sys
import textwrap

from orlicz.files.problem.named_functions import named_or_formula
from orlicz.report.records import json_text, record
from orlicz.report.young_summary import describe_function


def describe(formula: str, as_json: bool) -> None:
    """Print what is known of a function."""
    description = describe_function(named_or_formula(formula, "function"))
    if as_json:
        content = description.as_dict()
        print(json_text(record(content["kind"], content)), end="")
        return
    for line in str(description).splitlines():
        if sys.stdout.isatty():  # a long last column wraps under itself
            width = shutil.get_terminal_size().columns
            line = textwrap.fill(line, width, subsequent_indent=" " * min(line.rfind("  ") + 2, width // 2))
        print(line)
