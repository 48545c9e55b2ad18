"""numba's cache on disk, made so that no fault of the disk can end a run or change a result."""

import contextlib
import hashlib
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache, NullCache
from numba.core.serialize import dumps


def cache_in(folder: Path, function: Callable[..., Any]) -> Any:
    """The function's cache in this folder, or one that stores nothing if it cannot be written."""
    config: Any = numba.config
    before, config.CACHE_DIR = config.CACHE_DIR, str(folder)
    try:
        cache = _ForgivingCache(function)
    except (OSError, RuntimeError):
        return NullCache()
    finally:
        config.CACHE_DIR = before
    # numba falls back on folders of its own, where it would miss a change to a callee.
    return cache if Path(cache.cache_path).is_relative_to(folder) else NullCache()


class _ForgivingCache(FunctionCache):
    """What cannot be loaded is compiled again, and what cannot be saved is only kept in memory.

    A damaged pickle can raise any kind of exception, so every kind is caught.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file: Any = _SealedFiles(self._cache_file)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except Exception:
            with contextlib.suppress(Exception):
                self.flush()  # saving reads the index first, so a damaged one must be replaced
                super().save_overload(sig, data)


class _SealedFiles:
    """numba's index and data files, with a checksum and the key in each data file.

    The checksum keeps damaged machine code from running. The key is needed because numba writes
    the index first, so a failed save can leave it pointing at the code for other argument types.
    """

    def __init__(self, files: Any) -> None:
        self._files = files

    def flush(self) -> None:
        self._files.flush()

    def save(self, key: Any, data: Any) -> None:
        content = dumps((key, data))
        self._files.save(key, (hashlib.sha256(content).digest(), content))

    def load(self, key: Any) -> Any:
        digest, content = self._files.load(key) or (None, b"")
        if hashlib.sha256(content).digest() != digest:
            return None
        stored_key, data = pickle.loads(content)
        return data if stored_key == key else None
