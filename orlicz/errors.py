"""Exceptions and warnings."""

from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Bad input. The message names the argument, the cause and the remedy."""


class InfeasibleError(InputError):
    """No plan of finite cost has the given marginals."""


class UndecidedError(ArithmeticError):
    """A number was asked for, and neither its value nor its divergence could be established."""


class ConvergenceWarning(UserWarning):
    """A solve stopped before it reached its tolerance."""


class AccuracyWarning(UserWarning):
    """A result is less accurate than usual. The message says by how much, or why."""


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put `place` before the message of any InputError."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{place}: {error}") from None
