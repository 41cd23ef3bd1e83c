"""Types of the plain values that pass between the layers."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import numpy as np
    import xarray as xr

type Json = bool | int | float | str | Sequence[Json] | Mapping[str, Json] | None
"""What JSON holds, and but for None what TOML does."""

type Unchecked = Mapping[str, object]
"""A user's keys before validation. From Python they may hold a prior, a DataFrame or a mistake."""

type Values = float | np.ndarray | xr.DataArray
"""One number, or draws of it, for a formula that broadcasts."""
