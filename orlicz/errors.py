"""Exceptions and warnings."""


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
