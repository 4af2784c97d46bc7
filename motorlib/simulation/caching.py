"""numba's disk cache, made harmless: whatever goes wrong with it, the kernel is compiled afresh.

This leans on numba's private parts. Where a version of numba lacks them, there is no cache.
"""

import hashlib
import pickle
from contextlib import suppress
from typing import Any


class _CheckedFiles:
    """Stores a checksum with the machine code, since damaged code would crash the process instead of raising."""

    def __init__(self, files: Any):
        self._files, self.flush = files, files.flush

    def save(self, key: Any, compiled: Any) -> None:
        from numba.core.serialize import dumps

        content = dumps(compiled)
        self._files.save(key, (hashlib.sha256(content).digest(), content))

    def load(self, key: Any) -> Any:
        try:
            stored = self._files.load(key)
        except Exception:  # unpickling a damaged file can raise anything
            with suppress(OSError):
                self.flush()
            return None
        match stored:
            case (bytes(checksum), bytes(content)) if hashlib.sha256(content).digest() == checksum:
                return pickle.loads(content)
        return None


def cached(dispatcher: Any) -> Any:
    """Give a jitted function a cache on disk, if there is anywhere to write one."""
    with suppress(Exception):
        from numba.core.caching import FunctionCache

        cache: Any = FunctionCache(dispatcher.py_func)
        cache._cache_file = _CheckedFiles(cache._cache_file)
        cache.load_overload, cache.save_overload = _harmless(cache.load_overload), _harmless(cache.save_overload)
        dispatcher._cache = cache
    return dispatcher


def _harmless(method: Any) -> Any:
    """Return `method`, made to return None where it would raise.

    The disk may be full, and the index, which is read first, may be damaged and impossible to replace.
    """

    def attempt(*arguments: Any) -> Any:
        with suppress(Exception):
            return method(*arguments)

    return attempt
