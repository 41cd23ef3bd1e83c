"""C functions compiled from source text, which call one another by address."""

import ctypes
from collections.abc import Callable
from dataclasses import dataclass

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils, sigutils
from numba.core.ccallback import CFunc
from numba.extending import intrinsic

from skate_assess.inference._engine.cache import Cache
from skate_assess.inference._engine.kernels import source_digest

DOUBLES = types.CPointer(types.double)
DENSITY = types.int64(types.uint64, DOUBLES, DOUBLES, DOUBLES, types.voidptr)
"""A log density: of the size, position, gradient, result and user data."""
BEHIND_WALL = 1
"""It returns 0, or this with the values on a cushion (see `walls`), or more if it has none."""


@intrinsic
def call(_: object, function: types.Type, given: types.Type) -> tuple[object, Callable]:
    """Call the C function at an address, on a tuple of 64-bit integers or addresses."""

    def emit(_: object, builder: ir.IRBuilder, __: object, arguments: list[ir.Value]) -> ir.Value:
        values = cgutils.unpack_tuple(builder, arguments[1])
        kind = ir.FunctionType(ir.IntType(64), [ir.IntType(64)] * len(values))
        return builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), values)

    return types.int64(function, given), emit


@intrinsic
def pointer(_: object, address: types.Type) -> tuple[object, Callable]:
    """An integer as a void pointer."""

    def emit(_: object, builder: ir.IRBuilder, __: object, arguments: list[ir.Value]) -> ir.Value:
        return builder.inttoptr(arguments[0], cgutils.voidptr_t)

    return types.voidptr(address), emit


def c_function(signature: object, source: str, **names: object) -> CFunc:
    """Compile ``entry`` from source that may use ``names``, keeping it on disk."""
    key = source_digest(source, c_function, *names.values())
    names |= {"__name__": __name__, "np": np, "carray": numba.carray}
    names |= {"pointer": pointer, "call": call}
    exec(source, names)
    options = {"error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz"}}
    compiled = CFunc(names["entry"], sigutils.normalize_signature(signature), {}, options)
    compiled._cache = Cache("tape", lambda: key)
    compiled.compile()
    return compiled


@dataclass(frozen=True)
class Native:
    """A `DENSITY` with its user data, and whatever that points to. It serves one thread."""

    function: CFunc
    user_data: np.ndarray
    owned: object

    def __call__(self, position: np.ndarray) -> tuple[float, np.ndarray]:
        """Log density and gradient; -inf where either is not finite."""
        size = len(position)
        cells = (ctypes.c_double * (2 * size + 1))()
        array = np.frombuffer(cells)
        array[:size] = position
        pointers = (ctypes.c_double.from_buffer(cells, 8 * at) for at in (0, size, 2 * size))
        failed = self.function.ctypes(size, *pointers, self.user_data.ctypes.data)
        return -np.inf if failed else float(array[-1]), array[size:-1]
