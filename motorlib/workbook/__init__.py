"""What a chapter's cells call: parameters, figures, tables, explorers and the published values.

It also offers `sweep`, `read_measurements` and a few other names of `motorlib.tools`, which it loads on first use.
"""

from typing import Any

import lazy_loader

from .. import tools

_load, _, _own_names = lazy_loader.attach_stub(__name__, __file__)
__all__ = sorted([*_own_names, *tools.__all__])


def __getattr__(name: str) -> Any:
    return getattr(tools, name) if name in tools.__all__ else _load(name)


def __dir__() -> list[str]:
    return __all__
