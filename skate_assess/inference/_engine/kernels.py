"""Numba kernels whose machine code is kept on disk until any source that they use changes."""

import hashlib
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.extending import register_jitable

from skate_assess.core.arrays import COMPILABLE

# Sums may be reordered, but NaN and infinity keep their meaning: the sampler relies on them.
_FASTMATH = {"arcp", "contract", "reassoc", "nsz"}


def source_digest(function: Callable[..., Any]) -> str:
    """Hash of the source files of a function and of this package's functions that it calls."""
    files: set[str] = set()
    seen: set[Any] = set()
    pending: list[object] = [function]
    while pending:
        current = pending.pop()
        current = inspect.unwrap(current) if callable(current) else current
        ours = inspect.isfunction(current) and current.__module__.startswith("skate_assess")
        if ours and current not in seen:
            seen.add(current)
            files.add(current.__code__.co_filename)
            names = current.__code__.co_names
            used = [current.__globals__.get(name) for name in names]
            spaces = [vars(module) for module in used if inspect.ismodule(module)]
            pending += [*used, *(space.get(name) for space in spaces for name in names)]
    return hashlib.sha256(b"".join(Path(file).read_bytes() for file in sorted(files))).hexdigest()


def kernel(function: Callable[..., Any]) -> Any:
    """Compile with numba, caching on disk. Define a kernel below those that it calls."""
    # Unless it is inlined, a call goes to whichever copy of the kernel the process loaded first.
    # The copies round differently, so a seed's draws would depend on what was already cached.
    options = {"fastmath": _FASTMATH, "error_model": "numpy", "nogil": True, "forceinline": True}
    while COMPILABLE:
        # Without reference counting, which would otherwise take a third of a year's time.
        register_jitable(_nrt=False, **options)(COMPILABLE.pop())
    compiled = numba.njit(**options)(function)
    try:
        compiled.enable_caching()
    except RuntimeError:  # nowhere to write: compile in each process
        return compiled
    # Numba looks only at the function's own file, and would miss a change in one that it calls.
    compiled._cache._cache_file._source_stamp = source_digest(function)
    return compiled
