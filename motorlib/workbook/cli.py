"""The `motorlib` scripts that versions up to 1.2.0 installed import `main` from here."""

from ..tools.cli import main

__all__ = ["main"]
