"""The ``orlicz`` command."""

from orlicz.cli.program import main

__all__ = ["main"]
