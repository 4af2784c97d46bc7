"""The programs around the science: the command line, sweeps, the table reader, the fit's report and the book."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
