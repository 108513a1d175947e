"""Orlicz-space regularization of optimal transport.

The public names are listed in ``__init__.pyi``. Each is imported on first use, because SymPy, SciPy,
Numba and Matplotlib together take seconds to load.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
