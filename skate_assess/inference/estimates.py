"""The summary of a posterior that every table and JSON file uses."""

import numpy as np
import xarray as xr

INTERVAL = 0.95


def summarise(draws: xr.DataArray) -> xr.Dataset:
    """Mean, SD, median and equal-tailed 95% interval over chains and draws."""
    dims = [dim for dim in ("chain", "draw") if dim in draws.dims]
    if not dims:
        draws, dims = draws.expand_dims("draw"), ["draw"]
    tail = (1 - INTERVAL) / 2
    gaps = bool(np.isnan(draws.values).any())
    quantiles = draws.quantile([0.5, tail, 1 - tail], dim=dims, skipna=gaps)
    median, lower, upper = (quantiles.isel(quantile=i, drop=True) for i in range(3))
    spread = draws.std(dims, ddof=int(np.prod([draws.sizes[dim] for dim in dims]) > 1))
    return xr.Dataset(
        {"mean": draws.mean(dims), "sd": spread, "median": median, "lower": lower, "upper": upper}
    )


def summary_dict(draws: xr.DataArray) -> dict[str, float]:
    """`summarise` for one quantity, as plain numbers."""
    return {str(name): float(value) for name, value in summarise(draws).items()}
