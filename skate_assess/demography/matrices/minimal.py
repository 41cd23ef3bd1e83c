"""Elasticities from age at first breeding, generation time and gestation alone (Mollet 2002)."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from skate_assess.demography.matrices.arguments import within
from skate_assess.demography.matrices.elasticity import Convention, by_stage, convert_elasticity
from skate_assess.demography.matrices.euler_lotka import Floats
from skate_assess.values import Values


def mean_years_in_stage(log_ratio: ArrayLike, duration: ArrayLike) -> Floats:
    """Mean of 0, 1, ..., n - 1 weighted by q^k, given ln q and n: q/(1-q) - n q^n/(1-q^n).

    With q = survival/λ it is the mean time that the members of a stage have spent there.
    """
    y, n = np.asarray(log_ratio, dtype=float), np.asarray(duration, dtype=float)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        exact = 1 / np.expm1(-y) - n / np.expm1(-n * y)
        endless = np.where(y < 0, 1 / np.expm1(-y), np.inf)
        # The two terms cancel near q = 1, where the series takes over.
        finite = np.where(np.abs(n * y) < 1e-4, (n - 1) / 2 + (n**2 - 1) * y / 12, exact)
    return np.where(np.isinf(n), endless, finite)


def adult_generation_time(
    age_at_first_breeding: Values,
    max_age: Values,
    adult_survival: Values,
    growth_rate: Values = 1.0,
) -> xr.DataArray:
    """Mean age of parents (years), exact when adult survival and fecundity do not vary with age.

    Ā = α + q/(1 - q) - n q^n/(1 - q^n), with q = survival/λ and n = ω - α + 1 breeding ages. It
    replaces the approximation in Mollet (2002), section 2.5. `max_age` may be infinite.
    """
    breeding_years = xr.DataArray(max_age) - age_at_first_breeding + 1
    within("age_at_first_breeding", age_at_first_breeding, 1)
    within("max_age - age_at_first_breeding", breeding_years - 1, 0, np.inf)
    within("adult_survival", adult_survival, 0, 1)
    within("growth_rate", growth_rate, 1e-6)
    with np.errstate(divide="ignore"):
        log_ratio = np.log(xr.DataArray(adult_survival) / growth_rate)
    years = xr.apply_ufunc(mean_years_in_stage, log_ratio, breeding_years)
    return (years + age_at_first_breeding).rename("generation_time")


def minimal_elasticities(
    age_at_first_breeding: Values,
    generation_time: Values,
    gestation: Values = 1.0,
    convention: Convention = "mollet",
) -> xr.DataArray:
    """Elasticities by `stage` with no life table or matrix (Mollet 2002, section 2.6).

    All three arguments are in years. See `convert_elasticity` for the conventions.
    """
    first, mean_age = xr.DataArray(age_at_first_breeding), xr.DataArray(generation_time)
    within("age_at_first_breeding", first, 1)
    within("generation_time - age_at_first_breeding", (mean_age - first).round(9), 0)
    within("gestation", gestation, 0)
    within("age_at_first_breeding - gestation", first - gestation, 0)
    elasticity = by_stage(1 / mean_age, (first - 1) / mean_age, 1 - first / mean_age)
    return convert_elasticity(elasticity.drop_attrs(), convention, gestation)
