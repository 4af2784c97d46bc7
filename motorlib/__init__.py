"""Cargo transport by teams of molecular motors, in nm, s and pN: a model, its theories, a simulator and a fit."""

import lazy_loader

# The names in __init__.pyi load on first use, so that the command line answers before numba and scipy are imported.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
__version__ = "1.3.0"
