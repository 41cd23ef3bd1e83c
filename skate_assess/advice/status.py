"""Stock status: spawning output and F against each draw's own reference points."""

import numpy as np
import xarray as xr

from skate_assess.inference.estimates import DRAWS
from skate_assess.inputs.spec.advice import AdviceSection

# Fishing at exactly the reference F is not overfishing, whatever the last digit says.
_ROUNDING = 1e-9


def reference_F(points: xr.Dataset, advice: AdviceSection) -> xr.DataArray:
    """Each draw's F (per year) above which overfishing occurs."""
    return points["F"].sel(reference=advice.reference_F, drop=True)


def largest_F(population: xr.Dataset) -> xr.DataArray:
    """The F (per year) at the fit's largest harvest rate, by draw in a mixed ensemble."""
    name = "max_harvest_rate"
    rate = population[name] if name in population else population.attrs[name]
    return xr.DataArray(-np.log1p(-rate))


def attainable_F(population: xr.Dataset, points: xr.Dataset, advice: AdviceSection) -> xr.DataArray:
    """The reference F, capped as a projected catch is, so that limit and risk agree."""
    return reference_F(points, advice).clip(max=largest_F(population))


def reference_depletion(points: xr.Dataset, advice: AdviceSection) -> xr.DataArray:
    """Each draw's target spawning output, as a share of unfished."""
    at_msy = points["depletion"].sel(reference="msy", drop=True)
    return (
        at_msy if advice.reference_stock == "msy" else xr.full_like(at_msy, advice.depletion_target)
    )


def relative_spawning(
    depletion: xr.DataArray, points: xr.Dataset, advice: AdviceSection
) -> xr.DataArray:
    """Spawning output over its target.

    A draw that dies out even unfished has no MSY. It is given 0, so that it counts as overfished.
    """
    target = reference_depletion(points, advice)
    return (depletion / target.where(target > 0)).fillna(0.0).drop_attrs()


def status_of(paths: xr.Dataset, points: xr.Dataset, advice: AdviceSection) -> xr.Dataset:
    """Relative spawning output and F, and the verdicts on them, from ``depletion`` and ``F``.

    A ``shortfall`` is overfishing: its F stops at the cap, which may lie under the reference F.
    """
    spawning = relative_spawning(paths["depletion"], points, advice)
    with np.errstate(divide="ignore", invalid="ignore"):
        fishing = (paths["F"] / reference_F(points, advice)).where(paths["F"] > 0, 0.0)
    return xr.Dataset(
        {
            "relative_spawning": spawning,
            "relative_F": fishing.drop_attrs(),
            "overfished": spawning < advice.overfished_below,
            "overfishing": (fishing > 1 + _ROUNDING) | (paths.get("shortfall", 0) > 0),
        }
    )


def stock_status(posterior: xr.Dataset, points: xr.Dataset, advice: AdviceSection) -> xr.Dataset:
    """Status in each year of the data, by draw and as probabilities."""
    status = status_of(posterior, points, advice)
    verdicts = ["overfished", "overfishing"]
    probabilities = {f"probability_{name}": status[name].mean(DRAWS) for name in verdicts}
    probabilities["probability_both"] = (status["overfished"] & status["overfishing"]).mean(DRAWS)
    return status.drop_vars(verdicts).assign(probabilities)
