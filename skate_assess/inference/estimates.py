"""The summary of a posterior that every table and JSON file uses."""

import numpy as np
import xarray as xr

from skate_assess.presentation.numbers import ENDS

INTERVAL = 0.95
DRAWS = ("chain", "draw")


def draw_dims(array: xr.DataArray | xr.Dataset) -> list[str]:
    """The dimensions of `array` that count draws."""
    return [dim for dim in DRAWS if dim in array.dims]


def summarise(draws: xr.DataArray) -> xr.Dataset:
    """Mean, SD, median and equal-tailed 95% interval over chains and draws."""
    if not (dims := draw_dims(draws)):
        draws, dims = draws.expand_dims("draw"), ["draw"]
    tail = (1 - INTERVAL) / 2
    gaps = bool(np.isnan(draws.values).any())
    quantiles = draws.quantile([0.5, tail, 1 - tail], dim=dims, skipna=gaps)
    median, lower, upper = (quantiles.isel(quantile=i, drop=True) for i in range(3))
    several = np.prod([draws.sizes[dim] for dim in dims]) > 1
    mean, spread = draws.mean(dims, skipna=gaps), draws.std(dims, skipna=gaps, ddof=int(several))
    return xr.Dataset(
        {"mean": mean, "sd": spread, "median": median, "lower": lower, "upper": upper}
    )


def summary_dict(draws: xr.DataArray) -> dict[str, float]:
    """`summarise` for one quantity, as plain numbers."""
    return {str(name): float(value) for name, value in summarise(draws).items()}


def summarise_unbounded(draws: xr.DataArray) -> xr.Dataset:
    """Median and 95% interval of draws that may be infinite, and the share that are.

    Every draw counts, and the quantiles are draws themselves, so any of them can be infinite.
    """
    dims, tail = draw_dims(draws), (1 - INTERVAL) / 2
    levels = {"median": 0.5, "lower": tail, "upper": 1 - tail}
    found = draws.quantile(list(levels.values()), dims, method="inverted_cdf", skipna=False)
    summary = xr.Dataset({name: found.isel(quantile=i, drop=True) for i, name in enumerate(levels)})
    return summary.assign(share_never=(draws == np.inf).mean(dims))


def interval_columns(draws: xr.DataArray, name: str) -> dict[str, xr.DataArray]:
    """Median and interval, as ``name_median`` and so on. Infinite draws keep their rank."""
    found = summarise_unbounded(draws) if np.isinf(draws).any() else summarise(draws.astype(float))
    return {f"{name}_{end}": found[end] for end in ENDS}
