"""Checks on the arrays and names that users pass to the demography functions."""

from typing import get_args

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from skate_assess.errors import InputError


def along(dim: str, name: str, value: ArrayLike) -> xr.DataArray:
    """A number, an array (draws leading, `dim` last) or a DataArray, as a DataArray."""
    if isinstance(value, xr.DataArray):
        return value.astype(float)
    values = np.asarray(value, dtype=float)
    if values.ndim > 3:
        raise InputError(f"`{name}` has {values.ndim} axes; use chain, draw and {dim} at most.")
    return xr.DataArray(values, dims=("chain", "draw", dim)[3 - values.ndim :])


def together(dim: str, **arrays: xr.DataArray) -> list[xr.DataArray]:
    """Broadcast arrays against each other with `dim` last, refusing any that do not line up."""
    try:
        aligned = xr.broadcast(*xr.align(*arrays.values(), join="exact"))
    except ValueError:
        sizes = ", ".join(f"{name} {dict(array.sizes)}" for name, array in arrays.items())
        raise InputError(f"These must share their sizes and labels: {sizes}.") from None
    if dim not in aligned[0].dims:
        raise InputError(f"At least one of {', '.join(arrays)} must be given by {dim}.")
    return [array.transpose(..., dim).drop_attrs() for array in aligned]


def within(name: str, value: ArrayLike, low: float, high: float = np.finfo(float).max) -> None:
    """Refuse any value outside low to high, or missing."""
    values = np.asarray(value, dtype=float)
    if (outside := values[~((values >= low) & (values <= high))]).size:
        limits = f"from {low:g} to {high:g}" if high < 1e300 else f"at least {low:g}"
        raise InputError(f"`{name}` must be {limits}; found {outside[0]:g}.")


def one_of(name: str, value: str, choices: object) -> None:
    """Refuse a value that is not in the `Literal` type `choices`."""
    if value not in get_args(choices):
        raise InputError(
            f"`{name}` must be one of {', '.join(get_args(choices))}; found {value!r}."
        )
