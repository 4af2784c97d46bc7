"""What the notebooks are made with: parameters, figures, tables, explorers, the published tables, and sweeps."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
