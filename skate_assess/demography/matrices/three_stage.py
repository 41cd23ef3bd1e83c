"""The egg-juvenile-adult model that Frisk et al. (2005) apply to any skate or shark."""

import numpy as np
import xarray as xr

from skate_assess.biology.estimators import hoenig
from skate_assess.demography.matrices.arguments import within
from skate_assess.demography.matrices.stages import stage_model
from skate_assess.values import Values

STAGES = ("first_year", "juvenile", "adult")


def first_year_mortality(fecundity: Values, M: Values, age_at_maturity: Values) -> xr.DataArray:
    """First-year mortality that leaves one of a year's daughters to mature, or 0 if none is left.

    M1 = max(0, ln F - M (floor(age at maturity) - 2)), with F daughters per female per year. This
    rule gives the M1 printed by Frisk et al. (2005), which their equation 4 does not. It does not
    make λ = 1.
    """
    years = np.floor(xr.DataArray(age_at_maturity)) - 2
    return xr.DataArray(np.log(fecundity) - M * years).clip(min=0)


def three_stage_model(
    max_age: Values,
    age_at_maturity: Values,
    fecundity: Values,
    *,
    F: Values = 0.0,
    M: Values | None = None,
    M1: Values | None = None,
) -> xr.Dataset:
    """Analyse the three-stage, fixed-duration model of Frisk et al. (2005).

    Parameters
    ----------
    max_age, age_at_maturity
        Years. Any argument may be a DataArray, by species, draw or level of fishing.
    fecundity
        Daughters per female per year.
    F
        Fishing mortality on juveniles and adults, per year.
    M, M1
        Natural mortality after and in the first year. By default Hoenig's estimate from `max_age`
        and `first_year_mortality`.

    Returns
    -------
    The results of `stage_model`, with the paper's `juvenile_elasticity`, `adult_elasticity` (of
    staying in each stage) and `transition_elasticity` (of fertility, and of each move onward).
    """
    within("age_at_maturity", age_at_maturity, 1)
    within("max_age - age_at_maturity", xr.DataArray(max_age) - age_at_maturity, 1)
    within("fecundity", fecundity, 1e-9)
    within("F", F, 0)
    M = hoenig(max_age) if M is None else M
    M1 = first_year_mortality(fecundity, M, age_at_maturity) if M1 is None else M1

    def by_stage(*values: Values) -> xr.DataArray:
        stages = xr.concat(xr.broadcast(*map(xr.DataArray, values)), "stage")
        return stages.assign_coords(stage=list(STAGES))

    result = stage_model(
        np.exp(-by_stage(M1, M + F, M + F)),
        by_stage(1.0, age_at_maturity - 1, max_age - age_at_maturity).clip(min=1),
        by_stage(0.0, 0.0, fecundity),
        census="post-breeding",
        graduates_breed=False,
    )
    entries = {"juvenile": (1, 1), "adult": (2, 2), "transition": (0, 2)}
    for name, (row, column) in entries.items():
        entry = result["elasticity"].isel(to_stage=row, from_stage=column, drop=True)
        result[f"{name}_elasticity"] = entry
    return result
