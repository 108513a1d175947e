"""The answer to a question about a function or a problem."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from orlicz.display import Displayed, Summary, cell_text
from orlicz.errors import UndecidedError

SAMPLED_CONSTANTS = " The constants are taken from samples."


@dataclass(frozen=True, repr=False)
class Verdict(Displayed):
    """Whether a condition holds, and on what grounds.

    A verdict can stand in an ``if``, where an undecided one raises `UndecidedError`.

    Attributes
    ----------
    holds : bool or None
        None means undecided.
    proved : bool
        True for a symbolic argument, False for evidence from samples.
    reason : str
        The argument or the evidence.
    witness : object
        A point, or a tuple of points, at which the condition is seen to fail; otherwise None.
    constants : dict
        The constants with which the condition holds, by name.
    parts : dict
        Verdicts on the hypotheses that this one rests on, by name.

    Examples
    --------
    >>> import orlicz
    >>> verdict = orlicz.power(3).delta2()
    >>> verdict.holds, verdict.proved, verdict.constants["C"]
    (True, True, 8.0)
    """

    holds: bool | None
    proved: bool
    reason: str
    witness: Any = None
    constants: Mapping[str, Any] = field(default_factory=dict)
    parts: Mapping[str, "Verdict"] = field(default_factory=dict)

    def __bool__(self) -> bool:
        if self.holds is None:
            raise UndecidedError(f"The verdict is undecided, so test its .holds instead. {self.reason}")
        return bool(self.holds)

    @property
    def status(self) -> str:
        """The verdict in a few words, such as ``holds (proved)``."""
        if self.holds is None:
            return "undecided"
        return f"{'holds' if self.holds else 'fails'} ({'proved' if self.proved else 'evidence'})"

    def as_dict(self) -> dict[str, Any]:
        """Return the verdict as nested dictionaries."""
        parts = {name: part.as_dict() for name, part in self.parts.items()}
        constants = {name: str(c) if hasattr(c, "free_symbols") else c for name, c in self.constants.items()}
        return vars(self) | {"constants": constants, "parts": parts}

    def _summary(self) -> Summary:
        facts = list(self.constants.items())
        if isinstance(self.witness, tuple):
            facts.append(("witness", f"({', '.join(map(cell_text, self.witness))})"))
        elif self.witness is not None:
            facts.append(("witness", self.witness))
        facts += [(name, f"{part.status}: {part.reason}") for name, part in self.parts.items()]
        return Summary(f"{self.status.capitalize()}: {self.reason}", facts)
