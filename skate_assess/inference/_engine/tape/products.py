"""Matrix products as calls of BLAS's dgemm, on operands that stay where they lie."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numba.extending import get_cython_function_address

# What the machine can point dgemm at: the operands and the result, then their gradients.
_X, _Y, _Z, _DX, _DY, _DZ = range(6)


class Layout(NamedTuple):
    """A matrix whose rows, or else columns, are each contiguous and ``lead`` slots apart."""

    rows: int
    columns: int
    lead: int
    by_rows: bool

    @property
    def T(self) -> "Layout":
        return Layout(self.columns, self.rows, self.lead, not self.by_rows)


@cache
def dgemm_address() -> int:
    return get_cython_function_address("scipy.linalg.cython_blas", "dgemm")


def layout_of(slots: np.ndarray) -> Layout | None:
    """The one layout of all matrices in the last two axes, if they have one."""
    for by_rows, lines in ((True, slots), (False, slots.swapaxes(-1, -2))):
        gaps = np.diff(lines[..., 0])
        lead = int(gaps.flat[0]) if gaps.size else lines.shape[-1]
        even = lines.shape[-1] <= lead < 2**31 and (gaps == lead).all()
        if even and (np.diff(lines) == 1).all():
            return Layout(slots.shape[-2], slots.shape[-1], lead, by_rows)
    return None


def product_table(x: Layout, y: Layout) -> np.ndarray:
    """dgemm's arguments for z = x y, for dx += dz y' and for dy += x' dz."""
    z = Layout(x.rows, y.columns, y.columns, True)
    calls = (
        _arguments((_X, x), (_Y, y), (_Z, z), 0.0),
        _arguments((_DZ, z), (_Y, y.T), (_DX, x), 1.0),
        _arguments((_X, x.T), (_DZ, z), (_DY, y), 1.0),
    )
    return np.array(calls, np.int64).ravel()


def _arguments(
    first: tuple[int, Layout], second: tuple[int, Layout], result: tuple[int, Layout], kept: float
) -> list[int]:
    """Those of c = a b + ``kept`` c, in dgemm's order but for the three arrays, which come last."""
    (at_a, a), (at_b, b), (at_c, c) = first, second, result
    if c.by_rows:  # dgemm writes by columns
        return _arguments((at_b, b.T), (at_a, a.T), (at_c, c.T), kept)
    turned = [ord("T" if matrix.by_rows else "N") for matrix in (a, b)]
    one, keep = np.array([1.0, kept]).view(np.int64)
    sizes = c.rows, c.columns, a.columns
    return [*turned, *sizes, one, a.lead, b.lead, keep, c.lead, at_a, at_b, at_c]
