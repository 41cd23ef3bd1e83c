"""Predicting the index one year beyond a peel."""

import numpy as np
import xarray as xr

from skate_assess.assessment.model import build_model
from skate_assess.assessment.observations.index import catchabilities
from skate_assess.assessment.parameters import located_parameters
from skate_assess.assessment.trajectory import mean_effort
from skate_assess.inference.draws import derive
from skate_assess.inputs.stock.loading import Stock


def hindcast_index(peel: xr.DataTree, stock: Stock) -> xr.DataArray:
    """A peel's median prediction (chain, draw, index_obs) of each fitted row of the full index.

    The next year's catch is taken as known and availability as unchanged. Later rows are NaN, as
    are those that need a catchability or selectivity that the peel never saw.
    """
    posterior = peel["posterior"].to_dataset()
    next_year = min(int(posterior["year"][-1]) + 1, int(stock.years[-1]))
    ahead = stock.peel(int(stock.years[-1]) - next_year)
    if stock.spec.dynamics.conditioned_on == "effort":
        ahead, posterior = _on_longer_mean_effort(ahead, posterior)
    model = build_model(ahead)
    shape = posterior.sizes["chain"], posterior.sizes["draw"]
    index = stock.fitted("index")
    needed = [rv.name for rv in model.free_RVs] + ["log_availability"]
    needed += [q.name for q in catchabilities(ahead, ahead.fitted("index"))]
    known = {}
    for name in dict.fromkeys(name for name in needed if name in model.named_vars):
        if name not in posterior:
            known[name] = np.full(np.prod(shape), np.nan)
            continue
        values = posterior[name]
        if "year" in values.dims:
            carried = {"method": "ffill"} if name == "log_availability" else {"fill_value": 0.0}
            values = values.reindex(year=ahead.years, **carried)
        known[name] = values.values.reshape(-1, *values.shape[2:])
    predicted = derive(model, [model["index_predicted"]], known)["index_predicted"]
    everything = np.full((*shape, len(index)), np.nan)
    everything[..., (index["year"] <= next_year).to_numpy()] = predicted.reshape(*shape, -1)
    coords = {
        "chain": posterior["chain"].values,
        "draw": posterior["draw"].values,
        "index_obs": np.arange(len(index)),
        "index_year": ("index_obs", index["year"].to_numpy(int)),
        "index_survey": ("index_obs", index["survey"].to_numpy(str)),
    }
    return xr.DataArray(everything, coords, ("chain", "draw", "index_obs"))


def _on_longer_mean_effort(ahead: Stock, posterior: xr.Dataset) -> tuple[Stock, xr.Dataset]:
    """Restate F at the peel's mean effort as F at the mean of the longer series."""
    peeled = ahead.peel(int(ahead.years[-1] - posterior["year"][-1]))
    located = located_parameters(ahead)
    for fleet, ratio in zip(
        ahead.spec.fleets, mean_effort(ahead) / mean_effort(peeled), strict=True
    ):
        parameter = located["fleets", fleet, "F_per_effort"]
        if isinstance(parameter.value, float):
            ahead = ahead.with_changes({parameter.key: parameter.value * ratio})
        else:
            posterior = posterior.assign({parameter.name: posterior[parameter.name] * ratio})
    return ahead, posterior
