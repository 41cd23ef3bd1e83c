"""The prior that was really fitted: the stated one, less the stocks that the model rules out."""

import json

import numpy as np
import xarray as xr

from skate_assess.errors import InputError, Problem

MIN_ADMITTED = 50
"""Fewer prior draws than this cannot describe what is left of a prior."""
_FORBID = "forbid_excess_recruits"


def viable(fit: xr.DataTree) -> np.ndarray:
    """Which draws of the group ``prior`` keep to the limits of the stock's own model."""
    prior = fit["prior"].to_dataset().isel(chain=0)
    kept = np.ones(prior.sizes["draw"], bool)
    if "landings" not in fit["observed_data"]:  # conditioned on effort, there is no floor
        kept &= prior["peak_harvest_rate"].values <= fit["population"].attrs["max_harvest_rate"]
    if json.loads(fit.attrs.get("model", "{}")).get("recruitment", {}).get(_FORBID):
        kept &= prior["egg_survival_max"].values <= 1
    for total in _potentials(fit).values():
        kept &= np.isfinite(total.values) | bool(total.attrs["added"])
    return kept


def admitted(fit: xr.DataTree) -> np.ndarray:
    """Which draws of the group ``prior`` belong to the fitted prior.

    A prior that is a Potential, such as one on depletion, thins them by rejection sampling.
    """
    log_weight = np.where(viable(fit), sum(x.values for x in _potentials(fit).values()), -np.inf)
    chance = np.random.default_rng(0).exponential(size=log_weight.size)
    return log_weight > log_weight.max() - chance


def ruled_out(fit: xr.DataTree) -> dict[str, float]:
    """The share of the `viable` draws that each hard limit added in Python rules out."""
    kept = viable(fit)
    cut = {name: np.isinf(total.values[kept]) for name, total in _potentials(fit).items()}
    return {name: float(out.mean()) for name, out in cut.items() if out.any()}


def fitted_prior(fit: xr.DataTree) -> xr.Dataset:
    """The single-valued variables of the group ``prior``, at the draws that are `admitted`."""
    prior = fit["prior"].to_dataset()
    return prior[[name for name in prior if prior[name].ndim == 2]].isel(draw=admitted(fit))


def _potentials(fit: xr.DataTree) -> dict[str, xr.DataArray]:
    if "prior_potentials" not in fit.children:
        return {}
    return {str(name): x[0] for name, x in fit["prior_potentials"].to_dataset().items()}


def with_fitted_prior(fit: xr.DataTree) -> xr.DataTree:
    """A copy of a fit whose ``prior`` and ``prior_predictive`` are those that were really fitted.

    The saved groups draw from the priors as stated. The model rules out some of those stocks, such
    as any too small to have given the catch. Pass this copy to ArviZ's plots of the prior.
    """
    if not {"prior", "population"} <= set(fit.children):
        remedy = "Give a fit made by `skate-assess run`"
        raise InputError(Problem("this fit has no prior of a stock", remedy=remedy))
    kept = admitted(fit)
    if not kept.any():
        message = f"none of {kept.size:,} stocks drawn from the priors could have given the catch"
        raise InputError(Problem(message, remedy="Raise the prior on R0, and fit again"))
    copy = fit.copy()
    for name in {"prior", "prior_predictive"} & set(fit.children):
        group = fit[name].to_dataset()
        copy[name] = group.sel(
            draw=group["draw"].isin(fit["prior"].to_dataset()["draw"].values[kept])
        )
    return copy
