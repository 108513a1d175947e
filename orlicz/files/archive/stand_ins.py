"""What takes the place of a Python callable in a loaded result. Files hold no code."""

from dataclasses import dataclass
from typing import Any, NoReturn

from orlicz.densities.density import Density
from orlicz.errors import InputError
from orlicz.geometry.domain import Domain
from orlicz.young.functions import QuasiYoungFunction


@dataclass(frozen=True)
class LostCallable:
    """Refuses every call, and says why."""

    role: str
    label: str

    def __call__(self, *_: Any) -> NoReturn:
        """Raise InputError."""
        raise InputError(
            f"The {self.role} {self.label} cannot be evaluated: it was a Python callable, or a formula "
            "too involved to read back, so only its name was saved. The numbers and the plan are intact. "
            "To compute more, state the problem again."
        )


class LostDensity(Density):
    """A density of which only the label, the domain and the mass are known."""

    expr = None

    def __init__(self, label: str, domain: Domain, mass: float) -> None:
        vars(self).update(_lost=LostCallable("density", label), domain=domain, mass=mass, recipe=None)

    @property
    def label(self) -> str:
        """The name that the density had."""
        return str(self._lost.label)

    def __getattr__(self, name: str) -> Any:
        if name == "field":
            self._lost()
        raise AttributeError(name)


class LostFunction(QuasiYoungFunction):
    """A function Φ of which only the label is known."""

    expr, recipe, parameters = None, None, ()

    def __init__(self, label: str) -> None:
        self._lost = LostCallable("regularizer", label)

    @property
    def label(self) -> str:
        """The name that the function had."""
        return self._lost.label

    def __getattr__(self, name: str) -> Any:
        if name in ("_definition", "_symbols"):
            self._lost()
        raise AttributeError(name)

    def __eq__(self, other: object) -> bool:
        return self is other

    def __hash__(self) -> int:
        return hash(self.label)

    def __reduce__(self) -> tuple[Any, ...]:
        return LostFunction, (self.label,)

    def __repr__(self) -> str:
        return f"<{self.label}: a callable, which was not saved>"
