"""Machine code on disk. A damaged file is rebuilt, and a folder that takes none costs only time."""

import hashlib
import pickle
import warnings
from functools import cache
from pathlib import Path

from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.serialize import dumps

from skate_assess.inference._engine.cache_folder import REMEDY


class _CheckedFiles(IndexDataCacheFile):
    """Files that end in a checksum, since damaged machine code would crash the process."""

    def _dump(self, value: object) -> bytes:
        content = dumps(value)
        return content + hashlib.sha256(content).digest()

    def _load_data(self, name: str) -> object:
        content = Path(self._data_path(name)).read_bytes()
        if hashlib.sha256(content[:-32]).digest() != content[-32:]:
            return None
        return pickle.loads(content)

    def _load_index(self) -> dict[object, str]:
        try:
            return super()._load_index()
        except Exception:  # a damaged pickle can raise anything
            return {}


class Cache(FunctionCache):
    """Numba's cache of one function, which is stale once ``digest`` changes."""

    def __init__(self, function: object, digest: str) -> None:
        super().__init__(function)
        self._cache_file = _CheckedFiles(self._cache_path, self._impl.filename_base, digest)

    def save_overload(self, signature: object, compiled: object) -> None:
        try:
            super().save_overload(signature, compiled)
        except OSError as error:
            _warn_once(f"{self._cache_path} ({error.strerror})")


def keep_on_disk(compiled: object, function: object, digest: str) -> None:
    """Give a numba function, which is yet to be compiled from ``function``, a `Cache`."""
    try:
        vars(compiled)["_cache"] = Cache(function, digest)
    except RuntimeError:  # numba found no folder to write to
        _warn_once("any folder")


@cache
def _warn_once(where: str) -> None:
    message = f"Compiled code cannot be kept in {where}, so every run compiles it again. {REMEDY}."
    warnings.warn(message, stacklevel=2)
