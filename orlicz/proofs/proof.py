"""The result of `prove`."""

from dataclasses import dataclass
from typing import Any

from orlicz.bounds.bracket import Bounds
from orlicz.display import Displayed, Summary, outward, supported_digits
from orlicz.transport.problem import Problem


@dataclass(frozen=True, repr=False, eq=False)
class Proof(Displayed):
    """A bracket on the value of a continuous problem that the checker has proved, with its certificate.

    Attributes
    ----------
    problem : Problem
    bounds : Bounds
        What the checker finds for the certificate.
    converged : bool
        Whether the gap is within the tolerance. The bracket is proved in either case.
    reason : str
        What ended the run.
    assumptions : tuple of str
        All that the checker takes on trust.
    certificate : dict
        Plain JSON. Written with `json.dump`, it is the file that ``orlicz check`` reads.
    """

    problem: Problem
    bounds: Bounds
    converged: bool
    reason: str
    assumptions: tuple[str, ...]
    certificate: dict[str, Any]

    @property
    def verdict(self) -> str:
        """The outcome in a sentence, with the ends rounded outward."""
        digits = max(supported_digits(self.bounds.lower, self.bounds.upper) + 2, 3)
        lower, upper = (
            outward("lower", self.bounds.lower, digits),
            outward("upper", self.bounds.upper, digits),
        )
        found = f"the value lies in [{lower}, {upper}]."
        return f"Proved: {found}" if self.converged else f"Not converged, but proved: {found} {self.reason}"

    def _summary(self) -> Summary:
        facts = [
            ("gap", f"{self.bounds.gap:.1e}"),
            ("digits", supported_digits(self.bounds.lower, self.bounds.upper)),
            *(("assumes", assumption) for assumption in self.assumptions),
        ]
        return Summary(self.problem.title or "A proof of the continuous value", facts, notes=[self.verdict])
