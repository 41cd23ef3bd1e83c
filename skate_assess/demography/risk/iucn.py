"""The figures that IUCN Red List criteria A and E ask for. They inform a listing, not make one."""

import numpy as np
import xarray as xr

from skate_assess.inference.estimates import draw_dims

CATEGORIES = ("Vulnerable", "Endangered", "Critically Endangered")
LONGEST_WINDOW = 100

DECLINES = {
    "A1": (0.5, 0.7, 0.9),
    "A2": (0.3, 0.5, 0.8),
    "A3": (0.3, 0.5, 0.8),
    "A4": (0.3, 0.5, 0.8),
}
"""Reductions by category: past and since ceased (A1), past (A2), future (A3), both (A4)."""

EXTINCTION_PROBABILITY = (0.1, 0.2, 0.5)
_E_YEARS, _E_GENERATIONS = (100, 20, 10), (0, 5, 3)

CAVEAT = (
    "Quasi-extinction is falling to a stated threshold, not extinction, so these probabilities do "
    "not by themselves meet IUCN criterion E."
)


def window(generation_time: xr.DataArray, years: int = 10, generations: int = 3) -> xr.DataArray:
    """The longer of `years` and `generations`, in whole years."""
    return (generations * generation_time).fillna(years).clip(min=years).round().astype(int)


def future_decline(mature: xr.DataArray, generation_time: xr.DataArray) -> xr.DataArray:
    """Proportional fall in `mature` over three generations (10 to 100 years) from its start."""
    span = window(generation_time).clip(max=LONGEST_WINDOW)
    return _decline(mature.isel(year=0, drop=True), _at(mature, span))


def past_decline(mature: xr.DataArray, generation_time: xr.DataArray) -> xr.Dataset:
    """Proportional fall over the three generations up to the last year, and the years it covers.

    A series shorter than that is used whole and is not extrapolated.
    """
    last = mature.sizes["year"] - 1
    span = window(generation_time).clip(max=last)
    decline = _decline(_at(mature, last - span), mature.isel(year=-1, drop=True))
    return xr.Dataset({"past_decline": decline, "past_decline_years": span})


def straddling_decline(
    past: xr.DataArray, future: xr.DataArray, generation_time: xr.DataArray
) -> xr.DataArray:
    """Proportional fall over three generations centred on the present, as far as `past` allows.

    `past` ends and `future` starts in the present year; their units may differ.
    """
    span, last = window(generation_time), past.sizes["year"] - 1
    before = (span // 2).clip(max=last)
    so_far = _decline(_at(past, last - before), past.isel(year=-1, drop=True))
    end = _at(future, (span - before).clip(max=LONGEST_WINDOW))
    return 1 - (1 - so_far) * (1 - _decline(future.isel(year=0, drop=True), end))


def criterion_e(first_passage: xr.DataArray, generation_time: xr.DataArray) -> xr.Dataset:
    """Probability of reaching a threshold within each category's horizon, set draw by draw."""
    horizons = [
        window(generation_time, years, generations).clip(max=LONGEST_WINDOW)
        for years, generations in zip(_E_YEARS, _E_GENERATIONS, strict=True)
    ]
    horizon = xr.concat(horizons, "category").assign_coords(category=list(CATEGORIES))
    probability = (first_passage <= horizon).mean(draw_dims(first_passage))
    return xr.Dataset(
        {"criterion_e": probability, "criterion_e_years": horizon.median(draw_dims(horizon))}
    )


def _at(series: xr.DataArray, position: xr.DataArray) -> xr.DataArray:
    return series.drop_vars("year").isel(year=position)


def _decline(start: xr.DataArray, end: xr.DataArray) -> xr.DataArray:
    # No mature animals at the start leaves the proportion undefined.
    return (1 - end / start.where(start > 0, np.nan)).drop_attrs()
