"""Libraries that come with an extra."""

import importlib
from types import ModuleType

from orlicz.errors import InputError


def optional(module: str, extra: str, purpose: str) -> ModuleType:
    """Import `module`, or say how to install the `extra` that `purpose` needs."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(
            f"{purpose} needs {module.split('.')[0]}, from the extra {extra!r}. Install it with "
            f'pip install "orlicz[{extra}]", or in a checkout with pip install -e ".[{extra}]".'
        ) from None
