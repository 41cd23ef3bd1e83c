"""The machine that runs a tape, as a C function that nutpie calls without Python.

All values lie in one array: constants, then parameters, then results. A program is one array of
integers: a header (`HEADER`), the instructions, and a pool that they point into. An instruction
is (code, n, z, x, y, flags): it writes ``n`` results at ``z`` from operands at ``x`` and ``y``;
flags 1 and 2 say that the gradient flows to ``x`` and ``y``, and the rest is a row length.
"""

import hashlib
import math
from functools import cache
from typing import Any

import numba
import numpy as np
import pytensor
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from nutpie.compile_pymc import address_as_void_pointer
from pytensor.link.numba.cache import compile_numba_function_src

from skate_assess.inference._engine.kernels import source_digest
from skate_assess.inference._engine.tape.functions import FORMULAS, digamma, erfcx

HEADER = ("length", "instructions", "slots", "constants", "constants_address", "result")
WIDTH = 6
CODES = {name: code for code, name in enumerate(["gather", "dot", "cumsum", "kernel", *FORMULAS])}
TO_X, TO_Y, ROW_SHIFT = 1, 2, 2

_DOUBLES = types.CPointer(types.double)
DENSITY = types.int64(types.uint64, _DOUBLES, _DOUBLES, _DOUBLES, types.voidptr)
BRIDGE = types.int64(types.int64, types.int64, types.int64, types.int64)

# Indices are unsigned so that numba adds no check for negative ones, and loops vectorise.
_SOURCE = """
def entry(size, position, gradient, logp, address):
    program = carray(address, (carray(address, (1,), np.uint64)[0],), np.uint64)
    count, slots, fixed = np.int64(program[1]), np.int64(program[2]), np.int64(program[3])
    constants = carray(pointer(program[4]), (fixed,), np.float64)
    v, d = np.empty(slots), np.zeros(slots)
    for i in range(program[3]):
        v[i] = constants[i]
    for i in range(size):
        v[program[3] + i] = position[i]
    for step in range(count):
        at = {header} + {width} * step
        code, n, zs, xs = program[at], program[at + 1], program[at + 2], program[at + 3]
        ys, m = program[at + 4], np.uint64(program[at + 5] >> np.uint64({shift}))
        if code == {gather}:
            for i in range(n):
                v[zs + i] = v[program[xs + i]]
        elif code == {dot}:
            for i in range(n):
                total = 0.0
                for j in range(m):
                    total += v[xs + i * m + j] * v[ys + j]
                v[zs + i] = total
        elif code == {cumsum}:
            for i in range(n):
                total = 0.0
                for j in range(m):
                    total += v[xs + i * m + j]
                    v[zs + i * m + j] = total
        elif code == {kernel}:
            call(ys, (v.ctypes.data, d.ctypes.data, program[xs:].ctypes.data, np.uint64(0)))
{forward}
    logp[0] = v[program[5]]
    if not np.isfinite(logp[0]):
        return 4
    d[program[5]] = 1.0
    for step in range(count - 1, -1, -1):
        at = {header} + {width} * step
        code, n, zs, xs = program[at], program[at + 1], program[at + 2], program[at + 3]
        ys, m = program[at + 4], np.uint64(program[at + 5] >> np.uint64({shift}))
        to_x, to_y = program[at + 5] & np.uint64(1), program[at + 5] & np.uint64(2)
        if not (to_x or to_y):
            continue
        if code == {gather}:
            for i in range(n):
                d[program[xs + i]] += d[zs + i]
        elif code == {dot}:
            for i in range(n):
                g = d[zs + i]
                if to_x and g != 0:
                    for j in range(m):
                        d[xs + i * m + j] += g * v[ys + j]
                if to_y and g != 0:
                    for j in range(m):
                        d[ys + j] += g * v[xs + i * m + j]
        elif code == {cumsum}:
            for i in range(n):
                total = 0.0
                for j in range(m):
                    back = i * m + m - np.uint64(1) - j
                    total += d[zs + back]
                    d[xs + back] += total
        elif code == {kernel}:
            call(ys, (v.ctypes.data, d.ctypes.data, program[xs:].ctypes.data, np.uint64(1)))
{backward}
    total = 0.0
    for i in range(size):
        gradient[i] = d[program[3] + i]
        total += gradient[i]
    return 0 if np.isfinite(total) else 3
"""
_FORWARD = """\
        elif code == {code}:
            for i in range(n):
                x, y = v[xs + i], v[ys + i]
                v[zs + i] = {value}
"""
# A zero gradient stays zero, so that NaN in the branch that a switch drops does not spread.
_BACKWARD = """\
            if to_{operand}:
                for i in range(n):
                    x, y, z, g = v[xs + i], v[ys + i], v[zs + i], d[zs + i]
                    change = g * ({slope})
                    d[{operand}s + i] += change if g != 0 else 0.0
"""
_COPY = """
def entry(size, same_size, source, target, address):
    for i in range(size):
        target[i] = source[i]
    return 0
"""


@intrinsic
def call_address(context: Any, function: Any, given: Any) -> Any:
    """Call the C function at an address, on a tuple of 64-bit integers or addresses."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = cgutils.unpack_tuple(builder, arguments[1])
        kind = ir.FunctionType(ir.IntType(64), [ir.IntType(64)] * len(values))
        return builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), values)

    return types.int64(function, given), emit


def c_function(signature: Any, source: str, digest: str = "", **names: Any) -> Any:
    """Compile ``entry`` from source, keeping it on disk; ``digest`` covers what it calls."""
    key = hashlib.sha256(f"{source}{digest}{source_digest(c_function)}".encode()).hexdigest()
    names |= {"__name__": __name__, "np": np, "carray": numba.carray}
    names |= {"pointer": address_as_void_pointer}
    entry = compile_numba_function_src(source, "entry", names, cache_key=key)
    options = {"error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz"}}
    return numba.cfunc(signature, cache=pytensor.config.numba__cache, **options)(entry)


@cache
def machine() -> Any:
    """The machine, with the signature of nutpie's log density; its user data is the program."""
    forward = backward = ""
    for name, (value, *slopes) in FORMULAS.items():
        forward += _FORWARD.format(code=CODES[name], value=value)
        if any(slopes):
            backward += f"        elif code == {CODES[name]}:\n"
        for operand, slope in zip("xy", slopes, strict=True):
            backward += _BACKWARD.format(operand=operand, slope=slope) if slope else ""
    layout = {"header": len(HEADER), "width": WIDTH, "shift": ROW_SHIFT}
    source = _SOURCE.format(forward=forward, backward=backward, **layout, **CODES)
    names = {"math": math, "digamma": digamma, "erfcx": erfcx, "call": call_address}
    return c_function(DENSITY, source, source_digest(digamma), **names)


@cache
def copier() -> Any:
    """nutpie's "expand" step, which here only copies the unconstrained draw to the trace."""
    signature = types.int64(types.uint64, types.uint64, _DOUBLES, _DOUBLES, types.voidptr)
    return c_function(signature, _COPY)
