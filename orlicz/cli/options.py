"""The command's arguments. This module imports nothing slow, so that ``--help`` answers at once."""

import argparse
import re
from typing import Any, NoReturn

from orlicz.errors import InputError

_EPILOG = """\
to start:
  orlicz example two_bumps > two_bumps.toml
  orlicz study two_bumps.toml --out results

exit status:
  0 success, 1 not converged or not consistent, 2 bad input, 130 interrupted"""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would stop working when a similar option is added.
        super().__init__(allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **settings)

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        if self.prog.endswith(" young") and args:
            # A formula may begin with a minus sign. With a space before it, it is no option.
            args = [f" {word}" if re.match(r"-(?!-|h$)", word) else word for word in args]
        return super().parse_known_args(args, namespace)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message[0].upper()}{message[1:]}. See '{self.prog} --help'.")


def parser() -> argparse.ArgumentParser:
    """Return the parser of all commands."""
    main = _Parser(
        prog="orlicz", description="Optimal transport regularized by any convex function.", epilog=_EPILOG
    )
    main.add_argument("--version", action="store_true", help="print the version and exit")
    commands = main.add_subparsers(dest="command", metavar="COMMAND", title="commands")

    def command(name: str, purpose: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=purpose, description=f"{purpose[0].upper()}{purpose[1:]}.")

    study = command("study", "run the study in a problem file")
    solve = command("solve", "solve a problem file on one mesh")
    value = command("value", "bracket the continuous value of a problem file to many digits")
    prove = command("prove", "prove a bracket on the continuous value, with a certificate")
    check = command("check", "check a certificate, and print the bracket that it proves")
    check.add_argument("file", metavar="CERTIFICATE", help="a certificate, such as results/certificate.json")
    for each in (study, solve, value, prove):
        each.add_argument("file", metavar="FILE", help="a problem file in TOML")
    study.add_argument(
        "-n", type=_mesh_size, nargs="+", help="cells per axis of each mesh, in place of the file's"
    )
    solve.add_argument(
        "-n",
        type=_mesh_size,
        help="cells per axis, such as 256, or 64x128 for the two sides (default: the last n of [study])",
    )
    solve.add_argument("--bounds", action="store_true", help="also bound the continuous value")
    for each in (study, solve):
        each.add_argument(
            "--method",
            metavar="M",
            help="auto (default), newton, simplex, gauss-seidel, cyclic-projection, gradient, fixed-point "
            "or nesterov",
        )
        each.add_argument("--tol", type=float, help="the marginal error to reach (default: 1e-9)")
        each.add_argument("--max-iter", type=int, metavar="K", help="the most steps of one solve")
    for each, digits in ((value, 10), (prove, 8)):
        each.add_argument(
            "--digits", type=int, default=digits, metavar="N", help=f"significant digits (default: {digits})"
        )
        each.add_argument("--max-seconds", type=float, metavar="S", help="stop after about this time")
    study.add_argument(
        "--fresh", action="store_true", help="start over, and reuse no finished level in --out"
    )
    where = study.add_mutually_exclusive_group()
    where.add_argument("--jobs", type=_count, metavar="N", help="solve on N local processes")
    where.add_argument("--scheduler", metavar="ADDRESS", help="solve on the Dask cluster at this address")
    report = command("report", "make the page, tables and figures of a saved result")
    report.add_argument("file", metavar="SAVED", help="a saved result, such as results/results.orlicz")
    for each in (study, solve, value, prove, report):
        each.add_argument("--out", metavar="DIR", help="write tables, figures and a report to this folder")
        each.add_argument(
            "--figures",
            type=str.lower,
            choices=("png", "pdf", "svg"),
            help="their format in --out (default: png)",
        )
    young = command("young", "describe a Young or quasi-Young function")
    young.add_argument("formula", metavar="FORMULA", help='a formula in quotes, such as "t*log(t)"')
    for each in (study, solve, value, prove, report, young):
        each.add_argument("--json", action="store_true", help="print one JSON object in place of the table")
    example = command("example", "list the bundled problem files, or print one")
    example.add_argument("name", metavar="NAME", nargs="?", help="the example to print")
    return main


def _count(text: str) -> int:
    if not (text.strip().isdecimal() and int(text)):
        raise argparse.ArgumentTypeError(f"{text!r} is not a positive whole number")
    return int(text)


def _mesh_size(text: str) -> int | tuple[int, int]:
    found = re.fullmatch(r"([1-9]\d{0,17})(?:[x×]([1-9]\d{0,17}))?", text.strip())
    if found is None:
        raise argparse.ArgumentTypeError(f"{text!r} is not a positive whole number, or a pair such as 64x128")
    return int(found[1]) if found[2] is None else (int(found[1]), int(found[2]))
