"""Running a command, and turning its outcome into messages and an exit status."""

import argparse
import atexit
import contextlib
import gc
import io
import os
import sys
import warnings
from collections.abc import Sequence

from orlicz.cli.interrupts import reliable_interrupts
from orlicz.cli.messages import say, show_warning
from orlicz.cli.options import parser
from orlicz.errors import ConvergenceWarning, InputError, UndecidedError


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the ``orlicz`` command and return its exit status."""
    if arguments is None:
        # The process is ours. Searching the objects of freshly imported libraries for cycles, while they
        # load and again at exit, would take a sixth of a short run.
        gc.set_threshold(50_000, 20, 20)
        atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Windows pipes and files default to a code page without Greek letters.
            stream.reconfigure(encoding="utf-8" if os.name == "nt" else None, errors="backslashreplace")
    try:
        with reliable_interrupts(), warnings.catch_warnings():
            warnings.showwarning = show_warning
            warnings.simplefilter("ignore", ConvergenceWarning)  # the verdict says it
            # A title may use a script that the plots' font lacks. The page shows it in full.
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
            status = _run(parser().parse_args(arguments))
        sys.stdout.flush()
        return status
    except InputError as error:
        return _fail(f"error: {error}", 2)
    except UndecidedError as error:
        return _fail(f"undecided: {error}", 1)
    except MemoryError:
        return _fail("error: The memory ran out. Use a smaller n.", 2)
    except KeyboardInterrupt as interrupt:
        return _fail(f"interrupted. {interrupt}", 130)
    except BrokenPipeError:
        # The reader has left, as `head` does. Python would fail again when it flushes at exit.
        with contextlib.suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:  # such as a full disk behind standard output
        return _fail(f"error: {error}", 2)


def _run(options: argparse.Namespace) -> int:
    if options.version:
        from importlib import metadata

        print("orlicz", metadata.version("orlicz"))
    elif options.command is None:
        parser().print_help(sys.stderr)
        return 2
    elif options.command == "example":
        from orlicz.files.problem.examples import example_text, listing

        print(listing() if options.name is None else example_text(options.name), end="")
    elif options.command == "young":
        from orlicz.cli.young import describe

        describe(options.formula, options.json)
    elif options.command == "check":
        from orlicz.checker.__main__ import check_file
        from orlicz.checker.certificate import Refused

        try:
            return check_file(options.file)
        except Refused as refusal:
            raise InputError(f"The certificate is refused. {refusal}") from None
    else:
        from orlicz.cli import jobs

        return jobs.report(options) if options.command == "report" else jobs.run(options)
    return 0


def _fail(message: str, status: int) -> int:
    say(message)
    return status
