"""Cargo transport by teams of molecular motors, in nm, s and pN: a model, two theories and a simulator."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .interface import *  # noqa: F403


# The interface loads on first use, so that the command line can answer before numba and scipy are imported.
def __getattr__(name: str) -> Any:
    if name in ("interface", "display", "model", "theory", "simulation", "workbook"):
        return import_module(f".{name}", __name__)
    if name == "__version__":
        return import_module("importlib.metadata").version("motor-workbook")
    interface = import_module(".interface", __name__)
    if name != "__all__" and name not in interface.__all__:
        raise AttributeError(f"module 'motorlib' has no attribute {name!r}")
    return getattr(interface, name)


def __dir__() -> list[str]:
    return __getattr__("__all__")
