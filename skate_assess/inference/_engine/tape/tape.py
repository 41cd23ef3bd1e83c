"""A tape under construction. An array on it is an integer array of the slots of its elements.

Reshaping, indexing and joining therefore only rearrange slots, and cost nothing when the tape runs.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from skate_assess.inference._engine.ops import KernelOp
from skate_assess.inference._engine.tape.bridge import bridge
from skate_assess.inference._engine.tape.functions import FORMULAS
from skate_assess.inference._engine.tape.machine import CODES, HEADER, ROW_SHIFT, TO_X, TO_Y, WIDTH

Slots = NDArray[np.int64]
# Constants are numbered from here while recording, and moved to the front at the end.
_CONSTANT = 1 << 40


class Tape:
    """Instructions over ``parameters``, the slots of the model's flat parameter vector."""

    def __init__(self, size: int) -> None:
        self.size = 0
        self._constants: list[np.ndarray] = []
        self._constant_count = 0
        # Each is code, n, z, x, y, flags; x is a list of pool entries in a gather or a kernel.
        self._instructions: list[tuple[Any, ...]] = []
        self._known: dict[Any, Slots] = {}
        self._flows = np.zeros(0, bool)
        self.parameters = self._new((size,), flows=True)

    def _new(self, shape: tuple[int, ...], flows: bool) -> Slots:
        count = int(np.prod(shape))
        self.size += count
        if self.size > len(self._flows):
            self._flows = np.append(self._flows, np.zeros(self.size, bool))
        self._flows[self.size - count : self.size] = flows
        return np.arange(self.size - count, self.size).reshape(shape)

    def _carries_gradient(self, slots: Slots) -> bool:
        return bool(self._flows[slots[slots < _CONSTANT]].any())

    def constant(self, value: ArrayLike) -> Slots:
        """Slots that hold these numbers."""
        array = np.asarray(value, float)
        key = "constant", array.tobytes()
        if key not in self._known:
            self._known[key] = _CONSTANT + self._constant_count + np.arange(array.size)
            self._constants.append(array.ravel())
            self._constant_count += array.size
        return self._known[key].reshape(array.shape)

    def _start(self, slots: Slots) -> int:
        """First slot of the elements laid side by side, gathering them if they are not."""
        flat = np.ravel(slots)
        if (np.diff(flat) == 1).all():
            return int(flat[0]) if flat.size else 0
        key = "gather", flat.tobytes()
        if key not in self._known and (flat >= _CONSTANT).all():
            self._known[key] = self.constant(np.concatenate(self._constants)[flat - _CONSTANT])
        elif key not in self._known:
            flows = self._carries_gradient(flat)
            out = self._known[key] = self._new(flat.shape, flows)
            self._instructions.append(("gather", flat.size, out[0], flat, 0, TO_X * flows))
        return int(self._known[key][0])

    def _emit(self, name: str, n: int, x: Slots, y: Slots, flags: int, size: int) -> Slots:
        operands = self._start(x), self._start(y)
        key = name, n, operands, flags
        if key not in self._known:
            self._known[key] = self._new((size,), flows=bool(flags & (TO_X | TO_Y)))
            self._instructions.append((name, n, self.size - size, *operands, flags))
        return self._known[key]

    def apply(self, name: str, x: Slots, y: Slots | None = None) -> Slots:
        """An elementwise function of `FORMULAS`, with broadcasting."""
        x, y = np.broadcast_arrays(x, x if y is None else y)
        _, by_x, by_y = FORMULAS[name]
        flags = TO_X * (bool(by_x) and self._carries_gradient(x))
        flags |= TO_Y * (bool(by_y) and self._carries_gradient(y))
        return self._emit(name, x.size, x, y, flags, x.size).reshape(x.shape)

    def dot(self, rows: Slots, vector: Slots) -> Slots:
        """Sum over the last axis of ``rows`` times ``vector``."""
        flags = TO_X * self._carries_gradient(rows) | TO_Y * self._carries_gradient(vector)
        count = int(np.prod(rows.shape[:-1]))
        flags |= vector.size << ROW_SHIFT
        return self._emit("dot", count, rows, vector, flags, count).reshape(rows.shape[:-1])

    def cumsum(self, rows: Slots) -> Slots:
        """Running sums along the last axis."""
        flags = TO_X * self._carries_gradient(rows) | rows.shape[-1] << ROW_SHIFT
        count = int(np.prod(rows.shape[:-1]))
        return self._emit("cumsum", count, rows, rows, flags, rows.size).reshape(rows.shape)

    def kernel(self, op: KernelOp, inputs: list[np.ndarray], real: list[bool]) -> list[Slots]:
        """A kernel's outputs. Inputs that are ``real`` are slots, and the others integers."""
        pairs = list(zip(inputs, real, strict=True))
        key = op, tuple((x.shape, x.tobytes()) for x in inputs)
        if key not in self._known:
            shapes = op.output_shapes([np.full(x.shape, 0.5) if r else x for x, r in pairs])
            entries = [(self._start(x), x.shape) if r else (x, x.shape) for x, r in pairs]
            outputs = [self._new(shape, i < op.differentiable) for i, shape in enumerate(shapes)]
            entries += [(self._start(out), out.shape) for out in outputs]
            function = bridge(op, tuple((x.ndim, r) for x, r in pairs))
            self._instructions.append(("kernel", 0, 0, entries, function.address, TO_X))
            self._known[key] = outputs  # type: ignore[assignment]
        return list(self._known[key])

    def finish(self, result: Slots) -> tuple[Slots, np.ndarray]:
        """The program, and the constants that it points to, which must be kept alive with it."""
        constants = np.concatenate([*self._constants, np.empty(0)])

        def moved(slots: Any) -> Any:
            return np.where(slots >= _CONSTANT, slots - _CONSTANT, slots + len(constants))

        rows, pool = [], []
        pool_at = len(HEADER) + WIDTH * len(self._instructions)
        for name, n, z, x, y, flags in self._instructions:
            if name in ("gather", "kernel"):
                pool.append(moved(x) if name == "gather" else _kernel_table(x, moved))
                rows.append([CODES[name], n, moved(z), pool_at, y, flags])
                pool_at += len(pool[-1])
            else:
                rows.append([CODES[name], n, moved(z), moved(x), moved(y), flags])
        slots = len(constants) + self.size
        header = [pool_at, len(rows), slots, len(constants), constants.ctypes.data, moved(result)]
        parts = [np.array(part, np.int64).ravel() for part in (header, rows, *pool)]
        return np.concatenate(parts), constants


def _kernel_table(entries: list[tuple[Any, tuple[int, ...]]], moved: Any) -> Slots:
    """Places and shapes as `bridge` reads them, followed by the integer arrays themselves."""
    table: list[int] = []
    integers: list[int] = []
    length = sum(1 + len(shape) for _, shape in entries)
    for place, shape in entries:
        if isinstance(place, np.ndarray):
            table += [length + len(integers), *shape]
            integers += place.ravel().tolist()
        else:
            table += [int(moved(place)), *shape]
    return np.array(table + integers, np.int64)
