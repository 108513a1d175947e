"""The command: read a certificate, print its problem, and prove a bracket."""

import decimal
import sys

from .certificate import MOST_BYTES, Refused, in_words, read_certificate, require
from .theorem import ASSUMPTIONS, check


def check_file(path: str) -> int:
    """Print what a certificate proves. Return 0 if both ends are finite, and else 1."""
    try:
        with open(path, "rb") as file:
            certificate = read_certificate(file.read(MOST_BYTES + 1))
    except OSError as error:
        raise Refused(f"Cannot read {path}: {error.strerror}.") from None
    print(in_words(certificate.problem), flush=True)
    shown = sys.stderr.isatty()
    found = check(certificate, lambda boxes: print(f"{boxes:,} boxes\r" * shown, end="", file=sys.stderr))
    lower = decimal.Context(16, decimal.ROUND_FLOOR).create_decimal_from_float(found.lower)
    upper = decimal.Context(16, decimal.ROUND_CEILING).create_decimal_from_float(found.upper)
    print(f"Proved: the infimum lies in [{lower:g}, {upper:g}].\nThis assumes:", *ASSUMPTIONS, sep="\n  ")
    return 0 if lower.is_finite() and upper.is_finite() else 1


if __name__ == "__main__":
    try:
        require(len(sys.argv) == 2, "Give one file, as in: python -m checker certificate.json")
        sys.exit(check_file(sys.argv[1]))
    except Refused as refusal:
        print(f"Refused. {refusal}", file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)
